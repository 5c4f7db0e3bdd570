"""The problems that the solver's tests share."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from arrowbench.planning import plugins
from arrowbench.qp import QP


def changed(qp, **data):
    return QP.of(**qp.data() | data)


def with_rows(qp, rows, lower, upper):
    G = sp.vstack([qp.G, sp.csr_array(np.atleast_2d(rows))])
    return changed(qp, G=G, h_l=np.r_[qp.h_l, lower], h_u=np.r_[qp.h_u, upper])


def small_qp():
    """Whole numbers, every kind of side, and something active of each kind of constraint."""
    return QP.of(
        P=[[4, 1, 0, 0], [1, 3, 1, 0], [0, 1, 2, 0], [0, 0, 0, 1]],
        c=[-8, 3, -9, 6],
        A=[[1, 1, 1, 1]],
        b=[2],
        G=[[1, -1, 0, 0], [0, 1, 2, 0], [3, 0, 0, 1]],
        h_l=[-1, -4, -9],
        h_u=[2, 3, 9],
        x_l=[-5, -5, -5, -1],
        x_u=[5, 5, 5, 5],
    )


def sides_around(rng, values, active):
    """Sides that the values satisfy, and multipliers for the share of them that is active."""
    size = values.size
    room = np.where(rng.random((2, size)) < 0.6, rng.uniform(0.1, 3, (2, size)), np.inf)
    multipliers = rng.choice([-1, 1], size) * rng.uniform(0.1, 3, size)
    multipliers *= rng.random(size) < active
    room[0, multipliers < 0] = room[1, multipliers > 0] = 0
    room[:, (multipliers != 0) & (rng.random(size) < 0.15)] = 0
    return values - room[0], values + room[1], multipliers


def around_optimum(rng, P, A, G, active=0.3):
    """A QP with these matrices, and the x that its vectors were chosen to make optimal."""
    x, y = rng.normal(size=P.shape[0]), rng.normal(size=A.shape[0])
    h_l, h_u, z = sides_around(rng, G @ x, active)
    x_l, x_u, z_box = sides_around(rng, x, active)
    c = -(P @ x + A.T @ y + G.T @ z + z_box)
    return QP.of(P, c, A, A @ x, G, h_l, h_u, x_l, x_u), x


def random_matrix(rng, rows, columns, density=0.4):
    return rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < density)


def random_qp(seed, n=12, p=4, m=10, rank=None, density=0.4, active=0.3):
    """With a known optimum, which is the only one unless `rank` is given."""
    rng = np.random.default_rng(seed)
    root, A, G = (random_matrix(rng, k, n, density) for k in (n if rank is None else rank, p, m))
    return around_optimum(rng, root.T @ root + np.eye(n) * (rank is None), A, G, active)


def multistage_qp(seed, sizes, n_g):
    """The paper's full class: each stage's terms hold itself, the next stage and g, all dense."""
    rng = np.random.default_rng(seed)
    starts = np.cumsum([0, *sizes])
    n = starts[-1] + n_g
    parts = [], [], []
    for i, size in enumerate(sizes):
        touched = np.r_[starts[i] : starts[min(i + 2, len(sizes))], starts[-1] : n]
        for part, count in zip(parts, (2, size // 2, rng.integers(1, 4)), strict=True):
            part.append(np.zeros((count, n)))
            part[-1][:, touched] = rng.normal(size=(count, touched.size))
    root, A, G = map(np.vstack, parts)
    return around_optimum(rng, root.T @ root + np.eye(n), A, G)


def permuted(qp, variables=slice(None), equalities=slice(None), rows=slice(None)):
    return QP.of(
        qp.P[variables][:, variables],
        qp.c[variables],
        qp.A[equalities][:, variables],
        qp.b[equalities],
        qp.G[rows][:, variables],
        qp.h_l[rows],
        qp.h_u[rows],
        qp.x_l[variables],
        qp.x_u[variables],
    )


@cache
def benchmark_qp(family, **parameters):
    member = plugins.load_family(plugins.family_files(Path())[family])(**parameters)
    return next(member.instances(np.random.default_rng(0))).qp


def started_further(qp, factor):
    """The MPC problem with its fixed initial state multiplied."""
    scale = np.where(qp.x_l == qp.x_u, factor, 1)
    return replace(qp, x_l=scale * qp.x_l, x_u=scale * qp.x_u)
