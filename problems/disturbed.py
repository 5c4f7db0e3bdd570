"""A published linear controller whose plant is hit by gusts, so that limits keep becoming active.

A gust is an unmeasured push on the inputs. The state limits are soft, since a gust can cross
them, and there is no terminal set. x is that of `Horizon`, and then the previous input if the
input rate is limited.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from pydantic import Field

from arrowbench.family import Family, Problem, Shift, pinned
from arrowbench.plants._published import Model, published
from arrowbench.plants.horizon import Horizon
from arrowbench.plants.linear import LEAST_SCALE, LinearController
from arrowbench.qp import QP, Array, Indices
from arrowbench.stages import Soft, Stage, assemble

_GUST_CHANCE = 0.25  # at each step
_SLACK_WEIGHT = 10.0  # linear and quadratic, times the largest weight of the cost
_START_TIMES = 10_000


class Disturbed(Family):
    closed_loop = True

    model: Model
    gust: float = Field(default=1, ge=0, description="the largest push, in ranges of the input")
    rate: float = Field(default=0, ge=0, description="the most |Δu|, in ranges; 0 for no limit")
    soft: bool = Field(default=True, description="soft state limits; if false, none")

    def columns(self) -> dict[str, float]:
        return {"N": self._plant.N, "block_size": len(self._plant.H)}

    def instances(self, rng: np.random.Generator) -> Iterator[Problem]:
        while True:
            time = int(rng.integers(_START_TIMES))
            state = rng.uniform(LEAST_SCALE, 1) * self._plant.x0 + self._push(rng)
            yield self._at(np.append(state, np.zeros(self._previous.size)), time)

    def advance(self, problem: Problem, x: Array, disturbance: Array) -> Problem:
        assert problem.shift is not None
        state, nx = x[problem.shift.variables[problem.shift.initial_state]], len(self._plant.A)
        weather = np.random.default_rng(problem.time)
        state[:nx] += disturbance[:nx] + (weather.random() < _GUST_CHANCE) * self._push(weather)
        return self._at(state, problem.time + 1)

    def _push(self, rng: np.random.Generator) -> Array:
        return self._plant.B @ (self.gust * self._range * rng.uniform(-1, 1, self._range.size))

    def _at(self, state: Array, time: int) -> Problem:
        """The reference starts again when it has run out."""
        plant, horizon, first = self._plant, self._horizon, self._first
        c, rows = first.qp.c.copy(), plant.g[(time + np.arange(plant.N)) % len(plant.g)]
        c[np.hstack([horizon.states[:-1], horizon.inputs])] = rows
        qp = pinned(replace(first.qp, c=c), np.append(horizon.states[0], self._previous), state)
        return replace(first, qp=qp, time=time)

    @cached_property
    def _plant(self) -> LinearController:
        return published(self.model)

    @cached_property
    def _range(self) -> Array:
        if not np.isfinite(width := self._plant.u_u - self._plant.u_l).all():
            raise ValueError(f"{self.model} has an input without bounds, so a gust has no scale")
        return width

    @cached_property
    def _state_limits(self) -> tuple[Array, Array, Array]:
        """Rows on the state alone, with their lower and upper sides."""
        plant, nx = self._plant, len(self._plant.A)
        alone = ~plant.C[:, nx:].any(axis=1)
        rows = np.vstack([np.eye(nx), plant.C[alone, :nx]])
        lower, upper = (
            np.append(plant.x_l, plant.h_l[alone]),
            np.append(plant.x_u, plant.h_u[alone]),
        )
        kept = (np.isfinite(lower) | np.isfinite(upper)) & self.soft
        return rows[kept], lower[kept], upper[kept]

    @cached_property
    def _horizon(self) -> Horizon:
        nx, nu = self._plant.B.shape
        return Horizon(self._plant.N, nx, nu, len(self._state_limits[0]))

    @cached_property
    def _previous(self) -> Indices:
        return self._horizon.n + np.arange(self._range.size if self.rate else 0)

    @cached_property
    def _first(self) -> Problem:
        plant, horizon, previous = self._plant, self._horizon, self._previous
        stages, sides = zip(*map(self._stage, range(plant.N + 1)), strict=True)
        n = horizon.n + previous.size
        c, x_l, x_u = np.zeros(n), np.full(n, -np.inf), np.full(n, np.inf)
        c[horizon.states[-1]], c[horizon.slacks] = plant.g_N, self._slack_weight
        x_l[horizon.inputs], x_u[horizon.inputs], x_l[horizon.slacks] = plant.u_l, plant.u_u, 0
        (P, A, G), (h_l, h_u) = assemble(stages), np.hstack(sides)
        qp = QP.of(P, c, A, np.tile(-plant.d, plant.N), G, h_l, h_u, x_l, x_u)

        # A stage's hard rows come before its soft ones. The first has no soft, the last no hard.
        ends = np.cumsum([stage.inequality_count for stage in stages])
        rows, hard, soft = np.arange(h_l.size), len(stages[0].inequalities), horizon.slacks.shape[1]
        for k in range(plant.N):
            start = ends[k] - stages[k].inequality_count
            if k + 1 < plant.N:
                rows[start : start + hard] = ends[k] + np.arange(hard)
            if k:
                rows[ends[k] - soft : ends[k]] = np.arange(ends[k + 1] - soft, ends[k + 1])
        plain = horizon.shift(rows)
        variables = np.append(plain.variables, horizon.inputs[0, : previous.size])
        return Problem(qp, stages, None, Shift(variables, plain.equalities, stages[0].state, rows))

    @property
    def _slack_weight(self) -> float:
        return _SLACK_WEIGHT * float(abs(self._plant.H).max())

    def _stage(self, k: int) -> tuple[Stage, Array]:
        """The stage, whose state carries the previous input, and the sides of its rows."""
        plant, horizon, (nx, nu) = self._plant, self._horizon, self._plant.B.shape
        carried = self._previous.size

        def widened(block: Array, axis: int = 1) -> Array:
            return np.insert(block, [nx] * carried, 0, axis=axis)

        state, hessian, rows, sides = (
            horizon.states[k],
            plant.H_N,
            np.zeros((0, nx)),
            np.zeros((2, 0)),
        )
        if k < plant.N:
            state = np.append(state, horizon.inputs[k - 1, :carried] if k else self._previous)
            hessian, mixed = widened(widened(plant.H), 0), plant.C[:, nx:].any(axis=1)
            rates = np.hstack([np.zeros((carried, nx)), -np.eye(carried), np.eye(carried, nu)])
            most = self.rate * self._range[:carried]
            rows = np.vstack([rates, widened(plant.C[mixed])])
            sides = np.array(
                [np.append(-most, plant.h_l[mixed]), np.append(most, plant.h_u[mixed])]
            )
        stage = Stage(state, horizon.input(k), hessian, inequalities=rows)
        if not k:
            return stage, sides
        stage = replace(stage, parent=k - 1, dynamics=widened(np.hstack([plant.A, plant.B])))
        limits, lower, upper = self._state_limits
        if not (count := len(limits)):
            return stage, sides
        slacks, free = horizon.slacks[k - 1], np.full(count, np.inf)
        limits, weights = (
            np.pad(limits, ((0, 0), (0, len(hessian) - nx))),
            np.full(2 * count, self._slack_weight),
        )
        soft = Soft(limits, np.arange(count), slacks[:count], slacks[count:], weights)
        return replace(stage, soft=soft), np.hstack([sides, [lower, free], [-free, upper]])
