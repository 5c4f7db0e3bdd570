"""Which of one solver's settings is the fastest, by the measure that the speed-ups use."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from arrowbench.qp import Array
from arrowbench.timing.contestant import Contestant
from arrowbench.timing.episodes import Episode
from arrowbench.timing.trials import play, seconds_of

SECONDS = 0.1
LEAST_ROUNDS, MOST_ROUNDS = 3, 16
UNUSUAL = 1.25  # a ratio that is this far from the median over the episodes
FAILED = 1e9  # seconds
# An entrant drops out once, with this confidence, it is not this much faster than the best so far.
_CONFIDENCE, _NEGLIGIBLE = 0.9, 1.02


def race(entrants: Sequence[Contestant], episodes: Sequence[Episode]) -> Array:
    """Each one's time over the first's, as a geometric mean over the episodes.

    A median would hide a setting that ties on most episodes and loses badly on the hard ones. To
    tell a hard episode from a stall, an unusual one is played twice more. An entrant that cannot
    win any more drops out, and keeps its ratio to the one that was then the best.
    """
    running, dropped = list(range(len(entrants))), list[tuple[int, int, float]]()
    logs, played, spent = np.empty((0, len(entrants))), list[Episode](), 0.0
    while len(played) < LEAST_ROUNDS or (
        len(running) > 1 and len(played) < min(MOST_ROUNDS, len(episodes)) and spent < SECONDS
    ):
        played.append(episodes[len(played) % len(episodes)])
        times = _times([entrants[k] for k in running], played[-1])
        logs, spent = np.vstack([logs, np.log(times)]), spent + times.min() * len(played[-1])
        if len(played) > LEAST_ROUNDS:
            means, best = logs.mean(axis=0), int(logs.mean(axis=0).argmin())
            out = _cannot_win(logs - logs[:, [best]]) & (np.arange(len(running)) != best)
            dropped += [
                (running[k], running[best], means[k] - means[best]) for k in out.nonzero()[0]
            ]
            running, logs = [running[k] for k in (~out).nonzero()[0]], logs[:, ~out]
    scores = np.zeros(len(entrants))
    scores[running] = _without_stalls([entrants[k] for k in running], played, logs).mean(axis=0)
    for entrant, beaten_by, gap in reversed(dropped):
        scores[entrant] = scores[beaten_by] + gap
    return np.asarray(np.exp(scores - scores[0]))


def _cannot_win(gaps: Array) -> np.ndarray:
    """Student's one-sided test on the logarithms of the times over the best entrant's.

    One stall raises the standard error as much as the mean, so it puts no entrant out.
    """
    rounds = len(gaps)
    error = gaps.std(axis=0, ddof=1) / math.sqrt(rounds)
    least = gaps.mean(axis=0) - stdtrit(rounds - 1, _CONFIDENCE) * error
    return np.asarray(least > -math.log(_NEGLIGIBLE))


def _without_stalls(entrants: Sequence[Contestant], played: list[Episode], logs: Array) -> Array:
    """The logarithms of the times over the first entrant's, a row for each episode."""
    gaps = logs - logs[:, :1]
    unusual = np.abs(gaps - np.median(gaps, axis=0)).max(axis=1) > math.log(UNUSUAL)
    for k in np.flatnonzero(unusual):
        again = np.log([_times(entrants, played[k]) for _ in range(2)])
        gaps[k] = np.median([gaps[k], *(again - again[:, :1])], axis=0)
    return np.asarray(gaps)


def _times(entrants: Sequence[Contestant], episode: Episode) -> Array:
    """In compiled code, if all that finish the episode have that time."""
    plays = [play(entrant, episode) for entrant in entrants]
    compiled = all(getattr(solve, "compiled_time", None) for solves in plays for solve in solves)
    return np.array([min(seconds_of(solves, compiled), FAILED) for solves in plays])
