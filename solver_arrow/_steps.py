"""The control step of a `Solver`, `LinearMpc` or `StagewiseSolver` as a list of C calls.

A benchmark runs them from compiled code, to time all that users run but the interpreter. Each call
is a tuple of a function's address and its arguments: integers, arrays and None. It must reach the
same C++ as the method that it stands for.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from solver_arrow import _core
from solver_arrow.arrays import Array
from solver_arrow.result import Status, WarmStart
from solver_arrow.solver import Solver
from solver_arrow.stagewise._parametric import PARTS, Places
from solver_arrow.stagewise.mpc import LinearMpc
from solver_arrow.stagewise.solver import StagewiseSolver

Call = tuple[Any, ...]
Front = Solver | LinearMpc | StagewiseSolver

_POINT = ("x", "y", "z", "z_box")
_COLD, _KEPT, _FOLLOWING = 0, 2, 3  # As in _embedded/tables.h.


class Steps:
    """Calls stay valid when another front, set up in the same way, takes the first one's place."""

    def __init__(self, front: Front) -> None:
        self._core = _core.Steps()
        self._at = self._core.addresses()
        self.bind(front)
        problem = front.problem()
        self._sizes = np.array([problem[name].size for name in ("c", "b", "h_l")], dtype=np.intp)
        sizes = zip(_POINT, self._sizes[[0, 1, 2, 0]], strict=True)
        self._start = {name: np.zeros(size) for name, size in sizes}
        self._zeros = np.zeros(self._sizes[0])

    def bind(self, front: Front) -> None:
        self._front = front
        if isinstance(front, Solver):
            self._core.bind(front._core, None, None)
        elif isinstance(front, LinearMpc):
            routes = front._routes
            self._core.bind(routes.solver._core, routes.form.qp.core, routes.kernel)
        else:
            self._core.bind(front._solver._core, front._stack.qp.core, None)

    def update(self, stage: int | str | None, data: Mapping[str, Any]) -> list[Call]:
        """As the front's `update`, for CSC matrices or dense blocks. Only one front has stages."""
        front = self._front
        if isinstance(front, Solver):
            return [self._update_sparse(data)]
        if isinstance(front, LinearMpc):
            names, blocks = front._direct, dict(data)
            for name in [name for name in blocks if name.endswith("_soft")]:
                blocks[f"{name} l1"], blocks[f"{name} l2"] = blocks.pop(name)
            return self._write({names[name]: block for name, block in blocks.items()})
        names = front._stack.names[front._index(stage)]
        return self._write({names[name]: block for name, block in data.items()})

    def keep(self, parts: Sequence[str], sources: WarmStart | None) -> list[Call]:
        """Takes parts of the last result as the next start. It must come before any update.

        `sources` shifts them: it is what a shift makes of a point that holds its own indices.
        """
        calls = []
        for name in parts:
            places = None if sources is None else np.asarray(getattr(sources, name), dtype=np.intp)
            start = self._start[name]
            calls.append(self._call("take", _POINT.index(name), places, start.size, start))
        return calls

    def indices(self) -> WarmStart:
        return WarmStart(*(np.arange(part.size, dtype=float) for part in self._start.values()))

    def solve(self, warm: bool, kept: Sequence[str], *initial: Array) -> list[Call]:
        """As `solve`, with x0 and perhaps u_prev for a `LinearMpc`. An x that is not kept is 0."""
        calls = []
        if isinstance(self._front, LinearMpc):
            state, before, *_ = *initial, np.zeros(self.places("u").shape[1])
            calls += self._write({0: state, 1: before})
        if not isinstance(self._front, Solver):
            calls.append(self._call("load"))
        start = [self._start[name] if name in kept else None for name in _POINT]
        if warm and "x" not in kept:
            start[0] = self._zeros
        return [*calls, self._call("solve", self._sizes, *start)]

    def has_kernel(self) -> bool:
        return isinstance(self._front, LinearMpc) and self._front._routes.has_kernel()

    def control(
        self,
        warm: bool,
        kept: Sequence[str],
        sources: WarmStart | None,
        out: Array,
        *initial: Array,
    ) -> Call:
        """`keep`, `solve` and reading the first inputs, through a `LinearMpc`'s kernel.

        It comes after the updates. It is one call, as more would show beside the kernel's step.
        """
        start = _COLD if not warm else _KEPT if sources is None else _FOLLOWING
        state, before, *_ = *(np.array(part, dtype=float) for part in initial), None
        guess = [self._start[name] if name in kept else None for name in _POINT]
        shifts = [sources and np.asarray(getattr(sources, name), np.intp) for name in _POINT]
        places = np.array(self.places("u")[0], dtype=np.intp)
        fields = start, state, before, self._sizes, *guess, *shifts, places, out.size
        words = [part.ctypes.data if isinstance(part, np.ndarray) else part or 0 for part in fields]
        return self._call("control", np.array(words, np.intp), np.array(fields, dtype=object), out)

    def read(self, places: Places, out: Array) -> Call:
        """Copies entries of the stacked x. `status` tells what this call's result means."""
        return self._call("take", 0, np.array(places, dtype=np.intp), out.size, out)

    def places(self, name: str) -> Places:
        """Where a `LinearMpc`'s table "x" or "u" lies in its stacked x."""
        assert isinstance(self._front, LinearMpc)
        return self._front._form.layout.variables.tables[name]

    @staticmethod
    def status(result: int) -> str | None:
        """None if the calls could not do the step, as when the pattern would have to grow."""
        return None if result < 0 else str(list(Status)[result])

    def _call(self, function: str, *arguments: Any) -> Call:
        return self._at[function], self._at["self"], *arguments

    def _write(self, blocks: Mapping[int, Any]) -> list[Call]:
        arrays = {index: np.array(block, dtype=float, order="C") for index, block in blocks.items()}
        writes = [self._call("write", index, array, array.size) for index, array in arrays.items()]
        return [*writes, self._call("commit")]

    def _update_sparse(self, data: Mapping[str, Any]) -> Call:
        table, arrays = np.zeros((len(PARTS), 6), dtype=np.intp), []
        for name, part in data.items():
            row, is_matrix = table[PARTS.index(name)], name in ("P", "A", "G")
            arrays.append(values := np.array(part.data if is_matrix else part, dtype=float))
            row[:2] = values.ctypes.data, values.size
            if is_matrix:
                arrays += [part.indptr.astype(np.int32), part.indices.astype(np.int32)]
                row[2:] = *part.shape, arrays[-2].ctypes.data, arrays[-1].ctypes.data
        # The function ignores its last argument, which keeps the arrays alive.
        return self._call("update", table, np.array([None, *arrays], dtype=object))
