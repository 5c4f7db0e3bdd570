"""The form l ≤ Cx ≤ u, in which OSQP, QPALM and Clarabel take all constraints."""

import numpy as np
import scipy.sparse as sp

from arrowbench.adapter import Point
from arrowbench.qp import QP, Array


class Stacked:
    """C = (A, G, the rows of I whose variables have a bound)."""

    def __init__(self, qp: QP) -> None:
        self.bounded = _bounded(qp)
        self.splits = np.cumsum([qp.b.size, qp.h_l.size])
        self.take(qp)

    def take(self, qp: QP) -> sp.csc_matrix:
        """C for new values of A and G."""
        identity = sp.identity(qp.n, format="csr")
        self.matrix = sp.vstack([qp.A, qp.G, identity[self.bounded]], format="csc")
        self.matrix.sort_indices()
        return self.matrix

    def fits(self, qp: QP) -> bool:
        """Whether there is a row for every bound of this QP."""
        return bool(np.isin(_bounded(qp), self.bounded).all())

    def sides(self, qp: QP) -> tuple[Array, Array]:
        return (
            np.concatenate([qp.b, qp.h_l, qp.x_l[self.bounded]]),
            np.concatenate([qp.b, qp.h_u, qp.x_u[self.bounded]]),
        )

    def point(self, x: Array, multipliers: Array) -> Point:
        y, z, on_bounds = np.split(np.array(multipliers), self.splits)
        z_box = np.zeros(len(x))
        z_box[self.bounded] = on_bounds
        return Point(np.array(x), y, z, z_box)

    def start(self, point: Point | None) -> tuple[Array, Array]:
        """x and the stacked multipliers, zero where the point has none."""
        rows, n = self.matrix.shape
        if point is None or point.y is None or point.z is None or point.z_box is None:
            return np.zeros(n) if point is None else point.x, np.zeros(rows)
        return point.x, np.concatenate([point.y, point.z, point.z_box[self.bounded]])


def _bounded(qp: QP) -> np.ndarray:
    return np.flatnonzero(np.isfinite(qp.x_l) | np.isfinite(qp.x_u))
