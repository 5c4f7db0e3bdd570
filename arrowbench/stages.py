"""The stage-wise form of a QP: a chain or tree of stages joined by dynamics."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import block_diag

from arrowbench.qp import Array, Indices


def _no_rows() -> Array:
    return np.zeros((0, 0))


@dataclass(frozen=True, eq=False)
class Soft:
    """Soft limits on `rows @ v`. Row i has the slacks `lower[pair[i]]` and `upper[pair[i]]`.

    The slacks are indices into the QP's x, with `weights` on P's diagonal: the lower ones' and
    then the upper ones'. G gets the rows plus their lower slacks, which have only a lower side,
    and then the rows minus their upper slacks, which have only an upper side.
    """

    rows: Array
    pair: Indices
    lower: Indices
    upper: Indices
    weights: Array

    @property
    def slacks(self) -> Indices:
        return np.concatenate([self.lower, self.upper])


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
    soft: Soft | None = None

    @property
    def variables(self) -> Indices:
        return np.concatenate([self.state, self.input])

    @property
    def inequality_count(self) -> int:
        """The stage's rows of G: its inequalities, and then two for each soft limit."""
        return len(self.inequalities) + (0 if self.soft is None else 2 * len(self.soft.rows))

    def transition(self, parent: "Stage") -> Array:
        """The whole state from the parent's variables: the dynamics, and then the repeats."""
        if len(self.dynamics) == self.state.size:
            return self.dynamics
        return np.vstack(
            [self.dynamics, self.state[len(self.dynamics) :, None] == parent.variables]
        )


def with_slacks_as_inputs(stages: Sequence[Stage]) -> list[Stage]:
    """The same QP, for a solver that cannot treat these slacks as its own."""
    if not any(stage.soft for stage in stages):
        return list(stages)

    def widened(block: Array, stage: Stage) -> Array:
        extra = stage.soft.slacks.size if stage.soft else 0
        return np.pad(block.reshape(-1, stage.variables.size), ((0, 0), (0, extra)))

    plain = []
    for stage in stages:
        changes: dict[str, Any] = {"soft": None}
        if stage.parent is not None:
            changes["dynamics"] = widened(stage.dynamics, stages[stage.parent])
        if soft := stage.soft:
            picks = np.eye(soft.lower.size)[soft.pair]
            rows = np.block([[soft.rows, picks, 0 * picks], [soft.rows, 0 * picks, -picks]])
            changes |= {
                "input": np.append(stage.input, soft.slacks),
                "hessian": block_diag(stage.hessian, np.diag(soft.weights)),
                "equalities": widened(stage.equalities, stage),
                "inequalities": np.vstack([widened(stage.inequalities, stage), rows]),
            }
        plain.append(replace(stage, **changes))
    return plain


Matrices = tuple[sp.csc_matrix, sp.csc_matrix, sp.csc_matrix]
_Block = tuple[Indices, Indices, Array]


def assemble(stages: Sequence[Stage]) -> Matrices:
    """P, A and G. Rows follow the stages' order; in A, a stage's dynamics lead its equalities."""
    return Pattern(stages).fill(stages)


class Pattern:
    """The nonzeros of some stages. Others of their shape fill it, with their zeros stored."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        n = 1 + max(columns.max(initial=0) for _, columns, _ in _cost_blocks(stages))
        equalities = sum(len(stage.dynamics) + len(stage.equalities) for stage in stages)
        inequalities = sum(stage.inequality_count for stage in stages)
        self._sums = [
            _BlockSum(list(blocks(stages)), (height, n))
            for blocks, height in zip(_BLOCKS, (n, equalities, inequalities), strict=True)
        ]

    def fill(self, stages: Sequence[Stage]) -> Matrices:
        P, A, G = (s.fill(blocks(stages)) for s, blocks in zip(self._sums, _BLOCKS, strict=True))
        return P, A, G


def _cost_blocks(stages: Sequence[Stage]) -> Iterator[_Block]:
    for stage in stages:
        yield stage.variables, stage.variables, stage.hessian
        if soft := stage.soft:
            yield soft.slacks, soft.slacks, np.diag(soft.weights)


def _equality_blocks(stages: Sequence[Stage]) -> Iterator[_Block]:
    first = 0
    for stage in stages:
        moved = len(stage.dynamics)
        rows = first + np.arange(moved + len(stage.equalities))
        if stage.parent is not None:
            yield rows[:moved], stages[stage.parent].variables, stage.dynamics
            yield rows[:moved], stage.state[:moved], -np.eye(moved)
        yield rows[moved:], stage.variables, stage.equalities
        first += rows.size


def _inequality_blocks(stages: Sequence[Stage]) -> Iterator[_Block]:
    first = 0
    for stage in stages:
        rows, hard = first + np.arange(stage.inequality_count), len(stage.inequalities)
        yield rows[:hard], stage.variables, stage.inequalities
        if soft := stage.soft:
            picks = np.eye(soft.lower.size)[soft.pair]
            below, above = rows[hard:].reshape(2, -1)
            yield rows[hard:], stage.variables, np.vstack([soft.rows, soft.rows])
            yield below, soft.lower, picks
            yield above, soft.upper, -picks
        first += rows.size


_BLOCKS = (_cost_blocks, _equality_blocks, _inequality_blocks)


class _BlockSum:
    """A sparse matrix as a sum of dense blocks, and where each block's entries go in it."""

    def __init__(self, blocks: Sequence[_Block], shape: tuple[int, int]) -> None:
        self._kept = np.concatenate([block.ravel() != 0 for _, _, block in blocks])
        keys = []
        for rows, columns, block in blocks:
            i, j = np.nonzero(block)
            keys.append(columns[j] * shape[0] + rows[i])
        unique, self._places = np.unique(np.concatenate(keys), return_inverse=True)
        columns, rows = np.divmod(unique, max(shape[0], 1))
        self._ones = sp.csc_matrix((np.ones(unique.size), (rows, columns)), shape=shape)

    def fill(self, blocks: Iterator[_Block]) -> sp.csc_matrix:
        values = np.concatenate([block.ravel() for _, _, block in blocks])
        if values[~self._kept].any():
            raise ValueError("a stage has a nonzero outside the pattern")
        matrix = self._ones.copy()
        matrix.data[:] = np.bincount(self._places, values[self._kept], minlength=matrix.nnz)
        return matrix
