"""A QP's exact solution, found without arrow, against which every answer's error is measured.

A peer's tight solve says which sides are active. The KKT system of those sides is then solved to
rounding, and the sides are corrected until every sign holds, which proves the point optimal.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from arrowbench.adapter import Adapter, Answer, Clock, Point
from arrowbench.adapters.clarabel import Clarabel
from arrowbench.adapters.piqp import Piqp
from arrowbench.family import Problem
from arrowbench.qp import QP, Array, Indices
from arrowbench.timing.kkt import Kkt

UNIQUE, NOT_UNIQUE, UNKNOWN = "unique", "not_unique", "unknown"
ROUNDS = 25
# A side or a multiplier may be wrong by this share of its row's own terms.
SIGN_SLACK = 1e-12


@dataclass(frozen=True, eq=False)
class Exact:
    """`status` is unique, not_unique, primal_infeasible, dual_infeasible or unknown.

    x is a solution for the first two, where not_unique means that others are not ruled out.
    """

    status: str
    x: Array | None = None

    @property
    def unique(self) -> bool:
        return self.status == UNIQUE

    @property
    def infeasible(self) -> bool:
        return self.status.endswith("infeasible")

    def error(self, x: Array, entries: Indices | slice = slice(None)) -> float | None:
        """The largest |x − x*| / (1 + |x*|) of those entries, if there is only one x*."""
        if self.x is None or not self.unique:
            return None
        error = float((abs(x - self.x) / (1 + abs(self.x)))[entries].max())
        return np.inf if np.isnan(error) else error


@np.errstate(all="ignore")
def solve_exactly(problem: Problem) -> Exact:
    verdict = None
    for answer in _tight_solves(problem):
        if answer.status.endswith("infeasible"):
            verdict = verdict or _why_no_solution(problem.qp)
        if verdict not in (None, UNKNOWN):
            break
        start = answer.point
        if start and np.isfinite(start.x).all() and (exact := _ActiveSet(problem.qp).solve(start)):
            return exact
    return Exact(verdict or _why_no_solution(problem.qp))


def _tight_solves(problem: Problem) -> Iterator[Answer]:
    # PIQP's multistage backend is much the faster, if the variables come stage by stage.
    states = [stage.state[: len(stage.dynamics)] for stage in problem.stages or ()]
    ordered = states and all(np.ptp(state) < state.size for state in states if state.size)
    backend = "sparse_multistage" if ordered else "sparse_ldlt"
    peers: list[Adapter] = [Piqp({"kkt_solver": backend}, 1e-11), Clarabel({}, 1e-12)]
    for peer in peers:
        peer.setup(problem, Clock())
        yield peer.solve(Clock(), None)


class _ActiveSet:
    """The limits are stacked as (x, rows of A, rows of G). A side is −1, +1, or 0 if inactive."""

    def __init__(self, qp: QP) -> None:
        self.qp = qp
        self.rows = sp.vstack([sp.identity(qp.n), qp.A, qp.G], format="csr")
        self.sizes = abs(self.rows)
        self.lower = np.concatenate([qp.x_l, qp.b, qp.h_l])
        self.upper = np.concatenate([qp.x_u, qp.b, qp.h_u])
        self.equal = self.lower == self.upper

    def solve(self, start: Point) -> Exact | None:
        first = np.concatenate([start.z_box, start.y, start.z])
        values = self.rows @ start.x
        room = {-1: values - self.lower, +1: self.upper - values}
        distance = np.where(first > 0, room[+1], room[-1])
        sides = np.where(self.equal, 1, np.sign(first) * (distance < abs(first)))
        seen: set[bytes] = set()
        while len(seen) < ROUNDS and sides.tobytes() not in seen:
            seen.add(sides.tobytes())
            kkt, targets = self._system(sides != 0), np.where(sides > 0, self.upper, self.lower)
            x, multipliers, solved = kkt.solve(targets, start.x, first)
            if not np.isfinite(x).all():
                return None
            values = self.rows @ x
            beyond = (values - np.clip(values, self.lower, self.upper)) * (sides == 0)
            violated = abs(beyond) > SIGN_SLACK * (self.sizes @ (abs(x) + 1e-4 * abs(x).max()))
            pull = np.where(self.equal, 0, sides * kkt.shares(x, multipliers))
            wrong = violated | (pull < -SIGN_SLACK)
            if not wrong.any():
                return Exact(self._uniqueness(kkt, pull), x) if solved else None
            # On the way from the start to this point, correct the signs that fail first.
            had = np.where(violated, np.where(beyond > 0, room[+1], room[-1]), sides * first).clip(
                0
            )
            when = had / (had + np.where(violated, abs(beyond), abs(multipliers)))
            sides = np.where(wrong & (when <= 3 * when[wrong].min()), np.sign(beyond), sides)
        return None

    def _uniqueness(self, kkt: Kkt, pull: Array) -> str:
        """A side without a multiplier may be left at no cost, so it pins nothing."""
        binding = self.equal | (pull > 1e3 * SIGN_SLACK)
        pinning = kkt if np.array_equal(binding, kkt.active) else self._system(binding)
        return UNIQUE if pinning.pins_x() else NOT_UNIQUE

    def _system(self, active: np.ndarray) -> Kkt:
        return Kkt(self.qp.P, self.qp.c, self.rows, active)


def _why_no_solution(qp: QP) -> str:
    """Two LPs, solved by HiGHS: for a feasible point, and for a direction of endless descent."""
    from scipy.optimize import linprog  # slow to import, and rarely needed

    rows = sp.vstack([qp.G, -qp.G], format="csr")
    sides = np.append(qp.h_u, -qp.h_l)
    rows, sides = rows[np.isfinite(sides)], sides[np.isfinite(sides)]
    bounds = np.column_stack([qp.x_l, qp.x_u])
    feasible = linprog(np.zeros(qp.n), rows, sides, qp.A, qp.b, bounds)
    if feasible.status == 2:
        return "primal_infeasible"
    flat, box = sp.vstack([qp.A, qp.P]), np.where(np.isfinite(bounds), 0, np.sign(bounds))
    descent = linprog(qp.c, rows, 0 * sides, flat, np.zeros(flat.shape[0]), box)
    endless = feasible.success and descent.success and descent.fun < -1e-6 * abs(qp.c).max()
    return "dual_infeasible" if endless else UNKNOWN
