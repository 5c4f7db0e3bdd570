"""A case's instances, each alone or as the steps of a closed loop, with their exact solutions."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from arrowbench._instances import stream
from arrowbench.errors import UserError
from arrowbench.family import Family, Problem
from arrowbench.planning.config import Settings
from arrowbench.planning.plan import Job
from arrowbench.qp import Array, Indices
from arrowbench.timing._changes import snapshot
from arrowbench.timing._held_out import ENOUGH, MARGIN, SPREAD, SeenQps, kept_back, neighbours
from arrowbench.timing.contestant import Contestant
from arrowbench.timing.exact import Exact
from arrowbench.timing.judging import judge
from arrowbench.timing.reference import Reference

LEAST_TUNING_EPISODES = 3


@dataclass(frozen=True, eq=False)
class Step:
    problem: Problem
    exact: Exact

    @property
    def u0(self) -> Indices | None:
        """Where the first input lies in x, if the problem has one."""
        stages = self.problem.stages
        return stages[0].input if stages and stages[0].input.size else None

    def error(self, x: Array, settings: Settings) -> float | None:
        """In the entries that the settings' accuracy is about."""
        if settings.accuracy_in == "u0":
            return None if self.u0 is None else self.exact.error(x, self.u0)
        return self.exact.error(x)


Episode = list[Step]


class Episodes:
    """The first problem is the `base`, which serves for set-up and warm-up.

    `notes` says where the episodes are not quite what the config asked for.
    """

    def __init__(self, job: Job, log: Path) -> None:
        self.settings, self.steps = job.settings, job.steps
        self.family = job.case.load(Path())
        self.base = snapshot(self._rewind())
        self._nudges = np.random.default_rng([self.settings.seed, 0, 2])
        self.reference = Reference(job.settings, self.base, log)
        self._kept_back: list[int] = []
        self.notes: list[str] = []
        self._margin = 1  # by which the tuning is to beat the accuracy

    def draw(self, drivers: Sequence[Contestant] = ()) -> Episode | None:
        """The next, or None if the family has no more. Raises what the family raises."""
        for problem in self._numbered():
            if self.number - 1 not in self._kept_back:
                return self._episode(problem, drivers)
        return None

    def after_the_timed(self, drivers: Sequence[Contestant]) -> list[Episode]:
        """Episodes to tune on, which have a solution and which `draw` will not give.

        They follow the timed ones. A family that ends too soon has some of those kept back, and
        one that repeats itself, as a file does, has neighbours made of its problems.
        """
        count = self.settings.tuning_instances
        if self.steps > 1:
            count = max(math.ceil(count / self.steps), LEAST_TUNING_EPISODES)
        episodes, timed = list[Episode](), SeenQps()
        with suppress(Exception, SystemExit):  # the timed rows will show a family's fault
            for problem in islice(self._numbered(), self.settings.instances):
                timed.add(problem.qp)
            total = self.number
            for problem in islice(self._numbered(), count):
                episodes.append(self._episode(self._untimed(problem, timed), drivers))
            if kept := kept_back(total, len(episodes), count):
                episodes += self._keep_back(kept, total, drivers)
        if not episodes:
            with suppress(Exception, SystemExit):
                for _ in range(count):
                    episodes.append(self._episode(self._neighbour(snapshot(self.base)), drivers))
        usable = (episode for episode in episodes if not episode[0].exact.infeasible)
        episodes = [e for e in usable if self._kept_back or e[0].problem.qp not in timed]
        self._rewind()
        return self._counted(episodes)

    def close(self) -> None:
        self.reference.close()

    def _rewind(self) -> Problem:
        rng = np.random.default_rng(self.settings.seed)
        self.problems, self.number = stream(self.family.instances(rng)), 0
        return next(self.problems)

    def _numbered(self) -> Iterator[Problem]:
        for problem in self.problems:
            self.number += 1
            yield problem

    def _keep_back(
        self, kept: list[int], total: int, drivers: Sequence[Contestant]
    ) -> list[Episode]:
        self._rewind()
        problems = enumerate(islice(self._numbered(), total))
        episodes = [self._episode(problem, drivers) for k, problem in problems if k in kept]
        self._kept_back = kept
        self._note(
            f"The family ends early, so {len(kept)} of the {total} problems that were to be timed "
            "were kept back for tuning."
        )
        return episodes

    def _untimed(self, problem: Problem, timed: SeenQps) -> Problem:
        return self._neighbour(problem) if problem.qp in timed else problem

    def _neighbour(self, problem: Problem) -> Problem:
        self._margin = MARGIN
        self._note(
            "There is no QP to spare for tuning, so it was done on copies of the timed ones with "
            f"their vectors moved by about {SPREAD:.0%}."
        )
        far, near = neighbours(problem, self._nudges)
        return near if self.reference.solve(far).infeasible else far

    def _counted(self, episodes: list[Episode]) -> list[Episode]:
        count = sum(map(len, episodes))
        if not count:
            self._margin = 1
            self._note("There are too few QPs to tune on, so no solver was tuned.")
        elif count < min(ENOUGH, self.settings.tuning_instances):
            self._margin = MARGIN
            self._note(
                f"There are too few QPs to tune on: {count}, where {ENOUGH} are needed. The chosen "
                "settings may not be the best, and may miss the accuracy."
            )
        return episodes

    def _note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def _episode(self, problem: Problem, drivers: Sequence[Contestant]) -> Episode:
        """The exact solution drives the plant, or else the first of the drivers to give a verified
        answer. A loop ends before a step that has no solution."""
        episode, loop = [self._step(problem)], self.settings.closed_loop
        rng = np.random.default_rng([self.settings.seed, max(self.number - 1, 0), 1])
        while loop and len(episode) < loop.steps:
            if (x := self._solution(episode[-1], drivers)) is None:
                break
            disturbance = self._disturbance(problem, loop.disturbance, rng)
            problem = self.family.advance(problem, x, disturbance)
            if (step := self._step(problem)).exact.infeasible:
                break
            episode.append(step)
        if loop and len(episode) < loop.steps:
            self._note("Some episodes ended early, at a step for which no solution was found.")
        return episode

    def _disturbance(self, problem: Problem, deviation: float, rng: np.random.Generator) -> Array:
        """One entry for each of the plant's states, or a single zero if their number is unknown."""
        if problem.shift is not None:
            return deviation * rng.standard_normal(problem.shift.initial_state.size)
        if type(self.family).advance is Family.advance:
            raise UserError("a closed loop needs Problem.shift, or the family's own advance()")
        self._note("The problems have no shift, so each warm start is the last answer, unshifted.")
        fixed = np.count_nonzero(problem.qp.x_l == problem.qp.x_u)
        if states := problem.stages[0].state.size if problem.stages else fixed:
            return deviation * rng.standard_normal(states)
        if deviation:
            self._note("No shift, stage or fixed variable shows the state, so it is not disturbed.")
        return np.zeros(1)

    def _step(self, problem: Problem) -> Step:
        problem = snapshot(problem, self.base)
        return Step(problem, self.reference.solve(problem))

    def _solution(self, step: Step, drivers: Sequence[Contestant]) -> Array | None:
        if step.exact.x is not None or step.exact.infeasible:
            return step.exact.x
        for driver in drivers:
            answer = driver.answer(step.problem)
            qp = step.problem.qp
            if (
                answer
                and answer.point
                and judge(driver, qp, step.exact, answer, self.settings).verified
            ):
                return answer.point.x
        return None
