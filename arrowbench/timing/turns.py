"""What happens inside a worker process: one solver's set-up, warm-up and timed turns."""

import ctypes
import gc
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter
from typing import Any

from arrowbench.adapter import Adapter, Answer, Clock, Point, Unavailable
from arrowbench.family import Problem
from arrowbench.files import digest, package_files
from arrowbench.planning import installs, plugins
from arrowbench.planning.catalog import Solver

# A first solve longer than this gains nothing from a warm-up, and so it counts.
LONG_SECONDS = 0.5
# A solve shorter than this would feel the caches that another solver's turn has emptied.
SHORT_SECONDS = 0.02
# Long enough for the branch predictors and the core's clock rate to settle as well.
WARM_UP_SECONDS = 0.005

Changes = dict[str, Any]


def _parts(problem: Problem) -> Changes:
    return vars(problem) | vars(problem.qp)


def changes_from(base: Problem, problem: Problem) -> Changes:
    """The parts that are not the same objects, which is all that a worker needs to be sent."""
    old, new = _parts(base), _parts(problem)
    return {name: value for name, value in new.items() if name != "qp" and value is not old[name]}


def _changed(base: Problem, changes: Changes) -> Problem:
    data = {name: value for name, value in changes.items() if hasattr(base.qp, name)}
    rest = {name: value for name, value in changes.items() if name not in data}
    return replace(base, qp=replace(base.qp, **data), **rest)


@dataclass(frozen=True)
class Solve:
    answer: Answer
    update_time: float
    solve_time: float


class Turns:
    """The methods that a `Worker` calls."""

    def __init__(self, solver: Solver, tolerance: float, base: Problem) -> None:
        self.solver, self.tolerance, self.base = solver, tolerance, base
        self.current: Changes = {}
        self.last_seconds: float | None = None
        self.peak: int | None = None

    def load(self) -> dict[str, Any]:
        """Import the solver, and say what it is."""
        solver = self.solver
        site = installs.activate(installs.ROOT / solver.install) if solver.install else None
        self.kind = plugins.load_adapter(plugins.adapter_files(Path())[solver.adapter])
        package = self.kind.package
        if site and package and not any(f.is_relative_to(site) for f in package_files(package)):
            raise Unavailable(f"the requirement {solver.requirement} does not hold {package}")
        try:
            self.adapter = self._new_adapter()
            details = self.adapter.describe()
        except ImportError as error:
            raise Unavailable(f"cannot import it: {plugins.explain(error)}") from None
        # No collection may start inside a clock.
        gc.freeze()
        gc.disable()
        return {
            "version": details.get("version", "unknown"),
            "fingerprint": digest([solver.build, self.kind.fingerprint(solver.options)]),
            "first_order": self.adapter.first_order,
            "details": {key: value for key, value in details.items() if key != "version"},
        }

    def setup(self) -> float:
        self.baseline = _reset_peak_memory()
        return self._timed_setup(self.adapter)

    def setup_again(self) -> float:
        """Another sample of the set-up time, from a solver that is then dropped."""
        return self._timed_setup(self._new_adapter())

    def turn(self, episode: Sequence[Changes]) -> tuple[list[Solve], int | None]:
        """Solve one instance, or a closed loop's steps. Also gives the peak memory."""
        gc.collect()
        if self.last_seconds is None:
            first = self._run(episode[:1])
            self.peak = _peak_memory(self.baseline)
            if len(episode) == 1 and first[0].solve_time > LONG_SECONDS:
                return first, self.peak
        if (self.last_seconds or 0) < SHORT_SECONDS:
            self._warm_up(episode[0])
        return self._run(episode), self.peak

    def _warm_up(self, coming: Changes) -> None:
        """Update and solve at least once, as for the coming instance but with the base's data."""
        parts = _parts(self.base)
        rehearsal = [{name: parts[name] for name in coming}]
        until = perf_counter() + WARM_UP_SECONDS
        self._run(rehearsal)
        while perf_counter() < until:
            self._run(rehearsal)

    def _new_adapter(self) -> Adapter:
        return self.kind(dict(self.solver.options), self.tolerance)

    def _timed_setup(self, adapter: Adapter) -> float:
        clock = Clock()
        adapter.setup(self.base, clock)
        return clock.seconds

    def _run(self, episode: Sequence[Changes]) -> list[Solve]:
        solves: list[Solve] = []
        for changes in episode:
            problem = _changed(self.base, changes)
            start = self._start(problem, solves[-1].answer if solves else None)
            changed = {*changes, *self.current} - {"guess", "shift", "constant"}
            updating, solving = Clock(), Clock()
            if changed & {"P", "A", "G", "stages"}:
                self.adapter.setup(problem, updating)
            elif changed:
                self.adapter.update(problem, changed, updating)
            answer = self.adapter.solve(solving, start)
            if not isinstance(answer, Answer) or not solving.seconds:
                raise TypeError("solve() must call the solver `with clock:` and return an Answer")
            self.current, self.last_seconds = changes, solving.seconds
            solves.append(Solve(answer, updating.seconds, solving.seconds))
        return solves

    def _start(self, problem: Problem, previous: Answer | None) -> Point | None:
        mode, shift = self.solver.warm_start, problem.shift
        last = previous.point if previous and previous.status == "solved" else None
        if last is None or shift is None or mode == "cold":
            guess = problem.guess if self.adapter.first_order else None
            return None if guess is None else Point(guess)
        x = last.x[shift.variables]
        if mode == "x" or last.y is None or last.z_box is None:
            return Point(x)
        return Point(x, last.y[shift.equalities], last.z, last.z_box[shift.variables])


def _memory_status() -> dict[str, int]:
    status = Path("/proc/self/status").read_text()
    return {name: 1024 * int(size) for name, size in re.findall(r"(\w+):\s+(\d+) kB", status)}


def _reset_peak_memory() -> int | None:
    """The resident bytes apart from mapped files, or None where Linux's counters are missing."""
    with suppress(AttributeError):
        # Memory that is free but still resident would hide what the solver takes.
        ctypes.CDLL(None).malloc_trim(0)
    with suppress(OSError, KeyError):
        Path("/proc/self/clear_refs").write_text("5")
        status = _memory_status()
        return status["VmRSS"] - status["RssFile"]
    return None


def _peak_memory(baseline: int | None) -> int | None:
    if baseline is None:
        return None
    status = _memory_status()
    return max(0, status["VmHWM"] - status["RssFile"] - baseline)
