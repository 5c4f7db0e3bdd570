"""Properties over random problems whose optimum is known."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from solver_arrow import Solver, available_isas

from .checks import assert_identical, assert_optimum, solve
from .qps import changed, multistage_qp, permuted, random_qp

seeds = st.integers(0, 2**32 - 1)
options = st.fixed_dictionaries(
    {"isa": st.sampled_from(available_isas()), "ordering": st.sampled_from(["auto", "given"])}
)
multistage = st.builds(
    multistage_qp, seeds, st.lists(st.integers(1, 10), min_size=1, max_size=8), st.integers(0, 5)
)


def unstructured(rank):
    sizes = st.integers(1, 25), st.integers(0, 8), st.integers(0, 30)
    return st.builds(random_qp, seeds, *sizes, rank, st.sampled_from([0.05, 0.3, 1]))


@settings(max_examples=100)
@given(multistage | unstructured(st.none() | st.integers(0, 10)), options)
def test_the_known_optimum_is_found(problem, options):
    qp, x = problem
    assert_optimum(qp, solve(qp, **options), x)


@settings(max_examples=40)
@given(multistage | unstructured(st.none()), seeds, options)
def test_the_order_of_rows_and_variables_does_not_matter(problem, seed, options):
    qp, x = problem
    rng = np.random.default_rng(seed)
    orders = [rng.permutation(size) for size in (qp.n, qp.b.size, qp.h_l.size)]
    shuffled = permuted(qp, *orders)
    result = solve(shuffled, **options)
    assert_optimum(shuffled, result, x[orders[0]])
    assert_allclose(result.x, x[orders[0]], atol=1e-3)


def new_costs(qp, rng):
    return {"c": rng.normal(size=qp.n), "b": qp.b + rng.normal(size=qp.b.size)}


def moved_sides(prefix):
    def change(qp, rng):
        """Each pair of sides stays, opens, closes to a point, or becomes an interval."""
        lower, upper = getattr(qp, f"{prefix}_l"), getattr(qp, f"{prefix}_u")
        kind = rng.choice(5, lower.size, p=[0.5, 0.1, 0.1, 0.1, 0.2])
        point = rng.normal(size=lower.size)
        return {
            f"{prefix}_l": np.choose(kind, [lower, -np.inf, lower, point, point - 3]),
            f"{prefix}_u": np.choose(kind, [upper, upper, np.inf, point, point + 3]),
        }

    return change


def new_values(qp, rng):
    name = rng.choice(["P", "A", "G"])
    return {name: getattr(qp, name) * 10 ** rng.uniform(-2, 2)}


def new_pattern(qp, rng):
    other, _ = random_qp(rng, qp.n, qp.b.size, qp.h_l.size, density=rng.random())
    name = rng.choice(["P", "A", "G"])
    return {name: getattr(other, name)}


def new_sizes(qp, rng):
    return random_qp(rng, rng.integers(6, 15), rng.integers(4), rng.integers(8))[0].data()


CHANGES = [new_costs, moved_sides("x"), moved_sides("h"), new_values, new_pattern, new_sizes]


@settings(max_examples=40)
@given(seeds, st.lists(st.sampled_from(CHANGES), min_size=1, max_size=6), options)
def test_any_sequence_of_updates_equals_a_fresh_setup(seed, changes, options):
    rng = np.random.default_rng(seed)
    qp, _ = random_qp(rng, p=2, m=5)
    solver = Solver(**qp.data(), **options)
    for change in changes:
        data = change(qp, rng)
        qp = changed(qp, **data)
        solver.update(**data)
        result, fresh = solver.solve(), solve(qp, **options)
        # After a new pattern the solver may keep a wider one, which rounds differently.
        if new_pattern not in changes and new_sizes not in changes:
            assert_identical(result, fresh)
        elif "infeasible" in fresh.status:
            assert "infeasible" in result.status
        else:
            assert_optimum(qp, result, fresh.x)
            assert_allclose(result.x, fresh.x, atol=1e-3)
