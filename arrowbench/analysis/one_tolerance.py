"""The subject beside its fastest peer at one tolerance, which is no claim of speed."""

from dataclasses import replace

import pandas as pd

from arrowbench.analysis import _paired
from arrowbench.analysis.statistics import Ratio
from arrowbench.analysis.summary import INTERVAL_RULE
from arrowbench.analysis.tables import Row, Table
from arrowbench.analysis.timings import _CLOCK_RULE, TIME_RULE, Timings
from arrowbench.results import Results

_COSTS = (("setup_time", "set-up ms", 1e3), ("peak_memory", "peak MiB", 2**-20))
_RULE = (
    "The ratio is the time of the case's fastest peer over the subject's. At the same tolerance "
    "solvers end with different errors, and their defaults are not their best settings. So this "
    f"is no claim of speed: for that, use a config with `accuracy`. {_paired.RULE} {TIME_RULE} "
    f"{_CLOCK_RULE}"
)


def by_family(results: Results) -> Table:
    return replace(lead_by_family(results), name="one_tolerance")


def by_case(results: Results) -> Table:
    """Under names that do not call it a speed-up."""
    table = lead_by_case(results)
    rows = [{name.replace("lead", "ratio"): cell for name, cell in r.items()} for r in table.rows]
    return replace(table, name="one_tolerance_by_case", rows=rows)


def leads(timings: Timings, solver: str) -> dict[str, tuple[str, Ratio]]:
    """For each case, the fastest peer, and its time over the solver's."""
    return timings.speedups(solver)


def lead_by_case(results: Results) -> Table:
    timings = Timings.of(results).cold().at_one_tolerance()._without_test_set()
    ours, found = timings.ours, timings.speedups(timings.ours)
    variants = {name: timings.ratios(name, ours) for name in sorted(timings.arrows - {ours})}
    rows: list[Row] = []
    for case in timings.only("solver", ours).cases:
        peer, lead = found.get(case, (None, None))
        rows.append({
            "case": case,
            "rival": peer,
            "instances": lead.count if lead else None,
            "lead": lead,
            **{f"{name} over {ours}": ratios.get(case) for name, ratios in variants.items()},
        })  # fmt: skip
    title = f"Time over that of {ours} at one tolerance, by case"
    return Table("lead_by_case", title, f"{_RULE} {INTERVAL_RULE}", rows if found else [])


def lead_by_family(results: Results) -> Table:
    rows: list[Row] = []
    for family in Timings.of(results).cold().at_one_tolerance()._without_test_set().families():
        for solver in (name for name in family.solvers if name in family.arrows):
            cases = {case: ratio for case, (_, ratio) in family.speedups(solver).items()}
            own = family.only("solver", solver)
            solved = own.rows.dropna(subset="time")["case"]
            by_peers = family.only("solver", *family.peers).rows.dropna(subset="time")["case"]
            unsolved = len(set(own.cases) & set(by_peers) - set(solved))
            if not cases and not unsolved:
                continue
            worst = min(cases, key=lambda case: cases[case].value, default="")
            rows.append({
                "family": family.title,
                "solver": solver,
                "cases": len(cases) + unsolved,
                "geometric mean": Ratio.over_cases(list(cases.values())) if cases else None,
                "minimum": cases.get(worst),
                "at": worst.removeprefix(family.first("family")).strip(),
                "cases lost": unsolved + sum(ratio.value < 1 for ratio in cases.values()),
                "failed solves": int((~own.rows["verified"]).sum()),
            })  # fmt: skip
    title = f"The fastest peer's time over that of {results.subject}, at one tolerance"
    return Table("lead", title, f"{_RULE} A case that only a peer solves is lost.", rows)


def footprint(results: Results) -> Table:
    """Set-up and memory beside the best peer's, and the cost of a stage as problems grow."""
    rows: list[Row] = []
    for case in Timings.of(results).cold().split("case"):
        subject = case.ours
        solved = case.rows.dropna(subset="time")
        costs = solved.groupby("solver")[["setup_time", "peak_memory"]].max()
        if subject not in costs.index or len(costs.index.intersection(case.peers)) == 0:
            continue
        row: Row = {"case": case.first("case"), "subject": subject}
        for column, name, scale in _COSTS:
            peers = costs[column].reindex(case.peers).dropna()
            row[f"subject's {name}"] = float(scale * costs[column][subject])
            row[f"least peer's {name}"] = float(scale * peers.min())
            row[f"that peer ({name.split()[0]})"] = str(peers.idxmin()) if len(peers) else None
        stage = stage_time(solved[solved["solver"] == subject])
        rows.append(row | {"its µs an iteration and stage": 1e6 * stage})
    note = "A problem has N stages for each scenario."
    return Table("footprint", "Set-up, memory and the cost of a stage", note, rows)


def stage_time(rows: pd.DataFrame) -> float:
    """The median seconds that one iteration spends on one stage."""
    stages = rows["N"] * rows["Ns"].fillna(1)
    return float(
        (rows["time"] / rows["iterations"].where(rows["iterations"] > 0) / stages).median()
    )
