"""What a solve returns, and what it can start from."""

from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any

from numpy.typing import ArrayLike

from solver_arrow.arrays import Array


class Status(StrEnum):
    """In the order of the core's statuses."""

    solved = auto()
    primal_infeasible = auto()
    dual_infeasible = auto()
    non_convex = auto()
    max_iter = auto()
    time_limit = auto()
    numerical_error = auto()


@dataclass(slots=True)
class Info:
    """Residuals are unscaled maximum norms, and times are seconds."""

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
    """A proof that there is no solution, scaled to a largest entry of 1.

    Primal infeasible: Aᵀy + Gᵀz + z_box = 0, while bᵀy plus the sides that z and z_box press on,
    weighted by them, is negative. Dual infeasible: Px = 0, cᵀx < 0, Ax = 0, and neither x nor Gx
    moves toward a finite side. The other parts are zero.
    """

    x: Array
    y: Array
    z: Array
    z_box: Array


@dataclass(slots=True, eq=False)
class Result:
    """Px + c + Aᵀy + Gᵀz + z_box = 0, with z > 0 at an upper bound and z < 0 at a lower one.

    Unless the status is `solved`, x is the best point found, clipped to its bounds.
    A later solve leaves the arrays be.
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
    """A guess at the solution. The multipliers may be left out."""

    x: ArrayLike
    y: ArrayLike | None = None
    z: ArrayLike | None = None
    z_box: ArrayLike | None = None
