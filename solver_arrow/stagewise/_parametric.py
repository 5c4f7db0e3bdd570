"""A QP as a function of named data, worked out once so that new values need no stacking.

Each datum is a parameter. Each part of the QP is a sum of terms, which put a parameter, or its
product with a vector, at many stages. The core checks new values, and evaluates the sums.
"""

from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from solver_arrow import _core
from solver_arrow.arrays import Array
from solver_arrow.settings import Settings
from solver_arrow.solver import Solver

Places: TypeAlias = NDArray[np.intp]

PARTS = ("P", "c", "A", "b", "G", "h_l", "h_u", "x_l", "x_u")
_MATRICES = ("P", "A", "G")


class Parameter(NamedTuple):
    """A vector or a matrix for each of some stages: a Declaration of core/parametric/."""

    stages: int
    shape: tuple[int, ...]
    pattern: NDArray[np.int64] | None = None
    symmetric: bool = False
    least: float | Array = 0.0
    most: float | Array = 0.0
    lower: int = -1
    upper: int = -1
    unused: int = 0


class _Factor(NamedTuple):
    """A parameter's values from one of its stages on. By default it is the constant 1."""

    parameter: int = -1
    stage: int = 0


class _Reading(IntEnum):
    stored = 0
    transposed = 1
    whole = 2  # Both triangles of a symmetric matrix.


_ONE = _Factor()


class Recipe:
    """Collects the parameters, their first values, and the terms."""

    def __init__(self, variables: int, equalities: int, inequalities: int) -> None:
        self.sizes = variables, equalities, inequalities
        self.parameters: list[Parameter] = []
        self.values: list[Array] = []
        self.terms: list[tuple[Any, ...]] = []

    def declare(self, parameter: Parameter, values: Array) -> int:
        """`values` has the stored entries, in one row for all stages or in a row for each."""
        self.parameters.append(parameter)
        self.values.append(np.ascontiguousarray(values))
        return len(self.parameters) - 1

    def add(
        self,
        part: str,
        rows: NDArray[np.integer],
        columns: NDArray[np.integer] | None = None,
        block: _Factor = _ONE,
        weight: float = 1.0,
        reading: _Reading = _Reading.stored,
        times: _Factor = _ONE,
    ) -> None:
        """Adds weight × block at some stages, as a Term of core/parametric/term.hpp.

        For each stage, `rows` and `columns` have the places of the block's, or -1 to leave one out.
        In a matrix a vector stands for a diagonal. P takes one triangle. A vector part has no
        columns, and takes a vector, or a matrix times the vector `times`.
        """
        if rows.size and (columns is None or columns.size):
            places = _narrow(rows), None if columns is None else _narrow(columns)
            self.terms.append((PARTS.index(part), weight, *block, *times, int(reading), *places))


class ParametricQp:
    """A recipe in the core, which alone holds the current values."""

    def __init__(self, recipe: Recipe) -> None:
        self.parameters = recipe.parameters
        self.core = _core.ParametricQp(recipe.sizes, self.parameters, recipe.values, recipe.terms)

    def stored(self, index: int) -> Array:
        """A parameter's stored entries, in one row for all stages or in a row for each."""
        parameter, values = self.parameters[index], self.core.stored(index)
        size = parameter.shape[0] if parameter.pattern is None else parameter.pattern.size
        return values.reshape(1 if values.size == size else parameter.stages, size)

    def solver(self, options: Settings) -> Solver:
        """A new one, whose copy of the QP is the only one that is made."""
        whole: Any = self.core.data()
        solver = Solver(whole, (), **options | {"fixed_pattern": True})
        self.core.attach(solver._core)
        return solver

    def data(self) -> dict[str, Any]:
        """The arguments of `Solver`."""
        data = {}
        for k, name in enumerate(PARTS):
            height, width, start, index, values = self.core.part(k)
            is_matrix = name in _MATRICES
            data[name] = (
                sp.csc_array((values, index, start), shape=(height, width)) if is_matrix else values
            )
        return data


def _narrow(places: NDArray[np.integer]) -> NDArray[np.int32]:
    return np.ascontiguousarray(places, np.int32)
