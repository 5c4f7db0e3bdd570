"""The self-contained HTML page of a run."""

import base64
import json
from pathlib import Path
from typing import Any

import jinja2
import yaml

from arrowbench.analysis.tables import Row, Table
from arrowbench.results import Results

_ABOVE_FIGURES = ("overview", "failures", "skipped", "lead", "claims", "closed_loop")


def render_page(results: Results, tables: list[Table], images: list[tuple[str, Path]]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment, runs = results.environment, results.runs
    return templates.get_template("page.html.j2").render(
        name=environment.get("name", results.folder.name),
        environment=environment,
        solves=len(runs),
        verified=int(runs["verified"].sum()),
        cases=runs["case"].nunique(),
        solvers=runs["solver"].nunique(),
        summaries=[table for table in tables if table.name in _ABOVE_FIGURES],
        details=[table for table in tables if table.name not in _ABOVE_FIGURES],
        images=[
            (caption, base64.b64encode(path.read_bytes()).decode()) for caption, path in images
        ],
        provenance=[table for table in _provenance(environment) if table.rows],
        config=yaml.safe_dump(
            environment.get("config"), sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
    )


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
