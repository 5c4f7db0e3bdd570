"""New time over base time, for each case and solver."""

import math

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from arrowbench.analysis.comparison import Comparison, case_ratios, newly_failing, overall_ratio
from arrowbench.plots import canvas
from arrowbench.plots.canvas import Plot
from arrowbench.plots.looks import shorten, solver_looks
from arrowbench.plots.times import case_lanes

_TALLEST = 60  # inches


def ratios(comparison: Comparison, threshold: float) -> Plot:
    solvers = dict(comparison.solvers())
    looks = solver_looks(solvers)
    cases = list(comparison.pairs["case"].unique())
    height = 1.4 + (len(cases) + 1) * max(0.24, 0.1 * len(looks))
    figure = Figure(figsize=(8.5, min(max(height, 2.4), _TALLEST)), layout="constrained")
    ax = figure.add_subplot()
    entries: list[canvas.LegendEntry] = []
    values = [1 / (1 + threshold), 1 + threshold]
    for index, (name, look) in enumerate(looks.items()):
        pairs, offset = solvers[name], 0.8 * ((index + 0.5) / len(looks) - 0.5)
        by_case = case_ratios(pairs)
        for lane, ratio in enumerate([overall_ratio(pairs), *map(by_case.get, cases)]):
            if ratio:
                ax.plot(ratio.interval(), [lane + offset] * 2, color=look.color)
                ax.plot(ratio.value, lane + offset, **look.line)
                values.append(ratio.value)
        for case in newly_failing(pairs)["case"].unique():
            y, edge = cases.index(case) + 1 + offset, ax.get_yaxis_transform()
            ax.plot(0.98, y, color=look.color, transform=edge, **canvas.FAILED)
        count = canvas.span([ratio.count for ratio in by_case.values()] or [0])
        role = ", shows the drift" if name in comparison.yardsticks else ""
        entries.append((Line2D([], [], **look.line), f"{look.label} (n = {count}){role}"))
    ax.axvline(1, color=canvas.INK, linewidth=0.8, zorder=1)
    limit = ax.axvline(1 + threshold, color=canvas.INK, linewidth=0.8, linestyle="--", zorder=1)
    entries.append((limit, "threshold over all cases"))
    if len(newly_failing(comparison.pairs)):
        entries.append((Line2D([], [], color=canvas.INK, **canvas.FAILED), "newly failing"))
    case_lanes(ax, ["all cases", *cases])
    margin = math.sqrt(max(values) / min(values))
    ax.set(xscale="log", xlim=(min(values) / margin, max(values) * margin))
    ax.set_xlabel("new time over base time, with 95% interval")
    figure.suptitle(f"{shorten(comparison.new)} against {shorten(comparison.base)}", fontsize=9)
    canvas.log_ticks(ax.xaxis)
    canvas.legend(figure, entries)
    return Plot("comparison", "New time over base time.", figure)
