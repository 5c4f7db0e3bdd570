"""Seeded control and estimation problems, and changes of origin and units that keep x."""

from dataclasses import dataclass, replace
from math import factorial

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from arrowbench.qp import QP

INF = np.inf


@dataclass
class Case:
    """x[inputs] is what the user is after. It ranges over `span`."""

    qp: QP
    inputs: np.ndarray
    span: np.ndarray


def trajectory(A, B, N, state_weight, input_weight, targets, start, x_limit, u_limit, end=None):
    """In (x_0, …, x_N, u_0, …). Without a start, x_0 is free."""
    nx, nu = B.shape
    dynamics = sp.hstack(
        [
            sp.kron(sp.eye(N, N + 1), A) - sp.kron(sp.eye(N, N + 1, k=1), sp.eye(nx)),
            sp.kron(sp.eye(N), B),
        ]
    )
    P = sp.block_diag([sp.csr_array(state_weight)] * (N + 1) + [sp.csr_array(input_weight)] * N)
    c = -P @ np.r_[np.broadcast_to(targets, (N + 1, nx)).ravel(), np.zeros(N * nu)]
    x_u = np.r_[np.resize(x_limit, (N + 1) * nx), np.resize(u_limit, N * nu)].astype(float)
    x_l = -x_u
    for first, value in ((0, start), (N * nx, end)):
        if value is not None:
            x_l[first : first + nx] = x_u[first : first + nx] = value
    inputs = np.arange((N + 1) * nx, c.size)
    qp = QP.of(P, c, dynamics, np.zeros(N * nx), x_l=x_l, x_u=x_u)
    return Case(qp, inputs, 2 * x_u[inputs])


def softened(case, variables, limit, l1, l2):
    """|x[variables]| ≤ limit + s, at the cost l1 s + ½ l2 s²."""
    qp, count = case.qp, len(variables)
    picked, slacks = sp.eye(qp.n, format="csr")[variables], sp.eye(count)
    limit, far = np.broadcast_to(limit, count), np.full(count, INF)
    qp = QP.of(
        sp.block_diag([qp.P, l2 * slacks]),
        np.r_[qp.c, np.full(count, l1)],
        sp.hstack([qp.A, sp.csr_array((qp.b.size, count))]),
        qp.b,
        sp.bmat([[picked, slacks], [picked, -slacks]]),
        np.r_[-limit, -far],
        np.r_[far, limit],
        np.r_[qp.x_l, np.zeros(count)],
        np.r_[qp.x_u, far],
    )
    return replace(case, qp=qp)


def random_plant(rng):
    nx = rng.integers(2, 7)
    A = la.expm(0.3 * rng.normal(size=(nx, nx)))
    A *= rng.uniform(0.85, 1.08) / np.abs(la.eigvals(A)).max()
    return A, 0.5 * rng.normal(size=(nx, rng.integers(1, min(nx, 3) + 1)))


def random_weight(rng, size):
    root = np.diag(10 ** rng.uniform(-1, 1, size))
    if rng.random() < 0.4:
        root = root + 0.3 * rng.normal(size=(size, size))
    return root.T @ root


def random_mpc(seed):
    """Tracking with input limits, and hard, soft or no state limits. The hard ones can be met."""
    rng = np.random.default_rng(seed)
    (A, B), N = random_plant(rng), rng.integers(4, 21)
    nx, nu = B.shape
    states = [rng.normal(size=nx)]
    for _ in range(N):
        states.append(A @ states[-1] + B @ rng.uniform(-0.5, 0.5, nu))
    limit = np.abs(states[1:]).max(axis=0)
    kind = rng.choice(["none", "hard", "linear", "quadratic", "both"])
    weights = random_weight(rng, nx), 0.1 * random_weight(rng, nu)
    hard = limit if kind == "hard" else INF
    case = trajectory(A, B, N, *weights, 2 * rng.normal(size=nx), states[0], hard, 1)
    if kind in ("none", "hard"):
        return case
    l1, l2 = 10 ** rng.uniform(0, 4, 2) * [kind != "quadratic", kind != "linear"]
    return softened(case, np.arange(nx, (N + 1) * nx), np.tile(0.4 * limit, N), l1, l2)


def random_estimator(seed):
    """The first state is free, the inputs are bounded disturbances, and some states are seen."""
    rng = np.random.default_rng(seed)
    (A, B), N = random_plant(rng), rng.integers(10, 21)
    nx, nu = B.shape
    states = [rng.normal(size=nx)]
    for _ in range(N):
        states.append(A @ states[-1] + B @ np.clip(rng.normal(size=nu), -1, 1))
    noise = 10 ** rng.uniform(-2, 0)
    measured = np.diag(np.arange(nx) < rng.integers((nx + 1) // 2, nx + 1)) / noise**2
    seen = states + noise * rng.normal(size=(N + 1, nx))
    return trajectory(A, B, N, measured, np.eye(nu), seen, None, INF, 1)


def integrators(order, step):
    A = la.expm(step * np.eye(order, k=1))
    return A, np.array([[step ** (order - i) / factorial(order - i)] for i in range(order)])


def precise_positioning(seed):
    """A stage that stands micrometres from a set point far from zero, weighted by its accuracy."""
    rng = np.random.default_rng(seed)
    accuracy, step = 10 ** rng.uniform(-8, -4), 10 ** rng.uniform(-4, -1.5)
    place, limit = rng.uniform(0.05, 2), 10 ** rng.uniform(0, 1.5)
    start = [place + accuracy * rng.normal() * 10 ** rng.uniform(0, 2), 0]
    weight = np.diag([accuracy**-2, rng.choice([0, 1, 1e4])])
    return trajectory(
        *integrators(2, step),
        rng.integers(5, 30),
        weight,
        [[limit**-2]],
        [place, 0],
        start,
        INF,
        limit,
    )


def accurate_estimator(seed):
    rng = np.random.default_rng(seed)
    order, accuracy = rng.integers(2, 4), 10 ** rng.uniform(-7, -4)
    (A, B), N = integrators(order, 10 ** rng.uniform(-3, -1)), rng.integers(5, 40)
    states = [np.r_[rng.uniform(0.5, 20), rng.normal(size=order - 1)]]
    for _ in range(N):
        states.append(A @ states[-1] + B @ np.clip(rng.normal(size=1), -1.5, 1.5))
    seen = states + accuracy * rng.normal(size=(N + 1, order))
    weight = np.diag(np.eye(order)[0] / accuracy**2)
    return trajectory(A, B, N, weight, [[1]], seen, None, INF, 1.5)


def driven_to_rest(seed):
    """A chain of integrators with a terminal state, and limits that clip the unlimited input."""
    rng = np.random.default_rng(seed)
    order, step = rng.integers(2, 5), 10.0 ** -rng.integers(1, 5)
    (A, B), N = integrators(order, step), rng.choice([order, 10, 20, 50])
    distance = rng.choice([1, 1e-3, 100 * (N * step) ** order])
    start = distance * np.eye(order)[0]
    unit_A, unit_B = integrators(order, 1)
    reach = np.hstack([np.linalg.matrix_power(unit_A, k) @ unit_B for k in range(N)])
    peak = np.abs(np.linalg.pinv(reach) @ start).max() / step**order
    limit = peak * (rng.choice([0.85, 1.5, 100]) if N >= 20 else 1.5)
    weight = np.diag(np.resize(rng.choice([0.0, 1.0], 2), order))
    case = trajectory(A, B, N, weight, [[rng.choice([1, 1e-4])]], 0, start, INF, limit, end=0)
    return replace(case, span=np.full(N, 2 * peak))


def braking(place, short_by, step=0.1):
    """A car at 10 m/s that brakes at 5 m/s², with a wall at the 10 m that it needs, or nearer."""
    case = trajectory(
        *integrators(2, step), round(2.5 / step), np.eye(2), [[1]], [place, 0], [place, 10], INF, 5
    )
    case.qp.x_u[2 : case.inputs[0] : 2] = place + 10 - short_by
    return case


def moved(case, rng, distance=1e6):
    """The same problem in x + offset. Returns it, and how to get the old x back."""
    qp = case.qp
    offset = distance * rng.uniform(-1, 1, qp.n)
    if rng.random() < 0.5:
        offset[case.inputs] = 0
    rows = qp.G @ offset
    c, b = qp.c - qp.P @ offset, qp.b + qp.A @ offset
    sides = qp.h_l + rows, qp.h_u + rows, qp.x_l + offset, qp.x_u + offset
    return QP.of(qp.P, c, qp.A, b, qp.G, *sides), lambda x: x - offset


def random_factors(rng, size):
    """All alike, two kinds, or each its own, within 1e±6."""
    kinds = rng.choice([1, 2, max(size, 1)])
    exponents = rng.choice([-6, 6], kinds) if kinds < 3 else rng.uniform(-6, 6, kinds)
    return 10.0 ** rng.choice(exponents, size)


def in_other_units(case, rng):
    qp, unit = case.qp, random_factors(rng, case.qp.n)
    D = sp.diags_array(unit)
    P = sp.triu(D @ qp.P @ D)
    data = P + sp.triu(P, 1).T, unit * qp.c, qp.A @ D, qp.b, qp.G @ D, qp.h_l, qp.h_u
    return QP.of(*data, qp.x_l / unit, qp.x_u / unit), lambda x: unit * x


def with_scaled_rows(case, rng):
    qp = case.qp
    of_A, of_G = random_factors(rng, qp.b.size), random_factors(rng, qp.h_l.size)
    A, G = sp.diags_array(of_A) @ qp.A, sp.diags_array(of_G) @ qp.G
    data = qp.P, qp.c, A, of_A * qp.b, G, of_G * qp.h_l, of_G * qp.h_u, qp.x_l, qp.x_u
    return QP.of(*data), lambda x: x


def with_scaled_cost(case, rng):
    factor = 10.0 ** rng.choice([-8, 8, rng.uniform(-8, 8)])
    return QP.of(**case.qp.data() | {"P": factor * case.qp.P, "c": factor * case.qp.c}), lambda x: x


def beside_a_giant(case, rng):
    """With an unrelated problem whose variables or cost are up to 1e9 times larger."""
    qp, other = case.qp, random_mpc(rng).qp
    size, weight = 10.0 ** rng.choice([0, 6, 9]), 10.0 ** rng.choice([0, 6, 9])
    factors = {"P": weight, "c": weight * size, "A": 1, "G": 1}
    both = {
        name: (sp.block_diag if name in "PAG" else np.concatenate)(
            [part, factors.get(name, size) * getattr(other, name)]
        )
        for name, part in qp.data().items()
    }
    return QP.of(**both), lambda x: x[: qp.n]


CHANGES = [moved, in_other_units, with_scaled_rows, with_scaled_cost, beside_a_giant]
