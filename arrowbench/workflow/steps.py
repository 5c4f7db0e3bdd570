"""What the Snakefile's rules run: `python -m arrowbench.workflow.steps STEP ARGUMENTS`.

Each step imports what it needs only once it has the machine to itself and the thread limit is set.
"""

import sys
from collections.abc import Callable
from pathlib import Path

from arrowbench.files import write_json
from arrowbench.timing.machine import timing_lock
from arrowbench.timing.processes import die_with_parent, limit_threads


def install(folder: str, *requirements: str) -> None:
    from arrowbench.planning import installs

    installs.install(Path(folder), requirements)


def time_case(job: str, record: str, log: str) -> None:
    from arrowbench.planning.plan import Job
    from arrowbench.workflow.collect import record_case

    record_case(Job.model_validate_json(Path(job).read_bytes()), Path(record), Path(log))


def structure(job: str, output: str) -> None:
    from arrowbench.planning.plan import Job
    from arrowbench.workflow.structure import detect_structure

    content, found = Path(job).read_bytes(), None
    if content != b"null":
        try:
            found = detect_structure(Job.model_validate_json(content))
        except ImportError as error:
            print(f"No sparsity figure, because arrow cannot run here: {error}", file=sys.stderr)
    write_json(Path(output), found)


def collect(plan: str) -> None:
    from arrowbench.planning.plan import Plan
    from arrowbench.workflow import collect

    collect.collect(Plan.model_validate_json(Path(plan).read_bytes()))


def publish(results: str, figures: str) -> None:
    from arrowbench import report

    report.publish(Path(results), Path(figures))


STEPS: list[Callable[..., None]] = [install, time_case, structure, collect, publish]

if __name__ == "__main__":
    die_with_parent()
    limit_threads(1)
    try:
        with timing_lock():
            {step.__name__: step for step in STEPS}[sys.argv[1]](*sys.argv[2:])
    except KeyboardInterrupt:
        sys.exit(130)
