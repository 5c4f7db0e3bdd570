"""Checks an answer in the original QP, with no help from the solver that gave it."""

from dataclasses import dataclass

import numpy as np

from arrowbench.qp import QP, Array

RESIDUAL_SLACK = 10
OBJECTIVE_SLACK = 100
FIRST_ORDER_SLACK = 1000

# A solver's tolerance is on whole residuals, so a single row may be this much further off.
ROW_SLACK, ROW_DUAL_SLACK, OBJECTIVE_GAP_SLACK = 100, 5000, 1000

RULE = (
    "An answer is verified when the solver reports it solved and, recomputed in the original QP "
    "and each over 1 + its largest term, the primal residual, dual residual and duality gap are "
    f"within {RESIDUAL_SLACK} times the tolerance, and the objective is within {OBJECTIVE_SLACK} "
    "times the tolerance of the exact one, or else of the most accurate answer's. Over its own "
    f"terms, each constraint must hold within {ROW_SLACK} times the tolerance, and each row of "
    f"stationarity and each bound's complementarity within {ROW_DUAL_SLACK} times; the sum of "
    f"those products must be within {OBJECTIVE_GAP_SLACK} times it of the objective's size. A "
    f"first-order solver is allowed {FIRST_ORDER_SLACK} times the tolerance in the gap, the "
    f"objective and each constraint. An x within {RESIDUAL_SLACK} times the tolerance of the exact "
    "solution is spared the checks of single rows. Where a config has an `accuracy` and the error "
    "can be measured, an answer is verified if it has that accuracy, and not otherwise."
)


@dataclass(frozen=True)
class Residuals:
    """The objective, and the three optimality errors, each over 1 + its largest term.

    One large term would hide all else in those. So the `row_` errors are the worst of a single
    row or side over its own terms, and `objective_gap` is the complementarity over the objective.
    """

    objective: float
    primal_residual: float
    dual_residual: float
    duality_gap: float
    row_violation: float = 0.0
    row_dual_residual: float = 0.0
    row_complementarity: float = 0.0
    objective_gap: float = 0.0

    def passes(self, tolerance: float, first_order: bool = False) -> bool:
        return not self.fault(tolerance, first_order)

    def fault(self, tolerance: float, first_order: bool = False, rows: bool = True) -> str:
        """The first error that is too large, in words; empty if there is none."""
        whole = [
            ("primal residual", self.primal_residual, RESIDUAL_SLACK),
            ("dual residual", self.dual_residual, RESIDUAL_SLACK),
            ("duality gap", self.duality_gap, FIRST_ORDER_SLACK if first_order else RESIDUAL_SLACK),
        ]
        single = [
            (
                "a row's violation",
                self.row_violation,
                FIRST_ORDER_SLACK if first_order else ROW_SLACK,
            ),
            ("a row's dual residual", self.row_dual_residual, ROW_DUAL_SLACK),
            ("a bound's complementarity", self.row_complementarity, ROW_DUAL_SLACK),
            ("the gap over the objective", self.objective_gap, OBJECTIVE_GAP_SLACK),
        ]
        for name, value, slack in whole + single if rows else whole:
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
    objective = float(0.5 * x @ Px + qp.c @ x + qp.constant)
    return Residuals(
        objective=objective,
        primal_residual=_largest(*violations) / (1 + _largest(Ax, qp.b, Gx, x[bounded])),
        dual_residual=_largest(np.sum(gradients, axis=0)) / (1 + _largest(*gradients)),
        duality_gap=abs(float(gap_terms.sum())) / (1 + _largest(gap_terms)),
        **_row_errors(qp, x, (y, z, z_box), violations, np.sum(gradients, axis=0), objective),
    )


def _row_errors(
    qp: QP,
    x: Array,
    multipliers: tuple[Array, Array, Array],
    violations: tuple[Array, Array, Array],
    gradient: Array,
    objective: float,
) -> dict[str, float]:
    """A row's size is the sum of its terms' magnitudes and a unit. That is 1, or less where the
    whole of x or of the cost is less."""
    y, z, z_box = multipliers
    P, A, G, size = abs(qp.P), abs(qp.A), abs(qp.G), abs(x)
    # If 0 is feasible, a small x may be mere noise about it and gives no unit.
    forced = (
        qp.b.any() or (np.append(qp.h_l, qp.x_l) > 0).any() or (np.append(qp.h_u, qp.x_u) < 0).any()
    )
    unit = min(1.0, _largest(x, *violations)) if forced else 1.0
    cost_unit = min(1.0, _largest(P.data, qp.c)) or 1.0
    terms = (A @ size, G @ size, size)
    dual_terms = cost_unit + P @ size + abs(qp.c) + A.T @ abs(y) + G.T @ abs(z) + abs(z_box)

    distances = (_distance(z, qp.G @ x, qp.h_l, qp.h_u), _distance(z_box, x, qp.x_l, qp.x_u))
    shares = (z * (G @ (1 / dual_terms)), z_box / dual_terms)
    products = (s * d / (1 + d + t) for s, d, t in zip(shares, distances, terms[1:], strict=True))
    relative = (v / (unit + t) for v, t in zip(violations, terms, strict=True))
    gap = abs(z) @ distances[0] + abs(z_box) @ distances[1]
    return {
        "row_violation": _largest(*relative),
        "row_dual_residual": _largest(gradient / dual_terms),
        "row_complementarity": _largest(*products),
        "objective_gap": float(gap / (cost_unit + abs(objective))),
    }


def _distance(z: Array, values: Array, lower: Array, upper: Array) -> Array:
    """How far inside the side each multiplier acts. Outside is the primal residual's matter."""
    inside = np.where(z > 0, upper - values, values - lower)
    return np.where((z != 0) & (lower < upper), inside.clip(0), 0)


def _supported(z: Array, lower: Array, upper: Array) -> tuple[Array, float]:
    """z without its parts on infinite sides, and its term of the dual objective."""
    side = np.where(z > 0, upper, lower)
    finite = np.isfinite(side)
    z = z * finite
    return z, float(z[finite] @ side[finite])


def _largest(*vectors: Array) -> float:
    return float(np.abs(np.concatenate(vectors)).max(initial=0.0))
