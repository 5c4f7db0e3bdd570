"""A QP as a function of named data, worked out once so that new values need no stacking.

Each number of the data has a slot. Each entry of the QP is a sum of slots and of
products of two slots. The core checks new values, and evaluates the sums.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from solver_arrow import _core
from solver_arrow.arrays import Array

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
    first: Places
    second: Places | None


class Recipe:
    """Collects the slots, the parameters that they belong to, and the terms."""

    def __init__(self, variables: int, equalities: int, inequalities: int) -> None:
        n, p, m = variables, equalities, inequalities
        self.heights = dict(zip(PARTS, (n, n, p, p, m, m, m, n, n), strict=True))
        self.parameters: list[Parameter] = []
        self.size = 0
        self._constants: dict[float, int] = {}
        self._reserved: list[tuple[int, Array, Any, Any]] = []
        self.terms: dict[str, list[_Terms]] = {part: [] for part in PARTS}

    def reserve(self, values: Array, least: Any = None, most: Any = None) -> Places:
        """Slots for the values, in their shape. A vector's must stay from `least` to `most`."""
        self._reserved.append((self.size, values, least, most))
        self.size += values.size
        return np.arange(self.size - values.size, self.size).reshape(values.shape)

    def slots(self) -> Array:
        """Three rows: the values, and the least and the most that they may be."""
        table = np.zeros((3, self.size))
        for start, values, least, most in self._reserved:
            if values.size:
                own = table[:, start : start + values.size].reshape(3, *values.shape)
                own[0] = values
                if least is not None:
                    own[1], own[2] = least, most
        return table

    def constant(self, value: float) -> int:
        """A slot that always holds the value."""
        if value not in self._constants:
            self._constants[value] = self.size
            self.reserve(np.array([value]))
        return self._constants[value]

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
        """Adds weight × first × second at entries, or at (rows, columns). P takes one triangle.

        The arrays all have one shape. Without `second`, no entry may come twice in one call.
        """
        if not (at[0] if isinstance(at, tuple) else at).size:
            return
        if isinstance(at, tuple):
            rows, columns = (np.minimum(*at), np.maximum(*at)) if part == "P" else at
            at = columns.astype(np.int64) * self.heights[part] + rows
        if first is None:
            first, weight = np.full(at.shape, self.constant(weight)), 1.0
        factor = None if second is None else second.ravel()
        self.terms[part].append(_Terms(at.ravel(), weight, first.ravel(), factor))


class ParametricQp:
    """A recipe in the core, which holds the current values."""

    def __init__(self, recipe: Recipe) -> None:
        self.parameters = recipe.parameters
        self._parts: list[tuple[Any, ...]] = []
        self._terms: list[tuple[Any, ...]] = []
        for part in PARTS:
            self._compile(part, recipe)
        slots, least, most = recipe.slots()
        self.core = _core.ParametricQp(
            self._parts, slots, least, most, self.parameters, self._terms
        )

    def data(self) -> dict[str, Any]:
        """The arguments of `Solver`."""
        data = {}
        for k, (height, width, start, index, _) in enumerate(self._parts):
            values = self.core.values(k)
            is_matrix = PARTS[k] in _MATRICES
            data[PARTS[k]] = (
                sp.csc_array((values, index, start), shape=(height, width)) if is_matrix else values
            )
        return data

    def _compile(self, part: str, recipe: Recipe) -> None:
        terms, height = recipe.terms[part], recipe.heights[part]
        at = np.concatenate([np.zeros(0, np.int64), *(term.at for term in terms)])
        if part in _MATRICES:
            width = recipe.heights["c"]
            keys, at = _distinct(at)
            start, index = (
                np.searchsorted(keys, np.arange(width + 1) * height),
                keys % (height or 1),
            )
            size, absent = keys.size, 0.0
        else:
            width, start, index = 0, at[:0], at[:0]
            size, absent = height, {"l": -np.inf, "u": np.inf}.get(part[-1], 0.0)
        # Most entries are one slot, or a constant. Copying those spares the core a pass of sums.
        leading = np.full(size, recipe.constant(absent))
        leading[at] = zero = recipe.constant(0)
        for term in terms:
            own, at = at[: term.at.size], at[term.at.size :]
            if term.weight == 1 and term.second is None and (leading[own] == zero).all():
                leading[own] = term.first
            else:
                indices = [_narrow(i) for i in (own, term.first, term.second)]
                self._terms.append((PARTS.index(part), term.weight, *indices))
        self._parts.append((height, width, _narrow(start), _narrow(index), _narrow(leading)))


def _distinct(keys: NDArray[np.int64]) -> tuple[NDArray[np.int64], Places]:
    """Like np.unique with its inverse, but quick on keys that come in a few sorted runs."""
    order = keys.argsort(kind="stable")
    ordered, is_new = keys[order], np.ones(keys.size, bool)
    is_new[1:] = ordered[1:] != ordered[:-1]
    inverse = np.empty_like(order)
    inverse[order] = is_new.cumsum() - 1
    return ordered[is_new], inverse


def _narrow(indices: Any) -> Any:
    return None if indices is None else indices.astype(np.int32)
