"""A chain of equal stages from a given state, as a `LinearMpc`."""

from collections.abc import Sequence
from inspect import signature
from typing import Any

import numpy as np

from arrowbench.adapter import Point, Unavailable
from arrowbench.adapters._arrow_fronts import (
    HIGHEST,
    LOWEST,
    MINUS_ONE,
    ONE,
    ZERO,
    Blocks,
    Labelled,
)
from arrowbench.family import Problem
from arrowbench.qp import QP, Array, Indices
from arrowbench.stages import Stage

_NONE: Indices = np.zeros(0, dtype=np.intp)
_REQUIRED = ("A", "B", "Q", "R", "Q_N")


class Mpc(Labelled):
    """A limit is a column (lower row of G, upper row, lower slack, upper slack), −1 where absent.

    `limits` has a table of them for each of x, du, h and h_N, with a row for each stage.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(qp := problem.qp)
        stages = problem.stages or []
        self.x, self.u, self.before = x, u, before = _trajectory(stages)
        self.y = y = np.arange(qp.b.size).reshape(len(u), -1)
        self.own = own = self.blocks[None] = {}
        own |= {
            "A": self.matrix("A", y, x[:-1]),
            "B": self.matrix("A", y, u),
            "d": self.vector("-b", y),
        }
        own |= {"Q": self.matrix("P", x[:-1], x[:-1]), "R": self.matrix("P", u, u)}
        own |= {"S": self.matrix("P", x[:-1], u), "Q_N": self.matrix("P", x[-1], x[-1])}
        own |= {"q": self.vector("c", x), "r": self.vector("c", u)}
        later = np.vstack([np.full(x.shape[1], -1), x[1:]])
        for side, absent in (("l", LOWEST), ("u", HIGHEST)):
            own[f"x_{side}"] = self.vector(f"x_{side}", later, absent)
            own[f"u_{side}"] = self.vector(f"x_{side}", u)
        fixed = np.append(x[0], before)
        self.alike += [(self.vector("x_l", fixed), self.vector("x_u", fixed))]
        self.alike += [(self.matrix("A", y, x[1:]), MINUS_ONE * np.eye(x.shape[1], dtype=int))]
        self.alike += [(self.vector("c", before), ZERO)]

        self.limits: dict[str, Indices] = {}
        limits = self._take_soft_bounds(self._take_rates(_limits(stages)))
        self._take_rows(limits)
        self._require_nothing_else(self.matrix("P", u, x[:-1]))
        self.blocks[None] = {
            name: labels
            for name, labels in own.items()
            if name in _REQUIRED or (labels.size and (labels != ZERO).any())
        }
        self.finish()

    def suits(self, module: Any) -> bool:
        """The first release had no linear costs, rate limits or soft limits."""
        return self.blocks[None].keys() <= signature(module.LinearMpc).parameters.keys()

    def create(self, module: Any, blocks: Blocks, settings: dict[str, Any]) -> Any:
        return module.LinearMpc(horizon=len(self.u), **blocks[None], **settings)

    def as_given(self, name: str, block: Array) -> Any:
        """A matrix that all stages share is given once, and soft weights as a pair."""
        if name.endswith("_soft"):
            return tuple(block)
        return block[0] if block.ndim == 3 and (block == block[0]).all() else block

    def initial(self, qp: QP) -> list[Array]:
        return [qp.x_l[part] for part in (self.x[0], self.before) if part.size]

    def point(self, qp: QP, result: Any) -> Point:
        x, z, z_box = np.zeros(qp.n), np.zeros(qp.h_l.size + 1), np.zeros(qp.n)
        x[self.x], x[self.u], x[self.before] = result.x, result.u, qp.x_l[self.before]
        z_box[self.x], z_box[self.u] = result.z_x, result.z_u
        values, given = qp.G @ x, [self.before]
        for kind, (below, above, lower, upper) in self.limits.items():
            own = getattr(result, {"x": "z_x", "du": "z_du", "h": "z", "h_N": "z_N"}[kind])
            np.add.at(z, below, np.minimum(own, 0))
            np.add.at(z, above, np.maximum(own, 0))
            soft = lower >= 0
            x[lower[soft]] = np.maximum(qp.h_l[below[soft]] - values[below[soft]], 0)
            x[upper[soft]] = np.maximum(values[above[soft]] - qp.h_u[above[soft]], 0)
            given += [lower[soft], upper[soft]]
            if kind == "x":
                z_box[self.x[soft]] = 0
        y, rest = result.y.ravel(), np.concatenate(given)
        if rest.size:
            z_box[rest] = -(qp.P @ x + qp.c + qp.G.T @ z[:-1])[rest]
        return Point(x, y, z[:-1], z_box)

    def places(self, variables: Indices, steps: Any) -> Indices:
        stacked = np.full(self.qp.n, -1)
        stacked[self.x], stacked[self.u] = steps.places("x"), steps.places("u")
        return stacked[variables]

    def _take_rates(self, limits: list[Indices]) -> list[Indices]:
        """With a previous input, each stage's first rows must be u_k − u_{k−1}."""
        if not (nu := self.before.size):
            return limits
        if any(own.shape[1] < nu or (own[2, :nu] >= 0).any() for own in limits[:-1]):
            raise Unavailable("the previous input is not there for rate limits")
        rates = self._add_limits("du", np.stack([own[:, :nu] for own in limits[:-1]], axis=1))
        unit, previous = np.eye(nu, dtype=int), np.vstack([self.before, self.u[:-1]])
        self.alike += [(self.matrix("G", rates, self.u), ONE * unit)]
        self.alike += [(self.matrix("G", rates, previous), MINUS_ONE * unit)]
        return [*(own[:, nu:] for own in limits[:-1]), limits[-1]]

    def _take_soft_bounds(self, limits: list[Indices]) -> list[Indices]:
        """Soft limits on single states that have no hard bounds, if all soft limits are such."""
        table, G = np.full((4, *self.x.shape), -1), self.qp.G.tocsr()
        for k, own in enumerate(limits):
            for limit in own[:, own[2] >= 0].T:
                row = slice(*G.indptr[limit[0] : limit[0] + 2])
                state = np.flatnonzero(np.isin(self.x[k], G.indices[row]))
                single = state.size == 1 and G.data[row].tolist() == [1, 1]
                if not k or not single or table[0, k, state[0]] >= 0:
                    return limits
                table[:, k, state[0]] = limit
        soft = table[0] >= 0
        bounded = np.isfinite(self.qp.x_l) | np.isfinite(self.qp.x_u)
        if not soft.any() or bounded[self.x[soft]].any():
            return limits
        hard = {side: self.own[side] for side in ("x_l", "x_u")}
        self._add_limits("x", table)
        for (side, labels), absent in zip(hard.items(), (LOWEST, HIGHEST), strict=True):
            self.alike.append((labels[soft], absent))
            self.own[side] = np.where(soft, self.own[side], labels)
        for rows in table[:2]:
            self.alike.append((self.matrix("G", rows[soft, None], self.x[soft, None]), ONE))
        return [own[:, own[2] < 0] for own in limits]

    def _take_rows(self, limits: list[Indices]) -> None:
        """Stage 0 may lack some of the rows that the others have, and gets them without sides."""
        first, *middle, last = limits
        like = middle[0] if middle else first
        if any(own.shape != like.shape for own in middle) or first.shape[1] > like.shape[1]:
            raise Unavailable("the stages differ in their number of rows")
        table = np.stack([np.full(like.shape, -1), *middle], axis=1)
        table[:, 0, self._among_the_next(first[0], like[0])] = first
        source = int(bool(middle))
        for name, columns in (("C", self.x[:-1]), ("D", self.u)):
            labels = self.matrix("G", table[0], columns)
            self.alike.append((self.matrix("G", table[1], columns), labels.copy()))
            labels[0, table[0, 0] < 0] = labels[source, table[0, 0] < 0]
            self.own[name] = labels
        self.own["C_N"] = self.matrix("G", last[0], self.x[-1])
        self.alike.append((self.matrix("G", last[1], self.x[-1]), self.own["C_N"]))
        for kind, own, names in (("h", table, "CD"), ("h_N", last, ["C_N"])):
            if own.size:
                if all((self.own[name] == ZERO).all() for name in names):
                    raise Unavailable("rows without entries")
                self._add_limits(kind, own)

    def _among_the_next(self, first: Indices, second: Indices) -> Indices:
        """The places of stage 0's rows among stage 1's: by their values, or else the first ones."""
        if 0 < first.size < second.size:
            rows = [
                self.qp.G[own][:, np.append(self.x[k], self.u[k])].toarray()
                for k, own in enumerate((first, second))
            ]
            equal = (rows[0][:, None] == rows[1]).all(axis=2)
            if equal.any(axis=1).all() and np.unique(equal.argmax(axis=1)).size == first.size:
                return np.asarray(equal.argmax(axis=1))
        return np.arange(first.size)

    def _add_limits(self, kind: str, table: Indices) -> Indices:
        """Their sides and soft weights, which both slacks must share. Returns their rows."""
        below, above, lower, upper = self.limits[kind] = table
        self.own[f"{kind}_l"] = self.vector("h_l", below, LOWEST)
        self.own[f"{kind}_u"] = self.vector("h_u", above, HIGHEST)
        if (soft := lower >= 0).any():
            weights = np.full((2, 2, *soft.shape), HIGHEST)
            for side, rows, slacks, sign in ((0, below, lower, ONE), (1, above, upper, MINUS_ONE)):
                column = slacks[soft, None]
                weights[side, 0][soft] = self.vector("c", slacks[soft])
                weights[side, 1][soft] = self.matrix("P", column, column).ravel()
                self.alike.append((self.matrix("G", rows[soft, None], column), sign))
                self.alike += [
                    (self.vector("x_l", column), ZERO),
                    (self.vector("x_u", column), HIGHEST),
                ]
            self.alike += [(weights[1], weights[0])]
            self.alike += [
                (self.vector("h_u", below[soft]), HIGHEST),
                (self.vector("h_l", above[soft]), LOWEST),
            ]
            if (self.qp.c[lower[soft]] < 0).any():
                raise Unavailable("a slack has a negative cost")
            self.own[f"{kind}_soft"] = weights[0]
        return np.asarray(below)

    def _require_nothing_else(self, *mirrored: Indices) -> None:
        """An entry of a matrix that no argument holds must be zero."""
        unused = np.zeros(self.count, dtype=bool)
        unused[self.starts["P"] : self.starts["c"]] = True
        for labels in (*self.own.values(), *(pair[0] for pair in self.alike), *mirrored):
            unused[labels] = False
        self.alike.append((np.flatnonzero(unused), ZERO))


def _trajectory(stages: Sequence[Stage]) -> tuple[Indices, Indices, Indices]:
    """The states and the inputs, with a row for each stage, and the input before the first."""
    if len(stages) < 2:
        raise Unavailable("there is no horizon")
    nx, nu = len(stages[1].dynamics), stages[0].input.size
    before = stages[0].state[nx:]
    equal = all(
        (s.parent, len(s.dynamics), len(s.equalities)) == (k, nx, 0)
        and s.input.size == (nu if s is not stages[-1] else 0)
        and np.isin(s.state[nx:], stages[k].input).all()
        for k, s in enumerate(stages[1:])
    )
    shared = any(s.soft and s.soft.pair.tolist() != list(range(s.soft.lower.size)) for s in stages)
    rooted = stages[0].state.size in (nx, nx + nu) and not len(stages[0].equalities)
    if not (nx and nu and equal and rooted) or shared:
        raise Unavailable("the stages are not those of one plant")
    return (
        np.array([s.state[:nx] for s in stages]),
        np.array([s.input for s in stages[:-1]]),
        before,
    )


def _limits(stages: Sequence[Stage]) -> list[Indices]:
    limits, first = [], 0
    for stage in stages:
        hard, soft = np.split(first + np.arange(stage.inequality_count), [len(stage.inequalities)])
        slacks = stage.soft.slacks if stage.soft else _NONE
        columns = [
            [hard, hard, 0 * hard - 1, 0 * hard - 1],
            [*soft.reshape(2, -1), *slacks.reshape(2, -1)],
        ]
        limits.append(np.hstack(columns).astype(np.intp))
        first += stage.inequality_count
    return limits
