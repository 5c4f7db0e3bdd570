"""The one way from paired solves to a case's ratio, so that a summary and `compare` agree."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from arrowbench.analysis.statistics import Ratio, geometric_mean
from arrowbench.qp import Array

TRIM = 0.2  # a stall can multiply one solve's time, so the extreme ratios are left out
PLACE = ["episode", "step", "accuracy"]

RULE = (
    "A case's ratio is a geometric mean over the instances that both solved, without an episode's "
    f"first step. At one tolerance it leaves out the top and bottom {TRIM:.0%}, so that a pause of "
    "the machine does not move it. At equal accuracy every instance counts, and an episode counts "
    "as the total of its steps."
)


@dataclass(frozen=True, eq=False)
class Pair:
    """Two solvers' times on the instances of a case that both tried, NaN where one failed."""

    over: Array
    under: Array
    places: Array
    """A row for each instance, with its number and its PLACE."""
    compiled: bool = False

    @classmethod
    def of(cls, over: Array, under: Array, places: Array) -> Self:
        """Each has a column of times from Python, and one in compiled code to use if both do."""
        clock = int(np.isfinite(over[:, 1] + under[:, 1]).any())
        return cls(over[:, clock], under[:, clock], places, bool(clock))

    def ratio(self) -> Ratio | None:
        if not (kept := self._counted()).any():
            return None
        if np.isnan(self.places[:, -1]).all():  # no accuracy
            return Ratio.of(self.over[kept] / self.under[kept], TRIM)
        over, under = self._mean_steps()
        return Ratio.of(over / under)

    @property
    def seconds(self) -> tuple[float, float]:
        """Each solver's time for a step. At equal accuracy, `ratio` is their quotient."""
        over, under = self._mean_steps()
        return geometric_mean(over), geometric_mean(under)

    def _counted(self) -> np.ndarray:
        kept = np.isfinite(self.over + self.under)
        warm = kept & (self.places[:, 2] > 0)
        return np.asarray(warm if warm.any() else kept)

    def _mean_steps(self) -> tuple[Array, Array]:
        """Of each episode, so that a loop's many easy steps do not outweigh its hard ones."""
        kept, (instance, episode, *_) = self._counted(), self.places.T
        numbers = np.where(np.isnan(episode), instance, episode)[kept]
        _, groups, steps = np.unique(numbers, return_inverse=True, return_counts=True)
        over, under = (np.bincount(groups, times[kept]) for times in (self.over, self.under))
        return over / steps, under / steps


class Solves:
    """The rows of a table as arrays, by solver and case. Pandas is too slow for so many pairs."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self._times = rows[["time", "compiled_time"]].to_numpy(float)
        self._places = rows[["instance", *PLACE]].to_numpy(float)
        self._rows = rows.groupby(["solver", "case"]).indices

    def pair(self, case: str, over: str, under: str) -> Pair:
        one, other = (np.asarray(self._rows.get((name, case), []), int) for name in (over, under))
        instances = self._places[one, 0], self._places[other, 0]
        _, in_one, in_other = np.intersect1d(*instances, return_indices=True)
        one, other = one[in_one], other[in_other]
        return Pair.of(self._times[one], self._times[other], self._places[one])
