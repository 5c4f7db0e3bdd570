"""The regression gate: what in a comparison fails it."""

import math
from collections.abc import Iterator

import pandas as pd

from arrowbench.analysis.comparison import (
    Comparison,
    _from_python,
    case_ratios,
    error_ratios,
    newly_failing,
    overall_ratio,
)
from arrowbench.analysis.statistics import CONFIDENCE
from arrowbench.analysis.tables import show

THRESHOLD = 0.07  # half of the 15% that must be caught
# One process's luck with memory placement moves a whole case, which its interval cannot show.
CASE_FACTOR = 3
ERROR_FACTOR = 10


def judge(comparison: Comparison, threshold: float = THRESHOLD) -> list[str]:
    """Each regression or new failure, in words. With none, the gate passes."""
    findings = [f"{name} no longer runs: {reason}" for name, reason in comparison.lost.items()]
    tests = max(comparison.pairs.groupby(["solver", "case"]).ngroups, 1)
    for solver, pairs in comparison.solvers():
        for case, failed in newly_failing(pairs).groupby("case", sort=False):
            status, message = failed[["status_new", "message_new"]].iloc[0]
            findings.append(
                f"{solver} newly fails on {case}, {len(failed)} of its instances "
                f"({status}{': ' if message else ''}{message})"
            )
        # Errors have no noise from the machine, so a single instance, with no interval, counts.
        findings += [
            f"{solver} is less accurate on {case}: its error in x is {show(ratio)} the base's"
            for case, ratio in error_ratios(pairs).items()
            if ratio.value > ERROR_FACTOR and not ratio.interval()[0] <= 1
        ]
        if solver in comparison.yardsticks:
            continue
        clocks = {"": pairs} | (
            {" from Python": _from_python(pairs)} if pairs["compiled"].any() else {}
        )
        for clock, timed in clocks.items():
            slower = dict(_slowdowns(timed, "ratio", threshold, tests))
            if solver in comparison.unchanged:
                # The same build is not slower just because its peers got faster.
                with_drift = dict(_slowdowns(timed, "raw", threshold, tests))
                slower = {where: ratio for where, ratio in slower.items() if where in with_drift}
            findings += [f"{solver} is slower {at}{clock}: {ratio}" for at, ratio in slower.items()]
    return findings


def rule(threshold: float) -> str:
    return (
        "The gate fails on a newly failing answer; on a case whose error in x is over "
        f"{ERROR_FACTOR} times the base's, with an interval above 1; on a solver more than "
        f"{100 * threshold:g}% slower overall, with an interval above 1; and on a case whose whole "
        "interval, widened for the number of cases, is more than "
        f"{100 * CASE_FACTOR * threshold:g}% slower."
    )


def _slowdowns(
    pairs: pd.DataFrame, column: str, threshold: float, tests: int
) -> Iterator[tuple[str, str]]:
    confidence = 1 - (1 - CONFIDENCE) / tests  # Bonferroni
    # At equal accuracy, a stall or too few episodes widen the interval. Trimmed solves still tell.
    for judged in (pairs.assign(accuracy=math.nan), pairs):
        overall = overall_ratio(judged, column)
        if overall and overall.value > 1 + threshold and overall.interval()[0] > 1:
            yield "overall", show(overall)
        for case, ratio in case_ratios(judged, column).items():
            if ratio.interval(confidence)[0] > 1 + CASE_FACTOR * threshold:
                yield f"on {case}", show(ratio)
