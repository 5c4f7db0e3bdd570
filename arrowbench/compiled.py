"""The compiled clock: a step's C calls are made and timed with no interpreter between them.

An adapter gives `Calls` to `clock.run` and `clock.prepare`, and has the line
`time_compiled = compiled.time_compiled`. docs/compiled-time.md has an example.
"""

import ctypes
from array import array
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from functools import cache
from statistics import median_low
from time import perf_counter
from typing import Any

import numpy as np

from arrowbench._native import library
from arrowbench.adapter import Adapter, Clock, CompiledStep, Point, Unavailable
from arrowbench.family import Problem
from arrowbench.qp import Array

__all__ = ["Calls", "copying", "time_compiled"]

# As in native/clock.cpp.
_END, _START, _STOP, _SHORT_CALL, _LONG_CALL = range(5)
_FEW_ARGUMENTS, _MANY_ARGUMENTS = 6, 32

_LONG_SECONDS = 0.005  # a step this long gains nothing from being replayed
_VERY_LONG_SECONDS = 0.1  # and one this long gains nothing from a second rehearsal
_WARM_UP_SECONDS = 0.002
_NUDGES = (1 + 2**-40, 1 - 2**-40)
_MATRICES = {"P", "A", "G"}


class Calls:
    """C calls, each a tuple of a function and its arguments. Calling this object makes them.

    A function is from ctypes, or an address. An argument is an integer, None, a contiguous NumPy
    array, or a ctypes pointer, array or `byref`: pass a real number by its address. The arguments
    are kept alive. The result is the `int` that the last function returns.
    """

    def __init__(self, *calls: tuple[Any, ...]) -> None:
        self._calls, self._words = calls, list[int]()
        self._seconds = 0.0
        for function, *arguments in calls:
            if len(arguments) > _MANY_ARGUMENTS:
                raise TypeError(f"a compiled call takes at most {_MANY_ARGUMENTS} arguments")
            short = len(arguments) <= _FEW_ARGUMENTS
            unused = (_FEW_ARGUMENTS if short else _MANY_ARGUMENTS) - len(arguments)
            if not (address := _word(function)):
                raise TypeError("a compiled call needs a function")
            self._words += [_SHORT_CALL if short else _LONG_CALL, address, *map(_word, arguments)]
            self._words += unused * [0]

    def __call__(self) -> int:
        if not self._words:
            return 0
        run, reading = _runner()
        words, lap = array("l", [_START, *self._words, _STOP, _END]), ctypes.c_double()
        result: int = run(words.buffer_info()[0], ctypes.byref(lap))
        self._seconds = max(lap.value - reading, 1e-9)
        return result


def copying(target: np.ndarray, values: Any) -> tuple[Any, ...]:
    """The call that writes these values, as they are now, into the contiguous array."""
    source = np.array(np.broadcast_to(values, target.shape), dtype=target.dtype, order="C")
    if not target.flags.c_contiguous:
        raise TypeError("the target of a copy must be contiguous, row by row")
    return ctypes.memmove, target, source, source.nbytes


def time_compiled(
    self: Adapter,
    base: Problem,
    episode: Sequence[Problem],
    starts: Sequence[Point | None],
    replays: int,
) -> Sequence[CompiledStep] | None:
    """`Adapter.time_compiled` for an adapter whose updates and solves are all `Calls`.

    The steps run once through the adapter, which gives their x. Then compiled code replays them.
    """
    try:
        _runner()
        recorder = _Recorder(self, base)
        rehearsal = [recorder.rehearse(episode[0], _NUDGES[0])]
        if _seconds(rehearsal[0]) < _VERY_LONG_SECONDS:
            rehearsal.append(recorder.rehearse(episode[0], _NUDGES[1]))
        steps, points = zip(*map(recorder.step, episode, starts), strict=True)
        times = [[_seconds(step) for step in steps]]
        # A stall lengthens one timing, and a loop's warm steps may be far shorter than a rehearsal.
        if min(*map(_seconds, rehearsal), median_low(times[0])) <= _LONG_SECONDS:
            warm_up, timed = _Program(rehearsal), _Program(steps)
            times = [_replay(self, base, warm_up, timed, replays) for _ in range(max(replays, 1))]
    except Unavailable:
        return None
    return list(map(CompiledStep, np.median(times, axis=0).tolist(), points))


_Script = list[tuple[Calls, bool]]


class _Recorder:
    """Takes an adapter through problems, and keeps its calls."""

    def __init__(self, adapter: Adapter, base: Problem) -> None:
        self.adapter, self.base, self.current = adapter, base, base
        adapter.restart(base)

    def rehearse(self, coming: Problem, nudge: float) -> _Script:
        """The base's data, as new in the parts that are about to change. Matrices move a little."""
        parts = {name: getattr(self.base.qp, name) for name in _changed(self.base, coming)}
        anew = {k: part * nudge if k in _MATRICES else copy(part) for k, part in parts.items()}
        return self.step(replace(self.base, qp=replace(self.base.qp, **anew)), None)[0]

    def step(self, problem: Problem, start: Point | None) -> tuple[_Script, Array]:
        changed, clock = _changed(self.current, problem), Clock()
        for name in changed & _MATRICES:
            old, new = getattr(self.current.qp, name), getattr(problem.qp, name)
            if not all(np.array_equal(getattr(old, a), getattr(new, a)) for a in _PATTERN):
                raise Unavailable("a new pattern needs a new set-up")
        if changed & _MATRICES:
            self.adapter.update_matrices(problem, changed, clock)
        elif changed:
            self.adapter.update(problem, changed, clock)
        answer, self.current = self.adapter.solve(clock, start), problem
        script = [(work, timed) for work, timed in clock.script or () if isinstance(work, Calls)]
        if not script or len(script) != len(clock.script or ()):
            raise Unavailable("a step has work that is not compiled")
        solved = answer.point if answer.status == "solved" else None
        return script, np.array(solved.x) if solved else np.full(problem.qp.n, np.nan)


_PATTERN = ("shape", "indptr", "indices")


def _changed(old: Problem, new: Problem) -> set[str]:
    before = old.qp.data()
    return {name for name, part in new.qp.data().items() if part is not before[name]}


def _seconds(script: _Script) -> float:
    return sum(calls._seconds for calls, timed in script if timed)


def _replay(
    adapter: Adapter, base: Problem, warm_up: "_Program", timed: "_Program", replays: int
) -> list[float]:
    adapter.restart(base)
    until = perf_counter() + _WARM_UP_SECONDS / max(replays, 1)
    while warm_up.run().size and perf_counter() < until:
        pass
    return list(timed.run())


class _Program:
    """Steps as the words that native/clock.cpp runs. Timed calls in a row share one lap."""

    def __init__(self, steps: Iterable[_Script]) -> None:
        self.steps, words, owners = list(steps), list[int](), []
        for number, script in enumerate(self.steps):
            running = False
            for calls, timed in script:
                if calls._words and timed != running:
                    words.append(_START if timed else _STOP)
                    owners += [number] * timed
                    running = timed
                words += calls._words
            words += [_STOP] * running
        self.words, self.owners = array("l", [*words, _END]), np.array(owners, dtype=np.intp)

    def run(self) -> Array:
        """Each step's seconds, less what reading the clock takes."""
        run, reading = _runner()
        laps = np.zeros(len(self.owners))
        run(self.words.buffer_info()[0], laps.ctypes.data)
        seconds = np.bincount(self.owners, np.maximum(laps - reading, 1e-9), len(self.steps))
        return np.asarray(seconds, dtype=float)


@cache
def _runner() -> tuple[Any, float]:
    """The function that runs a program, and the seconds of an empty lap."""
    run = library("clock").run_program
    run.argtypes = [ctypes.c_void_p, ctypes.c_void_p]
    laps = np.zeros(1000)
    words = np.array([*laps.size * [_START, _STOP], _END], dtype=np.intp)
    run(words.ctypes.data, laps.ctypes.data)
    # A mean, as the clock may tick in steps of some nanoseconds; without interrupts.
    return run, float(np.sort(laps)[: laps.size * 9 // 10].mean())


def _word(argument: Any) -> int:
    if isinstance(argument, int | np.integer):
        return int(argument)
    if isinstance(argument, ctypes.c_void_p) or argument is None:
        return (argument and argument.value) or 0
    if isinstance(argument, np.ndarray):
        if not argument.flags.forc:
            raise TypeError("an array in a compiled call must be contiguous")
        return argument.ctypes.data
    try:
        return ctypes.cast(argument, ctypes.c_void_p).value or 0
    except ctypes.ArgumentError:
        kind = type(argument).__name__
        raise TypeError(f"a compiled call takes integers and addresses, not a {kind}") from None
