"""Times solves that a limit cuts short, against the same solves without a limit.

Run `python -m tests.solver.measure_deadlines` on an idle machine. docs/deadlines.md has its table.
"""

from collections import defaultdict
from functools import partial
from typing import get_args

import numpy as np

from arrowbench.plants._published import Model
from solver_arrow import LinearMpc, Solver

from .control_problems import random_mpc
from .qps import benchmark_qp, started_further
from .small_controllers import random_controller
from .test_condensing import few_inputs

SHARES = [1e-6, *np.arange(0.1, 1, 0.1)]  # The time limits, as shares of the uncut time.
REPEATS = 9
AMPLE = 100.0


def general_solve(qp, factor, time_limit=None, **settings):
    """A cold solve, or with `factor` a warm one after the state has moved."""
    if not factor:
        return Solver(**qp.data(), time_limit=time_limit, **settings).solve
    solver = Solver(**qp.data(), time_limit=time_limit and AMPLE, **settings)
    last, moved = Solver(**qp.data()).solve(), started_further(qp, factor)
    start = last.x, last.y, last.z, last.z_box

    def solve():
        # The step before has ample time, and leaves its factor. The next has spent most of it.
        solver.update(x_l=qp.x_l, x_u=qp.x_u)
        solver.solve(last)
        solver.update(x_l=moved.x_l, x_u=moved.x_u)
        return solver._core.solve(*start, None, 0, AMPLE - (time_limit or AMPLE))

    return solve


def controller_solve(data, state, factor, **settings):
    mpc = LinearMpc(**data, **settings)
    if not factor:
        return partial(mpc.solve, state)
    return partial(mpc.solve, -factor * state, LinearMpc(**data).solve(state).stacked)


def cases():
    qps = [benchmark_qp("linear_mpc", model=model) for model in get_args(Model)]
    qps += [random_mpc(seed).qp for seed in range(12)]
    qps += [few_inputs(seed, limits="soft").qp for seed in range(3)]
    qps += [benchmark_qp("spring_mass", M=4), benchmark_qp("scenario", M=4, Ns=4)]
    for factor in (None, 0.95, 0.6):
        yield from (partial(general_solve, qp, factor) for qp in qps)
        for seed in range(25):
            yield partial(controller_solve, *random_controller(seed, 40), factor)


def iteration_time(case):
    """That of an interior-point iteration on the problem as it is given."""
    solve = case(exact_finish=False)
    return min(info.solve_time / max(info.iterations, 1) for info in (solve().info, solve().info))


def compare(limited, free):
    """Whether the limited solve is mostly cut, its time, and that of the free one."""
    pairs = [(limited(), free()) for _ in range(REPEATS)]  # In turns, to meet the same noise.
    cut = [own for own, _ in pairs if own.status in ("time_limit", "max_iter")]
    is_cut = len(cut) > REPEATS / 2
    own, whole = zip(*pairs, strict=True)
    times = (
        [result.info.solve_time for result in side] for side in (cut if is_cut else own, whole)
    )
    return is_cut, *map(np.median, times)


def print_table(title, samples):
    print(f"{title:44} count median    90% largest")
    for key, values in sorted(samples.items()):
        figures = (f"{value:6.2f}" for value in np.percentile(values, [50, 90, 100]))
        print(f"  {key:42} {len(values):5}", *figures)


def main():
    ratios, overruns = defaultdict(list), defaultdict(list)
    for case in cases():
        free, iteration = case(), iteration_time(case)
        info = min((free().info for _ in range(REPEATS)), key=lambda info: info.solve_time)
        limits = [("time_limit", share * info.solve_time) for share in SHARES]
        for name, limit in limits + [("max_iter", work) for work in range(1, info.work + 1)]:
            is_cut, time, free_time = compare(case(**{name: limit}), free)
            if is_cut:
                ratios[f"{name}, {info.route}"].append(time / free_time)
            if name == "time_limit":
                overruns[info.route].append((time - limit) / iteration)
    print_table("time of a cut solve over an uncut one", ratios)
    print_table("overrun of time_limit, in iterations", overruns)


if __name__ == "__main__":
    main()
