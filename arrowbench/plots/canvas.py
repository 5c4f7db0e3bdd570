"""What all figures share: the style, panels, axes, legends and saving."""

import io
import math
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import ScaledTranslation

from arrowbench.analysis.summary import _are_problems, _successes
from arrowbench.analysis.timings import Timings
from arrowbench.files import write_atomic
from arrowbench.plots.looks import Look

Looks = Mapping[str, Look]
LegendEntry = tuple[Artist, str]

INK = "0.2"
FAILED: dict[str, Any] = {
    "marker": "x",
    "linestyle": "",
    "markersize": 6,
    "markeredgewidth": 1.1,
    "clip_on": False,
}
LEGEND_ENTRIES = 8
"""More than so many solvers cannot be told apart in one panel."""
_LEGEND_WIDTH = 2.5  # inches
_BUILD_SUFFIXES = ("_portable", "_sse", "_avx2", "_avx512")
_FALLBACK_FONTS = ("Noto Sans CJK JP", "WenQuanYi Zen Hei", "Noto Sans", "Arial Unicode MS")
_MISSING_GLYPH = r"Glyph (\d+) .* missing from"


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    figure: Figure
    dpi: int = 200

    def save(self, folder: Path, kinds: Sequence[str] = ("png", "pdf")) -> list[Path]:
        """Write NAME.png and NAME.pdf, undated so that a redraw changes no byte."""
        paths = []
        for kind in kinds:
            data, metadata = io.BytesIO(), {"CreationDate": None} if kind == "pdf" else {}
            self.figure.savefig(data, format=kind, dpi=self.dpi, metadata=metadata)
            self.figure.set_layout_engine("none")  # laying out is most of the cost: do it once
            paths.append(folder / f"{self.name}.{kind}")
            write_atomic(paths[-1], data.getvalue())
        return paths


@contextmanager
def paper_style() -> Iterator[None]:
    """The style in which figures are built and saved."""
    installed = set(font_manager.get_font_names())
    style = {
        **sns.axes_style("whitegrid"),
        **sns.plotting_context("paper", font_scale=0.92),
        "font.family": ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)],
        "grid.color": "0.91",
        "axes.edgecolor": "0.6",
        "lines.markersize": 5,
        "legend.fontsize": 7.5,
        "legend.frameon": False,
        "legend.handlelength": 2.8,
        "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
        "text.parse_math": False,  # a $ in a user's name is text
        "text.usetex": False,
        "text.hinting": "no_hinting",  # a text is then as wide in the PDF as in the PNG
    }
    with mpl.rc_context(style), warnings.catch_warnings(record=True) as raised:
        warnings.filterwarnings("always", _MISSING_GLYPH)
        yield
    letters = set()
    for warning in raised:
        if glyph := re.match(_MISSING_GLYPH, str(warning.message)):
            letters.add(chr(int(glyph[1])))
        else:
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )
    if letters:
        print(
            f"warning: the figures show boxes for {' '.join(sorted(letters))}, which their fonts "
            f"lack. Use other names, or install one of {', '.join(_FALLBACK_FONTS[:2])}",
            file=sys.stderr,
        )


def panels(
    count: int, entries: int, *, large: bool = False, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, with room on the right for a legend of `entries` lines."""
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    width, height = (4.7, 3.5) if count == 1 else (4.6, 4.4) if large else (3.3, 2.8)
    size = (
        columns * width + (_LEGEND_WIDTH if entries else 0),
        max(rows * height, 0.17 * entries + 0.6),
    )
    figure = Figure(figsize=size, layout="constrained")
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for ax in axes[1:] if sharey else []:
        ax.sharey(axes[0])
    return figure, axes


def legend(figure: Figure, entries: Sequence[LegendEntry], **options: Any) -> None:
    if entries:
        handles, labels = zip(*entries, strict=True)
        figure.legend(handles, labels, **{"loc": "outside right center", **options})


def legend_below(ax: Axes, entries: Sequence[LegendEntry], **options: Any) -> None:
    """A panel's own legend, under its x label."""
    below = ScaledTranslation(
        0, -3.4 * float(ax.xaxis.label.get_fontsize()) / 72, ax.figure.dpi_scale_trans
    )
    place = {"bbox_to_anchor": (0.5, 0), "bbox_transform": ax.transAxes + below}
    ax.legend(*zip(*entries, strict=True), loc="upper center", **place, **options)


def is_build(timings: Timings) -> "pd.Series[bool]":
    """The rows of solvers that are held to one instruction set."""
    return timings.rows["solver"].str.endswith(_BUILD_SUFFIXES)


def uncrowded(timings: Timings) -> Timings:
    """Without those builds, if there are too many solvers and others remain."""
    builds = is_build(timings) & timings.rows["solver"].ne(timings.subject)
    crowded = len(timings.solvers) > LEGEND_ENTRIES and not builds.all()
    return timings.where(~builds) if crowded else timings


def waterfall(ax: Axes, x: float, height: float, label: str) -> None:
    """An arrow from the baseline's level of 1 to a bar's top, under a label."""
    if abs(height - 1) > 0.1:
        arrow = {"arrowstyle": "-|>", "color": INK, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", (x, height), (x, 1), arrowprops=arrow | {"lw": 0.7, "mutation_scale": 6})
    place: Any = {"textcoords": "offset points", "ha": "center"}
    ax.annotate(label, (x, max(height, 1)), (0, 2), fontsize=6.8, **place)


def times(speedup: float) -> str:
    return f"{speedup:.0f}×" if speedup >= 9.95 else f"{speedup:.{1 + (speedup < 0.95)}f}×"


def solver_entries(timings: Timings, looks: Looks) -> list[LegendEntry]:
    """A legend line for each solver, with its verified instances a case and its failures."""
    return [
        (Line2D([], [], **look.line), f"{look.label} ({counts(timings.only('solver', name))})")
        for name, look in present(timings, looks).items()
    ]


def failure_entry(timings: Timings) -> list[LegendEntry]:
    label = "some failed (top edge: all)"
    return [] if timings.rows["verified"].all() else [(Line2D([], [], color=INK, **FAILED), label)]


def present(timings: Timings, looks: Looks) -> dict[str, Look]:
    return {name: look for name, look in looks.items() if name in timings.solvers}


def counts(timings: Timings) -> str:
    if _are_problems(timings):
        solved = _successes(timings)
        return f"{solved.sum()} of {len(solved)} solved"
    verified = timings.rows.groupby(["case", "solver"])["verified"].sum()
    failed = len(timings.rows) - verified.sum()
    return f"n = {span(verified)}" + (f", {failed} failed" if failed else "")


def span(values: Iterable[int]) -> str:
    return "–".join(map(str, sorted({min(values := list(values)), max(values)})))


def mark_failures(ax: Axes, timings: Timings, x: str, looks: Looks) -> None:
    """Cross the points of labelled lines where some instances failed; at the top where all did."""
    lines = {line.get_label(): np.asarray(line.get_xydata()).tolist() for line in ax.get_lines()}
    stacked: dict[float, int] = {}
    for own in timings.where(~timings.rows["verified"]).split("solver", x):
        solver, at = own.first("solver"), own.first(x)
        y = next((y for size, y in lines.get(solver, []) if math.isclose(size, at)), math.nan)
        if math.isfinite(y):
            ax.plot(at, y, color=INK, zorder=5, **FAILED)
        else:
            stacked[at] = stacked.get(at, 0) + 1
            height, edge = 1.04 - 0.04 * stacked[at], ax.get_xaxis_transform()
            ax.plot(at, height, color=looks[solver].color, transform=edge, scaley=False, **FAILED)


def log_ticks(axis: Axis) -> None:
    """Plain numbers on a logarithmic axis, as dense as its range allows."""
    low, high = sorted(axis.get_view_interval())
    if high / low < 4:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    else:
        steps = (1, 2, 5) if high / low < 200 else (1, 3) if high / low < 2000 else (1,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=12))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))


def size_axis(ax: Axes, sizes: Iterable[float], label: str, room: int) -> None:
    """A logarithmic x axis with ticks at the sizes that ran; `room` two-digit labels would fit."""
    values = sorted(set(sizes))
    if values[0] <= 0:  # a parameter of a user's family
        ax.set_xlabel(label)
        return
    ticks = values[-1:]
    for value in reversed(values[:-1]):
        digits = len(f"{value:g}{ticks[-1]:g}") / 4
        if math.log(ticks[-1] / value) * room >= digits * math.log(values[-1] / values[0]):
            ticks.append(value)
    margin = max(values[-1] / values[0], 2) ** 0.05
    ax.set(xscale="log", xlabel=label, xlim=(values[0] / margin, values[-1] * margin))
    ax.set_xticks(ticks, [f"{value:g}" for value in ticks])
    ax.xaxis.set_minor_locator(NullLocator())
