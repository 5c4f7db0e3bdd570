"""The `arrowbench` command."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from arrowbench import commands
from arrowbench.errors import UserError

app = typer.Typer(
    help="Measure QP solvers on seeded problems, with verified answers.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.command()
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


@app.command()
def init(folder: Annotated[Path, typer.Argument(help="Where to make it.")] = Path()) -> None:
    """Make a workspace with an example config, problem family and solver adapter."""
    from arrowbench.workspace import create

    for path, created in create(folder):
        print("created" if created else "kept   ", path)
    print(f"Next, in {folder.resolve()}: arrowbench run example")


@app.command()
def solvers() -> None:
    """List the solvers with their versions, and why any cannot run here."""
    from arrowbench.workspace import survey_solvers

    table = Table("solver", "runs here", "version or reason", box=None)
    for name, runs, note in survey_solvers():
        table.add_row(Text(name), runs, Text(note))
    Console().print(table)


commands.register(app)


def main() -> None:
    try:
        app()
    except (UserError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
