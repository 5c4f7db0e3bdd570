"""Ratios with confidence intervals, and the shifted geometric mean."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

CONFIDENCE = 0.95
SHIFT = 1e-3  # seconds: solves far below a millisecond count as about equal


@dataclass(frozen=True)
class Ratio:
    """A geometric mean of paired ratios, held as the mean of their logarithms and its error."""

    log: float
    variance: float
    freedom: float
    count: int

    @classmethod
    def of(cls, ratios: ArrayLike, trim: float = 0.0) -> "Ratio":
        """The mean of one or more ratios, without the share `trim` at each end.

        The error of a trimmed mean is Tukey and McLaughlin's, from the winsorised sample.
        """
        logs = np.sort(np.log(np.asarray(ratios, dtype=float)))
        count, cut = logs.size, int(trim * logs.size)
        kept = logs[cut : count - cut]
        if kept.size < 2:
            return cls(float(kept[0]), math.nan, 0, count)
        squares = np.clip(logs, kept[0], kept[-1]).var() * count
        variance = squares / (kept.size * (kept.size - 1))
        return cls(float(kept.mean()), float(variance), kept.size - 1, count)

    @classmethod
    def over_cases(cls, cases: Sequence["Ratio"]) -> "Ratio":
        """The geometric mean over a fixed set of cases, each with the same weight."""
        logs = np.array([case.log for case in cases])
        count = sum(case.count for case in cases)
        if any(case.freedom == 0 for case in cases):
            # A case of one instance has no error of its own: use the spread between cases.
            between = cls.of(np.exp(logs))
            return cls(between.log, between.variance, between.freedom, count)
        variances = np.array([case.variance for case in cases]) / len(cases) ** 2
        spread = (variances**2 / [case.freedom for case in cases]).sum()
        freedom = variances.sum() ** 2 / spread if spread else count - 1  # Welch–Satterthwaite
        return cls(float(logs.mean()), float(variances.sum()), float(freedom), count)

    @property
    def value(self) -> float:
        return math.exp(self.log)

    def interval(self, confidence: float = CONFIDENCE) -> tuple[float, float]:
        """Student's two-sided interval; NaN for a single instance."""
        half = stdtrit(self.freedom, (1 + confidence) / 2) * math.sqrt(self.variance)
        with np.errstate(over="ignore"):
            return float(np.exp(self.log - half)), float(np.exp(self.log + half))


def geometric_mean(values: ArrayLike) -> float:
    return float(np.exp(np.log(np.asarray(values, dtype=float)).mean()))


def shifted_geometric_mean(seconds: ArrayLike) -> float:
    return geometric_mean(np.asarray(seconds, dtype=float) + SHIFT) - SHIFT
