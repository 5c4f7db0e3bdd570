from types import SimpleNamespace

import numpy as np

__version__ = "right"


def available_isas():
    return ["portable"]


def build_info():
    return {"compiler": "none"}


class Solver:
    structure = SimpleNamespace(flops=1)

    def __init__(self, P, c, **ignored):
        self.P, self.c = P.toarray(), c

    def solve(self, warm_start=None):
        x = np.linalg.solve(self.P, -self.c)
        info = SimpleNamespace(iterations=1, factorizations=1, factor_time=0, kkt_solve_time=0)
        return SimpleNamespace(status="solved", x=x, y=None, z=None, z_box=None, info=info)
