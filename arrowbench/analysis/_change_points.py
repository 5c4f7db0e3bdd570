"""Steps and slow drift in a noisy series.

Lone spikes are dropped. The rest is cut into level or sloping pieces by optimal partitioning
(Jackson et al., 2005): the least sum of squared residuals, over the noise's variance, plus a
penalty for each piece. A jump between pieces is a step, and what else the fit gains is drift.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from arrowbench.qp import Array

RUNS_FOR_NOISE = 7
SHORTEST_SLOPE = 6
TIMES_THE_NOISE = 3
_QUIETEST = 1 / 7  # of the least change: equal values do not prove that there is no noise
_PLAIN_STALL = 3  # times the least change: a spike that is a stall whatever the noise
_PENALTY = 3  # for each fitted number, times the logarithm of the number of runs
_MAD_TO_SIGMA = 1.4826

Pieces = list[Array]
"""The fitted values of each piece in turn."""


@dataclass(frozen=True)
class Change:
    """From `before` at index `start` to `since` at index `end`."""

    start: int
    end: int
    before: float
    since: float
    gradual: bool = False
    confirmed: bool = True


def fit(values: Array, noise: float) -> Pieces:
    count = len(values)
    x, y = np.arange(count, dtype=float), (values - values.mean()) / noise
    sums = [np.concatenate([[0], np.cumsum(terms)]) for terms in (y, y * y, x * y)]
    penalty = _PENALTY * math.log(max(count, 10))
    cost, last_piece = np.zeros(count + 1), [(0, False)]
    for end in range(1, count + 1):
        total, squares, moment = (running[end] - running[:end] for running in sums)
        length = end - x[:end]
        level = squares - total**2 / length
        covariance = moment - total * (x[:end] + end - 1) / 2
        explained = 12 * covariance**2 / np.maximum(length**3 - length, 1)
        sloping = np.where(length >= SHORTEST_SLOPE, level - explained + penalty / 2, np.inf)
        candidates = cost[:end] + np.minimum(level, sloping) + penalty
        start = int(candidates.argmin())
        cost[end] = candidates[start]
        last_piece.append((start, sloping[start] < level[start]))
    pieces, end = [], count
    while end:
        start, slopes = last_piece[end]
        at, own = x[start:end], values[start:end]
        line = np.polyfit(at, own, 1) if slopes else [np.median(own)]
        pieces.append(np.polyval(line, at))
        end = start
    return pieces[::-1]


def changes(
    series: Sequence[float], least: float, fit: Callable[[Array, float], Pieces] = fit
) -> list[Change]:
    """Those above `least`, in a series in which higher is worse."""
    if len(series) < 2:
        return []
    values = np.array(series)
    noise = max(_noise(values, _PLAIN_STALL * least), _QUIETEST * least)
    kept = _without_spikes(values, TIMES_THE_NOISE * noise)
    fitted = fit(values[kept], noise)
    ends = np.cumsum([len(piece) for piece in fitted])
    # One run between two levels is neither a level nor the start of the next.
    pieces = [
        list(zip(kept[end - len(piece) : end], piece.tolist(), strict=True))
        for piece, end in zip(fitted, ends, strict=True)
        if len(piece) > 1 or end in (1, len(kept))
    ]
    found: list[Change] = []
    stretch = list(pieces[0])
    for old, new in pairwise(pieces):
        (start, before), (end, since) = old[-1], new[0]
        if abs(since - before) > max(least, _chance(noise, len(old), len(new))):
            found += _drifts(stretch, max(least, TIMES_THE_NOISE * noise))
            found.append(Change(start, end, before, since, confirmed=len(new) > 1))
            stretch = []
        stretch += new if len(new) > 1 or not stretch else []
    found += _drifts(stretch, max(least, TIMES_THE_NOISE * noise))
    return sorted(found, key=lambda change: change.end)


def _chance(noise: float, before: int, since: int) -> float:
    """How far the means of so many runs can lie apart by chance, at the worst of many places."""
    return (TIMES_THE_NOISE + 1) * noise * math.sqrt(1 / before + 1 / since)


def _noise(values: Array, stall: float) -> float:
    """The deviation of one run, from the changes between runs without the steps among them.

    Plain stalls go first: each makes two changes, which in a short series outvote the usual ones.
    """
    if len(values) < RUNS_FOR_NOISE:
        return 0
    moves = np.diff(values[_without_spikes(values, stall)])
    moves = np.abs(moves - np.median(moves))
    usual = moves[moves <= TIMES_THE_NOISE * _MAD_TO_SIGMA * np.median(moves)]
    return math.sqrt((usual**2).sum() / (2 * max(len(usual) - 1, 1)))


def _without_spikes(values: Array, height: float) -> list[int]:
    """The indices of all but the runs that lie beyond both neighbours, the tallest first.

    A stall only costs time, so a first run that is worse than the next two is one as well.
    """
    kept = list(range(len(values)))
    while len(kept) > 2:
        own = values[kept]
        left, right = own[1:-1] - own[:-2], own[1:-1] - own[2:]
        heights = np.where(left * right > 0, np.minimum(abs(left), abs(right)), 0)
        heights = np.concatenate([[own[0] - own[1:3].max() if kept[0] == 0 else 0], heights])
        if not len(spikes := np.flatnonzero(heights > height)):
            break
        # The good run between two stalls looks like a spike too, but lies at the usual level.
        levels = [np.median(own[max(at - 3, 0) : at + 4]) for at in spikes]
        del kept[spikes[np.argmax(abs(own[spikes] - levels))]]
    return kept


def _drifts(stretch: list[tuple[int, float]], least: float) -> Iterator[Change]:
    """From the end backwards, each rise or fall from the farthest level."""
    while len(stretch) > 1:
        levels = np.array([level for _, level in stretch])
        distances = abs(levels - levels[-1])
        start = int(np.flatnonzero(distances == distances.max())[-1])
        if distances[start] <= least:
            return
        end = int(np.flatnonzero(levels == levels[-1])[0])
        end = end if end > start else len(stretch) - 1
        yield Change(stretch[start][0], stretch[end][0], levels[start], levels[-1], gradual=True)
        stretch = stretch[: start + 1]
