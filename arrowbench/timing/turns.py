"""What happens inside a worker process: one solver's set-up, warm-up and timed turns."""

import ctypes
import gc
import re
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp

from arrowbench.adapter import Adapter, Answer, Clock, Point, Unavailable
from arrowbench.family import Problem
from arrowbench.files import digest, package_files
from arrowbench.planning import installs, plugins
from arrowbench.planning.catalog import Solver
from arrowbench.qp import Indices

# A first solve longer than this gains nothing from a warm-up, and so it counts.
LONG_SECONDS = 0.5
# A solve shorter than this would feel the caches that another solver's turn has emptied.
SHORT_SECONDS = 0.02
# Long enough for the branch predictors and the core's clock rate to settle as well.
WARM_UP_SECONDS = 0.005
# The harness's own work between two calls adds some 10 to 30 µs to each, by emptying caches.
REPLAY_SECONDS = 0.005
NUDGES = (1 + 2**-40, 1 - 2**-40)

Changes = dict[str, Any]


def _parts(problem: Problem) -> Changes:
    return vars(problem) | vars(problem.qp)


def changes_from(base: Problem, problem: Problem) -> Changes:
    """The parts that are not the same objects, which is all that a worker needs to be sent."""
    old, new = _parts(base), _parts(problem)
    return {name: value for name, value in new.items() if name != "qp" and value is not old[name]}


def with_changes(base: Problem, changes: Changes) -> Problem:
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

    def __init__(
        self, solver: Solver, tolerance: float, base: Problem, practice: Sequence[Problem] = ()
    ) -> None:
        """An episode may name a `practice` problem by its number, which saves sending it."""
        self.practice = [changes_from(base, problem) for problem in practice]
        self.solver, self.tolerance, self.base = solver, tolerance, base
        self.current = base
        self.last_seconds: float | None = None
        self.peak: int | None = None
        self.replayable = True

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

    def set_tolerance(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self.adapter, self.current = self._new_adapter(), self.base
        self._timed_setup(self.adapter)

    def turn(
        self, episode: Sequence[Changes | int], replays: int = 0
    ) -> tuple[list[Solve], int | None]:
        """Solve one instance, or a closed loop's steps. Also gives the peak memory."""
        steps = self._begin(episode)
        if self.last_seconds is None:
            first = self._run(steps[:1])
            self.peak = _peak_memory(self.baseline)
            if len(steps) == 1 and first[0].solve_time > LONG_SECONDS:
                return first, self.peak
        quick = self.replayable and (self.last_seconds or 0) < REPLAY_SECONDS
        if replays and quick and (solves := self._replayed(steps, replays)):
            return solves, self.peak
        if (self.last_seconds or 0) < SHORT_SECONDS:
            self._warm_up(steps[0])
        return self._run(steps), self.peak

    def try_out(self, episode: Sequence[Changes | int]) -> list[Solve]:
        """Solves whose times need only be rough."""
        return self._run(self._begin(episode))

    def _begin(self, episode: Sequence[Changes | int]) -> list[Changes]:
        gc.collect()
        return [self.practice[step] if isinstance(step, int) else step for step in episode]

    def _warm_up(self, coming: Changes) -> None:
        """Update and solve at least once, as for the coming instance but with the base's data."""
        until = perf_counter() + WARM_UP_SECONDS
        for nudge in cycle(NUDGES):
            self._run([self._rehearsal(coming, nudge)])
            if perf_counter() >= until:
                return

    def _replayed(self, episode: Sequence[Changes], replays: int) -> list[Solve] | None:
        """The solves, each with its median time when the solver's calls are run back to back.

        Each replay starts from a solver that has seen only the base, so it gains nothing from the
        one before. None if the adapter's calls cannot be replayed.
        """
        rehearsal, clocks = list[Clock](), list[Clock]()
        self._restart()
        for nudge in NUDGES:
            self._run([self._rehearsal(episode[0], nudge)], rehearsal)
        self.replayable = all(clock.script is not None for clock in rehearsal)
        if not self.replayable:
            return None
        solves = self._run(episode, clocks)
        if any(clock.script is None for clock in clocks):
            return solves
        times = []
        for _ in range(replays):
            self._restart()
            until = perf_counter() + WARM_UP_SECONDS / replays
            while _replay(rehearsal) and perf_counter() < until:
                pass
            times.append(_replay(clocks))
        self._restart()
        medians = np.median(times, axis=0).reshape(-1, 2).tolist()
        return [Solve(solve.answer, *pair) for solve, pair in zip(solves, medians, strict=True)]

    def _restart(self) -> None:
        self.adapter.restart(self.base)
        self.current = self.base

    def _rehearsal(self, coming: Changes, nudge: float) -> Changes:
        """The base's data in the parts that are about to change. As copies, they count as new.

        Matrices move a little, to and fro. A solver that sees they are the same would skip their
        update or settle on them, and pay for the change inside the clock.
        """
        parts = _parts(self.base)
        return {
            name: parts[name] * nudge if name in ("P", "A", "G") else copy(parts[name])
            for name in coming
        }

    def _new_adapter(self) -> Adapter:
        adapter = self.kind(dict(self.solver.options), self.tolerance)
        adapter.warm_start = self.solver.warm_start
        return adapter

    def _timed_setup(self, adapter: Adapter) -> float:
        clock = Clock()
        adapter.setup(self.base, clock)
        return clock.time

    def _run(self, episode: Sequence[Changes], clocks: list[Clock] | None = None) -> list[Solve]:
        solves: list[Solve] = []
        for changes in episode:
            problem = with_changes(self.base, changes)
            start = self._start(problem, solves[-1].answer if solves else None)
            updating, solving = Clock(), Clock()
            self._give(problem, updating)
            answer = self.adapter.solve(solving, start)
            if not isinstance(answer, Answer) or not solving.time:
                raise TypeError("solve() must call the solver `with clock:` and return an Answer")
            self.last_seconds = solving.time
            if clocks is not None:
                clocks += updating, solving
            solves.append(Solve(answer, updating.time, solving.time))
        return solves

    def _give(self, problem: Problem, clock: Clock) -> None:
        """Tell the solver what differs from its last problem."""
        old, new = self.current.qp, problem.qp
        changed = changes_from(self.current, problem).keys() & {*new.data(), "stages"}
        matrices = changed & {"P", "A", "G"}
        if matrices and all(_same_pattern(getattr(old, m), getattr(new, m)) for m in matrices):
            self.adapter.update_matrices(problem, changed - {"stages"}, clock)
        elif matrices or "stages" in changed:
            self.adapter.setup(problem, clock)
        elif changed:
            self.adapter.update(problem, changed, clock)
        self.current = problem

    def _start(self, problem: Problem, previous: Answer | None) -> Point | None:
        """Call it while `current` is still the problem that `previous` answers."""
        mode, shift = self.solver.warm_start, problem.shift
        last = previous.point if previous and previous.status == "solved" else None
        if last is None or shift is None or mode == "cold":
            guess = problem.guess if self.adapter.first_order else None
            return None if guess is None else Point(guess)
        if self.adapter.shifts_itself:
            return last

        def moved(part: Any, places: Indices | None) -> Any:
            return part if part is None or places is None or mode == "unshifted" else part[places]

        before, after = (0 if p.origin is None else p.origin for p in (self.current, problem))
        x = moved(last.x + before, shift.variables) - after
        if mode == "x" or last.y is None or last.z_box is None:
            return Point(x)
        y, z = moved(last.y, shift.equalities), moved(last.z, shift.inequalities)
        return Point(x, y, z, moved(last.z_box, shift.variables))


def _replay(clocks: Sequence[Clock]) -> list[float]:
    times = []
    for clock in clocks:
        seconds = 0.0
        for work, timed in clock.script or ():
            started = perf_counter()
            work()
            seconds += (perf_counter() - started) * timed
        times.append(seconds)
    return times


def _same_pattern(old: sp.csc_matrix, new: sp.csc_matrix) -> bool:
    same_columns = old.shape == new.shape and np.array_equal(old.indptr, new.indptr)
    return same_columns and np.array_equal(old.indices, new.indices)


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
