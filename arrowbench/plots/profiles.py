"""Dolan and Moré's performance profiles."""

from collections.abc import Iterator

import numpy as np

from arrowbench.analysis.timings import TIME_RULE, Timings
from arrowbench.plots import canvas
from arrowbench.plots.canvas import Looks, Plot
from arrowbench.plots.looks import readable
from arrowbench.results import Results


def performance_profiles(results: Results, looks: Looks) -> Iterator[Plot]:
    timings = canvas.uncrowded(Timings.of(results).cold()).shared()
    # Neither a problem that could not be made nor a right verdict of infeasibility is a failure.
    rows = timings.rows
    unsolvable = rows["exact"].str.endswith("infeasible")
    timings = timings.where(~unsolvable & ~rows["message"].str.startswith("no problem to solve"))
    families = [family for family in timings.split("family") if len(family.times)]
    if not families or len(timings.solvers) < 2:
        return
    entries = canvas.solver_entries(timings, looks)
    crowded = len(entries) > canvas.LEGEND_ENTRIES and len(families) > 1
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
        ax.set(title=readable(family.first("family")), xscale="log", ylim=(-3, 103))
        ax.set(xlabel="time over the fastest solver's", ylabel="instances solved (%)")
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
    yield Plot("performance_profiles", caption, figure)
