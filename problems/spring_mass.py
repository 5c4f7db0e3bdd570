"""The paper's first benchmark: a chain of masses steered to rest."""

from collections.abc import Iterator

import numpy as np

from arrowbench.family import Problem
from arrowbench.plants.masses import ChainFamily


class SpringMass(ChainFamily):
    def instances(self, rng: np.random.Generator) -> Iterator[Problem]:
        return self.regulate(rng, coupled=False)
