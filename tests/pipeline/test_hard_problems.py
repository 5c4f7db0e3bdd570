"""Problems on which small residuals hide a wrong answer: the verifier, and the exact solution.

wrong_answers.json has x, y, z and z_box as solver_arrow 0.1.0 gave them, with the status solved.
"""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

from arrowbench.family import Problem
from arrowbench.plants.linear import LinearController
from arrowbench.problem_files import read_problem
from arrowbench.qp import QP
from arrowbench.timing.exact import solve_exactly
from arrowbench.verify import verify

WRONG = json.loads(Path(__file__).with_name("wrong_answers.json").read_text())
inf = np.inf


def public(name):
    if "QP_TEST_DATA" not in os.environ:
        pytest.skip("QP_TEST_DATA does not name the folder of public problems")
    return Path(os.environ["QP_TEST_DATA"], name)


def controller(A, B, N, weights, g, x0, x_l=-inf, x_u=inf, u_l=-inf, u_u=inf):
    """The last state has the others' cost and bounds."""
    nx, nu = np.shape(B)
    arrays = {"A": A, "B": B, "N": N, "H": np.diag(weights), "g": g, "x0": x0}
    qp = LinearController.of(arrays | {"H_N": np.diag(weights[:nx]), "g_N": g[:nx]}).first.qp
    for side, x, u in ((qp.x_l, x_l, u_l), (qp.x_u, x_u, u_u)):
        side[nx:] = np.tile(np.append(np.full(nu, u), np.full(nx, x)), N)
    return qp


def point_mass(h):
    return np.array([[1, h], [0, 1]]), np.array([[h * h / 2], [h]])


def vehicle(start, speed, target, x_l, x_u):
    return controller(
        *point_mass(0.1), 20, [1, 0.1, 1], [-target, 0, 0], [start, speed], x_l, x_u, -3, 3
    )


def soft_wall():
    A, B = (la.block_diag(block, block) for block in point_mass(0.1))
    qp = controller(
        A, B, 20, [1, 0.1, 1, 0.1, 1, 1], [0, 0, -1, 0, 0, 0], [0, 4, 0, 0], u_l=-2, u_u=2
    )
    none, G = sp.csc_matrix((20, 20)), sp.hstack([sp.eye(124, format="csr")[6::6], -sp.eye(20)])
    c, x_l, x_u = (np.append(v, 20 * [s]) for v, s in ((qp.c, 1e8), (qp.x_l, 0), (qp.x_u, inf)))
    A = sp.hstack([qp.A, sp.csc_matrix((80, 20))])
    return QP.of(sp.block_diag([qp.P, none]), c, A, qp.b, G, None, np.full(20, 2), x_l, x_u)


def two_steps():
    qp = controller(*point_mass(1e-4), 2, [0, 0, 1], [0, 0, 0], [-1e-7, 0])
    return replace(qp, A=sp.vstack([qp.A, np.eye(2, 8, 6)], format="csc"), b=np.zeros(6))


def vessel():
    qp = controller([[0.95]], [[100]], 20, [0.01, 10], [-1000, -5], [99950], u_l=0, u_u=1)
    return replace(qp, b=np.full(20, -4950.0))


# Each with the index of its first input, and that input in closed form or from a 384-bit solve.
HARD = {
    "cannot_stop_far_away": (vehicle(5e6, 5, 5e6 + 3.8, -inf, [5e6 + 3.8, inf]), None, None),
    "integrators_two_steps": (two_steps(), 2, 10),
    "offset_scalar": (
        controller([[1]], [[1]], 1, [1, 1], [-10001, 0], [1e4], u_l=-1, u_u=1),
        1,
        0.5,
    ),
    "offset_vehicle": (vehicle(5e5, 0, 5e5 + 10, [-inf, -15], [inf, 15]), 2, 3),
    "offset_vessel": (vessel(), 1, 0.9348348962348592),
    "small_cost": (QP.of(np.diag([1e-8, 4e-8]), [0, 0], [[1, 1]], [1], x_l=[0, 0]), 0, 0.8),
    "soft_wall_beside_free_axis": (soft_wall(), 5, 0.9088944897351818),
}


@pytest.mark.parametrize("case", WRONG)
def test_a_wrong_answer_with_small_residuals_fails(case):
    name = case.split()[0]
    qp = HARD[name][0] if name in HARD else read_problem(public(f"maros_meszaros/{name}.mat"))
    residuals = verify(qp, *map(np.array, WRONG[case]))
    assert not residuals.fault(1e-6, rows=False)
    assert not residuals.passes(1e-6)
    assert not residuals.passes(1e-6, first_order=True)


def test_a_large_entry_hides_no_broken_bound():
    qp, none = QP.of(np.eye(2), [-1e6, -5], x_u=[2e6, 1]), np.zeros(0)
    assert "row's violation" in verify(qp, np.array([1e6, 5]), none, none, np.zeros(2)).fault(1e-6)
    assert "row's dual" in verify(qp, np.array([1e6, 0]), none, none, np.zeros(2)).fault(1e-6)
    assert verify(qp, np.array([1e6, 1]), none, none, np.array([0, 4.0])).passes(1e-12)


def test_noise_about_a_solution_of_zero_passes():
    qp, none = QP.of(np.eye(2), [0, 0], [[1, 1]], [0]), np.zeros(0)
    assert verify(qp, np.array([1e-12, 1e-12]), np.zeros(1), none, np.zeros(2)).passes(1e-9)


@pytest.mark.parametrize("name", HARD)
def test_the_exact_solution_is_right(name):
    qp, index, value = HARD[name]
    exact = solve_exactly(Problem(qp))
    assert exact.status == ("primal_infeasible" if index is None else "unique")
    if index is not None:
        assert exact.x[index] == pytest.approx(value, rel=1e-12)


def test_the_exact_solution_agrees_with_384_bit_solves():
    for name, known in json.loads(public("hard/expected.json").read_text()).items():
        exact = solve_exactly(Problem(read_problem(public(f"hard/{name}.mat"))))
        assert exact.status == known["status"].replace("solved", "unique"), name
        if exact.unique:
            assert max(abs(exact.x[known["indices"]] - known["x"]) / known["scale"]) < 1e-9, name


@pytest.mark.parametrize(
    ("data", "status"),
    [
        ({"P": np.diag([1, 0]), "c": [1, 0], "x_l": [0, 0], "x_u": [1, 1]}, "not_unique"),
        ({"P": np.diag([1, 0]), "c": [1, 1], "x_l": [0, 0], "x_u": [1, 1]}, "unique"),
        (
            {"P": np.zeros((2, 2)), "c": [1, 1], "G": [[1, 1]], "h_l": [1], "x_l": [0, 0]},
            "not_unique",
        ),
        (
            {"P": np.eye(2), "c": [0, 0], "A": [[1, 1], [2, 2]], "b": [1, 2], "x_l": [0.5, 0]},
            "unique",
        ),
        ({"P": np.diag([1, 0]), "c": [0, -1]}, "dual_infeasible"),
        (
            {"P": np.eye(2), "c": [0, 0], "A": [[1, 1]], "b": [3], "x_u": [1, 1]},
            "primal_infeasible",
        ),
    ],
)
def test_only_a_unique_solution_gives_an_error(data, status):
    exact = solve_exactly(Problem(QP.of(**data)))
    assert exact.status == status
    assert (exact.error(np.ones(2)) is None) == (status != "unique")
