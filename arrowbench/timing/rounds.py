"""Times one case: in each round the solvers take turns on one instance, in a new order."""

import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from arrowbench.planning.cases import SIZES
from arrowbench.planning.config import Settings
from arrowbench.planning.plan import Job
from arrowbench.planning.plugins import explain
from arrowbench.timing import work_precision
from arrowbench.timing._passes import Passes
from arrowbench.timing.contestant import Contestant
from arrowbench.timing.episodes import Episode, Episodes, Step
from arrowbench.timing.judging import (
    Attempt,
    Row,
    checking_tolerance,
    compare_objectives,
    judge,
    known_columns,
)
from arrowbench.timing.trials import SHARE
from arrowbench.timing.tuning import Choice, first_picks, tune
from arrowbench.timing.turns import Solve
from arrowbench.timing.worker import WorkerFailure
from arrowbench.verify import OBJECTIVE_SLACK


@dataclass
class Outcome:
    rows: list[Row] = field(default_factory=list)
    identities: dict[str, dict[str, Any]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    tuning: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def time_case(job: Job, log: Path, progress: Callable[[int], None]) -> Outcome:
    case, settings = job.case, job.settings
    shared: Row = {"family": case.family, "case": case.label, "variant": case.variant}
    shared |= {
        key: value
        for key, value in case.parameters.items()
        if key in SIZES and isinstance(value, int | float)
    }
    try:
        episodes = (Passes if case.is_sequence else Episodes)(job, log)
        shared |= {"n": episodes.base.qp.n, "accuracy": settings.accuracy}
        shared |= known_columns(episodes.family.columns())
    except (Exception, SystemExit) as error:  # a bad file or plug-in costs its own case
        return Outcome([shared | _no_problem(solver.name, 0, job, error) for solver in job.solvers])

    outcome = Outcome(notes=episodes.notes)
    rows: dict[str, list[Row]] = {solver.name: [] for solver in job.solvers}
    with closing(episodes), ExitStack() as stack:
        choices = _choose(job, episodes, log, outcome)
        contestants = [
            stack.enter_context(closing(choice.contestant(settings, episodes.base, log)))
            for choice in choices
        ]
        for number in range(settings.instances):
            playing = [contestant for contestant in contestants if contestant.wants(number)]
            if not playing:
                break
            try:
                if (episode := episodes.draw(playing)) is None:
                    break
            except (Exception, SystemExit) as error:  # a generator that has raised cannot go on
                for name in (contestant.solver.name for contestant in playing):
                    rows[name].append(_no_problem(name, number, job, error))
                break
            random.Random(number).shuffle(playing)
            for step, row in _play_round(episode, playing, settings):
                place = {"episode": number, "step": step} if settings.closed_loop else {}
                rows[row["solver"]].append({"instance": number * job.steps + step} | place | row)
            progress(number + 1)

    for solver, choice, contestant in zip(job.solvers, choices, contestants, strict=True):
        name = solver.name
        outcome.rows += [shared | contestant.columns() | choice.mark(row) for row in rows[name]]
        if contestant.skipped is not None:
            outcome.skipped[name] = contestant.skipped
        if rows[name]:
            # What is chosen varies by case and run, and is no change of the solver.
            steady = {"fingerprint": solver.build} if solver.choose else {}
            outcome.identities[name] = contestant.identity | steady
        else:
            outcome.tuning.pop(name, None)
        if settings.accuracy and name in outcome.tuning:
            errors = [row["x_error"] for row in rows[name] if row.get("x_error") is not None]
            accurate = sum(error <= settings.accuracy for error in errors)
            outcome.tuning[name]["reached"] &= accurate >= SHARE * len(errors)
    return outcome


def _choose(job: Job, episodes: Episodes, log: Path, outcome: Outcome) -> list[Choice]:
    """Each solver's options and tolerance, found on instances that are not among the timed."""
    settings = job.settings
    if settings.test_set or not (settings.accuracy or any(s.choose for s in job.solvers)):
        return [Choice(solver, first_picks(solver), settings.tolerance) for solver in job.solvers]
    with ExitStack() as stack:
        untuned = (Choice(s, first_picks(s), checking_tolerance(settings)) for s in job.solvers)
        drivers = [choice.contestant(settings, episodes.base, log) for choice in untuned]
        separate = episodes.after_the_timed([stack.enter_context(closing(d)) for d in drivers])
    choices = [tune(solver, settings, episodes.base, separate, log) for solver in job.solvers]
    curves = work_precision.measure(choices, settings, episodes.base, separate, log)
    for choice, curve in zip(choices, curves, strict=True):
        outcome.skipped |= choice.lost_builds
        if settings.accuracy or choice.solver.choose:
            outcome.tuning[choice.solver.name] = choice.record() | {"curve": curve}
    return choices


def _play_round(
    episode: Episode, playing: Sequence[Contestant], settings: Settings
) -> Iterator[tuple[int, Row]]:
    attempts: list[list[Attempt]] = [[] for _ in episode]
    for contestant in playing:
        try:
            solves = contestant.take_turn([step.problem for step in episode])
        except WorkerFailure as failure:
            row = {"solver": contestant.solver.name, **_failed(failure.status, str(failure))}
            for at_step in attempts:
                at_step.append(Attempt(row))
            continue
        for step, solve, at_step in zip(episode, solves, attempts, strict=False):
            contestant.seconds += solve.update_time + solve.solve_time
            attempt = judge(contestant, step.problem.qp, step.exact, solve.answer, settings)
            attempt.row |= _times(solve, step, attempt, settings)
            at_step.append(attempt)
    for number, (step, at_step) in enumerate(zip(episode, attempts, strict=True)):
        compare_objectives(at_step, step.problem.qp, step.exact)
        yield from ((number, attempt.row | {"exact": step.exact.status}) for attempt in at_step)


def _times(solve: Solve, step: Step, attempt: Attempt, settings: Settings) -> Row:
    """The compiled time counts only if the compiled calls' answer is as good as the checked one."""
    times: Row = {name: getattr(solve, name) for name in ("update_time", "solve_time", "samples")}
    if solve.compiled_x is None or solve.answer.point is None or not attempt.verified:
        return times
    checked, given = np.ravel(solve.answer.point.x), ~np.isnan(solve.compiled_x)
    x = np.where(given, solve.compiled_x, checked)
    if attempt.accurate:
        right = (step.exact.error(x) or 0) <= (settings.accuracy or 0)
    else:
        slack = OBJECTIVE_SLACK * attempt.tolerance
        right = np.allclose(x, checked, rtol=slack, atol=slack)
    if right and given.any():
        return times | {"compiled_time": solve.compiled_time}
    return times | {"message": "the compiled calls gave another answer, so their time is left out"}


def _no_problem(solver: str, number: int, job: Job, error: BaseException) -> Row:
    failure = _failed("error", f"no problem to solve: {explain(error)}")
    return {"solver": solver, "instance": number * job.steps} | failure


def _failed(status: str, message: str) -> Row:
    return {"status": status, "verified": False, "message": message}
