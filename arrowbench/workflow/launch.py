"""Starts Snakemake on a config, follows it, and says how it ended."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from arrowbench._processes import die_with_parent
from arrowbench.errors import UserError, match_name
from arrowbench.files import bundled, write_atomic
from arrowbench.planning.config import Config, match_keys
from arrowbench.planning.config_file import parse_config
from arrowbench.planning.plan import Plan, make_plan
from arrowbench.workflow import arguments, snakefile, status
from arrowbench.workflow.progress import RunProgress
from arrowbench.workflow.results_folder import restore_timings, sole_writer

# Rare enough not to disturb a timing.
_SECONDS_BETWEEN_LOOKS = 1
_LOG_LINES_SHOWN = 12


def run(
    config: Config,
    workdir: Path = Path(),
    *,
    cores: int = 1,
    profile: str | None = None,
    fresh: bool = False,
    snakemake_args: Sequence[str] = (),
    verbose: bool = False,
) -> Path:
    """Run or resume the benchmark in `workdir`, and return its results folder."""
    options: Any = {"cores": cores, "profile": profile, "fresh": fresh, "verbose": verbose}
    return run_plan(config, workdir, snakemake_args, **options)[0]


def run_plan(
    config: Config,
    workdir: Path,
    snakemake_args: Sequence[str],
    *,
    cores: int = 1,
    profile: str | None,
    fresh: bool,
    verbose: bool,
) -> tuple[Path, bool]:
    """The results folder, and whether its table is now this config's."""
    workdir = workdir.resolve()
    options = ["--snakefile", str(bundled("Snakefile"))]
    options += ["--workflow-profile", str(bundled("profiles") / "default")]
    options += ["--cores", str(cores)] if profile is None else ["--profile", _profile(profile)]
    options += [*snakemake_args, *(["--forcerun", "time_case"] if fresh else [])]
    parsed = arguments.parse(options) if snakemake_args or profile else None
    if parsed and parsed.config:
        changes = match_keys(arguments.overrides(parsed), list(Config.model_fields), "key")
        config = parse_config(config.model_dump(mode="json") | changes, config.name, workdir)
    plan = make_plan(config, workdir)
    if parsed and arguments.only_looks(parsed):
        _look(plan, workdir, options)
        return workdir / plan.results, False
    with sole_writer(workdir / plan.results, config.name):
        if plan.results.name != config.name:
            print(f"The run {config.name!r} is in {plan.results}", file=sys.stderr)
        _execute(plan, workdir, options, fresh=fresh, verbose=verbose)
        plan = plan.as_saved(workdir)
        snakefile.print_outcome(plan, workdir)
        return workdir / plan.results, plan.is_collected(workdir)


def _start(
    config_file: Path, options: list[str], variables: dict[str, str], **popen: Any
) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "snakemake", "--configfile", str(config_file), *options],
        env=os.environ | variables,
        preexec_fn=partial(die_with_parent, os.getpid()),
        **popen,
    )


def _look(plan: Plan, workdir: Path, options: list[str]) -> None:
    """Snakemake writes its own folder even in a dry run, so it runs among links to ours."""
    with tempfile.TemporaryDirectory() as folder:
        for entry in workdir.iterdir():
            if entry.name != ".snakemake":
                Path(folder, entry.name).symlink_to(entry)
        config_file = Path(folder, ".dry-run.json")
        write_atomic(config_file, plan.config.model_dump_json())
        variables = {snakefile.WORKSPACE: str(workdir)}
        with _start(config_file, options, variables, cwd=folder) as snakemake:
            if snakemake.wait():
                raise UserError("Snakemake stopped, as shown above")


def _execute(plan: Plan, workdir: Path, options: list[str], *, fresh: bool, verbose: bool) -> None:
    config_file, work = plan.work / "config.json", workdir / plan.work
    write_atomic(workdir / config_file, plan.config.model_dump_json())
    log = workdir / plan.logs / "snakemake.log"
    log.parent.mkdir(exist_ok=True)
    status.clear(log.parent)
    shutil.rmtree(work / "timings.before", ignore_errors=True)
    variables = {snakefile.WORKSPACE: str(workdir)} | ({snakefile.FRESH: "1"} if fresh else {})
    again = "The same command without --fresh" if fresh else "The same command"
    start = partial(_start, config_file, options, variables, cwd=workdir)
    try:
        with (
            RunProgress(plan, workdir, fresh=fresh, bar=not verbose) as progress,
            log.open("wb") as output,
            log.open(errors="replace") as chatter,
            start(stdout=output, stderr=output) as snakemake,
        ):
            try:
                while snakemake.returncode is None:
                    with suppress(subprocess.TimeoutExpired):
                        snakemake.wait(_SECONDS_BETWEEN_LOOKS)
                    if verbose:
                        print(chatter.read(), end="", file=sys.stderr, flush=True)
                    progress.update()
            except KeyboardInterrupt:
                _let_stop(snakemake)
                raise
    except KeyboardInterrupt:
        started = not fresh or (work / "timings.before").exists() or progress.finished
        print(
            f"Stopped. {again if started else 'The same command'} resumes the run.", file=sys.stderr
        )
        raise
    if snakemake.returncode:
        untouched = fresh and not progress.finished
        if untouched:
            restore_timings(work)
        advice = "The stored timings are kept" if untouched else f"{again} resumes the run"
        raise UserError(f"{_cause(plan, workdir, log)}\n{advice}.")
    shutil.rmtree(work / "timings.before", ignore_errors=True)


def _cause(plan: Plan, workdir: Path, log: Path) -> str:
    if steps := status.unfinished(workdir / plan.logs):
        for step in steps:
            step.log = step.log.relative_to(workdir)
        return "\n".join(step.failure() for step in steps)
    lines = [line for line in log.read_text(errors="replace").splitlines() if line.strip()]
    first = next((i for i, line in enumerate(lines) if re.search("Error|Exception", line)), None)
    shown = lines[-_LOG_LINES_SHOWN:] if first is None else lines[first:][:_LOG_LINES_SHOWN]
    return "\n  ".join([f"Snakemake stopped (see {log.relative_to(workdir)}):", *shown])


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
