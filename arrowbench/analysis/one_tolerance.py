"""Arrow beside the fastest rival at one tolerance and default settings, which is not the lead."""

from dataclasses import replace

import pandas as pd

from arrowbench.analysis.statistics import Ratio
from arrowbench.analysis.summary import INTERVAL_RULE
from arrowbench.analysis.tables import Row, Table
from arrowbench.analysis.timings import PIQP_MULTISTAGE, RIVALS, TIME_RULE, Timings
from arrowbench.results import Results

_RULE = (
    "The ratio is the rival's time over arrow's, as a geometric mean over the instances that both "
    "solved. The rival is the fastest on that case of HPIPM SPEED, PIQP multistage and PIQP "
    "sparse, as far as they ran. One tolerance is not one accuracy, and defaults are not the "
    "rivals' best, so this is no claim of speed: the configs fair and control measure that. "
    f"{TIME_RULE}"
)

# The gain from one idea: the time without it over the time with it.
_GAINS = {
    "auto over given": ("arrow_given", "arrow"),
    "two threads over one": ("arrow", "arrow_threads2"),
    "AVX2 over SSE": ("arrow_sse", "arrow_avx2"),
}


def by_family(results: Results) -> Table:
    return replace(lead_by_family(results), name="one_tolerance")


def by_case(results: Results) -> Table:
    """Under names that do not call it the lead."""
    table = lead_by_case(results)
    rows = [{name.replace("lead", "ratio"): cell for name, cell in r.items()} for r in table.rows]
    return replace(table, name="one_tolerance_by_case", rows=rows)


def leads(timings: Timings, solver: str) -> dict[str, tuple[str, Ratio]]:
    """For each case, the fastest rival, and its time over the solver's."""
    closest: dict[str, tuple[str, Ratio]] = {}
    for rival in RIVALS:
        for case, ratio in timings.ratios(rival, solver).items():
            if case not in closest or ratio.value < closest[case][1].value:
                closest[case] = rival, ratio
    return {case: closest[case] for case in timings.cases if case in closest}


def lead_by_case(results: Results) -> Table:
    timings = Timings.of(results).cold().at_one_tolerance()
    auto, given = leads(timings, "arrow"), leads(timings, "arrow_given")
    gains = {name: timings.ratios(*pair) for name, pair in _GAINS.items()}
    rows: list[Row] = []
    for case in timings.only("solver", "arrow").cases:
        rival, lead = auto.get(case, (None, None))
        rows.append({
            "case": case,
            "rival": rival,
            "instances": lead.count if lead else None,
            "lead": lead,
            "lead in the given order": given[case][1] if case in given else None,
            **{name: ratios.get(case) for name, ratios in gains.items()},
        })  # fmt: skip
    note = f"{_RULE} The gains of one arrow entry over another are speed-ups. {INTERVAL_RULE}"
    return Table(
        "lead_by_case", "Time over arrow's at one tolerance, by case", note, rows if auto else []
    )


def lead_by_family(results: Results) -> Table:
    rows: list[Row] = []
    for family in Timings.of(results).cold().at_one_tolerance().families():
        for solver in (name for name in family.solvers if name in family.arrows):
            cases = {case: ratio for case, (_, ratio) in leads(family, solver).items()}
            if cases:
                worst = min(cases, key=lambda case: cases[case].value)
                own = family.only("solver", solver)
                rows.append({
                    "family": family.title,
                    "solver": solver,
                    "cases": len(cases),
                    "geometric mean": Ratio.over_cases(list(cases.values())),
                    "minimum": cases[worst],
                    "at": worst.removeprefix(family.first("family")).strip(),
                    "cases lost": sum(ratio.value < 1 for ratio in cases.values()),
                    "failed solves": int((~own.rows["verified"]).sum()),
                })  # fmt: skip
    return Table("lead", "The fastest rival's time over arrow's at one tolerance", _RULE, rows)


def footprint(results: Results) -> Table:
    """Set-up and memory beside PIQP multistage's, and the cost of a stage as problems grow."""
    rows: list[Row] = []
    for case in Timings.of(results).cold().split("case"):
        peer = case.pick(PIQP_MULTISTAGE)
        if peer is None or not case.pick(["arrow"]):
            continue
        ours, theirs = (case.only("solver", name).rows for name in ("arrow", peer))
        rows.append({
            "case": case.first("case"),
            **_beside("set-up ms", 1e3 * ours["setup_time"], 1e3 * theirs["setup_time"]),
            **_beside("peak MiB", ours["peak_memory"] / 2**20, theirs["peak_memory"] / 2**20),
            "arrow µs an iteration and stage": 1e6 * stage_time(ours),
        })  # fmt: skip
    note = "PIQP is its multistage backend. A problem has N stages for each scenario."
    return Table("footprint", "Set-up, memory and the cost of a stage", note, rows)


def stage_time(rows: pd.DataFrame) -> float:
    """The median seconds that one iteration spends on one stage."""
    stages = rows["N"] * rows["Ns"].fillna(1)
    return float(
        (rows["time"] / rows["iterations"].where(rows["iterations"] > 0) / stages).median()
    )


def _beside(name: str, ours: "pd.Series[float]", theirs: "pd.Series[float]") -> Row:
    return {f"arrow {name}": float(ours.max()), f"PIQP {name}": float(theirs.max())}
