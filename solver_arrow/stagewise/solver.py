"""The solver for a multistage QP given by its blocks."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from typing import Any, Literal, Self, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from solver_arrow import _saving, settings
from solver_arrow.arrays import Array, MatrixLike, as_vector
from solver_arrow.result import Result, WarmStart
from solver_arrow.settings import Settings
from solver_arrow.stagewise import _assembly, _pickles
from solver_arrow.stagewise._assembly import Blocks
from solver_arrow.stagewise._stack import Stack
from solver_arrow.stagewise.blocks import Entries, check_vector
from solver_arrow.stagewise.result import StagewiseResult
from solver_arrow.stagewise.stage import Globals, Stage
from solver_arrow.structure import Structure

Start: TypeAlias = StagewiseResult | WarmStart | Sequence[ArrayLike] | Array

_FIELDS = ("_stack", "_layout", "_solver", "_options")


class StagewiseSolver:
    """Solves a QP that is given as a list of `Stage` and, if it has any, its `Globals`.

    It minimises the sum of the stages' costs, subject to all their constraints. Stages may differ
    in size, and the same `Stage` may appear many times. The solver copies the blocks. Its settings
    are those of `Solver`, and an error in the data names the stage and the block.
    """

    def __init__(
        self, stages: Iterable[Stage], g: Globals | None = None, **options: Unpack[Settings]
    ) -> None:
        settings.check_names(options)
        self._set_up(_assembly.read_stages(stages, g), options)

    def __getstate__(self) -> _pickles.State:
        blocks = [
            {name: tuple(part) if isinstance(part, Entries) else part for name, part in own.items()}
            for own in self._stack.problem()
        ]
        return {
            "version": _pickles.VERSION,
            "settings": self._options,
            "attributes": _pickles.without(vars(self), _FIELDS),
            "blocks": blocks,
        }

    def __setstate__(self, state: _pickles.State) -> None:
        state = _pickles.of_stagewise(state)
        vars(self).update(state["attributes"])
        problem = [
            {name: Entries(*part) if type(part) is tuple else part for name, part in own.items()}
            for own in state["blocks"]
        ]
        self._set_up(problem, state["settings"])

    def __copy__(self) -> Self:
        """A shallow copy would share the solver, and an update of one would corrupt the other."""
        return deepcopy(self)

    def update(self, stage: int | Literal["g"], /, **blocks: MatrixLike | None) -> None:
        """Replaces blocks of the stage with this number, or of the `Globals` if `stage` is "g".

        If it raises an error, nothing has changed.
        """
        index, stack = self._index(stage), self._stack
        stack.updated.add(index)
        if stack.qp.core.set(stack.names[index], blocks):
            return
        known = (Globals if stage == "g" else Stage).__annotations__
        settings.reject_unknown(blocks.keys() - known.keys(), known, "block")
        changes = _assembly.read_blocks(blocks, _assembly.title(index, self._layout.stages))
        if not (stack.write(index, changes) and stack.qp.core.commit()):
            problem = stack.problem()
            problem[index] |= changes
            self._load(problem)

    def replace(self, stages: Iterable[Stage], g: Globals | None = None) -> None:
        """Replaces the whole problem, and keeps the analysis if no new nonzero appears."""
        given = list(stages)
        if self._stack.replace(given, g):
            return
        problem = _assembly.read_stages(given, g)
        if not self._stack.replace_read(problem):
            self._load(problem)

    def solve(self, warm_start: Start | None = None) -> StagewiseResult:
        """Solves the QP, and returns a `StagewiseResult`.

        `warm_start` may be an earlier result, what `shift` returns, or the list of vectors
        x_0, …, x_N, with or without g at its end.
        """
        start = None if warm_start is None else self._stacked(warm_start)
        self._stack.qp.core.load(self._solver._core)
        result = StagewiseResult(self._solver.solve(start), self._layout)
        result._keep_problem(self._solver)
        return result

    def shift(self, start: Start) -> WarmStart:
        """Returns a warm start in which each stage but the last has the values of the next."""
        return self._layout.shift(self._stacked(start))

    def problem(self) -> dict[str, Any]:
        """Returns the current QP in (x_0, …, x_N, g), as the nine data arguments of `Solver`."""
        self._stack.qp.core.load(self._solver._core)
        return self._solver.problem()

    def save(self, path: _saving.Path) -> None:
        """Writes `problem()` and its stages as an .npz file, which `arrowbench solve` reads."""
        _saving.save(path, self.problem(), self._layout._saved())

    @property
    def structure(self) -> Structure:
        """The `Structure` of the factorisation, with its order, its blocks and its cost."""
        self._stack.qp.core.load(self._solver._core)
        return self._solver.structure

    def _set_up(self, problem: list[Blocks], options: Settings) -> None:
        self._stack = Stack(problem)
        self._layout, self._options = self._stack.layout, options
        self._solver = self._stack.qp.solver(options)

    def _load(self, problem: list[Blocks]) -> None:
        stack = Stack(problem, self._stack)
        self._solver = stack.qp.solver(self._options)
        self._stack, self._layout = stack, stack.layout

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
            label = f"{_assembly.title(i, stages)}: warm_start"
            parts.append(as_vector(given[i], label))
            if parts[i].size != size:
                raise ValueError(f"{label} has length {parts[i].size}, but needs {size}")
        x = np.concatenate(parts)
        if not np.isfinite(x).all():
            for i, part in enumerate(parts):
                check_vector(part, f"{_assembly.title(i, stages)}: warm_start", 0)
        return WarmStart(x)
