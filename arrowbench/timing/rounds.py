"""Times one case: in each round the solvers take turns on one instance, in a new order."""

import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from arrowbench.adapter import Answer
from arrowbench.family import Family, Problem
from arrowbench.planning.cases import SIZES
from arrowbench.planning.config import Settings
from arrowbench.planning.plan import Job
from arrowbench.planning.plugins import explain
from arrowbench.qp import QP
from arrowbench.results import COLUMNS
from arrowbench.timing.contestant import Contestant
from arrowbench.timing.worker import WorkerFailure
from arrowbench.verify import Residuals, verify

Row = dict[str, Any]


@dataclass
class Outcome:
    rows: list[Row] = field(default_factory=list)
    identities: dict[str, dict[str, Any]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)


@dataclass
class _Attempt:
    """A row, with what is needed to compare it with the other solvers' rows."""

    row: Row
    residuals: Residuals | None = None
    first_order: bool = False


def time_case(job: Job, log: Path, progress: Callable[[int], None]) -> Outcome:
    case, settings = job.case, job.settings
    shared: Row = {"family": case.family, "case": case.label, "variant": case.variant}
    shared |= {
        key: value
        for key, value in case.parameters.items()
        if key in SIZES and isinstance(value, int | float)
    }
    try:
        problems = case.problems(Path(), settings.seed)
        # The first problem serves for set-up and warm-up, and is never timed.
        base = next(problems)
        family = case.load(Path())
        shared |= {"n": base.qp.n, **_known(family.columns())}
    except (Exception, SystemExit) as error:  # a bad file or plug-in costs its own case
        return Outcome([shared | _no_problem(solver.name, 0, job, error) for solver in job.solvers])

    rows: dict[str, list[Row]] = {solver.name: [] for solver in job.solvers}
    with ExitStack() as stack:
        contestants = [
            stack.enter_context(closing(Contestant(s, settings, base, log))) for s in job.solvers
        ]
        for number in range(settings.instances):
            playing = [contestant for contestant in contestants if contestant.wants(number)]
            if not playing:
                break
            try:
                if (problem := next(problems, None)) is None:
                    break
                episode = list(_episode(family, problem, number, playing, settings))
            except (Exception, SystemExit) as error:  # a generator that has raised cannot go on
                for name in (contestant.solver.name for contestant in playing):
                    rows[name].append(_no_problem(name, number, job, error))
                break
            random.Random(number).shuffle(playing)
            for step, row in _play_round(episode, playing, settings.tolerance):
                place = {"episode": number, "step": step} if settings.closed_loop else {}
                rows[row["solver"]].append({"instance": number * job.steps + step} | place | row)
            progress(number + 1)

    outcome = Outcome()
    for contestant in contestants:
        name = contestant.solver.name
        outcome.rows += [shared | contestant.columns() | row for row in rows[name]]
        if contestant.skipped is not None:
            outcome.skipped[name] = contestant.skipped
        if rows[name]:
            outcome.identities[name] = contestant.identity
    return outcome


def _episode(
    family: Family, problem: Problem, number: int, playing: Sequence[Contestant], settings: Settings
) -> Iterator[Problem]:
    """The problem alone, or the QPs of a closed loop from it, which every solver then replays.

    The first solver with a verified answer drives the plant, untimed.
    """
    yield problem
    loop, shift = settings.closed_loop, problem.shift
    if loop is None or shift is None:
        return
    rng = np.random.default_rng([settings.seed, number, 1])
    for _ in range(loop.steps - 1):
        for contestant in playing:
            answer = contestant.answer(problem)
            if (
                answer
                and answer.point
                and _judge(contestant, problem.qp, answer, settings.tolerance).row["verified"]
            ):
                break
        else:
            return
        disturbance = loop.disturbance * rng.standard_normal(shift.initial_state.size)
        problem = family.advance(problem, answer.point.x, disturbance)
        yield problem


def _play_round(
    episode: Sequence[Problem], playing: Sequence[Contestant], tolerance: float
) -> Iterator[tuple[int, Row]]:
    attempts: list[list[_Attempt]] = [[] for _ in episode]
    for contestant in playing:
        try:
            solves = contestant.take_turn(episode)
        except WorkerFailure as failure:
            row = {"solver": contestant.solver.name, **_failed(failure.status, str(failure))}
            for at_step in attempts:
                at_step.append(_Attempt(row))
            continue
        for problem, solve, at_step in zip(episode, solves, attempts, strict=False):
            contestant.seconds += solve.update_time + solve.solve_time
            attempt = _judge(contestant, problem.qp, solve.answer, tolerance)
            attempt.row |= {"update_time": solve.update_time, "solve_time": solve.solve_time}
            at_step.append(attempt)
    for step, at_step in enumerate(attempts):
        _compare_objectives(at_step, tolerance)
        yield from ((step, attempt.row) for attempt in at_step)


def _judge(contestant: Contestant, qp: QP, answer: Answer, tolerance: float) -> _Attempt:
    """The row of an answer, checked on its own."""
    attempt = _Attempt(_known(answer.columns), first_order=contestant.identity["first_order"])
    fault = "no solution was returned"
    if answer.point is not None:
        sizes = (qp.n, qp.b.size, qp.h_l.size, qp.n)
        try:
            parts = (
                np.zeros(size) if part is None else np.asarray(part, dtype=float).reshape(size)
                for part, size in zip(vars(answer.point).values(), sizes, strict=True)
            )
            attempt.residuals = verify(qp, *parts)
        except (ValueError, TypeError) as error:
            fault = f"the solution is malformed: {error}"
        else:
            fault = attempt.residuals.fault(tolerance, attempt.first_order)
            attempt.row |= asdict(attempt.residuals)
    if answer.status != "solved":
        fault = f"the solver reports {answer.status}"
    attempt.row |= {
        "solver": contestant.solver.name,
        "status": str(answer.status),
        "iterations": None if answer.iterations is None else int(answer.iterations),
        "verified": not fault,
        "message": fault,
    }
    return attempt


def _compare_objectives(attempts: Sequence[_Attempt], tolerance: float) -> None:
    passed = [(a, a.residuals) for a in attempts if a.residuals and a.row["verified"]]
    for attempt, residuals in passed:
        best = min((other for _, other in passed), key=lambda other: other.worst)
        if fault := residuals.disagreement(best, tolerance, attempt.first_order):
            attempt.row |= {"verified": False, "message": fault}


def _no_problem(solver: str, number: int, job: Job, error: BaseException) -> Row:
    failure = _failed("error", f"no problem to solve: {explain(error)}")
    return {"solver": solver, "instance": number * job.steps} | failure


def _failed(status: str, message: str) -> Row:
    return {"status": status, "verified": False, "message": message}


def _known(columns: dict[str, float]) -> Row:
    return {name: float(value) for name, value in columns.items() if name in COLUMNS}
