"""OSQP's ADMM iteration on `solver_arrow.Cholesky`, timed beside OSQP on spring-mass problems.

The method is that of Stellato et al., "OSQP: an operator splitting solver for quadratic programs".
Each solver is set up once, and then solves from zero for one initial state after another. Both
have the same step sizes, which suit these problems, and the same stopping rule.
The iteration here also saves its products with A, so not all of a gain is the factorisation's.
"""

import argparse
import time
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import osqp
import scipy.sparse as sp

from arrowbench.planning.plugins import family_files, load_family
from arrowbench.qp import QP, Array
from arrowbench.verify import verify
from solver_arrow import Cholesky

TOLERANCE, MAX_ITER, CHECK_EVERY = 1e-6, 100_000, 10
RHO, SIGMA, RELAXATION = 500.0, 1e-6, 1.6
EQUALITY_RHO = 1e3 * RHO

Answer = tuple[Array, Array, Array, int]
"""x, the multipliers of the equalities and of the bounds, and the iterations."""
Solve = Callable[[Array, Array], Answer]
"""Takes the bounds on x."""


def admm(qp: QP) -> Solve:
    """Sets up for a QP with equalities and bounds."""
    P, c, A, b = qp.P, qp.c, qp.A, qp.b
    rho = np.where(qp.x_l == qp.x_u, EQUALITY_RHO, RHO)
    base = (P + sp.diags_array(SIGMA + rho)).tocsr()
    matrix = base + EQUALITY_RHO * (A.T @ A)
    cholesky = Cholesky(matrix).factor(matrix)
    first_pull = EQUALITY_RHO * (A.T @ b)

    def solve(lower: Array, upper: Array) -> Answer:
        x, z, z_box, total = np.zeros((4, c.size))
        pull = first_pull.copy()  # Aᵀ(ρb - y)
        for iteration in range(1, MAX_ITER):
            rhs = SIGMA * x - c + rho * z - z_box + pull
            target = cholesky.solve(rhs)
            # The solve gives ρAᵀA target = rhs - base target, so no product with A is needed.
            pull -= RELAXATION * (rhs - base @ target - first_pull)
            total += target
            x += RELAXATION * (target - x)
            free = z + RELAXATION * (target - z) + z_box / rho
            z = free.clip(lower, upper)
            z_box = rho * (free - z)
            if iteration % CHECK_EVERY == 0 and cancel(np.r_[A @ x, x], -np.r_[b, z]):
                y = RELAXATION * EQUALITY_RHO * (A @ total - iteration * b)
                if cancel(P @ x, c, A.T @ y + z_box):
                    return x, y, z_box, iteration
        raise RuntimeError("ADMM did not converge")

    return solve


def cancel(*terms: Array) -> bool:
    return bool(np.abs(np.sum(terms, axis=0)).max() <= TOLERANCE * (1 + np.abs(terms).max()))


def tuned_osqp(qp: QP) -> Solve:
    """With its default step size and scaling, OSQP needs many times more iterations here."""
    solver, C = osqp.OSQP(), sp.vstack([qp.A, sp.identity(qp.n)], format="csc")
    data = qp.P, qp.c, C, np.r_[qp.b, qp.x_l], np.r_[qp.b, qp.x_u]
    steps = {"rho": RHO, "sigma": SIGMA, "alpha": RELAXATION, "adaptive_rho": False, "scaling": 0}
    stopping = {"eps_abs": TOLERANCE, "eps_rel": TOLERANCE, "max_iter": MAX_ITER}
    stopping |= {"check_termination": CHECK_EVERY, "check_dualgap": False}
    solver.setup(*data, warm_starting=False, verbose=False, **steps, **stopping)

    def solve(lower: Array, upper: Array) -> Answer:
        solver.update(l=np.r_[qp.b, lower], u=np.r_[qp.b, upper])
        result = solver.solve(raise_error=True)
        return result.x, result.y[: qp.b.size], result.y[qp.b.size :], result.info.iter

    return solve


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return function(*arguments), 1e3 * (time.perf_counter() - start)


def measure(solve: Solve, qp: QP) -> tuple[float, int, float]:
    """Milliseconds, iterations and the objective. An answer that fails the check raises."""
    (x, y, z_box, iterations), elapsed = timed(solve, qp.x_l, qp.x_u)
    found = verify(qp, x, y, np.zeros(0), z_box)
    if fault := found.fault(TOLERANCE, first_order=True):
        raise RuntimeError(fault)
    return elapsed, iterations, found.objective


def compare(masses: int, instances: int) -> Array:
    """For ADMM and for OSQP, the time to set up and the means of what `measure` gives."""
    family = load_family(family_files(Path())["spring_mass"]).model_validate({"M": masses})
    first, *qps = (p.qp for p in islice(family.instances(np.random.default_rng(0)), 1 + instances))
    for method in (admm, tuned_osqp):
        measure(method(first), first)  # Warms up.
    solvers, setups = zip(*(timed(method, first) for method in (admm, tuned_osqp)), strict=True)
    turns = [[measure(solve, qp) for solve in solvers] for qp in qps]
    return np.column_stack([setups, np.mean(turns, axis=0)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--masses", type=int, default=50)
    parser.add_argument("--instances", type=int, default=10)
    ours, theirs = compare(**vars(parser.parse_args()))
    print(f"{'':16}{'set-up, ms':>12}{'solve, ms':>12}{'iterations':>12}{'objective':>14}")
    for name, row in (("ADMM on Cholesky", ours), ("OSQP", theirs)):
        print("{:16}{:12.1f}{:12.1f}{:12.0f}{:14.6e}".format(name, *row))
    setup_ratio, solve_ratio = theirs[:2] / ours[:2]
    print(f"OSQP's time over ours: {setup_ratio:.2f} to set up, {solve_ratio:.2f} to solve.")
