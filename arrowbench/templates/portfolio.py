"""An example problem family. The file's name is the family's name in a config."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from pydantic import Field

from arrowbench.family import Family, Problem
from arrowbench.qp import QP


class Portfolio(Family):
    """Trade risk against return, with weights in [0, 1] that sum to one."""

    assets: int = Field(ge=2)

    def instances(self, rng: np.random.Generator) -> Iterator[Problem]:
        n = self.assets
        factors = rng.standard_normal((n, 3))
        risk = factors @ factors.T / 3 + np.eye(n)
        qp = QP.of(risk, np.zeros(n), A=np.ones((1, n)), b=[1], x_l=np.zeros(n), x_u=np.ones(n))
        while True:
            yield Problem(replace(qp, c=-rng.uniform(0, 1, n)))
