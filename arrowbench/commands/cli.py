"""The `arrowbench` command."""

import sys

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


def main() -> None:
    try:
        app()
    except (UserError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
