"""`LinearMpc.step` runs a closed loop, and never hides a step that was not solved."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solver_arrow import LinearMpc, StepError, UnfinishedStepWarning

from .controllers import NU, NX, X0, N, crane, everything, in_cvxpy

A, B = np.array([[1, 0.1], [0, 1]]), np.array([[0.005], [0.1]])


def cart(**more):
    limits = {"u_l": -1, "u_u": 1, "du_l": -0.25, "du_u": 0.25, "x_u": [np.inf, 0.5]}
    return LinearMpc(A, B, np.eye(2), 0.1, 20, x_ref=[3, 0], **limits | more)


def test_the_loop_is_clarabel_s_through_updates_and_a_weak_actuator():
    pytest.importorskip("cvxpy")
    data, rng = everything(), np.random.default_rng(0)
    data |= {"x_soft": (1.0, 1.0), "h_N_soft": (1.0, 1.0)}
    mpc, ours, theirs, last, told = LinearMpc(horizon=N, **data), X0, X0, np.zeros(NU), None
    changes = {
        2: {"x_ref": rng.normal(size=(N + 1, NX))},
        4: {"A": everything(1)["A"], "B": everything(1)["B"]},
        6: {"x_l": np.full((N + 1, NX), -0.2)},  # More rows, and so another layout.
        7: {"x_soft": (0.0, 0.0)},
    }
    for k in range(10):
        mpc.update(**changes.get(k, {}))
        data |= changes.get(k, {})
        u, expected = mpc.step(ours, u_prev=told), in_cvxpy(data, theirs, last)
        assert_allclose(u, expected["u"][0], atol=1e-5)
        assert_allclose(mpc.plan.x, expected["x"], atol=1e-5)
        share = 0.5 if k % 3 == 1 else 1
        u *= share
        last, told = share * expected["u"][0], None if share == 1 else u
        ours = data["A"][0] @ ours + data["B"][0] @ u
        theirs = data["A"][0] @ theirs + data["B"][0] @ last


def pivots(mpc, A, B, state, start):
    total, plan, u = 0, None, None
    for _ in range(60):
        if start == "step":
            u, plan = mpc.step(state), mpc.plan
        else:
            plan = mpc.solve(
                state, mpc.shift(plan) if plan and start == "shift" else plan, u_prev=u
            )
            u = plan.u[0]
        total += plan.info.pivots
        state = A @ state + B @ u
    return total


def test_it_shifts_a_manoeuvre():
    data = crane()
    loop = data["A"], data["B"], np.zeros(4)
    found = {start: pivots(LinearMpc(**data), *loop, start) for start in ("step", "shift", "keep")}
    assert found["step"] <= 1.1 * found["shift"] < 0.6 * found["keep"]


@pytest.mark.parametrize("on_kernel", [False, True])
def test_it_does_not_shift_a_plan_that_the_end_of_the_horizon_shapes(on_kernel):
    """The cart cruises, while every plan brakes to a halt at its end."""
    found = {}
    for start in ("step", "shift", "keep"):
        mpc = cart(C_N=[[0, 1]], h_N_l=0, h_N_u=0, active_set_first=on_kernel)
        mpc.update(x_ref=[100, 0])
        found[start] = pivots(mpc, A, B, np.array([0, 0.5]), start)
    assert found["step"] <= found["keep"] + 15
    # The kernel makes the same choice when it is given the shift of its last plan.
    assert found["shift"] == found["step"] if on_kernel else found["keep"] + 15 < found["shift"] / 2


def test_a_step_without_a_plan_raises_and_the_loop_goes_on():
    mpc = cart()
    assert mpc.plan is None
    assert_allclose(mpc.step([0, 0]), [0.25])
    with pytest.raises(StepError, match=r"(?s)primal_infeasible.*x_u\[1\] at stage 1") as caught:
        mpc.step([0, 2])
    assert caught.value.plan is mpc.plan
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert_allclose(mpc.step([0, 0]), [0.5])
    assert mpc.plan.info.attempt == cart().solve([0, 0], u_prev=[0.25]).info.attempt


def test_a_failed_step_remembers_the_input_that_it_was_told_of():
    mpc, applied = cart(), np.array([-0.5])
    with pytest.raises(StepError):
        mpc.step([0, 2], u_prev=applied)
    applied[:] = 9
    assert_allclose(mpc.step([0, 0]), [-0.25])


def test_a_cost_that_is_not_convex_raises():
    mpc = cart()
    mpc.update(R=-9)
    with pytest.raises(StepError, match=r"(?s)non_convex.*R"):
        mpc.step([0, 0])


@pytest.mark.parametrize(
    ("limit", "on_kernel"),
    [({"max_iter": 1}, False), ({"time_limit": 1e-9}, False), ({"time_limit": 1e-9}, True)],
    ids=str,
)
def test_a_step_that_is_cut_short_warns_and_gives_an_input_within_its_limits(limit, on_kernel):
    mpc, last = cart(**limit, active_set_first=on_kernel), 0.9
    for u_prev in ([last], None, None):
        with pytest.warns(UnfinishedStepWarning, match=next(iter(limit))) as caught:
            (u,) = mpc.step([0, 0], u_prev=u_prev)
        assert caught[0].filename == __file__
        assert mpc.plan.status in limit
        assert last - 0.25 <= u <= min(last + 0.25, 1)
        last = u


@pytest.mark.parametrize("on_kernel", [False, True])
def test_an_input_that_was_never_returned_is_not_the_last_input(on_kernel):
    mpc = cart(max_iter=1, du_l=0.1, active_set_first=on_kernel)
    with warnings.catch_warnings(action="error"):
        for _ in range(4):
            with pytest.raises((UnfinishedStepWarning, StepError)):
                mpc.step([0, 0])
            assert 0.1 <= mpc.plan.u[0, 0] <= 0.25


@pytest.mark.filterwarnings("ignore::solver_arrow.UnfinishedStepWarning")
@pytest.mark.parametrize(("max_iter", "miss"), [(2, 0.8), (4, 0.05), (6, 0.05)])
def test_unfinished_steps_of_the_general_solver_bring_a_crane_to_its_target(max_iter, miss):
    data = crane()
    mpc, state = LinearMpc(**data, max_iter=max_iter, active_set_first=False), np.zeros(4)
    for _ in range(300):
        state = data["A"] @ state + data["B"] @ mpc.step(state)
        assert state[0] < 2.5
    assert abs(state[0] - 2) < miss


@pytest.mark.parametrize(
    ("x0", "u_prev"),
    [([np.nan, 0], None), ([0, np.inf], [1]), ([0], None), (None, None), ([0, 0], [np.nan])],
    ids=str,
)
def test_a_refused_step_changes_nothing(x0, u_prev):
    mpc, twin = cart(), cart()
    for own in (mpc, twin):
        own.step([0, 0])
    plan = mpc.plan
    with pytest.raises((ValueError, TypeError), match=r"x0|u_prev"):
        mpc.step(x0, u_prev=u_prev)
    assert mpc.plan is plan
    assert_array_equal(mpc.step([0, 0.02]), twin.step([0, 0.02]))


def test_an_absurd_state_harms_no_later_step():
    mpc = cart(x_soft=(10, 1))
    for state in ([1e15, -1e12], [-1e19, 1e19]):
        with warnings.catch_warnings(action="ignore"):
            try:
                mpc.step(state)
            except StepError:
                assert mpc.plan.status != "solved"
        expected = cart(x_soft=(10, 1)).solve([2.9, 0.1], u_prev=[0]).u[0]
        assert_allclose(mpc.step([2.9, 0.1], u_prev=[0]), expected, atol=1e-6)


def test_only_steps_and_reset_change_what_it_remembers():
    mpc = cart()
    mpc.step([0, 0])[:] = -1
    plan = mpc.plan
    mpc.solve([9, 0], u_prev=[-1])
    mpc.solve_many([[9, 0]])
    assert mpc.plan is plan
    assert_allclose(mpc.step([0, 0]), [0.5])
    assert_allclose(mpc.gain(), 0, atol=1e-9)
    mpc.reset()
    assert mpc.plan is None
    assert_allclose(mpc.step([0, 0]), [0.25])
