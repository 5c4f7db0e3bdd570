"""What the rules run: `python -m arrowbench.workflow.steps [--log FILE] STEP ARGUMENTS`.

Each step imports what it needs only once it has the machine to itself and the thread limit is set.
"""

import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from arrowbench._processes import die_with_parent, limit_threads
from arrowbench.files import write_json
from arrowbench.timing.machine import timing_lock
from arrowbench.workflow.status import Status, reporting

_status: Status | None = None


def _tell(doing: str, share_done: float = 0.0) -> None:
    if _status is not None:
        _status.tell(doing, share_done)


def install(folder: str, *requirements: str) -> None:
    from arrowbench.planning import installs

    _tell(f"installing {' '.join(requirements)}")
    installs.install(Path(folder), requirements)


def time_case(job: str, record: str, log: str) -> None:
    from arrowbench.planning.plan import Job
    from arrowbench.workflow.collect import PROGRESS_SECONDS, record_case

    loaded, told = Job.model_validate_json(Path(job).read_bytes()), time.monotonic()
    doing = f"timing {loaded.case.label}"

    def progress(done: int) -> None:
        nonlocal told
        if time.monotonic() - told > PROGRESS_SECONDS:
            told = time.monotonic()
            _tell(doing, done / loaded.settings.instances)

    _tell(doing)
    record_case(loaded, Path(record), Path(log), progress)


def structure(job: str, output: str) -> None:
    from arrowbench.planning.plan import Job
    from arrowbench.planning.plugins import explain
    from arrowbench.workflow.structure import detect_structure

    _tell("finding the structure")
    content, found = Path(job).read_bytes(), None
    if content != b"null":
        try:
            found = detect_structure(Job.model_validate_json(content))
        except (Exception, SystemExit) as error:  # a figure is not worth the run
            print(f"warning: no sparsity figure: {explain(error)}", file=sys.stderr)
    write_json(Path(output), found)


def collect(plan: str) -> None:
    from arrowbench.planning.plan import Plan
    from arrowbench.workflow import collect

    _tell("collecting the table")
    collect.collect(Plan.model_validate_json(Path(plan).read_bytes()))


def publish(results: str, figures: str) -> None:
    from arrowbench import report

    _tell("drawing the figures")
    report.publish(Path(results), Path(figures))


STEPS: list[Callable[..., None]] = [install, time_case, structure, collect, publish]

if __name__ == "__main__":
    die_with_parent()
    limit_threads(1)
    arguments = sys.argv[1:]
    try:
        with ExitStack() as stack:
            if arguments[0] == "--log":
                log, arguments = Path(arguments[1]), arguments[2:]
                _status = stack.enter_context(reporting(log, "waiting for another run's step"))
            stack.enter_context(timing_lock())
            _tell("starting a step")
            {step.__name__: step for step in STEPS}[arguments[0]](*arguments[1:])
    except KeyboardInterrupt:
        sys.exit(130)
