"""Times solves that `time_limit` cuts short, against the same solves uncut.

Run `python -m tests.solver.measure_deadlines` on an idle machine. docs/deadlines.md has its table.
"""

from collections import defaultdict
from typing import get_args

import numpy as np

from arrowbench.plants._published import Model
from solver_arrow import LinearMpc, Solver

from .control_problems import random_mpc
from .qps import benchmark_qp, started_further
from .small_controllers import random_controller
from .test_states import few_inputs

SHARES = np.arange(0.1, 1, 0.1)  # The limits, as shares of the uncut time.
REPEATS = 5
AMPLE = 100.0


def general_solves(qp, factor):
    """A solve as a function of its limit: a cold one, or a warm one from a moved state."""
    solver, moved = Solver(**qp.data(), time_limit=AMPLE), started_further(qp, factor or 1)

    def solve(limit):
        start = (None,) * 4
        if factor:
            solver.update(x_l=qp.x_l, x_u=qp.x_u)
            last = solver.solve()
            start = last.x, last.y, last.z, last.z_box
            solver.update(x_l=moved.x_l, x_u=moved.x_u)
        return solver._core.solve(*start, None, 0, AMPLE - (limit or AMPLE))

    return solve


def kernel_solves(data, state, factor):
    controllers, last = {}, LinearMpc(**data).solve(state)

    def solve(limit):
        if limit not in controllers:
            controllers[limit] = LinearMpc(**data, time_limit=limit)
        mpc = controllers[limit]
        return mpc.solve((factor or 1) * state, mpc.solve(state, last) if factor else None)

    return solve


def cases():
    qps = [benchmark_qp("linear_mpc", model=model) for model in get_args(Model)]
    qps += [random_mpc(seed).qp for seed in range(12)]
    qps += [few_inputs(seed, limits="soft").qp for seed in range(3)]
    qps += [benchmark_qp("spring_mass", M=4), benchmark_qp("scenario", M=4, Ns=4)]
    for factor in (None, 0.95, 0.6):
        kind = "warm" if factor else "cold"
        yield from ((kind, general_solves(qp, factor)) for qp in qps)
        yield from (
            (kind, kernel_solves(*random_controller(s, 40), factor and -factor)) for s in range(25)
        )


def main():
    ratios, overruns, finished = defaultdict(list), defaultdict(list), defaultdict(int)
    for kind, solve in cases():
        route = solve(None).info.route
        limits = SHARES * min(solve(None).info.solve_time for _ in range(REPEATS))
        for limit in limits:
            # In turns, so that both meet the same noise.
            pairs = [(solve(limit), solve(None)) for _ in range(REPEATS)]
            cut = [own.info.solve_time for own, _ in pairs if own.status == "time_limit"]
            if len(cut) <= REPEATS / 2:
                finished[route, kind] += 1
                continue
            uncut = np.median([whole.info.solve_time for _, whole in pairs])
            ratios[route, kind].append(np.median(cut) / uncut)
            overruns[route, kind].append(1e6 * (np.median(cut) - limit))
    print("route      start  finished   cut   median   90%  largest   overrun in µs")
    for key in sorted(ratios.keys() | finished.keys()):
        middle, high, largest = np.percentile(ratios[key] or [np.nan], [50, 90, 100])
        print(
            f"{key[0]:10} {key[1]:5} {finished[key]:9} {len(ratios[key]):5} {middle:8.2f}"
            f" {high:5.2f} {largest:8.2f} {max(overruns[key], default=0):15.0f}"
        )


if __name__ == "__main__":
    main()
