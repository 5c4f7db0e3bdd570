"""Condensing changes the time, and not the answer."""

from copy import deepcopy

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from numpy.testing import assert_allclose

from arrowbench.family import Problem
from arrowbench.qp import QP
from arrowbench.timing.exact import solve_exactly
from solver_arrow import LinearMpc, Solver

from . import control_problems as problems
from .checks import PARTS, assert_identical, assert_primal_infeasible, assert_solved, objective
from .qps import benchmark_qp, changed
from .staged_problems import FEATURES, chain

INF = np.inf
STATES = 32


def few_inputs(seed, N=12, radius=0.97, limits="none", end=False):
    """A large plant with two inputs. The limits on its first three states can be met."""
    rng = np.random.default_rng(seed)
    A = la.expm(0.1 * rng.normal(size=(STATES, STATES)))
    A *= radius / np.abs(la.eigvals(A)).max()
    B, Q = 0.3 * rng.normal(size=(STATES, 2)), np.diag(rng.uniform(0.1, 10, STATES))
    if radius > 1:  # One unstable mode, which the inputs can hold.
        A = la.block_diag(0.9 / radius * A[1:, 1:], radius)
        B[-1] = 10
    states = [rng.normal(size=STATES)]
    for _ in range(N):
        states.append(A @ states[-1] + B @ rng.uniform(-0.5, 0.5, 2))
    limit = np.full(STATES, INF)
    limit[:3] = np.abs(states[1:]).max(axis=0)[:3]
    hard, target = limit if limits == "hard" else INF, 2 * rng.normal(size=STATES)
    case = problems.trajectory(A, B, N, Q, 0.1 * np.eye(2), target, states[0], hard, 1)
    if end:
        last = sp.eye(case.qp.n, format="csr")[N * STATES : N * STATES + 2]
        rows = {"A": sp.vstack([case.qp.A, last]), "b": np.r_[case.qp.b, states[-1][:2]]}
        case.qp = QP.of(**case.qp.data() | rows)
    if limits == "soft":
        seen = (STATES * np.arange(1, N + 1)[:, None] + np.arange(3)).ravel()
        return problems.softened(case, seen, np.tile(0.5 * limit[:3], N), 10, 100)
    return case


def independent_solution(qp):
    exact = solve_exactly(Problem(qp))
    assert exact.status == "unique"
    return exact.x


def eliminates(solver):
    return solver.structure.ordering.startswith("states/")


def both(qp, **options):
    solver, direct = (Solver(**qp.data(), eliminate_states=on, **options) for on in (True, False))
    assert eliminates(solver) and not eliminates(direct)
    return solver, direct


def assert_same(qp, result, expected):
    assert_solved(qp, result)
    assert_allclose(result.x, expected.x, rtol=1e-8, atol=1e-8)
    assert_allclose(result.info.objective, objective(qp, result.x), rtol=1e-10)


SHAPES = {
    "whole": {},
    "in parts": {"N": 150},
    "hard limits": {"limits": "hard"},
    "soft limits": {"limits": "soft"},
    "terminal rows": {"end": True},
    "unstable": {"N": 60, "radius": 1.5},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_answer_is_that_of_the_whole_problem(shape, isa):
    for seed in range(2):
        qp = few_inputs(seed, **SHAPES[shape]).qp
        solver, direct = both(qp, isa=isa)
        result, expected = solver.solve(), direct.solve()
        assert result.info.route == "condensed" != expected.info.route
        assert_same(qp, result, expected)
        assert solver.structure.flops < direct.structure.flops / 2


@pytest.mark.parametrize("seed", range(16))
def test_random_chains_have_their_exact_solution(seed):
    """Sizes differ by stage, pivots have both signs, and rates carry inputs across the groups."""
    rng, N = np.random.default_rng(seed), (9, 70)[seed % 2]
    features = [name for name in FEATURES if name not in ("state bounds", "free start")]
    features = [name for name in features if rng.random() < 0.7]
    qp = chain(seed, rng.integers(30, 37, N + 1), rng.integers(1, 4, N), [*features, "rows"])
    solver = Solver(**qp.data(), keep_factor=False)
    result = solver.solve()
    assert result.info.route == "condensed"
    assert_solved(qp, result)
    assert_allclose(result.x, independent_solution(qp), atol=1e-9)
    assert solver.solve(result).info.pivots == 0


@pytest.mark.parametrize("radius", [1.05, 1.2, 1.5])
def test_refinement_regains_the_digits_that_an_unstable_plant_costs(radius):
    for seed in range(3):
        qp = few_inputs(seed, N=60, radius=radius).qp
        result = both(qp)[0].solve()
        assert result.info.route == "condensed"
        assert_allclose(result.x, independent_solution(qp), atol=1e-10)


def with_new_matrices(qp, rng, growth=1):
    A, P = qp.A.copy(), qp.P.copy()
    A.data *= np.where(np.abs(A.data) == 1, 1, growth * rng.uniform(0.99, 1.01, A.nnz))
    P.data *= rng.uniform(0.5, 2, P.nnz)
    return changed(qp, A=A, P=P)


@pytest.mark.parametrize("limits", ["none", "soft"])
def test_a_short_horizon_is_condensed_again_for_new_matrices(limits):
    qp, rng = few_inputs(0, N=6, limits=limits).qp, np.random.default_rng(0)
    solver = Solver(**qp.data())
    result = solver.solve()
    for _ in range(4):
        qp = with_new_matrices(qp, rng)
        solver.update(P=qp.P, A=qp.A)
        result = solver.solve(result)
        assert result.info.route == "condensed"
        assert_allclose(result.x, independent_solution(qp), atol=1e-9)

    qp = with_new_matrices(qp, rng, growth=9)
    solver.update(P=qp.P, A=qp.A)
    assert not eliminates(solver)


@pytest.mark.parametrize("weight", [1e4, 1e6, 1e8])
def test_digits_that_condensing_loses_do_not_reach_the_answer(weight):
    """Heavy weights on a few states make the condensed Hessian ill-conditioned."""
    for seed in range(4):
        qp = few_inputs(seed).qp
        heavy = sp.diags_array(np.where(np.arange(qp.n) % STATES == 0, weight, 1e-3))
        qp = changed(qp, P=sp.csc_array(heavy), c=1e-3 * qp.c)
        result = both(qp)[0].solve()
        assert_allclose(result.x, independent_solution(qp), atol=1e-8)


def test_the_structure_lists_each_unknown_once():
    structures = [solver.structure for solver in both(few_inputs(0, 150, limits="hard").qp)]
    found, expected = (np.sort(np.r_[s.permutation, s.condensed]) for s in structures)
    assert np.array_equal(found, expected)


def test_the_dynamics_are_found_in_any_order():
    qp, rng = few_inputs(0).qp, np.random.default_rng(0)
    v, r = rng.permutation(qp.n), rng.permutation(qp.b.size)
    mixed = QP.of(qp.P[v][:, v], qp.c[v], qp.A[r][:, v], qp.b[r], x_l=qp.x_l[v], x_u=qp.x_u[v])
    assert_allclose(both(mixed)[0].solve().x, both(qp)[1].solve().x[v], atol=1e-8)


@pytest.mark.parametrize("change", problems.CHANGES, ids=lambda change: change.__name__)
def test_origin_and_units_change_no_input(change):
    for seed, shape in enumerate(SHAPES.values()):
        case = few_inputs(seed, **shape)
        expected = Solver(**case.qp.data(), eliminate_states=False).solve().x
        qp, back = change(case, np.random.default_rng(seed))
        result = Solver(**qp.data()).solve()
        assert result.status == "solved", seed
        assert_allclose(back(result.x)[case.inputs], expected[case.inputs], atol=2e-6)


def test_states_stay_where_they_grow_fast_or_all_have_bounds():
    assert not eliminates(Solver(**few_inputs(0, radius=8).qp.data()))
    assert not eliminates(Solver(**benchmark_qp("spring_mass", M=20).data()))


@pytest.mark.parametrize("limits", ["hard", "soft"])
def test_a_closed_loop_keeps_the_factor_and_a_cold_solve_forgets_it(limits):
    qp = few_inputs(1, limits=limits).qp
    solver, direct = both(qp)
    result, factorizations = solver.solve(), []
    for _ in range(10):
        start = np.where(qp.x_l == qp.x_u, 0.99, 1)
        qp = changed(qp, x_l=start * qp.x_l, x_u=start * qp.x_u, c=1.01 * qp.c, b=qp.b + 1e-4)
        for each in (solver, direct):
            each.update(c=qp.c, b=qp.b, x_l=qp.x_l, x_u=qp.x_u)
        result = solver.solve(result)
        assert_same(qp, result, direct.solve())
        factorizations.append(result.info.factorizations)
    assert np.median(factorizations) == 0
    assert_identical(solver.solve(), Solver(**qp.data()).solve())


@pytest.mark.parametrize("known", [0, 5000], ids=["few fixed", "many fixed"])
def test_each_vector_may_change_alone_and_leaves_no_trace(known):
    qp, rng = few_inputs(2, N=150, limits="hard").qp, np.random.default_rng(0)
    values, rows = np.zeros(known), rng.integers(qp.b.size, size=known)
    disturbances = sp.csc_array((np.ones(known), (rows, np.arange(known))), (qp.b.size, known))
    qp = QP.of(
        sp.block_diag([qp.P, sp.eye(known)]),
        np.r_[qp.c, values],
        sp.hstack([qp.A, disturbances]),
        qp.b,
        x_l=np.r_[qp.x_l, values],
        x_u=np.r_[qp.x_u, values],
    )
    (solver, direct), fixed = both(qp), np.flatnonzero(qp.x_l == qp.x_u)
    for part in (fixed[:2], "c", fixed[-2:], "b", fixed):
        if isinstance(part, str):
            new = {part: getattr(qp, part) + 1e-4}
        else:
            step = 1e-4 * np.isin(np.arange(qp.n), part)
            new = {"x_l": qp.x_l + step, "x_u": qp.x_u + step}
        qp = changed(qp, **new)
        for each in (solver, direct):
            each.update(**new)
        result = solver.solve()
        assert_same(qp, result, direct.solve())
        assert_identical(result, Solver(**qp.data()).solve())
    assert eliminates(solver)


def test_new_matrices_on_a_long_horizon_and_new_bounds_on_states_end_it_for_good():
    qp = few_inputs(0, N=40).qp
    ceiling = np.where(np.arange(qp.n) == 5 * STATES, both(qp)[0].solve().x - 0.1, qp.x_u)
    for new in ({"P": 2 * qp.P}, {"x_u": ceiling}):
        solver, later = both(qp)[0], changed(qp, c=2 * qp.c, **new)
        solver.update(c=later.c)
        solver.update(**new)
        assert not eliminates(solver)
        expected = both(later)[1].solve()
        assert_same(later, solver.solve(), expected)
        for _ in range(20):
            solver.update(c=later.c)
            assert not eliminates(solver)
        assert_same(later, solver.solve(), expected)


def test_a_certificate_of_the_condensed_problem_becomes_one_of_the_full_problem():
    qp = few_inputs(0, limits="hard").qp
    start = np.where(qp.x_l == qp.x_u, 100, 1)
    lost = changed(qp, x_l=start * qp.x_l, x_u=start * qp.x_u)
    solver = both(qp)[0]
    solver.update(x_l=lost.x_l, x_u=lost.x_u)
    result = solver.solve()
    assert result.info.route == "condensed"
    assert_primal_infeasible(lost, result)


def test_rounding_in_a_state_that_the_inputs_barely_reach_moves_no_input():
    case = few_inputs(0)
    A = case.qp.A.tolil()
    A[0, case.inputs[:2]] = 1e-14
    qp = changed(case.qp, A=A.tocsc())
    expected = Solver(**qp.data(), eliminate_states=False).solve()
    just_below = np.nextafter(np.nextafter(expected.x, -INF), -INF)
    qp = changed(qp, x_u=np.where(np.arange(qp.n) == STATES, just_below, qp.x_u))
    assert_same(qp, both(qp)[0].solve(), expected)


@pytest.mark.parametrize("shape", ["in parts", "hard limits", "soft limits", "terminal rows"])
def test_derivatives_are_those_of_the_whole_problem(shape):
    qp, rng = few_inputs(0, **SHAPES[shape]).qp, np.random.default_rng(0)
    changes = {name: rng.normal(size=getattr(qp, name).size) for name in ("c", "b", "h_u", "x_u")}
    changes["x_l"] = changes["x_u"]
    solvers = both(qp)
    assert [solver.solve().info.route == "condensed" for solver in solvers] == [True, False]
    found, expected = (solver.derivative(**changes) for solver in solvers)
    for part in PARTS:
        size = np.abs(getattr(expected, part)).max(initial=0)
        assert_allclose(getattr(found, part), getattr(expected, part), atol=1e-7 * size)


def test_reports_show_the_whole_objective_and_a_time_limit_holds(capsys):
    qp = few_inputs(0).qp
    result = both(qp, verbose=True)[0].solve()
    last_row = capsys.readouterr().out.splitlines()[-2].split()
    assert_allclose(float(last_row[1]), result.info.objective, rtol=1e-6)
    assert both(qp, time_limit=1e-9)[0].solve().status == "time_limit"


def test_a_copy_of_a_controller_eliminates_again_after_new_weights():
    rng = np.random.default_rng(0)
    A, B = 0.15 * rng.normal(size=(STATES, STATES)), rng.normal(size=(STATES, 2))
    mpc = LinearMpc(A, B, np.eye(STATES), np.eye(2), 40, u_l=-0.1, u_u=0.1)
    assert eliminates(mpc)
    mpc.update(R=3 * np.eye(2))
    again = deepcopy(mpc)
    assert eliminates(again) and not eliminates(mpc)
    assert_allclose(again.solve(np.ones(STATES)).u, mpc.solve(np.ones(STATES)).u, atol=1e-9)
