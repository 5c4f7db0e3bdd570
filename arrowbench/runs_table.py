"""Reads runs.csv as arrowbench writes it, and as a spreadsheet in any language saves it again."""

import csv
import gzip
import io
import zlib
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from arrowbench.errors import UserError
from arrowbench.files import encoding_of

_NEEDED = ("family", "case", "solver", "instance", "status", "verified", "solve_time")
_DELIMITERS = ",;\t|"
_LINES_BEFORE_THE_HEADER = 10
_BOOLEANS = (
    *("true false", "1 0", "yes no", "wahr falsch", "vrai faux", "vero falso", "waar onwaar"),
    *("verdadero falso", "verdadeiro falso", "sant falskt", "sand falsk", "sann usann"),
    *("tosi epätosi", "prawda fałsz", "pravda nepravda", "igaz hamis", "истина ложь"),
)
_TRUTH = {word: i == 0 for pair in _BOOLEANS for i, word in enumerate(pair.split())}
# A comma that cannot be a separator of thousands.
_DECIMAL_COMMA = r"[-+]?(?![1-9]\d{0,2},\d{3}$)\d*,\d+(?:[eE][-+]?\d+)?"


def read_runs(path: Path, columns: Sequence[str], text_columns: Collection[str]) -> pd.DataFrame:
    """A table of those columns. Any that the file lacks is empty."""
    try:
        content = path.read_bytes()
        cells = _cells(
            _decode(gzip.decompress(content) if path.suffix == ".gz" else content), columns
        )
        if (nameless := cells["solver"].eq("")).any():
            raise ValueError(f"row {nameless.idxmax()} names no solver")
        numeric = [name for name in columns if name not in (*text_columns, "verified")]
        table = {name: cells[name].str.removeprefix("'") for name in text_columns}
        table |= {"verified": _booleans(cells["verified"]), **_numbers(cells[numeric])}
        if (rounded := cells["solve_time"].str.fullmatch("0[.,]0+")).any():
            raise ValueError(f"row {rounded.idxmax()}: solve_time is rounded to 0: save all digits")
    except (OSError, ValueError, EOFError, zlib.error, csv.Error) as error:
        raise UserError(f"cannot read {path}: {error}") from None
    return pd.DataFrame({name: table[name] for name in columns}).reset_index(drop=True)


def _decode(content: bytes) -> str:
    try:
        return content.decode(encoding_of(content))
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise ValueError(
            f"line {line} is not {error.encoding} text: save it as CSV UTF-8"
        ) from None


def _cells(text: str, columns: Sequence[str]) -> pd.DataFrame:
    """The trimmed cells under the header, by a spreadsheet's row numbers, without empty rows."""
    start, delimiter = _find_header(text)
    rows = list(
        csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    )
    header = _proper_names([cell.strip() for cell in rows[start]], columns)
    if missing := [name for name in _NEEDED if name not in header]:
        raise ValueError(f"it has no column {missing[0]}")
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise ValueError(f"it has two columns called {twice[0]}")
    kept = {}
    for number, row in enumerate(rows[start + 1 :], start=start + 2):
        row = [cell.strip() for cell in row]
        if any(row[len(header) :]):
            raise ValueError(
                f"row {number} has {len(row)} cells under {len(header)} columns, as when "
                "decimal commas are not quoted: save it with semicolons"
            )
        if any(row):
            kept[number] = (row + [""] * len(header))[: len(header)]
    cells = pd.DataFrame(list(kept.values()), index=list(kept), columns=header, dtype=object)
    known = cells.loc[:, [bool(name) for name in header]]
    return known.reindex(columns=list(columns), fill_value="").astype(str)


def _proper_names(header: list[str], columns: Sequence[str]) -> list[str]:
    """Each cell's column, or "". Where the letter case is lost, N and n are told by their order."""
    alike = [[name for name in columns if name.casefold() == cell.casefold()] for cell in header]
    exact = all(cell in names for cell, names in zip(header, alike, strict=True) if names)
    proper: list[str] = []
    for cell, names in zip(header, alike, strict=True):
        free = [name for name in names if name not in proper] or names or [""]
        proper.append(cell if exact and names else free[0])
    return proper


def _find_header(text: str) -> tuple[int, str]:
    """The row and delimiter that give the most of the needed columns. A title may come first."""
    found = {}
    for delimiter in _DELIMITERS:
        rows = csv.reader(
            io.StringIO(text[:50_000], newline=""), delimiter=delimiter, skipinitialspace=True
        )
        for number, row in zip(range(_LINES_BEFORE_THE_HEADER), rows, strict=False):
            found[number, delimiter] = len({cell.strip().casefold() for cell in row} & {*_NEEDED})
    if not found:
        raise ValueError("it is empty")
    return max(found, key=found.__getitem__)


def _booleans(cells: "pd.Series[str]") -> "pd.Series[Any]":
    truth = cells.str.casefold().map(_TRUTH)
    if (unknown := truth.isna()).any():
        row: Any = unknown.idxmax()
        raise ValueError(f"row {row}: {cells.name} is {cells[row]!r}: write true or false")
    return truth.astype(bool)


def _numbers(cells: pd.DataFrame) -> dict[str, "pd.Series[Any]"]:
    """One decimal mark holds for the whole file, so the other one is never guessed at."""
    with suppress(ValueError):
        return {name: cells[name].replace("", "nan").astype(float) for name in cells.columns}
    comma = any(column.str.fullmatch(_DECIMAL_COMMA).any() for _, column in cells.items())
    # A point among decimal commas becomes a comma, which no number holds.
    plain = str.maketrans({"\N{MINUS SIGN}": "-"} | ({",": ".", ".": ","} if comma else {}))
    mark = "comma, as other cells have" if comma else "point"

    def number(name: str, row: Any, cell: str) -> float:
        try:
            return float(cell.translate(plain) or "nan")
        except ValueError:
            raise ValueError(
                f"row {row}: {name} is {cell!r}, not a number with no separator of thousands "
                f"and a decimal {mark}"
            ) from None

    return {
        name: pd.Series([number(name, *cell) for cell in cells[name].items()], cells.index, float)
        for name in cells.columns
    }
