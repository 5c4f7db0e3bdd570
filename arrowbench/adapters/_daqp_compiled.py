"""DAQP's steps as compiled calls into native/daqp_steps.cpp, for the compiled clock."""

import ctypes
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from arrowbench._cpu import cpu_isas
from arrowbench._native import library, library_files
from arrowbench.adapter import Adapter, Answer, Clock, Point, Unavailable
from arrowbench.adapters._daqp_stages import Packing, aligned_zeros, padded
from arrowbench.adapters.condensed import Condensed, _multipliers, _soft_weights
from arrowbench.compiled import Calls
from arrowbench.family import Problem
from arrowbench.qp import QP, Array, Indices

SOFT = 8


def library_name() -> str:
    """The build for the widest vectors of this processor, as arrow chooses its kernels."""
    isas = cpu_isas()
    usable = [isa for isa in ("avx512", "avx2") if isa in isas and "fma" in isas]
    return f"daqp_{[*usable, 'portable'][0]}"


def built_version() -> str:
    if not library_files(library_name()):
        raise Unavailable("arrowbench was installed without DAQP's source (docs/compiled-time.md)")
    version = library(library_name()).version
    version.restype = ctypes.c_char_p
    return str(version().decode())


class _Steps(Adapter):
    """`options` are DAQP's settings. A cold start forgets all, so a restart has little to do."""

    def __init__(self, settings: dict[str, Any], feedback: bool, warm_start: str) -> None:
        super().__init__(settings, 0.0)
        self.feedback, self.warm_start, self.c = feedback, warm_start, library(library_name())
        self.c.create.restype, self.c.set.restype = ctypes.c_void_p, ctypes.c_bool
        self.c.get_factor.restype = ctypes.c_bool
        self.daqp = ctypes.c_void_p(self.c.create())
        weakref.finalize(self, self.c.destroy, self.daqp)
        for name, value in settings.items():
            if not self.c.set(self.daqp, name.encode(), ctypes.c_double(value)):
                raise Unavailable(f"the compiled DAQP has no setting {name}")

    def _set_up(self, function: Any, *arguments: Any) -> None:
        """DAQP goes on reading the arrays, which the calls keep alive."""
        self.setting_up = Calls((function, self.daqp, *arguments))
        if self.setting_up() < 0:
            raise Unavailable("DAQP cannot set this form of the problem up")

    def _start(self, start: Point | None, limits: Indices) -> tuple[Indices | None, int]:
        """The working set, as `Daqp::mark` takes it."""
        if start is None or any(part is None for part in vars(start).values()):
            return None, 0
        if self.warm_start == "unshifted":
            return None, -1
        multipliers = _multipliers(start, limits)
        active = np.flatnonzero(multipliers)
        return 2 * active + (multipliers[active] < 0), active.size

    def _answer(self, flag: int, size: int, places: Indices, values: Array) -> Answer:
        x = np.full(size, np.nan)
        x[places] = values
        return Answer("solved" if flag > 0 else "failed", Point(x))


class _Parametric(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in ("direct", "inputs", "size", "parameters")),
        *((name, ctypes.c_void_p) for name in ("offset", "columns", "lower", "upper")),
        *((name, ctypes.c_void_p) for name in ("to_inputs", "values")),
    )


def _parametric(direct: bool, inputs: int, columns: Array, **arrays: Array) -> Any:
    arrays["columns"] = aligned_zeros(*columns.shape)
    arrays["columns"][:] = columns
    addresses = {name: array.ctypes.data for name, array in arrays.items()}
    struct = _Parametric(direct, inputs, columns.shape[1], len(columns), **addresses)
    struct.arrays = arrays
    return ctypes.byref(struct)


class FixedMatrices(_Steps):
    """The offsets of the least-distance problem are a product with the initial state.

    Other parameters, such as a reference, take a second product at the steps where they change.
    """

    def setup(self, problem: Problem, clock: Clock) -> None:
        form = self.form = Condensed(problem, self.feedback, clock)
        n, m = form.f.size, form.soft.size
        sense, weights = (
            SOFT * form.soft.astype(np.intc),
            _soft_weights(form.base, form.slacks, form.soft),
        )
        data = form.H, form.f, np.ascontiguousarray(form.D), form.sides, sense, weights
        self._set_up(self.c.set_up_fixed, n, m, form.simple, *data)
        self.equal = form.sides[0] == form.sides[1]
        self.scaling, self.root = np.ones(m), np.zeros((n, n))
        factor = (array.ctypes.data_as(ctypes.c_void_p) for array in (self.scaling, self.root))
        self.direct = bool(self.c.get_factor(self.daqp, *factor))
        first = problem.stages[0].input if problem.stages else np.zeros(0, dtype=np.intp)
        self.delivered = first if first.size else np.setdiff1d(np.arange(problem.qp.n), form.slacks)
        self.inputs = np.zeros(self.delivered.size)
        self.maps: Any = None
        self.restart(problem)

    def restart(self, problem: Problem) -> None:
        self.qp, self.held = problem.qp, np.zeros(2 * problem.qp.n)
        self.refreshed = False

    def update(self, problem: Problem, changed: set[str], clock: Clock) -> None:
        self.qp = problem.qp

    def solve(self, clock: Clock, start: Point | None) -> Answer:
        form, sides = self.form, self.form._sides(self.qp) - self.form.offset
        if not form.fits(self.qp) or ((sides[0] == sides[1]) != self.equal).any():
            raise Unavailable("the problem needs a new set-up")
        change = form._change(self.qp)
        if form.maps is not self.maps or not np.array_equal(sides, self.sides):
            self._form_products(sides)
        rare = np.where(self.rare, change, 0)
        moved, self.held = not np.array_equal(rare, self.held), rare
        if moved or not self.refreshed:
            refresh = Calls((self.c.refresh_offset, self.seldom, change[self.rare]))
            (clock.run if moved else clock.prepare)(refresh)
        self.refreshed = True
        theta = change[form.varying & ~self.rare]
        arguments = self.always, theta, *self._start(start, form.limits), self.inputs
        flag = clock.run(Calls((self.c.step_fixed, self.daqp, *arguments)))
        return self._answer(flag, self.qp.n, self.delivered, self.inputs)

    def _form_products(self, sides: Array) -> None:
        """Offline work. A column stands for 1, and then one for each parameter."""
        form, m = self.form, self.form.soft.size
        self.maps, self.sides, self.refreshed = form.maps, sides, False
        f, for_sides = self.maps
        shift, inputs = np.zeros((m, f.shape[1])), np.zeros((self.delivered.size, f.shape[1]))
        shift[:, 1 : for_sides.shape[1]] = for_sides[:m, 1:]
        at_zero = np.column_stack([form.factor.solve(form.base_known), form._moves])
        inputs[:, : at_zero.shape[1]] = at_zero[self.delivered]
        to_inputs = form.Z[self.delivered]
        if self.direct:
            free = -self.root.T @ (self.root @ f)  # the minimum without limits
            shift -= np.vstack([free[: form.simple], form.D @ free])
            rows = np.vstack([self.scaling[:, None] * shift, inputs + to_inputs @ free])
            sides, to_inputs = self.scaling * sides, to_inputs @ self.root.T
        else:
            rows = np.vstack([shift, inputs, f])
        columns = np.zeros((f.shape[1], padded(len(rows))))
        columns[:, : len(rows)] = rows.T

        self.rare = form.varying.copy()
        self.rare[form.dynamics.size + np.arange(form.initial.size)] = False
        rare, (offset, values) = self.rare[form.varying], aligned_zeros(2, columns.shape[1])
        self.seldom = _parametric(False, 0, columns[1:][rare], offset=columns[0], values=offset)
        self.always = _parametric(
            self.direct,
            self.delivered.size,
            columns[1:][~rare],
            offset=offset,
            values=values,
            lower=sides[0].copy(),
            upper=sides[1].copy(),
            to_inputs=np.ascontiguousarray(to_inputs),
        )


class NewMatrices(_Steps):
    """Each step condenses the stages, solves, and expands the states and inputs."""

    def prepare_for(self, problems: Sequence[Problem]) -> None:
        """A user knows the shape of all the problems to come."""
        self.packing = packing = Packing(problems, self.feedback)
        sense = SOFT * packing.soft.astype(np.intc)
        weights = _soft_weights(problems[0].qp, packing.slacks, packing.soft)
        shape = packing.table, len(packing.table), packing.bounded, packing.bounded.size
        data = *packing.pack(problems[0]), sense, weights
        self._set_up(self.c.set_up_stages, *shape, self.feedback, *data)
        self.plan = np.zeros(packing.variables.size)

    def setup(self, problem: Problem, clock: Clock) -> None:
        self.problem = problem

    def solve(self, clock: Clock, start: Point | None) -> Answer:
        packing, size = self.packing, self.problem.qp.n
        arguments = *packing.pack(self.problem), *self._start(start, packing.limits), self.plan
        flag = clock.run(Calls((self.c.step_stages, self.daqp, *arguments)))
        return self._answer(flag, size, packing.variables, self.plan)


def has_new_matrices(old: QP, new: QP) -> bool:
    return any(getattr(old, name) is not getattr(new, name) for name in "PAG")
