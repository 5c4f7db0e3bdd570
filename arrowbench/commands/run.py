"""`arrowbench run`: run a benchmark, or resume it."""

from typing import Annotated

import typer


def run(
    config: Annotated[str, typer.Argument(help="A bundled config's name, or a YAML file.")],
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
) -> None:
    """Run a benchmark in this folder, or resume it."""
    from arrowbench.planning.config_file import load_config, parse_overrides
    from arrowbench.workflow import launch

    overrides = parse_overrides(settings or []) | ({} if name is None else {"name": name})
    launch.run(
        load_config(config, overrides),
        fresh=fresh,
        profile=profile,
        snakemake_args=snakemake_args or (),
    )
