"""M generators that swing against each other after a fault, damped by a few batteries.

The network is reduced to its generators, so each is tied to every other and to a stiff grid:
ω̇_i = u_i + dispatch_i − damping·ω_i − Σ_j K_ij sin(δ_i − δ_j) − tie_i sin δ_i, with x = (δ, ω).
The cost holds each generator's electrical power, which makes the weights dense.
"""

from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from arrowbench.plants.real_time import Regulator
from arrowbench.qp import Array

DAMPING, COUPLING, TIE = 0.3, 12.0, 3.0
BATTERY_POWER, MAX_SLIP = 1.5, 1.2
SLIP_WEIGHT, COMMON_SLIP_WEIGHT = 2.0, 4.0


class PowerGrid(Regulator):
    sample_time = 0.08
    slack_weight, slack_price = 10.0, 10.0

    M: int = Field(ge=2, description="generators")
    N: int = Field(default=20, ge=2, description="horizon")
    batteries: int = Field(default=3, ge=1, description="inputs")
    soft: bool = Field(default=False, description="soft limits on each generator's frequency")

    @model_validator(mode="after")
    def _has_a_generator_for_each_battery(self) -> Self:
        if self.batteries > self.M:
            raise ValueError(
                f"{self.batteries} batteries are more than the M = {self.M} generators"
            )
        return self

    def nonzeros(self) -> float:
        return 2 * self.N * (2 * self.M + self.batteries) ** 2

    @cached_property
    def _network(self) -> tuple[Array, Array, Array]:
        """K, which falls with the distance between sites; the ties; and the angles at rest."""
        rng = np.random.default_rng(self.M)
        sites = rng.uniform(0, 1, (self.M, 2))
        K = np.exp(-4 * np.linalg.norm(sites[:, None] - sites, axis=2)) - np.eye(self.M)
        K *= COUPLING / K.sum(axis=1).mean()
        return K, TIE * rng.uniform(0.5, 1.5, self.M), rng.uniform(-0.2, 0.2, self.M)

    def _power(self, angles: Any) -> Any:
        K, ties, _ = self._network
        sin, cos = np.sin(angles).T, np.cos(angles).T
        return (sin * (cos @ K + ties) - cos * (sin @ K)).T

    def _surplus(self, angles: Any) -> Any:
        """The dispatch less the electrical power."""
        return (self._power(self._network[2]) - self._power(angles).T).T

    def flow(self, x: Any, u: Any) -> Any:
        angles, slip = x[: self.M], x[self.M :]
        acceleration = self._surplus(angles) - DAMPING * slip
        acceleration[np.arange(self.batteries) * self.M // self.batteries] += u
        return np.concatenate([slip, acceleration])

    def residuals(self, x: Any, u: Any, time: int) -> Any:
        angles, slip = x[: self.M], x[self.M :]
        frequency = SLIP_WEIGHT * slip + COMMON_SLIP_WEIGHT * slip.mean(axis=0)
        surplus = self._surplus(angles)
        # The last residual is what each generator's governor, with its droop, would see.
        return np.concatenate([0.3 * surplus, frequency, u, 0.2 * surplus - slip])

    def rest(self, time: int) -> tuple[Array, Array]:
        return np.append(self._network[2], np.zeros(self.M)), np.zeros(self.batteries)

    def limits(self) -> tuple[Array, Array]:
        limit = np.repeat([np.inf, BATTERY_POWER], [2 * self.M, self.batteries])
        return -limit, limit

    def soft_outputs(self, x: Any) -> Any:
        return x[self.M :] if self.soft else x[:0]

    def soft_limits(self) -> Array:
        return np.full(self.M if self.soft else 0, MAX_SLIP)

    def initial_state(self, rng: np.random.Generator, time: int) -> Array:
        spread = np.repeat([0.4, 1.0], self.M)
        return self.rest(time)[0] + rng.uniform(-spread, spread, 2 * self.M)
