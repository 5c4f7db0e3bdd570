"""Reads what a controller's solve starts from: states, last inputs and warm starts."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from solver_arrow.arrays import Array, as_vector, real_array
from solver_arrow.result import Result, WarmStart
from solver_arrow.stagewise._model import Model
from solver_arrow.stagewise.blocks import INFINITE_FROM
from solver_arrow.stagewise.mpc_layout import MpcLayout, Shifted
from solver_arrow.stagewise.result import MpcResult

Start: TypeAlias = MpcResult | WarmStart | tuple[ArrayLike, ArrayLike]


def vector_of(model: Model, value: ArrayLike, name: str, axis: str) -> Array:
    vector, size = as_vector(value, name), model.sizes[axis]
    if vector.size != size:
        raise ValueError(f"{name} has length {vector.size}, but there are {size} {axis}")
    for i in np.flatnonzero(~(np.abs(vector) < INFINITE_FROM)):
        raise ValueError(f"{name}[{i}] cannot be {vector[i]}")
    return vector


def state_and_input(
    model: Model, x0: ArrayLike, u_prev: ArrayLike | None
) -> tuple[Array, Array | None]:
    state = vector_of(model, x0, "x0", "states")
    return state, None if u_prev is None else vector_of(model, u_prev, "u_prev", "inputs")


def rows_of(model: Model, value: ArrayLike, name: str, axis: str) -> Array:
    rows, size = real_array(value, name), model.sizes[axis]
    if rows.ndim == 1 and (size == 1 or rows.size == 0):
        rows = rows.reshape(-1, size)
    if rows.ndim != 2 or rows.shape[1] != size:
        raise ValueError(f"{name} has shape {rows.shape}, but needs rows of {size} {axis}")
    for k, i in np.argwhere(~(np.abs(rows) < INFINITE_FROM)):
        raise ValueError(f"{name}[{k}, {i}] cannot be {rows[k, i]}")
    return rows


def stacked(model: Model, layout: MpcLayout, start: Start) -> Result | WarmStart:
    if isinstance(start, Shifted) and start.layout:
        return start if start.layout is layout else layout.convert(start, start.layout)
    if isinstance(start, MpcResult):
        own = start._layout
        return start.stacked if own is layout else layout.convert(start.stacked, own)
    if isinstance(start, WarmStart | Result):
        return start
    if not isinstance(start, tuple | list) or len(start) != 2:
        raise TypeError("warm_start must be a result, a WarmStart or a pair (x, u)")
    x = np.zeros(layout.variables.total)
    for name, part in zip("xu", start, strict=True):
        table = model.table(part, f"warm_start {name}", like=f"{name}_ref")
        x[layout.variables.tables[name]] = table
    return WarmStart(x)
