"""max_iter and time_limit bound all the work of a solve, and leave a point that can be used."""

import time
from contextlib import redirect_stdout
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solver_arrow import Solver, WarmStart

from . import control_problems as problems
from .checks import assert_identical, assert_solved, objective, residuals, solve
from .degenerate_problems import least_squares_in_float32, limit_far_from_the_input
from .qps import benchmark_qp, changed, started_further
from .test_condensing import few_inputs

pytestmark = pytest.mark.usefixtures("back_end")

PIVOTS_PER_UNIT = 80

# Between them, these take every route and every attempt.
PROBLEMS = {
    "pivots": lambda: benchmark_qp("spring_mass", M=4),
    "polishing": lambda: benchmark_qp("scenario", M=4, Ns=10),
    "soft limits": lambda: problems.random_mpc(3).qp,
    "condensed": lambda: few_inputs(0, limits="soft").qp,
    "tiny steps": lambda: problems.driven_to_rest(1245).qp,
    "tinier steps": lambda: problems.driven_to_rest(100).qp,
    "infeasible": lambda: limit_far_from_the_input(0),
    "barely infeasible": lambda: problems.braking(0, short_by=1e-7).qp,
}


@pytest.fixture(params=PROBLEMS)
def qp(request):
    return PROBLEMS[request.param]()


def violation(qp, x):
    rows = qp.G @ x
    return np.r_[0, np.abs(qp.A @ x - qp.b), qp.h_l - rows, rows - qp.h_u].max()


def assert_within_bounds(qp, result):
    assert ((qp.x_l <= result.x) & (result.x <= qp.x_u)).all()


def test_the_problems_take_every_route_and_cold_attempt(request):
    infos = [solve(make()).info for make in PROBLEMS.values()]
    others = set() if "cholesky" in request.node.name else {"riccati", "condensed"}
    assert {info.route for info in infos} == {"full", *others}
    assert {info.attempt for info in infos} == {
        "active_set",
        "interior_point",
        "rescaled_active_set",
        "rescaled_interior_point",
    }


@pytest.mark.parametrize("warm", [False, True], ids=["cold", "from a poor guess"])
def test_max_iter_bounds_all_the_work(qp, warm):
    """Up to its last unit, which may go to an interior point, a cut solve is the uncut one."""
    start = np.random.default_rng(0).normal(size=qp.n) if warm else None
    whole = Solver(**qp.data()).solve(start)
    for limit in range(1 + warm, whole.info.work):
        result = Solver(**qp.data(), max_iter=limit).solve(start)
        info = result.info
        assert max(info.iterations, info.factorizations) <= info.work <= limit
        assert info.pivots <= min(PIVOTS_PER_UNIT * limit, whole.info.pivots)
        assert info.factorizations <= whole.info.factorizations + 1
        if result.status == "max_iter":
            assert info.work == limit
            assert_within_bounds(qp, result)
    assert_identical(Solver(**qp.data(), max_iter=whole.info.work + 1).solve(start), whole)


@pytest.mark.unsanitized
@pytest.mark.parametrize("seed", [1, 9, 11])
def test_a_limit_never_loosens_the_tolerance_for_a_cost_that_is_indefinite_by_rounding(seed):
    qp, *_ = least_squares_in_float32(seed)
    for limit in range(1, 21):
        result = solve(qp, max_iter=limit)
        if result.status != "max_iter":
            assert_solved(qp, result)


def test_the_last_unit_goes_to_an_interior_point_if_there_is_none_yet():
    qp = benchmark_qp("spring_mass", M=4)
    assert solve(qp).info.attempt == "active_set"
    info = solve(qp, max_iter=1).info
    assert (info.attempt, info.iterations, info.factorizations) == ("interior_point", 1, 1)
    info = Solver(**qp.data(), max_iter=2).solve(np.full(qp.n, 9.0)).info
    assert (info.attempt, info.iterations, info.work) == ("interior_point", 1, 2)


def test_one_unit_is_enough_for_a_good_warm_start():
    qp = PROBLEMS["pivots"]()
    result = Solver(**qp.data(), max_iter=1).solve(solve(qp))
    assert (result.status, result.info.work) == ("solved", 1)


def test_out_of_time_from_the_start_no_work_is_done(qp):
    result = solve(qp, time_limit=1e-12)
    assert (result.status, result.info.factorizations, result.info.pivots) == ("time_limit", 0, 0)
    assert_within_bounds(qp, result)
    assert residuals(qp, result).objective == pytest.approx(result.info.objective)


def test_a_solve_that_has_begun_is_not_stopped_while_stopping_costs_more_than_it_has_run():
    """Measuring a point of this plant takes longer than a step. A slow machine cannot fail this."""
    qp = benchmark_qp("linear_mpc", model="hanging_chain")
    price = 2e-9 * qp.A.nnz
    results = [solve(qp, time_limit=limit) for limit in np.geomspace(1e-6, 1, 16)]
    assert results[-1].status == "solved"
    for result in results:
        if result.status == "time_limit" and result.info.work > 0:
            assert result.info.solve_time > 2 * price


@pytest.mark.unsanitized
def test_nothing_is_factorised_once_the_time_is_up():
    """The clock runs out while the third row of the table is printed."""
    qp, limit = benchmark_qp("spring_mass", M=4), 1.0

    def write(text):
        if text.startswith("   2 "):
            time.sleep(limit)

    with redirect_stdout(SimpleNamespace(write=write, flush=lambda: None)):
        result = solve(qp, exact_finish=False, verbose=True, time_limit=limit)
    assert (result.status, result.info.factorizations) == ("time_limit", 2)
    assert_array_equal(result.x, solve(qp, exact_finish=False, max_iter=2).x)


@pytest.mark.parametrize("name", ["pivots", "condensed"])
@pytest.mark.parametrize("parts", [1, 4], ids=["x alone", "with multipliers"])
def test_out_of_time_a_good_warm_start_comes_back(name, parts):
    qp = PROBLEMS[name]()
    best = solve(qp)
    start = WarmStart(*(best.x, best.y, best.z, best.z_box)[:parts])
    assert_allclose(Solver(**qp.data(), time_limit=1e-12).solve(start).x, best.x, atol=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_at_any_limit_the_point_is_no_worse_than_the_warm_start(seed):
    first = (problems.random_mpc(seed) if seed % 4 else few_inputs(seed)).qp
    start = solve(first)
    # With another cost the start is still feasible, and from another state it is not.
    for qp in (changed(first, c=-first.c), started_further(first, 0.5)):
        clipped = np.clip(start.x, qp.x_l, qp.x_u)
        for limit in range(1, 8):
            for guess in (start, start.x):
                result = Solver(**qp.data(), max_iter=limit).solve(guess)
                if result.status != "max_iter":
                    continue
                assert_within_bounds(qp, result)
                assert violation(qp, result.x) <= violation(qp, clipped) + 1e-6
                if violation(qp, clipped) < 1e-9:
                    assert objective(qp, result.x) <= objective(qp, clipped) + 1e-6


def test_a_cut_solve_improves_on_a_poor_warm_start():
    qp = PROBLEMS["polishing"]()
    best = solve(qp, exact_finish=False)
    solver = Solver(**qp.data(), max_iter=best.info.work - 1, exact_finish=False)
    result = solver.solve(np.zeros(qp.n))
    assert result.status == "max_iter"
    assert objective(qp, result.x) == pytest.approx(best.info.objective, rel=1e-3)
    assert violation(qp, result.x) < 1e-3


def test_a_condensed_point_that_came_near_outlasts_the_limit():
    """At this tolerance the condensed answer does not pass, and the full problem takes over."""
    qp = few_inputs(0).qp
    assert_allclose(solve(qp, 1e-14, max_iter=2).x, solve(qp).x, atol=1e-9)
