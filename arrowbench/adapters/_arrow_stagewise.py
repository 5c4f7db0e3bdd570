"""Any chain or tree of stages, as a `StagewiseSolver`.

A variable belongs to the first stage that holds it. One that reaches beyond the next stage, as a
tree's root does, is global.
"""

from typing import Any

import numpy as np

from arrowbench.adapter import Point, Unavailable
from arrowbench.adapters._arrow_fronts import ZERO, Blocks, Labelled
from arrowbench.family import Problem
from arrowbench.qp import QP, Indices


class Stagewise(Labelled):
    def __init__(self, problem: Problem) -> None:
        super().__init__(qp := problem.qp)
        groups, g = _partition(problem)
        stage = np.full(qp.n, -1)
        for k, own in enumerate(groups):
            stage[own] = k
        a_rows, g_rows = (_rows_by_stage(matrix, stage, len(groups)) for matrix in (qp.A, qp.G))
        for k, own in enumerate(groups):
            following = groups[k + 1] if k + 1 < len(groups) else own[:0]
            matrices = {"S": self.matrix("P", following, own), "T": self.matrix("P", g, own)}
            for part, names, rows in (("A", "ABE", a_rows[k]), ("G", "CDF", g_rows[k])):
                for name, columns in zip(names, (own, following, g), strict=True):
                    matrices[name] = self.matrix(part, rows, columns)
            blocks = {name: block for name, block in matrices.items() if (block != ZERO).any()}
            if a_rows[k].size:
                blocks["b"] = self.vector("b", a_rows[k])
            if g_rows[k].size:
                blocks |= {"h_l": self.vector("h_l", g_rows[k]), "h": self.vector("h_u", g_rows[k])}
            self.blocks[k] = self._own_terms(own) | blocks
        if g.size:
            self.blocks["g"] = self._own_terms(g)
        self.finish()
        orders = ([*groups, g], a_rows, g_rows)
        self.x, self.y, self.z = (np.concatenate(order).argsort() for order in orders)

    def create(self, module: Any, blocks: Blocks, settings: dict[str, Any]) -> Any:
        stages = [module.Stage(**own) for key, own in blocks.items() if key != "g"]
        g = module.Globals(**blocks["g"]) if "g" in blocks else None
        return module.StagewiseSolver(stages, g, **settings)

    def point(self, qp: QP, result: Any) -> Point:
        whole = result.stacked
        return Point(whole.x[self.x], whole.y[self.y], whole.z[self.z], whole.z_box[self.x])

    def places(self, variables: Indices, steps: Any) -> Indices:
        return self.x[variables]

    def _own_terms(self, variables: Indices) -> dict[str, Indices]:
        vectors = {name: self.vector(name, variables) for name in ("c", "x_l", "x_u")}
        return {"Q": self.matrix("P", variables, variables)} | vectors


def _partition(problem: Problem) -> tuple[list[Indices], Indices]:
    """Each stage's variables, with the state first, and the global ones."""
    qp, groups, home = problem.qp, [], np.full(problem.qp.n, -1)
    for k, stage in enumerate(problem.stages or ()):
        held = np.append(stage.variables, stage.soft.slacks) if stage.soft else stage.variables
        groups.append(held[home[held] < 0])
        home[groups[-1]] = k
    reach = home.copy()
    for matrix in (qp.P, qp.A, qp.G):
        entries = matrix.tocoo()
        last = np.zeros(matrix.shape[0], dtype=np.intp)
        np.maximum.at(last, entries.row, home[entries.col])
        np.maximum.at(
            reach, entries.col, home[entries.row] if matrix is qp.P else last[entries.row]
        )
    is_global = (reach > home + 1) | (home < 0)
    if is_global.sum() > 2 * max(own.size for own in groups) or is_global.all():
        raise Unavailable("the stages do not form a chain with few global variables")
    groups = [own[~is_global[own]] for own in groups]
    return [own for own in groups if own.size], np.flatnonzero(is_global)


def _rows_by_stage(matrix: Any, stage: Indices, count: int) -> list[Indices]:
    """A row belongs to the first stage that it touches, or to stage 0 if it touches none."""
    entries, first = matrix.tocoo(), np.full(matrix.shape[0], count)
    own = stage[entries.col] >= 0
    np.minimum.at(first, entries.row[own], stage[entries.col[own]])
    return [np.flatnonzero(first % count == k) for k in range(count)]
