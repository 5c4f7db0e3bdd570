"""The layouts in which collections store a QP as named arrays."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from arrowbench.qp import INFINITY, QP, Array

Arrays = Mapping[str, Any]


def from_upper_triangle(P: Any) -> sp.csc_matrix:
    return sp.csc_matrix(sp.triu(P) + sp.triu(P, 1).T)


def from_ranged_rows(
    P: Any, c: Any, rows: Any, lower: Array, upper: Array, x_l: Any, x_u: Any, constant: float
) -> QP:
    """Split lower ≤ rows·x ≤ upper into equalities and inequalities. Free rows are dropped."""
    rows = sp.csr_matrix(rows)
    equal = lower == upper
    ranged = ~equal & ~((lower <= -INFINITY) & (upper >= INFINITY))
    return QP.of(
        P, c, rows[equal], lower[equal], rows[ranged], lower[ranged], upper[ranged], x_l, x_u,
        constant,
    )  # fmt: skip


def _osqp(arrays: Arrays) -> QP:
    """l ≤ Ax ≤ u. If the last n rows are the identity, they become bounds."""
    if missing := [name for name in ("A", "l", "u") if name not in arrays]:
        raise ValueError(f"{missing[0]} is missing from the layout P q r A l u")
    rows, lower, upper = sp.csr_matrix(arrays["A"]), np.ravel(arrays["l"]), np.ravel(arrays["u"])
    count, n = rows.shape
    if not lower.size == upper.size == count:
        raise ValueError(f"A has {count} rows, but l has {lower.size} and u {upper.size} entries")
    x_l = x_u = None
    if count >= n and (rows[-n:] != sp.identity(n)).nnz == 0:
        x_l, x_u = lower[-n:], upper[-n:]
        rows, lower, upper = rows[:-n], lower[:-n], upper[:-n]
    cost = _symmetric(arrays["P"])
    return from_ranged_rows(cost, arrays["q"], rows, lower, upper, x_l, x_u, _constant(arrays))


def _native(arrays: Arrays) -> QP:
    """The solver's own form. The upper triangle of P counts, unless only the lower is stored."""
    P = _square(arrays["P"])
    P = from_upper_triangle(P if sp.triu(P, 1).count_nonzero() else P.T)
    A, b, G, h_l, h_u, x_l, x_u = map(arrays.get, ("A", "b", "G", "h_l", "h_u", "x_l", "x_u"))
    if G is not None and h_l is None and h_u is None:
        raise ValueError("G is given without h_l or h_u")
    return QP.of(P, arrays["c"], A, b, G, h_l, h_u, x_l, x_u, _constant(arrays))


def _qpsolvers(arrays: Arrays) -> QP:
    """Gx ≤ h, Ax = b, lb ≤ x ≤ ub."""
    A, b, G, h, lb, ub = map(arrays.get, ("A", "b", "G", "h", "lb", "ub"))
    if G is not None and h is None:
        raise ValueError("G is given without h")
    return QP.of(_symmetric(arrays["P"]), arrays["q"], A, b, G, None, h, lb, ub, _constant(arrays))


_LAYOUTS: dict[str, Callable[[Arrays], QP]] = {
    "P q G h A b lb ub": _qpsolvers,
    "P q r A l u": _osqp,
    "P c A b G h_l h_u x_l x_u": _native,
}
NAMES = frozenset(name for layout in _LAYOUTS for name in layout.split())


def from_arrays(arrays: Arrays) -> QP:
    """The QP in whichever layout holds all of the arrays, so that none is silently ignored."""
    if "P" in arrays and ("q" in arrays or "c" in arrays):
        for layout, build in _LAYOUTS.items():
            if set(arrays) <= {*layout.split(), "r"}:
                return build(arrays)
    found = " ".join(arrays) or "none of these"
    raise ValueError(f"expected the arrays {' or '.join(map(repr, _LAYOUTS))}, but found {found}")


def _square(P: Any) -> sp.csc_matrix:
    P = sp.csc_matrix(P)
    if P.shape[0] != P.shape[1]:
        raise ValueError(f"P is {P.shape[0]} by {P.shape[1]}, not square")
    return P


def _symmetric(P: Any) -> sp.csc_matrix:
    """P in full from P or one of its triangles. An asymmetric P is left for QP.of to refuse."""
    P = _square(P)
    if not sp.tril(P, -1).count_nonzero():
        return from_upper_triangle(P)
    return P if sp.triu(P, 1).count_nonzero() else from_upper_triangle(P.T)


def _constant(arrays: Arrays) -> float:
    constant = np.ravel(arrays.get("r", 0.0))
    if constant.size != 1:
        raise ValueError(f"r has {constant.size} entries, but must be one number")
    return float(constant[0])
