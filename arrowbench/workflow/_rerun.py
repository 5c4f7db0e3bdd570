"""The config that repeats a stored run, made from that run's own record."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from arrowbench.errors import UserError, _fold
from arrowbench.planning import catalog
from arrowbench.planning.config import Config, SolverEntry, as_list, match_keys
from arrowbench.planning.config_file import parse_config
from arrowbench.planning.plan import Plan
from arrowbench.results import Results
from arrowbench.workflow._portable import DATA, local, portable
from arrowbench.workflow._provenance import provenance

# Formats 1 and 2 record only a version. These adapters have their distribution's name.
_FROM_PYPI = ("clarabel", "daqp", "osqp", "piqp", "qpalm")


def recorded_config(
    stored: Results, overrides: dict[str, Any], folders: Sequence[Path], *, pinned: bool
) -> Config:
    """`folders` may hold problem files that have moved. With `pinned`, a solver that is installed
    in another version gets the recorded one as its requirement."""
    record = local(stored.environment)
    if not isinstance(data := record.get("config"), dict) or not data.get("problems"):
        raise UserError(f"{stored.folder} does not record its config, so it cannot be run again")
    data["name"] = f"{record.get('name') or stored.folder.name}_rerun"
    try:
        config = parse_config(data | match_keys(overrides, [*Config.model_fields], "key"), "")
    except UserError as error:
        raise UserError(f"the config in {stored.folder}: {error}") from None
    for entry, given in zip(config.problems, data["problems"], strict=False):
        for key in ("files", "sequence"):
            if getattr(entry, key) and given.get(key) and "problems" not in overrides:
                setattr(entry, key, _found(Path(given[key]), stored.folder, folders))
    solvers = {_fold(name): found for name, found in record.get("solvers", {}).items()}
    if "subject" not in record and not {"solvers", "subject"} & {*map(_fold, overrides)}:
        _mark_variants(config, solvers, stored.subject)
    for solver in config.solvers if pinned else ():
        _pin(solver, solvers.get(_fold(solver.name or solver.solver), {}))
    return config


def _mark_variants(config: Config, solvers: dict[str, Any], subject: str) -> None:
    """Before format 3 arrow's other entries were no peers, and so they are none in its rerun."""
    for entry in config.solvers:
        name = _fold(entry.name or entry.solver)
        if name != _fold(subject) and solvers.get(name, {}).get("adapter") == "arrow":
            config.subject = entry.variant_of = subject


def _found(place: Path, results: Path, folders: Sequence[Path]) -> Path:
    """Where problem files are now. The plan reports those that are nowhere."""
    return next((p.resolve() for p in _places(place, results, folders) if p.exists()), place)


def _places(place: Path, results: Path, folders: Sequence[Path]) -> Iterator[Path]:
    """The user's folders, the recorded path from here and from the stored run's own workspace, and
    the public problems."""
    ends = [Path(*place.parts[k:]) for k in range(len(place.parts)) if place.parts[k] not in "/.."]
    yield from (folder / end for folder in folders for end in ends)
    yield from (folder for folder in folders if folder.resolve().name == place.name)
    yield place
    yield from (up.parent / place for up in results.resolve().parents if up.name == "results")
    yield from (Path(os.environ[DATA], end) for end in ends if DATA in os.environ)


def _pin(entry: SolverEntry, record: dict[str, Any]) -> None:
    if libraries := record.get("choose", {}).get("library"):  # they may have come from a variable
        entry.choose = entry.choose | {"library": libraries}
    pins = record.get("pinned")
    if "pinned" not in record and record.get("adapter") in _FROM_PYPI and not entry.requirement:
        pins = [f"{record['adapter']}=={record['version']}"]
    if not pins:
        return
    if asked := entry.requirement or record.get("requirement"):
        exact = all(re.fullmatch(r"[\w.-]+==[\w.+]+", one) for one in as_list(asked))
        entry.requirement = asked if exact else pins
    elif provenance(catalog.resolve(entry, Path()))["pinned"] != pins:
        entry.requirement = pins


def check_problem_files(stored: Results, plan: Plan) -> None:
    """Refuse files that differ from those that the stored run read."""
    for case in (job.case for job in plan.jobs.values()):
        now = portable({"label": case.label, "checksums": case.checksums, "": case.parameters})
        before = stored.environment.get("cases", {}).get(now["label"], {}).get("checksums")
        for name in sorted(before.keys() | now["checksums"].keys()) if before else ():
            if (old := before.get(name)) != (new := now["checksums"].get(name)):
                fault = "has another checksum" if old and new else "is missing" if old else "is new"
                raise UserError(f"{now['label']} is not the stored run's problem: {name} {fault}")
