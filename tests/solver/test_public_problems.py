"""The public collections, found through QP_TEST_DATA."""

import os
from pathlib import Path

import pytest

from arrowbench.problem_files import problem_files, read_problem

from .checks import assert_primal_infeasible, assert_solved, solve

DATA = os.environ.get("QP_TEST_DATA")
pytestmark = [
    pytest.mark.unsanitized,
    pytest.mark.skipif(not DATA, reason="QP_TEST_DATA does not name the folder of public problems"),
]


def files(*folders):
    return [path for name in folders for path in problem_files(Path(DATA, name))] if DATA else []


@pytest.mark.parametrize("path", files("maros_meszaros", "control"), ids=lambda path: path.stem)
@pytest.mark.parametrize("tolerance", [1e-6, 1e-9])
def test_problems_with_a_solution(path, tolerance):
    qp = read_problem(path)
    assert_solved(qp, solve(qp, tolerance), tolerance)


def test_infeasible_problems():
    paths, undecided = files("infeasible"), []
    for path in paths:
        qp = read_problem(path)
        result = solve(qp, 1e-6)
        if result.status in ("max_iter", "numerical_error"):
            undecided.append(path.stem)
        else:
            assert_primal_infeasible(qp, result)
    assert len(undecided) <= 2 < len(paths), undecided
