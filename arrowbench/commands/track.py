"""`arrowbench track`: add a run to a history."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def track(
    results: Annotated[Path, typer.Argument(help="The results folder to add.")],
    history: Annotated[Path, typer.Option(help="The folder of the history and its plots.")] = Path(
        "history"
    ),
    commit: Annotated[
        str | None, typer.Option(help="The commit to file the run under, if not the subject's.")
    ] = None,
    reference: Annotated[
        str | None, typer.Option(help="The solver to divide by; by default a peer that always ran.")
    ] = None,
) -> None:
    """Add a run to a history, and draw the trend of the runs that measured the same."""
    from arrowbench.analysis._ancestry import commit_of
    from arrowbench.analysis.history import add_run, recorded_commit
    from arrowbench.report.history import publish_series
    from arrowbench.results import load_results

    loaded, head = load_results(results), commit_of("HEAD")
    commit = head if commit == "HEAD" else commit
    extended = add_run(history, loaded, commit, reference)
    commit = commit or recorded_commit(loaded)
    print(f"Filed {results} under commit {commit}")
    if head and commit_of(commit.removesuffix("-dirty")) not in (None, head):
        print(
            f"warning: that is not HEAD ({head[:9]}). To measure HEAD, run the config again with "
            "--fresh",
            file=sys.stderr,
        )
    for series in extended:
        image, page, verdict = publish_series(series, history)
        print(
            f"Runs of {series.config} on machine {series.machine}: {len(series.entries)}, {image}"
        )
        print(f"{verdict} See {page}")
