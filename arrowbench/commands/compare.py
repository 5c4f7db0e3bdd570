"""`arrowbench compare`: judge one version against another."""

from pathlib import Path
from typing import Annotated

import typer

from arrowbench.errors import UserError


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
