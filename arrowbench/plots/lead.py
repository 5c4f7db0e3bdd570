"""The lead on every case at equal accuracy, a line for each kind of work."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from arrowbench.analysis.lead import Contest, contests
from arrowbench.analysis.statistics import geometric_mean
from arrowbench.analysis.timings import TIME_RULE
from arrowbench.plots import canvas
from arrowbench.plots.canvas import Looks, Plot
from arrowbench.plots.looks import readable_work, shorten
from arrowbench.results import Results

_MEAN: dict[str, Any] = {"marker": "|", "mew": 1.6, "color": canvas.INK, "ls": ""}
_SPREAD = 0.25  # of a line's height, so that equal leads do not hide each other


def leads(results: Results, looks: Looks) -> Iterator[Plot]:
    ours = (contest for contest in contests(results) if contest.ours)
    works = {work: list(group) for work, group in groupby(ours, key=lambda contest: contest.work)}
    rivals = [contest.rival() for cases in works.values() for contest in cases]
    if not any(rivals):
        return
    figure = Figure(figsize=(7.2, 1.1 + 0.5 * len(works)), layout="constrained")
    ax, labels = figure.add_subplot(), []
    for y, (work, cases) in enumerate(works.items()):
        found = [(c.rival() or "", lead.value) for c in cases if (lead := c.lead())]
        offsets = np.linspace(-_SPREAD, _SPREAD, len(found) + 2)[1:-1]
        for (rival, value), offset in zip(found, offsets, strict=True):
            ax.plot(value, y + offset, color=looks[rival].color, marker=looks[rival].marker)
        if found:
            ax.plot(geometric_mean([value for _, value in found]), y, ms=24, **_MEAN)
        labels.append(f"{readable_work(work)}\n{_count(cases)}")
    ax.axvline(1, color=canvas.INK, linewidth=0.8)
    subject = shorten(results.subject, 24)
    ax.set(
        xscale="log", xlabel=f"the fastest peer's time over {subject}'s (below 1, {subject} loses)"
    )
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    canvas.log_ticks(ax.xaxis)
    entries: list[canvas.LegendEntry] = [
        (Line2D([], [], color=look.color, marker=look.marker, ls=""), look.label)
        for name, look in looks.items()
        if name in rivals
    ]
    entries.append((Line2D([], [], ms=10, **_MEAN), "geometric mean"))
    canvas.legend(figure, entries, loc="outside lower center", ncols=min(len(entries), 4))
    caption = (
        f"The lead of {results.subject} at equal accuracy. A point is a case, "
        f"and its mark is that of the fastest peer there. {TIME_RULE}"
    )
    yield Plot("lead", caption, figure)


def _count(cases: list[Contest]) -> str:
    missed = sum(contest.ours in contest.out_of_reach() for contest in cases)
    text = f"{len(cases)} case{'s' * (len(cases) > 1)}"
    return f"{text}, {missed} lost on accuracy" if missed else text
