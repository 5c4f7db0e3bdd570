"""Takes an adapter from one problem to the next, with the right update and the right start."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from arrowbench.adapter import Adapter, Answer, Clock, Point
from arrowbench.family import Problem
from arrowbench.planning.catalog import Solver
from arrowbench.qp import Array
from arrowbench.timing._changes import Changes, changes_from, parts_of, same_pattern, with_changes

Played = list[tuple[Problem, Point | None]]
"""The steps of an episode, each with its start."""


class _Rehearsal(Changes):
    """Parts that the solver is given as new, even if it has those values already."""


@dataclass(frozen=True)
class Solve:
    answer: Answer
    update_time: float
    solve_time: float
    own_time: bool = False  # whether the solver reported it
    samples: int = 1  # the timings that each time is the median of
    compiled_time: float | None = None
    compiled_x: Array | None = None
    not_compiled: str = ""  # why, if the adapter says so


class Stepper:
    """`current` is the problem that the adapter holds."""

    adapter: Adapter

    def __init__(self, solver: Solver, base: Problem) -> None:
        self.solver, self.base, self.current = solver, base, base
        self.last_seconds: float | None = None

    def _restart(self) -> None:
        self.adapter.restart(self.base)
        self.current = self.base

    def _rehearsal(self, coming: Changes, nudge: float) -> Changes:
        """The base's data in the parts that are about to change.

        Matrices move a little, to and fro. A solver that sees they are the same would skip their
        update or settle on them, and pay for the change inside the clock.
        """
        parts = parts_of(self.base)
        return _Rehearsal(
            (name, parts[name] * nudge if name in ("P", "A", "G") else copy(parts[name]))
            for name in coming
        )

    def _run(self, episode: Sequence[Changes], clocks: list[Clock] | None = None) -> list[Solve]:
        solves: list[Solve] = []
        self.played: Played = []
        for changes in episode:
            news = changes_from(self.current, with_changes(self.base, changes))
            news |= changes if isinstance(changes, _Rehearsal) else {}
            problem = with_changes(self.current, news)
            start = self._start(problem, solves[-1].answer if solves else None)
            self.played.append((problem, start))
            updating, solving = Clock(), Clock()
            self._give(problem, set(news), updating)
            began = perf_counter()
            answer = self.adapter.solve(solving, start)
            own_time = solving.reported is not None
            if not isinstance(answer, Answer) or not (solving.time or own_time):
                raise TypeError("solve() must call the solver `with clock:` and return an Answer")
            self.last_seconds = (
                max(solving.time, perf_counter() - began) if own_time else solving.time
            )
            if clocks is not None:
                clocks += updating, solving
            solves.append(Solve(answer, updating.time, solving.time, own_time))
        return solves

    def _give(self, problem: Problem, news: set[str], clock: Clock) -> None:
        """Tell the solver what differs from its last problem."""
        old, new = self.current.qp, problem.qp
        changed = news & {*new.data(), "stages"}
        matrices = changed & {"P", "A", "G"}
        if matrices and all(same_pattern(getattr(old, m), getattr(new, m)) for m in matrices):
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
        if last is not None and np.size(last.x) != problem.qp.n:
            last = None
        if last is None or mode == "cold" or (shift is None and self.adapter.shifts_itself):
            guess = problem.guess if self.adapter.first_order else None
            return None if guess is None else Point(guess)
        if self.adapter.shifts_itself:
            return last

        def moved(part: Any, kind: str) -> Any:
            places = getattr(shift, kind, None)
            return part if part is None or places is None or mode == "unshifted" else part[places]

        before, after = (0 if p.origin is None else p.origin for p in (self.current, problem))
        x = moved(last.x + before, "variables") - after
        if mode == "x" or last.y is None or last.z_box is None:
            return Point(x)
        y, z = moved(last.y, "equalities"), moved(last.z, "inequalities")
        return Point(x, y, z, moved(last.z_box, "variables"))
