"""Problems that have a solution: the answer, its signs, and the figures that come with it."""

import pickle

import numpy as np
import piqp
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import solver_arrow
from arrowbench.qp import QP

from .checks import assert_identical, assert_optimum, assert_solved, objective, solve
from .qps import benchmark_qp, changed, multistage_qp, random_qp, small_qp, with_rows

INF = np.inf
EYE = np.eye(2)

KNOWN = {
    "no constraints": (QP.of(2 * EYE, [-2, 4]), [1, -2]),
    "one variable": (QP.of([[2]], [-6], x_u=[1]), [1]),
    "only equalities": (QP.of(EYE, [0, 0], [[1, 1]], [2]), [1, 1]),
    "equalities fix x": (QP.of(EYE, [5, 5], [[1, 1], [1, -1]], [3, 1]), [2, 1]),
    "repeated equalities": (QP.of(EYE, [0, 0], [[1, 1], [1, 1], [2, 2]], [2, 2, 4]), [1, 1]),
    "P = 0": (QP.of(0 * EYE, [-1, -2], G=[[1, 1]], h_u=[1], x_l=[0, 0]), [0, 1]),
    "all fixed": (QP.of(EYE, [1, 1], x_l=[3, -4], x_u=[3, -4]), [3, -4]),
    "all fixed, with rows": (
        QP.of(EYE, [1, 1], [[1, 1]], [3], [[1, -1]], [-1], [0], [1, 2], [1, 2]),
        [1, 2],
    ),
    "zero rows": (QP.of(EYE, [-1, 1], [[0, 0]], [0], 0 * EYE, [-1, 0], [1, 0]), [1, -1]),
    "h_l = h_u": (QP.of(EYE, [0, 0], G=[[1, 1]], h_l=[4], h_u=[4]), [2, 2]),
    "rows without sides": (QP.of(EYE, [-1, 1], G=EYE), [1, -1]),
    "a zero optimum": (QP.of(EYE, [0, 0], [[1, 1]], [0], x_l=[-1, -2], x_u=[3, 1]), [0, 0]),
    "no interior": (QP.of(EYE, [-1, -1], G=[[1, 1]], h_u=[0], x_l=[0, 0]), [0, 0]),
    "a far optimum": (QP.of(np.diag([1e-9, 1]), [-1, 0], x_l=[0, -INF]), [1e9, 0]),
    "a far bound": (QP.of(0 * EYE, [-1, 1], x_l=[0, 0], x_u=[1e12, 1e12]), [1e12, 0]),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_answers(name, ordering):
    qp, x = KNOWN[name]
    result = solve(qp, ordering=ordering)
    assert_solved(qp, result)
    assert_allclose(result.x, x, rtol=0, atol=1e-6 * (1 + np.abs(x).max()))


def test_multipliers_are_positive_at_upper_sides_and_negative_at_lower_ones():
    rows = np.eye(6)
    result = solver_arrow.solve(
        rows,
        [-3, -4, 5, -6, 7, -8],
        A=rows[:1],
        b=[1],
        G=rows[1:3],
        h_l=[-1, -1],
        h_u=[1, 1],
        x_l=[-INF, -INF, -INF, -1, -1, 2],
        x_u=[INF, INF, INF, 1, 1, 2],
    )
    assert_allclose(result.y, [2], atol=1e-6)
    assert_allclose(result.z, [3, -4], atol=1e-6)
    assert_allclose(result.z_box, [0, 0, 0, 5, -6, 6], atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_papers_full_class_agrees_with_piqp(seed, isa, ordering):
    sizes = np.random.default_rng(seed).integers(1, 12, 7)
    qp, x = multistage_qp(seed, sizes, n_g=seed)
    peer = piqp.SparseSolver()
    peer.setup(**qp.data())
    assert peer.solve() == piqp.PIQP_SOLVED
    result = solve(qp, 1e-9, isa=isa, ordering=ordering)
    assert_solved(qp, result, 1e-9)
    assert_allclose(result.x, peer.result.x, atol=1e-4)
    assert_allclose(result.x, x, atol=1e-5)


@pytest.mark.parametrize("family", ["spring_mass", "input_coupled", "periodic"])
def test_benchmark_families(family, isa, ordering):
    qp = benchmark_qp(family, M=5, N=8)
    assert_solved(qp, solve(qp, isa=isa, ordering=ordering))


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("rank", [0, 3, None], ids=["LP", "low rank", "definite"])
def test_degenerate_problems(rank, tolerance, ordering):
    for seed in range(10):
        qp, x = random_qp(seed, m=25, rank=rank, active=0.8)
        assert_optimum(qp, solve(qp, tolerance, ordering=ordering), x, tolerance)


@pytest.mark.parametrize("seed", range(5))
def test_costs_that_span_ten_orders_of_magnitude(seed, ordering):
    rng = np.random.default_rng(seed)
    weights, target = rng.permutation(np.logspace(-5, 5, 11)), rng.normal(size=11)
    qp = QP.of(np.diag(weights), -weights * target, np.ones((1, 11)), [1], x_l=-np.ones(11))
    assert_solved(qp, solve(qp, ordering=ordering))


@pytest.mark.parametrize("seed", range(5))
def test_badly_scaled_rows(seed, ordering):
    qp, x = random_qp(seed)
    scale = np.logspace(-5, 5, qp.h_l.size)
    qp = changed(qp, G=sp.diags(scale) @ qp.G, h_l=scale * qp.h_l, h_u=scale * qp.h_u)
    assert_optimum(qp, solve(qp, ordering=ordering), x)


def test_transport_problems_with_a_few_prohibitive_costs(ordering):
    rng = np.random.default_rng(0)
    sums = sp.vstack([sp.kron(sp.eye(9), np.ones((1, 11))), sp.kron(np.ones((1, 9)), sp.eye(11))])
    for _ in range(120):
        flows = rng.integers(20, size=99) * (rng.random(99) < 0.3)
        costs = rng.integers(10, size=99) + 1e7 * (rng.random(99) < 0.2)
        qp = QP.of(1e-3 * sp.eye(99), costs, sums, sums @ flows, x_l=np.zeros(99))
        assert_solved(qp, solve(qp, 1e-6, ordering=ordering), 1e-6)


@pytest.mark.parametrize("far", [1e10, 1e15, 1e19])
def test_huge_finite_sides_change_nothing(far, ordering):
    qp, x = random_qp(0)
    sides = {name: np.clip(getattr(qp, name), -far, far) for name in ("h_l", "h_u", "x_l", "x_u")}
    qp = changed(qp, **sides)
    assert_optimum(qp, solve(qp, ordering=ordering), x)


@pytest.mark.parametrize("tolerances", [{"eps_abs": 0}, {"eps_rel": 0}])
def test_one_tolerance_may_be_zero(tolerances):
    qp = small_qp()
    assert_solved(qp, solver_arrow.solve(**qp.data(), **tolerances))


def test_dense_rows_are_met(ordering):
    qp = benchmark_qp("spring_mass", M=3, N=20)
    budget = solve(qp).x.sum() - 1
    qp = with_rows(qp, np.ones(qp.n), -INF, budget)
    result = solve(qp, ordering=ordering)
    assert_solved(qp, result)
    assert result.z[-1] > 0


def test_info_describes_the_returned_point():
    qp = small_qp()
    result = solve(qp, max_iter=1)
    x, info = result.x, result.info
    rows = qp.G @ x
    violations = [abs(qp.A @ x - qp.b), qp.h_l - rows, rows - qp.h_u, qp.x_l - x, x - qp.x_u]
    gradient = qp.P @ x + qp.c + qp.A.T @ result.y + qp.G.T @ result.z + result.z_box
    z, lower, upper = np.r_[result.z, result.z_box], np.r_[qp.h_l, qp.x_l], np.r_[qp.h_u, qp.x_u]
    gap = x @ (qp.P @ x) + qp.c @ x + qp.b @ result.y + z @ np.where(z > 0, upper, lower)
    assert_allclose(
        [info.objective, info.primal_residual, info.dual_residual, info.duality_gap],
        [objective(qp, x), np.concatenate(violations).max(), abs(gradient).max(), abs(gap)],
        atol=1e-10,
    )


def test_timers_are_parts_of_the_whole():
    info = solve(benchmark_qp("spring_mass", M=5, N=8)).info
    assert min(info.setup_time, info.factor_time, info.kkt_solve_time) > 0
    assert info.factor_time + info.kkt_solve_time <= info.solve_time
    assert info.factorizations > 0


def test_a_result_owns_its_arrays():
    solver = solver_arrow.Solver(**small_qp().data())
    first = solver.solve()
    kept = pickle.loads(pickle.dumps(first))
    solver.update(c=np.ones(4))
    solver.solve(warm_start=first)
    del solver
    assert_identical(first, kept)
