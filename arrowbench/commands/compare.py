"""`arrowbench compare`: judge one version against another."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from arrowbench.errors import UserError

# What `git bisect run` takes as "skip this commit" and as "stop". Any lower code means "bad".
_NOT_BUILT, _STOP_BISECTING = 125, 128


def compare(
    base: Annotated[str, typer.Argument(help="The results folder to compare against.")],
    new: Annotated[str, typer.Argument(help="The results folder to judge.")],
    revisions: Annotated[
        bool, typer.Option("--revisions", help="BASE and NEW are git revisions of the subject.")
    ] = False,
    within: Annotated[
        Path | None, typer.Option(help="BASE and NEW are two solvers in this results folder.")
    ] = None,
    config: Annotated[str, typer.Option(help="With --revisions: the config to run.")] = "ci",
    repository: Annotated[
        str, typer.Option(help="With --revisions: the subject's repository, as a folder or URL.")
    ] = ".",
    fresh: Annotated[
        bool, typer.Option("--fresh", help="With --revisions: time finished cases again.")
    ] = False,
    threshold: Annotated[
        float | None, typer.Option(help="The slowdown in percent that fails.", show_default="7")
    ] = None,
    output: Annotated[
        Path, typer.Option(help="The folder for comparison.md, its table and its plot.")
    ] = Path("figures/compare"),
    require_new_timings: Annotated[
        bool,
        typer.Option(
            "--require-new-timings", help="Exit with 2 if a case was not timed again for NEW."
        ),
    ] = False,
) -> None:
    """Compare two versions. Exits with 1 on a regression or a newly failing answer, and with 125
    if a revision cannot be built."""
    from arrowbench.analysis import comparison, gate
    from arrowbench.report.comparison import publish_comparison
    from arrowbench.results import load_results
    from arrowbench.workflow.revisions import _new_is_not_built, run_revisions

    with _errors_blame_no_commit():
        if revisions and within:
            raise UserError("give --revisions or --within, not both")
        if not revisions and (fresh or config != "ci" or str(repository) != "."):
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
        if require_new_timings and not findings and comparison._copied_cases(compared.pairs):
            raise UserError("some cases were not timed again: run the config with --fresh")
    raise typer.Exit(
        _NOT_BUILT if revisions and _new_is_not_built(compared) else int(bool(findings))
    )


@contextmanager
def _errors_blame_no_commit() -> Iterator[None]:
    from arrowbench.workflow.revisions import _BaseNotBuiltError, _is_bisecting

    try:
        yield
    except Exception as error:
        if not (bisecting := _is_bisecting()) and not isinstance(error, _BaseNotBuiltError):
            raise
        expected = isinstance(error, UserError | OSError)
        print(f"error: {error}" if expected else traceback.format_exc(), file=sys.stderr)
        raise typer.Exit(_STOP_BISECTING if bisecting else _NOT_BUILT) from None
