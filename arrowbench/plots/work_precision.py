"""Work-precision diagrams: time against measured error, a curve a solver."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from arrowbench.analysis.lead import contests
from arrowbench.analysis.timings import TIME_RULE
from arrowbench.plots import canvas
from arrowbench.plots.canvas import Looks, Plot
from arrowbench.plots.looks import readable
from arrowbench.results import Results

MAX_PANELS = 12
LEAST_ERROR = 1e-15
_CHOSEN: dict[str, Any] = {"marker": "o", "ms": 9, "mfc": "none", "linestyle": "", "zorder": 4}
_ACCURACY: dict[str, Any] = {"color": "0.5", "linewidth": 0.8, "linestyle": (0, (3, 2))}


def work_precision(results: Results, looks: Looks) -> Iterator[Plot]:
    cases = results.environment.get("cases", {})
    for work, group in groupby(contests(results), key=lambda contest: contest.work):
        drawn = []
        for contest in group:
            tuning = cases.get(contest.case, {}).get("tuning", {})
            if curves := {n: tuning[n] for n in looks if tuning.get(n, {}).get("curve")}:
                drawn.append((contest, curves))
        for first in range(0, len(drawn), MAX_PANELS):
            shown = drawn[first : first + MAX_PANELS]
            entries: list[canvas.LegendEntry] = [
                (Line2D([], [], **look.line), look.label + _clock(name, shown))
                for name, look in looks.items()
                if any(name in curves for _, curves in shown)
            ]
            entries.append(
                (Line2D([], [], color=canvas.INK, **_CHOSEN), "the tolerance that is timed")
            )
            entries.append((Line2D([], [], **_ACCURACY), "the accuracy asked for"))
            figure, axes = canvas.panels(len(shown), len(entries))
            for ax, (contest, curves) in zip(axes, shown, strict=True):
                ax.axvline(contest.timings.first("accuracy"), **_ACCURACY)
                ax.set_title(readable(contest.case, 38))
                _panel(ax, curves, looks)
            canvas.legend(figure, entries)
            caption = (
                f"Work and precision on {work}: lower and further left is better. A point is one "
                "tolerance, with the solver's chosen options: on up to four instances, the median "
                "time and the geometric mean of the largest |x − x*| / (1 + |x*|). The timed "
                f"tolerance must give the accuracy on nine in ten. A time is from Python "
                f"unless it says compiled. {TIME_RULE}"
            )
            yield Plot(f"work_precision_{work.removesuffix(', cold')}", caption, figure)


def _time_key(record: dict[str, Any]) -> str:
    compiled = all(point.get("compiled_time") for point in record["curve"])
    return "compiled_time" if compiled else "seconds"


def _clock(solver: str, panels: list[tuple[Any, dict[str, Any]]]) -> str:
    keys = {_time_key(curves[solver]) for _, curves in panels if solver in curves}
    return "" if keys == {"seconds"} else ", compiled" + " where it can be" * (len(keys) > 1)


def _panel(ax: Axes, curves: dict[str, Any], looks: Looks) -> None:
    for name, record in curves.items():
        tolerances, seconds, errors = np.array(
            [
                [point[key] for point in record["curve"]]
                for key in ("tolerance", _time_key(record), "x_error")
            ]
        )
        errors, chosen = errors.clip(LEAST_ERROR), tolerances == record["tolerance"]
        ax.plot(errors, 1e3 * seconds, label=name, **looks[name].line)
        if record["reached"]:
            ax.plot(errors[chosen], 1e3 * seconds[chosen], color=looks[name].color, **_CHOSEN)
    ax.set(xscale="log", yscale="log", xlabel="error in x", ylabel="time (ms)")
    low, high = np.log10(ax.get_xlim())
    powers = [power for power in range(-15, 7, 3) if low <= power <= high]
    ax.set_xticks(10.0 ** np.array(powers), [f"1e{power}" if power else "1" for power in powers])
    ax.minorticks_off()
    canvas.log_ticks(ax.yaxis)
