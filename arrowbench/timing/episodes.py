"""A case's instances, each alone or as the steps of a closed loop, with their exact solutions."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from arrowbench.family import Problem
from arrowbench.planning.plan import Job
from arrowbench.qp import Array
from arrowbench.timing._changes import snapshot
from arrowbench.timing.contestant import Contestant
from arrowbench.timing.exact import Exact
from arrowbench.timing.judging import judge
from arrowbench.timing.reference import Reference

LEAST_TUNING_EPISODES = 3


@dataclass(frozen=True, eq=False)
class Step:
    problem: Problem
    exact: Exact


Episode = list[Step]


class Episodes:
    """The first problem is the `base`, which serves for set-up and warm-up."""

    def __init__(self, job: Job, log: Path) -> None:
        self.settings, self.steps = job.settings, job.steps
        self.problems = job.case.problems(Path(), job.settings.seed)
        self.base = snapshot(next(self.problems))
        self.family = job.case.load(Path())
        self.reference = Reference(job.settings, self.base, log)
        self.number = 0

    def draw(self, drivers: Sequence[Contestant] = ()) -> Episode | None:
        """The next, or None if the family has no more. Raises what the family raises.

        The exact solution drives the plant, or else the first of the drivers to give a verified
        answer. A loop ends before a step that has no solution.
        """
        if (problem := next(self.problems, None)) is None:
            return None
        episode = [self._step(problem)]
        loop, shift = self.settings.closed_loop, problem.shift
        rng = np.random.default_rng([self.settings.seed, self.number, 1])
        self.number += 1
        while loop and shift and len(episode) < loop.steps:
            if (x := self._solution(episode[-1], drivers)) is None:
                break
            disturbance = loop.disturbance * rng.standard_normal(shift.initial_state.size)
            problem = self.family.advance(problem, x, disturbance)
            if (step := self._step(problem)).exact.infeasible:
                break
            episode.append(step)
        return episode

    def after_the_timed(self, drivers: Sequence[Contestant]) -> list[Episode]:
        """Episodes to tune on, which have a solution. A family that has no more gives its base."""
        count = self.settings.tuning_instances
        episodes: list[Episode] = []
        if self.steps > 1:
            count = max(math.ceil(count / self.steps), LEAST_TUNING_EPISODES)
        with suppress(Exception, SystemExit):  # the timed rows will show a family's fault
            self.number = sum(1 for _ in islice(self.problems, self.settings.instances))
            while len(episodes) < count and (episode := self.draw(drivers)):
                episodes.append(episode)
        episodes = episodes or [[self._step(self.base)]]
        return [episode for episode in episodes if not episode[0].exact.infeasible]

    def close(self) -> None:
        self.reference.close()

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
