"""`problem()` and the files of `save`, read as docs/saving.md describes them."""

import numpy as np
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from solver_arrow import Globals, LinearMpc, Solver, Stage, StagewiseSolver, solve

from .controllers import NU, NX, U_PREV, X0, N, everything

VECTORS = ("c", "b", "h_l", "h_u", "x_l", "x_u")


def saved(solver, folder):
    """The file's other arrays, after a check that its QP is `problem()`."""
    solver.save(folder / "saved")
    with np.load(folder / "saved.npz", allow_pickle=False) as file:
        arrays, problem = dict(file), solver.problem()
    assert arrays.pop("solver_arrow_format") == 1
    for name in VECTORS:
        assert_array_equal(arrays.pop(name), problem[name])
    for name in "PAG":
        parts = tuple(arrays.pop(f"{name}_{part}") for part in ("data", "indices", "indptr"))
        matrix = sp.csc_array(parts, shape=problem[name].shape)
        assert matrix.has_canonical_format
        assert_array_equal(matrix.toarray(), problem[name].toarray())
    return arrays


def assert_shifts_alike(solver, result, arrays):
    guess, stacked = solver.shift(result), result.stacked
    for part, name in (("x", "variable"), ("y", "equality"), ("z", "inequality")):
        assert_array_equal(getattr(stacked, part)[arrays[f"next_{name}"]], getattr(guess, part))


def test_a_solver_gives_copies_of_its_current_data_with_p_whole(tmp_path):
    solver = Solver([[2, 1], [0, 3]], [1, 2], G=[[1, 1]], h_u=[1e20], x_l=[0, -1e30])
    solver.update(c=[3, 4])
    solver.problem()["P"].data[:] = solver.problem()["c"][:] = 0
    problem = solver.problem()
    assert list(problem) == ["P", "c", "A", "b", "G", "h_l", "h_u", "x_l", "x_u"]
    assert_array_equal(problem["P"].toarray(), [[2, 1], [1, 3]])
    assert problem["A"].shape == (0, 2)
    expected = [3, 4], [], [-np.inf], [np.inf], [0, -np.inf], [np.inf, np.inf]
    for name, vector in zip(VECTORS, expected, strict=True):
        assert_array_equal(problem[name], vector)
    assert_allclose(solve(**problem).x, solver.solve().x)
    assert saved(solver, tmp_path) == {}


def test_a_controller_saves_its_last_start_its_stages_and_its_soft_limits(tmp_path):
    data = everything(4)
    mpc = LinearMpc(horizon=N, **data)
    plan = mpc.solve(X0, u_prev=U_PREV)
    arrays, problem, x = saved(mpc, tmp_path), mpc.problem(), plan.stacked.x
    assert mpc.gain().shape == (NU, NX)  # Saving leaves the solution in place.
    assert_allclose(solve(**problem).x, x, atol=1e-6)
    assert_array_equal(x[arrays["states"]], plan.x)
    assert_array_equal(x[arrays["inputs"]], plan.u)
    assert_array_equal(problem["x_l"][arrays["previous_input"]], U_PREV)
    assert_shifts_alike(mpc, plan, arrays)

    stage, slacks = arrays["variable_stage"], arrays["slacks"]
    roles = [arrays[name].ravel() for name in ("states", "inputs", "previous_input", "slacks")]
    assert_array_equal(np.sort(np.concatenate(roles)), np.arange(x.size))
    broken = plan.x_violation.sum(axis=1) + np.r_[plan.h_violation.sum(1), plan.h_N_violation.sum()]
    assert_allclose(np.bincount(stage[slacks], x[slacks]), broken, atol=1e-6)
    A, G = problem["A"].toarray(), problem["G"].toarray()
    for k in range(N):
        assert_array_equal(A[arrays["equality_stage"] == k][:, arrays["inputs"][k]], data["B"][k])
    assert_array_equal(arrays["inequality_stage"], [stage[row != 0].max() for row in G])
    softened = [next(iter(slacks[row[slacks] != 0]), -1) for row in G]
    assert_array_equal(arrays["inequality_slack"], softened)


def test_an_update_shows_before_the_next_solve():
    mpc = LinearMpc(1, 1, 1, 1, horizon=1)
    mpc.update(R=np.array([[5.0]]))
    assert_array_equal(mpc.problem()["P"].diagonal(), [1, 5, 1])


def test_stages_of_differing_size_and_globals(tmp_path):
    first = Stage(Q=np.eye(3), A=[[1, 1, 1]], B=[[-1, 0]], b=1, C=[1, 0, 0], F=[[-1]], h=0)
    solver = StagewiseSolver([first, Stage(Q=np.eye(2), C=np.eye(2), h=1)], Globals(Q=[[1]]))
    solver.update(1, c=np.array([1.0, 2]))
    arrays = saved(solver, tmp_path)
    assert_array_equal(solver.problem()["c"], [0, 0, 0, 1, 2, 0])
    assert_array_equal(arrays["variable_stage"], [0, 0, 0, 1, 1, -1])
    assert_array_equal(arrays["equality_stage"], [0])
    assert_array_equal(arrays["inequality_stage"], [0, 1, 1])
    assert_shifts_alike(solver, solver.solve(), arrays)
