"""Nonlinear MPC by real-time iteration: one Gauss-Newton QP a step, linearised anew each time.

The QP's variables are the deviations from the trajectory that it is linearised about, which in a
closed loop is the last solution, shifted. Slacks are not deviations.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import scipy.linalg as la
from pydantic import Field

from arrowbench.family import Family, Problem, Shift
from arrowbench.plants.horizon import Horizon, shifted_rows
from arrowbench.qp import QP, Array
from arrowbench.stages import Pattern, Soft, Stage

_IMAGINARY_STEP = 1e-30
START_TIMES = 10_000  # an instance starts at any of so many steps along the reference


def linearise(function: Callable[[Any], Any], points: Array) -> tuple[Array, Array]:
    """Values and Jacobians at each row of `points`, exact to rounding by the complex step."""
    size = points.shape[1]
    # The function sees the axes (component, direction, point).
    values = function(points.T[:, None, :] + 1j * _IMAGINARY_STEP * np.eye(size)[:, :, None])
    return values[:, 0].real.T, values.imag.transpose(2, 0, 1) / _IMAGINARY_STEP


class RealTimeIteration(Family):
    """A plant and its controller. The cost is half the sum of the squared residuals.

    The model's functions take arrays whose first axis is the component, real or complex.
    """

    closed_loop = True
    sample_time: ClassVar[float]
    slack_weight: ClassVar[float] = 100.0
    slack_price: ClassVar[float] = 100.0

    N: int = Field(ge=2, description="horizon")

    @abstractmethod
    def flow(self, x: Any, u: Any) -> Any:
        """dx/dt."""

    @abstractmethod
    def residuals(self, x: Any, u: Any, time: int) -> Any:
        """The weighted errors of a stage."""

    @abstractmethod
    def final_residuals(self, x: Any, time: int) -> Any:
        """The weighted errors at the end of the horizon."""

    @abstractmethod
    def limits(self) -> tuple[Array, Array]:
        """The hard lower and upper bounds on (x, u)."""

    @abstractmethod
    def initial_state(self, rng: np.random.Generator, time: int) -> Array:
        """A state to start from."""

    @abstractmethod
    def steer(self, x: Array, time: int) -> Array:
        """A plain feedback. Clipped, it gives the first trajectory to linearise about."""

    def soft_outputs(self, x: Any) -> Any:
        """The quantities that should stay within ± `soft_limits()`."""
        return x[:0]

    def soft_limits(self) -> Array:
        return np.zeros(0)

    @cached_property
    def nx(self) -> int:
        return self.initial_state(np.random.default_rng(0), 0).size

    @cached_property
    def horizon(self) -> Horizon:
        return Horizon(self.N, self.nx, self.limits()[0].size - self.nx, self.soft_limits().size)

    def nonzeros(self) -> float:
        return 2 * self.N * self.limits()[0].size ** 2

    def columns(self) -> dict[str, float]:
        return {"block_size": self.limits()[0].size}

    def move(self, x: Any, u: Any) -> Any:
        """The state one sample later, by one step of the classical Runge-Kutta method."""
        h = self.sample_time
        k1 = self.flow(x, u)
        k2 = self.flow(x + h / 2 * k1, u)
        k3 = self.flow(x + h / 2 * k2, u)
        return x + h / 6 * (k1 + 2 * k2 + 2 * k3 + self.flow(x + h * k3, u))

    def instances(self, rng: np.random.Generator) -> Iterator[Problem]:
        lower, upper = (side[self.nx :] for side in self.limits())
        while True:
            time = int(rng.integers(START_TIMES))
            x = state = self.initial_state(rng, time)
            origin = np.zeros(self.horizon.n)
            for states, inputs in zip(self.horizon.states, self.horizon.inputs, strict=False):
                u = np.clip(self.steer(x, time), lower, upper)
                origin[states], origin[inputs] = x, u
                x = self.move(x, u)
            origin[self.horizon.states[-1]] = x
            yield self._problem(origin, state, time)

    def advance(self, problem: Problem, x: Array, disturbance: Array) -> Problem:
        """The nonlinear plant takes the first input."""
        assert problem.origin is not None
        plan, horizon = problem.origin + x, self.horizon
        state = self.move(plan[horizon.states[0]], plan[horizon.inputs[0]]) + disturbance
        origin = plan[self._shift.variables]
        origin[horizon.slacks] = 0
        return self._problem(origin, state, problem.time + 1)

    def _problem(self, origin: Array, state: Array, time: int) -> Problem:
        horizon, nx = self.horizon, self.nx
        stages, c, b, outputs = self._linearised(origin, time)
        P, A, G = self._pattern.fill(stages)
        x_l, x_u = np.zeros(horizon.n), np.full(horizon.n, np.inf)
        for side, limit in zip((x_l, x_u), self.limits(), strict=True):
            side[horizon.states], side[horizon.inputs] = limit[:nx], limit[nx:]
            side[horizon.states[0]] = state
        free, limit = np.full(outputs.shape, np.inf), self.soft_limits()
        h_l, h_u = np.hstack([-limit - outputs, -free]), np.hstack([free, limit - outputs])
        qp = QP(P, c, A, b, G, h_l.ravel(), h_u.ravel(), x_l - origin, x_u - origin)
        return Problem(qp, stages, None, self._shift, origin, time)

    def _linearised(self, origin: Array, time: int) -> tuple[list[Stage], Array, Array, Array]:
        """The stages, c, b, and the soft outputs of stages 1 to N."""
        horizon, nx = self.horizon, self.nx
        pairs, states = np.hstack([horizon.states[:-1], horizon.inputs]), origin[horizon.states]
        moved, dynamics = linearise(lambda v: self.move(v[:nx], v[nx:]), origin[pairs])
        errors, slopes = linearise(lambda v: self.residuals(v[:nx], v[nx:], time), origin[pairs])
        (final,), (final_slope,) = linearise(lambda x: self.final_residuals(x, time), states[-1:])
        outputs, gradients = linearise(self.soft_outputs, states[1:])

        c = np.full(horizon.n, self.slack_price)
        c[pairs] = np.einsum("kij,ki->kj", slopes, errors)
        c[horizon.states[-1]] = final @ final_slope
        hessians = [*(slopes.mT @ slopes), final_slope.T @ final_slope]
        hessians = [(hessian + hessian.T) / 2 for hessian in hessians]
        stages = [Stage(horizon.states[0], horizon.inputs[0], hessians[0])]
        for k, slacks in enumerate(horizon.slacks):
            inputs, soft = horizon.input(k + 1), None
            if count := slacks.size // 2:
                rows = np.hstack([gradients[k], np.zeros((count, inputs.size))])
                weights = np.full(slacks.size, self.slack_weight)
                soft = Soft(rows, np.arange(count), slacks[:count], slacks[count:], weights)
            state = horizon.states[k + 1]
            stages.append(Stage(state, inputs, hessians[k + 1], k, dynamics[k], soft=soft))
        return stages, c, (states[1:] - moved).ravel(), outputs

    @cached_property
    def _pattern(self) -> Pattern:
        """The entries that are not zero about a random trajectory."""
        origin = np.random.default_rng(0).uniform(0.1, 0.5, self.horizon.n)
        return Pattern(self._linearised(origin, 0)[0])

    @cached_property
    def _shift(self) -> Shift:
        return self.horizon.shift(shifted_rows(*self.horizon.slacks.shape))


class Regulator(RealTimeIteration):
    """A plant that is steered to rest. The LQR at rest gives the final cost and the feedback."""

    @abstractmethod
    def rest(self, time: int) -> tuple[Array, Array]:
        """The state and input to reach. The plant's linearisation is the same at all of them."""

    def final_residuals(self, x: Any, time: int) -> Any:
        return np.tensordot(self._lqr[0], (x.T - self.rest(time)[0]).T, 1)

    def steer(self, x: Array, time: int) -> Array:
        state, held = self.rest(time)
        return held - self._lqr[1] @ (x - state)

    @cached_property
    def _lqr(self) -> tuple[Array, Array]:
        """A square root of the cost to go, and the gain."""
        nx, point = self.nx, np.concatenate(self.rest(0))[None]
        _, (dynamics,) = linearise(lambda v: self.move(v[:nx], v[nx:]), point)
        _, (slope,) = linearise(lambda v: self.residuals(v[:nx], v[nx:], 0), point)
        (A, B), H = np.hsplit(dynamics, [nx]), slope.T @ slope
        cost = la.solve_discrete_are(A, B, H[:nx, :nx], H[nx:, nx:], s=H[:nx, nx:])
        gain = la.solve(H[nx:, nx:] + B.T @ cost @ B, B.T @ cost @ A + H[nx:, :nx])
        return la.cholesky(cost), gain
