"""Derivatives of a solution in the problem's data, and their adjoint.

With the active sides held, the solution solves a symmetric linear system K. Differentiating it,

    P dx + Aᵀdy + Gᵀdz + dz_box = −(dP x + dc + dAᵀy + dGᵀz)
    A dx = db − dA x,   G dx = dh − dG x at active rows,   dx = the side's change at active bounds.

The core solves K with the factor that the solve left. The adjoint takes one solve too, as K = Kᵀ.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from solver_arrow import _core
from solver_arrow.arrays import Array, MatrixLike, as_csc, as_vector, real_array


@dataclass(slots=True, eq=False)
class Derivative:
    """The change of the solution, to first order."""

    x: Array
    y: Array
    z: Array
    z_box: Array


@dataclass(slots=True, eq=False)
class MatrixGradient:
    """A gradient in every entry of a matrix. It is dense, and is kept as `left.T @ right`."""

    left: Array
    right: Array

    @property
    def shape(self) -> tuple[int, int]:
        return self.left.shape[1], self.right.shape[1]

    def toarray(self) -> Array:
        return self.left.T @ self.right

    def diagonal(self) -> Array:
        both = np.arange(min(self.shape))
        return self._at(both, both)

    def on(self, pattern: MatrixLike) -> sp.csc_array:
        """At the stored entries of a sparse matrix, or the nonzeros of a dense one."""
        _, rows, columns, _ = _entries(pattern, "pattern", self.shape)
        rows, columns = np.divmod(np.unique(rows * self.shape[1] + columns), self.shape[1])
        return sp.csc_array((self._at(rows, columns), (rows, columns)), shape=self.shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.asarray(self.toarray(), dtype)

    def _at(self, rows: Any, columns: Any) -> Array:
        values: Array = (self.left[:, rows] * self.right[:, columns]).sum(axis=0)
        return values


@dataclass(slots=True, eq=False)
class Gradient:
    """A loss's gradient in the data. That in P is symmetric, and is for P given whole."""

    P: MatrixGradient
    c: Array
    A: MatrixGradient
    b: Array
    G: MatrixGradient
    h_l: Array
    h_u: Array
    x_l: Array
    x_u: Array


def derivative(solver: _core.Solver, changes: Mapping[str, Any]) -> Derivative:
    x, y, z, row_sides, bound_sides = _core.active_solution(solver)
    n, p, m = x.size, y.size, z.size
    dual = -_vector(changes["c"], "c", n)
    equalities = _vector(changes["b"], "b", p)
    rows = _at_active(changes, "h", row_sides)
    if changes["P"] is not None:
        dual -= _entries(changes["P"], "P", (n, n)).symmetric_times(x)
    if changes["A"] is not None:
        dA = _entries(changes["A"], "A", (p, n))
        dual, equalities = dual - dA.transposed_times(y), equalities - dA.times(x)
    if changes["G"] is not None:
        dG = _entries(changes["G"], "G", (m, n))
        dual, rows = dual - dG.transposed_times(z), rows - dG.times(x)
    bounds = _at_active(changes, "x", bound_sides)
    return Derivative(*_core.solve_active(solver, dual, equalities, rows, bounds))


def adjoint(solver: _core.Solver, gradients: Mapping[str, ArrayLike | None]) -> Gradient:
    x, y, z, row_sides, bound_sides = _core.active_solution(solver)
    sizes = {"x": x.size, "y": y.size, "z": z.size, "z_box": x.size}
    right = (_vector(gradients[name], name, size) for name, size in sizes.items())
    v_x, v_y, v_z, v_box = _core.solve_active(solver, *right)
    pair = -np.array([v_x, x])
    return Gradient(
        P=MatrixGradient(np.array([x, v_x]) / 2, pair),
        c=-v_x,
        A=MatrixGradient(np.array([y, v_y]), pair),
        b=v_y,
        G=MatrixGradient(np.array([z, v_z]), pair),
        h_l=v_z * (row_sides < 0),
        h_u=v_z * (row_sides > 0),
        x_l=v_box * (bound_sides < 0),
        x_u=v_box * (bound_sides > 0),
    )


def _at_active(changes: Mapping[str, Any], kind: str, sides: Array) -> Array:
    names = f"{kind}_l", f"{kind}_u"
    if changes[names[0]] is None and changes[names[1]] is None:
        return np.zeros(sides.size)
    lower, upper = (_vector(changes[name], name, sides.size) for name in names)
    return np.where(sides < 0, lower, upper)


def _vector(value: Any, name: str, size: int) -> Array:
    if value is None:
        return np.zeros(size)
    vector = as_vector(value, name)
    if vector.size != size:
        raise ValueError(f"{name} has length {vector.size}, but this problem needs {size}")
    if not np.isfinite(vector).all():
        raise ValueError(f"{name}[{np.isfinite(vector).argmin()}] is not finite")
    return vector


class _Entries(NamedTuple):
    """A matrix's stored entries. Making a SciPy matrix would cost several small solves."""

    shape: tuple[int, int]
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    values: Array

    def times(self, x: Array) -> Any:
        return np.bincount(self.rows, self.values * x.take(self.columns), self.shape[0])

    def transposed_times(self, y: Array) -> Any:
        return np.bincount(self.columns, self.values * y.take(self.rows), self.shape[1])

    def symmetric_times(self, x: Array) -> Any:
        """One triangle stands for the whole, as in P itself. Else the symmetric part counts."""
        both = self.times(x) + self.transposed_times(x)
        above = (self.columns - self.rows) * (self.values != 0)
        if above.max(initial=0) > 0 > above.min(initial=0):
            return both / 2
        return both - x * np.bincount(self.rows, self.values * (above == 0), x.size)


def _entries(value: Any, name: str, shape: tuple[int, int]) -> _Entries:
    if sp.issparse(value):
        height, width, start, index, values = as_csc(value, name)
        rows, counts = index.astype(np.intp), start[1:] - start[:-1]
        if start[0] or counts.size != width or counts.min(initial=0) < 0:
            raise ValueError(f"{name} is not a valid sparse matrix: its index pointers are broken")
        if rows.size and not 0 <= rows.min() <= rows.max() < height:
            raise ValueError(f"{name} has a row index outside its {height} rows")
        found, columns = (height, width), np.arange(width).repeat(counts)
    else:
        dense = np.atleast_2d(real_array(value, name))
        rows, columns = dense.nonzero()[-2:]
        found, values = dense.shape, dense[dense != 0]
    if found != shape:
        raise ValueError(f"{name} has shape {found}, but this problem needs {shape}")
    if not np.isfinite(values).all():
        k = np.isfinite(values).argmin()
        raise ValueError(f"{name}[{rows[k]}, {columns[k]}] is not finite")
    return _Entries(shape, rows, columns, values)
