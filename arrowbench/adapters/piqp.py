"""PIQP 0.6 and later, with its sparse or its multistage backend."""

import importlib
import importlib.util
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp

from arrowbench.adapter import Adapter, Answer, Clock, Point, Unavailable
from arrowbench.family import Problem
from arrowbench.qp import QP

MODULES = {"avx512": "piqp_python_avx512", "avx2": "piqp_python_avx2", "sse": "piqp_python"}
STATUSES = {
    "PIQP_SOLVED": "solved",
    "PIQP_MAX_ITER_REACHED": "max_iter",
    "PIQP_PRIMAL_INFEASIBLE": "primal_infeasible",
    "PIQP_DUAL_INFEASIBLE": "dual_infeasible",
    "PIQP_NUMERICS": "numerical_error",
}


class Piqp(Adapter):
    """Options: `kkt_solver`, `isa` (sse, avx2 or avx512) and any of PIQP's settings."""

    package = "piqp"

    def __init__(self, options: dict[str, Any], tolerance: float) -> None:
        super().__init__(options, tolerance)
        self.isa, self.module = _load(self.options.pop("isa", "auto"))
        backend = self.options.pop("kkt_solver", "sparse_ldlt")
        if not hasattr(getattr(self.module, "KKTSolver", None), backend):
            raise Unavailable(f"this PIQP has no backend {backend}; 0.6 or later is needed")
        tolerances = ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel")
        self.settings = dict.fromkeys(tolerances, tolerance) | {
            "kkt_solver": getattr(self.module.KKTSolver, backend),
            "compute_timings": True,
            **self.options,
        }

    @classmethod
    def effective(cls, options: dict[str, Any], problem: Problem) -> dict[str, Any]:
        """Without scaling there is none to keep."""
        unscaled = options.get("preconditioner_iter") == 0
        return options | {"preconditioner_reuse_on_update": False} if unscaled else options

    def describe(self) -> dict[str, str]:
        return {"version": self.module.__version__, "isa": self.isa}

    def setup(self, problem: Problem, clock: Clock) -> None:
        # PIQP would zero a row of G without a finite side, for good, and print a warning.
        self.rows = _limited_rows(problem.qp)
        data = self._data(problem.qp, problem.qp.data())
        self.solver = self.module.SparseSolver()
        for name, value in self.settings.items():
            setattr(self.solver.settings, name, value)
        with clock:
            self.solver.setup(**data)

    def update(self, problem: Problem, changed: set[str], clock: Clock) -> None:
        if not np.array_equal(_limited_rows(problem.qp), self.rows):
            return self.setup(problem, clock)
        data = self._data(problem.qp, changed)
        clock.run(lambda: self.solver.update(**data))

    update_matrices = update

    def solve(self, clock: Clock, start: Point | None) -> Answer:
        status = clock.run(lambda: self.solver.solve())  # PIQP has no warm start
        result, info = self.solver.result, self.solver.result.info
        z = np.zeros(self.rows.size)
        z[self.rows] = result.z_u - result.z_l
        point = Point(np.array(result.x), np.array(result.y), z, result.z_bu - result.z_bl)
        timers = {"factor_time": "kkt_factor_time", "kkt_solve_time": "kkt_solve_time"}
        columns = {key: getattr(info, name) for key, name in timers.items() if hasattr(info, name)}
        return Answer(STATUSES.get(status.name, "failed"), point, info.iter, columns)

    def _data(self, qp: QP, names: Iterable[str]) -> dict[str, Any]:
        data = {name: getattr(qp, name) for name in names}
        if "P" in data:
            data["P"] = sp.triu(qp.P, format="csc")
        if not self.rows.all():
            data |= {name: data[name][self.rows] for name in data.keys() & {"G", "h_l", "h_u"}}
        return data


def _limited_rows(qp: QP) -> np.ndarray:
    return np.asarray(np.isfinite(qp.h_l) | np.isfinite(qp.h_u))


def _load(isa: str) -> tuple[str, Any]:
    """The compiled module for an instruction set."""
    cpu = importlib.import_module("piqp.instruction_set")
    runs_here = {"avx512": cpu.avx512f, "avx2": cpu.avx2, "sse": True}
    usable = [
        name
        for name, module in MODULES.items()
        if runs_here[name] and importlib.util.find_spec(f"piqp.{module}")
    ]
    isa = usable[0] if isa == "auto" else isa
    if isa not in usable:
        raise Unavailable(f"this CPU or PIQP build has no {isa}, only {', '.join(usable)}")
    return isa, importlib.import_module(f"piqp.{MODULES[isa]}")
