"""The sparsity of Ψ with the blocks that the solver detected."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from arrowbench.plots import canvas
from arrowbench.plots.canvas import Looks, Plot
from arrowbench.results import Results

_ORDERS = {"given": "in the given order", "auto": "in arrow's own order"}
_FILLS = {"diagonal block": "#BBCCEE", "coupling block": "#EEEEBB", "arrow": "#FFCCCC"}


def sparsity(results: Results, looks: Looks) -> Iterator[Plot]:
    structure = results.structure
    if not structure or not (orderings := drawable(structure)):
        return
    figure = Figure(figsize=(2 + 2.8 * len(orderings), 4.4), layout="constrained")
    for index, (name, found) in enumerate(orderings.items()):
        ax = figure.add_subplot(1, len(orderings), index + 1)
        draw_blocks(ax, structure, found)
        ax.set_title(
            f"{_ORDERS.get(name, name)}\n{len(found['blocks'])} blocks, arrow width "
            f"{found['arrow_width']}, {found['flops']:,.0f} flops"
        )
    add_legend(figure)
    caption = (
        f"The non-zeros of Ψ for {structure['case']}, in the order of elimination, over the "
        "blocks that the factorisation stores (mirrored above the diagonal)."
    )
    yield Plot("sparsity", caption, figure)


def drawable(structure: dict[str, Any]) -> dict[str, Any]:
    """An order that also eliminates constraint rows factorises a larger matrix than Ψ."""
    return {
        name: found
        for name, found in structure["orderings"].items()
        if max(found["permutation"], default=structure["n"]) < structure["n"]
    }


def add_legend(figure: Figure, **options: Any) -> None:
    dot = Line2D([], [], color=canvas.INK, marker="o", markersize=3, linestyle="")
    fills = [(Patch(facecolor=fill, edgecolor="0.45"), name) for name, fill in _FILLS.items()]
    entries: list[canvas.LegendEntry] = [(dot, "non-zero of Ψ"), *fills]
    canvas.legend(figure, entries, loc="outside lower center", ncols=4, handlelength=1.2, **options)


def draw_blocks(ax: Axes, structure: dict[str, Any], found: dict[str, Any]) -> None:
    size = len(found["permutation"])
    arrow_start = size - found["arrow_width"]
    for block in found["blocks"]:
        start, width = block["start"], block["size"]
        kind = "arrow" if start >= arrow_start else "diagonal block"
        _box(ax, start, start, width, width, kind)
        rows = np.sort(block["rows_below"])
        breaks = (np.diff(rows) > 1) | (rows[1:] == arrow_start)
        for run in np.split(rows, np.flatnonzero(breaks) + 1) if rows.size else []:
            kind = "arrow" if run[0] >= arrow_start else "coupling block"
            _box(ax, start, run[0], width, run.size, kind)
            _box(ax, run[0], start, run.size, width, kind)
    position = np.full(structure["n"], np.nan)  # a fixed variable has no position
    position[found["permutation"]] = np.arange(size)
    x, y = position[structure["cols"]], position[structure["rows"]]
    ax.scatter(x, y, s=(120 / max(size, 30)) ** 2, color=canvas.INK, linewidths=0, zorder=3)
    ax.set(xlim=(-0.5, size - 0.5), ylim=(size - 0.5, -0.5), aspect="equal")
    ax.grid(False)


def _box(ax: Axes, x: int, y: int, width: int, height: int, kind: str) -> None:
    corner = x - 0.5, y - 0.5
    ax.add_patch(Rectangle(corner, width, height, fc=_FILLS[kind], ec="0.45", linewidth=0.5))
