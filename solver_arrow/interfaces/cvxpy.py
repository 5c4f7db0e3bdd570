"""The solver for CVXPY, which only this module needs: `problem.solve(solver=ArrowSolver())`."""

from dataclasses import dataclass, replace
from typing import Any

import cvxpy.settings as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
from cvxpy.version import version as cvxpy_version

from solver_arrow import settings
from solver_arrow.result import Certificate, Result, Status
from solver_arrow.solver import Solver, solve

if tuple(map(int, cvxpy_version.split(".")[:2])) < (1, 8):
    raise ImportError(f"ArrowSolver needs CVXPY 1.8 or later, not {cvxpy_version}")

_INFINITE_FROM = 1e20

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
    """A solver for CVXPY: call `problem.solve(solver=ArrowSolver(), **settings)`.

    The settings are those of `Solver`. With CVXPY's default `warm_start=True`, solving a problem
    again reuses its set-up and starts from its last solution. `problem.solver_stats.extra_stats`
    is the `Result`.
    """

    # Bounds come as rows. To a solver that takes them as bounds, CVXPY 1.9 also gives bounds on
    # its auxiliary variables, and some of those cut off the solution.
    BOUNDED_VARIABLES = False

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
        if result.status == Status.dual_infeasible:
            result = _unbounded_if_feasible(result, qp, options)
        solution = result if result.status == Status.solved else None
        cache[self.name()] = _Previous(solver, options, solution)
        return result

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        status, info = _STATUSES[solution.status], solution.info
        if status not in (cp.INFEASIBLE, cp.UNBOUNDED) and solution.certificate is not None:
            status = cp.INFEASIBLE_OR_UNBOUNDED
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
    rows, sides = data[cp.F], data[cp.G]
    hopeless = sides <= -_INFINITE_FROM
    if hopeless.any():  # Such as x ≥ ∞, which the solver refuses. 0 ≤ −1 says the same.
        rows, sides = sp.diags_array(1.0 - hopeless) @ rows, np.where(hopeless, -1, sides)
    P = (data[cp.P] + data[cp.P].T) / 2
    return {"P": P, "c": data[cp.Q], "A": data[cp.A], "b": data[cp.B], "G": rows, "h_u": sides}


def _unbounded_if_feasible(ray: Result, qp: dict[str, Any], options: dict[str, Any]) -> Result:
    """A ray shows no feasible point, so this looks for the one nearest to the origin.

    If that search is cut short, the result has its status and keeps the ray as its certificate.
    """
    n = qp["c"].size
    distance: dict[str, Any] = {"P": sp.eye_array(n, format="csc"), "c": np.zeros(n)}
    nearest = solve(**qp | distance, **options)
    verdict = ray if nearest.status == Status.solved else nearest
    info = replace(
        verdict.info,
        iterations=ray.info.iterations + nearest.info.iterations,
        solve_time=ray.info.solve_time + nearest.info.setup_time + nearest.info.solve_time,
    )
    if verdict.status in (Status.dual_infeasible, Status.primal_infeasible):
        return replace(verdict, info=info)
    return replace(ray, status=verdict.status, info=info)
