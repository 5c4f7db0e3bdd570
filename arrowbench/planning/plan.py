"""Turns a config into jobs. A job's name holds a hash of all that affects its result, which is
how Snakemake knows what to redo."""

import math
from collections import Counter
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from arrowbench.errors import UserError, match_name
from arrowbench.files import PACKAGE, digest, digest_files, slug, source_files, write_atomic
from arrowbench.planning import catalog, entry_settings, installs
from arrowbench.planning.cases import MAX_CASES, Case, expand
from arrowbench.planning.catalog import Solver
from arrowbench.planning.config import (
    MAX_INSTANCES,
    ClosedLoop,
    Config,
    Settings,
    SolverEntry,
    as_list,
)
from arrowbench.planning.folders import folder_for
from arrowbench.results import PREVIOUS, _default_subject

MAX_GRID_POINTS = 10 * MAX_CASES
MAX_SOLVERS = 500
MAX_SOLVES = 5_000_000
# What plug-ins import, and the folder that times.
MEASURING_CODE = tuple(
    str(path.relative_to(PACKAGE))
    for path in (*PACKAGE.glob("[!.]*.py"), *source_files(PACKAGE / "timing"))
)


class Job(BaseModel):
    """One case with all of its solvers, timed on one machine."""

    case: Case
    solvers: list[Solver]
    settings: Settings
    harness: str

    @property
    def name(self) -> str:
        return f"{slug(self.case.label)}.{digest(self.model_dump(mode='json'))}"

    @property
    def threads(self) -> int:
        return max(solver.threads for solver in self.solvers)

    @property
    def steps(self) -> int:
        return self.settings.closed_loop.steps if self.settings.closed_loop else 1

    @property
    def install_records(self) -> list[str]:
        keys = {solver.install for solver in self.solvers if solver.install}
        return [str(installs.ROOT / key / installs.RECORD) for key in sorted(keys)]


class Plan(BaseModel):
    config: Config
    jobs: dict[str, Job]
    structure: Job | None
    folder: str | None = None
    groups: dict[str, str] = {}  # by case
    missing: list[str] = []  # the optional files that are not there
    subject: str | None = None
    variant_of: dict[str, str] = {}  # by solver entry

    @property
    def results(self) -> Path:
        return Path("results") / (self.folder or slug(self.config.name))

    @property
    def figures(self) -> Path:
        return Path("figures") / self.results.name

    @property
    def previous(self) -> Path:
        return self.results / PREVIOUS

    @property
    def logs(self) -> Path:
        return self.results / "logs"

    @property
    def work(self) -> Path:
        return self.results / ".work"

    @property
    def found_structure(self) -> Path:
        return (
            self.work / "structures" / f"{self.structure.name if self.structure else 'none'}.json"
        )

    @property
    def collected(self) -> Path:
        """A marker that exists while the folder's table is this plan's."""
        state = [self.config.model_dump(mode="json"), list(self.jobs), self.found_structure.name]
        return self.work / "collected" / digest(state)

    def is_collected(self, workdir: Path) -> bool:
        timings = [workdir / self.work / "timings" / f"{name}.json" for name in self.jobs]
        try:
            collected = (workdir / self.collected).stat().st_mtime
            return all(file.stat().st_mtime <= collected for file in timings)
        except FileNotFoundError:
            return False

    @property
    def requirements(self) -> dict[str, list[str]]:
        solvers = (solver for job in self.jobs.values() for solver in job.solvers)
        return {s.install: as_list(s.requirement) for s in solvers if s.install}

    def as_saved(self, workdir: Path) -> "Plan":
        """The plan that the Snakefile made. A program's own imports can give it other hashes."""
        path = workdir / self.work / "plan.json"
        return Plan.model_validate_json(path.read_bytes()) if path.exists() else self

    def save(self) -> None:
        """Write the plan and its jobs, and touch no file that already has the right content."""
        files: dict[Path, BaseModel | None] = {
            self.work / "plan.json": self,
            self.work / "structure.json": self.structure,
            **{self.work / "problems" / f"{name}.json": job for name, job in self.jobs.items()},
        }
        for path, model in files.items():
            content = b"null" if model is None else model.model_dump_json().encode()
            if not path.exists() or path.read_bytes() != content:
                write_atomic(path, content)


def make_plan(config: Config, workdir: Path = Path()) -> Plan:
    """Resolve every name and refuse what cannot run, before any work starts."""
    _check_extent(config)
    solvers = _solvers(config, workdir)
    settings = Settings(**config.model_dump(include=set(Settings.model_fields)))
    common: dict[str, Any] = {"harness": digest_files(PACKAGE / name for name in MEASURING_CODE)}

    jobs: dict[str, Job] = {}
    groups, missing, in_u0 = {}, [], dict[str, str]()
    for given in config.problems:
        entry, extras = entry_settings.split(given, settings, workdir)
        names = {match_name(name, solvers, "solver") for name in entry.solvers or solvers}
        if extras.optional and (place := entry.files or entry.sequence) and not place.exists():
            missing.append(str(place))
            continue
        for own, plain in product(extras.settings, expand(entry, workdir)):
            if plain.is_sequence:
                own, plain = _as_one_loop(own, plain)
            case = plain.model_copy(
                update=entry_settings.names(plain.label, plain.variant, own, settings)
            )
            # Of several accuracies in x, the first brings the one in u0.
            if not case.u0_label or in_u0.setdefault(case.u0_label, case.label) != case.label:
                own = own.model_copy(update={"u0_accuracy": None})
            if own.closed_loop and not case.load(workdir).closed_loop:
                raise UserError(f"closed_loop: the family {case.family} has no closed loop")
            if own.accuracy and not own.exact:
                raise UserError(
                    "accuracy: it is measured against exact solutions, but exact is false"
                )
            if extras.group:
                groups[case.label] = extras.group
            chosen, instances = names, entry.instances or config.instances
            # A case that two grids share is timed once, with the solvers of both.
            if earlier := jobs.get(case.label):
                if earlier.case.source != case.source:
                    raise UserError(f"two different problem files are called {case.label}")
                if earlier.settings.model_copy(update={"instances": own.instances}) != own:
                    raise UserError(f"two entries give {case.label} different settings")
                chosen = names | {solver.name for solver in earlier.solvers}
                instances = max(instances, earlier.settings.instances)
            jobs[case.label] = Job(
                case=case,
                solvers=[solver for name, solver in solvers.items() if name in chosen],
                settings=own.model_copy(update={"instances": instances}),
                **common,
            )
        if len(jobs) > MAX_CASES:
            raise UserError(
                f"the config has {len(jobs):,} cases or more; the limit is {MAX_CASES:,}"
            )
    if not jobs:
        raise UserError(f"files: there is no {missing[0]}, and no other problem")
    solves = sum(job.settings.instances * job.steps * len(job.solvers) for job in jobs.values())
    if solves > MAX_SOLVES:
        raise UserError(f"the config asks for {solves:,} solves; the limit is {MAX_SOLVES:,}")

    structure = None
    if config.structure is not None:
        first, *others = expand(config.structure, workdir)
        if others:
            raise UserError("structure: give one case, not a grid")
        arrow = catalog.resolve(SolverEntry(solver="arrow"), workdir)
        structure = Job(case=first, solvers=[arrow], settings=Settings(seed=config.seed), **common)
    return Plan(
        config=config,
        jobs={job.name: job for job in jobs.values()},
        structure=structure,
        folder=folder_for(config.name, workdir),
        groups=groups,
        missing=missing,
        subject=_subject(config, solvers),
        variant_of=_variants(config, solvers),
    )


def _as_one_loop(settings: Settings, case: Case) -> tuple[Settings, Case]:
    """A sequence runs to its end, unless its own entry's `closed_loop` has fewer steps."""
    most = settings.closed_loop.steps if settings.closed_loop else MAX_INSTANCES
    loop = ClosedLoop(steps=min(case.parameters["steps"], most), disturbance=0)
    return (
        settings.model_copy(update={"closed_loop": loop}),
        case.model_copy(update={"parameters": case.parameters | {"steps": loop.steps}}),
    )


def _subject_of(config: Config, workdir: Path = Path()) -> str:
    """The name of the entry that the config's run is about."""
    return _subject(config, _solvers(config, workdir))


def _subject(config: Config, solvers: dict[str, Solver]) -> str:
    if config.subject is not None:
        return match_name(config.subject, solvers, "subject")
    return _default_subject({name: solver.adapter for name, solver in solvers.items()})


def _variants(config: Config, solvers: dict[str, Solver]) -> dict[str, str]:
    return {
        name: match_name(
            entry.variant_of, [other for other in solvers if other != name], "variant_of"
        )
        for name, entry in zip(solvers, config.solvers, strict=True)
        if entry.variant_of
    }


def _check_extent(config: Config) -> None:
    """By counting alone, since resolving an absurd config would take hours."""
    points = sum(math.prod(map(len, entry.parameters.values())) for entry in config.problems)
    if points > MAX_GRID_POINTS:
        raise UserError(
            f"the config's grids have {points:,} points; the limits are {MAX_CASES:,} cases, and "
            f"{MAX_GRID_POINTS:,} points where grids overlap"
        )
    for kind, limit in (("solvers", MAX_SOLVERS), ("problems", MAX_CASES)):
        if (count := len(getattr(config, kind))) > limit:
            raise UserError(f"{kind} has {count:,} entries; the limit is {limit:,}")


def _solvers(config: Config, workdir: Path) -> dict[str, Solver]:
    solvers = [catalog.resolve(entry, workdir) for entry in config.solvers]
    name, count = Counter(solver.name.casefold() for solver in solvers).most_common(1)[0]
    if count > 1:
        raise UserError(f"solvers: {count} entries are called {name!r}; give each its own `name`")
    return {solver.name: solver for solver in solvers}
