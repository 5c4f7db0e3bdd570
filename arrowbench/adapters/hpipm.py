"""HPIPM through its C interface: the OCP solver for chains, the tree solver for scenarios."""

from collections.abc import Callable, Sequence
from copy import copy
from ctypes import byref, c_double, c_int
from functools import partial
from math import ceil, inf
from pathlib import Path
from typing import Any

import numpy as np

from arrowbench import compiled
from arrowbench.adapter import Adapter, Answer, Clock, CompiledStep, Point, Unavailable
from arrowbench.adapters import hpipm_library
from arrowbench.adapters.hpipm_condensing import Condensing
from arrowbench.adapters.hpipm_data import Data
from arrowbench.adapters.hpipm_form import PRIMAL, SIDES, Form
from arrowbench.adapters.hpipm_library import STRUCT_BYTES, Call, Objects, run, solution_vector
from arrowbench.errors import UserError, match_name
from arrowbench.family import Problem
from arrowbench.files import digest_files
from arrowbench.qp import Array
from arrowbench.stages import Stage, with_slacks_as_inputs

MODES = {"speed_abs": 0, "speed": 1, "balance": 2, "robust": 3}
STATUSES = {0: "solved", 1: "max_iter", 2: "numerical_error", 3: "numerical_error"}
# The fewest iterations of those tried on the chains of masses: see docs/peers.md.
COLD_MU0, WARM_MU0 = 300.0, 1.0
TOLERANCES = ("tol_stat", "tol_eq", "tol_ineq", "tol_comp")
INTEGER_SETTINGS = (
    "iter_max",
    "pred_corr",
    "cond_pred_corr",
    "ric_alg",
    "split_step",
    "var_init_scheme",
    "t0_init",
)
REAL_SETTINGS = ("mu0", "alpha_min", "reg_prim", "tau_min", "lam0_min", "t0_min", *TOLERANCES)
# The tree solver has one recursion and one way to start.
CHAIN_SETTINGS = ("ric_alg", "var_init_scheme")
OWN_OPTIONS = ("condense", "warm_level", "warm_mu0", "residual_factor")
OUTPUTS = {
    **{name: name for name in PRIMAL},
    "pi": "edge",
    **{f"lam_{name}": name for name in SIDES},
}


class Hpipm(Adapter):
    """Options: `mode`, `library` (a folder with libhpipm.so), the settings named above, and:

    - `condense`: how many stages partial condensing joins into one.
    - `warm_level`: HPIPM's `warm_start` when there is a start: 1 primal, 2 primal-dual, 3 hot.
    - `warm_mu0`: `mu0` at level 1.
    - `residual_factor`: the tolerances on the three residuals over that on complementarity.

    Every ctypes argument is made before the clock starts. The compiled clock makes the same calls.
    """

    _compiled = False  # whether the calls are made from compiled code
    _expands = True  # whether a step needs more than the first inputs

    def __init__(self, options: dict[str, Any], tolerance: float) -> None:
        super().__init__(options, tolerance)
        self.library, self.build = hpipm_library.load(self.options.pop("library", None))
        self.mode = MODES[match_name(self.options.pop("mode", "speed"), MODES, "HPIPM mode")]
        known = INTEGER_SETTINGS + REAL_SETTINGS + OWN_OPTIONS
        self.options = {match_name(k, known, "HPIPM option"): v for k, v in self.options.items()}
        self.block, self.warm_level = (self.options.pop(n, 1) for n in ("condense", "warm_level"))
        if type(self.block) is not int or self.block < 1:
            raise UserError(f"condense must be a number of stages, not {self.block!r}")
        if self.warm_level not in (1, 2, 3):
            raise UserError(f"warm_level must be 1, 2 or 3, not {self.warm_level!r}")
        self.warm_mu0 = float(self.options.pop("warm_mu0", self.options.get("mu0", WARM_MU0)))
        self.residual_factor = float(self.options.pop("residual_factor", 1))

    @classmethod
    def fingerprint(cls, options: dict[str, Any]) -> str:
        folder = options.get("library")
        return digest_files(
            hpipm_library.library_files(Path(folder).expanduser()) if folder else []
        )

    @classmethod
    def effective(cls, options: dict[str, Any], problem: Problem) -> dict[str, Any]:
        stages, block = problem.stages or [], options.get("condense", 1)
        if sum(stage.parent == 0 for stage in stages) > 1:
            return {name: value for name, value in options.items() if name not in CHAIN_SETTINGS}
        if type(block) is int and block > 1:  # HPIPM is told only how many stages remain
            return options | {"condense": ("stages", ceil((len(stages) - 1) / block))}
        return options

    def describe(self) -> dict[str, str]:
        return self.build

    def setup(self, problem: Problem, clock: Clock) -> None:
        self.qp, self.form = problem.qp, Form(problem.qp, self._stages(problem), self.tolerance / 2)
        self.c = Objects(self.library, "d_ocp_qp_" if self.form.branches == 1 else "d_tree_ocp_qp_")
        if self.form.branches > 1 and self.block > 1:
            raise Unavailable("HPIPM's tree solver has no partial condensing")
        self._create(clock)
        self._encoded: dict[tuple[int, ...], tuple[list[Call], Callable[[], Any]]] = {}
        self.arrays = Data(self.form, self.c, self.data)
        self._load(clock, matrices=True)
        sides = self.form.size(list(SIDES))
        sizes = {
            "ux": self.form.size(PRIMAL),
            "pi": self.form.size(["edge"]),
            "lam": sides,
            "t": sides,
        }
        self.views = {name: solution_vector(self.solution, name, n) for name, n in sizes.items()}

    def update(self, problem: Problem, changed: set[str], clock: Clock) -> None:
        if not self.form.fits(problem.qp):
            return self.setup(problem, clock)
        self.qp = problem.qp
        self._load(clock, matrices=False)

    def update_matrices(self, problem: Problem, changed: set[str], clock: Clock) -> None:
        stages = self._stages(problem)
        if not self.form.fits(problem.qp, stages):
            return self.setup(problem, clock)
        self.qp = problem.qp
        self.form.take(problem.qp, stages)
        self._load(clock, matrices=True)

    def restart(self, problem: Problem) -> None:
        """HPIPM learns nothing, and the calls to replay point into its present objects."""
        self.update_matrices(problem, set(), Clock())

    def solve(self, clock: Clock, start: Point | None) -> Answer:
        level, vectors = self._start(start)
        # Each scenario's cost is weighted 1/Ns, and so are its multipliers.
        mu0 = self.warm_mu0 if level else float(self.options.get("mu0", COLD_MU0))
        settings = [
            self._setter("warm_start", level),
            self._setter("mu0", mu0 / self.form.branches),
        ]
        clock.prepare(self._work([*settings, *((np.copyto, pair) for pair in vectors)]))
        timed = len(self.solving) if self._expands else 1
        clock.run(self._recurring(self.solving[:timed]))
        if self.solving[timed:]:
            clock.prepare(self._recurring(self.solving[timed:]))
        solution = self.form.split(*(self.views[name] for name in ("ux", "pi", "lam")))
        status = STATUSES.get(self._get("status"), "failed")
        return Answer(status, self.form.point(self.qp, solution), self._get("iter"))

    def time_compiled(
        self,
        base: Problem,
        episode: Sequence[Problem],
        starts: Sequence[Point | None],
        replays: int,
    ) -> Sequence[CompiledStep] | None:
        """The condensed solution has the first inputs. Only a shift or a new linearisation needs
        the rest, and only then is the expansion timed."""
        shifts = len(episode) > 1 and self.warm_start in ("result", "x")
        new_matrices = any(problem.stages is not base.stages for problem in episode)
        self._compiled, self._expands = True, shifts or new_matrices
        try:
            return compiled.time_compiled(self, base, episode, starts, replays)
        finally:
            self._compiled, self._expands = False, True

    def _work(self, calls: list[Call]) -> Callable[[], Any]:
        if not self._compiled:
            return partial(run, calls)
        return compiled.Calls(
            *(compiled.copying(*given) if f is np.copyto else (f, *given) for f, given in calls)
        )

    def _recurring(self, calls: list[Call]) -> Callable[[], Any]:
        """`_work` for calls that come again. Encoding them at each step would take far longer
        than making them. The cache holds the calls, so no other object can have their ids."""
        if not self._compiled:
            return self._work(calls)
        if (key := tuple(map(id, calls))) not in self._encoded:
            self._encoded[key] = calls, self._work(calls)
        return copy(self._encoded[key][1])  # each step's own, as it keeps its time

    def _stages(self, problem: Problem) -> Sequence[Stage]:
        """HPIPM's own slacks have no upper bound, and those of older releases soften one limit."""
        if problem.stages is None:
            raise Unavailable("HPIPM needs a problem in stage-wise form")
        can_share = not hasattr(self.library, "d_ocp_qp_dim_set_nsg")
        softs = [stage.soft for stage in problem.stages if stage.soft]
        shared = any(sorted(soft.pair.tolist()) != list(range(soft.lower.size)) for soft in softs)
        capped = softs and (problem.qp.x_u[np.concatenate([s.slacks for s in softs])] < inf).any()
        if capped or (shared and not can_share):
            return with_slacks_as_inputs(problem.stages)
        return problem.stages

    def _load(self, clock: Clock, matrices: bool) -> None:
        calls = self.arrays.load(self.qp, matrices, free_calls=self._compiled)
        if self.condensing:
            calls.append(self.condensing.condense if matrices else self.condensing.condense_vectors)
        clock.prepare(self._work(self.arrays.writes))
        clock.run(self._recurring(calls))

    def _start(self, start: Point | None) -> tuple[int, list[tuple[Array, Array]]]:
        """HPIPM's `warm_start`, and views of its solution with the values to put in them."""
        if start is None or self.form.branches > 1:
            return 0, []
        vectors = self.form.start(self.qp, start if self.warm_level > 1 else Point(start.x))
        level = int(self.warm_level) if "lam" in vectors else 1
        if self.condensing:
            return level, self.condensing.start(self.views, vectors)
        return level, [(self.views[name], values) for name, values in vectors.items()]

    def _create(self, clock: Clock) -> None:
        c, branches, nodes = self.c, self.form.branches, len(self.form.order)
        dimension_setters = [
            (c[f"dim_set_{name}"], i, size) for name, i, size in self.form.dimensions()
        ]
        settings = self._settings()
        with clock:
            dimensions = c.create("dim_", nodes - 1 if branches == 1 else nodes)
            if branches > 1:
                self.trees = Objects(self.library, "sctree_")
                tree = self.trees.allocate(STRUCT_BYTES)
                self.trees["cast_to_tree"](
                    self.trees.create("", branches, 1, (nodes - 1) // branches), tree
                )
                c["dim_set_tree"](tree, dimensions)
            for function, node, size in dimension_setters:
                function(node, size, dimensions)
            self.data, self.solution = c.create("", dimensions), c.create("sol_", dimensions)
            data, solution, expand, self.condensing = self.data, self.solution, [], None
            if self.block > 1:
                full, ric_alg = (dimensions, data, solution), int(settings.get("ric_alg", 1))
                part = Condensing(self.library, c, full, self.form, self.block, ric_alg)
                dimensions, data, solution = part.dimensions, part.data, part.solution
                self.condensing, expand = part, [part.expand]
            self.arg = c.create("ipm_arg_", dimensions)
            c["ipm_arg_set_default"](self.mode, self.arg)
            run([self._setter(name, value) for name, value in settings.items()])
            self.workspace = c.create("ipm_ws_", dimensions, self.arg)
        self.solving: list[Call] = [
            (c["ipm_solve"], (data, solution, self.arg, self.workspace)),
            *expand,
        ]

    def _settings(self) -> dict[str, float]:
        settings: dict[str, float] = dict.fromkeys(
            TOLERANCES, self.residual_factor * self.tolerance
        )
        # SPEED_ABS would leave out the multipliers of the dynamics, which the check needs.
        settings |= {"tol_comp": self.tolerance, "iter_max": 100, "comp_dual_sol_eq": 1}
        if any(len(stage.equalities) for stage in self.form.stages):
            settings["tau_min"] = self.tolerance / 10  # keeps the narrow bands' slacks off zero
        for name, value in self.options.items():
            if f"ipm_arg_set_{name}" in self.c:
                settings[name] = value
            elif self.form.branches == 1 or name not in CHAIN_SETTINGS:
                raise Unavailable(f"this HPIPM has no setting {name}")
        if self.warm_level == 3 and "ipm_arg_set_lam0_min" not in self.c:
            raise Unavailable("this HPIPM has no hot start")
        return settings

    def _setter(self, name: str, value: float) -> Call:
        number = c_double(float(value)) if name in REAL_SETTINGS else c_int(int(value))
        return self.c[f"ipm_arg_set_{name}"], (byref(number), self.arg)

    def _get(self, name: str) -> int:
        value = c_int()
        self.c[f"ipm_get_{name}"](self.workspace, byref(value))
        return value.value
