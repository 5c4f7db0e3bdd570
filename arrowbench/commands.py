"""The commands that read results and problem files: compare, track, solve and redraw."""

from pathlib import Path
from typing import Annotated

import typer

from arrowbench.errors import UserError


def register(app: typer.Typer) -> None:
    for command in (compare, track, solve, redraw):
        app.command()(command)


def compare(
    base: Annotated[str, typer.Argument(help="The results folder to compare against.")],
    new: Annotated[str, typer.Argument(help="The results folder to judge.")],
    revisions: Annotated[
        bool, typer.Option("--revisions", help="BASE and NEW are git revisions of arrow: run both.")
    ] = False,
    within: Annotated[
        Path | None, typer.Option(help="BASE and NEW are two solvers in this results folder.")
    ] = None,
    config: Annotated[str, typer.Option(help="With --revisions: the config to run.")] = "ci",
    repository: Annotated[Path, typer.Option(help="With --revisions: the repository.")] = Path(),
    fresh: Annotated[
        bool, typer.Option("--fresh", help="With --revisions: time finished cases again.")
    ] = False,
    threshold: Annotated[
        float | None, typer.Option(help="The slowdown in percent that fails.", show_default="7")
    ] = None,
    output: Annotated[
        Path, typer.Option(help="The folder for comparison.md, its table and its plot.")
    ] = Path("figures/compare"),
) -> None:
    """Compare two versions. Exits with 1 on a regression or a newly failing answer."""
    from arrowbench.analysis import comparison, gate
    from arrowbench.report.comparison import publish_comparison
    from arrowbench.results import load_results
    from arrowbench.workflow.revisions import run_revisions

    if revisions and within:
        raise UserError("give --revisions or --within, not both")
    if not revisions and (fresh or config != "ci" or repository != Path()):
        raise UserError("--config, --repository and --fresh go with --revisions")
    if threshold is not None and not 0 < threshold < float("inf"):
        raise UserError(f"--threshold must be a positive percentage, not {threshold}")
    if revisions:
        compared = run_revisions(repository, base, new, config, fresh=fresh)
    elif within:
        compared = comparison.of_solvers(load_results(within), base, new)
    else:
        compared = comparison.of_runs(load_results(base), load_results(new))
    limit = gate.THRESHOLD if threshold is None else threshold / 100
    findings = gate.judge(compared, limit)
    print(publish_comparison(compared, findings, limit, output))
    raise typer.Exit(1 if findings else 0)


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


def solve(
    file: Annotated[Path, typer.Argument(help="A .mat, .npz, .qps or .mps file.")],
    tolerance: Annotated[float, typer.Option(help="Absolute and relative tolerance.")] = 1e-6,
    ordering: Annotated[str, typer.Option(help="'auto', or 'given' to keep the order.")] = "auto",
    time_limit: Annotated[float | None, typer.Option(help="Stop after so many seconds.")] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Print each iteration.")] = False,
) -> None:
    """Solve a problem file with arrow. Exits with 1 unless the answer is solved and verified."""
    from arrowbench.solve_file import solve_file

    verified = solve_file(
        file, tolerance, ordering=ordering, time_limit=time_limit, verbose=verbose
    )
    raise typer.Exit(0 if verified else 1)


def redraw(
    results: Annotated[Path, typer.Argument(help="A results folder, or a folder of them.")],
    figures: Annotated[Path, typer.Argument(help="Where to write figures, tables and reports.")],
) -> None:
    """Draw figures, tables and reports from stored results, without timing anything."""
    from arrowbench import report

    for folder in report.redraw(results, figures):
        print(folder / "report.html")
