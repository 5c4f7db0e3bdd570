"""What the Snakefile calls, whether `arrowbench run` or a plain `snakemake` has started it."""

import atexit
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack, chdir, suppress
from pathlib import Path
from typing import Any

from arrowbench.errors import UserError
from arrowbench.files import PACKAGE, source_files
from arrowbench.planning import installs
from arrowbench.planning.config_file import load_config
from arrowbench.planning.plan import Plan, make_plan
from arrowbench.timing.machine import timing_lock
from arrowbench.workflow import arguments, status
from arrowbench.workflow.results_folder import set_timings_aside, sole_writer

DEFAULT_CONFIG = "quick"
WORKSPACE = "ARROWBENCH_WORKSPACE"
"""Set by `arrowbench run`, which then holds the results folder and reports how the run ends."""
FRESH = "ARROWBENCH_FRESH"


def is_starting(workflow: Any) -> bool:
    """False in a dry run and in a job on a cluster's node."""
    # Snakemake sets `workflow.dryrun` only after it has read the Snakefile.
    if not workflow.is_main_process or workflow.output_settings.dryrun:
        return False
    with suppress(UserError):  # through Snakemake's API, the arguments are another program's
        return not arguments.only_looks(arguments.parse(sys.argv[1:]))
    return True


def prepare(config_files: Sequence[Path], overrides: dict[str, Any], *, starting: bool) -> Plan:
    """The Snakefile's plan. Nothing is written unless a run is `starting`.

    The Snakefile names no default config file, because Snakemake would merge it into a given one.
    """
    try:
        if len(config_files) > 1:
            raise UserError("give one --configfile")
        with chdir(os.environ.get(WORKSPACE, ".")):
            plan = make_plan(load_config(next(iter(config_files), DEFAULT_CONFIG), overrides))
        if starting and WORKSPACE not in os.environ:
            atexit.register((held := ExitStack()).close)
            held.enter_context(sole_writer(plan.results, plan.config.name))
    except UserError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    if starting:
        _start(plan)
    return plan


def _start(plan: Plan) -> None:
    plan.save()
    status.clear(plan.logs)
    if not all((plan.results / name).exists() for name in ("runs.csv", "environment.json")):
        plan.collected.unlink(missing_ok=True)
    for key, requirements in plan.requirements.items():
        # The cause of a failed install, such as no network, may be gone.
        if installs.failed(installs.ROOT / key):
            with timing_lock():
                installs.install(installs.ROOT / key, requirements)


def drawing_code() -> list[str]:
    """The files whose change calls for new figures."""
    folders = (PACKAGE / name for name in ("analysis", "plots", "report"))
    return [str(path) for folder in folders for path in source_files(folder)]


def on_start(plan: Plan, workflow: Any) -> None:
    if FRESH in os.environ and any(job.name == "time_case" for job in workflow.dag.needrun_jobs()):
        set_timings_aside(plan.work)


def on_success(plan: Plan) -> None:
    if WORKSPACE not in os.environ:
        print_outcome(plan, Path())


def on_error(plan: Plan) -> None:
    if WORKSPACE not in os.environ:
        for step in status.unfinished(plan.logs):
            print(f"error: {step.failure()}", file=sys.stderr)


def print_outcome(plan: Plan, workdir: Path) -> None:
    """The summary, and where things are. With --until or a target, a run may end before either."""
    from arrowbench.report import print_summary

    if not plan.is_collected(workdir):
        return
    print_summary(workdir / plan.results)
    for log in ("structure.log", "publish.log"):
        with suppress(FileNotFoundError):
            lines = (workdir / plan.logs / log).read_text(errors="replace").splitlines()
            print(*(f"{x}\n" for x in lines if x.startswith("warning:")), sep="", end="")
    if (workdir / plan.previous).exists():
        print(f"The table before this one is kept in {plan.previous}")
    page = workdir / plan.figures / "report.html"
    if page.exists() and page.stat().st_mtime >= (workdir / plan.collected).stat().st_mtime:
        print(f"Figures and report: {plan.figures / page.name}")
