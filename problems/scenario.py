"""Robust control of Ns plants that share g = (z_0, u_0), which comes last in x."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from pydantic import Field

from arrowbench.family import Problem
from arrowbench.plants.masses import MassFamily, Plant, bounded_qp, chain, started_at
from arrowbench.stages import Stage


class Scenario(MassFamily):
    Ns: int = Field(ge=1, description="scenarios")
    even_springs: bool = Field(default=False, description="k spaced evenly over [1, 2]")
    input_coupling: bool = Field(default=False, description="the cost of input_coupled")

    def nonzeros(self) -> float:
        return self.Ns * super().nonzeros()

    def columns(self) -> dict[str, float]:
        return {"block_size": self.nx + self.nu}

    def instances(self, rng: np.random.Generator) -> Iterator[Problem]:
        drawn = rng.spawn(1)[0].uniform(1, 2, self.Ns)
        springs = np.linspace(1, 2, self.Ns) if self.even_springs else drawn
        own = self.chain_length - self.nx - self.nu
        shared = self.Ns * own + np.arange(self.nx + self.nu)
        branches = [
            self.split(np.concatenate([shared, j * own + np.arange(own)])) for j in range(self.Ns)
        ]
        stages: list[Stage] = []
        for k, (states, inputs) in zip(springs, branches, strict=True):
            root, *tail = chain([Plant(self.M, k)] * self.N, states, inputs, self.input_coupling)
            stages = stages or [root]
            for i, stage in enumerate(tail):
                parent = len(stages) - 1 if i else 0
                stages.append(replace(stage, hessian=stage.hessian / self.Ns, parent=parent))
        qp = bounded_qp(stages, *map(np.vstack, zip(*branches, strict=True)))
        while True:
            yield started_at(self.initial_state(rng), qp, stages)
