"""A QP as a function of named data, worked out once so that new values need no stacking.

Each number of the data has a slot. Each entry of the QP is a constant plus a sum of slots and of
products of two slots. The core checks new values, and evaluates the sums.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from solver_arrow import _core
from solver_arrow.arrays import Array, Csc

Places: TypeAlias = NDArray[np.intp]

PARTS = ("P", "c", "A", "b", "G", "h_l", "h_u", "x_l", "x_u")
_MATRICES = ("P", "A", "G")


class Parameter(NamedTuple):
    """A vector or a matrix for each of some stages, as in core/parametric/parametric_qp.hpp."""

    slot: int
    stages: int
    shape: tuple[int, ...]
    pattern: NDArray[np.int64] | None = None
    symmetric: bool = False
    lower: int = 0
    upper: int = 0
    compared: int = 0

    def stored(self, slots: Array) -> Array:
        """Its part of all the slots, with a row for each stage."""
        size = self.shape[0] if self.pattern is None else self.pattern.size
        return slots[self.slot : self.slot + self.stages * size].reshape(self.stages, size)


class _Terms(NamedTuple):
    at: NDArray[np.int64]
    weight: float
    first: Places | None
    second: Places | None


class Recipe:
    """Collects the slots, the parameters that they belong to, and the terms."""

    def __init__(self, variables: int, equalities: int, inequalities: int) -> None:
        n, p, m = variables, equalities, inequalities
        self.heights = dict(zip(PARTS, (n, n, p, p, m, m, m, n, n), strict=True))
        self.parameters: list[Parameter] = []
        self.size = 0
        self.columns: list[Array] = []
        self.terms: dict[str, list[_Terms]] = {part: [] for part in PARTS}

    def reserve(self, values: Array, least: ArrayLike = 0, most: ArrayLike = 0) -> Places:
        """Slots for the values, in their shape. A vector's must stay from `least` to `most`."""
        column = np.empty((3, *values.shape))
        column[0], column[1], column[2] = values, least, most
        self.columns.append(column.reshape(3, -1))
        self.size += values.size
        return np.arange(self.size - values.size, self.size).reshape(values.shape)

    def declare(self, parameter: Parameter) -> int:
        self.parameters.append(parameter)
        return len(self.parameters) - 1

    def add(
        self,
        part: str,
        at: Places | tuple[Places, Places],
        first: Places | None = None,
        second: Places | None = None,
        weight: float = 1.0,
    ) -> None:
        """Adds weight × first × second at entries, or at (rows, columns). P takes one triangle."""
        if isinstance(at, tuple):
            rows, columns = (np.minimum(*at), np.maximum(*at)) if part == "P" else at
            at = columns.astype(np.int64) * self.heights[part] + rows
        if at.size:
            slots = [s if s is None else np.broadcast_to(s, at.shape) for s in (first, second)]
            self.terms[part].append(_Terms(at.ravel(), weight, *slots))


class ParametricQp:
    """A recipe in the core, which holds the current values."""

    def __init__(self, recipe: Recipe) -> None:
        self.parameters = recipe.parameters
        self._constant: list[Csc] = []
        self._terms: list[tuple[Any, ...]] = []
        for part in PARTS:
            self._compile(part, recipe)
        slots, self._least, self._most = np.concatenate(recipe.columns, axis=1)
        self._start(slots)

    def data(self) -> dict[str, Any]:
        """The arguments of `Solver`."""
        data = {}
        for k, (height, width, start, index, _) in enumerate(self._constant):
            values = self.core.values(k)
            is_matrix = PARTS[k] in _MATRICES
            data[PARTS[k]] = (
                sp.csc_array((values, index, start), shape=(height, width)) if is_matrix else values
            )
        return data

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"core": self.core.slots()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._start(state["core"])
        self.core.resend()  # The copy of the solver may lack the latest values.

    def _start(self, slots: Array) -> None:
        self.core = _core.ParametricQp(
            self._constant, slots, self._least, self._most, self.parameters, self._terms
        )

    def _compile(self, part: str, recipe: Recipe) -> None:
        terms, height = recipe.terms[part], recipe.heights[part]
        at = np.concatenate([np.zeros(0, np.int64), *(term.at for term in terms)])
        if part in _MATRICES:
            width = recipe.heights["c"]
            keys, at = np.unique(at, return_inverse=True)
            start, index = (
                np.searchsorted(keys, np.arange(width + 1) * height),
                keys % (height or 1),
            )
            constant = np.zeros(keys.size)
        else:
            width, start, index = 0, at[:0], at[:0]
            constant = np.full(height, {"l": -np.inf, "u": np.inf}.get(part[-1], 0.0))
            constant[at] = 0
        for term in terms:
            own, at = at[: term.at.size], at[term.at.size :]
            if term.first is None:
                constant[own] += term.weight
            else:
                indices = [_narrow(i) for i in (own, term.first, term.second)]
                self._terms.append((PARTS.index(part), term.weight, *indices))
        self._constant.append((height, width, _narrow(start), _narrow(index), constant))


def _narrow(indices: Any) -> Any:
    return None if indices is None else indices.astype(np.int32, order="C").ravel()
