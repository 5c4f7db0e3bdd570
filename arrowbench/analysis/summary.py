"""Tables that sum up any run: success, times, speed-ups, failures and closed-loop steps."""

import pandas as pd

from arrowbench.analysis import _paired, _tuning
from arrowbench.analysis.statistics import SHIFT, shifted_geometric_mean
from arrowbench.analysis.tables import Row, Table
from arrowbench.analysis.timings import _CLOCK_RULE, TIME_RULE, Timings
from arrowbench.results import Results

_DEFAULT_TIMEOUT = 300.0
INTERVAL_RULE = "Brackets hold 95% confidence intervals over the instances."


def reference_solver(timings: Timings) -> str | None:
    """The solver that the others are set against: the subject, unless it solved nothing."""
    return timings.pick([timings.ours, *sorted(timings.arrows), *timings.solvers])


def verified_count(timings: Timings) -> str:
    verified = _successes(timings)
    return f"{verified.sum()}/{len(verified)}"


def _are_problems(timings: Timings) -> bool:
    """Whether these are several files, whose instances only repeat one problem each."""
    rows = timings.rows
    return len(timings.cases) > 1 and bool((rows["family"].eq("files") & rows["step"].isna()).all())


def _successes(timings: Timings) -> "pd.Series[bool]":
    """Of each answer, or among files of each problem."""
    if _are_problems(timings):
        return timings.rows.groupby(["case", "solver"])["verified"].all()
    return timings.rows["verified"]


def _penalty(results: Results) -> float:
    return float(results.environment.get("config", {}).get("timeout") or _DEFAULT_TIMEOUT)


def _charges(timings: Timings, penalty: float) -> pd.DataFrame:
    """The rows that had a problem to solve, with whether each is `right`, and a time for it."""
    rows = timings.rows[~timings.rows["message"].str.startswith("no problem to solve")]
    solved = rows.groupby(["case", "instance"])["verified"].transform("any")
    # Where the truth is not on record, a verdict stands unless some solver's answer refutes it.
    unrefuted = rows["exact"].isin(["", "unknown"]) & ~solved
    right = rows["status"].str.endswith("infeasible") & (
        rows["exact"].eq(rows["status"]) | unrefuted
    )
    taken = rows["solve_time"] + rows["update_time"].fillna(0)
    time = rows["time"].mask(right, taken).fillna(penalty)
    return rows.assign(time=time, right=right | rows["verified"])


def overview(results: Results) -> Table:
    timings = Timings.of(results).cold()._without_test_set()
    penalty = _penalty(results)
    rows: list[Row] = []
    for family in timings.families():
        charges, reference = _charges(family.shared(), penalty), reference_solver(family)
        for own in family.split("solver"):
            solver = own.first("solver")
            charged = charges[charges["solver"] == solver]
            by_case = charged.groupby("case")["time"].agg(shifted_geometric_mean)
            rows.append({
                "family": family.title,
                "solver": solver,
                "cases": len(own.cases),
                "verified": verified_count(own),
                "success %": float(100 * _successes(own).mean()),
                "shifted mean ms": 1e3 * shifted_geometric_mean(by_case) if len(by_case) else None,
                f"time over {reference}": (
                    family.ratio(solver, reference) if reference not in (None, solver) else None
                ),
            })  # fmt: skip
    note = (
        f"The shifted geometric mean has a shift of {1e3 * SHIFT:g} ms, weighs cases equally, uses "
        f"the instances that all of a case's solvers tried, and charges a failure {penalty:g} s. A "
        "correct status of infeasibility is charged its time, and a problem that could not be "
        "made is left out. Compare it only between solvers with the same cases. Files are counted "
        f"by problem. {_paired.RULE} {TIME_RULE} {_CLOCK_RULE} {INTERVAL_RULE}"
    )
    return Table("overview", "Overview", note, rows)


def by_case(results: Results) -> Table:
    rows: list[Row] = []
    for family in Timings.of(results).cold().families():
        rows += _case_rows(family)
    return Table("cases", "Every case", f"{TIME_RULE} {_CLOCK_RULE} {INTERVAL_RULE}", rows)


def _case_rows(family: Timings) -> list[Row]:
    rows: list[Row] = []
    reference = reference_solver(family)
    for own in family.split("case", "solver"):
        case, solver = own.first("case"), own.first("solver")
        ratios = family.ratios(solver, reference) if reference and reference != solver else {}
        solved = own.rows.dropna(subset="time")
        rows.append({
            "case": case,
            "solver": solver,
            "verified": verified_count(own),
            "iterations": float(solved["iterations"].mean()),
            "median error in x": float(own.rows["x_error"].dropna().median()),
            "mean ms": float(1e3 * solved["time"].mean()),
            "deviation ms": float(1e3 * solved["time"].std()),
            "compiled ms": float(1e3 * solved["compiled_time"].mean()),
            f"time over {reference}": ratios.get(case),
            "set-up ms": float(1e3 * own.rows["setup_time"].max()),
            "peak MiB": float(own.rows["peak_memory"].max() / 2**20),
        })  # fmt: skip
    return rows


def warm_steps(results: Results) -> Timings:
    """The steps of closed loops after each episode's first, which is cold for every solver."""
    timings = Timings.of(results)
    return timings.where(timings.rows["step"] > 0)


def closed_loop(results: Results) -> Table:
    rows: list[Row] = []
    for own in warm_steps(results).split("case", "solver"):
        solved = own.rows.dropna(subset="time")
        rows.append({
            "case": own.first("case"),
            "solver": own.first("solver"),
            "verified": verified_count(own),
            "iterations": float(solved["iterations"].mean()),
            "mean ms": float(1e3 * solved["time"].mean()),
            "median ms": float(1e3 * solved["time"].median()),
            "99th percentile ms": float(1e3 * solved["time"].quantile(0.99)),
            "worst ms": float(1e3 * solved["time"].max()),
            "compiled mean ms": float(1e3 * solved["compiled_time"].mean()),
            "compiled worst ms": float(1e3 * solved["compiled_time"].max()),
        })  # fmt: skip
    note = (
        "A step is update plus solve, from Python unless it says compiled. The figures cover the "
        "verified steps, without each episode's first step, which is cold."
    )
    return Table("closed_loop", "Closed-loop step time", note, rows)


def failures(results: Results) -> Table:
    timings = Timings.of(results)
    rows: list[Row] = [
        {
            "case": failed.first("case"),
            "solver": failed.first("solver"),
            "status": failed.first("status"),
            "instances": len(failed.rows),
            "why (first instance)": failed.first("message"),
        }
        for failed in timings.where(~timings.rows["verified"]).split("case", "solver", "status")
    ]
    note = (
        "A row with the status solved is an answer that failed the independent check. The status "
        "inaccurate means that the answer misses the accuracy, or that its solver reaches it at "
        "no tolerance."
    )
    return Table("failures", "Failed", note, rows)


def _notes(results: Results) -> list[str]:
    """What a reader must know before trusting the figures."""
    environment, timings = results.environment, Timings.of(results)
    cases: dict[str, list[str]] = {}
    for label, case in environment.get("cases", {}).items():
        for note in case.get("notes") or []:
            cases.setdefault(note, []).append(label)
    notes = [
        f"{labels[0]}{f' and {len(labels) - 1} more' if labels[1:] else ''}: {note}"
        for note, labels in cases.items()
    ]
    if tuned := _tuning.sentences(results):
        notes.append(" ".join(tuned))
    solvers = environment.get("solvers", {})
    if own := [name for name in timings.solvers if solvers.get(name, {}).get("own_time")]:
        notes.append(f"The times of {', '.join(own)} are the solver's own, not the harness's.")
    builds = (
        build for name in timings.solvers for build in solvers.get(name, {}).get("builds", [])
    )
    notes += dict.fromkeys(
        f"The commit of lib{build['library']}.so is not recorded. It was not built in a git "
        f"checkout, so write the commit into a file lib{build['library']}.commit beside it."
        for build in builds
        if build["folder"] and not build["commit"]
    )
    files = timings.cold().at_one_tolerance()._without_test_set().only("family", "files")
    if _are_problems(files):
        notes.append(
            "The files' times leave out the set-up, so a factorisation there is free. To rank "
            "solvers on a test set, use `test_set: true`."
        )
    return notes


def skipped(results: Results) -> Table:
    rows: list[Row] = [
        {"solver": entry["solver"], "cases": len(entry["cases"]), "reason": entry["reason"]}
        for entry in results.environment.get("skipped", [])
    ]
    return Table("skipped", "Skipped", "", rows)
