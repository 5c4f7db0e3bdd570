"""A finished case's record, and the joining of records into the results folder."""

import os
import platform
import shutil
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from arrowbench.files import read_json, write_json
from arrowbench.planning.plan import Job, Plan
from arrowbench.results import FORMAT_VERSION, write_runs
from arrowbench.timing import machine
from arrowbench.timing.rounds import time_case
from arrowbench.verify import RULE

PACKAGES = ("numpy", "scipy", "snakemake")
PROGRESS_SECONDS = 15


def record_case(job: Job, record: Path, log: Path) -> None:
    """Time the case, and write its rows with where and when they were measured."""
    started, began = _now(), time.monotonic()
    shown = began

    def show(message: str) -> None:
        print(f"{job.case.label}: {message}", file=sys.stderr, flush=True)

    def progress(done: int) -> None:
        nonlocal shown
        if time.monotonic() - shown > PROGRESS_SECONDS:
            shown = time.monotonic()
            show(f"{done} of up to {job.settings.instances} instances")

    log.parent.mkdir(parents=True, exist_ok=True)
    log.write_text("")
    outcome = time_case(job, log, progress)
    seconds = round(time.monotonic() - began, 2)
    key, description = machine.describe()
    case = {"started": started, "seconds": seconds, "machine": key, "hostname": platform.node()}
    write_json(record, asdict(outcome) | {"case": case | _revision(), "machine": description})
    verified = sum(row["verified"] for row in outcome.rows)
    skipped = f"; skipped {', '.join(outcome.skipped)}" if outcome.skipped else ""
    show(f"{verified} of {len(outcome.rows)} answers verified in {seconds:.1f} s{skipped}")


def collect(plan: Plan) -> None:
    """Write runs.csv and environment.json."""
    rows, cases, machines, solvers = [], {}, {}, {}
    skipped = defaultdict(list)
    for name, job in plan.jobs.items():
        record, case = read_json(plan.work / "timings" / f"{name}.json"), job.case
        key = record["case"]["machine"]
        machines[key] = record["machine"]
        rows += [row | {"machine": key} for row in record["rows"]]
        problem = case.model_dump(include={"family", "parameters"})
        cases[case.label] = problem | {"seed": job.settings.seed} | record["case"]
        for solver in job.solvers:
            if identity := record["identities"].get(solver.name):
                entry = solver.model_dump(
                    include={"adapter", "options", "requirement", "warm_start"}
                )
                solvers[solver.name] = entry | {"threads": solver.threads} | identity
        for solver_and_reason in record["skipped"].items():
            skipped[solver_and_reason].append(case.label)

    environment = {
        "format_version": FORMAT_VERSION,
        "name": plan.config.name,
        "created": _now(),
        **_revision(),
        "arrowbench": _version("arrowbench"),
        "python": platform.python_version(),
        "packages": {name: _version(name) for name in PACKAGES},
        "config": plan.config.model_dump(mode="json"),
        "seed": plan.config.seed,
        "verification": RULE,
        "machines": machines,
        "solvers": solvers,
        "skipped": [
            {"solver": solver, "reason": reason, "cases": labels}
            for (solver, reason), labels in skipped.items()
        ],
        "cases": cases,
    }
    write_runs(plan.results / "runs.csv", rows)
    write_json(plan.results / "environment.json", environment)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _version(distribution: str) -> str:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(distribution)
    return "unknown"


def _revision() -> dict[str, Any]:
    """The commit of the repository that the run is in, and whether tracked files differ from it."""
    commit = _git("rev-parse", "--verify", "HEAD")
    changes = _git("status", "--porcelain", "--untracked-files=no") if commit else None
    return {"commit": commit, "dirty": None if changes is None else bool(changes)}


def _git(*arguments: str) -> str | None:
    if not shutil.which("git"):
        return None
    done = subprocess.run(["git", "--no-optional-locks", *arguments], capture_output=True)
    return None if done.returncode else os.fsdecode(done.stdout).strip()
