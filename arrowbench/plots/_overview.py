"""The speed-ups of several runs in one picture: a row for each kind of problem, and a panel for
each accuracy."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from arrowbench.analysis._contests import Headline
from arrowbench.analysis._overview import AtAccuracy, by_accuracy, mean_steps
from arrowbench.analysis.statistics import geometric_mean
from arrowbench.errors import UserError
from arrowbench.plots import canvas
from arrowbench.plots.canvas import Looks, Plot
from arrowbench.plots.looks import readable_work, short_label, solver_looks
from arrowbench.results import Results

_MEAN: dict[str, Any] = {"marker": "|", "mew": 2, "color": canvas.INK, "ls": "", "ms": 13}
_LOSS = "#FBE9E4"
_SPREAD = 0.3  # of a row's height, so that equal speed-ups do not hide each other
_COLUMNS = {"mean\nstep": 24, "worst\nstep": 62}  # points from a panel's right edge


def overview(name: str, runs: Sequence[Results]) -> Plot:
    parts = [part for part in by_accuracy(runs) if part.mean_steps]
    if not parts:
        raise UserError("the overview needs a run at equal accuracy, with a peer")
    speedups = [one for part in parts for one in part.mean_steps]
    rows = list(dict.fromkeys(kind.problems for part in parts for kind in part.kinds))
    values = [1, *(one.value for one in speedups)]
    looks, subject = solver_looks(one.peer for one in speedups), runs[0].subject

    figure = Figure(figsize=(3.1 + 3.7 * len(parts), 1.35 + 0.33 * len(rows)), layout="constrained")
    axes = figure.subplots(1, len(parts), sharex=True, sharey=True, squeeze=False)[0]
    axes[0].set(xscale="log", ylim=(len(rows) - 0.5, -0.5))
    axes[0].set_xlim(min(min(values) / 1.15, 0.45), max(max(values) * 1.15, 2.2))
    axes[0].set_yticks(range(len(rows)), [*map(readable_work, rows)], fontsize=9)
    for ax, part in zip(axes, parts, strict=True):
        _draw_panel(ax, part, rows, looks)
        ax.set_xlabel(f"← {subject} is slower   |   {subject} is faster →")
    figure.suptitle(f"Speed-up of {subject} over the fastest other solver", weight="bold", size=11)
    entries: list[canvas.LegendEntry] = [
        (Line2D([], [], color=look.color, marker=look.marker, ls=""), _against(peer))
        for peer, look in looks.items()
    ]
    entries.append((Line2D([], [], **_MEAN), "geometric mean"))
    columns = min(len(entries), 4)
    canvas.legend(figure, entries, loc="outside lower center", ncols=columns, fontsize=8.5)
    return Plot(name, "", figure, dpi=160)


def _against(peer: str) -> str:
    return f"a case, against {short_label(peer)}"


def _draw_panel(ax: Axes, part: AtAccuracy, rows: list[str], looks: Looks) -> None:
    ax.set_title(f"at an error of {part.accuracy}", size=9.5)
    ax.axvspan(ax.get_xlim()[0], 1, color=_LOSS, linewidth=0, zorder=0)
    ax.axvline(1, color=canvas.INK, linewidth=0.8)
    ax.grid(False, axis="y")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=12))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}×"))
    for y in range(1, len(rows)):
        ax.axhline(y - 0.5, color="0.88", linewidth=0.6)
    for heading, offset in _COLUMNS.items():
        _beside(ax, -0.5, offset, heading, va="bottom", size=8)
    for kind in part.kinds:
        _draw_row(ax, rows.index(kind.problems), kind, looks)


def _draw_row(ax: Axes, y: int, kind: Headline, looks: Looks) -> None:
    cases = list(mean_steps(kind))
    for one, offset in zip(cases, np.linspace(-_SPREAD, _SPREAD, len(cases) + 2)[1:], strict=False):
        ax.plot(one.value, y + offset, color=looks[one.peer].color, marker=looks[one.peer].marker)
    values = [one.value for one in cases]
    if values:
        ax.plot(geometric_mean(values), y, **_MEAN)
    if kind.missed:
        text = f"{len(kind.missed)} inaccurate"
        ax.text(0.01, y, text, size=7, va="center", transform=ax.get_yaxis_transform())
    for ratios, offset in zip((values, kind.worst_steps), _COLUMNS.values(), strict=True):
        if ratios:
            mean = geometric_mean(ratios)
            # Rounded to one decimal, a narrow loss would read as a tie.
            text, color = (
                (f"{mean:.2f}×", "#B22200") if mean < 0.995 else (canvas.times(mean), canvas.INK)
            )
            _beside(ax, y, offset, text, va="center", weight="bold", color=color)


def _beside(ax: Axes, y: float, offset: float, text: str, **style: Any) -> None:
    place: Any = {"xycoords": ax.get_yaxis_transform(), "textcoords": "offset points"}
    ax.annotate(text, (1, y), (offset, 0), ha="center", annotation_clip=False, **place, **style)
