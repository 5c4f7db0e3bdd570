"""Clarabel."""

import numpy as np
import scipy.sparse as sp

from arrowbench.adapter import Adapter, Answer, Clock, Point
from arrowbench.adapters.stacked import Stacked
from arrowbench.family import Problem
from arrowbench.qp import QP, Array

STATUSES = {
    "Solved": "solved",
    "PrimalInfeasible": "primal_infeasible",
    "DualInfeasible": "dual_infeasible",
    "MaxIterations": "max_iter",
    "MaxTime": "time_limit",
    "NumericalError": "numerical_error",
}


class Clarabel(Adapter):
    """Options: any of Clarabel's settings."""

    package = "clarabel"

    def setup(self, problem: Problem, clock: Clock) -> None:
        import clarabel

        qp = problem.qp
        self.form = Stacked(qp)
        self.kinds, rhs = self._rows(qp)
        # Each row of `select` picks an equality, an upper side, or a lower side negated.
        rows = sp.identity(self.form.matrix.shape[0], format="csr")
        equal, upper, lower = self.kinds
        self.select = sp.vstack([rows[equal], rows[upper], -rows[lower]], format="csr")
        P, A = self._matrices(qp)
        cones = [
            clarabel.ZeroConeT(int(equal.sum())),
            clarabel.NonnegativeConeT(int(upper.sum() + lower.sum())),
        ]
        settings = clarabel.DefaultSettings()
        chosen = dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), self.tolerance)
        # Presolve only drops infinite rows, of which there are none, and it forbids updates.
        chosen |= {"verbose": False, "presolve_enable": False, "max_threads": 1, **self.options}
        for name, value in chosen.items():
            setattr(settings, name, value)
        with clock:
            self.solver = clarabel.DefaultSolver(P, qp.c, A, rhs, cones, settings)

    def update(self, problem: Problem, changed: set[str], clock: Clock) -> None:
        kinds, rhs = self._rows(problem.qp)
        if not self.form.fits(problem.qp) or not np.array_equal(kinds, self.kinds):
            return self.setup(problem, clock)
        data = {"b": rhs} | ({"q": problem.qp.c} if "c" in changed else {})
        if changed & {"P", "A", "G"}:
            self.form.take(problem.qp)
            data |= dict(zip("PA", (m.data for m in self._matrices(problem.qp)), strict=True))
        with clock:
            self.solver.update(**data)

    update_matrices = update

    def solve(self, clock: Clock, start: Point | None) -> Answer:
        with clock:
            solution = self.solver.solve()
        point = self.form.point(solution.x, self.select.T @ np.array(solution.z))
        return Answer(STATUSES.get(str(solution.status), "failed"), point, solution.iterations)

    def _matrices(self, qp: QP) -> tuple[sp.csc_matrix, sp.csc_matrix]:
        """Rows are picked by index, since a product with `select` would drop stored zeros."""
        A = self.form.matrix.tocsr()[self.select.indices]
        A.data *= np.repeat(self.select.data, np.diff(A.indptr))
        return sp.triu(qp.P, format="csc"), A.tocsc().sorted_indices()

    def _rows(self, qp: QP) -> tuple[np.ndarray, Array]:
        """Masks of the equalities, upper sides and lower sides, and their right-hand side."""
        low, high = self.form.sides(qp)
        equal = low == high
        upper, lower = np.isfinite(high) & ~equal, np.isfinite(low) & ~equal
        rhs = np.concatenate([high[equal], high[upper], -low[lower]])
        return np.array([equal, upper, lower]), rhs
