"""Each solver's time and error along the ladder of tolerances, with the options chosen for it."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from arrowbench.family import Problem
from arrowbench.planning.config import Settings
from arrowbench.timing.episodes import Episode
from arrowbench.timing.trials import LADDER, error_of, play, seconds_of
from arrowbench.timing.tuning import Choice

INSTANCES = 4
# A solver that is slower than this gets two instances, and every other tolerance.
QUICK_SECONDS = 0.02
EXACT, ROUNDING = 1e-13, 1e-16
BEYOND = 1e-4  # a curve ends once its error is this share of the accuracy


def measure(
    choices: Sequence[Choice],
    settings: Settings,
    base: Problem,
    episodes: Sequence[Episode],
    log: Path,
) -> list[list[dict[str, float]]]:
    """For each solver, the time and error at each tolerance, until it fails or has ended.

    Only cold cases with an accuracy have curves. A time is the median, which one stall does not
    move, and an error the geometric mean. The solvers take turns at each tolerance.
    """
    curves: list[list[dict[str, float]]] = [[] for _ in choices]
    steps = [episode[0] for episode in episodes if episode[0].exact.unique][:INSTANCES]
    if settings.closed_loop or not settings.accuracy or not steps:
        return curves
    enough = max(EXACT, BEYOND * settings.accuracy)
    with ExitStack() as stack:
        going = {
            number: stack.enter_context(closing(choice.contestant(settings, base, log, [steps])))
            for number, choice in enumerate(choices)
        }
        for rung, tolerance in enumerate(LADDER):
            for number, contestant in list(going.items()):
                curve, chosen = curves[number], choices[number].tolerance
                slow = bool(curve) and curve[-1]["seconds"] > QUICK_SECONDS
                if slow and (rung - LADDER.index(chosen)) % 2:
                    continue
                contestant.set_tolerance(tolerance)
                samples = []
                for step in steps[: 2 if slow else None]:
                    solves = play(contestant, [step])
                    error = (error_of(step, solves[0]) or 0) if solves else np.inf
                    samples.append((seconds_of(solves), error))
                times, errors = np.maximum(samples, ROUNDING).T
                seconds, error = float(np.median(times)), float(np.exp(np.log(errors).mean()))
                if np.isfinite(error):
                    curve.append({"tolerance": tolerance, "seconds": seconds, "x_error": error})
                stuck = [point["x_error"] for point in curve[-3:]] == [error] * 3
                if tolerance <= chosen and (stuck or not enough < error < np.inf):
                    del going[number]
    return curves
