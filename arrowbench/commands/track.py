"""`arrowbench track`: add a run to a history."""

from pathlib import Path
from typing import Annotated

import typer


def track(
    results: Annotated[Path, typer.Argument(help="The results folder to add.")],
    history: Annotated[Path, typer.Option(help="The folder of the history and its plots.")] = Path(
        "history"
    ),
    commit: Annotated[
        str | None, typer.Option(help="The commit to file the run under, if not the recorded one.")
    ] = None,
    reference: Annotated[
        str | None, typer.Option(help="The solver to divide by; by default a peer that always ran.")
    ] = None,
) -> None:
    """Add a run to a history, keyed by commit and machine, and plot the trend."""
    from arrowbench.analysis.history import add_run
    from arrowbench.plots.canvas import paper_style
    from arrowbench.plots.trend import trend
    from arrowbench.results import load_results

    for series in add_run(history, load_results(results), commit, reference):
        with paper_style():
            image, _ = trend(series).save(history)
        print(
            f"Runs of {series.config} on machine {series.machine}: {len(series.entries)}, {image}"
        )
