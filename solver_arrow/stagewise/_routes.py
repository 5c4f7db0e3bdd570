"""Where a controller's solve runs: in the kernel if it can, and else in the general solver."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver_arrow import _core
from solver_arrow.arrays import Array
from solver_arrow.result import Result, Status, WarmStart
from solver_arrow.settings import Settings
from solver_arrow.solver import Solver, _by_name, _normalised_guess
from solver_arrow.stagewise import _kernel, _starts
from solver_arrow.stagewise._formulation import Formulation
from solver_arrow.stagewise._model import Model
from solver_arrow.stagewise._starts import Start
from solver_arrow.stagewise.mpc_layout import Shifted
from solver_arrow.stagewise.result import MpcResult, _DeferredShift

_SOLVED = Status.solved


class Routes:
    """The general solver and the kernel of one formulation.

    The solver gets new data only when it is needed. `brief` is the kernel's record of the last
    solve, for as long as the solver has not seen that answer.
    """

    def __init__(self, model: Model, form: Formulation, options: Settings) -> None:
        self.model, self.form, self.options = model, form, options
        self.solver = form.qp.solver(options)
        self.kernel: _core.Controller | None = None
        self.brief: _core.Plan | None = None

    def condense(self) -> bool:
        """Sets the kernel up if it is the cheaper route."""
        if not self.solver._verbose:
            roles = _kernel.roles(self.form.layout)
            self.kernel = _core.controller_if_cheapest(self.form.qp.core, self.solver._core, roles)
        return self.kernel is not None

    def has_kernel(self) -> bool:
        return self.kernel is not None and not self.kernel.is_outdated()

    def set_up_again(self) -> None:
        self.loaded_solver()
        self.solver, self.kernel = self.form.qp.solver(self.options), None

    def replace(self, form: Formulation) -> None:
        self.solver = form.qp.solver(self.options)
        self.form, self.kernel, self.brief = form, None, None

    def solve(self, x0: ArrayLike, start: Start | None, u_prev: ArrayLike | None) -> MpcResult:
        kernel = self.kernel
        if kernel is None:
            return self._solve_in_general(x0, start, u_prev, None)
        # The kernel knows its own plans, so those need not be formed.
        plan = start.plan if type(start) is _DeferredShift else start
        own = plan._brief if type(plan) is MpcResult else None
        is_plain, shifted, outcome = own is not None or start is None, plan is not start, None
        if is_plain:
            outcome = kernel.solve(x0, u_prev, own, shifted)
        if outcome is None:
            x0, u_prev = _starts.state_and_input(self.model, x0, u_prev)
            outcome = kernel.solve(x0, u_prev, own, shifted) if is_plain else None
        guess = None
        if outcome is None:
            guess = _normalised_guess(self._stacked(start))
            outcome = kernel.solve(x0, u_prev, guess, False)
            assert outcome is not None
        if isinstance(outcome, tuple):
            if kernel.is_outdated():
                self.kernel = None
            return self._solve_in_general(x0, start, u_prev, outcome)

        self.brief, result = outcome, MpcResult._of_kernel(outcome, self.form.layout)
        if code := outcome.status():
            result._status = _kernel.STATUSES[code]
            if guess is not None:
                copies: Any = [part if part is None else part.copy() for part in guess]
                result._start = WarmStart(*copies), False
            elif type(plan) is MpcResult:
                result._start = plan, shifted
        return result

    def gain(self) -> Array:
        """As `LinearMpc.gain`."""
        brief, tables = self.brief, self.form.layout.variables.tables
        if brief is not None and brief.status():
            raise RuntimeError(
                "there is no solution: the last solve did not end with the status `solved`"
            )
        if self.kernel and brief and (gain := self.kernel.gain(brief)) is not None:
            return gain.reshape(-1, self.model.sizes["states"])
        x0, u0 = tables["x"][0].astype(np.int32), tables["u"][0].astype(np.int32)
        return self._solver_at_last_plan()._gain(u0, x0)

    def last_start(self) -> list[Array]:
        """The x0 and u_prev of the last solve."""
        if self.brief is None:
            return self.form._start()
        return np.split(self.brief.theta(), [self.model.sizes["states"]])

    def loaded_solver(self) -> Solver:
        """The solver, with the current data."""
        self.form.qp.core.start(self.solver._core, *self.last_start())
        return self.solver

    def _stacked(self, start: Any) -> Result | WarmStart:
        return _starts.stacked(self.model, self.form.layout, start)

    def _solve_in_general(
        self, x0: ArrayLike, start: Any, u_prev: ArrayLike | None, spent: tuple[int, float] | None
    ) -> MpcResult:
        """`spent` has the work and the seconds that the kernel has taken of the limits."""
        form, solver = self.form, self.solver
        # The usual starts are told apart here, as a call would show beside a small solve.
        if type(start) is MpcResult and start._layout is form.layout:
            start = start.stacked
        elif start is not None and (type(start) is not Shifted or start.layout is not form.layout):
            start = self._stacked(start)
        if not form.qp.core.start(solver._core, x0, u_prev):
            form.qp.core.start(solver._core, *_starts.state_and_input(self.model, x0, u_prev))
        result = solver.solve(start) if spent is None else _go_on(solver, start, *spent)
        self.brief = None
        form.qp.core.limit_first_input(form._input_limits, result.x, None)
        plan = MpcResult(result, form.layout)
        if result.status is not _SOLVED:
            plan._keep_problem(solver)
        return plan

    def _solver_at_last_plan(self) -> Solver:
        """Derivatives need the solver's factor, so it solves again from a plan of the kernel's."""
        brief = self.brief
        if brief is None:
            return self.solver
        if self.kernel is not None and self.kernel.has_data_of(brief):
            solver, self.brief = self.loaded_solver(), None
        else:
            solver = Solver(**_by_name(brief.problem()), **self.options)
        solver.solve(_kernel.formed(brief))
        return solver


def _go_on(solver: Solver, start: Any, work: int, seconds: float) -> Result:
    x, y, z, z_box = (None,) * 4 if start is None else _normalised_guess(start)
    result = solver._core.solve(x, y, z, z_box, None, work, seconds)
    assert result is not None
    result.info.solve_time += seconds
    return result
