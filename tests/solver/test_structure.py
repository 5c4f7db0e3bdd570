"""What the analysis finds, and what one factorisation then costs."""

import os
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from solver_arrow import Solver

from .checks import assert_identical, assert_solved
from .qps import benchmark_qp, changed, multistage_qp, permuted, random_qp, with_rows

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()


def structure_of(qp, **options):
    return Solver(**qp.data(), **options).structure


def unfixed(qp):
    """Fixed variables leave the factor, and would blur the stages."""
    return replace(qp, x_l=np.full(qp.n, -9.0), x_u=np.full(qp.n, 9.0))


def outline(structure):
    blocks = [(block.start, block.size, block.rows_below.tolist()) for block in structure.blocks]
    return blocks, structure.arrow_width, structure.flops


@pytest.mark.parametrize("seed", range(5))
def test_blocks_cover_every_unknown_once(seed, ordering):
    qp = unfixed(random_qp(seed, n=40, density=0.08)[0])
    structure = structure_of(qp, ordering=ordering)
    unknowns = np.r_[structure.permutation, structure.condensed].tolist()
    assert len(set(unknowns)) == len(unknowns)
    assert set(range(qp.n)) <= set(unknowns)
    end = 0
    for block in structure.blocks:
        assert block.start == end
        end += block.size
        assert (block.rows_below >= end).all()
    assert end == structure.permutation.size


@pytest.mark.parametrize("n_g", [0, 1, 5])
def test_given_finds_the_stages_and_the_arrow(n_g):
    sizes = [12, 9, 14, 10, 12, 11, 13, 9, 12, 10]
    qp = unfixed(multistage_qp(0, sizes, n_g)[0])
    structure = structure_of(qp, ordering="given")
    assert structure.ordering == "given"
    assert structure.permutation.tolist() == list(range(qp.n))
    assert structure.arrow_width == n_g
    # The last two stages are dense together, so they may share a block.
    assert [block.size for block in structure.blocks][:8] == sizes[:8]
    for block, following in zip(structure.blocks, structure.blocks[1:], strict=False):
        chain = block.rows_below[block.rows_below < qp.n - n_g]
        assert (chain < following.start + following.size).all()


def test_given_makes_the_shared_stage_of_scenarios_the_arrow():
    qp = unfixed(benchmark_qp("scenario", M=4, N=8, Ns=3))
    assert structure_of(qp, ordering="given").arrow_width == 8 + 3


@pytest.mark.parametrize(
    "qp",
    [multistage_qp(1, [5, 8, 3, 9, 6, 7], 2)[0], benchmark_qp("scenario", M=2, N=4, Ns=2)],
    ids=["full class", "scenario"],
)
def test_given_ignores_the_order_of_the_constraints(qp):
    rng = np.random.default_rng(0)
    shuffled = permuted(
        qp, equalities=rng.permutation(qp.b.size), rows=rng.permutation(qp.h_l.size)
    )
    first, second = (outline(structure_of(q, ordering="given")) for q in (qp, shuffled))
    assert first == second


def test_scenarios_get_no_arrow_fill():
    tree, chain = benchmark_qp("scenario", M=8, Ns=6), benchmark_qp("spring_mass", M=8)
    assert structure_of(tree).flops <= 1.1 * 6 * structure_of(chain).flops
    assert structure_of(tree).flops < structure_of(tree, ordering="given").flops


def test_input_coupling_gets_no_dense_coupling_block():
    qp = benchmark_qp("input_coupled", M=12)
    assert structure_of(qp).flops < 0.9 * structure_of(qp, ordering="given").flops


@pytest.mark.parametrize("family", ["spring_mass", "input_coupled"])
def test_shuffled_variables_cost_the_same(family):
    qp = benchmark_qp(family, M=10)
    shuffled = permuted(qp, np.random.default_rng(0).permutation(qp.n))
    assert structure_of(shuffled).flops <= 1.1 * structure_of(qp).flops


@pytest.mark.parametrize("dense", ["nothing", "inequalities", "equalities"])
def test_flops_and_memory_are_linear_in_the_horizon(dense, ordering):
    def cost(N):
        qp = benchmark_qp("spring_mass", M=3, N=N)
        rows = np.random.default_rng(0).uniform(1, 2, (3, qp.n))
        if dense == "inequalities":
            qp = with_rows(qp, rows, [-np.inf, -1, 0], [1, 1, np.inf])
        if dense == "equalities":
            qp = changed(qp, A=sp.vstack([qp.A, rows]), b=np.r_[qp.b, 0, 0, 0])
        structure = structure_of(qp, ordering=ordering)
        return np.array([structure.flops, structure.factor_bytes])

    assert (cost(200) <= 4.5 * cost(50)).all()


def test_small_problems_stay_on_one_thread():
    assert structure_of(benchmark_qp("spring_mass", M=3), threads=2).threads == 1


@pytest.mark.parametrize(
    "problem",
    [{"family": "spring_mass", "M": 40}, {"family": "scenario", "M": 30, "Ns": 3}],
    ids=["chain", "scenarios"],
)
def test_two_threads_give_the_same_answer_from_run_to_run(problem):
    qp = benchmark_qp(**problem)
    solver, twin = (Solver(**qp.data(), threads=2) for _ in range(2))
    assert solver.structure.threads == min(2, CORES)
    first = solver.solve()
    assert_solved(qp, first)
    assert_identical(solver.solve(), first)
    assert_identical(twin.solve(), first)
    assert_allclose(first.x, Solver(**qp.data()).solve().x, atol=1e-4)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="cannot restrict the cores here")
def test_one_allowed_core_gets_one_thread():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert structure_of(benchmark_qp("spring_mass", M=40), threads=2).threads == 1
    finally:
        os.sched_setaffinity(0, allowed)
