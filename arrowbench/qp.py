"""The QP that every solver gets, and in which every answer is checked."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

INFINITY = 1e20


@dataclass(frozen=True, eq=False)
class QP:
    """Minimise ½xᵀPx + cᵀx + constant subject to Ax = b, h_l ≤ Gx ≤ h_u, x_l ≤ x ≤ x_u.

    P is stored in full. Matrices are CSC with sorted indices, and no part is None.
    """

    P: sp.csc_matrix
    c: Array
    A: sp.csc_matrix
    b: Array
    G: sp.csc_matrix
    h_l: Array
    h_u: Array
    x_l: Array
    x_u: Array
    constant: float = 0.0

    @classmethod
    def of(
        cls,
        P: Any,
        c: Any,
        A: Any = None,
        b: Any = None,
        G: Any = None,
        h_l: Any = None,
        h_u: Any = None,
        x_l: Any = None,
        x_u: Any = None,
        constant: float = 0.0,
    ) -> Self:
        """Check and copy dense or sparse data. A side of 1e20 or beyond is infinite."""
        n = np.size(c)
        P, A, G = _matrix("P", P, n), _matrix("A", A, n), _matrix("G", G, n)
        if P.shape[0] != n:
            raise ValueError(f"P has {P.shape[0]} rows, but c has {n} entries")
        if P.nnz and abs(P - P.T).max() > 1e-10 * abs(P).max():
            raise ValueError("P is not symmetric")
        if b is None and A.shape[0]:
            raise ValueError("A is given without b")
        return cls(
            P,
            _vector("c", c, n),
            A,
            _vector("b", [] if b is None else b, A.shape[0]),
            G,
            _side("h_l", h_l, G.shape[0], -np.inf),
            _side("h_u", h_u, G.shape[0], np.inf),
            _side("x_l", x_l, n, -np.inf),
            _side("x_u", x_u, n, np.inf),
            float(constant),
        )

    @property
    def n(self) -> int:
        return self.c.size

    def data(self) -> dict[str, Any]:
        """The nine data arguments of `solver_arrow.Solver`, by name."""
        return {name: value for name, value in vars(self).items() if name != "constant"}


def _matrix(name: str, value: Any, columns: int) -> sp.csc_matrix:
    matrix = sp.csc_matrix((0, columns) if value is None else value, dtype=float, copy=True)
    if matrix.shape[1] != columns:
        raise ValueError(f"{name} has {matrix.shape[1]} columns, but c has {columns} entries")
    if not np.isfinite(matrix.data).all():
        raise ValueError(f"{name} holds NaN or infinity")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _vector(name: str, value: Any, size: int) -> Array:
    vector = np.array(value, dtype=float).ravel()
    if vector.size != size:
        raise ValueError(f"{name} has {vector.size} entries, but needs {size}")
    if np.isnan(vector).any():
        raise ValueError(f"{name}[{np.isnan(vector).argmax()}] is NaN")
    return vector


def _side(name: str, value: Any, size: int, absent: float) -> Array:
    side = np.full(size, absent) if value is None else _vector(name, value, size)
    return np.where(np.abs(side) >= INFINITY, np.copysign(np.inf, side), side)
