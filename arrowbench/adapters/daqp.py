"""DAQP, the dual active-set solver, on the condensed QP."""

from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from itertools import pairwise
from typing import Any

import numpy as np

from arrowbench import compiled
from arrowbench._native import library_files
from arrowbench.adapter import Adapter, Answer, Clock, CompiledStep, Point, Unavailable
from arrowbench.adapters._daqp_compiled import (
    FixedMatrices,
    NewMatrices,
    built_version,
    has_new_matrices,
    library_name,
)
from arrowbench.adapters.condensed import Condensed, _soft_weights
from arrowbench.errors import match_name
from arrowbench.family import Problem
from arrowbench.files import digest, digest_files

STATUSES = {
    1: "solved",
    2: "solved",  # with a soft limit crossed
    4: "solved",  # with a limit crossed by rounding, beyond the tolerance: the check decides
    -1: "primal_infeasible",
    -2: "numerical_error",
    -3: "dual_infeasible",
    -4: "max_iter",
    -5: "non_convex",
    -7: "time_limit",
}
ACTIVE, LOWER, IMMUTABLE, SOFT = 1, 2, 4, 8


class Daqp(Adapter):
    """Options: `feedback`, to condense about a stabilising one, and any of DAQP's settings.

    From Python, the update's clock has the condensing, which runs in NumPy. DAQP's own `update`
    needs the start, so the solve's clock has it. The compiled step is in _daqp_compiled.py.
    """

    package = "daqp"
    flag: int  # DAQP's last word, negative for a failure
    held: np.ndarray | None  # the flags of the active set that it holds

    def __init__(self, options: dict[str, Any], tolerance: float) -> None:
        import daqp

        super().__init__(options, tolerance)
        self.model = daqp.Model()
        known = ["feedback", *self.model.settings]
        settings = {match_name(k, known, "DAQP option"): v for k, v in self.options.items()}
        self.feedback = bool(settings.pop("feedback", False))
        self._defaults = self.model.settings
        self.model.settings = {"primal_tol": tolerance} | settings
        self._version = metadata.version("daqp")
        self._fixed: FixedMatrices | None = None

    @classmethod
    def fingerprint(cls, options: dict[str, Any]) -> str:
        return digest([super().fingerprint(options), digest_files(library_files(library_name()))])

    def describe(self) -> dict[str, str]:
        details = {"version": self._version}
        with suppress(Unavailable):
            if built_version() == self._version:
                details["compiled"] = library_name()
        return details

    def setup(self, problem: Problem, clock: Clock) -> None:
        self.qp, self.form = problem.qp, Condensed(problem, self.feedback, clock)
        self._create(clock)

    def update(self, problem: Problem, changed: set[str], clock: Clock) -> None:
        if not self.form.fits(problem.qp):
            return self.setup(problem, clock)
        self.qp = problem.qp
        self.form.update(problem.qp, clock)

    def update_matrices(self, problem: Problem, changed: set[str], clock: Clock) -> None:
        old, self.qp, self.form = self.form, problem.qp, Condensed(problem, self.feedback, clock)
        if self.form.D.shape != old.D.shape or not np.array_equal(self._weights(), self.weights):
            return self._create(clock)
        self.new_matrices, self.held = True, None

    def restart(self, problem: Problem) -> None:
        """The condensed QP stays: it depends on no solve, and the calls to replay write into it."""
        if self.form.base is not problem.qp:
            return self.setup(problem, Clock())
        self.update(problem, set(), Clock())
        self._create(Clock())

    def solve(self, clock: Clock, start: Point | None) -> Answer:
        if self.flag < 0:
            self._create(clock)
        if self.flag < 0:
            return Answer(STATUSES.get(self.flag, "failed"))
        form, sense = self.form, self._sense(start)
        # Given no sense, DAQP keeps its active set and that set's factor.
        kept = self.held is not None and np.array_equal(sense, self.held)
        H = form.H if self.new_matrices else None
        D = form.D if self.new_matrices and form.D.size else None
        lower, upper = form.sides if sense.size else (None, None)
        data = H, form.f, D, upper, lower, None if kept or not sense.size else sense
        update, solve = self.model.update, self.model.solve

        def step() -> Any:
            return (None, None, flag, None) if (flag := update(*data)) < 0 else solve()

        v, _, self.flag, info = clock.run(step)
        self.new_matrices = False
        if self.flag < 0:
            return Answer(STATUSES.get(self.flag, "failed"))
        point = form.point(self.qp, v, info["lam"])
        self.held = self._sense(point)
        return Answer(STATUSES.get(self.flag, "failed"), point, info["iterations"])

    def time_compiled(
        self,
        base: Problem,
        episode: Sequence[Problem],
        starts: Sequence[Point | None],
        replays: int,
    ) -> Sequence[CompiledStep] | None:
        """None if only some steps bring new matrices: it would condense at all of them."""
        news = [has_new_matrices(old.qp, new.qp) for old, new in pairwise([base, *episode])]
        if self._version != built_version() or (any(news) and not all(news[1:])):
            return None
        settings = {k: v for k, v in self.model.settings.items() if v != self._defaults[k]}
        arguments = settings, self.feedback, self.warm_start
        steps: Adapter
        if any(news):
            steps = NewMatrices(*arguments)
            steps.prepare_for([base, *episode])
        elif self._fixed and self._fixed.form.base is base.qp:
            steps = self._fixed
        else:
            steps = FixedMatrices(*arguments)
            steps.setup(base, Clock())
            self._fixed = steps
        return compiled.time_compiled(steps, base, episode, starts, replays)

    def _create(self, clock: Clock) -> None:
        form, sense = self.form, self._sense(None)
        self.weights = self._weights()
        with clock:
            self.flag, _ = self.model.setup(form.H, form.f, form.D, *form.sides[::-1], sense)
            if self.flag >= 0 and form.soft.any():
                self.model.soft_weights(*self.weights)
        self.new_matrices = False
        self.held = None

    def _weights(self) -> np.ndarray:
        return _soft_weights(self.qp, self.form.slacks, self.form.soft)

    def _sense(self, start: Point | None) -> np.ndarray:
        """DAQP's flags, with the sides active at which the start has a multiplier."""
        form = self.form
        sense = SOFT * form.soft
        if start is not None and not any(part is None for part in vars(start).values()):
            multipliers = form.multipliers(start)
            sense = sense + ACTIVE * (multipliers != 0) + LOWER * (multipliers < 0)
        equal = (form.sides[0] == form.sides[1]) & ~form.soft
        return np.where(equal, ACTIVE + IMMUTABLE, sense).astype(np.intc)
