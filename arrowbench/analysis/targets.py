"""The speed targets of release 0.1.0, for scripts that import them. No report shows them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from arrowbench.analysis import lead
from arrowbench.analysis.claims import PAPER_HORIZON
from arrowbench.analysis.kernel import kernel_runs
from arrowbench.analysis.one_tolerance import stage_time
from arrowbench.analysis.statistics import geometric_mean
from arrowbench.analysis.summary import warm_steps
from arrowbench.analysis.tables import Row, Table
from arrowbench.analysis.timings import PIQP_MULTISTAGE, Timings
from arrowbench.results import Results

# The lead at every case and as a geometric mean, and whether DAQP is among the rivals, by work.
_LEADS = {
    "chains of masses, cold": (1.3, 1.7, False),
    "coupled inputs and scenario trees, cold": (1.4, 2.0, False),
    "nonlinear plants, cold": (1.1, 1.4, False),
    "nonlinear plants, closed loop": (1.3, 2.0, False),
    "linear controllers, closed loop": (0.5, 1.0, True),
    "all public linear controllers, closed loop": (0.5, 1.0, True),
}

_NOTE = (
    "Each figure is that of the worst case that ran, unless it is a geometric mean. A speed-up is "
    "at equal accuracy, counts only where hpipm_best ran, and is 0 where arrow misses the "
    "accuracy. The rows on shuffling and on the horizon divide the times of two cases, so the "
    "machine's drift does not cancel in them."
)


@dataclass(frozen=True)
class Target:
    text: str
    figures: Mapping[str, float]  # by case
    bound: float
    at_most: bool = False
    mean: bool = False
    grid: int | None = None  # the number of cases that the target is about


def targets(results: Results) -> Table:
    timings = Timings.of(results).cold()
    found = (*_leads(results), *_speed(timings), *_peak(results), *_growth(timings))
    rows = [row for target in (*found, *_warm_starts(results)) if (row := _row(target))]
    return Table("targets", "Arrow's speed targets", _NOTE, rows)


def _row(target: Target) -> Row | None:
    figures = {case: float(value) for case, value in target.figures.items() if math.isfinite(value)}
    if not figures:
        return None
    worst = (max if target.at_most else min)(figures, key=figures.__getitem__)
    figure = geometric_mean(list(figures.values())) if target.mean else figures[worst]
    met = figure <= target.bound if target.at_most else figure >= target.bound
    return {
        "target": target.text,
        "wanted": f"{'≤' if target.at_most else '≥'} {target.bound:g}",
        "measured": figure,
        "met": "yes" if met else "no",
        "cases": f"{len(figures)} of {target.grid}" if target.grid else len(figures),
        "worst case": None if target.mean else worst,
    }


def _leads(results: Results) -> Iterator[Target]:
    contests = lead.contests(results)
    for work, (least, mean, with_daqp) in _LEADS.items():
        figures = {
            contest.case: found.value if (found := contest.lead(with_daqp)) else 0.0
            for contest in contests
            if contest.work == work and "hpipm_best" in contest.timings.solvers
        }
        text = f"lead on {work}{'' if with_daqp else ', without DAQP'}"
        yield Target(text, figures, least)
        if all(figures.values()):
            yield Target(f"{text}, geometric mean", figures, mean, mean=True)
    loops = {contest.case: contest.against_cold() for contest in contests}
    for index, (text, bound) in enumerate(
        (("time of a warm loop over a cold one's", 1.05), ("worst step over its cold solve", 1.3))
    ):
        yield Target(text, {case: pair[index] for case, pair in loops.items()}, bound, at_most=True)


def _speed(timings: Timings) -> Iterator[Target]:
    def ratios(part: Timings, over: str, under: str) -> dict[str, float]:
        return {case: ratio.value for case, ratio in part.ratios(over, under).items()}

    largest = timings.only("case", f"spring_mass M=70 N={PAPER_HORIZON}")
    yield Target("speed-up over PIQP sparse at M = 70", ratios(largest, "piqp_sparse", "arrow"), 18)
    yield Target("AVX2 over SSE at M = 70", ratios(largest, "arrow_sse", "arrow_avx2"), 2)
    gains = ratios(timings.where(timings.rows["M"] >= 30), "arrow", "arrow_threads2")
    yield Target("speed-up of two threads from M = 30", gains, 1.5)
    costs = ratios(timings, "arrow_threads2", "arrow")
    yield Target("time of two threads over one's", costs, 1.05, at_most=True)

    medians = timings.only("solver", "arrow").rows.groupby("case")["time"].median()
    shuffled = {
        case: medians[case] / medians.get(case.removesuffix(" shuffled"), math.nan)
        for case in timings.only("solver", "arrow").only("variant", "shuffled").cases
    }
    yield Target("time with shuffled variables over time without", shuffled, 1.3, at_most=True)


def _peak(results: Results) -> Iterator[Target]:
    runs = kernel_runs(results)
    for own in runs.where(runs.rows["M"] >= 40).split("solver"):
        shares = (100 * own.rows["rate"] / own.rows["peak"]).groupby(own.rows["case"]).median()
        figures = {case: shares[case] for case in own.cases}
        yield Target(f"% of the FMA peak from M = 40, {own.first('solver')}", figures, 70)


def _growth(timings: Timings) -> Iterator[Target]:
    ours = timings.only("solver", "arrow")
    theirs = timings.only("solver", timings.pick(PIQP_MULTISTAGE))
    for column, name in (("setup_time", "set-up time"), ("peak_memory", "peak memory")):
        over, under = (side.rows.groupby("case")[column].max() for side in (ours, theirs))
        figures = {str(case): ratio for case, ratio in (over / under).items()}
        yield Target(f"{name} over PIQP multistage's", figures, 1, at_most=True)

    growth = {}
    for series in ours.split("family", "variant", "M", "Ns"):
        short, long = series.only("N", PAPER_HORIZON), series.only("N", 1500)
        if not short.empty and not long.empty:
            growth[long.first("case")] = stage_time(long.rows) / stage_time(short.rows)
    yield Target("a stage's time at N = 1,500 over that at N = 15", growth, 2, at_most=True)


def _warm_starts(results: Results) -> Iterator[Target]:
    steps = warm_steps(results).rows.dropna(subset="time")
    iterations = steps.groupby(["case", "instance", "solver"])["iterations"].mean().unstack()
    for solver, start, bound in (("arrow", "a result", 0.6), ("arrow_warm_x", "x alone", 0.8)):
        sums = iterations.reindex(columns=[solver, "arrow_cold"]).dropna().groupby("case").sum()
        figures = {str(case): ratio for case, ratio in (sums[solver] / sums["arrow_cold"]).items()}
        yield Target(f"iterations from {start} over cold ones", figures, bound, at_most=True)
