import runpy

import numpy as np
import pytest
import qpsolvers
import scipy.sparse as sp
from numpy.testing import assert_allclose
from qpsolvers.solve_problem import solve_function

from solver_arrow.interfaces.qpsolvers import register

from ..samples import run_python


@pytest.fixture(autouse=True)
def registered():
    """Other tests list the backends of qpsolvers, so this leaves them as they were."""
    register()
    yield
    del solve_function["arrow"]
    qpsolvers.available_solvers.remove("arrow")
    qpsolvers.sparse_solvers.remove("arrow")


def planted(matrix=np.array):
    """A QP whose vectors were chosen to make a known point optimal, and that point."""
    rng = np.random.default_rng(0)
    root, G, A = (rng.normal(size=(rows, 8)) for rows in (10, 4, 2))
    P, x, y = root.T @ root, rng.normal(size=8), rng.normal(size=2)
    z, z_box = np.array([2.0, 0, 1, 0]), np.array([-1.0, 3, 0, 0, 0, 0, 0, 0])
    q = -(P @ x + A.T @ y + G.T @ z + z_box)
    h, lb, ub = G @ x + (z == 0), x - (z_box >= 0), x + (z_box <= 0)
    problem = qpsolvers.Problem(matrix(P), q, matrix(G), h, matrix(A), A @ x, lb, ub)
    return problem, {"x": x, "y": y, "z": z, "z_box": z_box, "obj": x @ P @ x / 2 + q @ x}


def test_registering_twice_lists_it_once():
    register()
    assert qpsolvers.available_solvers.count("arrow") == 1


@pytest.mark.parametrize("matrix", [np.array, sp.csc_matrix])
def test_the_solution_and_its_multipliers(matrix):
    problem, expected = planted(matrix)
    solution = qpsolvers.solve_problem(problem, "arrow")
    assert solution.found and solution.is_optimal(1e-8)
    assert solution.build_time > 0 and solution.solve_time > 0
    for name, value in expected.items():
        assert_allclose(getattr(solution, name), value, atol=1e-8)


@pytest.mark.parametrize("parts", ["", "G h", "A b", "lb", "ub", "G h ub"])
def test_absent_parts_are_as_with_another_backend(parts):
    whole, _ = planted()
    problem = qpsolvers.Problem(whole.P, whole.q, **{n: getattr(whole, n) for n in parts.split()})
    ours, theirs = (qpsolvers.solve_problem(problem, name) for name in ("arrow", "daqp"))
    assert ours.is_optimal(1e-8)
    assert_allclose(ours.x, theirs.x, atol=1e-7)
    for name in ("y", "z", "z_box"):
        assert getattr(ours, name).size == getattr(theirs, name).size


@pytest.mark.parametrize("sparse", [False, True])
def test_least_squares(sparse):
    x = qpsolvers.solve_ls(
        np.eye(2), np.array([1.0, -2]), lb=np.zeros(2), solver="arrow", sparse_conversion=sparse
    )
    assert_allclose(x, [1, 0], atol=1e-8)


def test_settings_and_initvals_reach_the_solver():
    problem, expected = planted()
    cut = qpsolvers.solve_problem(problem, "arrow", initvals=expected["x"], time_limit=1e-12)
    assert not cut.found and cut.extras["result"].status == "time_limit"
    assert_allclose(cut.x, expected["x"])


def test_verbose_prints(capsys):
    qpsolvers.solve_problem(planted()[0], "arrow", verbose=True)
    assert "solved" in capsys.readouterr().out


@pytest.mark.parametrize(
    "data",
    [
        {"G": np.ones((1, 2)), "h": -np.ones(1), "lb": np.zeros(2)},
        {"lb": np.ones(2), "ub": np.zeros(2)},
        {"P": np.zeros((2, 2))},
    ],
    ids=["infeasible", "crossed", "unbounded"],
)
def test_no_solution_is_none(data):
    assert qpsolvers.solve_qp(**{"P": np.eye(2), "q": np.ones(2)} | data, solver="arrow") is None


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"P": -np.eye(2)}, qpsolvers.ProblemError, "not positive semidefinite"),
        ({"q": np.array([1, np.nan])}, qpsolvers.ProblemError, r"\[1\] is NaN"),
        ({"lb": np.zeros(3), "ub": np.ones(2)}, qpsolvers.ProblemError, "has length 3"),
        ({"initvals": np.ones(3)}, qpsolvers.ProblemError, "has length 3"),
        ({"eps_ab": 1}, qpsolvers.ParamError, "did you mean 'eps_abs'"),
        ({"max_iter": 0}, qpsolvers.ParamError, "at least 1"),
        ({"isa": "none"}, qpsolvers.ParamError, "none"),
    ],
)
def test_bad_input_raises_the_errors_of_qpsolvers(change, kind, message):
    with pytest.raises(kind, match=message):
        qpsolvers.solve_qp(**{"P": np.eye(2), "q": np.ones(2)} | change, solver="arrow")


def test_the_example(root):
    example = runpy.run_path(str(root / "examples/interfaces/qpsolvers_arm.py"))
    assert_allclose(example["tip"](example["angles"]), example["TARGET"], atol=1e-4)
    assert np.abs(example["angles"] / example["JOINT_LIMITS"]).max() == pytest.approx(1)


def test_the_page():
    run_python("docs/qpsolvers.md")
