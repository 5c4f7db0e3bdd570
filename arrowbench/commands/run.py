"""`arrowbench run`: run a benchmark, or resume it."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from arrowbench.commands._rerun import rerun
from arrowbench.errors import UserError


def run(
    config: Annotated[
        str, typer.Argument(help="A bundled config, a YAML file or a results folder.")
    ],
    snakemake_args: Annotated[
        list[str] | None, typer.Argument(help="Arguments for Snakemake, after --.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="Write to results/NAME, figures/NAME.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the config."),
    ] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Time finished cases again.")] = False,
    profile: Annotated[
        str | None, typer.Option(help="A Snakemake profile: 'slurm', or a folder.")
    ] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", help="Show Snakemake's output, in place of the bar.")
    ] = False,
) -> None:
    """Run a benchmark in this folder, or resume it. Exits with 1 if no answer is verified."""
    from arrowbench.planning.config_file import config_files, load_config, parse_overrides
    from arrowbench.results import load_results
    from arrowbench.workflow import launch

    if Path(config, "environment.json").is_file() and config not in config_files():
        if snakemake_args or profile:
            raise UserError(
                f"{config} is a stored run: `arrowbench rerun` repeats it, on this machine"
            )
        return rerun(Path(config), name, settings)
    overrides = parse_overrides(settings or []) | ({} if name is None else {"name": name})
    results, collected = launch.run_plan(
        load_config(config, overrides),
        Path(),
        snakemake_args or (),
        profile=profile,
        fresh=fresh,
        verbose=verbose,
    )
    if collected and not load_results(results).runs["verified"].any():
        print("error: no answer was verified", file=sys.stderr)
        raise typer.Exit(1)
