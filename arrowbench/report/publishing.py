"""Draws every figure and table that a results folder allows."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from arrowbench.analysis import _test_set, claims, kernel, lead, one_tolerance, paper, summary
from arrowbench.analysis.timings import Timings
from arrowbench.errors import UserError, match_name
from arrowbench.files import slug, write_atomic
from arrowbench.report.page import render_page
from arrowbench.results import PREVIOUS, Results, load_results

if TYPE_CHECKING:
    from arrowbench.plots.canvas import Plot

_TABLES = (
    lead.by_work,
    _test_set.table,
    summary.overview,
    summary.failures,
    summary.skipped,
    lead.by_case,
    lead.worst_steps,
    lead.choices,
    one_tolerance.by_family,
    claims.claims,
    summary.closed_loop,
    one_tolerance.by_case,
    one_tolerance.footprint,
    kernel.kernel_rates,
    summary.by_case,
)
_MANIFEST = ".drawn"


def publish(results: Path, figures: Path, solvers: Sequence[str] = ()) -> None:
    """Write figures as PDF and PNG, tables as CSV, LaTeX and Markdown, and last report.html.

    `solvers` picks some of the run's, for all of these.
    """
    from arrowbench.plots.canvas import paper_style  # seaborn is slow to import

    loaded = _of_solvers(load_results(results), solvers)
    written: list[Path] = []
    images = []
    with paper_style():
        for plot in _plots(loaded):
            written += plot.save(figures)
            images.append((plot.caption, figures / f"{plot.name}.png"))
    builds = [b for b in _TABLES if b is not claims.claims or not paper.is_users_own(loaded)]
    tables = [table for build in builds if (table := build(loaded)).rows]
    texts = {f"{table.name}.csv": table.csv() for table in tables}
    texts |= {f"{table.name}.tex": table.latex() for table in tables}
    texts["tables.md"] = "\n".join(table.markdown() for table in tables)
    for name, text in texts.items():
        written.append(figures / name)
        write_atomic(written[-1], text)
    remove_stale(figures, {path.name for path in written})
    write_atomic(figures / "report.html", render_page(loaded, tables, images))


def redraw(results: Path, figures: Path, solvers: Sequence[str] = ()) -> list[Path]:
    """Publish a results folder and those inside it to the same places under `figures`."""
    tables = [*results.rglob("runs.csv"), *results.rglob("runs.csv.gz")]
    folders = sorted({table.parent.relative_to(results) for table in tables})
    folders = [f for f in folders if not (f.name == PREVIOUS and f.parent in folders)]
    folders = [f for f in folders if ".work" not in f.parts]
    if not folders:
        raise UserError(f"{results} holds no results: there is no runs.csv in or under it")
    if solvers:
        present = {folder: set(load_results(results / folder).runs["solver"]) for folder in folders}
        known = sorted(set().union(*present.values()))
        solvers = [match_name(name, known, "solver") for name in solvers]
        folders = [folder for folder in folders if present[folder] & set(solvers)]
    for folder in folders:
        publish(results / folder, figures / folder, solvers)
    return [figures / folder for folder in folders]


def draw_only(results: Results, names: Collection[str], figures: Path) -> None:
    """Write the figures of these names, as PNG."""
    from arrowbench.plots.canvas import paper_style

    known = []
    with paper_style():
        for plot in _plots(results):
            known.append(plot.name)
            if plot.name in names:
                plot.save(figures, ["png"])
            if set(known) >= set(names):
                return
    missing = ", ".join(sorted(set(names) - set(known)))
    raise UserError(f"{results.folder} gives no figure {missing}, only {', '.join(known)}")


def _draw_overview(name: str, runs: Sequence[Results], figures: Path) -> None:
    from arrowbench.plots._overview import overview
    from arrowbench.plots.canvas import paper_style

    with paper_style():
        overview(name, runs).save(figures, ["png"])


def _of_solvers(results: Results, solvers: Sequence[str]) -> Results:
    if not solvers:
        return results
    skipped = [s for s in results.environment.get("skipped", []) if s["solver"] in solvers]
    environment = results.environment | {"skipped": skipped, "picked": list(solvers)}
    runs = results.runs[results.runs["solver"].isin(solvers)]
    present = [name for name in solvers if name in set(runs["solver"])]
    if present and not Timings.of(results).arrows & set(present):
        environment["subject"] = present[0]
    return replace(results, runs=runs, environment=environment)


def _plots(results: Results) -> Iterator["Plot"]:
    """Every figure, under a file name of its own."""
    from arrowbench.plots.closed_loop import step_times
    from arrowbench.plots.kernel import kernel_rate
    from arrowbench.plots.lead import leads
    from arrowbench.plots.looks import solver_looks
    from arrowbench.plots.paper import paper_figures
    from arrowbench.plots.profiles import performance_profiles
    from arrowbench.plots.scenario_grid import scenario_grids
    from arrowbench.plots.sparsity import sparsity
    from arrowbench.plots.speedup import global_variables, over_hpipm
    from arrowbench.plots.times import solve_times
    from arrowbench.plots.work_precision import work_precision

    looks = solver_looks(results.runs["solver"])
    taken: set[str] = set()
    for draw in (
        *(leads, work_precision, paper_figures, sparsity, solve_times, over_hpipm),
        *(scenario_grids, global_variables, kernel_rate, step_times, performance_profiles),
    ):
        for plot in draw(results, looks):
            names = (slug(plot.name) + (f"_{index}" if index > 1 else "") for index in count(1))
            name = next(name for name in names if name.casefold() not in taken)
            taken.add(name.casefold())
            yield replace(plot, name=name)


def remove_stale(figures: Path, current: set[str]) -> None:
    """Delete what an earlier run drew here and this one did not. Other files stay."""
    manifest = figures / _MANIFEST
    earlier = set(manifest.read_text("utf-8").splitlines()) if manifest.exists() else set()
    for path in list(figures.rglob("*")):
        if str(path.relative_to(figures)) in earlier - current:
            path.unlink()
    write_atomic(manifest, "".join(f"{name}\n" for name in sorted(current)))
