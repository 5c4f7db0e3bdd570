"""The plot and the page of a series in a history."""

import math
from dataclasses import replace
from pathlib import Path

from arrowbench.analysis.history import Series
from arrowbench.analysis.level_changes import RULE, Step, _subjects, find_steps
from arrowbench.analysis.tables import Row, Table
from arrowbench.files import write_atomic
from arrowbench.plots.canvas import paper_style
from arrowbench.plots.trend import short_commit, trend
from arrowbench.report.templating import Image, render


def publish_series(series: Series, folder: Path) -> tuple[Path, Path, str]:
    """Write the trend as PNG, PDF and a page. Returns the image, the page and its verdict."""
    steps = find_steps(series)
    with paper_style():
        plot = trend(series, steps)
        image, _ = plot.save(folder)
    verdict = _verdict(series, steps)
    content = render(
        "history.html.j2",
        name=f"History of {series.config}",
        verdict=verdict,
        image=Image.of(plot.caption, image),
        tables=[_steps(series, steps), _runs(series, steps)],
    )
    write_atomic(page := image.with_suffix(".html"), content)
    return image, page, verdict


def _verdict(series: Series, steps: list[Step]) -> str:
    runs = len(series.entries)
    steps = [step for step in steps if step.solver in _subjects(series)]
    if runs == 1:
        return "This is the first run of its series."
    if not steps:
        return f"Neither time nor accuracy has stepped or drifted in {runs} runs."
    ranked = sorted(steps, key=lambda step: (step.run, step.worse))
    last, count = ranked[-1], len({step.run for step in steps})
    sentences = [
        f"Time or accuracy changed {f'{count} times' if count > 1 else 'once'} in {runs} runs, "
        f"last at {_commit(series, last.run)}: {_what(series, last)}."
    ]
    # What may be a stall, or a gain elsewhere, must not hide a regression.
    worse = [step for step in ranked if step.worse and step.confirmed]
    if worse and worse[-1] is not last:
        sentences.append(f"At {_commit(series, worse[-1].run)}, {_what(series, worse[-1])}.")
    same = (last.solver, last.family, "time", True)
    own = [s for s in ranked if (s.solver, s.family, s.kind, s.confirmed) == same]
    if len(own) > 1:
        total = replace(own[-1], before=1, since=math.prod(s.since / s.before for s in own))
        sentences.append(f"In all, {last.solver} is {total.change} on {last.family}.")
    return " ".join(sentences)


def _what(series: Series, step: Step) -> str:
    text = f"{step.solver} became {step.change} on {step.family}"
    if step.gradual:
        return f"{text}, in a slow drift since {_commit(series, step.run_before)}"
    return text if step.confirmed else f"{text}, which no later run has confirmed yet"


def _commit(series: Series, run: int) -> str:
    return short_commit(series.entries[run].commit)


def _steps(series: Series, steps: list[Step]) -> Table:
    rows: list[Row] = [
        {
            "commit": _commit(series, step.run),
            "after": _commit(series, step.run_before),
            "by": "drift" if step.gradual else "step",
            "solver": step.solver,
            "family": step.family,
            "became": step.change,
            "before": step.before,
            "since": step.since,
            "of": step.quantity,
            "confirmed": "yes" if step.confirmed else "not yet",
        }
        for step in reversed(steps)
    ]
    return Table("steps", "Steps and drifts", RULE, rows)


def _runs(series: Series, steps: list[Step]) -> Table:
    rows: list[Row] = [
        {
            "commit": entry.commit,
            "made": entry.created,
            "name": entry.config,
            "verified": sum(measure.verified for measure in entry.measures),
            "answers": sum(measure.instances for measure in entry.measures),
            "steps": sum(step.run == index for step in steps) or None,
            "versions": ", ".join(f"{name} {version}" for name, version in entry.versions.items()),
        }
        for index, entry in enumerate(series.entries)
    ]
    return Table("runs", "Runs", "", rows[::-1])
