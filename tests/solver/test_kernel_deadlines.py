"""A step that a limit cuts short in the kernel ends there, with a plan that can be used.

A time limit that has always passed cuts a cold step at once and a warm one after a few pivots, so
nothing here depends on a clock.
"""

import pickle
import sys
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from arrowbench.qp import QP
from solver_arrow import LinearMpc, WarmStart

from .checks import objective, residuals
from .controllers import crane
from .exact import exact_solution
from .small_controllers import CART, random_controller
from .test_deadlines import PIVOTS_PER_UNIT, assert_within_bounds, violation

LATE = {"time_limit": 1e-9}
FAR, FAST = CART | {"horizon": 60, "x_ref": [50, 0]}, [0, 5]  # A step of three units.
SEEDS = range(500, 560)

pytestmark = pytest.mark.filterwarnings("ignore::solver_arrow.UnfinishedStepWarning")


def cut_cases(longest=16):
    """Controllers whose cold step is cut in the kernel, with their state, plan and QP."""
    for seed in SEEDS:
        data, state = random_controller(seed, longest)
        mpc = LinearMpc(**data, **LATE)
        plan = mpc.solve(state)
        if plan.status != "solved" and plan.info.route == "kernel":
            yield data, mpc, state, plan, QP.of(**mpc.problem())


def assert_usable(data, qp, plan, u_prev=0):
    assert_within_bounds(qp, plan.stacked)
    found = residuals(qp, plan.stacked)
    assert found.objective == pytest.approx(plan.info.objective)
    assert plan.info.primal_residual == pytest.approx(violation(qp, plan.stacked.x), abs=1e-9)
    assert not plan.info.finished_exactly and plan.info.factorizations == 0
    if "du_l" in data and "du_soft" not in data:
        assert (u_prev + data["du_l"] <= plan.u[0]).all()
        assert (plan.u[0] <= u_prev + data["du_u"]).all()


def test_a_cut_plan_is_feasible_unless_hard_limits_involve_states():
    seen = Counter()
    for data, _, state, plan, qp in cut_cases():
        assert (plan.status, plan.info.pivots) == ("time_limit", 0)
        assert_usable(data, qp, plan)
        hard = any(
            side in data and f"{limit}_soft" not in data
            for limit, side in (("x", "x_l"), ("h", "h_l"), ("h_N", "h_N_l"))
        )
        seen[hard] += 1
        if not hard:
            assert violation(qp, plan.stacked.x) < 1e-9
            best = exact_solution(qp, LinearMpc(**data).solve(state).stacked)
            assert objective(qp, plan.stacked.x) >= objective(qp, best) - 1e-9
    assert min(seen[False], seen[True]) >= 10


def test_cut_steps_go_on_from_each_other_to_the_optimum_and_never_get_worse():
    finished = 0
    for data, mpc, state, plan, qp in cut_cases(longest=30):
        whole = LinearMpc(**data).solve(state)
        if whole.info.route != "kernel":
            continue
        for _ in range(whole.info.pivots):
            start, plan = plan, mpc.solve(state, plan)
            if plan.status == "solved":
                break
            assert_usable(data, qp, plan)
            assert 0 < plan.info.pivots < whole.info.pivots
            assert_no_worse(qp, plan.stacked.x, start.stacked.x)
        assert plan.status == "solved"
        assert_allclose(plan.stacked.x, exact_solution(qp, whole.stacked), rtol=1e-7, atol=1e-7)
        finished += 1
    assert finished >= 25


def assert_no_worse(qp, x, start):
    start = np.clip(start, qp.x_l, qp.x_u)
    assert violation(qp, x) <= violation(qp, start) + 1e-7
    if violation(qp, start) < 1e-9:
        assert objective(qp, x) <= objective(qp, start) + 1e-7


def test_a_cut_plan_is_no_worse_than_any_kind_of_warm_start():
    seen = Counter()
    for data, mpc, state, *_ in cut_cases(longest=30):
        # These are feasible for the new cost too.
        other = LinearMpc(**data | {"r": 5}).solve(state)
        if other.status != "solved":
            continue
        own = mpc.solve(state, other)
        for start in (other, WarmStart(other.stacked.x), own, mpc.shift(own)):
            plan = mpc.solve(state, start)
            if plan.status == "solved" or plan.info.route != "kernel":
                continue
            qp, x = QP.of(**mpc.problem()), getattr(start, "stacked", start).x
            assert_usable(data, qp, plan)
            assert_no_worse(qp, plan.stacked.x, x)
            seen[np.allclose(plan.stacked.x, x)] += 1
    assert min(seen[False], seen[True]) >= 10


def test_a_warm_start_that_stands_is_the_one_that_was_given_and_can_be_applied():
    best = LinearMpc(**FAR).solve(FAST, u_prev=[0])
    mpc = LinearMpc(**FAR, **LATE)
    # Without its multipliers the kernel is far from done.
    start = WarmStart(best.stacked.x.copy(), z=0 * best.stacked.z, z_box=0 * best.stacked.z_box)
    plan, moved = mpc.solve(FAST, start, u_prev=[0]), mpc.solve(FAST, start, u_prev=[-1e-9])
    start.x[:] = 0
    assert plan.status == moved.status == "time_limit"
    assert_allclose(plan.u, best.u, atol=1e-12)
    assert best.u[0, 0] > 1 - 1e-9 >= moved.u[0, 0]
    assert_allclose(moved.u, best.u, atol=1e-8)


def test_max_iter_bounds_the_pivots():
    whole = LinearMpc(**FAR).solve(FAST).info
    assert whole.route == "kernel" and whole.work == -(-whole.pivots // PIVOTS_PER_UNIT) > 2
    for limit in range(1, whole.work):
        mpc = LinearMpc(**FAR, max_iter=limit)
        plan = mpc.solve(FAST)
        assert (plan.status, plan.info.route) == ("max_iter", "kernel")
        assert (plan.info.work, plan.info.pivots) == (limit, PIVOTS_PER_UNIT * limit)
        assert_usable(FAR, QP.of(**mpc.problem()), plan)
    for enough in ({"max_iter": whole.work}, {"time_limit": 60}):
        assert LinearMpc(**FAR, **enough).solve(FAST).info.pivots == whole.pivots


def test_the_general_solver_gets_only_the_work_that_the_kernel_has_left():
    """The kernel finds no plan here, and a certificate takes the general solver."""
    data, state = CART | {"x_soft": None}, [0, 1.5]
    whole = LinearMpc(**data).solve(state)
    assert whole.status == "primal_infeasible"
    for limit in range(1, whole.info.work):
        mpc = LinearMpc(**data, max_iter=limit)
        for start in (None, mpc.solve([0, 0.5])):
            info = mpc.solve(state, start).info
            assert (info.route == "kernel") == (limit == 1)
            assert info.factorizations < info.work <= limit


def test_a_cut_plan_is_formed_only_when_it_is_read_and_then_stays():
    mpc = LinearMpc(**FAR, **LATE)
    inputs, plans = zip(*((mpc.step(FAST), mpc.plan) for _ in range(3)), strict=True)
    assert all(plan.status == "time_limit" and "stacked" not in vars(plan) for plan in plans)
    with pytest.raises(RuntimeError, match="no solution"):
        mpc.gain()
    mpc.update(x_ref=[0, 0], R=3)
    for u, plan in zip(inputs, plans, strict=True):
        states, copy = plan.x, pickle.loads(pickle.dumps(plan))
        assert copy.status == "time_limit"
        assert_array_equal(copy.u[0], u)
        assert_array_equal(copy.x, states)


def test_any_number_of_unread_plans_may_start_from_each_other():
    mpc, plan = LinearMpc(**CART | {"x_soft": None}, max_iter=1), None
    for _ in range(sys.getrecursionlimit()):
        plan = mpc.solve([0, 1.5], plan)
    assert plan.stacked.status == "max_iter"


def test_a_plant_that_runs_away_leaves_a_finite_plan():
    plan = LinearMpc(30, 1, 1, 1, 250, u_l=-1, u_u=1, **LATE).solve([5])
    assert (plan.status, plan.info.route, plan.u[0, 0]) == ("time_limit", "kernel", -1)
    assert np.isfinite(plan.x).all() and np.isfinite(plan.stacked.y).all()


@pytest.mark.parametrize("call", ["step", "solve"])
@pytest.mark.parametrize("change", [{}, {"x_soft": None}], ids=["soft", "hard"])
def test_steps_that_are_all_late_bring_a_crane_to_its_target(call, change):
    data = crane() | change
    mpc, state, u, start, cut = LinearMpc(**data, **LATE), np.zeros(4), np.zeros(1), None, 0
    for _ in range(300):
        if call == "step":
            before, u, plan = u, mpc.step(state), mpc.plan
        else:
            plan = mpc.solve(state, start, u_prev=u)
            before, u, start = u, plan.u[0], mpc.shift(plan)
        cut += plan.status == "time_limit"
        state = data["A"] @ state + data["B"] @ u
        assert abs(u) <= 1 and abs(u - before) <= 0.2 + 1e-15 and state[0] < 2.5
    assert cut > 10 and state[0] == pytest.approx(2, abs=0.01)
