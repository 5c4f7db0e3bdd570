"""Seeded controllers and QPs whose multipliers or solutions are not unique, or do not exist."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from arrowbench.qp import QP

from .control_problems import trajectory
from .qps import changed, with_rows

INF = np.inf


@dataclass
class Tanks:
    """Pumps move water along a line of tanks, which must all end at level zero.

    The total is conserved, so one terminal row is redundant.
    """

    A: np.ndarray
    B: np.ndarray
    horizon: int
    input_weight: float
    target: np.ndarray
    limit: float

    @classmethod
    def random(cls, rng):
        count = rng.integers(2, 5)
        B = (np.eye(count, count - 1, k=-1) - np.eye(count, count - 1)) * rng.choice([0.1, 0.25])
        target = rng.choice([0, 1]) * rng.uniform(-1, 1, count)
        weight, limit = 10 ** rng.uniform(-2, 0), rng.choice([0.3, 2])
        return cls(np.eye(count), B, int(rng.integers(3, 13)), weight, target, limit)

    def start(self, rng):
        """Levels that the pumps can just empty, or nearly, and whose sum is zero up to rounding."""
        flows = rng.choice([-1, 1, 0.5, -0.2], self.B.shape[1]) * rng.integers(1, self.horizon + 1)
        levels = self.B @ flows
        return levels * min(1, self.limit / np.abs(levels).max())

    def case(self, state, redundant=True):
        nx, nu = self.B.shape
        weights = np.eye(nx), self.input_weight * np.eye(nu)
        case = trajectory(self.A, self.B, self.horizon, *weights, self.target, state, self.limit, 1)
        rows = np.eye(nx if redundant else nx - 1, case.qp.n, k=self.horizon * nx)
        case.qp = with_rows(case.qp, rows, np.zeros(len(rows)), np.zeros(len(rows)))
        return case


def with_dependent_rows(qp, x, rng):
    """Adds sums of equalities, and of active bounds, none of which moves the solution x."""
    mixes = rng.integers(-2, 3, (2, qp.b.size))
    A, b = np.vstack([qp.A.toarray(), mixes @ qp.A]), np.r_[qp.b, mixes @ qp.b]
    outward = (x == qp.x_u) * 1.0 - (x == qp.x_l)
    rows = outward * (rng.random((3, qp.n)) < 0.5)
    # The same rows from the other side leave no interior, and so unbounded multipliers.
    pinched = rng.random(3) < 0.5
    lower, upper = np.where(pinched, rows @ x, -INF), np.where(pinched, INF, rows @ x)
    return with_rows(changed(qp, A=A, b=b), rows, lower, upper)


def limit_far_from_the_input(seed):
    """A chain of masses, pushed at one end. The mass at the other starts beyond its limit."""
    rng = np.random.default_rng(seed)
    masses, step = rng.integers(2, 11), rng.choice([0.01, 0.02, 0.05, 0.1])
    springs = np.eye(masses, k=1) + np.eye(masses, k=-1) - 2 * np.eye(masses)
    flow = np.zeros((2 * masses + 1, 2 * masses + 1))
    flow[:masses, masses:-1], flow[masses:-1, :masses], flow[-2, -1] = np.eye(masses), springs, 1
    A, B = np.hsplit(la.expm(step * flow)[:-1], [-1])
    start = np.r_[1, rng.choice([np.ones(2 * masses - 1), rng.uniform(-1, 1, 2 * masses - 1)])]
    N = rng.choice([5, 10, 20, 40])
    case = trajectory(A, B, N, np.eye(2 * masses), [[1]], 0, start, INF, 1)
    case.qp.x_u[2 * masses : case.inputs[0] : 2 * masses] = rng.uniform(0.2, 0.8)
    return case.qp


def free_inputs(seed):
    """One output is tracked by inputs that cost nothing, so the multipliers are often all zero."""
    rng = np.random.default_rng(seed)
    nx, nu = rng.integers(2, 5), rng.integers(1, 4)
    A = rng.normal(size=(nx, nx))
    A *= rng.uniform(0.5, 1) / np.abs(la.eigvals(A)).max()
    B, output = rng.normal(size=(nx, nu)), rng.normal(size=nx)
    weights = np.outer(output, output), np.zeros((nu, nu))
    target, start = rng.normal(size=nx), 0.3 * rng.normal(size=nx)
    return trajectory(
        A, B, rng.integers(3, 21), *weights, target, start, rng.choice([3, INF]), 1
    ).qp


def shape_constrained_fit(seed, points, order):
    """The nearest curve to noisy samples whose differences of this order are not negative.

    As in the LISWET problems, long runs of active rows are nearly dependent, and need multipliers
    of up to 1e7 times the gradient.
    """
    rng, t = np.random.default_rng(seed), np.linspace(0, 1, points)
    curve = [np.sqrt(t), t**2, np.sin(np.pi * t), np.cos(4 * np.pi * t)][seed % 4]
    G = sp.eye(points, format="csr")
    for _ in range(order):
        G = G[1:] - G[:-1]
    return QP.of(sp.eye(points), -curve - 0.1 * rng.normal(size=points), G=G, h_l=0 * t[order:])


def least_squares_in_float32(seed):
    """|Jx - e|² in a box, with far more unknowns than equations. Returns the QP, J and e."""
    rng = np.random.default_rng(seed)
    n = rng.choice([20, 60, 120, 200])
    J = rng.standard_normal((rng.integers(2, n // 4), n)).astype(np.float32)
    e = (rng.choice([1, 10]) * rng.standard_normal(len(J))).astype(np.float32)
    P = np.triu(J.T @ J)
    return QP.of(P + np.triu(P, 1).T, -J.T @ e, x_l=-np.ones(n), x_u=np.ones(n)), J, e
