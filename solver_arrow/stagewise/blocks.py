"""Copies and checks single blocks. `label` says where a block is, as in "stage 3: Q"."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from solver_arrow.arrays import Array, as_csc, as_vector, real_array

# Both as in the core, whose own errors could name no stage.
INFINITE_FROM = 1e20
_ASYMMETRY_TOLERANCE = 1e-6
LARGEST_SIDE = np.nextafter(INFINITE_FROM, 0)
_LARGEST = np.finfo(float).max


class Entries(NamedTuple):
    """The nonzeros of a matrix. An empty list is a zero block of any size, and has no shape."""

    shape: tuple[int, ...]
    rows: NDArray[np.integer]
    columns: NDArray[np.integer]
    values: Array


def read_matrix(value: Any, label: str) -> Entries:
    """A vector counts as a single row."""
    if sp.issparse(value):
        height, width, start, index, data = as_csc(value, label)
        matrix = sp.csc_array((data, index, start), shape=(height, width)).tocoo(copy=True)
        entries = Entries(matrix.shape, matrix.row, matrix.col, matrix.data)
    else:
        array = real_array(value, label)
        dense = np.atleast_2d(array)
        if dense.ndim > 2:
            raise ValueError(f"{label} must be a matrix, but has shape {dense.shape}")
        rows, columns = np.nonzero(dense)
        shape = () if array.shape == (0,) else dense.shape
        entries = Entries(shape, rows, columns, dense[rows, columns])
    for k in np.flatnonzero(~np.isfinite(entries.values)):
        raise ValueError(f"{label}[{entries.rows[k]}, {entries.columns[k]}] is {entries.values[k]}")
    return entries


def read_weight(value: Any, label: str) -> Entries:
    """The upper triangle of a symmetric matrix, which may be given whole or as one triangle."""
    shape, rows, columns, values = read_matrix(value, label)
    if shape != shape[::-1]:
        raise ValueError(f"{label} must be square, but has shape {shape}")
    if values[rows < columns].any() and values[rows > columns].any():
        _check_symmetry(Entries(shape, rows, columns, values), label)
        values = np.where(rows == columns, values, values / 2)
    return Entries(shape, np.minimum(rows, columns), np.maximum(rows, columns), values)


def read_vector(value: Any, label: str) -> Array:
    """A vector, or one number without dimensions, which will fill a vector."""
    array = real_array(value, label)
    return (as_vector(array, label) if array.ndim else array).copy()


def allowed_range(absent: float) -> tuple[float, float]:
    """`absent` is the one infinity that a value may be, or 0 if there is none."""
    if absent == 0:
        return -_LARGEST, _LARGEST
    return (-LARGEST_SIDE, np.inf) if absent > 0 else (-np.inf, LARGEST_SIDE)


def allowed(values: Array, absent: float) -> NDArray[np.bool_]:
    least, most = allowed_range(absent)
    return (least <= values) & (values <= most)


def check_vector(vector: Array, label: str, absent: float) -> None:
    for i in np.flatnonzero(~allowed(vector, absent)):
        raise ValueError(f"{label}[{i}] cannot be {vector[i]}") from None


def check_order(lower: Array, upper: Array, label: str, upper_name: str) -> None:
    for i in np.flatnonzero(lower > upper):
        message = f"{label}[{i}] = {lower[i]} is above {upper_name}[{i}] = {upper[i]}"
        raise ValueError(message) from None


def _check_symmetry(entries: Entries, label: str) -> None:
    (size, _), rows, columns, values = entries
    pairs = np.minimum(rows, columns).astype(np.int64) * size + np.maximum(rows, columns)
    distinct, pair = np.unique(pairs, return_inverse=True)
    above, below = (np.bincount(pair, values * side) for side in (rows < columns, rows > columns))
    root = np.sqrt(np.abs(np.bincount(rows, values * (rows == columns), size)))
    i, j = np.divmod(distinct, size)
    scale = np.maximum.reduce([np.abs(above), np.abs(below), root[i] * root[j]])
    for k in np.flatnonzero(np.abs(above - below) > _ASYMMETRY_TOLERANCE * scale):
        raise ValueError(
            f"{label} is not symmetric: [{i[k]}, {j[k]}] is {above[k]} but [{j[k]}, {i[k]}] is "
            f"{below[k]}. Give it whole, or one triangle only"
        )
