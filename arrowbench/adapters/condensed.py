"""A QP in its inputs alone: minimise ½vᵀHv + fᵀv subject to lower ≤ (v, Dv) ≤ upper.

The square system E x = (b of the dynamics, the given variables, v) ties x to v, so x = Zv + x_p.
With a feedback, v = u − Kx, which keeps Z from growing on an unstable plant.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from arrowbench.adapter import Clock, Point, Unavailable
from arrowbench.family import Problem
from arrowbench.qp import QP, Array, Indices
from arrowbench.stages import Stage, with_slacks_as_inputs

MAX_ENTRIES = 5e7
NO_SIDE = 1e30
_NONE: Indices = np.zeros(0, dtype=np.intp)


class Condensed:
    """Limits index the QP's (x, rows of A, rows of G). A soft limit has its sides in two rows.

    The first `simple` limits are bounds on v. Only arithmetic runs in the clocks: picking and
    stacking rows is conversion.
    """

    def __init__(self, problem: Problem, feedback: bool, clock: Clock) -> None:
        qp, stages = problem.qp, problem.stages or []
        self.dynamics, self.moved = _dynamics(stages)
        root = stages[0].state if stages else _NONE
        self.initial = root if np.array_equal(qp.x_l[root], qp.x_u[root]) else _NONE
        self.slacks, self.soft_rows = _plain_slacks(qp, stages)
        self.given = np.append(self.initial, self.slacks)
        self.free = np.setdiff1d(np.arange(qp.n), np.append(self.moved, self.given))
        if not 0 < self.free.size * (qp.n + qp.h_l.size) <= MAX_ENTRIES:
            raise Unavailable(f"the dense QP would have {self.free.size:,} variables")
        self.simple = 0 if feedback else self.free.size
        self.limited = _limited(qp)

        hard = self.limited.copy()
        soft = qp.n + qp.b.size + self.soft_rows
        hard[
            np.concatenate([self.given, self.free[: self.simple], qp.n + self.dynamics, *soft])
        ] = False
        self.limits = np.hstack(
            [np.tile(np.append(self.free[: self.simple], np.flatnonzero(hard)), (2, 1)), soft]
        )
        self.soft = np.arange(self.limits.shape[1]) >= self.limits.shape[1] - soft.shape[1]
        if not stages:
            stages = [Stage(_NONE, self.free, qp.P.toarray())]
        elif not self.slacks.size:
            stages = with_slacks_as_inputs(stages)
        self._condense(qp, stages, _gains(stages, clock) if feedback else None, clock)

    def fits(self, qp: QP) -> bool:
        """Whether the same variables are fixed, and no more limits are needed."""
        fixed = np.array_equal(qp.x_l[self.initial], qp.x_u[self.initial])
        same_slacks = all(
            np.array_equal(getattr(qp, name)[self.slacks], getattr(self.base, name)[self.slacks])
            for name in ("c", "x_l", "x_u")
        )
        return fixed and same_slacks and not (_limited(qp) & ~self.limited).any()

    def _condense(
        self, qp: QP, stages: Sequence[Stage], gains: list[Array] | None, clock: Clock
    ) -> None:
        """W has (Z, x_p) for the variables of one stage after another."""
        self.base, self.stages, self.gains = qp, stages, gains
        known, sides, nv = self._known(qp), self._sides(qp), self.free.size
        variables = np.concatenate([stage.variables for stage in stages])
        ends = np.cumsum([stage.variables.size for stage in stages])
        own = np.full(qp.n, variables.size)  # slacks take a last row of zeros
        own[variables[::-1]] = np.arange(variables.size)[::-1]
        W = np.zeros((variables.size + 1, nv + 1))
        W[own[self.free], np.arange(nv)] = 1
        W[own[self.moved], nv], W[own[self.initial], nv] = (
            -qp.b[self.dynamics],
            qp.x_l[self.initial],
        )
        weighted = np.zeros_like(W)
        blocks, products = np.split(W, ends), []
        for k, (stage, block) in enumerate(zip(stages, blocks, strict=False)):
            state, inputs = np.split(block, [stage.state.size])
            if stage.parent is not None:
                products.append(
                    (state, stage.transition(stages[stage.parent]), blocks[stage.parent])
                )
            if gains:
                products.append((inputs, gains[k], state))
        products += zip(np.split(weighted, ends), (s.hessian for s in stages), blocks, strict=False)
        self.rows = sp.vstack([sp.identity(qp.n), qp.A, qp.G], format="csr")[self.limits[0]]
        with clock:
            for target, left, right in products:
                target += left @ right
            cost, Z = W.T @ weighted, W[own]
            self.base_f, limits = cost[nv, :nv] + qp.c @ Z[:, :nv], self.rows @ Z
            sides -= limits[:, nv]
        self.H, self.Z, self.offset = cost[:nv, :nv].copy(), Z[:, :nv], limits[:, nv]
        D = limits[self.simple :, :nv]
        # A limit that no input reaches is left to the check of the answer.
        kept = np.append(np.ones(self.simple, dtype=bool), D.any(axis=1)) | self.soft
        self.D, self.soft, self.rows = D[kept[self.simple :]], self.soft[kept], self.rows[kept]
        self.limits, self.offset = self.limits[:, kept], self.offset[kept]
        self.transposed = qp.A.T, qp.G.T
        self.f, self.sides = self.base_f.copy(), np.ascontiguousarray(sides[:, kept])
        self.base_known, self.varying = known, np.zeros(2 * qp.n, dtype=bool)
        self.maps: tuple[Array, Array] | None = None

    def update(self, qp: QP, clock: Clock) -> None:
        """New f and sides, from one product each with the entries that have ever changed."""
        change = self._change(qp)
        assert self.maps is not None
        for_f, for_sides = self.maps
        parameters = np.append(1.0, change[self.varying])
        known, f, sides, dot = parameters[: for_sides.shape[1]], self.f, self.sides.ravel(), np.dot
        clock.prepare(partial(np.copyto, for_sides[:, 0], (self._sides(qp) - self.offset).ravel()))
        clock.run(lambda: (dot(for_f, parameters, f), dot(for_sides, known, sides)))

    def point(self, qp: QP, v: Array, multipliers: Array) -> Point:
        known = self._known(qp)
        known[-v.size :] = v
        x = self.factor.solve(known)
        stacked = np.zeros(qp.n + qp.b.size + qp.h_l.size)
        stacked[self.limits[0]] = np.minimum(multipliers, 0)
        stacked[self.limits[1]] += np.maximum(multipliers, 0)
        z_box, y, z = np.split(stacked, [qp.n, qp.n + qp.b.size])
        if self.slacks.size:
            (below, above), values = self.soft_rows, qp.G @ x
            excess = np.append(qp.h_l[below] - values[below], values[above] - qp.h_u[above])
            x[self.slacks] = np.maximum(excess, 0)
        gradient = qp.P @ x + qp.c + z_box + self.transposed[0] @ y + self.transposed[1] @ z
        adjoint = -self.factor.solve(gradient, "T")
        y[self.dynamics], z_box[self.given] = np.split(adjoint[: -v.size], [self.dynamics.size])
        return Point(x, y, z, z_box)

    def multipliers(self, point: Point) -> Array:
        """Those of the limits, from a point that has all of its own."""
        return _multipliers(point, self.limits)

    @cached_property
    def factor(self) -> Any:
        """Of E, for what needs no clock."""
        qp = self.base
        identity = sp.identity(qp.n, format="csr")
        inputs = identity
        if self.gains:
            rows = np.concatenate([np.repeat(s.input, s.state.size) for s in self.stages])
            columns = np.concatenate([np.tile(s.state, s.input.size) for s in self.stages])
            values = np.concatenate([gain.ravel() for gain in self.gains])
            inputs = identity - sp.csr_matrix((values, (rows, columns)), shape=identity.shape)
        parts = qp.A.tocsr()[self.dynamics], identity[self.given], inputs[self.free]
        return splu(sp.vstack(parts, format="csc"))

    def _change(self, qp: QP) -> Array:
        """That of the known values and of c, from the base's. The maps grow to cover it."""
        change = np.append(self._known(qp) - self.base_known, qp.c - self.base.c)
        if self.maps is None or change[~self.varying].any():
            self.varying |= change != 0
            self.maps = self._maps()
        return change

    def _maps(self) -> tuple[Array, Array]:
        """A user knows which data will change, and forms these once, before the loop."""
        qp = self.base
        known, costs = (np.flatnonzero(part) for part in np.split(self.varying, 2))
        units = np.zeros((qp.n, known.size))
        units[known, np.arange(known.size)] = 1
        moves = self._moves = self.factor.solve(units)
        for_f = np.column_stack([self.base_f, self.Z.T @ (qp.P @ moves), self.Z[costs].T])
        for_sides = np.column_stack([self.offset, -(self.rows @ moves)])
        return np.ascontiguousarray(for_f), np.asfortranarray(np.tile(for_sides, (2, 1)))

    def _known(self, qp: QP) -> Array:
        return np.concatenate([qp.b[self.dynamics], qp.x_l[self.given], np.zeros(self.free.size)])

    def _sides(self, qp: QP) -> Array:
        return np.take_along_axis(_all_sides(qp), self.limits, axis=1).clip(-NO_SIDE, NO_SIDE)


def _multipliers(point: Point, limits: Indices) -> Array:
    stacked = np.concatenate([point.z_box, point.y, point.z])
    return np.asarray(np.minimum(stacked[limits[0]], 0) + np.maximum(stacked[limits[1]], 0))


def _soft_weights(qp: QP, slacks: Indices, soft: np.ndarray) -> Array:
    """For each limit, 1 over the weights of its lower and upper slack, and their prices."""
    weights, slacks = np.zeros((4, soft.size)), slacks.reshape(2, -1)
    if slacks.size:
        weights[:, soft] = [*1 / qp.P.diagonal()[slacks], *qp.c[slacks]]
    return weights


def _all_sides(qp: QP) -> Array:
    return np.array(
        [np.concatenate([qp.x_l, qp.b, qp.h_l]), np.concatenate([qp.x_u, qp.b, qp.h_u])]
    )


def _limited(qp: QP) -> np.ndarray:
    return np.asarray(np.isfinite(_all_sides(qp)).any(axis=0))


def _dynamics(stages: Sequence[Stage]) -> tuple[Indices, Indices]:
    """The rows of A that are dynamics, and the states that they give."""
    starts = np.cumsum([0, *(len(s.dynamics) + len(s.equalities) for s in stages)])
    rows = [start + np.arange(len(s.dynamics)) for start, s in zip(starts, stages, strict=False)]
    states = [stage.state[: len(stage.dynamics)] for stage in stages]
    return np.concatenate([_NONE, *rows]), np.concatenate([_NONE, *states])


def _plain_slacks(qp: QP, stages: Sequence[Stage]) -> tuple[Indices, Indices]:
    """The slacks, lower then upper, and their rows of G as (2, n), if DAQP can keep them to itself.

    It can if each is from 0 upwards, has a positive weight and softens one limit.
    """
    none = _NONE.reshape(2, 0)
    slacks, rows = [none], [none]
    for end, stage in zip(np.cumsum([s.inequality_count for s in stages]), stages, strict=True):
        if soft := stage.soft:
            own = soft.slacks
            plain = (
                (soft.weights > 0) & (qp.c[own] >= 0) & (qp.x_l[own] == 0) & np.isinf(qp.x_u[own])
            )
            if not plain.all() or not np.array_equal(soft.pair, np.arange(soft.lower.size)):
                return _NONE, none
            slacks.append(own.reshape(2, -1))
            rows.append(np.arange(end - own.size, end).reshape(2, -1))
    return np.hstack(slacks).ravel(), np.hstack(rows)


def _gains(stages: Sequence[Stage], clock: Clock) -> list[Array]:
    """The Riccati gains, which also make H block diagonal."""
    # A little of the identity gives a gain even where the cost has none.
    little = 1e-8 * max(abs(stage.hessian).max(initial=0) for stage in stages) or 1.0
    costs = [stage.hessian + little * np.eye(len(stage.hessian)) for stage in stages]
    transitions = [_NONE if s.parent is None else s.transition(stages[s.parent]) for s in stages]
    gains = []
    with clock:
        for stage, cost, transition in zip(
            *map(reversed, (stages, costs, transitions)), strict=True
        ):
            nx = stage.state.size
            gains.append(gain := -np.linalg.solve(cost[nx:, nx:], cost[nx:, :nx]))
            if stage.parent is not None:
                costs[stage.parent] += (
                    transition.T @ (cost[:nx, :nx] + cost[:nx, nx:] @ gain) @ transition
                )
    return gains[::-1]
