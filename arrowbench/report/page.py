"""The self-contained HTML page of a run."""

import json
from pathlib import Path
from typing import Any

import yaml

from arrowbench.analysis.summary import _notes
from arrowbench.analysis.tables import Row, Table
from arrowbench.analysis.timings import Timings
from arrowbench.analysis.verdict import verdict
from arrowbench.report.templating import Image, render
from arrowbench.results import Results

_ABOVE_FIGURES = ("test_set", "overview", "failures", "skipped", "lead", "claims", "closed_loop")
_FAILURES_ABOVE = 30
# The figure that opens the page is the first whose name starts with the earliest of these.
_MAIN_FIGURES = ("lead", "work_precision", "figure_2", "time_vs", "time_by_case", "closed_loop")


def render_page(results: Results, tables: list[Table], images: list[tuple[str, Path]]) -> str:
    environment, runs = results.environment, Timings.of(results).rows
    test_set = any(table.name == "test_set" for table in tables)
    summaries = [
        table
        for table in tables
        if table.name in _ABOVE_FIGURES
        and (table.name != "failures" or len(table.rows) <= _FAILURES_ABOVE)
    ]
    return render(
        "page.html.j2",
        verdict=verdict(results),
        notes=_notes(results),
        name=environment.get("name", results.folder.name),
        environment=environment,
        solves=len(runs),
        verified=int(runs["verified"].sum()),
        cases=runs["case"].nunique(),
        solvers=runs["solver"].nunique(),
        summaries=summaries,
        details=[table for table in tables if table not in summaries],
        images=[Image.of(*image) for image in _main_first(images, test_set)],
        provenance=[table for table in _provenance(environment) if table.rows],
        config=yaml.safe_dump(
            environment.get("config"), sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
    )


def _main_first(images: list[tuple[str, Path]], test_set: bool) -> list[tuple[str, Path]]:
    starts = ("performance_profiles",) * test_set + _MAIN_FIGURES
    main = [i for start in starts for i in images if i[1].name.startswith(start)]
    return list(dict.fromkeys([*main[:1], *images]))


def _provenance(environment: dict[str, Any]) -> list[Table]:
    def listing(key: str, title: str, label: str) -> Table:
        rows: list[Row] = [
            {label: name, **{field: _text(value) for field, value in entry.items()}}
            for name, entry in environment.get(key, {}).items()
        ]
        return Table(key, title, "", rows)

    facts = ("created", "commit", "dirty", "seed", "arrowbench", "python", "packages")
    run: list[Row] = [{"fact": key, "value": _text(environment.get(key))} for key in facts]
    return [
        Table("run", "Run", "", [row for row in run if row["value"]]),
        listing("machines", "Machines", "machine"),
        listing("solvers", "Solvers", "solver"),
        listing("cases", "Seeds and machines of the cases", "case"),
    ]


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)
