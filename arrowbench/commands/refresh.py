"""`arrowbench refresh`: the manual's tables and figures from the stored runs."""

from pathlib import Path
from typing import Annotated

import typer


def refresh(
    results: Annotated[
        list[Path] | None,
        typer.Argument(help="Results folders to store first, in place of the runs of their names."),
    ] = None,
) -> None:
    """Write the tables and figures of README.md and docs/ from the runs in results/reference."""
    from arrowbench.report import stored_runs
    from arrowbench.report.manual import Manual
    from arrowbench.results import load_results

    new = [load_results(folder) for folder in results or []]
    if new:
        Manual.of_this_folder()  # a bad marker, or the wrong folder, replaces no run
    for run in new:
        print(f"stored {run.folder} in {stored_runs.store(run)}")
    manual = Manual.of_this_folder()
    manual.write()
    print(*manual.pages, *manual.images(), sep="\n")
    if absent := [name for name, run in manual.runs.items() if run is None]:
        print(f"not stored, and left out: {', '.join(absent)}")
