"""The chain of masses with the cost (u_i − u_{i+1})ᵀ R_d (u_i − u_{i+1}) between stages."""

from collections.abc import Iterator

import numpy as np

from arrowbench.family import Problem
from arrowbench.plants.masses import ChainFamily


class InputCoupled(ChainFamily):
    def instances(self, rng: np.random.Generator) -> Iterator[Problem]:
        return self.regulate(rng, coupled=True)

    def columns(self) -> dict[str, float]:
        # The paper's flop count assumes that the cost couples no stages.
        return {"block_size": self.nx + self.nu}
