"""Multipliers that can grow along dependent rows never hide a wrong x, and are never returned."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from solver_arrow import LinearMpc, Solver, WarmStart

from .checks import PARTS, assert_primal_infeasible, assert_solved, solve
from .degenerate_problems import Tanks, shape_constrained_fit, with_dependent_rows
from .exact import exact_solution
from .qps import random_qp

pytestmark = pytest.mark.usefixtures("back_end")

SEEDS = range(25)


def right_answer(tanks, state):
    """In exact arithmetic, and without the redundant row."""
    qp = tanks.case(state, redundant=False).qp
    return exact_solution(qp, solve(qp))


def assert_right(qp, result, x):
    assert_solved(qp, result)
    assert_allclose(result.x, x, rtol=0, atol=1e-7)
    assert np.abs(np.r_[result.y, result.z, result.z_box]).max() < 1e4


def test_two_tanks_and_a_terminal_point():
    limits = {"u_l": -1, "u_u": 1, "x_l": -0.3, "x_u": 0.3, "h_N_l": 0, "h_N_u": 0}
    eye = np.eye(2)
    mpc = LinearMpc(eye, [[-0.1], [0.1]], eye, 0.1, 7, C_N=eye, x_ref=[-1, -1], **limits)
    plan = mpc.solve([0.05 + 1e-16, -0.05])
    assert plan.status == "solved"
    assert_allclose(plan.u[0], 0.18005, atol=1e-5)


@pytest.mark.parametrize("seed", range(200, 212))
def test_a_closed_loop_with_a_redundant_equality_comes_to_rest(seed, ordering):
    """The total keeps its rounding error while the levels fall far below it."""
    rng = np.random.default_rng(seed)
    tanks = Tanks.random(rng)
    tanks.target *= seed % 2
    state, result = tanks.start(rng), None
    solver = Solver(**tanks.case(state).qp.data(), ordering=ordering)
    for step in range(60):
        case = tanks.case(state)
        solver.update(x_l=case.qp.x_l, x_u=case.qp.x_u)
        result = solver.solve(result)
        assert (result.status, result.info.finished_exactly) == ("solved", True), step
        if step % 12 == 0:
            assert_right(case.qp, result, right_answer(tanks, state))
        state = state + tanks.B @ result.x[case.inputs[: tanks.B.shape[1]]]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_redundant_equality_from_any_start(seed):
    rng = np.random.default_rng(seed)
    tanks = Tanks.random(rng)
    state = tanks.start(rng)
    qp, lost, x = tanks.case(state).qp, tanks.case(state + 0.5).qp, right_answer(tanks, state)
    infeasible = solve(lost)
    assert_primal_infeasible(lost, infeasible)

    starts = [None, infeasible]
    for size in (1e6, 1e12, 1e18):
        noise = [size * rng.normal(size=getattr(infeasible, part).size) for part in PARTS]
        along_the_total = np.full(qp.b.size, size), np.full(qp.h_l.size, size), np.zeros(qp.n)
        starts += [noise[0], WarmStart(x, *noise[1:]), WarmStart(x, *along_the_total)]
    for start in starts:
        assert_right(qp, Solver(**qp.data()).solve(start), x)


@pytest.mark.parametrize("seed", SEEDS)
def test_dependent_active_bounds_from_any_start(seed):
    rng = np.random.default_rng(seed)
    regular, x = random_qp(seed, active=0.5)
    qp = with_dependent_rows(regular, x, rng)
    assert_right(qp, solve(qp), x)
    assert_right(qp, solve(qp, active_set_first=False), x)
    outward = (x == qp.x_u) * 1.0 - (x == qp.x_l)
    for size in (1e6, 1e18):
        y, z = (size * rng.normal(size=rows.size) for rows in (qp.b, qp.h_l))
        assert_right(qp, Solver(**qp.data()).solve(WarmStart(x, y, z, size * outward)), x)


@pytest.mark.unsanitized
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("points", "order"), [(180, 5), (500, 4)])
def test_nearly_dependent_bounds_keep_the_large_multipliers_that_they_need(seed, points, order):
    qp = shape_constrained_fit(seed, points, order)
    result = solve(qp)
    assert_solved(qp, result)
    assert result.info.finished_exactly
    assert_allclose(result.x, exact_solution(qp, result), rtol=0, atol=1e-6)


def test_a_total_that_is_off_by_a_little_is_solved_rightly_or_proved_infeasible():
    statuses = set()
    for seed in range(300, 360):
        rng = np.random.default_rng(seed)
        tanks = Tanks.random(rng)
        state = 0.5 * tanks.start(rng) * 10.0 ** -rng.choice([0, 3, 6])
        x = right_answer(tanks, state)
        state[0] += 10 ** rng.uniform(-16, -7)
        qp = tanks.case(state).qp
        result = solve(qp)
        statuses.add(result.status)
        if result.status == "solved":
            assert_allclose(result.x, x, rtol=0, atol=1e-5, err_msg=seed)
        else:
            assert_primal_infeasible(qp, result)
    assert statuses == {"solved", "primal_infeasible"}


def test_a_solve_that_is_cut_short_does_not_hand_grown_multipliers_on():
    rng = np.random.default_rng(0)
    tanks = Tanks.random(rng)
    qp = tanks.case(tanks.start(rng)).qp
    best = solve(qp)
    start = WarmStart(best.x, best.y + 1e18, best.z + 1e18, best.z_box)
    result = Solver(**qp.data(), time_limit=1e-12).solve(start)
    assert result.status == "time_limit"
    assert np.abs(np.r_[result.y, result.z, result.z_box]).max() < 1e4
    assert_allclose(result.x, best.x, atol=1e-12)
