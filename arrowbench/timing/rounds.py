"""Times one case: in each round every solver solves one instance, in a new order."""

import random
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from arrowbench.planning.cases import SIZES, Case
from arrowbench.planning.catalog import Solver
from arrowbench.planning.config import Settings, _InFirstInput
from arrowbench.planning.plan import Job
from arrowbench.planning.plugins import explain
from arrowbench.timing import work_precision
from arrowbench.timing._passes import Passes
from arrowbench.timing._tally import Tally, Turn, failed
from arrowbench.timing.contestant import Contestant
from arrowbench.timing.episodes import Episode, Episodes
from arrowbench.timing.judging import (
    Row,
    checking_tolerance,
    known_columns,
)
from arrowbench.timing.tuning import Choice, first_picks, tune
from arrowbench.timing.worker import WorkerFailure


@dataclass
class Outcome:
    """`rows` includes those at the accuracy in u0, whose `tuning` and `notes` are under `in_u0`."""

    rows: list[Row] = field(default_factory=list)
    identities: dict[str, dict[str, Any]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    tuning: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    in_u0: dict[str, Any] | None = None


def time_case(job: Job, log: Path, progress: Callable[[int], None]) -> Outcome:
    case = job.case
    shared: Row = {"family": case.family, "case": case.label, "variant": case.variant}
    shared |= {
        key: value
        for key, value in case.parameters.items()
        if key in SIZES and isinstance(value, int | float)
    }
    try:
        episodes = (Passes if case.is_sequence else Episodes)(job, log)
        shared |= {"n": episodes.base.qp.n} | known_columns(episodes.family.columns())
    except (Exception, SystemExit) as error:  # a bad file or plug-in costs its own case
        row = shared | _no_problem(0, job, error)
        return Outcome([row | {"solver": solver.name} for solver in job.solvers])

    with closing(episodes), ExitStack() as stack:
        contestants: dict[str, Contestant] = {}
        tallies = []
        for settings, choices in _choose(job, episodes, log):
            entrants = {}
            for choice in choices:
                # A solver that has the same settings for both accuracies runs once.
                if (
                    key := repr((choice.solver.name, choice.picks, choice.tolerance))
                ) not in contestants:
                    new = choice.contestant(settings, episodes.base, log)
                    contestants[key] = stack.enter_context(closing(new))
                entrants[contestants[key]] = choice
            tallies.append(Tally(settings, entrants, shared | _accuracy_columns(case, settings)))
        _play(job, episodes, [*contestants.values()], tallies, progress)
    return _outcome(tallies, episodes.notes)


def _choose(job: Job, episodes: Episodes, log: Path) -> list[tuple[Settings, list[Choice]]]:
    """For each accuracy, each solver's options and tolerance, found on QPs that are not timed."""
    settings, base = job.settings, episodes.base
    tuned = any(solver.tune and (settings.accuracy or solver.choose) for solver in job.solvers)
    separate = []
    if tuned and not settings.test_set:
        with ExitStack() as stack:
            untuned = (Choice(s, first_picks(s), checking_tolerance(settings)) for s in job.solvers)
            drivers = [choice.contestant(settings, base, log) for choice in untuned]
            separate = episodes.after_the_timed([stack.enter_context(closing(d)) for d in drivers])

    def tune_for(target: Settings, solver: Solver) -> Choice:
        aim = target.accuracy and target.accuracy / episodes._margin
        return tune(solver, target.model_copy(update={"accuracy": aim}), base, separate, log)

    choices = [tune_for(settings, solver) for solver in job.solvers]
    curves = work_precision.measure(choices, settings, base, separate, log)
    for choice, curve in zip(choices, curves, strict=True):
        choice.curve = curve
    if not settings.u0_accuracy:
        return [(settings, choices)]
    if not (base.stages and base.stages[0].input.size):
        episodes.notes.append("The problems have no first input, so there is no accuracy in u0.")
        return [(settings, choices)]
    in_u0 = _InFirstInput.model_validate(settings.model_dump() | {"accuracy": settings.u0_accuracy})
    again = [tune_for(in_u0, choice._shortlisted()) for choice in choices]
    return [(settings, choices), (in_u0, again)]


def _accuracy_columns(case: Case, settings: Settings) -> Row:
    if not settings.accuracy:
        return {}
    names = (
        {"case": case.u0_label, "variant": case.u0_variant} if settings.accuracy_in == "u0" else {}
    )
    return names | {"accuracy": settings.accuracy, "accuracy_in": settings.accuracy_in}


def _play(
    job: Job,
    episodes: Episodes,
    contestants: Sequence[Contestant],
    tallies: Sequence[Tally],
    progress: Callable[[int], None],
) -> None:
    for number in range(job.settings.instances):
        playing = [contestant for contestant in contestants if contestant.wants(number)]
        try:
            if not playing or (episode := episodes.draw(playing)) is None:
                return
        except (Exception, SystemExit) as error:  # a generator that has raised cannot go on
            for tally in tallies:
                tally.add_failure(_no_problem(number, job, error), playing)
            return
        random.Random(number).shuffle(playing)
        turns = {contestant: _turn(contestant, episode) for contestant in playing}
        for tally in tallies:
            tally.add_round(number, episode, turns)
        progress(number + 1)


def _turn(contestant: Contestant, episode: Episode) -> Turn:
    try:
        solves = contestant.take_turn([step.problem for step in episode])
    except WorkerFailure as failure:
        return failure
    contestant.seconds += sum(solve.update_time + solve.solve_time for solve in solves)
    return solves


def _outcome(tallies: Sequence[Tally], notes: list[str]) -> Outcome:
    first, *others = tallies
    for contestant, choice in (pair for tally in tallies for pair in tally.entrants.items()):
        if not choice.solver.tune:
            choice.tolerance = contestant._own_tolerance
    outcome = Outcome(first.rows(), tuning=first.tuning(), notes=notes + first.notes)
    if first.is_trivial:
        outcome.notes.append("x = 0 has the accuracy here, so a solver can pass without solving.")
    for tally in others:
        if tally.is_trivial:
            outcome.notes.append("u0 = 0 has the accuracy in u0, so that case is left out.")
        else:
            outcome.rows += tally.rows()
            outcome.in_u0 = {"tuning": tally.tuning(), "notes": notes + tally.notes}
    for contestant, choice in first.entrants.items():
        solver = choice.solver
        outcome.skipped |= choice.lost_builds
        if contestant.skipped is not None:
            outcome.skipped[solver.name] = contestant.skipped
        if first.own_rows[contestant]:
            # What is chosen varies by case and run, and is no change of the solver.
            steady = {"fingerprint": solver.build} if solver.choose else {}
            outcome.identities[solver.name] = contestant.identity | steady
    return outcome


def _no_problem(number: int, job: Job, error: BaseException) -> Row:
    failure = failed("error", f"no problem to solve: {explain(error)}")
    return {"instance": number * job.steps} | failure
