"""Fits the rates of core/cost/model.hpp to this machine. Run it with nothing else running.

Only ratios of costs decide anything, so the rates in use are shown scaled to this machine's speed.
"""

import re
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.optimize import nnls

from solver_arrow import LinearMpc, Solver

MODEL = Path(__file__).parents[2] / "solver_arrow" / "core" / "cost" / "model.hpp"
RATES = {
    "Cholesky factor": ["kFlop", "kFactorTile", "kFactorPivot"],
    "Cholesky solve": ["kSolveTile", "kSolvePivot"],
    "Riccati factor": ["kStageFlop", "kFactorStage", "kFactorInput"],
    "Riccati solve": ["kSolveEntry", "kSolveStage"],
}
TILE_BYTES = 16 * 8


def shares(solve, of_factor, of_solve):
    """Counts over their time in ns, so that the fit is one of relative errors.

    Without bounds, each iteration takes one factorisation and one solve.
    """
    infos = [solve().info for _ in range(30)]
    times = [np.array([i.factor_time, i.kkt_solve_time]) / i.factorizations for i in infos]
    factor, solving = 1e9 * np.min(times, axis=0)
    return np.array(of_factor) / factor, np.array(of_solve) / solving


def cholesky(size, stages):
    block = np.random.default_rng(0).normal(size=(size, size)) / size
    links = sp.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(stages, stages))
    P = sp.kron(links, block @ block.T) + 4 * sp.eye_array(size * stages)
    solver = Solver(P, np.ones(size * stages), exact_finish=False)
    structure = solver.structure
    counts = [structure.flops, structure.factor_bytes / TILE_BYTES, structure.permutation.size]
    return shares(solver.solve, counts, counts[1:])


def riccati(n, m, stages):
    rng = np.random.default_rng(0)
    A, B = rng.normal(size=(stages, n, n)) / n, rng.normal(size=(stages, n, m))
    mpc = LinearMpc(A, B, np.eye(n), np.eye(m), stages, ordering="riccati", exact_finish=False)
    states, width = (4 * np.ceil(size / 4) for size in (n, n + m))
    flops = n * width * (2 * n + width + 4) + m * states * (states + 4) + 2 * m * m * width
    entries = 2 * (n * (width + states) + m * width)
    counts = stages * np.array([flops, 1, m]), stages * np.array([entries, 1])
    return shares(lambda: mpc.solve(np.ones(n)), *counts)


def main():
    sizes = (3, 5, 8, 14, 24, 40, 70)
    chains = [cholesky(size, N) for size in sizes for N in (15, 60)]
    plants = [riccati(n, m, N) for n in sizes for m in (1, n // 2 + 1) for N in (15, 60)]
    columns = (*zip(*chains, strict=True), *zip(*plants, strict=True))
    tables = dict(zip(RATES, map(np.array, columns), strict=True))
    in_use = dict(re.findall(r"(k\w+) = ([\d.]+)", MODEL.read_text()))
    used = {work: np.array([float(in_use[name]) for name in RATES[work]]) for work in RATES}
    speed = np.median(np.concatenate([tables[work] @ used[work] for work in RATES]))
    for work, names in RATES.items():
        fitted = nnls(tables[work], np.ones(len(tables[work])))[0]
        for label, rates in (("fitted", fitted), ("in use", used[work] / speed)):
            ratios = tables[work] @ rates
            values = ", ".join(
                f"{name} {rate:.3g}" for name, rate in zip(names, rates, strict=True)
            )
            print(f"{work}, {label}: {values}; predicts {ratios.min():.2f} to {ratios.max():.2f}")


if __name__ == "__main__":
    main()
