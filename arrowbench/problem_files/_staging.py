"""Writes a sparse QP as a chain of `Stage`s, given the stage of each variable and row.

Equalities that give some of the next stage's variables become its dynamics. Any other term goes to
the last stage that it touches, and earlier variables are carried there in the state.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.linalg import pinvh

from arrowbench.family import Problem
from arrowbench.qp import QP, Array, Indices
from arrowbench.stages import Soft, Stage, assemble

MAX_ENTRIES = 5e7
_WORST_CONDITION = 1e6


@dataclass(frozen=True, eq=False)
class Labels:
    """The stage of each variable (−1 for a global one), row of A and row of G; the variables of the
    initial state; and the slack that softens each row of G, or −1."""

    variables: Indices
    equalities: Indices
    inequalities: Indices
    initial: Indices
    slack_of: Indices


def in_stages(qp: QP, labels: Labels) -> Problem:
    """The same problem. It has no stages if their dense blocks would be too large."""
    chain = _Chain(qp, labels)
    sizes = np.array([variables.size for variables in chain.held], dtype=float)
    return chain.problem() if sizes @ sizes <= MAX_ENTRIES else Problem(qp)


class _Chain:
    def __init__(self, qp: QP, labels: Labels) -> None:
        self.qp, self.labels = qp, labels
        self.P, self.A, self.G = (sp.csr_matrix(matrix) for matrix in (qp.P, qp.A, qp.G))
        self.is_slack = np.isin(np.arange(qp.n), labels.slack_of)
        self.home = np.maximum(labels.variables, 0)
        self.count = int(self.home.max()) + 1
        self.a_stage = self._last_stage(self.A, labels.equalities)
        self.g_stage = self._last_stage(self.G, labels.inequalities)
        self.dynamics = [self._dynamics(k, labels.equalities) for k in range(self.count)]

        # The last stage that needs each variable. Dynamics read those of the stage before.
        reads = self.a_stage.copy()
        reads[np.concatenate([rows for rows, _ in self.dynamics])] -= 1
        needed = self.home.copy()
        for matrix, stage in ((self.P, self.home), (self.A, reads), (self.G, self.g_stage)):
            np.maximum.at(needed, matrix.indices, np.repeat(stage, np.diff(matrix.indptr)))
        self.states, self.held = [], []
        for k, (_, moved) in enumerate(self.dynamics):
            carried = np.flatnonzero((self.home < k) & (k <= needed) & ~self.is_slack)
            state = np.append(moved, carried) if k else labels.initial
            inputs = np.setdiff1d(np.flatnonzero((self.home == k) & ~self.is_slack), state)
            self.states.append(state)
            self.held.append(np.append(state, inputs))

    def problem(self) -> Problem:
        qp, stages, b, sides = self.qp, [], [], []
        self.copied: list[int] = []  # the slacks that get a twin for their other side
        for k, (variables, hessian) in enumerate(zip(self.held, self._hessians(), strict=True)):
            (rows, moved), state = self.dynamics[k], self.states[k]
            equalities = np.setdiff1d(np.flatnonzero(self.a_stage == k), rows)
            hard = np.flatnonzero((self.g_stage == k) & (self.labels.slack_of < 0))
            soft, soft_sides = self._soft(k)
            stage = Stage(
                state,
                variables[state.size :],
                hessian,
                equalities=_block(self.A, equalities, variables),
                inequalities=_block(self.G, hard, variables),
                soft=soft,
            )
            if k:
                given = np.column_stack([_block(self.A, rows, self.held[k - 1]), qp.b[rows]])
                solved = np.linalg.solve(-_block(self.A, rows, moved), given).astype(float)
                stage = replace(stage, parent=k - 1, dynamics=solved[:, :-1])
                b.append(solved[:, -1])
            stages.append(stage)
            b.append(qp.b[equalities])
            sides += [np.array([qp.h_l[hard], qp.h_u[hard]]), soft_sides]

        (_, A, G), like = assemble(stages), np.append(np.arange(qp.n), self.copied).astype(np.intp)
        P = sp.block_diag([qp.P, sp.diags(qp.P.diagonal()[self.copied])])
        # A slack that costs nothing at first is never negative, with or without this bound.
        x_l = np.where(self.is_slack, np.maximum(qp.x_l, 0), qp.x_l)
        h_l, h_u = np.hstack(sides)
        staged = QP.of(P, qp.c[like], A, np.concatenate(b), G, h_l, h_u, x_l[like], qp.x_u[like])
        return Problem(staged, stages)

    def _last_stage(self, rows: sp.csr_matrix, stated: Indices) -> Indices:
        last, entries = stated.copy(), rows.tocoo()
        np.maximum.at(last, entries.row, self.home[entries.col])
        return last

    def _dynamics(self, k: int, stated: Indices) -> tuple[Indices, Indices]:
        """The rows that lead to stage k and the variables that they give, if they do give them."""
        rows = np.flatnonzero((self.a_stage == k) & (stated < k))
        moved = np.unique(self.A[rows].indices).astype(np.intp)
        moved = moved[self.home[moved] == k]
        square = 0 < rows.size == moved.size
        if square and np.linalg.cond(_block(self.A, rows, moved)) < _WORST_CONDITION:
            return rows, moved
        return rows[:0], moved[:0]

    def _hessians(self) -> list[Array]:
        """Convex parts of P: a stage borrows from the one before what its cross terms need."""
        hessians: list[Array] = []
        lent, lenders = np.zeros((0, 0)), np.zeros(0, dtype=np.intp)
        for k, variables in reversed(list(enumerate(self.held))):
            hessian, carried = _block(self.P, variables, variables), self.home[variables] < k
            among = np.ix_(carried, carried)
            hessian[among] = 0
            places = np.nonzero(lenders[:, None] == variables)[1]
            hessian[np.ix_(places, places)] -= lent
            cross = hessian[np.ix_(carried, ~carried)]
            needs = np.zeros_like(hessian[among])
            if cross.any():
                needs = cross @ pinvh(hessian[np.ix_(~carried, ~carried)]) @ cross.T
                needs = (needs + needs.T) / 2
            lent, lenders = needs - hessian[among], variables[carried]
            hessian[among] = needs
            hessians.append(hessian)
        return hessians[::-1]

    def _soft(self, k: int) -> tuple[Soft | None, Array]:
        """Stage k's soft limits, and the sides of their rows. Each side gets its own slack."""
        qp, slacks = self.qp, np.flatnonzero(self.is_slack & (self.home == k))
        if not slacks.size:
            return None, np.zeros((2, 0))
        sides, rows = np.full((2, 2, slacks.size), [[[-np.inf]], [[np.inf]]]), []
        pairs = np.empty((2, slacks.size), dtype=np.intp)
        for i, slack in enumerate(slacks):
            own = np.flatnonzero(self.labels.slack_of == slack)
            signs, limit = _block(self.G, own, slacks[i : i + 1]).ravel(), self._limit(k, own)
            below, above = own[signs == 1], own[signs == -1]
            if max(below.size, above.size) > 1 or below.size + above.size < own.size:
                raise ValueError(f"the slack x[{slack}] does not soften one limit")
            sides[0, 0, i] = qp.h_l[below].max(initial=-np.inf)
            sides[1, 1, i] = qp.h_u[above].min(initial=np.inf)
            twin = qp.n + len(self.copied)
            pairs[:, i] = (twin, slack) if above.size else (slack, twin)
            self.copied.append(int(slack))
            rows.append(limit)
        weights = np.tile(qp.P.diagonal()[slacks], 2)
        soft = Soft(np.array(rows), np.arange(slacks.size), pairs[0], pairs[1], weights)
        return soft, sides.reshape(2, -1)

    def _limit(self, k: int, rows: Indices) -> Array:
        """The one row that the sides of a soft limit share."""
        block = _block(self.G, rows, self.held[k])
        if (block != block[0]).any() or (self.g_stage[rows] != k).any():
            raise ValueError(f"row {rows[0]} of G does not fit the soft limit that it is a side of")
        return np.asarray(block[0])


def _block(matrix: sp.csr_matrix, rows: Indices, columns: Indices) -> Array:
    return np.asarray(matrix[rows][:, columns].toarray())
