"""Which of one solver's settings is the fastest, by the measure that the lead uses."""

import math
from collections.abc import Sequence

import numpy as np

from arrowbench.qp import Array
from arrowbench.timing.contestant import Contestant
from arrowbench.timing.episodes import Episode
from arrowbench.timing.trials import play, seconds_of

SECONDS = 0.1
LEAST_ROUNDS, MOST_ROUNDS = 3, 16
UNUSUAL = 1.25  # a ratio that is this far from the median over the episodes
FAILED = 1e9  # seconds


def race(entrants: Sequence[Contestant], episodes: Sequence[Episode]) -> Array:
    """Each one's time over the first's, as a geometric mean over the episodes.

    A median would hide a setting that ties on most episodes and loses badly on the hard ones. To
    tell a hard episode from a stall, an unusual one is played twice more.
    """
    played: list[Episode] = []
    rounds: list[Array] = []
    spent = 0.0
    while len(played) < LEAST_ROUNDS or (
        len(played) < min(MOST_ROUNDS, len(episodes)) and spent < SECONDS
    ):
        played.append(episodes[len(played) % len(episodes)])
        rounds.append(_times(entrants, played[-1]))
        spent += rounds[-1].min() * len(played[-1])
    logs = _log_ratios(rounds)
    unusual = np.abs(logs - np.median(logs, axis=0)).max(axis=1) > math.log(UNUSUAL)
    for k in np.flatnonzero(unusual):
        again = [_times(entrants, played[k]) for _ in range(2)]
        logs[k] = np.median(_log_ratios([rounds[k], *again]), axis=0)
    return np.asarray(np.exp(logs.mean(axis=0)))


def _times(entrants: Sequence[Contestant], episode: Episode) -> Array:
    """In compiled code, if all that finish the episode have that time."""
    plays = [play(entrant, episode) for entrant in entrants]
    compiled = all(getattr(solve, "compiled_time", None) for solves in plays for solve in solves)
    return np.array([min(seconds_of(solves, compiled), FAILED) for solves in plays])


def _log_ratios(rounds: Sequence[Array]) -> Array:
    logs = np.log(rounds)
    return np.asarray(logs - logs[:, :1])
