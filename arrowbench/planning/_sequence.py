"""A folder of problem files as the steps of one closed loop."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from arrowbench.errors import UserError
from arrowbench.family import Family, Problem, Shift
from arrowbench.problem_files import _read_whole, problem_files
from arrowbench.qp import QP, Indices
from arrowbench.stages import Stage


def steps_in(folder: Path) -> list[Path]:
    """The problem files in natural order, in which 2 comes before 10."""
    if not folder.exists():
        raise UserError(f"sequence: there is no {folder}")
    paths = sorted(problem_files(folder), key=_natural)
    if len(paths) < 2:
        raise UserError(f"sequence: {folder} needs two problem files or more, not {len(paths)}")
    return paths


def _natural(path: Path) -> list[str | int]:
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)]


class FileSequence(Family):
    """The first `steps` files of a folder."""

    closed_loop = True

    path: Path
    steps: int

    def instances(self, rng: np.random.Generator) -> Iterator[Problem]:
        return iter(self.problems)

    @cached_property
    def files(self) -> list[Path]:
        return steps_in(self.path)

    @cached_property
    def problems(self) -> list[Problem]:
        """All in one pattern, as in the controller that wrote them: a reader drops zeros."""
        problems = [_read_whole(file) for file in self.files[: self.steps]]
        first = problems[0]
        for file, problem in zip(self.files, problems, strict=False):
            if _sizes(problem.qp) != _sizes(first.qp):
                raise UserError(
                    f"sequence: {file.name} has {_sizes(problem.qp)}, but {self.files[0].name} has "
                    f"{_sizes(first.qp)}, so they are not the steps of one loop"
                )
        shift = first.shift or (_shift(first.stages) if first.stages else None)
        P, A, G = (_in_one_pattern([getattr(p.qp, name) for p in problems]) for name in "PAG")
        return [
            replace(problem, qp=replace(problem.qp, P=P[k], A=A[k], G=G[k]), shift=shift)
            for k, problem in enumerate(problems)
        ]


def _sizes(qp: QP) -> str:
    return f"{qp.n} variables, {qp.b.size} equalities and {qp.h_l.size} inequalities"


def _in_one_pattern(matrices: Sequence[sp.csc_matrix]) -> list[sp.csc_matrix]:
    """Each with a stored zero wherever another has an entry."""
    union = sum((matrix.astype(bool) for matrix in matrices[1:]), matrices[0].astype(bool))
    union.sort_indices()
    if not union.nnz:
        return list(matrices)
    places = union.tocoo()
    values = (np.asarray(matrix[places.row, places.col]).ravel() for matrix in matrices)
    return [sp.csc_matrix((own, union.indices, union.indptr), union.shape) for own in values]


def _shift(stages: Sequence[Stage]) -> Shift | None:
    """Along a chain, each part of a stage takes the next stage's values if it is of one size."""
    if any(stage.parent != k for k, stage in enumerate(stages[1:])):
        return None
    slacks = [stage.soft.slacks if stage.soft else stage.state[:0] for stage in stages]
    variables = _taking_the_next([s.state for s in stages], [s.input for s in stages], slacks)
    equalities = _taking_the_next(_rows([len(s.dynamics) + len(s.equalities) for s in stages]))
    inequalities = _taking_the_next(_rows([stage.inequality_count for stage in stages]))
    return Shift(variables, equalities, stages[0].state, inequalities)


def _rows(counts: Sequence[int]) -> list[Indices]:
    return [np.arange(*ends) for ends in pairwise(np.cumsum([0, *counts]))]


def _taking_the_next(*kinds: Sequence[Indices]) -> Indices:
    places = np.arange(1 + max(part.max(initial=-1) for kind in kinds for part in kind))
    for own, following in (pair for kind in kinds for pair in pairwise(kind)):
        if own.size == following.size:
            places[own] = following
    return places
