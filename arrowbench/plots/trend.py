"""The trend of time ratios and iteration counts over the commits of a history."""

import math
from statistics import fmean

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from arrowbench.analysis.history import Measure, Series
from arrowbench.analysis.statistics import geometric_mean
from arrowbench.files import slug
from arrowbench.plots import canvas
from arrowbench.plots.canvas import Plot
from arrowbench.plots.looks import shorten, solver_looks

_LABELLED_COMMITS = 10


def trend(series: Series) -> Plot:
    """A column for each family, over the cases of the latest run.

    A run that lacks one of those cases gets no point: a change of config must not look like a
    change of speed.
    """
    latest = series.entries[-1].measures
    families = list(dict.fromkeys(measure.family for measure in latest))
    looks = solver_looks([series.reference, *(measure.solver for measure in latest)])
    figure = Figure(figsize=(max(3.2 * len(families), 5) + 2, 5.2), layout="constrained")
    axes = figure.subplots(2, len(families), sharex=True, squeeze=False)
    runs = [{(m.solver, m.case): m for m in entry.measures} for entry in series.entries]
    crosses = []
    for (times, iterations), family in zip(axes.T, families, strict=True):
        drawn = [1.0]
        for name, look in looks.items():
            keys = [(m.solver, m.case) for m in latest if (m.solver, m.family) == (name, family)]
            points = [[run[k] for k in keys] if run.keys() >= set(keys) else [] for run in runs]
            ratios = [_ratio(measures, series.reference) for measures in points]
            times.plot(ratios, **look.line)
            drawn += filter(math.isfinite, ratios)
            iterations.plot([_iterations(measures) for measures in points], **look.line)
            for x, measures in enumerate(points):
                if any(measure.verified < measure.instances for measure in measures):
                    edge = times.get_xaxis_transform()
                    crosses += times.plot(
                        x, 0.96, color=look.color, transform=edge, **canvas.FAILED
                    )
        # On a logarithmic axis, 10% looks the same for a fast solver as for a slow one.
        times.set(title=shorten(family), ylim=(min(drawn) / 1.3, max(drawn) * 1.3), yscale="log")
        canvas.log_ticks(times.yaxis)
        iterations.set(ylim=(0, 1.12 * max(iterations.get_ylim()[1], 1)))
        ticks = range(len(runs) - 1, -1, -math.ceil(len(runs) / _LABELLED_COMMITS))
        labels = [_short(series.entries[x].commit) for x in ticks]
        iterations.set_xticks(ticks, labels, rotation=45, ha="right", rotation_mode="anchor")
        iterations.set_xlim(-0.5, len(runs) - 0.5)
    axes[0, 0].set_ylabel(f"time over {looks[series.reference].label}")
    axes[1, 0].set_ylabel("mean iterations")
    entries: list[canvas.LegendEntry] = [
        (Line2D([], [], **look.line), look.label) for look in looks.values()
    ]
    if crosses:
        entries.append((Line2D([], [], color=canvas.INK, **canvas.FAILED), "some failed"))
    canvas.legend(figure, entries)
    title = f"{shorten(series.config)} on {shorten(series.entries[-1].cpu, 70)} ({series.machine})"
    figure.suptitle(title, fontsize=9)
    return Plot(f"trend_{slug(series.config)}_{slug(series.machine)}", title, figure)


def _ratio(measures: list[Measure], reference: str) -> float:
    ratios = [1 if m.solver == reference else m.ratios.get(reference, math.nan) for m in measures]
    return geometric_mean(ratios) if ratios else math.nan


def _iterations(measures: list[Measure]) -> float:
    return fmean(
        [math.nan if m.iterations is None else m.iterations for m in measures] or [math.nan]
    )


def _short(commit: str) -> str:
    name = commit.removesuffix("-dirty")
    return (name[:7] if len(name) >= 40 else shorten(name, 16)) + commit[len(name) :]
