"""OSQP's ADMM iteration on `solver_arrow.Cholesky`, timed beside OSQP on a spring-mass problem.

The method is that of Stellato et al., "OSQP: an operator splitting solver for quadratic programs".
Both start from zero, stop by the same rule, and are timed over set-up and solve.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import osqp
import scipy.sparse as sp

from arrowbench.plugins import family_files, load_family
from arrowbench.qp import QP, Array
from arrowbench.verify import verify
from solver_arrow import Cholesky

TOLERANCE, MAX_ITER = 1e-6, 100_000
SIGMA, RELAXATION, FIRST_RHO, EQUALITY_FACTOR, CHECK_EVERY = 1e-6, 1.6, 100.0, 1e3, 25

# OSQP is given the best of these. None of them asks for a duality gap, as `admm` does not.
OSQP_SETTINGS: dict[str, dict[str, Any]] = {
    "defaults": {},
    "our rho, unscaled": {"rho": FIRST_RHO, "scaling": 0},
    "fixed rho, unscaled": {"rho": 10 * FIRST_RHO, "scaling": 0, "adaptive_rho": False},
}

Answer = tuple[Array, Array, int]
"""x, the multipliers of the stacked constraints, and the iterations."""


def admm(P: Any, c: Array, C: Any, lower: Array, upper: Array) -> Answer:
    """Minimises ½xᵀPx + cᵀx subject to lower ≤ Cx ≤ upper."""
    rows, transposed = C.tocsr(), C.T
    weights, level = np.where(lower == upper, EQUALITY_FACTOR, 1.0), FIRST_RHO
    base, gram = P + SIGMA * sp.eye_array(c.size), transposed @ sp.diags_array(weights) @ C
    matrix = base + level * gram
    cholesky = Cholesky(matrix).factor(matrix)
    x, z, y = np.zeros(c.size), np.zeros(lower.size), np.zeros(lower.size)
    for iteration in range(1, MAX_ITER):
        rho = level * weights
        target = cholesky.solve(SIGMA * x - c + transposed @ (rho * z - y))
        x += RELAXATION * (target - x)
        free = z + RELAXATION * (rows @ target - z) + y / rho
        z = np.clip(free, lower, upper)
        y = rho * (free - z)
        if iteration % CHECK_EVERY == 0:
            primal, dual = error(rows @ x, -z), error(P @ x, c, transposed @ y)
            if max(primal, dual) <= TOLERANCE:
                return x, y, iteration
            if not 0.2 < (balance := np.sqrt(primal / dual)) < 5:
                level *= balance
                cholesky.factor(base + level * gram)
    raise RuntimeError("ADMM did not converge")


def error(*terms: Array) -> float:
    """The size of a sum that should vanish, over 1 + its largest term."""
    return float(np.abs(np.sum(terms, axis=0)).max() / (1 + np.abs(terms).max()))


def with_osqp(*data: Any, **settings: Any) -> Answer:
    solver = osqp.OSQP()
    stopping = {"eps_abs": TOLERANCE, "eps_rel": TOLERANCE, "check_dualgap": False}
    solver.setup(*data, max_iter=MAX_ITER, verbose=False, **stopping, **settings)
    result = solver.solve(raise_error=True)
    return result.x, result.y, result.info.iter


def measure(method: Callable[..., Answer], qp: QP) -> tuple[float, int, float]:
    """Seconds, iterations and the objective. An answer that fails the check raises."""
    C = sp.vstack([qp.A, sp.identity(qp.n)], format="csc")
    lower, upper = np.r_[qp.b, qp.x_l], np.r_[qp.b, qp.x_u]
    start = time.perf_counter()
    x, y, iterations = method(qp.P, qp.c, C, lower, upper)
    seconds = time.perf_counter() - start
    found = verify(qp, x, y[: qp.b.size], np.zeros(0), y[qp.b.size :])
    if fault := found.fault(TOLERANCE, first_order=True):
        raise RuntimeError(fault)
    return seconds, iterations, found.objective


def compare(masses: int, instances: int) -> dict[str, Array]:
    """For each method, the measurements of every instance. The methods take turns."""
    methods: dict[str, Callable[..., Answer]] = {"ADMM on Cholesky": admm}
    methods |= {f"OSQP, {name}": partial(with_osqp, **s) for name, s in OSQP_SETTINGS.items()}
    family = load_family(family_files(Path())["spring_mass"]).model_validate({"M": masses})
    problems = family.instances(np.random.default_rng(0))
    runs = [[measure(m, p.qp) for m in methods.values()] for p in islice(problems, 1 + instances)]
    return dict(zip(methods, np.swapaxes(runs[1:], 0, 1), strict=True))  # The first warms up.


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--masses", type=int, default=20)
    parser.add_argument("--instances", type=int, default=5)
    means = {name: runs.mean(axis=0) for name, runs in compare(**vars(parser.parse_args())).items()}
    for name, (seconds, iterations, objective) in means.items():
        print(f"{name:26}{1e3 * seconds:9.1f} ms{iterations:7.0f} iterations  cost {objective:.6e}")
    ours, *theirs = (mean[0] for mean in means.values())
    print(f"The fastest OSQP takes {min(theirs) / ours:.2f} times as long. All answers verified.")
