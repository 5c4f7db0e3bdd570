"""Each solver's time and error along the ladder of tolerances, with the options chosen for it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import product
from pathlib import Path

import numpy as np

from arrowbench.family import Problem
from arrowbench.planning.config import Settings
from arrowbench.timing.contestant import Contestant
from arrowbench.timing.episodes import Episode, Step
from arrowbench.timing.trials import LADDER, error_of, play, seconds_of
from arrowbench.timing.tuning import Choice

INSTANCES = 4
# A solver that is slower than this gets two instances, and every other tolerance.
QUICK_SECONDS = 0.02
EXACT, ROUNDING = 1e-13, 1e-16
BEYOND = 1e-4  # a curve ends once its error is this share of the accuracy


class _Curve:
    """One solver's points. Their errors are found at once, and their times sample by sample."""

    def __init__(
        self, contestant: Contestant, chosen: float, steps: list[Step], enough: float
    ) -> None:
        self.contestant = contestant
        slow = QUICK_SECONDS < seconds_of(play(contestant, steps[:1], rough=True)) < np.inf
        self.steps = steps[: 2 if slow else None]
        ladder: Sequence[float] = [chosen]
        if contestant.solver.tune:
            ladder = LADDER[LADDER.index(chosen) % 2 :: 2] if slow else LADDER
        self.errors = dict(self._descend(ladder, chosen, enough))
        contestant.failures = 0  # a crash at a tight tolerance ends the curve, but keeps its points
        self.times: dict[float, list[float]] = defaultdict(list)
        self.compiled_times: dict[float, list[float]] = defaultdict(list)

    def time(self, step: Step, tolerance: float) -> None:
        if step in self.steps and tolerance in self.errors:
            self.contestant.set_tolerance(tolerance)
            if solves := play(self.contestant, [step]):
                self.times[tolerance].append(seconds_of(solves))
                if seconds := solves[0].compiled_time:
                    self.compiled_times[tolerance].append(seconds)

    def points(self) -> list[dict[str, float]]:
        """A solver that is not tuned has one."""
        own = None if self.contestant.solver.tune else self.contestant._own_tolerance
        return [
            {"tolerance": own or tolerance, "seconds": float(np.median(times)), "x_error": error}
            | ({"compiled_time": float(np.median(compiled))} if compiled else {})
            for tolerance, error in self.errors.items()
            for times, compiled in [(self.times[tolerance], self.compiled_times[tolerance])]
            if times
        ]

    def _descend(
        self, ladder: Sequence[float], chosen: float, enough: float
    ) -> Iterator[tuple[float, float]]:
        errors = []
        for tolerance in ladder:
            self.contestant.set_tolerance(tolerance)
            errors.append(error := float(np.exp(np.log([*map(self._error, self.steps)]).mean())))
            if np.isfinite(error):
                yield tolerance, error
            stuck = errors[-3:] == [error] * 3
            if tolerance <= chosen and (stuck or not enough < error < np.inf):
                return

    def _error(self, step: Step) -> float:
        solves = play(self.contestant, [step], rough=True)
        return max(error_of(step, solves[0]) or 0, ROUNDING) if solves else np.inf


def measure(
    choices: Sequence[Choice],
    settings: Settings,
    base: Problem,
    episodes: Sequence[Episode],
    log: Path,
) -> list[list[dict[str, float]]]:
    """For each solver, the time and error at each tolerance, until it fails or has ended.

    Only cold cases with an accuracy have curves. A time is the median, which one stall does not
    move, and an error the geometric mean.
    """
    steps = [episode[0] for episode in episodes if episode[0].exact.unique][:INSTANCES]
    if settings.closed_loop or not settings.accuracy or not steps:
        return [[] for _ in choices]
    enough = max(EXACT, BEYOND * settings.accuracy)
    with ExitStack() as stack:
        curves = [
            _Curve(stack.enter_context(closing(own)), choice.tolerance, steps, enough)
            for choice in choices
            for own in [choice.contestant(settings, base, log, [steps])]
        ]
        # A point's samples lie far apart in time, so that no slow spell has them all.
        tolerances = sorted({rung for curve in curves for rung in curve.errors}, reverse=True)
        for step, tolerance, curve in product(steps, tolerances, curves):
            curve.time(step, tolerance)
    return [curve.points() for curve in curves]
