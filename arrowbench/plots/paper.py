"""The paper's four figures at its widths, with arrow or PIQP as the multistage backend."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from arrowbench.analysis import _stalls, paper
from arrowbench.analysis.paper import Means
from arrowbench.analysis.timings import PIQP_MULTISTAGE
from arrowbench.files import bundled
from arrowbench.plots import canvas, sparsity
from arrowbench.plots.canvas import Looks, Plot
from arrowbench.plots.looks import Look, solver_looks
from arrowbench.results import Results

COLUMN, PAGE = 3.5, 7.0  # inches
_SIZES: Any = {"font.size": 7, "axes.labelsize": 7.5, "axes.titlesize": 7.5, "legend.fontsize": 6.5}
_SIZES |= {"xtick.labelsize": 6.5, "ytick.labelsize": 6.5, "lines.markersize": 4}
_SIZES |= {"xtick.major.size": 0, "ytick.major.size": 0}
_DPI = 300

_FIGURE_1_CASE = "scenario M=2 N=4 Ns=2"
_SPARSE, _HPIPM = "piqp_sparse", "hpipm_balance"
_PHASES = {"factorisation": "#0072B2", "KKT solves": "#E69F00", "the rest": "#009E73"}
_UNTIMED = "0.7"
_ARROW = ("arrow_avx2", "arrow_paper", "arrow")
_PIQP = ("piqp_multistage_avx2", "piqp_multistage")
_PUBLISHED_INSTANCES = 30
_PROTOCOL = "As in the paper, a time is the solve alone, at one tolerance."
_SOURCE = "The published timings are those of Schwan, Kuhn and Jones, on a Core i9 at 2.4 GHz."


@dataclass(frozen=True)
class _Side:
    """This run or the published one, with the solvers in the places of the paper's backend."""

    title: str
    means: Means
    sse: str
    avx2: str

    @property
    def name(self) -> str:
        """For the backend's bar in Figure 4."""
        if self.means.timings is None:
            return self.title
        return "arrow" if self.avx2 in _ARROW else "multistage"

    def sample(self, *solvers: str) -> str:
        """How many instances these solvers' means rest on, and what the mark of a stall means."""
        if self.means.timings is None:
            return f"n = {_PUBLISHED_INSTANCES} a point"
        rows = self.means.timings.only("solver", *solvers).rows
        count = canvas.span(rows.groupby(["case", "solver"])["verified"].sum())
        return f"n = {count} a point" + f"; {_stalls.MARK} probably raised by a pause" * bool(
            self.means._stalled(*solvers)
        )

    def looks(self, *names: str) -> dict[str, Look]:
        """The backend's places look the same on both sides."""
        roles = {self.sse: "arrow_given", self.avx2: "arrow"}
        looks = solver_looks([*names, *roles.values()])
        return {
            name: replace(looks[roles.get(name, name)], label=looks[name].label)
            for name in names
            if name in self.means.mean
        }


def paper_figures(results: Results, looks: Looks) -> Iterator[Plot]:
    """Each figure whose series have run, alone and then beside the published timings."""
    families = set(results.runs["family"])
    if not families <= {path.stem for path in bundled("problems").glob("*.py")}:
        return
    with mpl.rc_context(_SIZES):
        yield from _figure_1(results)
        for name, family, needed, draw, caption in _FIGURES:
            means = paper.measured(results, family)
            if len(means.mean) < 2 or not set(needed) <= set(means.mean):
                continue
            arrow, piqp = (next((s for s in own if s in means.mean), "") for own in (_ARROW, _PIQP))
            here = [_Side("this run", means, "arrow_sse", arrow)] * bool(arrow)
            here += [_Side("this run", means, "piqp_multistage_sse", piqp)] * bool(piqp)
            if results.subject in PIQP_MULTISTAGE:
                here.reverse()
            theirs = _Side("published", paper.published(family), "piqp_multistage_sse", _PIQP[0])
            for side in here:
                text = f"{caption} n counts verified instances. {_stalls.RULE} {_PROTOCOL}"
                if side is here[0]:
                    yield Plot(name, text, draw([side]), _DPI)
                suffix = "beside_published" if side is here[0] else side.avx2.removesuffix("_avx2")
                yield Plot(f"{name}_{suffix}", f"{text} {_SOURCE}", draw([side, theirs]), _DPI)


def _figure_1(results: Results) -> Iterator[Plot]:
    structure = results.structure
    if (
        structure
        and structure["case"] == _FIGURE_1_CASE
        and "given" in sparsity.drawable(structure)
    ):
        figure = Figure(figsize=(COLUMN, COLUMN + 0.2), layout="constrained")
        sparsity.draw_blocks(figure.add_subplot(), structure, structure["orderings"]["given"])
        sparsity.add_legend(figure, columnspacing=0.9)
        caption = (
            "Figure 1 of the paper: the non-zeros of Ψ and its detected blocks, for the scenario "
            "problem with M = 2, N = 4 and Ns = 2 in the given order."
        )
        yield Plot("figure_1_sparsity", caption, figure, _DPI)


def _columns(sides: Sequence[_Side]) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(COLUMN * len(sides), 2.9), layout="constrained")
    axes = list(figure.subplots(1, len(sides), sharey=True, squeeze=False)[0])
    for ax in axes:
        ax.set_xlabel("number of masses M")
    return figure, axes


def _title(sides: Sequence[_Side], side: _Side, *solvers: str) -> str:
    return f"{side.title}, " * (len(sides) > 1) + side.sample(*solvers)


def _legend_below(ax: Axes, entries: list[canvas.LegendEntry]) -> None:
    columns = 3 if max(len(label) for _, label in entries) < 16 else 2
    canvas.legend_below(ax, entries, ncols=columns, columnspacing=1, handlelength=2)


def _solve_times(sides: Sequence[_Side]) -> Figure:
    figure, axes = _columns(sides)
    for ax, side in zip(axes, sides, strict=True):
        looks = side.looks(_SPARSE, side.sse, side.avx2, _HPIPM, "qpalm", "osqp")
        for name, look in looks.items():
            mean = side.means.mean[name].dropna()
            M, deviation = mean.index.get_level_values("M"), side.means.deviation[name][mean.index]
            ax.plot(M, mean, label=name, **look.line)
            # A deviation as large as the mean has no lower end on a logarithmic axis.
            band = np.maximum(mean - deviation, mean / 4), mean + deviation
            ax.fill_between(M, *band, color=look.color, alpha=0.2, linewidth=0)
            for size in side.means._stalled(name):
                ax.annotate(
                    _stalls.MARK,
                    (size[0], mean[size]),
                    (2, 2),
                    color=look.color,
                    textcoords="offset points",
                )
        ax.set_title(_title(sides, side, *looks))
        _legend_below(ax, [(Line2D([], [], **look.line), look.label) for look in looks.values()])
        if side.means.timings is not None:
            canvas.mark_failures(ax, side.means.timings.only("solver", *looks), "M", looks)
    for ax in axes:
        ax.set_xlim(0, 1.04 * max(other.dataLim.x1 for other in axes))
    axes[0].set(yscale="log", ylabel="mean solve time (ms)")
    canvas.log_ticks(axes[0].yaxis)
    return figure


def _speedups(sides: Sequence[_Side]) -> Figure:
    figure, axes = _columns(sides)
    for ax, side in zip(axes, sides, strict=True):
        looks, sizes = side.looks(_SPARSE, side.sse, side.avx2), side.means.mean.index
        width = 0.84 / len(looks)
        for index, (name, look) in enumerate(looks.items()):
            percent = 100 * (side.means.speedup(name, _HPIPM).reindex(sizes) - 1)
            x = np.arange(len(sizes)) + (index - (len(looks) - 1) / 2) * width
            bars = ax.bar(x, percent, width, color=look.color, linewidth=0, label=name)
            labels = [f"{value:+.0f}".replace("-", "−").replace("+nan", "") for value in percent]
            stalled = side.means._stalled(name, _HPIPM)
            labels = [
                text + _stalls.MARK * (at in stalled)
                for text, at in zip(labels, sizes, strict=True)
            ]
            ax.bar_label(bars, labels, padding=1.5, rotation=90, fontsize=5)
        ax.set_title(_title(sides, side, *looks, _HPIPM))
        ax.axhline(0, color=canvas.INK, linewidth=0.6)
        ax.set_xticks(range(len(sizes)), [f"{M:g}" for M, _ in sizes])
        ax.set_xlim(-0.6, len(sizes) - 0.4)
        ax.margins(y=0.16)
        ax.grid(False, axis="x")
        _legend_below(ax, [(Patch(color=look.color), look.label) for look in looks.values()])
    axes[0].set_ylabel("speed-up over HPIPM BALANCE (%)")
    return figure


def _breakdown(sides: Sequence[_Side]) -> Figure:
    sizes = sides[0].means.mean.index
    Ms, Nss = (sorted(set(sizes.get_level_values(level))) for level in ("M", "Ns"))
    speedups = [side.means.speedup(side.avx2, _SPARSE) for side in sides]
    tops = [
        max([1, *(1 / s[M, Ns] for s in speedups for Ns in Nss if (M, Ns) in s.index)]) + 0.38
        for M in Ms
    ]
    figure = Figure(figsize=(PAGE, 0.9 + 0.55 * sum(tops)), layout="constrained")
    axes = figure.subplots(len(Ms), len(Nss), sharey="row", squeeze=False, height_ratios=tops)
    ticks = ["sparse", *(side.name for side in sides)]
    stalled = [side.means._stalled(side.avx2, _SPARSE) for side in sides]
    for row, M, top in zip(axes, Ms, tops, strict=True):
        row[0].set(ylabel=f"M = {M:g}", ylim=(0, top), yticks=np.arange(0, top - 0.3, 0.5))
        for ax, Ns in zip(row, Nss, strict=True):
            ax.set(xlim=(-0.6, len(sides) + 0.6), title=f"Ns = {Ns:g}" if Ms[0] == M else "")
            ax.set_xticks(
                range(len(ticks)), ticks if Ms[-1] == M else [""] * len(ticks), fontsize=6
            )
            ax.grid(False, axis="x")
            if (M, Ns) in speedups[0].index:
                _stack(ax, 0, 1, sides[0].means.phases(_SPARSE, M, Ns))
            for x, (side, speedup) in enumerate(zip(sides, speedups, strict=True), start=1):
                if (M, Ns) in speedup.index:
                    _stack(ax, x, 1 / speedup[M, Ns], side.means.phases(side.avx2, M, Ns))
                    label = canvas.times(speedup[M, Ns]) + _stalls.MARK * (
                        (M, Ns) in stalled[x - 1]
                    )
                    canvas.waterfall(ax, x, 1 / speedup[M, Ns], label)
    entries: list[canvas.LegendEntry] = [(Patch(color=c), name) for name, c in _PHASES.items()]
    if len(sides) > 1:
        entries.append((Patch(color=_UNTIMED), "PIQP multistage, as published: the total only"))
    canvas.legend(figure, entries, loc="outside lower center", ncols=len(entries), handlelength=1.2)
    titles = (_title(sides, side, side.avx2, _SPARSE) for side in sides)
    figure.suptitle("   ·   ".join(titles), fontsize=7.5)
    label = solver_looks([sides[0].avx2])[sides[0].avx2].label
    figure.supylabel(f"time of {label} over sparse PIQP's", fontsize=7.5)
    return figure


def _stack(ax: Axes, x: int, height: float, shares: list[float] | None) -> None:
    parts = height * np.array(shares or [1])
    colors = list(_PHASES.values()) if shares else _UNTIMED
    ax.bar(x, parts, 0.7, parts.cumsum() - parts, color=colors, linewidth=0)


_FIGURES: tuple[tuple[str, str, tuple[str, ...], Callable[[Sequence[_Side]], Figure], str], ...] = (
    (
        "figure_2_solve_time",
        "spring_mass",
        (_SPARSE, _HPIPM),
        _solve_times,
        "Figure 2 of the paper: mean solve time and standard deviation on the chain of masses, "
        "with N = 15. A band ends at a quarter of the mean at the lowest. A cross marks failures.",
    ),
    (
        "figure_3_speedup",
        "input_coupled",
        (_SPARSE, _HPIPM),
        _speedups,
        "Figure 3 of the paper: speed-up of the mean time over HPIPM in BALANCE mode, with input "
        "coupling and N = 15.",
    ),
    (
        "figure_4_scenarios",
        "scenario",
        (_SPARSE,),
        _breakdown,
        "Figure 4 of the paper: where the time goes on the scenario problem with N = 15, over "
        "sparse PIQP's mean time. Arrows give the overall speed-up.",
    ),
)
