"""Step times in closed loop: median, 99th percentile and worst."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from arrowbench.analysis.summary import warm_steps
from arrowbench.analysis.timings import Timings
from arrowbench.plots import canvas
from arrowbench.plots.canvas import Looks, Plot
from arrowbench.plots.looks import Look, _parts, readable, readable_work
from arrowbench.results import Results

MAX_PANELS, MAX_LINES = 6, 40
_RULE = (
    "each solver with its own warm start. Each episode's first step is cold and left out. A time "
    "is from Python unless it says compiled."
)
_FAILED: dict[str, Any] = canvas.FAILED | {"markersize": 4}
_MARKS = {"median": (0.5, "o"), "99th percentile": (0.99, "D"), "worst": (1.0, "|")}


def step_times(results: Results, looks: Looks) -> Iterator[Plot]:
    cases = list(_as_compiled(warm_steps(results)).split("case"))
    if len(cases) > MAX_PANELS:
        records = results.environment.get("cases", {})
        groups: dict[str, list[Timings]] = defaultdict(list)
        for case in cases:
            group = records.get(case.first("case"), {}).get("group")
            suffix = f", at {case.first('accuracy'):g} in u0" * (case.first("accuracy_in") == "u0")
            groups[(group or case.first("family")) + suffix].append(case)
        for group, own in groups.items():
            for first in range(0, len(own), MAX_LINES):
                yield _lines(group, own[first : first + MAX_LINES], looks)
    elif cases:
        yield _panels(cases, looks)


def _as_compiled(steps: Timings) -> Timings:
    """With the times in compiled code wherever a solver has them on a case."""
    rows = steps.rows
    compiled = rows.groupby(["case", "solver"])["compiled_time"].transform("count") > 0
    return replace(steps, rows=rows.assign(time=rows["time"].mask(compiled, rows["compiled_time"])))


def _label(look: Look, own: list[Timings]) -> str:
    compiled = {bool(case.rows["compiled_time"].any()) for case in own if len(case.times)}
    return look.label + (", compiled" + " where it can be" * (False in compiled)) * (
        True in compiled
    )


def _lines(group: str, cases: list[Timings], looks: Looks) -> Plot:
    """A line for each case, where a panel for each would make a figure metres long."""
    looks = {name: look for name, look in looks.items() if any(name in c.solvers for c in cases)}
    height = 1.3 + len(cases) * max(0.075 * len(looks), 0.3)
    figure = Figure(figsize=(7.2, height), layout="constrained")
    ax = figure.add_subplot()
    offsets = np.linspace(-0.5, 0.5, len(looks) + 2)[1:-1]
    for y, case in enumerate(cases):
        if y % 2:
            ax.axhspan(y - 0.5, y + 0.5, color="0.96", linewidth=0, zorder=0)
        for offset, (name, look) in zip(offsets, looks.items(), strict=True):
            own, ys = case.only("solver", name).rows, [y + offset] * 2
            ends = [1e3 * own["time"].median(), 1e3 * own["time"].max()]
            ax.plot(ends, ys, color=look.color, marker=look.marker, markevery=[0], ms=4, lw=0.9)
            if not own["verified"].all():
                edge = ax.get_yaxis_transform()
                ax.plot(1.015, ys[0], color=look.color, transform=edge, scalex=False, **_FAILED)
    ax.set_yticks(range(len(cases)), [readable(_parts(case.first("case"))[0]) for case in cases])
    ax.set(title=readable_work(group), ylim=(len(cases) - 0.5, -0.5))
    ax.set_xlabel("step time, from the median to the worst (ms)")
    ax.grid(False, axis="y")
    if any(len(case.times) for case in cases):
        ax.set_xscale("log")
        canvas.log_ticks(ax.xaxis)
    entries: list[canvas.LegendEntry] = [
        (Line2D([], [], color=look.color, marker=look.marker), _label(look, own))
        for name, look in looks.items()
        for own in [[case.only("solver", name) for case in cases]]
    ]
    if not all(case.rows["verified"].all() for case in cases):
        entries.append((Line2D([], [], color=canvas.INK, **_FAILED), "some steps failed"))
    canvas.legend(figure, entries, loc="outside lower center", ncols=min(len(entries), 3))
    return Plot(f"closed_loop_{group}", f"Closed-loop step time on {group}, {_RULE}", figure)


def _panels(cases: list[Timings], looks: Looks) -> Plot:
    heights = [0.75 + 0.19 * len(case.solvers) for case in cases]
    figure = Figure(figsize=(7.2, sum(heights) + 0.5), layout="constrained")
    axes = figure.subplots(len(cases), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for ax, case in zip(axes, cases, strict=True):
        labels = []
        for y, (name, look) in enumerate(canvas.present(case, looks).items()):
            own = case.only("solver", name)
            labels.append(f"{_label(look, [own])} ({canvas.counts(own)})")
            times = 1e3 * own.rows["time"]
            ax.plot([times.median(), times.max()], [y, y], color=look.color)
            for quantile, marker in _MARKS.values():
                ax.add_line(_mark([float(times.quantile(quantile))], [y], marker, look.color))
        ax.set_yticks(range(len(labels)), labels)
        ax.set(title=readable(case.first("case"), 70), ylim=(len(labels) - 0.4, -0.6))
        ax.tick_params(labelbottom=True)
    if any(len(case.times) for case in cases):
        axes[0].set_xscale("log")
        canvas.log_ticks(axes[0].xaxis)
    axes[-1].set_xlabel("step time, update plus solve (ms)")
    entries = [(_mark([], [], marker, canvas.INK), name) for name, (_, marker) in _MARKS.items()]
    canvas.legend(figure, entries, loc="outside lower center", ncols=len(entries))
    return Plot("closed_loop", f"Closed-loop step time over n verified steps, {_RULE}", figure)


def _mark(x: list[float], y: list[float], marker: str, color: str) -> Line2D:
    face, size = {"o": (color, 5), "D": ("white", 4), "|": (color, 9)}[marker]
    return Line2D(x, y, color=color, marker=marker, mfc=face, ms=size, mew=1.1, linestyle="")
