"""Dolan and Moré's performance profiles."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from arrowbench.analysis.summary import _are_problems
from arrowbench.analysis.timings import TIME_RULE, Timings
from arrowbench.plots import canvas
from arrowbench.plots.canvas import Looks, Plot
from arrowbench.plots.looks import readable
from arrowbench.results import Results


def performance_profiles(results: Results, looks: Looks) -> Iterator[Plot]:
    timings = canvas.uncrowded(Timings.of(results).cold()).shared()
    timings = timings.where(timings.rows["accuracy_in"] != "u0")  # or each problem counts twice
    # Neither a problem that could not be made nor a right verdict of infeasibility is a failure.
    rows = timings.rows
    unsolvable = rows["exact"].str.endswith("infeasible")
    timings = timings.where(~unsolvable & ~rows["message"].str.startswith("no problem to solve"))
    families = [
        part for part in map(_by_problem, timings.split("family", "test_set")) if len(part.times)
    ]
    if not families or len(timings.solvers) < 2:
        return
    entries = canvas.solver_entries(timings, looks)
    levels = timings.rows["test_set"].notna().any()
    crowded = (levels or len(entries) > canvas.LEGEND_ENTRIES) and len(families) > 1
    entries = [] if crowded else entries
    figure, axes = canvas.panels(len(families), len(entries), large=crowded, sharey=True)
    for ax, family in zip(axes, families, strict=True):
        rows = family.rows
        factors = rows["time"] / rows.groupby(["case", "instance"])["time"].transform("min")
        end = max(1.3 * factors.max(), 2)
        for name, look in reversed(canvas.present(family, looks).items()):
            own = factors[rows["solver"] == name]
            x = np.concatenate([[1], np.sort(own.dropna()), [end]])
            solved = np.minimum(np.arange(x.size), x.size - 2)
            marked = [x.size // 3, 2 * x.size // 3]
            ax.step(x, 100 * solved / len(own), where="post", markevery=marked, **look.line)
        level = family.first("test_set")
        title = readable(family.first("family"))
        title = title if pd.isna(level) else f"{level} accuracy, with set-up"
        unit = "problems" if _are_problems(family) else "instances"
        ax.set(title=title, xscale="log", ylim=(-3, 103))
        ax.set(xlabel="time over the fastest solver's", ylabel=f"{unit} solved (%)")
        ax.set_xlim(end**-0.03, end)
        canvas.log_ticks(ax.xaxis)
        if crowded:
            canvas.legend_below(ax, canvas.solver_entries(family, looks), ncols=2, fontsize=7)
    canvas.legend(figure, entries)
    caption = (
        "Performance profiles: the share of its instances that a solver solved within a factor of "
        "the fastest, on those that all of a case's solvers tried. A failure keeps a curve below "
        f"100%. {TIME_RULE}"
    )
    if timings.rows["compiled_time"].notna().any():
        caption += " These times are from Python, unlike ratios between two compiled solvers."
    yield Plot("performance_profiles", caption, figure)


def _by_problem(family: Timings) -> Timings:
    """Among files, a row for each problem and solver, with the median time if all are verified."""
    if not _are_problems(family):
        return family
    problems = family.rows.groupby(["case", "solver"])
    verified = problems["verified"].transform("all")
    time = problems["time"].transform("median").where(verified)
    rows = family.rows.assign(time=time, verified=verified, instance=0)
    return replace(family, rows=rows.drop_duplicates(["case", "solver"]))
