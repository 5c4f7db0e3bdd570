"""The episodes of a sequence of files, each of which is one more pass over the same steps."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from arrowbench.planning._sequence import FileSequence
from arrowbench.planning.plan import Job
from arrowbench.timing._held_out import SeenQps, steps_kept_back
from arrowbench.timing.contestant import Contestant
from arrowbench.timing.episodes import Episode, Episodes


class Passes(Episodes):
    family: FileSequence

    def __init__(self, job: Job, log: Path) -> None:
        super().__init__(job, log)
        self.first_timed = 0
        if (count := len(self.family.files)) > self.steps:
            self._note(f"Only the first {self.steps} of the {count} files were read.")

    def draw(self, drivers: Sequence[Contestant] = ()) -> Episode:
        return self._whole[self.first_timed :]

    def after_the_timed(self, drivers: Sequence[Contestant]) -> list[Episode]:
        """The first steps. Settings that suit a loop's calm end would fail on its start."""
        self.first_timed = steps_kept_back(self.steps, self.settings.tuning_instances)
        episode, timed = self._whole[: self.first_timed], SeenQps()
        for step in self.draw():
            timed.add(step.problem.qp)
        if episode:
            self._note(
                f"The first {len(episode)} of the {self.steps} steps were kept back for tuning. "
                f"The timed loop starts cold at {self.family.files[len(episode)].name}."
            )
        untimed = [self._step(self._untimed(s.problem, timed)) for s in episode or self._whole]
        usable = [s for s in untimed if not s.exact.infeasible and s.problem.qp not in timed]
        return self._counted([usable] if usable else [])

    @cached_property
    def _whole(self) -> Episode:
        return [self._step(problem) for problem in self.family.problems]
