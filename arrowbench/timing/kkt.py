"""A QP with only equalities, solved to rounding: sparse LU, refined in extended precision."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from arrowbench.qp import Array

STEPS = 30
SCALING_PASSES = 4
# The regularisation and the pivot threshold of each factor that is tried. The first keeps the
# fill low. The others reach constraints that are nearly dependent, as fast integrators' are.
FACTORS = ((1e-9, 0.0), (1e-14, 1.0), (1e-30, 1.0))
SOLVED, NEARLY_SOLVED = 1e-15, 1e-12


class Kkt:
    """Minimise ½xᵀPx + cᵀx with the active rows at given values. The first n rows are I.

    Refinement on a regularised factor is a proximal iteration. Where x or the multipliers are not
    unique, it stays near those that it starts from.
    """

    def __init__(self, P: sp.csc_matrix, c: Array, rows: sp.csr_matrix, active: np.ndarray) -> None:
        n = c.size
        self.P, self.c, self.rows, self.active = P, c, rows, active
        self.free = np.flatnonzero(~active[:n])
        self.general = n + np.flatnonzero(active[n:])
        self.C = rows[self.general]
        C = self.C[:, self.free]
        K = sp.bmat(
            [[P[self.free][:, self.free], C.T], [C, sp.csr_matrix((C.shape[0],) * 2)]], "csc"
        )
        self.K, self.scale = K.astype(np.longdouble), np.ones(K.shape[0])
        self.sizes = abs(K)
        columns = np.repeat(np.arange(K.shape[0]), np.diff(K.indptr))
        for _ in range(SCALING_PASSES):
            largest = np.zeros(self.scale.size)
            np.maximum.at(largest, columns, abs(K.data))
            factors = np.where(largest > 0, largest, 1) ** -0.5
            K.data *= factors[K.indices] * factors[columns]
            self.scale *= factors
        self.scaled = K
        self.factors: dict[int, Any] = {}
        self.level = 0

    def solve(self, values: Array, x: Array, multipliers: Array) -> tuple[Array, Array, bool]:
        """x, the multipliers, and whether each row's residual is at the rounding of its terms."""
        n, free, general = self.c.size, self.free, self.general
        fixed = np.where(self.active[:n], values[:n], 0).astype(np.longdouble)
        rhs = np.concatenate([-(self.c + self.P @ fixed)[free], values[general] - self.C @ fixed])
        unknowns, solved = self._refine(rhs, np.append(x[free], multipliers[general]))
        fixed[free], y = np.split(unknowns, [free.size])
        multipliers = np.zeros(self.active.size)
        multipliers[general] = y
        multipliers[:n] = -(self.P @ fixed + self.c + y @ self.C) * self.active[:n]
        return fixed.astype(float), multipliers, solved

    def shares(self, x: Array, multipliers: Array) -> Array:
        """Each multiplier as a share of the terms of the stationarity rows that it enters."""
        sizes = abs(self.rows)
        terms = abs(self.P) @ abs(x) + abs(self.c) + abs(multipliers) @ sizes
        terms += 1e-8 * terms.max() + 1e-300
        return np.asarray(multipliers * (sizes @ (1 / terms)))

    def pins_x(self) -> bool:
        """Whether x has no flat direction: then refinement forgets a random start."""
        free = self.free.size
        for level in range(self.level, len(FACTORS)):
            left, last = np.zeros(self.scale.size, dtype=np.longdouble), np.inf
            left[:free] = np.random.default_rng(0).standard_normal(free)
            while (size := abs(left[:free]).max(initial=0)) < last / 2:
                if size < 1e-9:
                    return True
                if (factor := self._factor(level)) is None:
                    break
                left[free:], last = 0, size
                left -= factor.solve((self.scale * (self.K @ (self.scale * left))).astype(float))
        return False

    def _refine(self, rhs: Any, start: Array) -> tuple[Any, bool]:
        tries = []
        for self.level in range(len(FACTORS)):
            tries.append(self._iterate(self.level, rhs, start))
            if tries[-1][1] <= SOLVED:
                return tries[-1][0], True
        # The rows contradict each other, or x can run away. Either shows which side to correct,
        # unless it is only by the rounding of the data, as between rows that repeat each other.
        self.level = 0
        return tries[0][0], tries[0][1] <= NEARLY_SOLVED

    def _iterate(self, level: int, rhs: Any, start: Array) -> tuple[Any, float]:
        """Refine while that helps. Returns the largest residual over its row's terms too."""
        unknowns, error, last_step = start.astype(np.longdouble), np.inf, np.inf
        if not start.size:
            return unknowns, 0.0
        if (factor := self._factor(level)) is None:
            return unknowns, np.inf
        for _ in range(STEPS):
            residual = rhs - self.K @ unknowns
            step = factor.solve((self.scale * residual).astype(float))
            scaled = abs(unknowns / self.scale).astype(float)
            size, largest = abs(step).max(), scaled.max()
            # A row whose terms vanish is held to the others'. Multipliers that run away, as they
            # do when the constraints contradict each other, must not excuse those.
            floor = np.full(start.size, largest)
            floor[self.free.size :] = min(largest, scaled[: self.free.size].max(initial=1))
            terms = self.sizes @ (scaled * self.scale) + abs(rhs) + 1e-3 * floor / self.scale
            error = float((abs(residual) / (terms + 1e-300)).max())
            if not 1e-17 * largest < size < 0.7 * last_step:
                break
            unknowns += self.scale * step
            last_step = size
        return unknowns, error

    def _factor(self, level: int) -> Any:
        if level not in self.factors:
            shift, threshold = FACTORS[level]
            signs = np.where(np.arange(self.scale.size) < self.free.size, 1.0, -1.0)
            order = "COLAMD" if threshold else "MMD_AT_PLUS_A"
            try:
                self.factors[level] = splu(
                    sp.csc_matrix(self.scaled + sp.diags(shift * signs)),
                    order,
                    threshold,
                    options={"SymmetricMode": not threshold},
                )
            except RuntimeError:  # exactly singular
                self.factors[level] = None
        return self.factors[level]
