"""`arrowbench rerun`: repeat a stored run from its own record."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from arrowbench.errors import UserError


def rerun(
    folder: Annotated[Path, typer.Argument(help="A results folder.")],
    name: Annotated[
        str | None, typer.Option(help="Write to results/NAME, not results/STORED_rerun.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the recorded config."),
    ] = None,
    files: Annotated[
        list[Path] | None, typer.Option(help="A folder in which the problem files now lie.")
    ] = None,
    installed: Annotated[
        bool, typer.Option("--installed", help="Use today's solvers, not the recorded versions.")
    ] = False,
) -> None:
    """Repeat a stored run, and say how far it agrees. Exits with 1 if the answers differ."""
    from arrowbench.analysis._agreement import Agreement
    from arrowbench.planning.config_file import parse_overrides
    from arrowbench.planning.plan import make_plan
    from arrowbench.results import load_results
    from arrowbench.workflow import launch
    from arrowbench.workflow._rerun import check_problem_files, recorded_config

    stored = load_results(folder)
    overrides = parse_overrides(settings or []) | ({} if name is None else {"name": name})
    try:
        config = recorded_config(stored, overrides, files or [], pinned=not installed)
        plan = make_plan(config)
        check_problem_files(stored, plan)
    except UserError as error:
        hint = "Run it in a workspace with its plug-ins. --files names a folder of problem files."
        raise UserError(f"cannot repeat {folder}: {error}\n{hint}") from None
    if folder.resolve().is_relative_to(plan.results.resolve()):
        raise UserError(f"the rerun would replace {folder}: give it another --name")
    print(f"Repeating {folder} in {plan.results}", file=sys.stderr)
    # A rerun that was stopped resumes, but a finished one must not answer for this one.
    again = launch.run(config, fresh=plan.as_saved(Path()).is_collected(Path()))
    agreement = Agreement(stored, load_results(again))
    print("", *agreement.sentences(), sep="\n")
    if not agreement.holds:
        raise typer.Exit(1)
