"""A finished case's record, and the joining of records into the results folder."""

import platform
import shutil
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from arrowbench.files import bundled, read_json, write_json
from arrowbench.planning.config import Config
from arrowbench.planning.config_file import load_config
from arrowbench.planning.entry_settings import _level
from arrowbench.planning.plan import Job, Plan
from arrowbench.results import FORMAT_VERSION, write_runs
from arrowbench.timing import machine
from arrowbench.timing.rounds import time_case
from arrowbench.verify import RULE
from arrowbench.workflow._git import revision
from arrowbench.workflow._portable import portable
from arrowbench.workflow._provenance import provenance
from arrowbench.workflow.results_folder import replacing_table

PACKAGES = ("numpy", "scipy", "snakemake")
PROGRESS_SECONDS = 1
"""The least time between two reports of a case's progress."""


def record_case(
    job: Job, record: Path, log: Path, progress: Callable[[int], None] = lambda done: None
) -> None:
    """Time the case, and write its rows with where and when they were measured."""
    started, began = _now(), time.monotonic()
    log.parent.mkdir(parents=True, exist_ok=True)
    log.write_text("")
    outcome = time_case(job, log, progress)
    seconds = round(time.monotonic() - began, 2)
    key, description = machine.describe()
    case = {"started": started, "seconds": seconds, "machine": key, "hostname": platform.node()}
    write_json(record, asdict(outcome) | {"case": case | revision(), "machine": description})


def collect(plan: Plan) -> None:
    """Write runs.csv, environment.json and structure.json."""
    rows, cases, machines, solvers = [], dict[str, Any](), {}, dict[str, Any]()
    skipped = defaultdict(list)
    for name, job in plan.jobs.items():
        record, case = read_json(plan.work / "timings" / f"{name}.json"), job.case
        key = record["case"]["machine"]
        machines[key] = record["machine"]
        rows += [row | {"machine": key} for row in record["rows"]]
        cases |= _case_records(job, record, plan.groups.get(case.label))
        for solver in job.solvers:
            if identity := record["identities"].get(solver.name):
                own_time = identity["own_time"] or solvers.get(solver.name, {}).get(
                    "own_time", False
                )
                solvers[solver.name] = identity | {"own_time": own_time}
        for solver_and_reason in record["skipped"].items():
            skipped[solver_and_reason].append(case.label)
    for place in plan.missing:
        skipped["files", f"there is no {place}"] = []

    environment = {
        "format_version": FORMAT_VERSION,
        "name": plan.config.name,
        "folder": plan.results.name,
        "subject": plan.subject,
        "bundled": _is_bundled(plan.config),
        "created": _now(),
        **revision(),
        "arrowbench": _version("arrowbench"),
        "python": platform.python_version(),
        "packages": {name: _version(name) for name in PACKAGES},
        "config": plan.config.recorded(),
        "seed": plan.config.seed,
        "verification": RULE,
        "machines": machines,
        "solvers": {name: _solver_record(plan, name, found) for name, found in solvers.items()},
        "skipped": [
            {"solver": solver, "reason": reason, "cases": labels}
            for (solver, reason), labels in skipped.items()
        ],
        "cases": cases,
    }
    environment, rows = portable([environment, rows])
    shutil.rmtree(plan.collected.parent, ignore_errors=True)
    with replacing_table(plan.results) as new:
        write_runs(new / "runs.csv", rows)
        write_json(new / "environment.json", environment)
        if plan.found_structure.exists():
            shutil.copy(plan.found_structure, new / "structure.json")
    write_json(plan.collected, time.time())


def _case_records(job: Job, record: dict[str, Any], group: str | None) -> dict[str, Any]:
    """By label: the job's case, and the further one at its accuracy in u0."""
    case, settings = job.case, job.settings
    common = case.model_dump(include={"family", "parameters", "problem", "checksums"})
    common |= {
        "seed": settings.seed,
        **record["case"],
        "group": group,
        "test_set": _level(settings),
    }
    own = {"tuning": record["tuning"], "notes": record["notes"]}
    records = {case.label: common | own | {"accuracy_in": "x" if settings.accuracy else None}}
    if record["in_u0"]:
        # The first case has the job's time.
        records[case.u0_label] = common | record["in_u0"] | {"accuracy_in": "u0", "seconds": 0.0}
    return records


def _solver_record(plan: Plan, name: str, identity: dict[str, Any]) -> dict[str, Any]:
    """Its entry, where it came from, and what it said of itself."""
    solver = next(s for job in plan.jobs.values() for s in job.solvers if s.name == name)
    entry = solver.model_dump(
        include={"adapter", "options", "requirement", "warm_start", "choose", "tune"}
    )
    entry |= {"threads": solver.threads, "variant_of": plan.variant_of.get(name)}
    origin = provenance(solver)
    if identity["version"] == "unknown":
        return entry | identity | origin
    return entry | origin | identity


def _is_bundled(config: Config) -> bool:
    """Whether its problems are those of a bundled config, under whatever name it has run."""
    return any(
        load_config(f).problems == config.problems for f in bundled("configs").glob("*.yaml")
    )


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _version(distribution: str) -> str:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(distribution)
    return "unknown"
