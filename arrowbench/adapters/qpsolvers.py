"""Any backend of qpsolvers. It has one call, so the solve time holds its set-up and conversions."""

from importlib import metadata
from typing import Any

import numpy as np
import scipy.sparse as sp

from arrowbench.adapter import Adapter, Answer, Clock, Point, Unavailable
from arrowbench.errors import UserError, match_name
from arrowbench.family import Problem
from arrowbench.files import digest

# The settings that take the tolerance. Other backends keep their own, unless options say more.
TOLERANCES = {
    "clarabel": ("tol_feas", "tol_gap_abs", "tol_gap_rel"),
    "cvxopt": ("feastol", "abstol", "reltol"),
    "daqp": ("primal_tol", "dual_tol"),
    "highs": ("primal_feasibility_tolerance", "dual_feasibility_tolerance"),
    "piqp": ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"),
    **dict.fromkeys(("osqp", "proxqp", "qpalm", "scs"), ("eps_abs", "eps_rel")),
}
FIRST_ORDER = ("osqp", "pdhcg", "proxqp", "qpalm", "scs")
DISTRIBUTIONS = {"highs": "highspy", "proxqp": "proxsuite", "gurobi": "gurobipy"}


def _version(backend: str) -> str:
    try:
        return metadata.version(DISTRIBUTIONS.get(backend, backend))
    except metadata.PackageNotFoundError:
        return "unknown"


class Qpsolvers(Adapter):
    """Options: `backend`, and any keyword that qpsolvers passes on to it."""

    def __init__(self, options: dict[str, Any], tolerance: float) -> None:
        import qpsolvers

        super().__init__(options, tolerance)
        self.module: Any = qpsolvers
        name = self.options.pop("backend", "")
        try:
            self.backend = match_name(name, qpsolvers.available_solvers, "qpsolvers backend")
        except UserError:
            installed = ", ".join(qpsolvers.available_solvers)
            raise Unavailable(f"qpsolvers finds no {name!r} here, only {installed}") from None
        self.first_order = self.backend in FIRST_ORDER
        self.options = dict.fromkeys(TOLERANCES.get(self.backend, ()), tolerance) | self.options

    @classmethod
    def fingerprint(cls, options: dict[str, Any]) -> str:
        return digest([_version(name) for name in ("qpsolvers", options.get("backend") or "?")])

    def describe(self) -> dict[str, str]:
        return {"version": _version(self.backend), "qpsolvers": self.module.__version__}

    def setup(self, problem: Problem, clock: Clock) -> None:
        qp = problem.qp
        rows = sp.identity(qp.h_l.size, format="csr")
        upper, lower = np.isfinite(qp.h_u), np.isfinite(qp.h_l)
        self.select = sp.vstack([rows[upper], -rows[lower]], format="csr")
        data = {"P": qp.P, "q": qp.c}
        if self.select.shape[0]:
            G = (self.select @ qp.G).tocsc().sorted_indices()
            data |= {"G": G, "h": np.concatenate([qp.h_u[upper], -qp.h_l[lower]])}
        if qp.b.size:
            data |= {"A": qp.A, "b": qp.b}
        if np.isfinite([qp.x_l, qp.x_u]).any():
            data |= {"lb": qp.x_l, "ub": qp.x_u}
        if self.backend not in self.module.sparse_solvers:
            data = {key: v.toarray() if sp.issparse(v) else v for key, v in data.items()}
        self.problem = self.module.Problem(**data)

    def solve(self, clock: Clock, start: Point | None) -> Answer:
        x = None if start is None else start.x
        with clock:
            found = self.module.solve_problem(self.problem, self.backend, x, **self.options)
        if not found.found:
            return Answer("failed")
        y, z, z_box = (v if np.size(v) else None for v in (found.y, found.z, found.z_box))
        return Answer("solved", Point(found.x, y, None if z is None else self.select.T @ z, z_box))
