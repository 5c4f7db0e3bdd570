"""The `arrowbench` command."""

import sys
from importlib import metadata
from typing import Annotated

import typer

from arrowbench import commands
from arrowbench.errors import UserError

app = typer.Typer(
    help="Measure QP solvers on seeded problems, with verified answers.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
commands.register(app)


def _print_version(asked: bool) -> None:
    if asked:
        print("arrowbench", metadata.version("arrowbench"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


def main() -> None:
    try:
        app()
    except (UserError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
