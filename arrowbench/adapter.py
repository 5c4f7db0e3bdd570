"""What a solver adapter is. Subclass `Adapter` in solvers/NAME.py to add a solver."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from time import perf_counter
from typing import Any, ClassVar, TypeVar

from arrowbench.family import Problem
from arrowbench.files import digest_files, package_files
from arrowbench.qp import Array

T = TypeVar("T")


class Unavailable(Exception):
    """The solver cannot run on this machine or this problem. It is skipped with this reason."""


class Clock:
    """Adds up the time inside `with clock:`, which should hold the solver's calls and no more.

    `run` does the same for a function, and keeps it in `script`, so that the calls can be replayed
    with no conversion between them. After a `with` there is no script.
    """

    __slots__ = ("_started", "reported", "script", "seconds")

    def __init__(self) -> None:
        self.seconds = 0.0
        self.reported: float | None = None
        self.script: list[tuple[Callable[[], Any], bool]] | None = []

    def run(self, work: Callable[[], T]) -> T:
        """Time work that is right to do again, in the same order, after `Adapter.restart`."""
        if self.script is not None:
            self.script.append((work, True))
        started = perf_counter()
        result = work()
        self.seconds += perf_counter() - started
        return result

    def prepare(self, work: Callable[[], Any]) -> None:
        """Do work that is not timed, but that a replay needs."""
        if self.script is not None:
            self.script.append((work, False))
        work()

    def report(self, seconds: float) -> None:
        """Give the solver's own time, which then counts in place of all that this clock measures.
        Several reports add up."""
        if not 0 <= float(seconds) < math.inf:
            raise ValueError(f"a solver's own time is a number of seconds, not {seconds!r}")
        self.reported, self.script = (self.reported or 0.0) + float(seconds), None

    @property
    def time(self) -> float:
        """The time that counts."""
        return self.seconds if self.reported is None else self.reported

    def __enter__(self) -> None:
        self.script = None
        self._started = perf_counter()

    def __exit__(self, *error: object) -> None:
        self.seconds += perf_counter() - self._started


@dataclass(frozen=True, eq=False)
class Point:
    """Px + c + Aᵀy + Gᵀz + z_box = 0 at a solution. A multiplier that is None counts as zero."""

    x: Array
    y: Array | None = None
    z: Array | None = None
    z_box: Array | None = None


@dataclass(frozen=True, eq=False)
class Answer:
    """`status` is "solved" or why not. `columns` may fill factor_time, kkt_solve_time,
    factorizations, factor_flops and fma_peak in the table."""

    status: str
    point: Point | None = None
    iterations: int | None = None
    columns: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class CompiledStep:
    """One step as compiled code ran it. x is NaN in the entries that the step does not deliver."""

    seconds: float
    x: Array


class Adapter(ABC):
    """Drives one solver, in a process of its own.

    Import the solver in the methods, not at the top of the file: a private version of it is put
    on the path only in that process.
    """

    package: ClassVar[str | None] = None
    """The solver's top-level module. Cases are timed again when its files change."""

    first_order: bool = False
    """A first-order solver starts from the problem's guess, and is allowed a wider gap."""

    warm_start: str = "result"
    """How a closed loop's steps start: result, unshifted, x or cold. It is set after `__init__`."""

    shifts_itself: bool = False
    """Whether `solve` gets the last answer as it was, and shifts it inside its own clock."""

    def __init__(self, options: dict[str, Any], tolerance: float) -> None:
        self.options = dict(options)
        self.tolerance = tolerance

    def __init_subclass__(cls) -> None:
        # An adapter that takes its data in its own way must not inherit a way round that.
        if {"setup", "update"} & vars(cls).keys():
            for name in {"update_matrices", "restart"} - vars(cls).keys():
                setattr(cls, name, getattr(Adapter, name))
        # Nor must one that does a step in its own way inherit its parent's compiled step.
        if {"setup", "update", "solve"} & vars(cls).keys() and "time_compiled" not in vars(cls):
            cls.time_compiled = Adapter.time_compiled  # type: ignore[method-assign]

    @classmethod
    def fingerprint(cls, options: dict[str, Any]) -> str:
        """A hash that changes when the solver does, found without importing it."""
        return digest_files(package_files(cls.package) if cls.package else [])

    @classmethod
    def effective(cls, options: dict[str, Any], problem: Problem) -> dict[str, Any]:
        """Equal for two sets of options that act alike on this problem, so that one is tried."""
        return options

    def data_files(self) -> Iterable[Path | str]:
        """The libraries, programs or folders that it uses, from the workspace. A change redoes its
        cases. It is called without `__init__`, and may use only `self.options`."""
        return ()

    def describe(self) -> dict[str, str]:
        """The version, and whatever else identifies the build."""
        if self.package is None:
            return {}
        return {"version": getattr(import_module(self.package), "__version__", "unknown")}

    @abstractmethod
    def setup(self, problem: Problem, clock: Clock) -> None:
        """Take a new problem."""

    def update(self, problem: Problem, changed: set[str], clock: Clock) -> None:
        """Take a problem that differs from the last only in the named vectors of its QP."""
        self.setup(problem, clock)

    def update_matrices(self, problem: Problem, changed: set[str], clock: Clock) -> None:
        """As `update`, but P, A or G is among the changed, with new values in the same pattern."""
        self.setup(problem, clock)

    def restart(self, problem: Problem) -> None:
        """Hold this problem, with nothing learnt from any other. It comes before each replay."""
        self.setup(problem, Clock())

    @abstractmethod
    def solve(self, clock: Clock, start: Point | None) -> Answer:
        """Solve from `start`, or cold if it is None, with nothing kept from the last answer."""

    def time_compiled(
        self,
        base: Problem,
        episode: Sequence[Problem],
        starts: Sequence[Point | None],
        replays: int,
    ) -> Sequence[CompiledStep] | None:
        """The episode's steps, made and clocked by compiled code; None if it has no such clock.

        `starts` are those that `solve` was given. Each time is the median of `replays` runs, each
        from a solver that has seen only `base`. It has been set up, but may hold another.
        """
        return None
