"""Where each stage lies in the stacked QP, and the shift by one stage."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver_arrow.arrays import Array, as_vector
from solver_arrow.result import Result, WarmStart


class Partition:
    """A vector cut into consecutive parts."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes = tuple(sizes)
        self.total = sum(sizes)
        self.parts = [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]

    def split(self, vector: Array) -> list[Array]:
        return [vector[part] for part in self.parts]

    def _owners(self) -> NDArray[np.intp]:
        """The part that each entry lies in."""
        return np.arange(len(self.sizes)).repeat(self.sizes)

    def sources(self, stages: int, partly: bool) -> NDArray[np.intp]:
        """Each entry's place one stage on. Parts of unequal size line up only if `partly`."""
        sources = np.arange(self.total)
        for i, (own, following) in enumerate(pairwise(self.sizes[:stages])):
            if partly or own == following:
                sources[self.parts[i]][:following] += own
        return sources


@dataclass(frozen=True, eq=False)
class Layout:
    """Each partition has a part for every stage. `variables` has one more, for g."""

    variables: Partition
    equalities: Partition
    inequalities: Partition

    @property
    def stages(self) -> int:
        return len(self.equalities.sizes)

    def shift(self, point: Result | WarmStart) -> WarmStart:
        variables, equalities, inequalities = self._sources
        return WarmStart(
            take(point.x, variables, "x"),
            take(point.y, equalities, "y"),
            take(point.z, inequalities, "z"),
            take(point.z_box, variables, "z_box"),
        )

    def _saved(self) -> dict[str, NDArray[np.intp]]:
        """The arrays of a saved file that describe the stages."""
        owners = self.variables._owners()
        return {
            "variable_stage": np.where(owners < self.stages, owners, -1),
            "equality_stage": self.equalities._owners(),
            "inequality_stage": self.inequalities._owners(),
            "next_variable": self._sources[0],
            "next_equality": self._sources[1],
            "next_inequality": self._sources[2],
        }

    @cached_property
    def _sources(self) -> tuple[NDArray[np.intp], ...]:
        # A stage's variables start with its state, so the leading ones match. Its rows need not.
        return (
            self.variables.sources(self.stages, partly=True),
            self.equalities.sources(self.stages, partly=False),
            self.inequalities.sources(self.stages, partly=False),
        )


def take(values: Any, sources: NDArray[np.intp], name: str) -> Any:
    if values is None:
        return None
    vector = as_vector(values, name)
    if vector.size != sources.size:
        raise ValueError(f"{name} has length {vector.size}, but this problem needs {sources.size}")
    return vector[sources]
