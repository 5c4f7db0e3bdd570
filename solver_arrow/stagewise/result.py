"""Results read by stage. Nothing is split until it is asked for."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from solver_arrow import _core
from solver_arrow.arrays import Array
from solver_arrow.result import Certificate, Info, Result, Status, WarmStart
from solver_arrow.solver import Solver, _by_name
from solver_arrow.stagewise import _conflict, _kernel, _outputs
from solver_arrow.stagewise.layout import Layout
from solver_arrow.stagewise.mpc_layout import MpcLayout, Shifted

_Layout = TypeVar("_Layout", Layout, MpcLayout)
_EXPLAINED = (Status.primal_infeasible, Status.non_convex)
_POINT = ("x", "y", "z", "z_box")
_OF_KERNEL = ("_brief", "_status", "_found", "_start")


@dataclass(eq=False)
class _ByStage(Generic[_Layout]):
    stacked: Result
    _layout: _Layout = field(repr=False)

    _problem: tuple[Any, ...] | None = field(default=None, init=False, repr=False)

    @property
    def status(self) -> Status:
        """The `Status` of the solve."""
        return self.stacked.status

    @property
    def info(self) -> Info:
        """The `Info` of the solve, with its residuals, counts and times."""
        return self.stacked.info

    @property
    def certificate(self) -> Certificate | None:
        """The `Certificate` in the order of the stacked QP, or None."""
        return self.stacked.certificate

    @cached_property
    def conflict(self) -> _conflict.Conflict | None:
        """The cause of `primal_infeasible` or `non_convex`, and None with any other status.

        It lists the limits that conflict, or the weight at fault, as (argument, stage, index), with
        the most important first. Printing it gives a form that is easier to read.
        """
        problem = None if self._problem is None else _by_name(self._problem)
        if self.status is Status.primal_infeasible and self.certificate:
            return _conflict.of_infeasible(self._layout, self.certificate, problem)
        if self.status is Status.non_convex and problem:
            return _conflict.of_non_convex(self._layout, problem["P"])
        return None

    def _keep_problem(self, solver: Solver) -> None:
        """`conflict` needs the data, which may have changed by the time that it is read."""
        if self.status in _EXPLAINED:
            self._problem = _core.problem_of(solver._core)


class StagewiseResult(_ByStage[Layout]):
    """The result of a `StagewiseSolver`. Its multipliers have the signs of a `Result`.

    Attributes:
        stacked: the `Result` of the whole QP, whose variables are x_0, …, x_N and then g.
    """

    @cached_property
    def x(self) -> list[Array]:
        """The variables, as one vector for each stage."""
        return self._layout.variables.split(self.stacked.x)[:-1]

    @cached_property
    def y(self) -> list[Array]:
        """The multipliers of each stage's equalities."""
        return self._layout.equalities.split(self.stacked.y)

    @cached_property
    def z(self) -> list[Array]:
        """The multipliers of each stage's inequalities."""
        return self._layout.inequalities.split(self.stacked.z)

    @cached_property
    def z_box(self) -> list[Array]:
        """The multipliers of the bounds on each stage's variables."""
        return self._layout.variables.split(self.stacked.z_box)[:-1]

    @property
    def g(self) -> Array:
        """The global variables."""
        return self.stacked.x[self._layout.variables.parts[-1]]

    @property
    def z_g(self) -> Array:
        """The multipliers of the bounds on g."""
        return self.stacked.z_box[self._layout.variables.parts[-1]]


class _Plan:
    """Reads the stacked vectors of one plan, or of many."""

    stacked: Any
    _layout: MpcLayout

    @property
    def x(self) -> Array:
        """The states, from stage 0 to N."""
        states: Array = self.stacked.x.take(self._layout.variables.tables["x"], -1)
        return states

    @property
    def u(self) -> Array:
        """The inputs, from stage 0 to N − 1."""
        inputs: Array = self.stacked.x.take(self._layout.variables.tables["u"], -1)
        return inputs

    @property
    def outputs(self) -> Array:
        """The outputs C_y x + D_y u. Stage N uses the input of stage N − 1."""
        return _outputs.of_plan(self._layout.outputs, self.x, self.u)

    @property
    def x_violation(self) -> Array:
        """By how much each state violates its soft limits."""
        return self._violation("x")

    @property
    def h_violation(self) -> Array:
        """By how much each soft general constraint is violated."""
        return self._violation("h")

    @property
    def h_N_violation(self) -> Array:
        """By how much each soft terminal constraint is violated."""
        return self._violation("h_N")[..., 0, :]

    @property
    def du_violation(self) -> Array:
        """By how much each input rate violates its soft limits."""
        return self._violation("du")

    @property
    def y_violation(self) -> Array:
        """By how much each output violates its soft limits."""
        return self._violation("y")

    @property
    def y(self) -> Array:
        """The multipliers of the dynamics Ax + Bu + d − x⁺ = 0. For the outputs, see `outputs`."""
        return self._layout.equalities.read(self.stacked.y, "y")

    @property
    def z(self) -> Array:
        """The multipliers of the general constraints h_l ≤ Cx + Du ≤ h_u."""
        return self._layout.rows.read(self.stacked.z, "h", "h_l", "h_u")

    @property
    def z_N(self) -> Array:
        """The multipliers of the terminal constraints."""
        return self._layout.rows.read(self.stacked.z, "h_N", "h_N_l", "h_N_u")[..., 0, :]

    @property
    def z_x(self) -> Array:
        """The multipliers of the state limits. Row 0 is minus the optimal cost's gradient in x0."""
        soft = self._layout.rows.read(self.stacked.z, "x_l", "x_u")
        return self._layout.variables.read(self.stacked.z_box, "x") + soft

    @property
    def z_u(self) -> Array:
        """The multipliers of the input limits. A block of stages has them at its first stage."""
        variables = self._layout.variables
        return np.where(variables._firsts("u") >= 0, variables.read(self.stacked.z_box, "u"), 0)

    @property
    def z_du(self) -> Array:
        """The multipliers of the limits on the input rate."""
        return self._layout.rows.read(self.stacked.z, "du", "du_l", "du_u")

    @property
    def z_y(self) -> Array:
        """The multipliers of the output limits."""
        return self._layout.rows.read(self.stacked.z, "y", "y_l", "y_u")

    def _violation(self, limit: str) -> Array:
        return np.maximum(self._layout.variables.read(self.stacked.x, f"{limit} slack"), 0)


class MpcResult(_ByStage[MpcLayout], _Plan):
    """The plan of a `LinearMpc`.

    Its arrays have a row for each stage. That is N + 1 rows in those that belong to the states and
    the outputs, and N in the others. Those of the terminal constraints are vectors.
    """

    _brief: _core.Plan | None = None
    """The kernel's own record of a step, from which `stacked` is formed when it is read."""
    _status = Status.solved  # That of `_brief`.
    _found: Array | None = None  # Its variables.
    _start: "tuple[MpcResult | WarmStart, bool] | None" = None
    """Until a cut plan is formed: the warm start that it must beat, and whether to shift that."""

    @classmethod
    def _of_kernel(cls, brief: _core.Plan, layout: MpcLayout) -> Self:
        plan = object.__new__(cls)
        plan._brief, plan._layout = brief, layout
        return plan

    def __getstate__(self) -> dict[str, Any]:
        fields = {"stacked": self.stacked} | vars(self)
        return {name: value for name, value in fields.items() if name not in _OF_KERNEL}

    @cached_property
    def stacked(self) -> Result:  # type: ignore[override]
        # Unread plans may each have started from the one before, too many for a recursion.
        """The `Result` of the whole QP, whose variables are x_0, u_0, …, x_N.

        Any slacks follow the variables of their stage, and u_prev comes last if the input rate has
        a weight or a limit.
        """
        unread, plan = [], self
        while plan._start and type(earlier := plan._start[0]) is MpcResult and earlier._start:
            unread.append(plan := earlier)
        for plan in reversed(unread):
            plan.stacked = plan._formed()
        return self._formed()

    def _formed(self) -> Result:
        assert self._brief is not None
        if self._start is None:
            return _kernel.formed(self._brief)
        (start, shifted), self._start = self._start, None
        if not isinstance(start, MpcResult):
            return _kernel.formed(self._brief, start)
        point = self._layout.shift_own(start.stacked) if shifted else start.stacked
        return _kernel.formed(self._brief, point)

    @property
    def status(self) -> Status:
        return self.stacked.status if self._brief is None else self._status

    @property
    def x(self) -> Array:
        states: Array = self._variables().take(self._layout.variables.tables["x"])
        return states

    @property
    def u(self) -> Array:
        table = self._layout.variables.tables["u"]
        if self._brief is not None and (known := self._brief.inputs()) is not None:
            return known.reshape(table.shape)
        inputs: Array = self._variables().take(table)
        return inputs

    def _variables(self) -> Array:
        """The stacked x. The kernel finds it in a part of the time that the whole result takes."""
        if self._brief is None or self._start is not None or "stacked" in vars(self):
            return self.stacked.x
        if self._found is None:
            self._found = self._brief.variables()
        return self._found


class _DeferredShift(Shifted):
    """The shift of a kernel's plan. The kernel needs no arrays, so they wait until one is read."""

    __slots__ = ("plan",)
    plan: MpcResult | None

    @classmethod
    def of(cls, plan: MpcResult) -> Self:
        shift = object.__new__(cls)
        shift.plan, shift.layout = plan, plan._layout
        return shift

    def __getattr__(self, name: str) -> Any:
        if name == "plan":
            return None
        if name not in _POINT or (plan := self.plan) is None:
            raise AttributeError(name)
        self.plan, shifted = None, plan._layout.shift_own(plan.stacked)
        for part in _POINT:
            if not hasattr(self, part):
                setattr(self, part, getattr(shifted, part))
        return getattr(self, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return Shifted, (self.x, self.y, self.z, self.z_box, self.layout)


@dataclass(eq=False)
class MpcBatch(_Plan):
    """The plans of `LinearMpc.solve_many`.

    It has the arrays of an `MpcResult`, each with one more axis in front for the initial states. A
    plan that is not `solved` holds the best point found.

    Attributes:
        status: the `Status` of each plan.
        iterations: the iterations that each took.
        objective: the cost of each.
        stacked: the vectors of the whole QP, with a row for each plan.
    """

    status: NDArray[np.object_]
    iterations: NDArray[np.int32]
    objective: Array
    stacked: WarmStart = field(repr=False)
    _layout: MpcLayout = field(repr=False)
