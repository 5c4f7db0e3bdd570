"""The best periodic orbit near a sine for each mass. g = z_0 = z_N is free, and comes last in x."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.linalg as la

from arrowbench.family import Problem
from arrowbench.plants.masses import STATE_WEIGHT, MassFamily, Plant, bounded_qp, chain


class Periodic(MassFamily):
    def columns(self) -> dict[str, float]:
        return self.global_columns(self.nx)

    def instances(self, rng: np.random.Generator) -> Iterator[Problem]:
        nx = self.nx
        states, inputs = self.split(np.roll(np.arange(self.chain_length), nx))
        stages = chain([Plant(self.M)] * self.N, states, inputs)
        for i, stage in enumerate(stages[1:], start=1):
            # Make room for g between the state and the input.
            hessian = la.block_diag(
                stage.hessian[:nx, :nx], np.zeros((nx, nx)), stage.hessian[nx:, nx:]
            )
            dynamics = np.insert(stage.dynamics, [nx] * nx, 0, axis=1) if i > 1 else stage.dynamics
            state = np.concatenate([stage.state, states[0]])
            stages[i] = replace(stage, state=state, hessian=hessian, dynamics=dynamics)
        # z_0, z_N and the carried g are one state. Each takes a third of its weight, which keeps
        # every stage's Hessian definite, as HPIPM's square-root recursion needs.
        first, third = stages[0].hessian.copy(), STATE_WEIGHT / 3
        first[:nx, :nx] /= 3
        closing = np.hstack([np.eye(nx), -np.eye(nx)])
        stages[0] = replace(stages[0], hessian=first)
        stages[-1] = replace(stages[-1], hessian=third * np.eye(2 * nx), equalities=closing)
        qp = bounded_qp(stages, states, inputs)

        angle = 2 * np.pi * np.arange(self.N)[:, None] / self.N
        while True:
            amplitude, phase = rng.uniform(0.5, 1.5), rng.uniform(0, 2 * np.pi, self.M)
            c = np.zeros(qp.n)
            c[states[:-1, : self.M]] = -STATE_WEIGHT * amplitude * np.sin(angle + phase)
            yield Problem(replace(qp, c=c), stages)
