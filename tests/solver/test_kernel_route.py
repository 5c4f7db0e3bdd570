"""LinearMpc's steps through the kernel: right answers, and all that a result promises."""

import copy
import dataclasses
import pickle
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from arrowbench.qp import QP
from solver_arrow import LinearMpc, WarmStart

from .checks import assert_solved
from .controllers import U_PREV, X0, N, everything, the_whole_toolbox
from .exact import exact_solution
from .small_controllers import CART, A, B, random_controller
from .test_mpc_features import assert_agrees_with_cvxpy

GENERAL = {"active_set_first": False}
FAST = [0, 1.5]  # A state at which input, rate and soft limits are all active.


def cart(**changes):
    return LinearMpc(**CART | {"x_ref": [2, 0]} | changes)


def assert_exact(mpc, plan):
    qp = QP.of(**mpc.problem())
    assert_solved(qp, plan.stacked)
    x = exact_solution(qp, plan.stacked)
    assert_allclose(plan.stacked.x, x, rtol=1e-8, atol=1e-8)
    assert_array_equal(plan.u, plan.stacked.x[plan._layout.variables.tables["u"]])


def assert_same(plan, expected):
    assert plan.status == expected.status == "solved"
    for name in ("x", "u", "y", "x_violation"):
        assert_allclose(getattr(plan, name), getattr(expected, name), rtol=1e-7, atol=1e-7)


def test_closed_loops_of_random_controllers_are_exact(isa):
    routes, first = Counter(), 100 * ("avx512", "avx2", "sse", "portable").index(isa)
    for seed in range(first, first + 20):
        data, state = random_controller(seed)
        mpc, general = LinearMpc(**data, isa=isa), LinearMpc(**data, **GENERAL)
        plan, u, rng = None, None, np.random.default_rng(seed)
        for step in range(6):
            if step == 3:
                reference = rng.normal(size=state.size)
                mpc.update(x_ref=reference)
                general.update(x_ref=reference)
            plan = mpc.solve(state, plan and mpc.shift(plan), u_prev=u)
            assert plan.status == general.solve(state, u_prev=u).status
            if plan.status != "solved":
                break
            routes[plan.info.route] += 1
            if step % 2 or step == 0:
                assert_exact(mpc, plan)
            u, state = plan.u[0], plan.x[1] + 0.02 * rng.normal(size=state.size)
    assert routes["kernel"] > max(60, 0.9 * routes.total())


@pytest.mark.parametrize("control_horizon", [N, 3, [2, 1]], ids=str)
@pytest.mark.parametrize("source", [everything, the_whole_toolbox])
def test_all_features_together_agree_with_cvxpy(source, control_horizon):
    data = source(1) | {"control_horizon": control_horizon, "h_N_soft": (0.01, 0.02)}
    data["x_soft"][0][-2:, 0] = 1
    mpc = LinearMpc(horizon=N, **data)
    assert mpc.solve(X0, u_prev=U_PREV).info.route != "kernel"  # Its dynamics differ by stage.
    assert mpc.condense()
    plan = mpc.solve(X0, u_prev=U_PREV)
    assert plan.info.route == "kernel"
    assert_agrees_with_cvxpy(plan, data)


def test_an_unstable_plant_over_a_long_horizon():
    """Condensed without feedback, its Hessian would have a condition number of 1e42."""
    mpc = LinearMpc([[1.5, 1], [0, 1.2]], [0, 1], np.eye(2), 1, 120, u_l=-1, u_u=1)
    plan = mpc.solve([1.2, 0.3])
    assert plan.info.route == "kernel" and plan.info.pivots > 1
    assert_exact(mpc, plan)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
@pytest.mark.parametrize("scaled", ["cost", "variables", "origin"])
def test_the_units_and_the_origin_do_not_matter(scaled, scale):
    plain, unit, origin = CART | {"x_ref": [2, 0], "Q_N": np.eye(2)}, 1, np.zeros(2)
    data = {name: np.asarray(value) for name, value in plain.items() if name != "horizon"}
    if scaled == "cost":
        data |= {name: scale * data[name] for name in ("Q", "R", "Q_N", "x_soft")}
    elif scaled == "variables":
        unit, vectors = scale, ("x_ref", "x_l", "x_u", "u_l", "u_u", "du_l", "du_u")
        data |= {name: data[name] / scale**2 for name in ("Q", "R", "Q_N")}
        data |= {name: scale * data[name] for name in vectors}
        data["x_soft"] = data["x_soft"] / [scale, scale**2]
    else:
        origin[0] = scale
        data["x_ref"] = data["x_ref"] + origin
    mpc = LinearMpc(**data, horizon=20)
    plan = mpc.solve(origin + unit * np.array(FAST))
    assert plan.info.route == "kernel"
    assert_solved(QP.of(**mpc.problem()), plan.stacked)
    assert_allclose(plan.u / unit, LinearMpc(**plain).solve(FAST).u, atol=1e-7)


def test_an_input_that_costs_nothing_and_moves_nothing():
    mpc = LinearMpc(A, B, np.eye(2), 0, 8, Q_N=np.zeros((2, 2)), u_l=0.5, u_u=3)
    for r, route in ((0, "kernel"), (0.1, "general"), (0, "kernel")):
        mpc.update(r=r)
        plan = mpc.solve([-1, 0])
        assert (plan.info.route == "kernel") == (route == "kernel")
        assert_solved(QP.of(**mpc.problem()), plan.stacked)


@pytest.mark.parametrize(
    "change",
    [
        *({name: False} for name in ("eliminate_states", "exact_finish", "keep_factor")),
        {"ordering": "given"},
        {"horizon": 2000},
        {"eps_abs": 1e-15, "eps_rel": 1e-15},
        {"R": 0, "Q_N": np.zeros((2, 2))},
        {"R": -1e-3, "Q_N": np.eye(2)},
    ],
    ids=str,
)
def test_what_does_not_suit_the_kernel_takes_another_route(change):
    mpc = cart(**change)
    assert not mpc.condense()
    assert mpc.solve(FAST).info.route != "kernel"


def test_a_step_that_is_too_ill_conditioned_goes_on_to_the_solver():
    """The input cannot hold this state, so the plan grows by a factor of 1e10."""
    mpc = LinearMpc(1.6, 1, 1, 1, 50, u_l=-1, u_u=1)
    assert mpc.solve([1.6]).info.route == "kernel"
    assert mpc.solve([2]).info.route != "kernel"
    assert mpc.solve([1.6]).info.route == "kernel"


def test_an_infeasible_step_has_a_certificate_and_harms_no_later_one():
    mpc = cart(x_soft=None)
    before = mpc.solve([0, 0.5])
    lost = mpc.solve(FAST, before)
    assert lost.status == "primal_infeasible" and lost.conflict[0][0] == "x_u"
    after = mpc.solve([0, 0.5], before)
    assert after.info.route == "kernel"
    assert_same(after, before)


VECTORS = {"x_ref": np.linspace([0, 0], [3, 0], 21), "u_ref": 1, "d": [0, 0.01], "q": [1, 0]}
VECTORS |= {"r": -1, "u_l": -2, "u_u": np.inf, "du_u": 0.5, "x_u": [np.inf, 0.4]}
OUTDATING = {"A": 0.9 * A, "R": 1, "x_soft": (1, 10), "x_l": [0.2, -0.8], "R_du": 1}


@pytest.mark.parametrize(
    ("name", "value"), (VECTORS | OUTDATING).items(), ids=[*VECTORS, *OUTDATING]
)
def test_any_datum_can_be_updated_and_earlier_plans_keep_their_own(name, value):
    mpc = cart()
    earlier = mpc.solve(FAST)
    mpc.update(**{name: value})
    plan = mpc.solve(FAST, earlier)
    assert (plan.info.route == "kernel") == (name in VECTORS)
    assert_same(plan, cart(**{name: value}, **GENERAL).solve(FAST))
    assert mpc.condense()
    again = mpc.solve(FAST, mpc.shift(earlier))
    assert again.info.route == "kernel"
    del mpc
    assert_same(again, plan)
    assert_same(earlier, cart(**GENERAL).solve(FAST))


def test_a_huge_reference_leaves_nothing_behind():
    mpc, reference = cart(), np.tile([2.0, 0], (21, 1))
    expected = mpc.solve([1.9, 0])
    for far in (1e13, 2):
        reference[3, 0] = far
        mpc.update(x_ref=reference)
        plan = mpc.solve([1.9, 0])
    assert_allclose(plan.u, expected.u, atol=1e-12)


def test_every_kind_of_warm_start_saves_the_pivots():
    mpc = cart()
    plan, other = mpc.solve(FAST), cart(**GENERAL).solve(FAST)
    assert plan.info.pivots > 10 and plan.info.attempt == "active_set"
    for start in (plan, other, other.stacked, (plan.x, plan.u), WarmStart(plan.stacked.x)):
        mpc.solve([2, -1])
        warm = mpc.solve(FAST, start)
        assert (warm.info.route, warm.info.attempt) == ("kernel", "warm_start")
        assert warm.info.pivots < plan.info.pivots / 2
        assert_same(warm, plan)
    with pytest.raises(ValueError, match=r"warm_start.x\[0\] is NaN"):
        mpc.solve(FAST, WarmStart(np.nan * plan.stacked.x))
    with pytest.raises(ValueError, match=r"x0\[1\] cannot be nan"):
        mpc.solve(np.array([0, np.nan]), plan)


def test_plans_and_shifts_are_whole_however_they_are_read():
    mpc = cart()
    expected = mpc._form.layout.shift_own(mpc.solve(FAST).stacked)
    for read in (
        lambda x: x,
        copy.copy,
        dataclasses.replace,
        lambda x: pickle.loads(pickle.dumps(x)),
    ):
        shift = read(mpc.shift(mpc.solve(FAST)))
        assert isinstance(shift, WarmStart)
        assert_array_equal(shift.z, expected.z)
        assert_array_equal(shift.x, expected.x)
    plan = pickle.loads(pickle.dumps(mpc.solve(FAST)))
    assert plan.info.route == "kernel" and plan.info.finished_exactly
    assert plan.info.objective == pytest.approx(cart(**GENERAL).solve(FAST).info.objective)


def test_a_copy_keeps_the_route_and_the_last_state():
    mpc = cart()
    mpc.step(FAST, u_prev=[0.5])
    other = copy.deepcopy(mpc)
    assert other.problem()["x_l"][[0, 1, -1]].tolist() == [*FAST, 0.5]
    assert_allclose(other.step([0.1, 1.4]), mpc.step([0.1, 1.4]), atol=1e-12)
    assert other.plan.info.route == "kernel"
    mpc.update(R=1)
    assert copy.deepcopy(mpc).solve(FAST).info.route != "kernel"


@pytest.mark.parametrize("update", [{}, {"x_ref": [9, 0]}, {"B": 2 * B}], ids=str)
def test_the_gain_is_that_of_the_last_solve(update):
    mpc, general = cart(Q_N=np.eye(2)), cart(Q_N=np.eye(2), **GENERAL)
    for own in (mpc, general):
        own.solve([1.5, 0.7], u_prev=[0.5])
    mpc.update(**update)
    assert np.abs(general.gain()).max() > 1
    assert_allclose(mpc.gain(), general.gain(), atol=1e-7)


def test_the_kernel_s_own_gain_is_the_solver_s():
    own = 0
    for seed in range(400, 460):
        data, state = random_controller(seed)
        mpc, general = LinearMpc(**data), LinearMpc(**data, **GENERAL)
        if mpc.solve(state).status == general.solve(state).status == "solved":
            own += mpc._routes.kernel.gain(mpc._routes.brief) is not None
            assert_allclose(mpc.gain(), general.gain(), rtol=1e-7, atol=1e-7)
    assert own > 30
