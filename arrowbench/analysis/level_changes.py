"""The runs of a series at which a solver's time or accuracy stepped to a new level."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from arrowbench.analysis.gate import THRESHOLD
from arrowbench.analysis.history import Measure, Series
from arrowbench.analysis.statistics import geometric_mean

ERROR_FACTOR = 10
ERROR_FLOOR = 1e-12
FAILED_POINTS = 1.0
_WINDOW = 5
_TIMES_THE_NOISE = 3

RULE = (
    f"A step is a run that leaves the median of up to {_WINDOW} runs since the last step, with the "
    f"next run on the same side: by {THRESHOLD:.0%} in time, by a factor of {ERROR_FACTOR} in "
    f"error, or by {FAILED_POINTS:g}% of the answers in failures. Once there are {_WINDOW} runs, "
    f"it must also be {_TIMES_THE_NOISE} times the median change between runs. Each figure is "
    "over a family's cases."
)


@dataclass(frozen=True)
class Step:
    """`run` and `run_before` index the series' entries. `kind` is time, error or failures."""

    run: int
    run_before: int
    solver: str
    family: str
    kind: str
    quantity: str
    before: float
    since: float
    confirmed: bool

    @property
    def worse(self) -> bool:
        return self.since > self.before

    @property
    def change(self) -> str:
        if self.kind == "failures":
            return "less reliable" if self.worse else "more reliable"
        factor = max(self.since / self.before, self.before / self.since)
        if self.kind == "time":
            return f"{factor:.2f}× {'slower' if self.worse else 'faster'}"
        return f"{factor:,.0f}× {'less' if self.worse else 'more'} accurate"


def by_run(series: Series, solver: str, family: str) -> list[list[Measure]]:
    """Each run's measures on the latest run's cases. A run that lacks one of them has none: a
    change of config must not look like a change of speed."""
    latest = series.entries[-1].measures
    keys = [(m.solver, m.case) for m in latest if (m.solver, m.family) == (solver, family)]
    runs = [{(m.solver, m.case): m for m in entry.measures} for entry in series.entries]
    return [[run[key] for key in keys] if run.keys() >= set(keys) else [] for run in runs]


def time_ratio(measures: list[Measure], reference: str) -> float:
    ratios = [1 if m.solver == reference else m.ratios.get(reference, math.nan) for m in measures]
    return geometric_mean(ratios) if ratios else math.nan


def milliseconds(measures: list[Measure]) -> float:
    return 1e3 * geometric_mean([m.seconds or math.nan for m in measures] or [math.nan])


def error(measures: list[Measure]) -> float:
    """That of the worst case."""
    errors = [max(m.error, ERROR_FLOOR) for m in measures if m.error is not None]
    return max(errors, default=math.nan)


def has_a_peer(series: Series) -> bool:
    return len(series.entries[-1].all("solver")) > 1


def find_steps(series: Series) -> list[Step]:
    time: Callable[[list[Measure]], float] = milliseconds
    unit = "time in ms"
    if has_a_peer(series):
        time, unit = lambda m: time_ratio(m, series.reference), f"time over {series.reference}"
    kinds = (
        ("time", unit, time, math.log, math.log1p(THRESHOLD)),
        ("error", "error in x", error, math.log, math.log(ERROR_FACTOR)),
        ("failures", "% failed", _failed, float, FAILED_POINTS),
    )
    steps = []
    for solver, family in dict.fromkeys((m.solver, m.family) for m in series.entries[-1].measures):
        runs = by_run(series, solver, family)
        for kind, quantity, figure, scale, least in kinds:
            points = {run: v for run, m in enumerate(runs) if math.isfinite(v := figure(m))}
            indices, values = list(points), list(points.values())
            for start, at in _jumps([scale(value) for value in values], least):
                place = indices[at], indices[at - 1], solver, family, kind, quantity
                steps.append(
                    Step(*place, median(values[start:at]), values[at], at + 1 < len(values))
                )
    return sorted(steps, key=lambda step: step.run)


def _failed(measures: list[Measure]) -> float:
    total = sum(m.instances for m in measures)
    return 100 * (1 - sum(m.verified for m in measures) / total) if total else math.nan


def _jumps(values: Sequence[float], least: float) -> Iterator[tuple[int, int]]:
    """Where each old level's window starts, and where the new level does."""
    if len(values) >= _WINDOW:
        noise = median(abs(new - old) for old, new in pairwise(values))
        least = max(least, _TIMES_THE_NOISE * noise)
    last_step = 0
    for at in range(1, len(values)):
        start = max(last_step, at - _WINDOW)
        # A lone outlier just before is no part of the level.
        level = median(values[start : at - 1 if at - start == 2 else at])
        moves = [value - level for value in values[at : at + 2]]
        if min(moves) > least or max(moves) < -least:
            yield start, at
            last_step = at
