"""An example solver adapter, around a plain ADMM. The file's name is its name in a config."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import factorized

from arrowbench.adapter import Adapter, Answer, Clock, Point
from arrowbench.adapters.stacked import Stacked
from arrowbench.family import Problem


class MyAdmm(Adapter):
    first_order = True

    def setup(self, problem: Problem, clock: Clock) -> None:
        # Convert the data outside the clock, here to l ≤ Cx ≤ u.
        self.qp, self.form = problem.qp, Stacked(problem.qp)
        self.rho = self.options.get("rho", 1.0)
        C = self.form.matrix
        with clock:
            self.factor = factorized(sp.csc_matrix(self.qp.P + self.rho * C.T @ C))

    def solve(self, clock: Clock, start: Point | None) -> Answer:
        C, rho, status = self.form.matrix, self.rho, "max_iter"
        lower, upper = self.form.sides(self.qp)
        x, y = self.form.start(start)
        with clock:
            z, iterations = C @ x, 0
            while status != "solved" and iterations < 10_000:
                x = self.factor(C.T @ (rho * z - y) - self.qp.c)
                z, previous = np.clip(C @ x + y / rho, lower, upper), z
                y = y + rho * (C @ x - z)
                iterations += 1
                if max(abs(C @ x - z).max(), rho * abs(z - previous).max()) < self.tolerance:
                    status = "solved"
        return Answer(status, self.form.point(x, y), iterations)
