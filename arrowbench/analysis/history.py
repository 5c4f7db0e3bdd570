"""A history of runs, keyed by commit, machine and config."""

import fcntl
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import BaseModel, ValidationError

from arrowbench.analysis.statistics import geometric_mean
from arrowbench.analysis.timings import RIVALS, Timings, arrow_entries
from arrowbench.errors import UserError, match_name
from arrowbench.files import write_atomic
from arrowbench.results import Results


class Measure(BaseModel):
    """One solver on one case. `ratios` has its time over each other solver's."""

    family: str
    case: str
    solver: str
    instances: int
    verified: int
    seconds: float | None
    iterations: float | None
    ratios: dict[str, float]


class Entry(BaseModel):
    commit: str
    machine: str
    config: str
    created: str
    cpu: str
    versions: dict[str, str]
    measures: list[Measure]


class History(BaseModel):
    format_version: Literal[1]
    entries: list[Entry]


@dataclass(frozen=True)
class Series:
    """The runs of one config on one machine, oldest first."""

    config: str
    machine: str
    reference: str
    entries: list[Entry]


def add_run(
    folder: Path, results: Results, commit: str | None = None, reference: str | None = None
) -> list[Series]:
    """Store a run, in place of any with its key. Returns the series that it extends."""
    if results.runs.empty:
        raise UserError(f"{results.folder} holds no solves")
    if reference is not None:
        reference = match_name(reference, results.runs["solver"].unique(), "solver")
    commit = commit or _recorded_commit(results)
    parts = Timings.with_updates(results).split("machine")
    added = [_entry(part, commit, results.environment) for part in parts]
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / ".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        kept = [old for old in read_history(folder) if _key(old) not in map(_key, added)]
        entries = sorted(kept + added, key=lambda entry: entry.created)
        history = History(format_version=1, entries=entries)
        write_atomic(folder / "history.json", history.model_dump_json(indent=1) + "\n")
    series = []
    for new in added:
        own = [old for old in entries if (old.config, old.machine) == (new.config, new.machine)]
        peer = reference or _steady_peer(own, arrow_entries(results))
        series.append(Series(new.config, new.machine, peer, own))
    return series


def read_history(folder: Path) -> list[Entry]:
    path = folder / "history.json"
    if not path.exists():
        return []
    try:
        return History.model_validate_json(path.read_bytes()).entries
    except ValidationError as error:
        first = error.errors()[0]
        fault = f"{'.'.join(map(str, first['loc']))} {first['msg']}".strip()
        raise UserError(
            f"{path} is not a history that this arrowbench reads, and is left as it is: {fault}"
        ) from None


def _key(entry: Entry) -> tuple[str, str, str]:
    return entry.commit, entry.machine, entry.config


def _recorded_commit(results: Results) -> str:
    commit = results.environment.get("commit")
    if not commit:
        raise UserError(f"{results.folder} was not run in a git repository: give --commit")
    return f"{commit}-dirty" if results.environment.get("dirty") else str(commit)


def _entry(timings: Timings, commit: str, environment: dict[str, Any]) -> Entry:
    ratios = {
        (over, under): timings.ratios(over, under)
        for over in timings.solvers
        for under in timings.solvers
        if over != under
    }
    measures = []
    for own in timings.split("case", "solver"):
        case, solver, solved = (
            own.first("case"),
            own.first("solver"),
            own.rows.dropna(subset="time"),
        )
        iterations = solved["iterations"].mean()
        measure = Measure(
            family=own.first("family"),
            case=case,
            solver=solver,
            instances=len(own.rows),
            verified=len(solved),
            seconds=geometric_mean(solved["time"]) if len(solved) else None,
            iterations=None if pd.isna(iterations) else iterations,
            ratios={
                under: by_case[case].value
                for (over, under), by_case in ratios.items()
                if over == solver and case in by_case
            },
        )
        measures.append(measure)
    machine = timings.first("machine")
    solvers = environment.get("solvers", {})
    return Entry(
        commit=commit,
        machine=machine,
        config=environment.get("name", ""),
        created=environment.get("created", ""),
        cpu=environment.get("machines", {}).get(machine, {}).get("cpu", ""),
        versions={name: str(entry.get("version")) for name, entry in solvers.items()},
        measures=measures,
    )


def _steady_peer(entries: list[Entry], arrows: frozenset[str]) -> str:
    """The peer that solved something in the most runs; between equals, the closest rival."""
    solved = [{m.solver for m in entry.measures if m.verified} for entry in entries]
    latest = [measure.solver for measure in entries[-1].measures]
    candidates = [*(name for name in RIVALS if name in latest), *latest]
    return max(candidates, key=lambda name: (name not in arrows, sum(name in s for s in solved)))
