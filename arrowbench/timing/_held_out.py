"""Problems to tune on where a family has none to spare: some kept back, or some made nearby."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from arrowbench.family import Problem
from arrowbench.qp import QP, Array

SPREAD = 0.05  # of a neighbour's entries about the problem's own
ENOUGH = 9  # QPs: with fewer, a tolerance that passes on all may well miss one new QP in ten
# Tuning on fewer, or on neighbours, aims at an error so many times smaller. A miss there is not one
# instance in ten but the whole case, which the solver would then be left out of.
MARGIN = 3


def kept_back(timed: int, spare: int, wanted: int) -> list[int]:
    """Which of the problems meant for timing go to the tuning, so that it has up to a third of all.

    They are spread evenly, since a log's start is often harder than its end.
    """
    count = min(wanted, (timed + spare) // 3) - spare
    return [(2 * k + 1) * timed // (2 * count) for k in range(count)]


def steps_kept_back(steps: int, wanted: int) -> int:
    """How many steps at a sequence's start go to the tuning. Each part needs one warm step."""
    return 0 if steps < 4 else max(2, min(wanted, max(steps // 3, min(steps // 2, ENOUGH))))


def neighbours(problem: Problem, rng: np.random.Generator) -> Iterator[Problem]:
    """The problem with its cost, b and fixed variables moved, and then with only its cost moved,
    which keeps it feasible. The prices of slacks are a design, and stay."""
    qp, fixed = problem.qp, problem.qp.x_l == problem.qp.x_u

    def moved(vector: Array) -> Array:
        return vector * (1 + SPREAD * rng.standard_normal(vector.size))

    c, values = moved(qp.c), moved(qp.x_l)
    for soft in (stage.soft for stage in problem.stages or () if stage.soft):
        c[soft.slacks] = qp.c[soft.slacks]
    x_l, x_u = np.where(fixed, values, qp.x_l), np.where(fixed, values, qp.x_u)
    yield replace(problem, qp=replace(qp, c=c, b=moved(qp.b), x_l=x_l, x_u=x_u))
    yield replace(problem, qp=replace(qp, c=c))


class SeenQps:
    """A set that does not tell apart QPs whose matrices differ by little more than rounding."""

    def __init__(self) -> None:
        self._sums: dict[bytes, list[Array]] = {}

    def add(self, qp: QP) -> None:
        vectors, sums = _signature(qp)
        if qp not in self:
            self._sums.setdefault(vectors, []).append(sums)

    def __contains__(self, qp: QP) -> bool:
        vectors, sums = _signature(qp)
        known = np.reshape(self._sums.get(vectors, []), (-1, sums.size))
        return bool(np.isclose(known, sums, rtol=1e-7, atol=0).all(axis=1).any())


def _signature(qp: QP) -> tuple[bytes, Array]:
    vectors = np.concatenate([qp.c, qp.b, qp.h_l, qp.h_u, qp.x_l, qp.x_u])
    sums = [abs(matrix.data) @ np.linspace(1, 2, matrix.nnz) for matrix in (qp.P, qp.A, qp.G)]
    return hashlib.sha256(vectors.data).digest(), np.array(sums)
