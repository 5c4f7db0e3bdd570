"""QPALM."""

import numpy as np
import scipy.sparse as sp

from arrowbench.adapter import Adapter, Answer, Clock, Point
from arrowbench.adapters.stacked import Stacked
from arrowbench.family import Problem
from arrowbench.qp import INFINITY, QP, Array

STATUSES = {
    "solved": "solved",
    "primal infeasible": "primal_infeasible",
    "dual infeasible": "dual_infeasible",
    "maximum iterations reached": "max_iter",
    "time limit exceeded": "time_limit",
}


class Qpalm(Adapter):
    """Options: any of QPALM's settings."""

    package = "qpalm"
    first_order = True

    def setup(self, problem: Problem, clock: Clock) -> None:
        import qpalm

        qp = problem.qp
        self.form = Stacked(qp)
        data = qpalm.Data(qp.n, self.form.matrix.shape[0])
        data.Q, data.q, data.A = sp.triu(qp.P, format="csc"), qp.c, self.form.matrix
        data.bmin, data.bmax = self._sides(qp)
        settings = qpalm.Settings()
        chosen = {"eps_abs": self.tolerance, "eps_rel": self.tolerance, "verbose": 0}
        for name, value in (chosen | self.options).items():
            setattr(settings, name, value)
        with clock:
            self.solver = qpalm.Solver(data, settings)

    def update(self, problem: Problem, changed: set[str], clock: Clock) -> None:
        if not self.form.fits(problem.qp):
            return self.setup(problem, clock)
        lower, upper = self._sides(problem.qp)
        with clock:
            self.solver.update_bounds(lower, upper)
            if "c" in changed:
                self.solver.update_q(problem.qp.c)

    def update_matrices(self, problem: Problem, changed: set[str], clock: Clock) -> None:
        qp = problem.qp
        if not self.form.fits(qp):
            return self.setup(problem, clock)
        P, A = sp.triu(qp.P, format="csc"), self.form.take(qp)
        with clock:
            self.solver.update_Q_A(P.data, A.data)
        self.update(problem, changed, clock)

    def solve(self, clock: Clock, start: Point | None) -> Answer:
        x, y = self.form.start(start)
        with clock:
            self.solver.warm_start(x, y)
            # By default each solve starts a thread, which would be timed too.
            self.solver.solve(asynchronous=False)
        info, solution = self.solver.info, self.solver.solution
        point = self.form.point(solution.x, solution.y)
        return Answer(STATUSES.get(info.status, "failed"), point, info.iter)

    def _sides(self, qp: QP) -> tuple[Array, Array]:
        lower, upper = self.form.sides(qp)
        return np.maximum(lower, -INFINITY), np.minimum(upper, INFINITY)
