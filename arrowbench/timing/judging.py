"""From an answer to its row: verified or not, and how far from the exact solution."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from arrowbench.adapter import Answer
from arrowbench.planning.config import Settings
from arrowbench.qp import QP, Indices
from arrowbench.results import COLUMNS
from arrowbench.timing.contestant import Contestant
from arrowbench.timing.exact import Exact
from arrowbench.verify import RESIDUAL_SLACK, Residuals, verify

Row = dict[str, Any]

_INACCURATE = "inaccurate"


@dataclass
class Attempt:
    """A row, with what is needed to compare it with the other solvers' rows."""

    row: Row
    residuals: Residuals | None = None
    first_order: bool = False
    accurate: bool = False
    tolerance: float = 0.0

    @property
    def verified(self) -> bool:
        return bool(self.row["verified"])


def checking_tolerance(settings: Settings) -> float:
    """With `accuracy`, a solver's own tolerance is only a dial."""
    return settings.accuracy or settings.tolerance


def judge(
    contestant: Contestant,
    qp: QP,
    exact: Exact,
    answer: Answer,
    settings: Settings,
    u0: Indices | None = None,
) -> Attempt:
    """The row of an answer, checked on its own. `u0` says where the first input lies in x."""
    attempt = Attempt(known_columns(answer.columns), first_order=contestant.identity["first_order"])
    tolerance = checking_tolerance(settings)
    fault, attempt.tolerance = "no solution was returned", tolerance
    missed = ""
    if answer.point is not None:
        sizes = (qp.n, qp.b.size, qp.h_l.size, qp.n)
        try:
            x, *multipliers = (
                np.zeros(size) if part is None else np.asarray(part, dtype=float).reshape(size)
                for part, size in zip(vars(answer.point).values(), sizes, strict=True)
            )
            attempt.residuals = verify(qp, x, *multipliers)
        except (ValueError, TypeError) as malformed:
            fault = f"the solution is malformed: {malformed}"
        else:
            x_error = exact.error(x)
            errors = {"x_error": x_error, "u0_error": None if u0 is None else exact.error(x, u0)}
            near = x_error is not None and x_error <= RESIDUAL_SLACK * tolerance
            # A controller applies x. HPIPM's SPEED_ABS gets that right with rough multipliers.
            if settings.accuracy and (error := errors[f"{settings.accuracy_in}_error"]) is not None:
                attempt.accurate = error <= settings.accuracy
                missed = "" if attempt.accurate else f"its error of {error:.1e} misses the accuracy"
            fault = attempt.residuals.fault(tolerance, attempt.first_order, rows=not near)
            fault = "" if attempt.accurate else fault
            attempt.row |= asdict(attempt.residuals) | errors
    status = str(answer.status)
    if status == "solved" and missed:
        status, fault = _INACCURATE, missed
    if answer.status != "solved":
        fault = f"the solver reports {answer.status}"
        fault += ", which is right" if answer.status == exact.status else ""
    attempt.row |= {
        "solver": contestant.solver.name,
        "status": status,
        "iterations": None if answer.iterations is None else int(answer.iterations),
        "verified": not fault,
        "message": fault,
    }
    return attempt


def compare_objectives(attempts: Sequence[Attempt], qp: QP, exact: Exact) -> None:
    """Hold each verified answer to the exact objective, or else to the most accurate answer's."""
    passed = [(a, a.residuals) for a in attempts if a.residuals and a.verified]
    known = [residuals for _, residuals in passed]
    if (x := exact.x) is not None:
        known = [Residuals(float(x @ (qp.P @ x / 2 + qp.c)) + qp.constant, 0, 0, 0)]
    for attempt, residuals in passed:
        best = min(known, key=lambda other: other.worst)
        fault = residuals.disagreement(best, attempt.tolerance, attempt.first_order)
        if fault and not attempt.accurate:
            attempt.row |= {"verified": False, "message": fault}


def known_columns(columns: dict[str, float]) -> Row:
    return {name: float(value) for name, value in columns.items() if name in COLUMNS}
