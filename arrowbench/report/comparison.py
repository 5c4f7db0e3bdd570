"""A comparison as Markdown for a pull request, with its table and plot."""

from pathlib import Path

import pandas as pd

from arrowbench.analysis import _paired, gate
from arrowbench.analysis.comparison import (
    Comparison,
    _from_python,
    _is_a_copy,
    newly_failing,
    overall_ratio,
)
from arrowbench.analysis.tables import Row, Table, escape_markdown
from arrowbench.analysis.timings import _CLOCK_RULE
from arrowbench.files import write_atomic


def publish_comparison(
    comparison: Comparison, findings: list[str], threshold: float, folder: Path
) -> str:
    """Write comparison.md, .csv, .tex, .png and .pdf. Returns the Markdown."""
    from arrowbench.plots.canvas import paper_style  # seaborn is slow to import
    from arrowbench.plots.comparison import ratios

    solvers = Table(
        "solvers",
        "By solver",
        "",
        [{"solver": name, **_changes(pairs)} for name, pairs in comparison.solvers()],
    )
    cases = Table(
        "cases",
        "By case",
        "",
        [
            {"solver": name, "case": str(case), **_changes(own)}
            for name, pairs in comparison.solvers()
            for case, own in pairs.groupby("case", sort=False)
        ],
    )
    warnings = comparison.warnings + [
        f"{name} has too few common verified instances for an interval: its time is not judged."
        for name, pairs in comparison.solvers()
        if (ratio := overall_ratio(pairs)) is None or ratio.freedom == 0
    ]
    method = (
        "Times are update plus solve, new over base, so above 1 is slower, with 95% intervals. "
        f"{_paired.RULE} {_CLOCK_RULE} "
        f"{escape_markdown(comparison.method)} {gate.rule(threshold)}"
    )
    title = f"{comparison.new} against {comparison.base}"
    passed = "No regression" + " can show, as the timings are the same" * _is_a_copy(
        comparison.pairs
    )
    parts = [
        f"## {'Regression' if findings else passed}: {escape_markdown(title)}",
        "\n".join(f"- {escape_markdown(finding)}" for finding in findings),
        *(f"> **Warning:** {escape_markdown(warning)}" for warning in warnings),
        *(table.markdown().strip() for table in (solvers, cases) if table.rows),
        method,
    ]
    markdown = "\n\n".join(filter(None, parts))
    with paper_style():
        ratios(comparison, threshold).save(folder)
    write_atomic(folder / "comparison.csv", cases.csv())
    write_atomic(folder / "comparison.tex", cases.latex())
    write_atomic(folder / "comparison.md", markdown + "\n")
    return markdown


def _changes(pairs: pd.DataFrame) -> Row:
    both = pairs.dropna(subset="raw")
    before, after = (both[f"iterations_{side}"].mean() for side in ("base", "new"))
    raw = overall_ratio(pairs, "raw")
    errors = both[["x_error_base", "x_error_new"]].median()
    failures = [int((~pairs[f"verified_{side}"]).sum()) for side in ("base", "new")]
    return {
        "time ratio": overall_ratio(pairs),
        "from Python": overall_ratio(_from_python(pairs)) if pairs["compiled"].any() else None,
        "with drift": raw.value if raw and not both["raw"].equals(both["ratio"]) else None,
        "instances": len(both),
        "iterations": None if pd.isna(before + after) else f"{before:.1f} → {after:.1f}",
        "median error in x": None if errors.isna().any() else "{:.0e} → {:.0e}".format(*errors),
        "failures": f"{failures[0]} → {failures[1]}",
        "newly failing": len(newly_failing(pairs)) or None,
    }
