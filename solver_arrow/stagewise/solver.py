"""The solver for a multistage QP given by its blocks."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from solver_arrow import settings
from solver_arrow.arrays import Array, MatrixLike, as_vector
from solver_arrow.result import Result, WarmStart
from solver_arrow.settings import Settings
from solver_arrow.solver import Solver
from solver_arrow.stagewise import assembly
from solver_arrow.stagewise.assembly import VECTORS, Blocks
from solver_arrow.stagewise.blocks import check_vector
from solver_arrow.stagewise.result import StagewiseResult
from solver_arrow.stagewise.stage import Globals, Stage
from solver_arrow.structure import Structure

Start: TypeAlias = StagewiseResult | WarmStart | Sequence[ArrayLike] | Array


class StagewiseSolver:
    """Minimises the sum of the stages' costs subject to their constraints. See `Stage`.

    Stages may differ in size, and one `Stage` may stand at many places. The blocks are copied.
    The settings are those of `Solver`. Errors name the stage and the block.
    """

    _solver: Solver

    def __init__(
        self, stages: Iterable[Stage], g: Globals | None = None, **options: Unpack[Settings]
    ) -> None:
        settings.check_names(options)
        self._load(assembly.read_stages(stages, g), options)

    def update(self, stage: int | Literal["g"], /, **blocks: MatrixLike | None) -> None:
        """Replaces blocks of one stage, or of "g". If it raises, nothing has changed.

        New vectors are cheap. A new matrix stacks the whole QP again: `replace` changes many.
        """
        index = self._index(stage)
        where = assembly.title(index, self._layout.stages)
        known = (Globals if stage == "g" else Stage).__annotations__
        settings.reject_unknown(blocks.keys() - known.keys(), known, "block")
        changes = assembly.read_blocks(blocks, where)
        vectors = self._with_vectors(index, changes)
        changed = self._problem[index] | changes
        if vectors is None:
            self._load([*self._problem[:index], changed, *self._problem[index + 1 :]])
            return
        try:
            self._solver.update(**vectors)
        except ValueError:
            assembly.explain_vectors(self._vectors | vectors, self._layout)
            raise
        self._vectors |= vectors
        self._problem[index] = changed

    def replace(self, stages: Iterable[Stage], g: Globals | None = None) -> None:
        """Replaces the whole problem, and keeps the analysis if the pattern is the same."""
        self._load(assembly.read_stages(stages, g))

    def solve(self, warm_start: Start | None = None) -> StagewiseResult:
        """Solves from a result, from `shift`, or from the vectors x_0, …, x_N and perhaps g."""
        start = None if warm_start is None else self._stacked(warm_start)
        return StagewiseResult(self._solver.solve(start), self._layout)

    def shift(self, start: Start) -> WarmStart:
        """A warm start in which each stage has the next one's values, and the last its own."""
        return self._layout.shift(self._stacked(start))

    @property
    def structure(self) -> Structure:
        return self._solver.structure

    def _load(self, problem: list[Blocks], first_options: Settings | None = None) -> None:
        layout = assembly.find_layout(problem)
        if layout.variables.total == 0:
            raise ValueError("the stages have no variables")
        vectors = assembly.stack_vectors(problem, layout)
        data: dict[str, Any] = assembly.stack_matrices(problem, layout) | vectors
        try:
            if first_options is None:
                self._solver.update(**data)
            else:
                self._solver = Solver(**data, **first_options)
        except ValueError:
            assembly.explain_vectors(vectors, layout)
            raise
        self._problem, self._layout, self._vectors = problem, layout, vectors

    def _with_vectors(self, index: int, changes: Blocks) -> dict[str, Array] | None:
        """The stacked vectors that change, or None if a matrix or a size does."""
        vectors = {}
        for name, block in changes.items():
            if name not in VECTORS:
                return None
            target, (axis,), _ = VECTORS[name]
            vectors[target] = self._vectors[target].copy()
            part = vectors[target][assembly.span(self._layout, axis, index)]
            if block.shape != part.shape and (block.shape or part.size == 0):
                return None
            part[:] = block
            changes[name] = part.copy()  # At full length, as it may be what gives the size.
        return vectors

    def _index(self, stage: object) -> int:
        stages = self._layout.stages
        if isinstance(stage, str) and stage == "g":
            return stages
        if not isinstance(stage, int | np.integer):
            raise TypeError(f"stage must be a whole number or 'g', not {stage!r}")
        if not -stages <= stage < stages:
            raise ValueError(f"there is no stage {stage}: the last is {stages - 1}")
        return int(stage) % stages

    def _stacked(self, start: Start) -> Result | WarmStart:
        if isinstance(start, StagewiseResult):
            return start.stacked
        if isinstance(start, WarmStart | Result):
            return start
        if not isinstance(start, Iterable):
            raise TypeError("warm_start must be a result, a WarmStart or a vector for each stage")
        stages, sizes = self._layout.stages, self._layout.variables.sizes
        given = list(start)
        if len(given) == stages:
            given.append(np.zeros(sizes[-1]))
        if len(given) != stages + 1:
            raise ValueError(f"warm_start has {len(given)} parts, but there are {stages} stages")
        parts = []
        for i, size in enumerate(sizes):
            label = f"{assembly.title(i, stages)}: warm_start"
            parts.append(as_vector(given[i], label))
            if parts[i].size != size:
                raise ValueError(f"{label} has length {parts[i].size}, but needs {size}")
        x = np.concatenate(parts)
        if not np.isfinite(x).all():
            for i, part in enumerate(parts):
                check_vector(part, f"{assembly.title(i, stages)}: warm_start", 0)
        return WarmStart(x)
