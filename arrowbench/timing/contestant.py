"""One solver's part in a case: its worker, its budget and its failures."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from arrowbench.adapter import Answer, Unavailable
from arrowbench.family import Problem
from arrowbench.planning.catalog import Solver
from arrowbench.planning.config import Settings
from arrowbench.timing._changes import changes_from
from arrowbench.timing._stepping import Solve
from arrowbench.timing.turns import LONG_SECONDS, Turns
from arrowbench.timing.worker import Worker, WorkerFailure

SETUP_SAMPLES = 5
FAILURES_IN_A_ROW = 2


class Contestant:
    def __init__(
        self,
        solver: Solver,
        settings: Settings,
        base: Problem,
        log: Path,
        practice: Sequence[Problem] = (),
    ) -> None:
        """One with `practice` problems is only tried out. Its worker has those from the start."""
        self.practice = list(practice)
        self.solver, self.settings, self.base, self.log = solver, settings, base, log
        self.worker: Worker | None = None
        self.identity: dict[str, Any] = {}
        self._own_tolerance = settings.tolerance  # a solver at its defaults has another
        self.skipped: str | None = None
        self.setup_times: list[float] = []
        self.peak_memory: int | None = None
        self.seconds = 0.0
        self.failures = 0
        self._racing = False  # against other settings of the same solver

    def wants(self, instance: int) -> bool:
        budget = self.settings.time_budget
        within = budget is None or instance < self.settings.min_instances or self.seconds < budget
        return within and self.skipped is None

    def take_turn(self, episode: Sequence[Problem], rough: bool = False) -> list[Solve]:
        """A solve for each problem, none if the solver is skipped. Raises WorkerFailure."""
        if self.failures >= FAILURES_IN_A_ROW:
            raise WorkerFailure("not_run", f"given up after {self.failures} failures in a row")
        try:
            worker = self._ready_worker()
            changes = [
                self.practice.index(problem)
                if problem in self.practice
                else changes_from(self.base, problem)
                for problem in episode
            ]
            how = self.settings.replays, self.settings.compiled
            if rough:
                solves = worker.call("try_out", changes, solves=len(changes))
            elif self._racing:
                solves = worker.call("race", changes, *how, solves=len(changes))
            elif self.settings.test_set:
                solves, self.peak_memory = worker.call("turn_from_nothing", changes)
            else:
                solves, self.peak_memory = worker.call("turn", changes, *how, solves=len(changes))
        except Unavailable as reason:
            self.skipped = str(reason)
            return []
        except WorkerFailure:
            self.worker = None
            self.failures += 1
            raise
        self.failures = 0
        self.identity["own_time"] |= any(solve.own_time for solve in solves)
        return list(solves)

    def set_tolerance(self, tolerance: float) -> None:
        """For the turns to come. A worker that cannot take it is replaced at the next one."""
        if tolerance != self.settings.tolerance and self.worker is not None:
            try:
                self.worker.call("set_tolerance", tolerance)
            except (Unavailable, WorkerFailure):
                self.worker = None
        self.settings = self.settings.model_copy(update={"tolerance": tolerance})

    def answer(self, problem: Problem) -> Answer | None:
        """An answer that is not recorded."""
        try:
            return next((solve.answer for solve in self.take_turn([problem], rough=True)), None)
        except WorkerFailure:
            return None

    def columns(self) -> dict[str, Any]:
        setup_time = median(self.setup_times) if self.setup_times else None
        return {"setup_time": setup_time, "peak_memory": self.peak_memory}

    def close(self) -> None:
        if self.worker is not None:
            self.worker.close()

    def _ready_worker(self) -> Worker:
        if self.worker is None:
            server = partial(Turns, practice=self.practice)
            self.worker = Worker(self.solver, self.settings, self.base, self.log, server)
            self.identity = self.worker.call("load")
            self._own_tolerance = self.identity.pop("tolerance")
            self.setup_times.append(self.worker.call("setup"))
        elif (
            not self.practice
            and len(self.setup_times) < SETUP_SAMPLES
            and sum(self.setup_times) < LONG_SECONDS
        ):
            self.setup_times.append(self.worker.call("setup_again"))
        return self.worker
