"""A case's rows at one accuracy, as its rounds are played."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from arrowbench.planning.config import Settings
from arrowbench.qp import Array
from arrowbench.timing._stepping import Solve
from arrowbench.timing.contestant import Contestant
from arrowbench.timing.episodes import Episode, Step
from arrowbench.timing.judging import Attempt, Row, compare_objectives, judge
from arrowbench.timing.trials import SHARE
from arrowbench.timing.tuning import Choice
from arrowbench.timing.worker import WorkerFailure
from arrowbench.verify import OBJECTIVE_SLACK

Turn = Sequence[Solve] | WorkerFailure


class Tally:
    """`entrants` has each solver's choice for this accuracy. `columns` go into every row."""

    def __init__(
        self, settings: Settings, entrants: dict[Contestant, Choice], columns: Row
    ) -> None:
        self.settings, self.entrants, self.columns = settings, entrants, columns
        self.own_rows: dict[Contestant, list[Row]] = {contestant: [] for contestant in entrants}
        self.zero_passes: list[bool] = []
        self.notes: list[str] = []

    def add_round(self, number: int, episode: Episode, turns: Mapping[Contestant, Turn]) -> None:
        loop = self.settings.closed_loop
        for k, step in enumerate(episode):
            # A solver that is skipped has no solves.
            own = {c: turn for c, turn in turns.items() if c in self.entrants and turn}
            attempts = {c: self._attempt(c, step, turn, k) for c, turn in own.items()}
            compare_objectives([*attempts.values()], step.problem.qp, step.exact)
            place = {
                "instance": number * (loop.steps if loop else 1) + k,
                "exact": step.exact.status,
            }
            place |= {"episode": number, "step": k} if loop else {}
            for contestant, attempt in attempts.items():
                self.own_rows[contestant].append(place | attempt.row)
            self.zero_passes.append(self._is_accurate(step, np.zeros(step.problem.qp.n)))

    def add_failure(self, row: Row, playing: Sequence[Contestant]) -> None:
        for contestant in self.entrants.keys() & playing:
            self.own_rows[contestant].append(row | {"solver": contestant.solver.name})

    def rows(self) -> list[Row]:
        rows = []
        for contestant, choice in self.entrants.items():
            # The timed answers overrule a tuning that found the accuracy out of reach.
            own = replace(choice, shortfall=None) if self._reaches(contestant) else choice
            shared = self.columns | contestant.columns()
            rows += [shared | own.mark(row) for row in self.own_rows[contestant]]
        return rows

    def tuning(self) -> dict[str, dict[str, Any]]:
        """What was chosen for each solver, and whether the accuracy held when it was timed."""
        return {
            choice.solver.name: choice.record() | {"reached": self._reaches(contestant)}
            for contestant, choice in self.entrants.items()
            if self.own_rows[contestant] and not self.settings.test_set
            if self.settings.accuracy or choice.solver.choose
        }

    @property
    def is_trivial(self) -> bool:
        """Whether a solver that always answers x = 0 would have the accuracy."""
        return bool(self.zero_passes) and np.mean(self.zero_passes).item() >= SHARE

    def _reaches(self, contestant: Contestant) -> bool:
        rows = self.own_rows[contestant]
        passed = [row["verified"] for row in rows if "infeasible" not in row.get("exact", "")]
        return not self.settings.accuracy or sum(passed) >= SHARE * len(passed)

    def _attempt(self, contestant: Contestant, step: Step, turn: Turn, k: int) -> Attempt:
        name = contestant.solver.name
        if isinstance(turn, WorkerFailure):
            return Attempt({"solver": name, **failed(turn.status, str(turn))})
        solve, problem = turn[k], step.problem
        attempt = judge(contestant, problem.qp, step.exact, solve.answer, self.settings, step.u0)
        attempt.row |= {
            key: getattr(solve, key) for key in ("update_time", "solve_time", "samples")
        }
        if solve.compiled_x is not None and solve.answer.point is not None and attempt.verified:
            if self._is_as_good(solve.compiled_x, np.ravel(solve.answer.point.x), step, attempt):
                attempt.row["compiled_time"] = solve.compiled_time
            else:
                attempt.row["message"] = "the compiled calls gave another answer, and have no time"
                self._note(
                    f"Some compiled calls of {name} gave a worse answer than those from Python. "
                    "Ratios in compiled code are without those steps."
                )
        if solve.not_compiled:
            self._note(f"{name} has no compiled time: {solve.not_compiled}.")
        return attempt

    def _note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def _is_as_good(self, delivered: Array, checked: Array, step: Step, attempt: Attempt) -> bool:
        """Whether what the compiled calls deliver would pass as the checked answer did."""
        given = ~np.isnan(delivered)
        x, slack = np.where(given, delivered, checked), OBJECTIVE_SLACK * attempt.tolerance
        if not given.any():
            return False
        return (
            self._is_accurate(step, x)
            if attempt.accurate
            else np.allclose(x, checked, slack, slack)
        )

    def _is_accurate(self, step: Step, x: Array) -> bool:
        error = step.error(x, self.settings)
        return error is not None and error <= (self.settings.accuracy or -1)


def failed(status: str, message: str) -> Row:
    return {"status": status, "verified": False, "message": message}
