"""The Riccati back end against the arrow Cholesky, and against exact solutions."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from solver_arrow import Cholesky, LinearMpc, Solver, Stage, StagewiseSolver

from .checks import PARTS, assert_identical, assert_solved, solve
from .exact import exact_solution
from .qps import benchmark_qp, changed
from .staged_problems import chain, random_chain, with_curvature_moved


def assert_back_ends_agree(qp, **options):
    options["eliminate_states"] = False
    result, expected = (solve(qp, ordering=name, **options) for name in ("riccati", "cholesky"))
    assert (result.info.route, expected.info.route) == ("riccati", "full")
    assert_solved(qp, result)
    for part in PARTS:
        assert_allclose(getattr(result, part), getattr(expected, part), atol=1e-8, err_msg=part)
    return result


@pytest.mark.parametrize("active_set_first", [True, False])
@pytest.mark.parametrize("seed", range(40))
def test_random_chains_have_their_exact_solution_on_both(seed, active_set_first):
    qp = random_chain(seed)
    result = assert_back_ends_agree(qp, active_set_first=active_set_first)
    assert_allclose(result.x, exact_solution(qp, result), atol=1e-9)


@pytest.mark.parametrize("states", [*range(1, 14), 17, 26, 37])
def test_stages_of_every_small_size(states, isa):
    for inputs in (1, 2, 3, 4, 5, 9):
        features = ("weights",) if inputs % 2 else ("rates", "soft rows")
        qp = chain(inputs, [states] * 5, [inputs] * 4, features)
        for first in (True, False):
            assert_back_ends_agree(qp, isa=isa, active_set_first=first)


@pytest.mark.parametrize("seed", range(10))
def test_a_right_guess_takes_one_factorisation_and_no_pivot(seed, isa):
    """A factor that was only near the right one would need pivots or another attempt."""
    qp = random_chain(seed)
    start = solve(qp, ordering="cholesky")
    start.x[:] = 0
    info = Solver(**qp.data(), ordering="riccati", isa=isa).solve(start).info
    assert (info.route, info.attempt) == ("riccati", "warm_start")
    assert (info.factorizations, info.pivots) == (1, 0)


@pytest.mark.parametrize("seed", range(10))
def test_new_matrices_give_the_answer_of_a_fresh_set_up(seed):
    qp, rng = random_chain(seed), np.random.default_rng(seed)
    solver = Solver(**qp.data(), ordering="riccati")
    for _ in range(3):
        solver.solve()
        A = qp.A.copy()
        A.data *= np.where(np.abs(A.data) == 1, 1, rng.uniform(0.99, 1.01, A.nnz))
        qp = changed(qp, P=10 * qp.P, c=10 * qp.c, A=A)
        solver.update(P=qp.P, c=qp.c, A=A)
        assert_identical(solver.solve(), solve(qp, ordering="riccati"))


@pytest.mark.parametrize("factor", [0, 0.5, 1e-200])
def test_dynamics_that_stop_being_explicit_go_to_the_arrow_cholesky_and_back(factor):
    qp = chain(0, [3] * 5, [3] * 4, ["weights"])
    solver, A = Solver(**qp.data()), qp.A.copy()
    first = solver.solve()
    A.data[np.flatnonzero(np.abs(A.data) == 1)[4]] *= factor
    other = changed(qp, A=A, b=A @ first.x)
    solver.update(A=A, b=other.b)
    result = solver.solve()
    assert (first.info.route, result.info.route) == ("riccati", "full")
    assert_allclose(result.x, exact_solution(other, result), atol=1e-9)
    solver.update(A=qp.A, b=qp.b)
    assert_identical(solver.solve(), first)


@pytest.mark.parametrize(
    ("family", "sizes", "route"),
    [
        ("spring_mass", {"M": 4}, "riccati"),
        ("spring_mass", {"M": 4, "shuffled": True}, "riccati"),
        ("input_coupled", {"M": 4}, "riccati"),
        ("spring_mass", {"M": 30}, "full"),
        ("scenario", {"M": 4, "Ns": 10}, "full"),
    ],
)
def test_the_cheaper_back_end_is_chosen(family, sizes, route):
    solver = Solver(**benchmark_qp(family, **sizes).data())
    assert solver.solve().info.route == route
    assert (solver.structure.ordering == "riccati") == (route == "riccati")


@pytest.mark.parametrize("seed", range(6))
def test_a_fixed_terminal_state_takes_the_recursion(seed):
    qp = chain(seed, [4] * 13, [2] * 12, ["weights"])
    end = np.arange(qp.n) >= qp.n - 4
    target = 0.9 * solve(qp).x
    qp = changed(qp, x_l=np.where(end, target, qp.x_l), x_u=np.where(end, target, qp.x_u))
    result = assert_back_ends_agree(qp)
    assert_allclose(result.x, exact_solution(qp, result), atol=1e-9)


def test_asking_for_the_recursion_where_there_are_no_stages_is_an_error():
    with pytest.raises(ValueError, match="'riccati' needs a chain of stages"):
        Solver(np.eye(2), [1, 1], A=[[2, 3]], b=[1], ordering="riccati")
    with pytest.raises(ValueError, match="'riccati' needs"):
        Cholesky(sp.eye(3), ordering="riccati")


@pytest.mark.parametrize("active_set_first", [True, False])
@pytest.mark.parametrize("seed", range(30))
def test_a_cost_that_is_convex_only_on_the_dynamics_is_solved(seed, active_set_first):
    convex = random_chain(seed)
    qp = with_curvature_moved(convex, seed, weight=10.0 ** (1 + seed % 3))
    assert np.linalg.eigvalsh(qp.P.toarray())[0] < -0.1
    result = solve(qp, active_set_first=active_set_first)
    assert_solved(qp, result)
    assert_allclose(result.x, exact_solution(convex, solve(convex)), atol=1e-8)
    assert solve(qp, ordering="given").status == "non_convex"


@pytest.mark.parametrize("seed", range(20))
def test_the_status_turns_where_the_cost_stops_being_convex_on_the_dynamics(seed):
    qp = random_chain(seed)
    free = qp.x_l < qp.x_u
    basis = np.linalg.svd(qp.A.toarray()[:, free])[2][qp.b.size :].T
    least = np.linalg.eigvalsh(basis.T @ qp.P.toarray()[np.ix_(free, free)] @ basis)[0]
    solver = Solver(**qp.data())
    for share, status in ((0.999, "solved"), (1.001, "non_convex"), (0.9, "solved")):
        solver.update(P=qp.P - share * least * sp.eye(qp.n))
        assert solver.solve().status == status


def test_huge_sparse_stages_are_not_made_dense_to_test_an_indefinite_cost():
    n, step = 3000, sp.eye(3, 4) * 0.5 - sp.eye(3, 4, k=1)
    weights = np.r_[np.ones(3 * n), np.full(n, -1e-3)]
    result = Solver(
        sp.diags_array(weights), np.ones(4 * n), sp.kron(step, sp.eye(n)), np.zeros(3 * n)
    ).solve()
    assert (result.status, result.info.route) == ("non_convex", "full")


def test_new_dynamics_can_make_the_same_cost_non_convex():
    mpc = LinearMpc([[0.5]], [[1]], [[-0.1]], 1, 3, u_l=-1, u_u=1)
    hessian = np.eye(3) - 0.1 * (reach := np.tril(0.5 ** np.subtract(*np.ogrid[:3, :3]))).T @ reach
    best = np.linalg.solve(hessian, 0.1 * reach.T @ 0.5 ** np.arange(1, 4))
    assert_allclose(mpc.solve([1]).u[:, 0], best, atol=1e-12)
    mpc.update(B=[[4]])
    assert mpc.solve([1]).status == "non_convex"


def test_a_stagewise_solver_takes_such_a_cost_too():
    stage = Stage(Q=np.diag([-0.1, 1]), A=[[0.5, 1]], B=[[-1, 0]])
    solver = StagewiseSolver([stage, stage, Stage(Q=stage.Q, A=stage.A, B=[[-1]]), Stage(Q=-0.1)])
    solver.update(0, x_l=[1, -1], x_u=[1, 1])
    plan = LinearMpc([[0.5]], [[1]], [[-0.1]], 1, 3).solve([1])
    assert_allclose([x[1] for x in solver.solve().x[:-1]], plan.u[:, 0], atol=1e-12)
