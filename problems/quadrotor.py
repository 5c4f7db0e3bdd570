"""A quadrotor that flies round the corners of a square.

x = (position, roll, pitch, yaw, velocity, body rates), and u holds the four rotors' thrusts.
"""

from typing import Any

import numpy as np
from pydantic import Field

from arrowbench.plants.real_time import Regulator
from arrowbench.qp import Array

MASS, ARM, GRAVITY, DRAG = 1.0, 0.2, 9.81, 0.1
INERTIA = (0.01, 0.01, 0.02)
TORQUE_PER_THRUST = 0.02
HOVER = MASS * GRAVITY / 4
MAX_THRUST, MAX_TILT = 1.6 * HOVER, 0.5
CORNERS = np.array([[1, 1, 0.5], [-1, 1, -0.5], [-1, -1, 0.5], [1, -1, -0.5]])
STEPS_AT_EACH = 40


def _thrust_axis(roll: Any, pitch: Any, yaw: Any) -> Any:
    """The body's z axis in the world, after yaw, pitch and roll in that order."""
    forward, side = np.cos(roll) * np.sin(pitch), np.sin(roll)
    sin, cos = np.sin(yaw), np.cos(yaw)
    up = np.cos(roll) * np.cos(pitch)
    return np.array([forward * cos + side * sin, forward * sin - side * cos, up])


class Quadrotor(Regulator):
    sample_time = 0.05

    N: int = Field(default=25, ge=2, description="horizon")

    def flow(self, x: Any, u: Any) -> Any:
        (roll, pitch, _), velocity, (p, q, r) = x[3:6], x[6:9], x[9:]
        acceleration = (u.sum(axis=0) * _thrust_axis(*x[3:6]) - DRAG * velocity) / MASS
        acceleration[2] -= GRAVITY
        turn = q * np.sin(roll) + r * np.cos(roll)
        angles = [
            p + turn * np.tan(pitch),
            q * np.cos(roll) - r * np.sin(roll),
            turn / np.cos(pitch),
        ]
        Jx, Jy, Jz = INERTIA
        rates = [
            (ARM * (u[1] - u[3]) + (Jy - Jz) * q * r) / Jx,
            (ARM * (u[2] - u[0]) + (Jz - Jx) * r * p) / Jy,
            (TORQUE_PER_THRUST * (u[0] - u[1] + u[2] - u[3]) + (Jx - Jy) * p * q) / Jz,
        ]
        return np.array([*velocity, *angles, *acceleration, *rates])

    def residuals(self, x: Any, u: Any, time: int) -> Any:
        offset, lean = (x[:3].T - self.rest(time)[0][:3]).T, _thrust_axis(*x[3:6])[:2]
        return np.concatenate(
            [4 * offset, 2 * lean, 2 * x[5:6], x[6:9], 0.3 * x[9:], 0.5 * (u - HOVER)]
        )

    def rest(self, time: int) -> tuple[Array, Array]:
        corner = CORNERS[time // STEPS_AT_EACH % len(CORNERS)]
        return np.concatenate([corner, np.zeros(9)]), np.full(4, HOVER)

    def limits(self) -> tuple[Array, Array]:
        state = np.repeat([np.inf, MAX_TILT, np.inf], [3, 2, 7])
        return np.append(-state, np.zeros(4)), np.append(state, np.full(4, MAX_THRUST))

    def initial_state(self, rng: np.random.Generator, time: int) -> Array:
        spread = np.repeat([1.0, 0.3, 1.0, 0.5], 3)
        return rng.uniform(-spread, spread, 12)

    def steer(self, x: Array, time: int) -> Array:
        # Seen from far, the corner would turn the vehicle over.
        corner = self.rest(time)[0][:3]
        return super().steer(np.append(corner + np.clip(x[:3] - corner, -0.5, 0.5), x[3:]), time)
