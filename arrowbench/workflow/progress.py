"""One bar for a whole run, with the time left. Where there is no terminal, a line for each case."""

import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.table import Column

from arrowbench.files import read_json
from arrowbench.planning.plan import Plan
from arrowbench.workflow import status

_SECONDS_BETWEEN_LINES = 30
_SECONDS_BEFORE_AN_ESTIMATE = 3


class RunProgress:
    """Follows the files that the steps write, so it needs nothing from Snakemake."""

    def __init__(self, plan: Plan, workdir: Path, *, fresh: bool, bar: bool) -> None:
        self.plan, self.results = plan, workdir / plan.results
        self.timings = workdir / plan.work / "timings"
        self.before = self._records()
        self.fresh = fresh
        self.weights = self._weights()
        self.workdir, self.started = workdir, False
        self.finished: set[str] = set()
        self.timing_since: float | None = None
        self.last_line = time.monotonic()
        console = Console(stderr=True)
        self.bar = Progress(
            BarColumn(bar_width=20),
            TextColumn("{task.fields[count]}", table_column=Column(no_wrap=True)),
            TextColumn(
                "{task.description}", markup=False, table_column=Column(ratio=1, no_wrap=True)
            ),
            console=console,
            transient=True,
            expand=True,
            auto_refresh=False,
            disable=not (bar and console.is_interactive),
        )
        self.task = self.bar.add_task("starting", total=1, count="")

    def __enter__(self) -> Self:
        if not self.bar.disable:
            self.bar.start()
        return self

    def __exit__(self, *error: object) -> None:
        if not self.bar.disable:
            self.bar.stop()

    def update(self) -> None:
        now, steps = time.monotonic(), status.unfinished(self.results / "logs")
        if not self.started and (steps or self._records() != self.before):
            self.started, self.plan = True, self.plan.as_saved(self.workdir)
            self.weights = self._weights()
        timed = {name for name, at in self._records().items() if at != self.before.get(name)}
        timed &= set(self.weights)
        shares = {s.log.stem: s.share_done for s in steps} | dict.fromkeys(timed, 1.0)
        if self.timing_since is None and set(shares) & set(self.weights):
            self.timing_since = now
        done = sum(weight * shares.get(name, 0) for name, weight in self.weights.items())
        share = done / sum(self.weights.values()) if self.weights else 1.0
        seconds = 0 if self.timing_since is None else now - self.timing_since
        count = f"{len(timed)}/{len(self.weights)} cases" if self.weights else "all timed"
        if 0 < share < 1 and seconds > _SECONDS_BEFORE_AN_ESTIMATE:
            count += f", about {duration(seconds * (1 - share) / share)} left"
        doing = steps[0].doing if steps else None
        self.bar.update(self.task, completed=share, count=count, description=doing, refresh=True)
        if self.bar.disable:
            lines = [self._outcome(name) for name in self.weights if name in timed - self.finished]
            if not lines and steps and now - self.last_line > _SECONDS_BETWEEN_LINES:
                lines = [steps[0].doing]
            for line in lines:
                self.last_line = now
                print(f"[{count}] {line}", file=sys.stderr, flush=True)
        self.finished = timed

    def _records(self) -> dict[str, int]:
        with suppress(FileNotFoundError):
            return {file.stem: file.stat().st_mtime_ns for file in self.timings.glob("*.json")}
        return {}

    def _outcome(self, name: str) -> str:
        rows = read_json(self.timings / f"{name}.json")["rows"]
        verified = sum(row["verified"] for row in rows)
        return f"{self.plan.jobs[name].case.label}: {verified} of {len(rows)} answers verified"

    def _weights(self) -> dict[str, float]:
        costs = self._expected_costs().items()
        return {name: cost for name, cost in costs if self.fresh or name not in self.before}

    def _expected_costs(self) -> dict[str, float]:
        """The seconds that the cases took in this folder's last run, or else their solves."""
        jobs = self.plan.jobs
        with suppress(OSError, ValueError, KeyError, TypeError):
            cases = read_json(self.results / "environment.json")["cases"]
            return {name: 1 + cases[job.case.label]["seconds"] for name, job in jobs.items()}
        return {name: j.settings.instances * j.steps * len(j.solvers) for name, j in jobs.items()}


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
