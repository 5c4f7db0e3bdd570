"""`arrowbench redraw`: figures and reports from stored results."""

from pathlib import Path
from typing import Annotated

import typer


def redraw(
    results: Annotated[Path, typer.Argument(help="A results folder, or a folder of them.")],
    figures: Annotated[Path, typer.Argument(help="Where to write figures, tables and reports.")],
) -> None:
    """Draw figures, tables and reports from stored results, without timing anything."""
    from arrowbench import report

    for folder in report.redraw(results, figures):
        print(folder / "report.html")
