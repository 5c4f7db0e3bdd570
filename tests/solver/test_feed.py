"""Blocks that a front writes straight into the solver's model, against a fresh sparse set-up."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arrowbench.qp import QP
from solver_arrow import LinearMpc, Solver, Stage, StagewiseSolver

from .checks import assert_primal_infeasible
from .exact import exact_solution

pytestmark = pytest.mark.usefixtures("back_end")

N, STATES, INPUTS = 6, 5, 2


def definite(rng, *shape):
    root = rng.normal(size=(*shape, shape[-1]))
    return root @ np.swapaxes(root, -1, -2) + np.eye(shape[-1])


def blocks(rng, name, by_stage):
    stages = (N,) if by_stage else ()
    if name in ("Q", "R", "R_du"):
        return definite(rng, *stages, STATES if name == "Q" else INPUTS)
    rows, scale = (2, 1) if name in "CD" else (STATES, 0.1 if name == "S" else 0.4)
    return scale * rng.normal(size=(*stages, rows, STATES if name in "AC" else INPUTS))


def controller(data, **options):
    limits = {"u_l": -0.5, "u_u": 0.5, "h_u": 0.3, "h_soft": (1, 10), "Q_N": np.eye(STATES)}
    return LinearMpc(horizon=N, **limits | data | options)


def assert_is_exact(mpc, data, x0):
    """The expected problem comes from another controller, which no block has been written to."""
    plan, fresh = mpc.solve(x0), controller(data)
    fresh.solve(x0)
    qp = QP.of(**fresh.problem())
    assert_allclose(plan.stacked.x, exact_solution(qp, Solver(**qp.data()).solve()), atol=1e-8)
    return qp


@pytest.mark.parametrize("rates", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_any_blocks_may_change_alone_by_stage_or_shared(seed, rates):
    rng, names = np.random.default_rng(seed), [*"ABQRSCD", *["R_du"] * rates]
    data = {name: blocks(rng, name, True) for name in names}
    mpc = controller(data)
    for step in range(8):
        new = {name: blocks(rng, name, rng.random() < 0.7) for name in rng.choice(names, 2)}
        mpc.update(**new)
        qp = assert_is_exact(mpc, data := data | new, rng.normal(size=STATES))
        # Reading the problem brings its sparse matrices up to date, so most steps go without.
        for name in "PAG" if step % 3 == 2 else "":
            found = QP.of(**mpc.problem())
            assert_allclose(getattr(found, name).toarray(), getattr(qp, name).toarray(), rtol=1e-15)


def test_a_new_set_up_inside_the_solver_keeps_the_blocks_that_were_written():
    rng = np.random.default_rng(0)
    data = {name: blocks(rng, name, True) for name in "ABQRCD"}
    mpc = controller(data)
    for limits in ({}, {"u_l": [0.5, -0.5]}, {}, {"u_l": -0.5}, {}):
        new = {name: blocks(rng, name, True) for name in "AQC"} | limits
        mpc.update(**new)
        assert_is_exact(mpc, data := data | new, np.ones(STATES))


def test_a_certificate_is_one_for_the_blocks_that_were_written():
    A = np.full((N, 1, 1), 0.5)
    mpc = LinearMpc(A, [[1]], 1, 1, N, u_l=-0.1, u_u=0.1, x_u=2)
    assert mpc.solve([1]).status == "solved"
    mpc.update(A=3 * A)
    result = mpc.solve([1]).stacked
    assert_primal_infeasible(QP.of(**mpc.problem()), result)


def test_a_stagewise_solver_may_change_the_sign_and_the_size_of_its_pivots():
    stage = Stage(Q=np.eye(2), A=[[0.9, 1]], B=[[-1, 0]], x_l=[-9, -0.2], x_u=[9, 0.2])
    solver = StagewiseSolver([*[stage] * 4, Stage(Q=np.eye(2))])
    solver.update(0, x_l=[1, -0.2], x_u=[1, 0.2])
    for k, pivot in ((1, 1), (2, 0.5), (3, 1), (2, -1), (1, -1)):
        solver.update(k, B=[[pivot, 0]])
        result = solver.solve().stacked
        qp = QP.of(**solver.problem())
        assert qp.A[k, 2 * k + 2] == pivot
        assert_allclose(result.x, exact_solution(qp, result), atol=1e-9)


def test_blocks_that_come_back_unchanged_keep_the_factor():
    rng = np.random.default_rng(0)
    data = {name: blocks(rng, name, True) for name in "ABQRCD"}
    mpc = controller(data)
    plan = mpc.solve(np.ones(STATES), mpc.solve(np.ones(STATES)))
    mpc.update(A=2 * data["A"])
    mpc.update(A=data["A"])
    assert mpc.solve(np.ones(STATES), plan).info.factorizations == 0


def test_an_entry_that_first_comes_where_the_qp_has_no_place_for_it_can_be_used_later():
    """With a control horizon of one, the later inputs' rate weights weigh nothing."""
    R_du = np.tile(np.eye(2), (3, 1, 1))
    data = {"A": 0.5 * np.eye(2), "B": np.eye(2), "Q": np.eye(2), "R": np.eye(2), "horizon": 3}
    mpc = LinearMpc(**data, R_du=R_du, control_horizon=1)
    for stage in (2, 0):
        R_du[stage] += 0.5
        mpc.update(R_du=R_du)
        expected = LinearMpc(**data, R_du=R_du, control_horizon=1).solve([1, 2]).u
        assert_allclose(mpc.solve([1, 2]).u, expected, atol=1e-10)


def test_weights_whose_sum_overflows_are_refused_and_can_be_replaced():
    mpc = LinearMpc(np.full((4, 1, 1), 0.5), [[1]], 1, 1, 4, R_du=1)
    expected = mpc.solve([1]).u
    mpc.update(R=1.5e308, R_du=1e308)
    with pytest.raises(ValueError, match="blocks of P are too large"):
        mpc.solve([1])
    mpc.update(R=1, R_du=1)
    assert_allclose(mpc.solve([1]).u, expected, atol=1e-12)
