"""The stage-wise form of a QP: a chain or tree of stages joined by dynamics."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

from arrowbench.qp import Array, Indices


def _no_rows() -> Array:
    return np.zeros((0, 0))


@dataclass(frozen=True, eq=False)
class Stage:
    """One node. Its matrices act on v = (state, input), which are indices into the QP's x.

    The first entries of the state are `dynamics @ v_parent − b`. Any others repeat variables of
    the parent: that is how a previous input or a global variable is carried along.
    """

    state: Indices
    input: Indices
    hessian: Array
    parent: int | None = None
    dynamics: Array = field(default_factory=_no_rows)
    equalities: Array = field(default_factory=_no_rows)
    inequalities: Array = field(default_factory=_no_rows)

    @property
    def variables(self) -> Indices:
        return np.concatenate([self.state, self.input])


def assemble(stages: Sequence[Stage]) -> tuple[sp.csc_matrix, sp.csc_matrix, sp.csc_matrix]:
    """P, A and G. Rows follow the stages' order; in A, a stage's dynamics lead its equalities."""
    n = 1 + max(stage.variables.max() for stage in stages)
    P, A, G = _Blocks(), _Blocks(), _Blocks()
    a_row = g_row = 0
    for stage in stages:
        P.add(stage.variables, stage.variables, stage.hessian)
        moved = len(stage.dynamics)
        if stage.parent is not None:
            rows = a_row + np.arange(moved)
            A.add(rows, stages[stage.parent].variables, stage.dynamics)
            A.add(rows, stage.state[:moved], -np.eye(moved))
        A.add(a_row + moved + np.arange(len(stage.equalities)), stage.variables, stage.equalities)
        G.add(g_row + np.arange(len(stage.inequalities)), stage.variables, stage.inequalities)
        a_row += moved + len(stage.equalities)
        g_row += len(stage.inequalities)
    return P.matrix(n, n), A.matrix(a_row, n), G.matrix(g_row, n)


class _Blocks:
    """A sparse matrix as a sum of dense blocks."""

    def __init__(self) -> None:
        self._entries: list[tuple[Array, Indices, Indices]] = []

    def add(self, rows: Indices, columns: Indices, block: Array) -> None:
        i, j = np.nonzero(block)
        self._entries.append((block[i, j], rows[i], columns[j]))

    def matrix(self, height: int, width: int) -> sp.csc_matrix:
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        return sp.csc_matrix((values, (rows, columns)), shape=(height, width))
