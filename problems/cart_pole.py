"""A pole balanced on a cart that moves between two set points. x = (p, θ, ṗ, θ̇), u = force."""

from typing import Any

import numpy as np
from pydantic import Field

from arrowbench.plants.real_time import Regulator
from arrowbench.qp import Array

CART, BOB, LENGTH, GRAVITY = 1.0, 0.1, 0.8, 9.81  # a point mass on a light rod
LIMITS = np.array([2.4, np.inf, np.inf, np.inf, 10.0])
SET_POINT, STEPS_AT_EACH = 1.0, 50


class CartPole(Regulator):
    sample_time = 0.02

    N: int = Field(default=50, ge=2, description="horizon")

    def flow(self, x: Any, u: Any) -> Any:
        _, angle, speed, spin = x
        sin, cos = np.sin(angle), np.cos(angle)
        push = (u[0] + BOB * sin * (LENGTH * spin**2 - GRAVITY * cos)) / (CART + BOB * sin**2)
        return np.array([speed, spin, push, (GRAVITY * sin - push * cos) / LENGTH])

    def residuals(self, x: Any, u: Any, time: int) -> Any:
        position, angle, speed, spin = x
        position_error = position - self.rest(time)[0][0]
        tip = position_error + LENGTH * np.sin(angle)
        return np.array([2 * position_error, 2 * tip, 6 * angle, 0.5 * speed, spin, 0.1 * u[0]])

    def rest(self, time: int) -> tuple[Array, Array]:
        return np.array([SET_POINT * (-1) ** (time // STEPS_AT_EACH), 0, 0, 0]), np.zeros(1)

    def limits(self) -> tuple[Array, Array]:
        return -LIMITS, LIMITS

    def initial_state(self, rng: np.random.Generator, time: int) -> Array:
        return rng.uniform(-1, 1, 4) * [1.0, 0.25, 0.5, 0.3]

    def steer(self, x: Array, time: int) -> Array:
        # Seen from far, the set point would saturate the force and topple the pole.
        target = self.rest(time)[0][0]
        return super().steer(np.array([target + np.clip(x[0] - target, -0.3, 0.3), *x[1:]]), time)
