"""Results read by stage. Nothing is split until it is asked for."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from solver_arrow.arrays import Array
from solver_arrow.result import Certificate, Info, Result, Status
from solver_arrow.stagewise.layout import Layout


@dataclass(eq=False)
class _ByStage:
    stacked: Result
    _layout: Layout = field(repr=False)

    @property
    def status(self) -> Status:
        return self.stacked.status

    @property
    def info(self) -> Info:
        return self.stacked.info

    @property
    def certificate(self) -> Certificate | None:
        """In the order of the stacked QP."""
        return self.stacked.certificate


class StagewiseResult(_ByStage):
    """`x`, `y`, `z` and `z_box` hold a vector for each stage, with the signs of a `Result`.

    `stacked` is the `Result` of the whole QP, in (x_0, …, x_N, g).
    """

    @cached_property
    def x(self) -> list[Array]:
        return self._layout.variables.split(self.stacked.x)[:-1]

    @cached_property
    def y(self) -> list[Array]:
        return self._layout.equalities.split(self.stacked.y)

    @cached_property
    def z(self) -> list[Array]:
        return self._layout.inequalities.split(self.stacked.z)

    @cached_property
    def z_box(self) -> list[Array]:
        return self._layout.variables.split(self.stacked.z_box)[:-1]

    @property
    def g(self) -> Array:
        return self.stacked.x[self._layout.variables.parts[-1]]

    @property
    def z_g(self) -> Array:
        """The multipliers of the bounds on g."""
        return self.stacked.z_box[self._layout.variables.parts[-1]]


class MpcResult(_ByStage):
    """Arrays with a row for each stage: N + 1 in `x` and `z_x`, and N in the others.

    `stacked` is the `Result` of the whole QP, in (x_0, u_0, …, x_N).
    """

    @property
    def x(self) -> Array:
        return self._states(self.stacked.x)

    @property
    def u(self) -> Array:
        return self._inputs(self.stacked.x)

    @property
    def y(self) -> Array:
        """The multipliers of Ax + Bu + d - x⁺ = 0."""
        return self._rows(self.stacked.y)

    @property
    def z(self) -> Array:
        """The multipliers of h_l ≤ Cx + Du ≤ h_u."""
        return self._rows(self.stacked.z)

    @property
    def z_x(self) -> Array:
        """The multipliers of the state bounds. Row 0 is minus the cost's gradient in x0."""
        return self._states(self.stacked.z_box)

    @property
    def z_u(self) -> Array:
        """The multipliers of the input bounds."""
        return self._inputs(self.stacked.z_box)

    def _rows(self, vector: Array) -> Array:
        return vector.reshape(self._layout.stages - 1, -1)

    def _inputs(self, vector: Array) -> Array:
        nx = self._layout.equalities.sizes[0]
        return self._rows(vector[:-nx])[:, nx:]

    def _states(self, vector: Array) -> Array:
        nx = self._layout.equalities.sizes[0]
        return np.vstack([self._rows(vector[:-nx])[:, :nx], vector[-nx:]])
