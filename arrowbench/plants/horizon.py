"""Where the variables of a controller lie in its QP."""

import numpy as np

from arrowbench.family import Shift
from arrowbench.qp import Indices


class Horizon:
    """The order (x_0, u_0, x_1, u_1, slacks_1, …, x_N, slacks_N), with a row for each stage.

    Row k of `slacks` is that of stage k + 1: the lower slacks of its soft limits, then the upper.
    """

    def __init__(self, N: int, nx: int, nu: int, soft_limits: int = 0) -> None:
        present = np.ones((N + 1, nx + nu + 2 * soft_limits), dtype=bool)
        present[0, nx + nu :] = present[N, nx : nx + nu] = False
        table = np.cumsum(present).reshape(present.shape) - 1
        self.N, self.n = N, int(present.sum())
        self.states: Indices = table[:, :nx]
        self.inputs: Indices = table[:N, nx : nx + nu]
        self.slacks: Indices = table[1:, nx + nu :]

    def input(self, stage: int) -> Indices:
        return self.inputs[stage] if stage < self.N else self.inputs[0, :0]

    def shift(self, inequalities: Indices) -> Shift:
        """Every stage takes the next one's values, and the last keeps its own."""
        variables = np.arange(self.n)
        for table in (self.states, self.inputs, self.slacks):
            variables[table[:-1]] = table[1:]
        equalities = shifted_rows(*self.states[1:].shape)
        return Shift(variables, equalities, self.states[0], inequalities)


def shifted_rows(stages: int, each: int) -> Indices:
    """The shift of rows that every stage has the same number of."""
    rows = np.arange(stages * each).reshape(stages, each)
    return np.concatenate([*rows[1:], rows[-1]])
