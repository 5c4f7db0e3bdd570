"""One solver with one set of options on the tuning episodes: how accurate, and how fast."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from arrowbench.planning.config import Settings
from arrowbench.timing._stepping import Solve
from arrowbench.timing.contestant import Contestant
from arrowbench.timing.episodes import Episode, Step
from arrowbench.timing.judging import judge
from arrowbench.timing.worker import WorkerFailure

LADDER = tuple(float(f"1e-{digits}") for digits in range(1, 15))
SHARE = 0.9
HOPELESS = 2.0  # so many times the best time so far
SCREENED = 7  # answers, after which a challenger may race
_SHORT_SECONDS = 0.005  # for a step, summed over the episodes


@dataclass
class Trial:
    """It stops once it has failed, so `seconds`, by episode, may not have every one.

    One that is `provisional` has passed only as far as it has gone.
    """

    tolerance: float
    passed: bool = False
    provisional: bool = False
    too_slow: bool = False
    broke_down: bool = False
    errors: list[float] = field(default_factory=list)
    seconds: dict[int, float] = field(default_factory=dict)

    @property
    def error(self) -> float:
        """The error that nine answers in ten stay within."""
        return float(np.quantile(self.errors or [math.inf], SHARE, method="inverted_cdf"))

    def over(self, other: "Trial") -> float:
        """Its time over another's, on the episodes that both ran."""
        ratios = [self.seconds[k] / other.seconds[k] for k in self.seconds.keys() & other.seconds]
        return float(np.median(ratios)) if ratios else math.inf

    def _spread(self, count: int) -> list[int]:
        """The first `count` episodes in an order whose every start is a fair sample: the hardest,
        the median, the two quartiles and so on."""
        ranked = sorted(range(count), key=lambda k: -self.seconds.get(k, 0))
        return [ranked[k] for k in sorted(range(count), key=lambda k: f"{k:032b}"[::-1])]


def play(contestant: Contestant, episode: Episode, rough: bool = False) -> list[Solve]:
    """No solves if the solver fails or cannot run."""
    try:
        return contestant.take_turn([step.problem for step in episode], rough)
    except WorkerFailure:
        return []


def seconds_of(solves: Sequence[Solve], compiled: bool = False) -> float:
    """The mean time. A closed loop's first step is cold, and does not count."""
    counted = solves[1:] or solves
    times = [s.compiled_time or 0 if compiled else s.update_time + s.solve_time for s in counted]
    return float(np.mean(times or [math.inf]))


def _without_a_stall(solves: Sequence[Solve]) -> Sequence[Solve]:
    """A long episode without its slowest step, so that one stall rules no candidate out."""
    if len(solves) <= SCREENED:
        return solves
    return [solves[0], *sorted(solves[1:], key=lambda s: s.update_time + s.solve_time)[:-1]]


def error_of(step: Step, solve: Solve, settings: Settings | None = None) -> float | None:
    """Infinite without an answer, and None where there is no one exact solution."""
    point = solve.answer.point
    if solve.answer.status != "solved" or point is None or np.size(point.x) != step.problem.qp.n:
        return math.inf
    return step.error(np.ravel(point.x), settings or Settings())


class Trials:
    """A trial passes if nine answers in ten have the accuracy, or are verified where it cannot be
    measured or is not asked for."""

    def __init__(self, episodes: Sequence[Episode], settings: Settings) -> None:
        self.episodes, self.settings = episodes, settings
        self.order = list(range(len(episodes)))
        count = sum(map(len, episodes))
        # A new answer is within the k-th smallest of n errors with probability k / (n + 1).
        self.misses_allowed = max(count - math.ceil(SHARE * (count + 1) - 1e-9), 0)

    def loosest(self, contestant: Contestant, best: Trial | None, screen: bool = False) -> Trial:
        """The trial at the loosest tolerance that passes, or else the most accurate one.

        The search starts at the accuracy, or at the tolerance of the best so far. Then it also
        ends if this one is far slower. With `screen`, a pass at that tolerance may be provisional.
        """
        if not self.settings.accuracy:
            return self.run(contestant, self.settings.tolerance, best, screen)
        start = best.tolerance if best else self.settings.accuracy
        first = min(sum(tolerance > start for tolerance in LADDER), len(LADDER) - 1)
        tried = [self.run(contestant, LADDER[first], best, screen)]
        if contestant.skipped:
            return tried[0]
        if tried[0].passed or tried[0].broke_down:
            for tolerance in reversed(LADDER[:first]):
                tried.append(self.run(contestant, tolerance, best))
                if not tried[-1].passed and not tried[-1].broke_down:
                    break
        if not any(trial.passed for trial in tried):
            last = tried[0]
            for tolerance in LADDER[first + 1 :]:
                # A tolerance too loose may break a solver as well as one too tight.
                if last.passed or last.too_slow or (last.broke_down and last.tolerance < 1e-4):
                    break
                tried.append(last := self.run(contestant, tolerance, best))
        if not (passed := [trial for trial in tried if trial.passed]):
            return min(tried, key=lambda trial: trial.error)
        # A looser tolerance that changes no answer saves nothing, and only risks new instances.
        loosest = max(passed, key=lambda trial: trial.tolerance)
        alike = (t for t in passed if t.errors and sorted(t.errors) == sorted(loosest.errors))
        return min(alike, key=lambda trial: trial.tolerance, default=loosest)

    def settle(self, contestant: Contestant, provisional: Trial) -> Trial:
        """The whole trial, at the same tolerance if that holds."""
        trial = self.run(contestant, provisional.tolerance, None)
        return trial if trial.passed else self.loosest(contestant, provisional)

    def run(
        self, contestant: Contestant, tolerance: float, best: Trial | None, screen: bool = False
    ) -> Trial:
        contestant.set_tolerance(tolerance)
        trial, misses, unsolved = Trial(tolerance), 0, 0
        for number in list(self.order):
            episode, before = self.episodes[number], misses
            if not (solves := play(contestant, episode, rough=True)):
                trial.broke_down = True
                return trial
            trial.seconds[number] = seconds_of(_without_a_stall(solves))
            for step, solve in zip(episode, solves, strict=True):
                error = error_of(step, solve, self.settings)
                trial.errors += [] if error is None else [error]
                unsolved += solve.answer.status != "solved"
                misses += not self._is_good(contestant, step, solve, error)
            if misses > before:  # with the hard episodes first, a trial that fails ends early
                self.order.insert(0, self.order.pop(self.order.index(number)))
            # One short solve can be slow by chance.
            timed = len(trial.seconds) * max(len(episode) - 1, 1)
            enough = timed > 2 or sum(trial.seconds.values()) * len(episode) > 0.05
            trial.too_slow = bool(best and enough and self._is_hopeless(contestant, trial, best))
            if trial.too_slow or misses > self.misses_allowed:
                trial.broke_down = unsolved > self.misses_allowed
                return trial
            if screen and not misses and timed >= SCREENED and len(trial.seconds) < len(self.order):
                trial.provisional = True
                break
        trial.passed = True
        return trial

    def _is_hopeless(self, contestant: Contestant, trial: Trial, best: Trial) -> bool:
        """The first solves of a new process can take twice as long, so time short ones again."""
        if trial.over(best) > HOPELESS and sum(trial.seconds.values()) < _SHORT_SECONDS:
            for number, seconds in trial.seconds.items():
                again = _without_a_stall(play(contestant, self.episodes[number], rough=True))
                trial.seconds[number] = min(seconds, seconds_of(again))
        return trial.over(best) > HOPELESS

    def _is_good(
        self, contestant: Contestant, step: Step, solve: Solve, error: float | None
    ) -> bool:
        if self.settings.accuracy and error is not None:
            return error <= self.settings.accuracy
        return judge(contestant, step.problem.qp, step.exact, solve.answer, self.settings).verified
