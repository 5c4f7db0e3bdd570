"""HPIPM through its C interface: the OCP solver for chains, the tree solver for scenarios."""

from ctypes import byref, c_double, c_int
from pathlib import Path
from typing import Any

import numpy as np

from arrowbench.adapter import Adapter, Answer, Clock, Point, Unavailable
from arrowbench.adapters import hpipm_library
from arrowbench.adapters.hpipm_form import Field, Form
from arrowbench.adapters.hpipm_library import STRUCT_BYTES, Objects, pointer
from arrowbench.errors import match_name
from arrowbench.family import Problem
from arrowbench.files import digest_files
from arrowbench.qp import Array

MODES = {"speed": 1, "balance": 2, "robust": 3}
STATUSES = {0: "solved", 1: "max_iter", 2: "numerical_error", 3: "numerical_error"}
# The fewest iterations of those tried on the built-in families: see docs/benchmarks.md.
COLD_MU0, WARM_MU0 = 300.0, 1.0
TOLERANCES = ("tol_stat", "tol_eq", "tol_ineq", "tol_comp")
INTEGER_SETTINGS = (
    "iter_max",
    "pred_corr",
    "cond_pred_corr",
    "ric_alg",
    "split_step",
    "var_init_scheme",
)
REAL_SETTINGS = ("mu0", "alpha_min", "reg_prim", "tau_min", *TOLERANCES)
OUTPUTS = {
    "x": "x",
    "u": "u",
    "pi": "edge",
    "lam_lb": "box",
    "lam_ub": "box",
    "lam_lg": "rows",
    "lam_ug": "rows",
}

Call = tuple[Any, tuple[Any, ...]]


def _run(calls: list[Call]) -> None:
    for function, arguments in calls:
        function(*arguments)


class Hpipm(Adapter):
    """Options: `mode`, `library` (a folder with libhpipm.so), and the settings named above.

    Every ctypes argument is made before the clock starts.
    """

    def __init__(self, options: dict[str, Any], tolerance: float) -> None:
        super().__init__(options, tolerance)
        self.library, self.build = hpipm_library.load(self.options.pop("library", None))
        self.mode = MODES[match_name(self.options.pop("mode", "speed"), MODES, "HPIPM mode")]
        known = INTEGER_SETTINGS + REAL_SETTINGS
        self.options = {match_name(k, known, "HPIPM option"): v for k, v in self.options.items()}

    @classmethod
    def fingerprint(cls, options: dict[str, Any]) -> str:
        folder = options.get("library")
        return digest_files(
            hpipm_library.library_files(Path(folder).expanduser()) if folder else []
        )

    def describe(self) -> dict[str, str]:
        return self.build

    def setup(self, problem: Problem, clock: Clock) -> None:
        if problem.stages is None:
            raise Unavailable("HPIPM needs a problem in stage-wise form")
        self.qp, self.form = problem.qp, Form(problem.qp, problem.stages, self.tolerance / 2)
        self.c = Objects(self.library, "d_ocp_qp_" if self.form.branches == 1 else "d_tree_ocp_qp_")
        self._create(clock)

        blocks = [(n, i, np.asfortranarray(m)) for n, i, m in self.form.matrices() if m.size]
        calls: list[Call] = [
            (self.c[f"set_{name}"], (i, pointer(block), self.data)) for name, i, block in blocks
        ]
        self.vectors = self.form.vectors(self.qp)
        for name, (field, values) in self.vectors.items():
            calls += self._setters(name, field, values, np.arange(values.size))
        with clock:
            _run(calls)

        self.output, self.getters = {}, []
        for name, source in OUTPUTS.items():
            field, get = self.form.fields[source], self.c[f"sol_get_{name}"]
            values = self.output[name] = np.zeros(field.index.size)
            self.getters += [
                (get, (i, self.solution, pointer(values, start)))
                for i, start in enumerate(field.starts[:-1])
                if field.size(i)
            ]

    def update(self, problem: Problem, changed: set[str], clock: Clock) -> None:
        if not self.form.fits(problem.qp):
            return self.setup(problem, clock)
        self.qp, vectors, calls = problem.qp, self.form.vectors(problem.qp), []
        for name, (field, values) in vectors.items():
            entries = np.flatnonzero(values != self.vectors[name][1])
            calls += self._setters(name, field, values, entries)
        self.vectors = vectors
        with clock:
            _run(calls)

    def solve(self, clock: Clock, start: Point | None) -> Answer:
        chain = self.form.branches == 1
        warm = chain and start is not None  # the tree solver's solution has no setters
        if chain and start is not None:
            self._start_from(start.x)
        self._set("warm_start", warm)
        # Each scenario's cost is weighted 1/Ns, and so are its multipliers.
        mu0 = self.options.get("mu0", WARM_MU0 if warm else COLD_MU0)
        self._set("mu0", mu0 / self.form.branches)
        solve, arguments = self.c["ipm_solve"], (self.data, self.solution, self.arg, self.workspace)
        with clock:
            solve(*arguments)
        _run(self.getters)
        status = STATUSES.get(self._get("status"), "failed")
        return Answer(status, self.form.point(self.qp, self.output), self._get("iter"))

    def _start_from(self, x: Array) -> None:
        for name in ("x", "u"):
            field = self.form.fields[name]
            values = x[field.index]
            for node, start in enumerate(field.starts[:-1]):
                self.c[f"sol_set_{name}"](node, pointer(values, start), self.solution)

    def _create(self, clock: Clock) -> None:
        c, branches, nodes = self.c, self.form.branches, len(self.form.order)
        dimension_setters = [
            (c[f"dim_set_{name}"], i, size) for name, i, size in self.form.dimensions()
        ]
        settings = {"iter_max": 100, **dict.fromkeys(TOLERANCES, self.tolerance)}
        if any(len(stage.equalities) for stage in self.form.stages):
            settings["tau_min"] = self.tolerance / 10  # keeps the narrow bands' slacks off zero
        settings |= self.options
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
            self.arg = c.create("ipm_arg_", dimensions)
            c["ipm_arg_set_default"](self.mode, self.arg)
            for name, value in settings.items():
                self._set(name, value)
            self.workspace = c.create("ipm_ws_", dimensions, self.arg)

    def _setters(self, name: str, field: Field, values: Array, entries: np.ndarray) -> list[Call]:
        """Calls that set the nodes which hold these entries."""
        nodes = np.unique(np.searchsorted(field.starts, entries, side="right") - 1)
        setter = self.c[f"set_{name}"]
        return [(setter, (int(i), pointer(values, field.starts[i]), self.data)) for i in nodes]

    def _set(self, name: str, value: float) -> None:
        number = c_double(value) if name in REAL_SETTINGS else c_int(int(value))
        self.c[f"ipm_arg_set_{name}"](byref(number), self.arg)

    def _get(self, name: str) -> int:
        value = c_int()
        self.c[f"ipm_get_{name}"](self.workspace, byref(value))
        return value.value
