"""What happens inside a worker process: one solver's set-up, warm-up and timed turns."""

import gc
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

from arrowbench.adapter import Adapter, Clock, Unavailable
from arrowbench.family import Problem
from arrowbench.files import digest, package_files
from arrowbench.planning import installs, plugins
from arrowbench.planning.catalog import Solver
from arrowbench.qp import Array
from arrowbench.timing._changes import Changes, changes_from, with_changes
from arrowbench.timing._memory import peak_memory, reset_peak_memory
from arrowbench.timing._stepping import Played, Solve, Stepper

# A first solve longer than this gains nothing from a warm-up, and so it counts.
LONG_SECONDS = 0.5
# A solve shorter than this would feel the caches that another solver's turn has emptied.
SHORT_SECONDS = 0.02
# Long enough for the branch predictors and the core's clock rate to settle as well.
WARM_UP_SECONDS = 0.005
# The harness's own work between two calls adds some 10 to 30 µs to each, by emptying caches.
REPLAY_SECONDS = 0.005
NUDGES = (1 + 2**-40, 1 - 2**-40)
# The median of so many timings is safe from one stall.
_SAFE_SAMPLES = 3


class Turns(Stepper):
    """The methods that a `Worker` calls."""

    def __init__(
        self, solver: Solver, tolerance: float, base: Problem, practice: Sequence[Problem] = ()
    ) -> None:
        """An episode may name a `practice` problem by its number, which saves sending it."""
        self.practice = [changes_from(base, problem) for problem in practice]
        super().__init__(solver, base)
        self.tolerance = tolerance
        self.peak: int | None = None
        self.replayable = True
        self._twin: Adapter | None = None
        self._tried: dict[object, tuple[list[Solve], Played]] = {}  # practice, at each tolerance
        self._worst = np.zeros(2)  # of a loop's steps so far, from Python and in compiled code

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
            "own_time": False,
            "tolerance": getattr(self.adapter, "tolerance", self.tolerance),
            "details": {key: value for key, value in details.items() if key != "version"},
        }

    def setup(self) -> float:
        self.baseline = reset_peak_memory()
        return self._timed_setup(self.adapter)

    def setup_again(self) -> float:
        """Another sample of the set-up time, from a solver that is then dropped."""
        return self._timed_setup(self._new_adapter())

    def set_tolerance(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self.adapter, self.current = self._new_adapter(), self.base
        self._twin = None
        self._timed_setup(self.adapter)

    def turn(
        self, episode: Sequence[Changes | int], replays: int = 0, compiled: bool = False
    ) -> tuple[list[Solve], int | None]:
        """Solve one instance, or a closed loop's steps. Also gives the peak memory."""
        steps = self._begin(episode)
        if self.last_seconds is None:
            first = self._run(steps[:1])
            self.peak = peak_memory(self.baseline)
            if len(steps) == 1 and first[0].solve_time > LONG_SECONDS:
                return first, self.peak
        solves = self._play(steps, replays, compiled)
        # A step that would be the loop's worst must not rest on one timing.
        unsafe = solves[0].samples < _SAFE_SAMPLES and not self.practice
        if unsafe and (_worst(solves) > self._worst).any() and _typical(solves) < LONG_SECONDS:
            plays = [solves]
            while len(plays) < _SAFE_SAMPLES:
                self._restart()
                plays.append(self._play(steps, replays, compiled))
            solves = [_median(samples) for samples in zip(*plays, strict=True)]
        self._worst = np.maximum(self._worst, _worst(solves))
        return solves, self.peak

    def turn_from_nothing(self, episode: Sequence[Changes | int]) -> tuple[list[Solve], int | None]:
        """A test set's turn: a new solver is set up, which counts as its update, and solves."""
        problem = with_changes(self.base, self._begin(episode)[0])
        if self.last_seconds is None:
            first = self._from_nothing(problem)
            self.peak = peak_memory(self.baseline)
            if first.update_time + first.solve_time > LONG_SECONDS:
                return [first], self.peak
        if (self.last_seconds or 0) < SHORT_SECONDS:
            self._from_nothing(self.base)
        return [self._from_nothing(problem)], self.peak

    def _from_nothing(self, problem: Problem) -> Solve:
        self.adapter, self.current, clock = self._new_adapter(), problem, Clock()
        self.adapter.setup(problem, clock)
        (solve,) = self._run([changes_from(self.base, problem)])
        return replace(solve, update_time=clock.time)

    def race(self, episode: Sequence[Changes | int], replays: int, compiled: bool) -> list[Solve]:
        """A turn of which only the compiled time is used, if there is one."""
        if compiled and self.kind.time_compiled is not Adapter.time_compiled:
            # The solves from Python only give the steps' starts, which an earlier try has too.
            if tried := self._tried.get(self._key(episode)):
                solves, self.played = tried
            else:
                solves = self.try_out(episode)
            solves = self._with_compiled(solves, replays)
            if solves[0].compiled_time is not None:
                return solves
        return self.turn(episode, replays)[0]

    def try_out(self, episode: Sequence[Changes | int]) -> list[Solve]:
        """Solves whose times need only be rough."""
        solves = self._run(self._begin(episode))
        if key := self._key(episode):
            self._tried[key] = solves, self.played
        return solves

    def _key(self, episode: Sequence[Changes | int]) -> object:
        return all(isinstance(step, int) for step in episode) and (self.tolerance, *episode)

    def _begin(self, episode: Sequence[Changes | int]) -> list[Changes]:
        gc.collect()
        return [self.practice[step] if isinstance(step, int) else step for step in episode]

    def _play(self, steps: Sequence[Changes], replays: int, compiled: bool) -> list[Solve]:
        quick = self.replayable and (self.last_seconds or 0) < REPLAY_SECONDS
        if not (replays and quick and (solves := self._replayed(steps, replays))):
            if (self.last_seconds or 0) < SHORT_SECONDS:
                self._warm_up(steps[0])
            solves = self._run(steps)
        return self._with_compiled(solves, replays) if compiled else solves

    def _with_compiled(self, solves: list[Solve], replays: int) -> list[Solve]:
        """The last episode on the compiled clock. A second solver runs it, so that the first is
        timed from Python as if there were no such clock."""
        if self.kind.time_compiled is Adapter.time_compiled:
            return solves
        if self._twin is None:
            self._twin = self._new_adapter()
            self._twin.setup(self.base, Clock())
        problems, starts = zip(*self.played, strict=True)
        try:
            clocked = self._twin.time_compiled(self.base, problems, starts, max(replays, 1))
        except Unavailable as reason:
            return [replace(solve, not_compiled=str(reason)) for solve in solves]
        if not clocked:
            return solves
        pairs = zip(solves, clocked, strict=True)
        return [replace(s, compiled_time=c.seconds, compiled_x=c.x) for s, c in pairs]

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
        return [
            replace(solve, update_time=update_time, solve_time=solve_time, samples=replays)
            for solve, (update_time, solve_time) in zip(solves, medians, strict=True)
        ]

    def _new_adapter(self) -> Adapter:
        adapter = self.kind(dict(self.solver.options), self.tolerance)
        adapter.warm_start = self.solver.warm_start
        return adapter

    def _timed_setup(self, adapter: Adapter) -> float:
        clock = Clock()
        adapter.setup(self.base, clock)
        return clock.time


def _worst(solves: Sequence[Solve]) -> Array:
    """The longest step after the first, on each clock."""
    times = [(s.update_time + s.solve_time, s.compiled_time or 0) for s in solves[1:]]
    return np.asarray(np.max([(0, 0), *times], axis=0))


def _typical(solves: Sequence[Solve]) -> float:
    return median(solve.update_time + solve.solve_time for solve in solves)


def _median(samples: Sequence[Solve]) -> Solve:
    compiled = [s.compiled_time for s in samples if s.compiled_time is not None]
    return replace(
        samples[0],
        update_time=median(sample.update_time for sample in samples),
        solve_time=median(sample.solve_time for sample in samples),
        compiled_time=median(compiled) if samples[0].compiled_time is not None else None,
        samples=sum(sample.samples for sample in samples),
    )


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
