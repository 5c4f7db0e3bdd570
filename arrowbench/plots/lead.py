"""The speed-up on every case at equal accuracy, in a row for each kind of problem."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from arrowbench.analysis._contests import Headline, headlines
from arrowbench.analysis.statistics import geometric_mean
from arrowbench.analysis.timings import _CLOCK_RULE, TIME_RULE
from arrowbench.plots import canvas
from arrowbench.plots.canvas import Looks, Plot
from arrowbench.plots.looks import _parts, readable, readable_work, shorten
from arrowbench.results import Results

_MEAN: dict[str, Any] = {"marker": "|", "mew": 1.6, "color": canvas.INK, "ls": ""}
_SPREAD = 0.25  # of a line's height, so that equal speed-ups do not hide each other
_OUTLYING = 1.3  # times the mean, either way
_LABEL_WIDTH = 24


def leads(results: Results, looks: Looks) -> Iterator[Plot]:
    works = list(headlines(results))
    values = [lead.value for work in works for lead in work.leads.values()]
    if not values:
        return
    figure = Figure(figsize=(8.2, 1.1 + 0.55 * len(works)), layout="constrained")
    ax = figure.add_subplot()
    for y, work in enumerate(works):
        _draw_work(ax, y, work, looks)
    ax.axvline(1, color=canvas.INK, linewidth=0.8)
    low, high = min(1, *values), max(1, *values)
    # Room for a label at either end.
    margin = max((high / low) ** (0.45 if ax.texts else 0.06), 1.1)
    subject = shorten(results.subject, 24)
    ax.set(xscale="log", xlim=(low / margin, high * margin), ylim=(len(works) - 0.5, -0.5))
    ax.set_xlabel(f"speed-up over the fastest peer (below 1, {subject} is slower)")
    ax.set_yticks(range(len(works)), [f"{readable_work(w.work)}\n{_count(w)}" for w in works])
    ax.grid(False, axis="y")
    canvas.log_ticks(ax.xaxis)
    peers = {peer for work in works for peer in work.peers.values()}
    entries: list[canvas.LegendEntry] = [
        (Line2D([], [], color=look.color, marker=look.marker, ls=""), look.label)
        for name, look in looks.items()
        if name in peers
    ]
    entries.append((Line2D([], [], ms=10, **_MEAN), "geometric mean"))
    canvas.legend(figure, entries, loc="outside lower center", ncols=min(len(entries), 4))
    caption = (
        f"Speed-up of {results.subject} at equal accuracy. Each point is a case, and its marker "
        "shows the fastest peer there. The extreme cases of a row are named if they lie far from "
        f"its mean. {TIME_RULE} {_CLOCK_RULE}"
    )
    yield Plot("lead", caption, figure)


def _draw_work(ax: Axes, y: int, work: Headline, looks: Looks) -> None:
    if y % 2:
        ax.axhspan(y - 0.5, y + 0.5, color="0.96", linewidth=0, zorder=0)
    if not (values := {case: lead.value for case, lead in work.leads.items()}):
        return
    mean = geometric_mean(list(values.values()))
    least, most = (end(values, key=values.__getitem__) for end in (min, max))
    offsets = np.linspace(-_SPREAD, _SPREAD, len(values) + 2)[1:-1]
    for (case, value), offset in zip(values.items(), offsets, strict=True):
        look = looks[work.peers[case]]
        ax.plot(value, y + offset, color=look.color, marker=look.marker)
        if case in (least, most) and max(value / mean, mean / value) > _OUTLYING:
            side: Any = {"xytext": (-5, 0), "ha": "right"} if case == least else {"xytext": (5, 0)}
            place = {"textcoords": "offset points", "va": "center", **side}
            ax.annotate(_name(case), (value, y + offset), fontsize=6.5, color=canvas.INK, **place)
    ax.plot(mean, y, ms=24, **_MEAN)


def _name(case: str) -> str:
    """Without what the line's own label says."""
    problem = _parts(case)[0].replace("linear_mpc model=", "")
    return readable(problem, _LABEL_WIDTH)


def _count(work: Headline) -> str:
    text = f"{len(work.contests)} case{'s' * (len(work.contests) > 1)}"
    return f"{text}, {len(work.missed)} lost on accuracy" if work.missed else text
