"""The short table with which a run ends."""

from collections import Counter
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import rich.table
from rich import box
from rich.console import Console, JustifyMethod
from rich.text import Text

from arrowbench.analysis import _test_set, lead, summary
from arrowbench.analysis._contests import headlines
from arrowbench.analysis.statistics import Ratio
from arrowbench.analysis.tables import Cell, Row, Table, number
from arrowbench.analysis.timings import TIME_RULE, Timings
from arrowbench.analysis.verdict import verdict
from arrowbench.results import Results, load_results

_FAILURES_SHOWN, _LOOPS_SHOWN, _LEADS_SHOWN = 8, 8, 8
_LEADS_NOTE = (
    "The mean, least and most speed-up are taken over the cases, in compiled code where both "
    "solvers have that time. Worst is the speed-up on a loop's slowest step. The report names "
    "each peer and its settings."
)


def print_summary(results: Path) -> None:
    """Print each solver's relative time, what failed or was skipped, and the verdict."""
    loaded = load_results(results)
    console = Console(markup=False, highlight=False, emoji=False)
    for table in (
        _relative_times(loaded),
        _test_set_scores(loaded),
        _step_times(loaded),
        _leads(loaded),
    ):
        if table.rows:
            console.print(_rich(table))
            console.print(table.note, style="dim")
    failures, misses = _failures(loaded)
    if misses:
        counts = ", ".join(f"{solver} {count}" for solver, count in misses.items())
        console.print(f"answers that miss the accuracy, and count as failed: {counts}")
    for row in failures[:_FAILURES_SHOWN]:
        case, solver, status, instances, why = row.values()
        console.print(f"failed: {solver} on {case} ({instances} × {status}): {why}", soft_wrap=True)
    if len(failures) > _FAILURES_SHOWN:
        console.print(f"and {len(failures) - _FAILURES_SHOWN} more failures: see the report")
    for row in summary.skipped(loaded).rows:
        console.print(f"skipped: {row['solver']}: {row['reason']}", soft_wrap=True)
    for note in summary._notes(loaded):
        console.print(f"note: {note}", soft_wrap=True)
    for sentence in verdict(loaded):
        console.print(sentence, style="bold")


def _failures(results: Results) -> tuple[list[Row], Counter[str]]:
    """The misses that tuning allows are only counted, so that they bury no other failure."""
    good = Timings.of(results).rows.groupby(["case", "solver"])["verified"].any()
    listed: list[Row] = []
    misses: Counter[str] = Counter()
    for row in summary.failures(results).rows:
        case, solver, status, instances, _ = map(str, row.values())
        if status == "inaccurate" and good[case, solver]:
            misses[solver] += int(instances)
        else:
            listed.append(row)
    return listed, misses


def _relative_times(results: Results) -> Table:
    timings = Timings.of(results).cold()._without_test_set()
    timings = timings.where(timings.rows["accuracy_in"] != "u0")
    rows: dict[str, Row] = {
        name: {"solver": name, "verified": summary.verified_count(timings.only("solver", name))}
        for name in timings.solvers
    }
    references, starred = [], False
    for family in timings.split("family"):
        references.append(reference := summary.reference_solver(family))
        for name, row in rows.items():
            ratio = family.ratio(name, reference) if reference else None
            starred |= (compiled := _is_compiled(family, name, reference))
            cell = f"{'*' * compiled}{number(ratio.value)}×" if ratio else None
            row[f" {family.first('family')}"] = cell
    names = " or ".join(dict.fromkeys(filter(None, references)))
    note = f"Geometric means of the cases' ratios, as in `compare`. {TIME_RULE}"
    note += " A star marks a ratio that uses times in compiled code, and not from Python." * starred
    return Table("summary", f"Time over {names}" if names else "No answer", note, [*rows.values()])


def _is_compiled(timings: Timings, over: str, under: str | None) -> bool:
    if under is None or under == over:
        return False
    return any(timings._solves.pair(case, over, under).compiled for case in timings.cases)


def _test_set_scores(results: Results) -> Table:
    table = _test_set.table(results)
    rows = [{k: v for k, v in row.items() if not k.endswith("%")} for row in table.rows]
    return replace(table, rows=rows)


def _step_times(results: Results) -> Table:
    """The closed-loop table, cut to fit 80 columns. A long one is left to the report."""
    table = summary.closed_loop(replace(results, runs=results.runs.query("accuracy_in != 'u0'")))
    if len({row["case"] for row in table.rows}) > _LOOPS_SHOWN:
        return replace(table, rows=[])
    short = {
        "99th percentile ms": "99% ms",
        "compiled mean ms": "compiled",
        "compiled worst ms": "its worst",
    }
    hidden = (
        "iterations",
        "median ms",
        *["99th percentile ms"] * ("compiled mean ms" in table.columns),
    )
    rows = [{short.get(k, k): v for k, v in row.items() if k not in hidden} for row in table.rows]
    for case, own in groupby(rows, key=lambda row: str(row["case"])):
        for index, row in enumerate(own):
            row["case"] = "" if index else case.replace(" closed loop", "").replace("model=", "")
    return replace(table, rows=rows)


def _leads(results: Results) -> Table:
    """The table of speed-ups, cut to fit 80 columns. A long one leaves out the variants."""
    table = lead.by_work(results)
    shown = table.rows if Timings.of(results).at_equal_accuracy().peers else []
    if len(shown) > _LEADS_SHOWN:
        main = {(headline.work, headline.solver) for headline in headlines(results)}
        shown = [row for row in shown if (row["work"], row["solver"]) in main]
    kept = {"work": "work", "solver": "solver", "geometric mean": "mean", "from Python": "Python"}
    kept |= {"least": "least", "most": "most", "worst step": "worst", "cases lost": "lost"}
    rows: list[Row] = [
        {short: _as_factor(row[name]) for name, short in kept.items()} for row in shown
    ]
    return replace(table, rows=rows, note=_LEADS_NOTE)


def _as_factor(cell: Cell) -> Cell:
    value = cell.value if isinstance(cell, Ratio) else cell
    return f"{number(value)}×" if isinstance(value, float) else value


def _rich(table: Table) -> rich.table.Table:
    shown = rich.table.Table(
        title=Text(table.title), box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1)
    )
    for name, words in zip(table.columns, table._headings, strict=True):
        left = name in ("case", "work", "solver")
        justify: JustifyMethod = "left" if left else "right"
        # A long label gives way, so that no number is broken in two.
        whole = name == "solver" or (not left and {"case", "work"} & {*table.columns})
        heading = Text(words.replace("_", " "))
        shown.add_column(heading, justify=justify, no_wrap=bool(whole), overflow="fold")
    for cells in table.cells():
        shown.add_row(*map(Text, cells))
    return shown
