"""What a solve returns, and what it can start from."""

from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any

from numpy.typing import ArrayLike

from solver_arrow.arrays import Array


class Status(StrEnum):
    """How a solve ended. Each status compares equal to its name as a string.

    Attributes:
        solved: the returned point meets the tolerances.
        primal_infeasible: no x meets the constraints, and the result has a certificate.
        dual_infeasible: the problem is unbounded if it is feasible. The result has a certificate.
        non_convex: the cost is not convex, even along the dynamics. Nothing was solved.
        max_iter: the solve reached its limit on work.
        time_limit: the solve reached its limit on time.
        numerical_error: the solver could make no further progress.
    """

    # The order is that of the core's statuses.
    solved = auto()
    primal_infeasible = auto()
    dual_infeasible = auto()
    non_convex = auto()
    max_iter = auto()
    time_limit = auto()
    numerical_error = auto()


@dataclass(slots=True)
class Info:
    """The accuracy of a result, and the work that it took.

    Attributes:
        iterations: the interior-point iterations, plus one if the final active-set solve needed a
            factorisation.
        factorizations: all factorisations, including those of attempts that failed.
        objective: the cost at the returned point.
        primal_residual: the largest violation of a constraint.
        dual_residual: the maximum norm of Px + c + Aᵀy + Gᵀz + z_box.
        duality_gap: the absolute difference between the primal and the dual objective.
        setup_time: the seconds that the set-up spent in compiled code.
        update_time: the same for the latest update.
        solve_time: the same for this solve.
        factor_time: the part of `solve_time` spent on factorising.
        kkt_solve_time: the part spent on solving with the factor.
        finished_exactly: whether the solution is polished. It then solves the optimality conditions
            with its active bounds as equalities.
        route: "kernel", "condensed", "riccati" or "full", for the route on which the solve ended.
        attempt: the name of the attempt in which it ended.
        pivots: how often a single bound entered or left the active set without a factorisation.
        work: how many units of `max_iter` the solve used.
    """

    iterations: int
    factorizations: int
    objective: float
    primal_residual: float
    dual_residual: float
    duality_gap: float
    setup_time: float
    update_time: float
    solve_time: float
    factor_time: float
    kkt_solve_time: float
    finished_exactly: bool = False
    route: str = "full"
    attempt: str = "none"
    pivots: int = 0
    work: int = 0

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        """A pickle from before a field existed gets its default."""
        Info.__init__(self, **state[1])


@dataclass(slots=True, eq=False)
class Certificate:
    """A proof that there is no solution, scaled so that its largest entry is 1.

    With `primal_infeasible`, Aᵀy + Gᵀz + z_box = 0, and bᵀy plus the sum of each entry of z and
    z_box times its bound is negative. A positive entry goes with the upper bound, and a negative
    one with the lower. x is zero.

    With `dual_infeasible`, Px = 0, cᵀx < 0, Ax = 0, and neither x nor Gx moves toward a finite
    bound. The multipliers are zero.
    """

    x: Array
    y: Array
    z: Array
    z_box: Array


@dataclass(slots=True, eq=False)
class Result:
    """The outcome of a solve. It owns its arrays, so later solves do not change them.

    At a solution, Px + c + Aᵀy + Gᵀz + z_box = 0. An entry of z or z_box is positive at an upper
    bound, and negative at a lower one.

    Attributes:
        status: the `Status`, which you should always check.
        x: the solution. Unless the status is `solved`, the best point found, clipped to its bounds.
        y: the multipliers of the equalities.
        z: the multipliers of the rows of G.
        z_box: the multipliers of the bounds on x.
        info: the `Info`, with residuals, counts and times.
        certificate: a `Certificate` if the problem is infeasible or unbounded, and otherwise None.
    """

    status: Status
    x: Array
    y: Array
    z: Array
    z_box: Array
    info: Info
    certificate: Certificate | None = None


@dataclass(slots=True, eq=False)
class WarmStart:
    """A guess at the vectors of a `Result`. Any of the multipliers may be left out."""

    x: ArrayLike
    y: ArrayLike | None = None
    z: ArrayLike | None = None
    z_box: ArrayLike | None = None
