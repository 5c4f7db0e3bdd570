"""The results folder: runs.csv, environment.json and structure.json."""

import csv
import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arrowbench.errors import UserError
from arrowbench.files import read_json, write_atomic

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 3
PREVIOUS = "previous"
"""The folder, inside a results folder, that keeps the table before the present one."""

COLUMNS = (
    *("family", "case", "variant", "M", "N", "Ns", "n_g", "n"),
    *("solver", "instance", "episode", "step", "status", "verified", "iterations"),
    *("objective", "primal_residual", "dual_residual", "duality_gap"),
    # Format 2 added these. In a table of format 1 they read as empty.
    *("row_violation", "row_dual_residual", "row_complementarity", "objective_gap"),
    *("x_error", "exact", "accuracy", "tolerance", "choice"),
    # Format 3 added these.
    *("u0_error", "accuracy_in", "compiled_time", "samples"),
    *("setup_time", "update_time", "solve_time", "factor_time", "kkt_solve_time", "peak_memory"),
    *("factorizations", "factor_flops", "fma_peak"),
    *("block_size", "model_flops", "model_flops_augmented", "machine", "message"),
)
TEXT_COLUMNS = (
    "family",
    "case",
    "variant",
    "solver",
    "status",
    "exact",
    "choice",
    "accuracy_in",
    "machine",
    "message",
)

# A spreadsheet runs a cell that starts with one of these, unless a quote comes first.
_QUOTED_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


@dataclass(frozen=True, eq=False)
class Results:
    folder: Path
    runs: "pd.DataFrame"
    environment: dict[str, Any]
    structure: dict[str, Any] | None

    @property
    def subject(self) -> str:
        """The entry that the run is about. Formats 1 and 2 name none, and get the default."""
        solvers = self.environment.get("solvers", {})
        names = [*solvers, *self.runs["solver"].unique()]
        adapters = {name: solvers.get(name, {}).get("adapter") for name in names}
        return self.environment.get("subject") or _default_subject(adapters)


def _default_subject(adapters: Mapping[str, str | None]) -> str:
    """Of entries with their adapters: arrow, under that name or another, or else the first."""
    arrows = (name for name, adapter in adapters.items() if adapter == "arrow")
    return "arrow" if "arrow" in adapters else next(arrows, next(iter(adapters), ""))


def write_runs(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    write_atomic(path, text.getvalue())


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.startswith(_QUOTED_STARTS):
        return "'" + value
    return f"{value:.12g}" if isinstance(value, float) else value


def load_results(folder: Path | str) -> Results:
    """Read a results folder of this or any earlier format."""
    from arrowbench.runs_table import read_runs  # timing jobs should start without pandas

    folder = Path(folder)
    tables = [path for name in ("runs.csv", "runs.csv.gz") if (path := folder / name).is_file()]
    if not tables:
        raise UserError(f"{folder} is not a results folder: it has no runs.csv")
    environment = _read_object(folder / "environment.json")
    if environment is None:
        raise UserError(f"{folder} is not a results folder: it has no environment.json")
    version = environment.get("format_version")
    if version not in range(1, FORMAT_VERSION + 1):
        raise UserError(
            f"{folder} has results format {version}, and this arrowbench reads up to "
            f"format {FORMAT_VERSION}"
        )
    structure = _read_object(folder / "structure.json")
    runs = read_runs(tables[0], COLUMNS, TEXT_COLUMNS)
    # Before format 3, every accuracy was one in all of x.
    runs.loc[runs["accuracy"].notna() & runs["accuracy_in"].eq(""), "accuracy_in"] = "x"
    return Results(folder, runs, environment, structure)


def _read_object(path: Path) -> dict[str, Any] | None:
    try:
        data = read_json(path) if path.exists() else None
    except (OSError, ValueError) as error:
        raise UserError(f"cannot read {path}: {error}") from None
    if data is not None and not isinstance(data, dict):
        raise UserError(f"cannot read {path}: it holds no JSON object")
    return data
