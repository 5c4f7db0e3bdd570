"""`arrowbench redraw`: figures and reports from stored results."""

from pathlib import Path
from typing import Annotated

import typer


def redraw(
    results: Annotated[Path, typer.Argument(help="A results folder, or a folder of them.")],
    figures: Annotated[Path, typer.Argument(help="Where to write figures, tables and reports.")],
    solvers: Annotated[
        list[str] | None,
        typer.Option("--solvers", "--solver", help="Only these solvers, with commas between."),
    ] = None,
) -> None:
    """Draw figures, tables and reports from stored results, without timing anything."""
    from arrowbench import report

    picked = [name for names in solvers or [] for name in names.split(",") if name.strip()]
    for folder in report.redraw(results, figures, picked):
        print(folder / "report.html")
