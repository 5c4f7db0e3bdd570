"""A kinematic bicycle that races along a winding track, with soft limits on the track and the grip.

x = (distance along the centre line, offset from it, heading against it, speed, steering angle),
and u = (acceleration, steering rate).
"""

from typing import Any

import numpy as np
from pydantic import Field

from arrowbench.plants.real_time import RealTimeIteration
from arrowbench.qp import Array

WHEELBASE, HALF_WIDTH, GRIP = 2.7, 1.5, 6.0  # the grip is a lateral acceleration
WANTED_SPEED, AIR_DRAG = 16.0, 0.003
BEND, BEND_LENGTH = 0.04, 120.0
LIMITS = np.array([np.inf, np.inf, np.inf, np.inf, 0.5, 4.0, 0.4])


def _curvature(distance: Any) -> Any:
    phase = 2 * np.pi * distance / BEND_LENGTH
    return BEND * (np.sin(phase) + 0.4 * np.sin(2 * phase))


def _progress(x: Any) -> Any:
    distance, offset, heading, speed, _ = x
    return speed * np.cos(heading) / (1 - offset * _curvature(distance))


class Car(RealTimeIteration):
    sample_time = 0.05

    N: int = Field(default=60, ge=2, description="horizon")

    def flow(self, x: Any, u: Any) -> Any:
        distance, _, heading, speed, steering = x
        progress = _progress(x)
        turning = speed * np.tan(steering) / WHEELBASE - _curvature(distance) * progress
        return np.array(
            [progress, speed * np.sin(heading), turning, u[0] - AIR_DRAG * speed**2, u[1]]
        )

    def residuals(self, x: Any, u: Any, time: int) -> Any:
        return np.array([*self._errors(x), 0.5 * u[0], 5 * u[1]])

    def final_residuals(self, x: Any, time: int) -> Any:
        return 3 * self._errors(x)

    def _errors(self, x: Any) -> Any:
        _, offset, heading, _, steering = x
        return np.array([0.5 * (_progress(x) - WANTED_SPEED), 0.5 * offset, 3 * heading, steering])

    def limits(self) -> tuple[Array, Array]:
        return -LIMITS, LIMITS

    def soft_outputs(self, x: Any) -> Any:
        """The front axle's offset, and the lateral acceleration."""
        _, offset, heading, speed, steering = x
        return np.array(
            [offset + WHEELBASE * np.sin(heading), speed**2 * np.tan(steering) / WHEELBASE]
        )

    def soft_limits(self) -> Array:
        return np.array([HALF_WIDTH, GRIP])

    def initial_state(self, rng: np.random.Generator, time: int) -> Array:
        distance, speed = rng.uniform(0, BEND_LENGTH), rng.uniform(9, 13)
        offset, heading = rng.uniform(-1, 1, 2) * [1.3, 0.1]
        return np.array([distance, offset, heading, speed, WHEELBASE * _curvature(distance)])

    def steer(self, x: Array, time: int) -> Array:
        distance, offset, heading, speed, steering = x
        wanted = WHEELBASE * _curvature(distance + 0.2 * speed) - 0.05 * offset - 0.5 * heading
        return np.array([AIR_DRAG * speed**2, 5 * (wanted - steering)])
