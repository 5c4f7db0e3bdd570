"""Who was tuned in a run, and at what tolerance each solver ran."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from arrowbench.analysis.tables import Row, Table
from arrowbench.analysis.timings import Timings
from arrowbench.results import Results

REACHED_SHARE = 0.9


def choices(results: Results) -> Table:
    rows: list[Row] = []
    for own, record in _records(results):
        errors, accuracy = own.rows["error"], own.first("accuracy")
        measured = own.rows["exact"].eq("unique") & pd.notna(accuracy)
        share = float((errors <= accuracy)[measured].mean())
        reached = "only in tuning" if share < REACHED_SHARE else "yes"
        reached = reached if record["reached"] else "no"
        rows.append({
            "case": own.first("case"),
            "solver": own.first("solver"),
            "tuned": _what_is_tuned(record, pd.notna(accuracy)),
            "options": own.first("choice"),
            "tolerance": f"{record['tolerance']:.0e}",
            "build": record["build"] if record["choice"] else None,
            "candidates": record["candidates"],
            "reaches the accuracy": None if pd.isna(accuracy) else reached,
            "timed answers with it, %": 100 * share,
        })  # fmt: skip
    note = (
        "These were chosen on instances that are not timed. A solver reaches the accuracy if nine "
        "in ten of its timed answers have it too. Where the solution is not unique there is no "
        "error to measure, and a verified answer counts as accurate."
    )
    return Table("choices", "Each solver's options and tolerance", note, rows)


def by_solver(results: Results) -> Iterator[Row]:
    found: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for own, record in _records(results):
        tuned = _what_is_tuned(record, pd.notna(own.first("accuracy")))
        found.setdefault((own.first("solver"), tuned), []).append(record)
    for (solver, tuned), records in found.items():
        yield {
            "config": results.environment.get("name"),
            "solver": solver,
            "tuned": tuned,
            "options": ", ".join(dict.fromkeys(key for r in records for key in r["choice"])),
            "tolerance": _tolerances([record["tolerance"] for record in records]),
        }


def sentences(results: Results) -> list[str]:
    rows, subjects = list(by_solver(results)), Timings.of(results).arrows
    found = []
    for row in rows:
        how = f"was tuned in {row['tuned']}, and ran at"
        how = "was not tuned, and ran at" if row["tuned"] == "no" else how
        if row["solver"] in subjects:
            found.append(f"{row['solver']} {how} a tolerance of {row['tolerance']}.")
    peers = [row for row in rows if row["solver"] not in subjects]
    for tuned in dict.fromkeys(row["tuned"] for row in peers):
        names = ", ".join(str(row["solver"]) for row in peers if row["tuned"] == tuned)
        found.append(f"Not tuned: {names}." if tuned == "no" else f"Tuned in {tuned}: {names}.")
    return found


def _records(results: Results) -> Iterator[tuple[Timings, dict[str, Any]]]:
    cases = results.environment.get("cases", {})
    for own in Timings.of(results).split("case", "solver"):
        if record := cases.get(own.first("case"), {}).get("tuning", {}).get(own.first("solver")):
            yield own, record


def _what_is_tuned(record: dict[str, Any], has_accuracy: bool) -> str:
    parts = ["options"] * bool(record["choice"]) + ["tolerance"] * has_accuracy
    return " and ".join(parts) if parts and record.get("tuned", True) else "no"


def _tolerances(by_case: list[float]) -> str:
    ((usual, count),) = Counter(by_case).most_common(1)
    if count == len(by_case):
        return f"{usual:.0e}"
    return (
        f"{min(by_case):.0e} to {max(by_case):.0e} ({usual:.0e} in {count} of {len(by_case)} cases)"
    )
