"""A history of runs, keyed by the subject's commit, machine and what was measured."""

import fcntl
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import BaseModel, ValidationError

from arrowbench.analysis import _ancestry
from arrowbench.analysis.statistics import geometric_mean
from arrowbench.analysis.timings import Timings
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
    """The error that nine answers in ten stay within, of those that are verified or `missed`."""
    missed: int | None = None
    """The answers that miss the accuracy. None without one, and where they counted as verified."""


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
    subject: str | None = None
    """None in an entry from before runs had one."""

    def all(self, field: str) -> set[Any]:
        return {getattr(measure, field) for measure in self.measures}

    def measured_like(self, other: "Entry") -> bool:
        """Whether both ran the same cases in the same way on like machines, under any names."""
        if self.machine != other.machine or self.all("case") != other.all("case"):
            return False
        if not _same_subject(self, other):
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
    """The runs that measured the same on one machine, oldest commit first."""

    config: str
    machine: str
    reference: str
    entries: list[Entry]
    subjects: frozenset[str] = frozenset()
    """The subject and its variants. Without any, every solver is one."""


def add_run(
    folder: Path, results: Results, commit: str | None = None, reference: str | None = None
) -> list[Series]:
    """Store a run, in place of any that it repeats. Returns the series that it extends."""
    if results.runs.empty:
        raise UserError(f"{results.folder} holds no solves")
    if reference is not None:
        reference = match_name(reference, results.runs["solver"].unique(), "solver")
    timings = Timings.of(results)
    if not timings.ours:
        raise UserError(f"{results.folder} has no solve of its subject, {results.subject}")
    commit = commit or recorded_commit(results)
    added = [_entry(part, commit, results.environment) for part in timings.split("machine")]
    repository = _subject_record(results).get("repository")
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / ".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        entries = read_history(folder)
        ranks = _ancestry.ranks({commit, *(entry.commit for entry in entries)}, repository)
        for new in added:
            entries = _by_ancestry(_with(new, entries), ranks)
        history = History(format_version=1, entries=entries)
        write_atomic(folder / "history.json", history.model_dump_json(indent=1) + "\n")
    series = []
    for new in added:
        own = [old for old in entries if _continues(new, old)]
        peer = reference or _steady_peer(own, timings.arrows)
        series.append(Series(_name(own, entries), new.machine, peer, own, timings.arrows))
    return series


def _with(new: Entry, entries: list[Entry]) -> list[Entry]:
    """After every run that was made before it, and without any that it repeats."""
    kept = [old for old in entries if not _repeats(new, old)]
    place = max((at + 1 for at, old in enumerate(kept) if old.created <= new.created), default=0)
    return [*kept[:place], new, *kept[place:]]


def _by_ancestry(entries: list[Entry], ranks: dict[str, tuple[int, ...]]) -> list[Entry]:
    """The ranked entries swap places. The file keeps that order, for when git knows less."""
    known = iter(sorted((e for e in entries if e.commit in ranks), key=lambda e: ranks[e.commit]))
    return [next(known) if entry.commit in ranks else entry for entry in entries]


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
    # A subject that was upgraded beside the repository is not the same at the same commit.
    versions = {entry.versions.get(new.subject or "") for entry in (new, old)}
    return (
        new.commit == old.commit and new.measured_like(old) and same_solvers and len(versions) == 1
    )


def _same_subject(one: Entry, other: Entry) -> bool:
    return len({one.subject, other.subject} - {None}) < 2


def _continues(new: Entry, old: Entry) -> bool:
    """A config that keeps its name keeps its series, too, when it gains or loses cases."""
    grown = (new.machine, new.config) == (old.machine, old.config) and _same_subject(new, old)
    grown &= old.protocol in (None, new.protocol) and bool(new.all("family") & old.all("family"))
    return grown or new.measured_like(old)


def _name(series: list[Entry], entries: list[Entry]) -> str:
    """The first run's, with a hash if an earlier run of that name measured something else."""
    first = min(series, key=lambda entry: entry.created)
    namesakes = (e for e in entries if (e.config, e.machine) == (first.config, first.machine))
    if min(namesakes, key=lambda entry: entry.created) is first:
        return first.config
    return f"{first.config} {digest([sorted(first.all('case')), first.protocol])[:6]}"


def recorded_commit(results: Results) -> str:
    """The subject's commit or pinned release, or else the commit of the folder that it ran in, or
    else the release that was installed."""
    subject = _subject_record(results)
    release = subject.get("version") if subject.get("version") != "unknown" else None
    pinned = subject.get("requirement") and "/" not in str(subject["requirement"])
    if release and pinned and not subject.get("commit"):
        return str(release)
    for record in (subject, results.environment):
        if commit := record.get("commit"):
            return f"{commit}-dirty" if record.get("dirty") else str(commit)
    if release and subject.get("pinned"):
        return str(release)
    raise UserError(f"{results.folder} was not run in a git repository: give --commit")


def _subject_record(results: Results) -> dict[str, Any]:
    return dict(results.environment.get("solvers", {}).get(results.subject, {}))


def _entry(timings: Timings, commit: str, environment: dict[str, Any]) -> Entry:
    measures = []
    for own in timings.split("case", "solver"):
        case, solver, solved = (
            own.first("case"),
            own.first("solver"),
            own.rows.dropna(subset="time"),
        )
        missed = own.rows["status"].eq("inaccurate")
        error = own.rows["error"][own.rows["verified"] | missed].quantile(0.9)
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
            missed=None if pd.isna(own.first("accuracy")) else int(missed.sum()),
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
        versions={name: _version(entry, name in timings.arrows) for name, entry in solvers.items()},
        measures=measures,
        protocol={key: config[key] for key in _PROTOCOL if config.get(key) is not None},
        subject=timings.subject,
    )


def _version(record: dict[str, Any], filed: bool) -> str:
    """With its commit, unless the run is filed under that."""
    commit = "" if filed else (record.get("commit") or "")[:9]
    return f"{record.get('version')} {commit}".strip()


def _ratios(times: Any, solver: str) -> dict[str, float]:
    """Over every solve, untrimmed, in every release: another mean would show as a step."""
    ratios = times.drop(columns=solver).rdiv(times[solver], axis=0).dropna(axis=1, how="all")
    return {peer: geometric_mean(ratios[peer].dropna()) for peer in ratios}


def _steady_peer(entries: list[Entry], subjects: frozenset[str]) -> str:
    """The peer that solved the most; between equals, that of fewest versions, or the fastest."""

    def merit(name: str) -> tuple[bool, int, int, float]:
        times = [m.seconds for e in entries for m in e.measures if m.solver == name and m.seconds]
        versions = {entry.versions.get(name) for entry in entries}
        return name not in subjects, len(times), -len(versions), -sum(times)

    return max((measure.solver for measure in entries[-1].measures), key=merit)
