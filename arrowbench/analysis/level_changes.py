"""The runs of a series at which a solver's time or accuracy stepped, or over which it drifted."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from arrowbench.analysis._change_points import changes
from arrowbench.analysis._tuning import REACHED_SHARE
from arrowbench.analysis.gate import THRESHOLD
from arrowbench.analysis.history import Measure, Series
from arrowbench.analysis.statistics import geometric_mean

ERROR_FACTOR = 10
ERROR_FLOOR = 1e-12
FAILED_POINTS = 1.0

RULE = (
    f"A change counts from {THRESHOLD:.0%} in time, a factor of {ERROR_FACTOR} in error, or "
    f"{FAILED_POINTS:g}% of the answers in failures, if it also stands out of the noise between "
    "runs. A step makes it at once, and a drift over several runs. A lone run is neither, and the "
    "latest one's change waits for the next. Each figure is over a family's cases."
)

_Figure = Callable[[list[Measure]], float]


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
    gradual: bool = False
    """A drift from `run_before` to `run`."""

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


def _time_figure(series: Series, family: str) -> tuple[_Figure, bool]:
    """Time over the peer's, and True; or the clock's, where the peer is of no use on the family."""
    ratio = partial(time_ratio, reference=series.reference)
    usable = series.reference not in series.subjects and any(
        math.isfinite(ratio(by_run(series, solver, family)[-1]))
        for solver in _subjects(series) - {series.reference}
    )
    return (ratio, True) if usable else (milliseconds, False)


def _subjects(series: Series) -> frozenset[str]:
    return series.subjects or frozenset(series.entries[-1].all("solver"))


def find_steps(series: Series) -> list[Step]:
    """The steps and the drifts."""
    pairs = dict.fromkeys((m.solver, m.family) for m in series.entries[-1].measures)
    steps = [step for pair in pairs for step in _steps_of(series, *pair)]
    return sorted(steps, key=lambda step: step.run)


def _steps_of(series: Series, solver: str, family: str) -> Iterator[Step]:
    runs = by_run(series, solver, family)
    time, over_peer = _time_figure(series, family)
    unit = f"time over {series.reference}" if over_peer else "time in ms"
    for kind, quantity, figure, scale, back, least in (
        ("time", unit, time, math.log, math.exp, math.log1p(THRESHOLD)),
        ("error", "error in x", error, math.log, math.exp, math.log(ERROR_FACTOR)),
        ("failures", "% failed", partial(_failed, latest=runs[-1]), float, float, FAILED_POINTS),
    ):
        points = {run: v for run, m in enumerate(runs) if math.isfinite(v := figure(m))}
        indices = list(points)
        for found in changes([scale(value) for value in points.values()], least):
            place = indices[found.end], indices[found.start], solver, family, kind, quantity
            step = Step(
                *place, back(found.before), back(found.since), found.confirmed, found.gradual
            )
            yield from _unless_the_peers(series, step) if kind == "time" and over_peer else [step]


def _unless_the_peers(series: Series, step: Step) -> Iterator[Step]:
    """Across a new version of the peer, the ratio says nothing, and the clock must tell."""
    ends = step.run_before, step.run
    if len({series.entries[run].versions.get(series.reference) for run in ends}) == 1:
        yield step
        return
    before, since = (milliseconds(by_run(series, step.solver, step.family)[run]) for run in ends)
    if math.log(since / before) * (1 if step.worse else -1) > math.log1p(THRESHOLD):
        quantity = f"time in ms, as {series.reference} changed too"
        yield replace(step, quantity=quantity, before=before, since=since)


def _failed(measures: list[Measure], latest: list[Measure]) -> float:
    """In percent, beyond the one miss in ten that tuning allows. An older run that counted misses
    as verified has no figure beside a later one."""
    if [m.missed is None for m in measures] != [m.missed is None for m in latest]:
        return math.nan
    excused = sum(min(m.missed or 0, (1 - REACHED_SHARE) * m.instances) for m in measures)
    total = sum(m.instances for m in measures)
    return 100 * (1 - (sum(m.verified for m in measures) + excused) / total) if total else math.nan
