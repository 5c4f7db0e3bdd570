"""Tracking MPC with an artificial steady state.

g holds the steady forces of the first n_g actuators, so that u_s = (g, 0) and z_s = Z g. The
stage and terminal costs act on (z − z_s, u − u_s), and an offset cost draws z_s to a target.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from arrowbench.family import Problem
from arrowbench.plants.masses import (
    STATE_LIMIT,
    STATE_WEIGHT,
    MassFamily,
    Plant,
    bounded_qp,
    chain,
    started_at,
)

OFFSET_WEIGHT = 10 * STATE_WEIGHT


class Tracking(MassFamily):
    n_g: int = Field(ge=1, description="actuators that may hold a steady force")

    @model_validator(mode="after")
    def _has_enough_actuators(self) -> Self:
        if self.n_g > self.nu:
            raise ValueError(f"n_g = {self.n_g} is more than the M − 1 = {self.nu} actuators")
        return self

    def columns(self) -> dict[str, float]:
        return self.global_columns(self.n_g)

    def instances(self, rng: np.random.Generator) -> Iterator[Problem]:
        plant, nx, n_g = Plant(self.M), self.nx, self.n_g
        positions = np.linalg.solve(plant.stiffness, np.eye(self.M, n_g, k=-1))
        steady = np.vstack([positions, np.zeros((self.M, n_g)), np.eye(self.nu, n_g)])
        states, inputs = self.split(np.arange(self.chain_length))
        g = self.chain_length + np.arange(n_g)

        stages = []
        for stage in chain([plant] * self.N, states, inputs):
            size = len(stage.hessian)
            # (z, g, u) ↦ (z − z_s, u − u_s)
            deviation = np.insert(np.eye(size), [nx] * n_g, -steady[:size], axis=1)
            hessian = deviation.T @ stage.hessian @ deviation
            if stage.parent is None:
                # g is decided at the first stage, like an input, and carried in the state after.
                steady_positions = np.hstack(
                    [np.zeros((self.M, nx)), positions, np.zeros((self.M, self.nu))]
                )
                hessian += OFFSET_WEIGHT * steady_positions.T @ steady_positions
                stage = replace(
                    stage, input=np.concatenate([g, stage.input]), inequalities=steady_positions
                )
            else:
                dynamics = np.insert(stage.dynamics, [nx] * n_g, 0, axis=1)
                stage = replace(stage, state=np.concatenate([stage.state, g]), dynamics=dynamics)
            stages.append(replace(stage, hessian=(hessian + hessian.T) / 2))
        limit = np.full(self.M, STATE_LIMIT)
        qp = replace(bounded_qp(stages, states, np.append(inputs, g)), h_l=-limit, h_u=limit)

        while True:
            state, c = self.initial_state(rng), np.zeros(qp.n)
            c[g] = -OFFSET_WEIGHT * positions.T @ rng.uniform(-1, 1, self.M)
            yield started_at(state, replace(qp, c=c), stages)
