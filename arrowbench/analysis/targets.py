"""Arrow's speed targets, beside what a run measured."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from arrowbench.analysis.claims import PAPER_HORIZON, published_times
from arrowbench.analysis.kernel import kernel_runs
from arrowbench.analysis.lead import leads, stage_time
from arrowbench.analysis.statistics import geometric_mean
from arrowbench.analysis.summary import warm_steps
from arrowbench.analysis.tables import Row, Table
from arrowbench.analysis.timings import PIQP_MULTISTAGE, Timings
from arrowbench.results import Results

# The lead over the fastest rival: on every case, and as a geometric mean.
_LEADS = {"spring_mass": (1.3, 1.8), "input_coupled": (1.7, 2.2), "scenario": (1.4, 2.2)}

_NOTE = (
    "Each figure is that of the worst case that ran, unless it is a geometric mean. A lead counts "
    "only where HPIPM SPEED ran. The rows on shuffling and on the horizon divide the times of two "
    "cases, so the machine's drift does not cancel in them."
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
    found = (*_leads(timings), *_speed(timings), *_peak(results), *_growth(timings))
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


def _leads(timings: Timings) -> Iterator[Target]:
    timings = timings.only("case", *timings.only("solver", "hpipm_speed").cases)
    published = published_times()
    sizes = timings.rows[["family", "M", "Ns"]].fillna(0).set_index(["family", "M", "Ns"])
    on_grid = timings.rows["N"].eq(PAPER_HORIZON) & timings.rows["variant"].eq("")
    on_grid &= sizes.index.isin(published.index)
    for family, (least, mean) in _LEADS.items():
        own, grid = timings.rows["family"] == family, len(published.xs(family))
        on, off = (
            {case: lead.value for case, (_, lead) in leads(timings.where(part), "arrow").items()}
            for part in (own & on_grid, own & ~on_grid)
        )
        yield Target(f"lead on {family}, the paper's grid", on, least, grid=grid)
        yield Target(f"lead on {family}, geometric mean", on, mean, mean=True, grid=grid)
        yield Target(f"lead on {family}, off the grid", off, least)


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
