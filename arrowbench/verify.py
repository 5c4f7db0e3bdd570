"""Checks an answer in the original QP, with no help from the solver that gave it."""

from dataclasses import dataclass

import numpy as np

from arrowbench.qp import QP, Array

RESIDUAL_SLACK = 10
OBJECTIVE_SLACK = 100
FIRST_ORDER_SLACK = 1000

RULE = (
    "An answer is verified when the solver reports it solved and, recomputed in the original QP "
    "and each over 1 + its largest term, the primal residual, dual residual and duality gap are "
    f"within {RESIDUAL_SLACK} times the tolerance, and the objective is within {OBJECTIVE_SLACK} "
    "times the tolerance of the most accurate answer to that instance. A first-order solver is "
    f"allowed {FIRST_ORDER_SLACK} times the tolerance in the gap and the objective."
)


@dataclass(frozen=True)
class Residuals:
    """The objective, and the three optimality errors, each over 1 + its largest term."""

    objective: float
    primal_residual: float
    dual_residual: float
    duality_gap: float

    def passes(self, tolerance: float, first_order: bool = False) -> bool:
        return not self.fault(tolerance, first_order)

    def fault(self, tolerance: float, first_order: bool = False) -> str:
        """The first error that is too large, in words; empty if there is none."""
        for name, value, slack in (
            ("primal residual", self.primal_residual, RESIDUAL_SLACK),
            ("dual residual", self.dual_residual, RESIDUAL_SLACK),
            ("duality gap", self.duality_gap, FIRST_ORDER_SLACK if first_order else RESIDUAL_SLACK),
        ):
            if not value <= slack * tolerance:  # NaN fails too
                return f"{name} {value:.1e} is above {slack * tolerance:.0e}"
        return ""

    def disagreement(self, best: "Residuals", tolerance: float, first_order: bool) -> str:
        """How the objective differs from that of a more accurate answer; empty if it agrees."""
        slack = FIRST_ORDER_SLACK if first_order else OBJECTIVE_SLACK
        difference = abs(self.objective - best.objective) / (1 + abs(best.objective))
        if difference <= slack * tolerance:
            return ""
        return f"objective differs from the most accurate answer by {difference:.1e}"

    @property
    def worst(self) -> float:
        return max(self.primal_residual, self.dual_residual, self.duality_gap)


@np.errstate(all="ignore")
def verify(qp: QP, x: Array, y: Array, z: Array, z_box: Array) -> Residuals:
    """Signs: Px + c + Aᵀy + Gᵀz + z_box = 0, with z > 0 at an upper side and < 0 at a lower."""
    # A multiplier on a side that does not exist is dropped, so it shows in the dual residual.
    z, rows_support = _supported(z, qp.h_l, qp.h_u)
    z_box, box_support = _supported(z_box, qp.x_l, qp.x_u)
    Px, Ax, Gx = qp.P @ x, qp.A @ x, qp.G @ x

    violations = (Ax - qp.b, Gx - np.clip(Gx, qp.h_l, qp.h_u), x - np.clip(x, qp.x_l, qp.x_u))
    bounded = np.isfinite(qp.x_l) | np.isfinite(qp.x_u)
    gradients = (Px, qp.c, qp.A.T @ y, qp.G.T @ z, z_box)
    gap_terms = np.array([x @ Px, qp.c @ x, qp.b @ y, rows_support, box_support])
    return Residuals(
        objective=float(0.5 * x @ Px + qp.c @ x + qp.constant),
        primal_residual=_largest(*violations) / (1 + _largest(Ax, qp.b, Gx, x[bounded])),
        dual_residual=_largest(np.sum(gradients, axis=0)) / (1 + _largest(*gradients)),
        duality_gap=abs(float(gap_terms.sum())) / (1 + _largest(gap_terms)),
    )


def _supported(z: Array, lower: Array, upper: Array) -> tuple[Array, float]:
    """z without its parts on infinite sides, and its term of the dual objective."""
    side = np.where(z > 0, upper, lower)
    finite = np.isfinite(side)
    z = z * finite
    return z, float(z[finite] @ side[finite])


def _largest(*vectors: Array) -> float:
    return float(np.abs(np.concatenate(vectors)).max(initial=0.0))
