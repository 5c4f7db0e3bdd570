"""Derivatives of a solution in the problem's data, and their adjoint.

With the active sides held, the solution solves a symmetric linear system K. Differentiating it,

    P dx + Aᵀdy + Gᵀdz + dz_box = −(dP x + dc + dAᵀy + dGᵀz)
    A dx = db − dA x,   G dx = dh − dG x at active rows,   dx = the side's change at active bounds.

The core solves K with the factor that the solve left. The adjoint takes one solve too, as K = Kᵀ.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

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
        matrix = _matrix(pattern, "pattern", self.shape)
        entries = sp.csc_array(matrix, copy=True)
        entries.data = self._at(*entries.tocoo().coords)
        return entries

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
        dual -= _symmetric_product(_matrix(changes["P"], "P", (n, n)), x)
    if changes["A"] is not None:
        dA = _matrix(changes["A"], "A", (p, n))
        dual, equalities = dual - y @ dA, equalities - dA @ x
    if changes["G"] is not None:
        dG = _matrix(changes["G"], "G", (m, n))
        dual, rows = dual - z @ dG, rows - dG @ x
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
    lower, upper = (_vector(changes[name], name, sides.size) for name in (f"{kind}_l", f"{kind}_u"))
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


def _matrix(value: Any, name: str, shape: tuple[int, int]) -> Any:
    matrix: Any
    if sp.issparse(value):
        height, width, start, index, values = as_csc(value, name)
        matrix = sp.csc_array((values, index, start), shape=(height, width), copy=True)
        try:
            matrix.check_format()
        except ValueError as error:
            raise ValueError(f"{name} is not a valid sparse matrix: {error}") from None
    else:
        matrix = values = np.atleast_2d(real_array(value, name))
    if matrix.shape != shape:
        raise ValueError(f"{name} has shape {matrix.shape}, but this problem needs {shape}")
    if not np.isfinite(values).all():
        raise ValueError(f"{name} has an entry that is not finite")
    return matrix


def _symmetric_product(matrix: Any, x: Array) -> Any:
    """One triangle stands for the whole, as in P itself. Otherwise the symmetric part counts."""
    rows, columns = matrix.nonzero()
    both = matrix @ x + x @ matrix
    if (rows < columns).any() and (rows > columns).any():
        return both / 2
    return both - matrix.diagonal() * x
