"""Batches, and copies of solvers for other processes."""

import copy
import multiprocessing
import pickle
import re
import signal
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solver_arrow import Globals, LinearMpc, Solver, Stage, StagewiseSolver

from .controllers import NU, NX, U_PREV, X0, N, everything

STATES = np.random.default_rng(0).normal(size=(40, NX))
FIELDS = ("x", "u", "y", "z", "z_x", "z_N", "z_du", "x_violation", "h_N_violation")
COPIES = [copy.copy, copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]


@pytest.mark.parametrize("u_prev", [None, U_PREV, 0.2 * STATES[:, :NU]])
def test_a_batch_equals_single_solves_on_any_number_of_threads(u_prev):
    mpc = LinearMpc(horizon=N, **everything())
    mpc.update(u_ref=0.3)
    batch = mpc.solve_many(STATES, u_prev=u_prev)
    assert_array_equal(mpc.solve_many(STATES, threads=3, u_prev=u_prev).x, batch.x)
    for k, state in enumerate(STATES):
        plan = mpc.solve(state, u_prev=u_prev[k] if np.ndim(u_prev) == 2 else u_prev)
        assert batch.status[k] == plan.status == "solved"
        assert batch.objective[k] == pytest.approx(plan.info.objective)
        for name in FIELDS:
            assert_allclose(getattr(batch, name)[k], getattr(plan, name), atol=1e-6, err_msg=name)


def test_threads_that_take_runs_of_problems_skip_none():
    states = np.linspace(-1, 1, 1001)
    batch = LinearMpc(1, 1, 1, 1, horizon=1).solve_many(states, threads=2)
    assert_allclose(batch.u[:, 0, 0], -states / 2, atol=1e-12)


def test_each_problem_of_a_batch_has_its_own_status():
    mpc = LinearMpc(1, 1, 1, 1, horizon=3, u_l=-1, x_u=1)
    batch = mpc.solve_many([0, 5, 1.5], threads=2)
    assert list(batch.status) == ["solved", "primal_infeasible", "solved"]
    assert batch.u[batch.status == "solved"].shape == (2, 3, 1)
    assert mpc.solve_many([], threads=2).x.shape == (0, 4, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"states": X0}, "states has shape (3,), but needs rows of 3 states"),
        ({"states": [X0, [0, np.nan, 0]]}, "states[1, 1] cannot be nan"),
        ({"states": STATES, "u_prev": np.zeros((3, NU))}, "u_prev has 3 rows, but states has 40"),
        ({"states": STATES, "u_prev": [[1, 2], [3]]}, "u_prev is not a rectangular array"),
        ({"states": STATES, "threads": 0}, "threads must be at least 1"),
    ],
)
def test_mistakes_in_a_batch(arguments, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        LinearMpc(horizon=N, **everything()).solve_many(**arguments)


@pytest.mark.unsanitized
def test_ctrl_c_stops_a_batch():
    mpc = LinearMpc(horizon=N, **everything())
    states = np.tile(STATES, (1000, 1))
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.03)
            mpc.solve_many(states, threads=2)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert mpc.solve(X0).status == "solved"


@pytest.mark.parametrize("clone", COPIES)
def test_a_copied_solver_has_the_latest_data_and_the_settings(clone):
    solver = Solver([[2, 1], [0, 2]], [0, 0], A=[[1, 1]], b=[1], G=[[1, 0]], h_u=[9], max_iter=50)
    solver.update(c=[-9, 0], h_u=[2], x_l=[-5, -5])
    other = clone(solver)
    solver.update(b=[0])
    assert_allclose(other.solve().x, [2, -1], atol=1e-6)
    assert_allclose(solver.solve().x, [2, -2], atol=1e-6)
    hasty = clone(Solver(np.eye(2), [1, 1], x_l=[0, 0], time_limit=1e-12, isa="portable"))
    assert (hasty.solve().status, hasty.isa) == ("time_limit", "portable")


@pytest.mark.parametrize("clone", COPIES)
def test_a_copied_controller_is_independent_and_takes_the_original_s_plans(clone):
    mpc = LinearMpc(horizon=N, **everything() | {"Q_N": "riccati"})
    plan = mpc.solve(X0)
    mpc.update(x_ref=1.0)
    other = clone(mpc)
    expected = mpc.solve(X0).u
    mpc.update(x_ref=0.0)
    assert_allclose(other.solve(X0, clone(plan)).u, expected, atol=1e-5)
    for own in (mpc, other):
        own.update(x_ref=2.0, R=np.eye(NU))
    assert_allclose(other.solve(X0, mpc.shift(plan)).u, mpc.solve(X0).u, atol=1e-5)


@pytest.mark.parametrize("clone", COPIES)
def test_a_copied_stagewise_solver_is_independent(clone):
    solver = StagewiseSolver([Stage(Q=1, c=[-1])] * 2, Globals(Q=1, c=[2]))
    solver.update(1, c=-5)
    other = clone(solver)
    other.update(0, Q=2)
    assert_allclose(other.solve().stacked.x, [0.5, 5, -2], atol=1e-6)
    assert_allclose(clone(solver.solve()).x, [[1], [5]], atol=1e-6)


@pytest.mark.unsanitized
def test_a_controller_works_in_another_process():
    mpc = LinearMpc(horizon=N, **everything())
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        plans = list(pool.map(mpc.solve, STATES[:2]))
    assert_allclose([plan.u for plan in plans], mpc.solve_many(STATES[:2]).u, atol=1e-6)
