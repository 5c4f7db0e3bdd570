"""OSQP 1."""

import scipy.sparse as sp

from arrowbench.adapter import Adapter, Answer, Clock, Point
from arrowbench.adapters.stacked import Stacked
from arrowbench.family import Problem

STATUSES = {
    "solved": "solved",
    "primal infeasible": "primal_infeasible",
    "dual infeasible": "dual_infeasible",
    "problem non convex": "non_convex",
    "maximum iterations reached": "max_iter",
    "solved inaccurate": "max_iter",
    "run time limit reached": "time_limit",
}


class Osqp(Adapter):
    """Options: any of OSQP's settings."""

    package = "osqp"
    first_order = True

    def setup(self, problem: Problem, clock: Clock) -> None:
        import osqp

        qp, tolerance = problem.qp, self.tolerance
        self.form, P = Stacked(qp), sp.triu(qp.P, format="csc")
        lower, upper = self.form.sides(qp)
        settings = {"eps_abs": tolerance, "eps_rel": tolerance, "max_iter": 100_000}
        settings |= {"verbose": False, **self.options}
        self.solver = osqp.OSQP()
        with clock:
            self.solver.setup(P, qp.c, self.form.matrix, lower, upper, **settings)
        self.initial_rho, self.rho_moved = self.solver.settings.rho, False

    def update(self, problem: Problem, changed: set[str], clock: Clock) -> None:
        if not self.form.fits(problem.qp):
            return self.setup(problem, clock)
        lower, upper = self.form.sides(problem.qp) if changed - {"c"} else (None, None)
        cost = problem.qp.c if "c" in changed else None
        with clock:
            self.solver.update(q=cost, l=lower, u=upper)

    def update_matrices(self, problem: Problem, changed: set[str], clock: Clock) -> None:
        qp = problem.qp
        if not self.form.fits(qp):
            return self.setup(problem, clock)
        P, A = sp.triu(qp.P, format="csc"), self.form.take(qp)
        lower, upper = self.form.sides(qp)
        with clock:
            self.solver.update(q=qp.c, l=lower, u=upper, Px=P.data, Ax=A.data)

    def solve(self, clock: Clock, start: Point | None) -> Answer:
        if self.rho_moved and (start is None or start.y is None):
            # A fresh solver has this factorisation from its set-up, so it is not timed.
            self.solver.update_settings(rho=self.initial_rho)
        x, y = self.form.start(start)
        with clock:
            self.solver.warm_start(x, y)
            result = self.solver.solve(raise_error=False)
        self.rho_moved = True
        status = STATUSES.get(result.info.status, "failed")
        return Answer(status, self.form.point(result.x, result.y), result.info.iter)
