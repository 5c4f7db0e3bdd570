"""A history of runs, keyed by commit, machine and what was measured."""

import fcntl
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import BaseModel, ValidationError

from arrowbench.analysis.statistics import geometric_mean
from arrowbench.analysis.timings import RIVALS, Timings, arrow_entries
from arrowbench.errors import UserError, match_name
from arrowbench.files import digest, write_atomic
from arrowbench.results import Results

# The keys of a config under which the same case is another measurement.
_PROTOCOL = ("tolerance", "accuracy", "closed_loop")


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
    error: float | None = None
    """The x_error that nine verified answers in ten stay within."""


class Entry(BaseModel):
    commit: str
    machine: str
    config: str
    created: str
    cpu: str
    versions: dict[str, str]
    measures: list[Measure]
    protocol: dict[str, Any] | None = None
    """None in an entry that release 0.1.0 wrote."""

    def all(self, field: str) -> set[Any]:
        return {getattr(measure, field) for measure in self.measures}

    def measured_like(self, other: "Entry") -> bool:
        """Whether both ran the same cases in the same way on like machines, under any names."""
        if self.machine != other.machine or self.all("case") != other.all("case"):
            return False
        if self.protocol is not None and other.protocol is not None:
            return self.protocol == other.protocol
        # The count of rows tells a closed loop from cold solves.
        alike = max(self.all("instances"), default=0) == max(other.all("instances"), default=0)
        return self.config == other.config or (alike and self.all("solver") == other.all("solver"))


class History(BaseModel):
    format_version: Literal[1]
    entries: list[Entry]


@dataclass(frozen=True)
class Series:
    """The runs that measured the same on one machine, oldest first, named after the first."""

    config: str
    machine: str
    reference: str
    entries: list[Entry]


def add_run(
    folder: Path, results: Results, commit: str | None = None, reference: str | None = None
) -> list[Series]:
    """Store a run, in place of any that it repeats. Returns the series that it extends."""
    if results.runs.empty:
        raise UserError(f"{results.folder} holds no solves")
    if reference is not None:
        reference = match_name(reference, results.runs["solver"].unique(), "solver")
    commit = commit or recorded_commit(results)
    parts = Timings.with_updates(results).split("machine")
    added = [_entry(part, commit, results.environment) for part in parts]
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / ".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        kept = [old for old in read_history(folder) if not any(_repeats(new, old) for new in added)]
        entries = sorted(kept + added, key=lambda entry: entry.created)
        history = History(format_version=1, entries=entries)
        write_atomic(folder / "history.json", history.model_dump_json(indent=1) + "\n")
    series = []
    for new in added:
        own = [old for old in entries if _continues(new, old)]
        peer = reference or _steady_peer(own, arrow_entries(results))
        series.append(Series(_name(own, entries), new.machine, peer, own))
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


def _repeats(new: Entry, old: Entry) -> bool:
    same_solvers = new.config == old.config or new.all("solver") == old.all("solver")
    return new.commit == old.commit and new.measured_like(old) and same_solvers


def _continues(new: Entry, old: Entry) -> bool:
    """A config that keeps its name keeps its series, too, when it gains or loses cases."""
    grown = (new.machine, new.config) == (old.machine, old.config)
    grown &= old.protocol in (None, new.protocol) and bool(new.all("family") & old.all("family"))
    return grown or new.measured_like(old)


def _name(series: list[Entry], entries: list[Entry]) -> str:
    """The first run's, with a hash if an earlier run of that name measured something else."""
    first = series[0]
    namesakes = (e for e in entries if (e.config, e.machine) == (first.config, first.machine))
    if next(namesakes) is first:
        return first.config
    return f"{first.config} {digest([sorted(first.all('case')), first.protocol])[:6]}"


def recorded_commit(results: Results) -> str:
    commit = results.environment.get("commit")
    if not commit:
        raise UserError(f"{results.folder} was not run in a git repository: give --commit")
    return f"{commit}-dirty" if results.environment.get("dirty") else str(commit)


def _entry(timings: Timings, commit: str, environment: dict[str, Any]) -> Entry:
    measures = []
    for own in timings.split("case", "solver"):
        case, solver, solved = (
            own.first("case"),
            own.first("solver"),
            own.rows.dropna(subset="time"),
        )
        error = solved["x_error"].quantile(0.9)
        iterations = solved["iterations"].mean()
        measure = Measure(
            family=own.first("family"),
            case=case,
            solver=solver,
            instances=len(own.rows),
            verified=len(solved),
            seconds=geometric_mean(solved["time"]) if len(solved) else None,
            iterations=None if pd.isna(iterations) else iterations,
            error=None if not math.isfinite(error) else float(error),
            ratios=_ratios(timings.times.loc[case], solver) if len(solved) else {},
        )
        measures.append(measure)
    machine = timings.first("machine")
    solvers, config = environment.get("solvers", {}), environment.get("config") or {}
    return Entry(
        commit=commit,
        machine=machine,
        config=environment.get("name", ""),
        created=environment.get("created", ""),
        cpu=environment.get("machines", {}).get(machine, {}).get("cpu", ""),
        versions={name: str(entry.get("version")) for name, entry in solvers.items()},
        measures=measures,
        protocol={key: config[key] for key in _PROTOCOL if config.get(key) is not None},
    )


def _ratios(times: Any, solver: str) -> dict[str, float]:
    """Over every solve, untrimmed, in every release: another mean would show as a step."""
    ratios = times.drop(columns=solver).rdiv(times[solver], axis=0).dropna(axis=1, how="all")
    return {peer: geometric_mean(ratios[peer].dropna()) for peer in ratios}


def _steady_peer(entries: list[Entry], arrows: frozenset[str]) -> str:
    """The peer that solved something in the most runs; between equals, the closest rival."""
    solved = [{m.solver for m in entry.measures if m.verified} for entry in entries]
    latest = [measure.solver for measure in entries[-1].measures]
    candidates = [*(name for name in RIVALS if name in latest), *latest]
    return max(candidates, key=lambda name: (name not in arrows, sum(name in s for s in solved)))
