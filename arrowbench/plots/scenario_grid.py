"""The M by Ns grid: where the time goes, and the speed-up over sparse PIQP."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from arrowbench.analysis import _paired, _stalls
from arrowbench.analysis.statistics import Ratio
from arrowbench.analysis.timings import TIME_RULE, Timings
from arrowbench.plots import canvas
from arrowbench.plots.canvas import Looks, Plot
from arrowbench.plots.sweeps import parameters, sized_title
from arrowbench.results import Results

BASELINE = "piqp_sparse"
_PHASES = {"factorisation": 1.0, "KKT solves": 0.55, "the rest": 0.2}  # strength of the colour
_TALLEST_BAR = 2.0
_METHOD = f"{_stalls.RULE} {_paired.RULE} {TIME_RULE}"


def scenario_grids(results: Results, looks: Looks) -> Iterator[Plot]:
    timings = Timings.of(results).cold()
    timings = timings.where(timings.rows["M"].notna() & timings.rows["Ns"].notna())
    timings = timings.where(timings.rows["case"].isin(timings.only("solver", BASELINE).cases))
    for grid in timings.split("family", "variant", "N", *parameters(timings)):
        if len(grid.solvers) > 1:
            others = [name for name in reversed(canvas.present(grid, looks)) if name != BASELINE]
            yield _bars(grid, [BASELINE, *others], looks)
            if len(grid.cases) > 1:
                yield _heat_maps(grid, others, looks)


def _bars(grid: Timings, solvers: list[str], looks: Looks) -> Plot:
    Ms, Nss = sorted(set(grid.rows["M"])), sorted(set(grid.rows["Ns"]))
    width = max(0.9 + len(Nss) * max(0.34 * len(solvers), 1.3), 6.5)
    cells = [[grid.only("M", M).only("Ns", Ns) for Ns in Nss] for M in Ms]
    speedups = [[[cell.ratio(BASELINE, s) for s in solvers] for cell in row] for row in cells]
    stalled = {name: _stalls.stalled_cases(grid, name, BASELINE) for name in solvers}
    stalled[BASELINE] = set()  # its bar has no ratio
    tallest = (max([1, *(1 / r.value for cell in row for r in cell if r)]) for row in speedups)
    tops = [min(height, _TALLEST_BAR) + 0.3 for height in tallest]
    # A row is as high as its tallest bar, so that all rows have one scale.
    figure = Figure(figsize=(width, 1.5 + 0.85 * sum(tops)), layout="constrained")
    axes = figure.subplots(len(Ms), len(Nss), sharey="row", squeeze=False, height_ratios=tops)
    for ax, M in zip(axes[:, 0], Ms, strict=True):
        ax.set_ylabel(f"M = {M:g}")
    for ax, Ns in zip(axes[0], Nss, strict=True):
        ax.set_title(f"Ns = {Ns:g}")
    for row, top, row_cells, row_speedups in zip(axes, tops, cells, speedups, strict=True):
        row[0].set(ylim=(0, top), yticks=np.arange(0, top - 0.29, 0.5))
        for ax, cell, ratios in zip(row, row_cells, row_speedups, strict=True):
            ax.set(xticks=[], xlim=(-0.6, len(solvers) - 0.4))
            ax.axhline(1, color="0.55", linewidth=0.6, zorder=1)
            for x, (name, ratio) in enumerate(zip(solvers, ratios, strict=True)):
                own = cell.only("solver", name)
                _bar(ax, x, own, ratio, looks[name].color, _marks(own, stalled[name]))
    entries: list[canvas.LegendEntry] = [
        (
            Patch(color=color) if _is_timed(own) else Patch(**_untimed(color)),
            f"{looks[name].label} ({canvas.counts(own)})",
        )
        for name in solvers
        for own, color in [(grid.only("solver", name), looks[name].color)]
    ]
    entries += [(Patch(color=_tint("0.25", share)), name) for name, share in _PHASES.items()]
    columns = min(math.ceil(len(entries) / 2), int(width / 2.1))
    canvas.legend(figure, entries, loc="outside lower center", ncols=columns, handlelength=1.4)
    title = sized_title(grid, ["N", *parameters(grid)], 200)
    figure.suptitle(f"{title}: time over sparse PIQP's, and the speed-up", fontsize=9)
    caption = (
        f"Where the time goes on {title}, over sparse PIQP's time. Arrows give the overall "
        f"speed-up; * marks a cell with failures; a bar with a break is cut at "
        f"{_TALLEST_BAR:g}; a hatched one is of a solver without timers of its own. {_METHOD}"
    )
    return Plot(f"breakdown_{grid.title}", caption, figure)


def _bar(ax: Axes, x: int, own: Timings, speedup: Ratio | None, color: str, marks: str) -> None:
    if speedup is None:
        ax.text(x, 0.05, _why_no_ratio(own), rotation=90, ha="center", fontsize=7)
        return
    height = min(1 / speedup.value, _TALLEST_BAR)
    solved = own.rows.dropna(subset="time")
    shares = solved[["factor_time", "kkt_solve_time"]].sum(skipna=False) / solved["time"].sum()
    if shares.isna().any():
        ax.bar(x, height, 0.76, **_untimed(color))
    else:
        parts = height * np.array([*shares, max(1 - shares.sum(), 0)])
        colors = [_tint(color, strength) for strength in _PHASES.values()]
        ax.bar(x, parts, 0.76, parts.cumsum() - parts, color=colors, linewidth=0)
        ax.bar(x, height, 0.76, fill=False, edgecolor=color, linewidth=0.5)
    if 1 / speedup.value > _TALLEST_BAR:
        for width, shade in ((4.5, canvas.INK), (3, "white")):
            ends = [x - 0.45, x + 0.45], [height - 0.33, height - 0.21]
            ax.plot(*ends, color=shade, linewidth=width, solid_capstyle="butt", gid="break")
    label = "" if own.first("solver") == BASELINE else canvas.times(speedup.value)
    canvas.waterfall(ax, x, height, label + marks)


def _heat_maps(grid: Timings, solvers: list[str], looks: Looks) -> Plot:
    stalled = {name: _stalls.stalled_cases(grid, name, BASELINE) for name in solvers}
    cells = pd.DataFrame([
        {
            "solver": name,
            "M": int(cell.first("M")),
            "Ns": int(cell.first("Ns")),
            "speedup": ratio.value if ratio else math.nan,
            "label": _cell_label(own, ratio, stalled[name]),
        }
        for cell in grid.split("M", "Ns")
        for name in solvers
        for own, ratio in [(cell.only("solver", name), cell.ratio(BASELINE, name))]
    ])  # fmt: skip
    columns = 2 if len(solvers) == 4 else min(len(solvers), 3)
    rows = math.ceil(len(solvers) / columns)
    width, height = max(0.55 * cells["Ns"].nunique() + 0.6, 2.7), 0.36 * cells["M"].nunique() + 1
    figure = Figure(figsize=(columns * width + 1, rows * height + 0.4), layout="constrained")
    reach = math.exp(np.nanmax([0.7, *np.abs(np.log(cells["speedup"]))]))
    norm = LogNorm(1 / reach, reach)  # white is level with the baseline
    for index, name in enumerate(solvers):
        ax = figure.add_subplot(rows, columns, index + 1)
        own = cells[cells["solver"] == name].set_index(["M", "Ns"]).sort_index()
        values, labels = own["speedup"].unstack(), own["label"].unstack(fill_value="")
        sns.heatmap(
            values, annot=labels, fmt="", cmap="RdBu", norm=norm, cbar=False, linewidths=1, ax=ax,
            vmin=norm.vmin, vmax=norm.vmax,
        )  # fmt: skip
        for y, x in np.argwhere((values.isna() & labels.ne("")).to_numpy()):
            text = str(labels.iat[y, x]).replace(" ", "\n")
            ax.text(x + 0.5, y + 0.5, text, ha="center", va="center", fontsize=7)
        ax.set_title(f"{looks[name].label}\n({canvas.counts(grid.only('solver', name))})")
        ax.tick_params(rotation=0)
        ax.grid(False)
    bar = figure.colorbar(ax.collections[0], ax=figure.axes, label="speed-up", aspect=15 * rows)
    canvas.log_ticks(bar.ax.yaxis)
    title = sized_title(grid, ["N", *parameters(grid)], 200)
    figure.suptitle(f"{title}: speed-up over sparse PIQP", fontsize=9)
    caption = f"Speed-up over sparse PIQP on {title}; * marks a cell with failures. {_METHOD}"
    return Plot(f"heatmap_{grid.title}", caption, figure)


def _cell_label(own: Timings, ratio: Ratio | None, stalled: set[str]) -> str:
    return canvas.times(ratio.value) + _marks(own, stalled) if ratio else _why_no_ratio(own)


def _why_no_ratio(own: Timings) -> str:
    return "" if own.empty else "no baseline" if own.rows["verified"].any() else "failed"


def _is_timed(own: Timings) -> bool:
    return bool(own.rows["factor_time"].notna().any())


def _marks(own: Timings, stalled: set[str]) -> str:
    return "*" * (not own.rows["verified"].all()) + _stalls.MARK * bool(stalled & set(own.cases))


def _tint(color: str, strength: float) -> tuple[float, float, float]:
    red, green, blue = (1 - strength * (1 - channel) for channel in to_rgb(color))
    return red, green, blue


def _untimed(color: str) -> dict[str, Any]:
    return {"facecolor": "white", "edgecolor": color, "hatch": "//////", "linewidth": 0.5}
