"""The solver for CVXPY, which only this module needs: `problem.solve(solver=ArrowSolver())`."""

from dataclasses import dataclass
from typing import Any

import cvxpy.settings as cp
import numpy as np
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

from solver_arrow import settings
from solver_arrow.result import Certificate, Result, Status
from solver_arrow.solver import Solver

_STATUSES = {
    Status.solved: cp.OPTIMAL,
    Status.primal_infeasible: cp.INFEASIBLE,
    Status.dual_infeasible: cp.UNBOUNDED,
    Status.non_convex: cp.SOLVER_ERROR,
    Status.max_iter: cp.USER_LIMIT,
    Status.time_limit: cp.USER_LIMIT,
    Status.numerical_error: cp.SOLVER_ERROR,
}

_CITATION = """@misc{arrowbench,
  title = {arrowbench: a vectorised solver for multistage quadratic programs}
}"""


@dataclass
class _Previous:
    """What CVXPY keeps for us between two solves of a problem."""

    solver: Solver
    options: dict[str, Any]
    solution: Result | None

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        """A pickled or copied problem leaves this behind, and sets up again."""
        return type(None), ()


class ArrowSolver(QpSolver):
    """Options of `problem.solve` are the settings of `Solver`.

    With CVXPY's default `warm_start=True`, a problem solved again keeps its set-up and starts
    from its last solution. `problem.solver_stats.extra_stats` is the `Result`.
    """

    BOUNDED_VARIABLES = True

    # CVXPY compiles a problem anew for a solver that differs from the last one.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return "ARROW"

    def import_solver(self) -> None:
        """This module has imported it."""

    def cite(self, data: Any) -> str:
        return _CITATION

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, _Previous] | None = None,
    ) -> Result:
        options = {**(solver_opts or {}), "verbose": verbose}
        options.pop("use_quad_obj", None)  # CVXPY's own
        settings.check_names(options)
        cache = {} if solver_cache is None else solver_cache
        previous = cache.get(self.name()) if warm_start else None
        qp = _qp(data)
        if previous is not None and previous.options == options:
            previous.solver.update(**qp)
            solver = previous.solver
        else:
            solver = Solver(**qp, **options)
        start = None if previous is None else previous.solution
        result = solver.solve(start)
        solution = result if result.status == Status.solved else None
        cache[self.name()] = _Previous(solver, options, solution)
        return result

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        status, info = _STATUSES[solution.status], solution.info
        stats = {
            cp.SOLVE_TIME: info.solve_time,
            cp.SETUP_TIME: info.update_time or info.setup_time,
            cp.NUM_ITERS: info.iterations,
            cp.EXTRA_STATS: solution,
        }
        if status in cp.SOLUTION_PRESENT:
            value = info.objective + inverse_data[cp.OFFSET]
            primal = {inverse_data[self.VAR_ID]: solution.x.copy()}
            return Solution(status, value, primal, self._duals(solution, inverse_data), stats)
        failure = failure_solution(status, stats)
        if status == cp.INFEASIBLE and solution.certificate is not None:
            failure.dual_vars = self._duals(solution.certificate, inverse_data)
        return failure

    def _duals(self, point: Result | Certificate, inverse_data: Any) -> dict[int, Any]:
        duals: dict[int, Any] = {}
        for values, kind in ((point.y, self.EQ_CONSTR), (point.z, self.NEQ_CONSTR)):
            duals |= get_dual_values(values.copy(), extract_dual_value, inverse_data[kind])
        return duals


def _qp(data: dict[str, Any]) -> dict[str, Any]:
    free = np.full(data[cp.Q].size, np.inf)
    lower, upper = data.get(cp.LOWER_BOUNDS), data.get(cp.UPPER_BOUNDS)
    return {
        "P": (data[cp.P] + data[cp.P].T) / 2,
        "c": data[cp.Q],
        "A": data[cp.A],
        "b": data[cp.B],
        "G": data[cp.F],
        "h_u": data[cp.G],
        "x_l": -free if lower is None else lower,
        "x_u": free if upper is None else upper,
    }
