"""Starts Snakemake on a config, and gives the Snakefile its plan."""

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from arrowbench.errors import UserError, match_name
from arrowbench.files import PACKAGE, bundled, source_files, write_atomic
from arrowbench.planning import installs
from arrowbench.planning.config import Config
from arrowbench.planning.config_file import load_config
from arrowbench.planning.plan import Plan, make_plan
from arrowbench.timing.machine import timing_lock
from arrowbench.timing.processes import die_with_parent

DEFAULT_CONFIG = "quick"


def run(
    config: Config,
    workdir: Path = Path(),
    *,
    cores: int = 1,
    profile: str | None = None,
    fresh: bool = False,
    snakemake_args: Sequence[str] = (),
) -> Path:
    """Run or resume the benchmark in `workdir`, and return its results folder."""
    workdir = workdir.resolve()
    plan = make_plan(config, workdir)
    config_file = plan.work / "config.json"
    command = [sys.executable, "-P", "-m", "snakemake", "--configfile", str(config_file)]
    command += ["--snakefile", str(bundled("Snakefile"))]
    command += ["--workflow-profile", str(bundled("profiles") / "default")]
    command += ["--cores", str(cores)] if profile is None else ["--profile", _profile(profile)]
    write_atomic(workdir / config_file, config.model_dump_json())
    if fresh:
        shutil.rmtree(workdir / plan.work / "timings", ignore_errors=True)

    with subprocess.Popen(
        [*command, *snakemake_args], cwd=workdir, preexec_fn=partial(die_with_parent, os.getpid())
    ) as snakemake:
        try:
            snakemake.wait()
        except KeyboardInterrupt:
            _let_stop(snakemake)
            print("Stopped. The same command resumes the run.", file=sys.stderr)
            raise
    if snakemake.returncode:
        raise UserError("the run stopped, as shown above; the same command resumes it")
    return workdir / plan.results


def _let_stop(snakemake: subprocess.Popen[bytes]) -> None:
    """Ctrl-C has reached Snakemake too, which needs a moment to cancel its jobs."""
    try:
        snakemake.wait(timeout=10)
    except subprocess.TimeoutExpired:
        snakemake.kill()


def _profile(name: str) -> str:
    if Path(name).is_dir():
        return str(Path(name).resolve())
    known = {path.name: path for path in bundled("profiles").iterdir() if path.name != "default"}
    return str(known[match_name(name, known, "profile")])


def prepare(config_files: Sequence[Path], overrides: dict[str, Any], *, starting: bool) -> Plan:
    """The Snakefile's plan. `starting` is false in a dry run and in a job on a cluster's node.

    The Snakefile names no default config file, because Snakemake would merge it into a given one.
    """
    try:
        if len(config_files) > 1:
            raise UserError("give one --configfile")
        plan = make_plan(load_config(next(iter(config_files), DEFAULT_CONFIG), overrides))
    except UserError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    plan.save()
    for key, requirements in plan.requirements.items():
        # The cause of a failed install, such as no network, may be gone.
        if starting and installs.failed(installs.ROOT / key):
            with timing_lock():
                installs.install(installs.ROOT / key, requirements)
    return plan


def drawing_code() -> list[str]:
    """The files whose change calls for new figures."""
    folders = (PACKAGE / name for name in ("analysis", "plots", "report"))
    return [str(path) for folder in folders for path in source_files(folder)]
