"""A problem's stages as the arrays that native/condensing.hpp reads. Nothing here is arithmetic."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arrowbench.adapter import Unavailable
from arrowbench.adapters.condensed import NO_SIDE, _all_sides, _limited, _plain_slacks
from arrowbench.family import Problem
from arrowbench.qp import Array, Indices
from arrowbench.stages import Stage, with_slacks_as_inputs

_NONE: Indices = np.zeros(0, dtype=np.intp)


def padded(size: int) -> int:
    return -(-size // 8) * 8


def aligned_zeros(*shape: int) -> Array:
    """They start on a cache line."""
    size = math.prod(shape)
    memory = np.zeros(size + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][:size].reshape(shape)


@dataclass(frozen=True, eq=False)
class _Node:
    """`cost` indexes (c, 0), `dynamics` indexes b, and `rows` picks among the stage's own rows."""

    cost: Indices
    dynamics: Indices
    rows: Indices
    blocks: list[tuple[int, int, int]]  # the transition, Hessian and rows: start, height, width


class Packing:
    """One layout for all the problems. `limits` index (x, the rows of A, the rows of G)."""

    def __init__(self, problems: Sequence[Problem], feedback: bool) -> None:
        qp = problems[0].qp
        self.slacks = _shared_slacks(problems)
        stages = self._stages(problems[0])
        if any(_shape(self._stages(problem)) != _shape(stages) for problem in problems[1:]):
            raise Unavailable("the stages change their shape")
        root = stages[0].state
        fixed = all(np.array_equal(p.qp.x_l[root], p.qp.x_u[root]) for p in problems)
        self.initial = root if fixed else _NONE
        limited = np.any([_limited(problem.qp) for problem in problems], axis=0)
        limited[self.initial] = False

        self.nodes: list[_Node] = []
        self.size, table, bounded, simple, limits = 0, [], [_NONE], [_NONE], []
        a_row, g_row = 0, qp.n + qp.b.size
        for k, stage in enumerate(stages):
            variables, nx = stage.variables, stage.state.size if k else self.initial.size
            own = np.ones(variables.size, dtype=bool)
            own[len(stage.dynamics) : nx] = k == 0
            entries = np.flatnonzero(own & limited[variables])
            if not feedback:
                simple.append(variables[nx:])
                entries = entries[entries < nx]

            dynamics = a_row + np.arange(len(stage.dynamics))
            a_row += dynamics.size
            equal = qp.n + a_row + np.arange(len(stage.equalities))
            hard, soft = np.split(
                g_row + np.arange(stage.inequality_count), [len(stage.inequalities)]
            )
            a_row, g_row = a_row + equal.size, g_row + stage.inequality_count
            sides = np.hstack([np.tile(np.append(equal, hard), (2, 1)), soft.reshape(2, -1)])
            # A soft limit on one variable is a row of W as it stands.
            single = np.full(sides.shape[1], -1)
            if stage.soft:
                single[-len(stage.soft.rows) :] = _single_variables(problems, k)
            is_soft = sides[0] != sides[1]
            rows = np.flatnonzero((single < 0) & (limited[sides[0]] | is_soft))
            limits += [np.tile(variables[entries], (2, 1)), sides[:, single >= 0], sides[:, rows]]
            bounded.append(1 + np.append(entries, single[single >= 0]))

            before = 0 if stage.parent is None else stages[stage.parent].variables.size
            width = 1 + variables.size
            blocks = [
                self._take(1 + nx, 1 + before),
                self._take(width, width),
                self._take(rows.size, width),
            ]
            self.nodes.append(_Node(np.where(own, variables, qp.n), dynamics, rows, blocks))
            parent = -1 if stage.parent is None else stage.parent
            starts = [block[0] for block in blocks]
            table.append(
                [parent, 1 + nx, variables.size - nx, *starts, bounded[-1].size, rows.size]
            )
        self.table, self.bounded = np.array(table, dtype=np.int64), np.concatenate(bounded)
        self.limits: Indices = np.hstack([np.tile(np.concatenate(simple), (2, 1)), *limits])
        self.soft = self.limits[0] != self.limits[1]
        self.variables = np.concatenate([stage.variables for stage in stages])
        if self.slacks.size:  # in the order of the limits, which is not that of their rows
            order = self.limits[0, self.soft].argsort().argsort()
            self.slacks = self.slacks.reshape(2, -1)[:, order].ravel()

    def pack(self, problem: Problem) -> tuple[Array, Array]:
        """The stages' data, and the lower and upper sides."""
        qp, stages, data = problem.qp, self._stages(problem), aligned_zeros(self.size)
        c = np.append(qp.c, 0.0)
        for stage, node in zip(stages, self.nodes, strict=True):
            transition, hessian, rows = (
                data[start : start + height * padded(width)].reshape(height, padded(width))[
                    :, :width
                ]
                for start, height, width in node.blocks
            )
            transition[0, 0] = 1
            if stage.parent is None:
                transition[1:, 0] = qp.x_l[self.initial]
            else:
                transition[1 : 1 + node.dynamics.size, 0] = -qp.b[node.dynamics]
                transition[1:, 1:] = stage.transition(stages[stage.parent]).reshape(
                    transition[1:, 1:].shape
                )
            hessian[1:, 1:] = stage.hessian
            hessian[0, 1:] = hessian[1:, 0] = c[node.cost]
            if node.rows.size:
                blocks = [
                    stage.equalities,
                    stage.inequalities,
                    *([stage.soft.rows] if stage.soft else []),
                ]
                rows[:, 1:] = np.vstack([block for block in blocks if block.size])[node.rows]
        sides = np.take_along_axis(_all_sides(qp), self.limits, axis=1).clip(-NO_SIDE, NO_SIDE)
        return data, np.ascontiguousarray(sides)

    def _take(self, height: int, width: int) -> tuple[int, int, int]:
        start, self.size = self.size, self.size + height * padded(width)
        return start, height, width

    def _stages(self, problem: Problem) -> Sequence[Stage]:
        if not problem.stages:
            P, A, G = (matrix.toarray() for matrix in (problem.qp.P, problem.qp.A, problem.qp.G))
            return [Stage(_NONE, np.arange(len(P)), P, equalities=A, inequalities=G)]
        plain = self.slacks.size or not any(stage.soft for stage in problem.stages)
        return problem.stages if plain else with_slacks_as_inputs(problem.stages)


def _shared_slacks(problems: Sequence[Problem]) -> Indices:
    """The slacks, if DAQP can keep them to itself with the same weights throughout."""
    first = problems[0].qp
    slacks = _plain_slacks(first, problems[0].stages or [])[0]

    def weights(problem: Problem) -> Array:
        qp = problem.qp
        return np.array([part[slacks] for part in (qp.P.diagonal(), qp.c, qp.x_l, qp.x_u)])

    same = all(np.array_equal(weights(problem), weights(problems[0])) for problem in problems[1:])
    return slacks if same else _NONE


def _single_variables(problems: Sequence[Problem], k: int) -> Indices:
    """For each soft limit of stage k, the one entry of (x, u) that it always limits, or −1."""
    softs = [problem.stages[k].soft for problem in problems if problem.stages]
    rows = np.array([soft.rows for soft in softs if soft])
    entry = rows[0].argmax(axis=1)
    return np.where((rows == np.eye(rows.shape[2])[entry]).all(axis=(0, 2)), entry, -1)


def _shape(stages: Sequence[Stage]) -> list[tuple[object, ...]]:
    return [
        (s.parent, s.state.tobytes(), s.input.tobytes(), len(s.equalities), s.inequality_count)
        for s in stages
    ]
