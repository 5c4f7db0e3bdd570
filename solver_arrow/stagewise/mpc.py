"""Linear MPC from dynamics and weights."""

from collections.abc import Collection, Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from solver_arrow import _core, _saving, settings
from solver_arrow._embedded.export import ExportReport, export_c
from solver_arrow.arrays import Array, MatrixLike, real_array
from solver_arrow.result import Status, WarmStart
from solver_arrow.settings import Settings
from solver_arrow.stagewise import _outputs, _pickles, _starts, _state_space
from solver_arrow.stagewise._c_header import c_header
from solver_arrow.stagewise._formulation import Formulation
from solver_arrow.stagewise._model import MATRICES, SOFT, VECTORS, Model
from solver_arrow.stagewise._outputs import OUTPUT_DATA
from solver_arrow.stagewise._routes import Routes
from solver_arrow.stagewise._state_space import StateSpace
from solver_arrow.stagewise._step import CUT_SHORT, Memory, report_unsolved
from solver_arrow.stagewise.mpc_layout import Mask
from solver_arrow.stagewise.result import MpcBatch, MpcResult, _DeferredShift
from solver_arrow.stagewise.riccati import RICCATI_DATA
from solver_arrow.structure import Structure

Matrices: TypeAlias = MatrixLike | Sequence[MatrixLike]
Penalties: TypeAlias = tuple[ArrayLike, ArrayLike]
Start: TypeAlias = _starts.Start

_NAMES = (*MATRICES, *VECTORS, *SOFT)
_SOLVED = Status.solved
_FIELDS = ("_model", "_form", "_follows_riccati", "_direct", "_routes", "_memory")


class LinearMpc:
    """Steers x⁺ = Ax + Bu + d over `horizon` steps, N for short::

        cost     ½ Σ (|x - x_ref|²_Q + |u - u_ref|²_R + |Δu|²_R_du) + Σ (x - x_ref)ᵀS(u - u_ref)
                 + ½ |x_N - x_ref|²_Q_N + Σ (qᵀx + rᵀu) + qᵀx_N
                 + ½ Σ |y - y_ref|²_Q_y + ½ |y_N - y_ref|²_Q_y_N,   with outputs y = C_y x + D_y u
        limits   x_l ≤ x ≤ x_u from stage 1 on,   u_l ≤ u ≤ u_u,   du_l ≤ Δu ≤ du_u,
                 h_l ≤ Cx + Du ≤ h_u,   h_N_l ≤ C_N x_N ≤ h_N_u,   y_l ≤ y ≤ y_u

    An argument is given once, or for every stage: N + 1 rows in q and the references and limits
    of x and y, and N in the others. One number fills a vector. Q_N and Q_y_N are the last Q and Q_y
    unless given, and Q_N="riccati" is the cost of an endless horizon. `x_soft=(l1, l2)` charges
    l1 s + ½ l2 s² for each violation s of a state bound, and an infinite l1 keeps one hard;
    `y_soft`, `du_soft`, `h_soft` and `h_N_soft` do so for the other limits.

    `control_horizon` is the number of inputs to plan, of which the last is held, or a list of the
    stages that each lasts. A discrete `StateSpace` of SciPy or python-control may stand for A and
    B, as in `LinearMpc(system, Q, R, horizon)`, and also gives C_y and D_y. Q may be left out if
    there is a Q_y, and R if there is an R_du. The data are copied. The settings are `Solver`'s.
    """

    plan: MpcResult | None = None
    """The result of the last `step`, whatever its status, or None before the first."""

    _form: Formulation

    def __init__(
        self,
        A: Matrices | StateSpace | Sequence[StateSpace],
        B: Matrices | None = None,
        Q: Matrices | None = None,
        R: Matrices | None = None,
        horizon: int | None = None,
        *,
        control_horizon: int | Sequence[int] | None = None,
        Q_N: MatrixLike | Literal["riccati"] | None = None,
        d: ArrayLike | None = None,
        x_ref: ArrayLike | None = None,
        u_ref: ArrayLike | None = None,
        x_l: ArrayLike | None = None,
        x_u: ArrayLike | None = None,
        u_l: ArrayLike | None = None,
        u_u: ArrayLike | None = None,
        C: Matrices | None = None,
        D: Matrices | None = None,
        h_l: ArrayLike | None = None,
        h_u: ArrayLike | None = None,
        S: Matrices | None = None,
        q: ArrayLike | None = None,
        r: ArrayLike | None = None,
        R_du: Matrices | None = None,
        du_l: ArrayLike | None = None,
        du_u: ArrayLike | None = None,
        C_N: MatrixLike | None = None,
        h_N_l: ArrayLike | None = None,
        h_N_u: ArrayLike | None = None,
        x_soft: Penalties | None = None,
        h_soft: Penalties | None = None,
        h_N_soft: Penalties | None = None,
        du_soft: Penalties | None = None,
        C_y: Matrices | None = None,
        D_y: Matrices | None = None,
        Q_y: Matrices | None = None,
        Q_y_N: MatrixLike | None = None,
        y_ref: ArrayLike | None = None,
        y_l: ArrayLike | None = None,
        y_u: ArrayLike | None = None,
        y_soft: Penalties | None = None,
        **options: Unpack[Settings],
    ) -> None:
        given = {name: value for name, value in locals().items() if name in _NAMES}
        settings.check_names(options, also=(*_NAMES, "horizon", "control_horizon"))
        if _state_space.is_system(A):
            given["Q"], given["R"], horizon = _state_space.closed_up([B, Q, R, horizon])
            given = _state_space.unpacked(given | {"B": None})
        if horizon is None:
            raise TypeError("horizon is missing")
        for names in (["A"], ["B"], ["Q", "Q_y"], ["R", "R_du"]):
            if all(given[name] is None for name in names):
                raise ValueError(f"{names[0]} is missing")
        model = Model(settings.count(horizon, "horizon"), given, control_horizon)
        self._set_up(model, given, _asks_for_riccati(given, False), options, {})
        # Dynamics that differ by stage are as a rule a linearisation, which the next step replaces.
        if all(len(table) == 1 for table in self._form.data("AB").values()):
            self._routes.condense()

    def __getstate__(self) -> _pickles.State:
        form = self._form
        x0, u_prev = self._routes.last_start()
        return {
            "version": _pickles.VERSION,
            "settings": self._routes.options,
            "attributes": _pickles.without(vars(self), _FIELDS),
            "horizon": self._model.horizon,
            "blocks": self._model.blocks if self._model.is_blocked else None,
            "data": _pickles.as_arguments(_pickles.without(form.data(), _outputs.DERIVED)),
            "riccati": self._follows_riccati,
            "patterns": form.patterns,
            "x0": x0,
            "u_prev": u_prev,
            "condensed": self._routes.has_kernel(),
            "step": dict(vars(self._memory)),
        }

    def __setstate__(self, state: _pickles.State) -> None:
        state = _pickles.of_mpc(state)
        vars(self).update(state["attributes"])
        model = Model(state["horizon"], state["data"], state.get("blocks"))
        self._set_up(model, state["data"], state["riccati"], state["settings"], state["patterns"])
        self._form.qp.core.start(self._routes.solver._core, state["x0"], state["u_prev"])
        self._memory = Memory(**state["step"])
        if state.get("condensed", True):
            self._routes.condense()

    def __copy__(self) -> Self:
        """A shallow copy would share the solver, and an update of one would corrupt the other."""
        return deepcopy(self)

    def update(self, **data: Any) -> None:
        """Replaces any of the data, at the same sizes. If it raises, nothing has changed."""
        core = self._form.qp.core
        if not (core.set(self._direct, data) or core.set(self._direct, _unpaired(data))):
            self._read_and_update(data)

    def step(self, x0: ArrayLike, *, u_prev: ArrayLike | None = None) -> Array:
        """The input to apply at the state x0. It starts from the last step's plan and input.

        Give `u_prev` if the plant got another input than the last step's, or than zero at first.
        A step that `max_iter` or `time_limit` cuts short gives an `UnfinishedStepWarning`, and an
        input within its limits. One without a plan raises `StepError`. `plan` has the result.
        """
        memory = self._memory
        last = self.plan if memory.warm else None
        start = self.shift(last) if last and memory.shift else last
        plan = self.solve(x0, start, u_prev=memory.u_prev if u_prev is None else u_prev)
        self.plan, memory.warm = plan, True
        brief, status = plan._brief, plan.status
        if status is not _SOLVED:
            # Unshifted, a run of unfinished plans would repeat one input.
            memory.warm, memory.shift = status in CUT_SHORT, True
            # The kernel's plan heeds the new state, so it stands without waiting for a comparison.
            plan._start = None
            if u_prev is not None:
                memory.u_prev = _starts.vector_of(self._model, u_prev, "u_prev", "inputs").copy()
            report_unsolved(plan)
        if brief is not None:
            # The kernel itself finds out whether shifting serves.
            memory.u_prev, memory.shift = brief.first_input(), True
            return memory.u_prev.copy()
        inputs = plan.u
        if last and status is _SOLVED and plan.stacked.info.pivots:
            memory.shift = _core.moved_on(last.u, inputs, inputs.shape[1])
        memory.u_prev = inputs[0]
        first: Array = memory.u_prev.copy()
        return first

    def reset(self) -> None:
        """Makes the next `step` a first one: cold, and from a last input of zero."""
        self.plan, self._memory = None, Memory()

    def condense(self) -> bool:
        """Sets up again for the current data. True if the kernel now takes the steps.

        Set-up does not condense for the kernel if A or B differs by stage. An update of a matrix or
        a soft weight, or a first limit on something, ends condensing too. Call this outside the
        control loop, since it takes about as long as a set-up. What `step` remembers stays.
        """
        self._routes.set_up_again()
        return self._routes.condense()

    def solve(
        self, x0: ArrayLike, warm_start: Start | None = None, *, u_prev: ArrayLike | None = None
    ) -> MpcResult:
        """Plans from the state x0. A warm start is a result, a `shift`, or a pair (x, u).

        The first Δu is measured from `u_prev`, which is zero by default. Whatever the status, the
        first input is within its limits, and within its hard rate limits if both can hold.
        """
        return self._routes.solve(x0, warm_start, u_prev)

    def solve_many(
        self, states: ArrayLike, threads: int = 1, *, u_prev: ArrayLike | None = None
    ) -> MpcBatch:
        """Plans from each row of `states`, cold, on up to `threads` threads.

        `u_prev` is one input for all, or a row for each. The answers do not depend on `threads`.
        """
        if settings.count(threads, "threads") < 1:
            raise ValueError(f"threads must be at least 1, not {threads}")
        form, variables = self._form, self._form.layout.variables
        x0 = _starts.rows_of(self._model, states, "states", "states")
        count, nu = len(x0), self._model.sizes["inputs"]
        before = np.zeros(nu) if u_prev is None else real_array(u_prev, "u_prev")
        if before.size == nu:
            before = np.broadcast_to(
                _starts.vector_of(self._model, before, "u_prev", "inputs"), (count, nu)
            )
        else:
            before = _starts.rows_of(self._model, before, "u_prev", "inputs")
        if len(before) != count:
            raise ValueError(f"u_prev has {len(before)} rows, but states has {count}")
        fixed = np.concatenate([variables.tables[name][0] for name in ("x", "u_prev")])
        values = np.hstack([x0, before])[:, fixed >= 0].ravel()
        status, iterations, objective, *parts = _core.solve_many(
            self._routes.loaded_solver()._core,
            fixed[fixed >= 0].astype(np.int32),
            values,
            settings.count(threads, "threads"),
        )
        form.qp.core.limit_first_input(form._input_limits, parts[0], before.flatten())
        sizes = variables.total, form.layout.equalities.total, form.layout.rows.total
        stacked = WarmStart(*map(np.reshape, parts, [(count, n) for n in (*sizes, sizes[0])]))
        statuses = np.array(list(Status), dtype=object)[status]
        return MpcBatch(statuses, iterations, objective, stacked, form.layout)

    def gain(self) -> Array:
        """du₀/dx₀ at the last solution, inputs by states: the feedback to apply between solves.

        At a kink each column is one-sided. Raises RuntimeError unless the last solve gave `solved`.
        """
        return self._routes.gain()

    def shift(self, start: Start) -> WarmStart:
        """A warm start in which each stage has the next one's values, and the last its own."""
        layout = self._form.layout
        if type(start) is MpcResult and start._layout is layout:
            if start._brief is not None:
                return _DeferredShift.of(start)
            return layout.shift_own(start.stacked)
        return layout.shift(_starts.stacked(self._model, self._form.layout, start))

    def export_c(
        self,
        folder: _saving.Path,
        name: str,
        *,
        precision: Literal["double", "single"] = "double",
        changeable: Collection[str] = (),
        max_iterations: int | None = None,
        states: ArrayLike | None = None,
    ) -> ExportReport:
        """Writes this controller as NAME.h and NAME.c, in C99 that needs no library and no heap.

        The references can change on the target, and so can those of "preview", "d" and "limits"
        that are in `changeable`. `max_iterations` bounds a step. The code is compiled and run from
        each row of `states`, or from samples around the reference, and the report tells how it did.
        A ValueError says why a controller cannot be served, and then nothing is written.
        """
        return export_c(
            self._scratch_form,
            Path(folder),
            name,
            precision=precision,
            changeable=changeable,
            max_iterations=max_iterations,
            max_iter=self._routes.options.get("max_iter"),
            states=None
            if states is None
            else _starts.rows_of(self._model, states, "states", "states"),
            last_state=self._routes.last_start()[0],
        )

    def c_header(self, name: str) -> str:
        """This controller in C, with its current data and settings. Its names start with `name`."""
        return c_header(name, self._scratch_form(), self._routes.options)

    def problem(self) -> dict[str, Any]:
        """The current QP, as the nine data arguments of `Solver`, in the order of `plan.stacked`.

        x0 and u_prev are those of the last `solve`, and zero before the first.
        """
        return self._routes.loaded_solver().problem()

    def save(self, path: _saving.Path) -> None:
        """Writes `problem()`, its stages and its soft limits as an .npz for `arrowbench solve`."""
        _saving.save(path, self.problem(), self._form.layout._saved())

    @property
    def structure(self) -> Structure:
        """The `Structure` of the general solver's factorisation."""
        return self._routes.loaded_solver().structure

    def _set_up(
        self,
        model: Model,
        given: dict[str, Any],
        follows: bool,
        options: Settings,
        patterns: Mapping[str, Mask],
    ) -> None:
        self._model, data = model, model.defaults() | model.read(given)
        data |= self._dependent(data, follows, new_weight="Q_N" not in data)
        model.check_order(data)
        form = Formulation(model, data, patterns)
        self._routes, self._memory = Routes(model, form, options), Memory()
        self._adopt(form, follows)

    def _scratch_form(self) -> Formulation:
        return Formulation(self._model, self._form.data(), self._form.patterns)

    def _dependent(
        self, data: dict[str, Array], follows: bool, new_weight: bool = True
    ) -> dict[str, Array]:
        """The data that are worked out from those of `_sources`."""
        found = {"Q_N": _outputs.endless_weight(data)} if follows and new_weight else {}
        if self._model.sizes["outputs"]:
            found |= _outputs.derived(data | found, follows)
        return found

    def _sources(self, follows: bool) -> set[str]:
        outputs = OUTPUT_DATA if self._model.sizes["outputs"] else ()
        return {*outputs, *((*RICCATI_DATA, "Q_N") if follows else ())}

    def _adopt(self, form: Formulation, follows: bool) -> None:
        self._form, self._follows_riccati = form, follows
        indirect = {*self._sources(follows), *_outputs.DERIVED}
        if self._model.is_blocked:
            indirect |= {"u_l", "u_u"}
        self._direct = {k: i for k, i in form.names.items() if k not in indirect}

    def _read_and_update(self, given: dict[str, Any]) -> None:
        """For data that need converting, are wrong, or change the QP's pattern."""
        for name in given.keys() & {"x0", "u_prev"}:
            raise TypeError(f"{name} is an argument of solve and step, not of update")
        for name in given.keys() & {"horizon", "control_horizon"}:
            raise TypeError(f"{name} cannot be updated: set up a new controller")
        settings.reject_unknown(given.keys() - _NAMES, _NAMES, "argument")
        given = _state_space.unpacked(given, with_outputs=self._model.sizes["outputs"] > 0)
        form = self._form
        follows = _asks_for_riccati(given, self._follows_riccati)
        changes, sources = self._model.read(given), self._sources(follows)
        if given.keys() & sources or follows != self._follows_riccati:
            unchanged = form.data((sources & form.names.keys()) - changes.keys() - {"Q_N"})
            changes |= self._dependent(unchanged | changes, follows)
        if not form.set(changes):
            data = form.data() | changes
            self._model.check_order(data)
            form = Formulation(self._model, data, form.patterns)
            self._routes.replace(form)
        self._adopt(form, follows)


def _unpaired(given: dict[str, Any]) -> dict[str, Any]:
    """With each pair of soft weights under the names of its two tables."""
    parts = dict(given)
    for name in given.keys() & SOFT.keys():
        pair = given[name]
        if type(pair) is tuple and len(pair) == 2 and pair[0] is not None and pair[1] is not None:
            parts[f"{name} l1"], parts[f"{name} l2"] = parts.pop(name)
    return parts


def _asks_for_riccati(given: dict[str, Any], so_far: bool) -> bool:
    """Whether Q_N is to follow the Riccati equation. Takes that word out of `given`."""
    weight = given.get("Q_N")
    if not isinstance(weight, str):
        return so_far and weight is None
    if weight != "riccati":
        raise ValueError(f'Q_N must be a matrix or "riccati", not {weight!r}')
    given["Q_N"] = None
    return True
