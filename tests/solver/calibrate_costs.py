"""Fits the rates of core/cost/model.hpp to this machine. Run it with nothing else running.

Only ratios of costs decide anything, so the rates in use are shown scaled to this machine's speed.
"""

import re
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.optimize import nnls

from solver_arrow import Solver

MODEL = Path(__file__).parents[2] / "solver_arrow" / "core" / "cost" / "model.hpp"
RATES = {"factor": ["kFlop", "kFactorTile", "kFactorPivot"], "solve": ["kSolveTile", "kSolvePivot"]}
TILE_BYTES = 16 * 8


def measure(size, stages):
    """A chain without bounds, whose iterations take one factorisation and one solve each."""
    block = np.random.default_rng(0).normal(size=(size, size)) / size
    links = sp.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(stages, stages))
    P = sp.kron(links, block @ block.T) + 4 * sp.eye_array(size * stages)
    solver = Solver(P, np.ones(size * stages), exact_finish=False)
    infos, structure = [solver.solve().info for _ in range(30)], solver.structure
    counts = [structure.flops, structure.factor_bytes / TILE_BYTES, structure.permutation.size]
    times = [np.array([i.factor_time, i.kkt_solve_time]) / i.factorizations for i in infos]
    return *counts, *(1e9 * np.min(times, axis=0))


def main():
    table = np.array([measure(size, N) for size in (3, 5, 8, 14, 24, 40, 70) for N in (15, 60)])
    in_use = dict(re.findall(r"(k\w+) = ([\d.]+)", MODEL.read_text()))
    # Each row is divided by its time, so that the fit is one of relative errors.
    shares = {"factor": table[:, :3] / table[:, 3:4], "solve": table[:, 1:3] / table[:, 4:5]}
    used = {work: np.array([float(in_use[name]) for name in RATES[work]]) for work in RATES}
    speed = np.median(np.concatenate([shares[work] @ used[work] for work in RATES]))
    for work, names in RATES.items():
        fitted = nnls(shares[work], np.ones(len(table)))[0]
        for label, rates in (("fitted", fitted), ("in use", used[work] / speed)):
            ratios = shares[work] @ rates
            values = ", ".join(
                f"{name} {rate:.3g}" for name, rate in zip(names, rates, strict=True)
            )
            print(f"{work}, {label}: {values}; predicts {ratios.min():.2f} to {ratios.max():.2f}")


if __name__ == "__main__":
    main()
