"""The trend of time, iterations and error over the commits of a history."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from arrowbench.analysis import level_changes
from arrowbench.analysis.history import Measure, Series
from arrowbench.analysis.level_changes import Step
from arrowbench.files import slug
from arrowbench.plots import canvas
from arrowbench.plots.canvas import Looks, Plot
from arrowbench.plots.looks import readable, shorten, solver_looks

_LABELLED_COMMITS = 10
_STEPS: dict[bool, dict[str, Any]] = {
    True: {"color": "#CC3311", "linewidth": 1, "linestyle": "-", "label": "stepped for the worse"},
    False: {
        "color": "#009988",
        "linewidth": 1,
        "linestyle": "--",
        "label": "stepped for the better",
    },
}


def trend(series: Series, steps: Sequence[Step] = ()) -> Plot:
    """A column for each family, over the cases of the latest run, with its steps and drifts."""
    latest = series.entries[-1].measures
    families = list(dict.fromkeys(measure.family for measure in latest))
    looks = solver_looks([series.reference, *(measure.solver for measure in latest)])
    rows = 2 + any(measure.error is not None for measure in latest)
    figure = Figure(figsize=(max(3 * len(families), 5) + 2, 1.2 + 2 * rows), layout="constrained")
    axes = figure.subplots(rows, len(families), sharex=True, squeeze=False)
    failures = False
    for column, family in zip(axes.T, families, strict=True):
        failures |= _draw_family(list(column), series, family, looks)
        own = [step for step in steps if step.family == family]
        for step in own:
            ax = column[-1 if step.kind == "error" else 0]
            if step.gradual:
                ax.axvspan(step.run_before, step.run, zorder=0, **_drift_look(step.worse))
            else:
                ax.axvline(step.run, zorder=1, **_STEPS[step.worse])
        _label_commits(column[-1], series, [step.run for step in steps])
        over_peer = level_changes._time_figure(series, family)[1]
        time = f"time over {looks[series.reference].label}" if over_peer else "time (ms)"
        if time != axes[0, 0].get_ylabel():
            column[0].set_ylabel(time)
    for ax, label in zip(axes[1:, 0], ("mean iterations", "error in x"), strict=False):
        ax.set_ylabel(label)
    entries: list[canvas.LegendEntry] = [
        (Line2D([], [], **look.line), look.label) for look in looks.values()
    ]
    if failures:
        entries.append((Line2D([], [], color=canvas.INK, **canvas.FAILED), "some failed"))
    for gradual, worse in sorted({(step.gradual, step.worse) for step in steps}):
        mark = Patch(**_drift_look(worse)) if gradual else Line2D([], [], **_STEPS[worse])
        entries.append((mark, str(mark.get_label())))
    canvas.legend(figure, entries)
    title = f"{shorten(series.config)} on {shorten(series.entries[-1].cpu, 70)} ({series.machine})"
    figure.suptitle(title, fontsize=9)
    # Dots stay, or v1.2 and v1_2 would share a file.
    name = ".".join(map(slug, series.config.split(".")))[:120]
    return Plot(f"trend_{name}_{slug(series.machine)}", title, figure)


def _drift_look(worse: bool) -> dict[str, Any]:
    label = f"drifted for the {'worse' if worse else 'better'}"
    return {"color": _STEPS[worse]["color"], "alpha": 0.12, "linewidth": 0, "label": label}


def _draw_family(axes: list[Axes], series: Series, family: str, looks: Looks) -> bool:
    """Returns whether any answer failed."""
    times, iterations, *errors = axes
    drawn: list[float] = []
    failures = False
    time, _ = level_changes._time_figure(series, family)
    for name, look in looks.items():
        runs = level_changes.by_run(series, name, family)
        values = [time(measures) for measures in runs]
        times.plot(values, **look.line)
        drawn += filter(math.isfinite, values)
        iterations.plot([_iterations(measures) for measures in runs], **look.line)
        for ax in errors:
            ax.plot([level_changes.error(measures) for measures in runs], **look.line)
        for x, measures in enumerate(runs):
            if any(measure.verified < measure.instances for measure in measures):
                failures, edge = True, times.get_xaxis_transform()
                times.plot(x, 0.96, color=look.color, transform=edge, **canvas.FAILED)
    # On a logarithmic axis, 10% looks the same for a fast solver as for a slow one.
    limits = min(drawn, default=1) / 1.3, max(drawn, default=1) * 1.3
    times.set(title=readable(family, 32), ylim=limits, yscale="log")
    canvas.log_ticks(times.yaxis)
    iterations.set(ylim=(0, 1.12 * max(iterations.get_ylim()[1], 1)))
    for ax in errors:
        if math.isfinite(ax.dataLim.y1) and ax.dataLim.y1 > 0:
            ax.set(ylim=(ax.dataLim.y0 / 10, ax.dataLim.y1 * 10), yscale="log")
            ax.yaxis.set_major_formatter("{x:.0e}")
            ax.minorticks_off()
    return failures


def _label_commits(ax: Axes, series: Series, stepped: list[int]) -> None:
    """The commits with a step first, then others where there is room."""
    count = len(series.entries)
    ticks: list[int] = []
    for run in (*reversed(stepped), *reversed(range(count))):
        if all(abs(run - tick) >= count / _LABELLED_COMMITS for tick in ticks):
            ticks.append(run)
    labels = [short_commit(series.entries[run].commit) for run in ticks]
    ax.set_xticks(ticks, labels, rotation=45, ha="right", rotation_mode="anchor")
    ax.set_xlim(-0.5, count - 0.5)


def _iterations(measures: list[Measure]) -> float:
    return fmean(
        [math.nan if m.iterations is None else m.iterations for m in measures] or [math.nan]
    )


def short_commit(commit: str) -> str:
    name = commit.removesuffix("-dirty")
    return (name[:7] if len(name) >= 40 else shorten(name, 16)) + commit[len(name) :]
