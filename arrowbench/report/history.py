"""The plot and the page of a series in a history."""

from pathlib import Path

from arrowbench.analysis.history import Series
from arrowbench.analysis.level_changes import RULE, Step, find_steps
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
    if runs == 1:
        return "This is the first run of its series."
    if not steps:
        return f"Neither time nor accuracy has stepped in {runs} runs."
    last = max(steps, key=lambda step: (step.run, step.worse))
    count = len({step.run for step in steps})
    return (
        f"Time or accuracy stepped at {count} of {runs} runs, last at "
        f"{short_commit(series.entries[last.run].commit)}: {last.solver} became {last.change} on "
        f"{last.family}{'' if last.confirmed else ', which no later run has confirmed yet'}."
    )


def _steps(series: Series, steps: list[Step]) -> Table:
    rows: list[Row] = [
        {
            "commit": short_commit(series.entries[step.run].commit),
            "after": short_commit(series.entries[step.run_before].commit),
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
    return Table("steps", "Steps", RULE, rows)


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
