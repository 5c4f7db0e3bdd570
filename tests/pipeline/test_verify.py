from dataclasses import replace

import numpy as np
import pytest

from arrowbench.qp import QP
from arrowbench.verify import Residuals, verify

# At the solution the equality, the row's lower side and x₂'s upper bound all bind.
PROBLEM = QP.of(
    np.eye(3), [-2, 0, -4], [[1, 0, 0]], [1], [[0, 1, 0]], [2], None, None, [1e20, 9, 3], 5
)
SOLUTION = {"x": [1, 2, 3], "y": [1], "z": [-2], "z_box": [0, 0, 1]}


def residuals(qp=PROBLEM, **changes):
    return verify(qp, **{name: np.array(v, float) for name, v in (SOLUTION | changes).items()})


def test_the_solution_passes():
    assert residuals() == Residuals(-2, 0, 0, 0)
    assert residuals().passes(1e-9)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"x": [1.001, 2, 3]}, "primal"),
        ({"x": [1, 1.999, 3]}, "primal"),
        ({"x": [1, 2, 3.001]}, "primal"),
        ({"x": [1, np.nan, 3]}, "primal"),
        ({"y": [1.001]}, "dual residual"),
        ({"z": [np.nan]}, "dual residual"),
        ({"z_box": [0, 0, np.inf]}, "dual residual"),
        # Stationary, but by a multiplier on a bound that does not exist
        ({"y": [0], "z_box": [1, 0, 1]}, "dual residual"),
        # Feasible and stationary, but not complementary
        ({"x": [1, 3, 3], "z": [-3]}, "duality gap"),
    ],
)
def test_a_wrong_answer_fails(changes, fault):
    assert residuals(**changes).fault(1e-6).startswith(fault)


def test_a_first_order_solver_has_a_wider_gap_and_nothing_else():
    assert Residuals(0, 0, 0, 1e-4).passes(1e-6, first_order=True)
    assert not Residuals(0, 0, 0, 1e-4).passes(1e-6)
    assert not Residuals(0, 1e-4, 0, 0).passes(1e-6, first_order=True)


def test_objectives_must_agree():
    best = Residuals(100, 0, 0, 0)
    assert not replace(best, objective=100.001).disagreement(best, 1e-6, False)
    assert replace(best, objective=100.1).disagreement(best, 1e-6, False)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"P": [[1, 1], [0, 1]]}, "not symmetric"),
        ({"c": [0, np.nan]}, r"c\[1\] is NaN"),
        ({"A": [[1, 1]]}, "without b"),
        ({"x_l": [0]}, "x_l has 1 entries"),
        ({"G": [[1, 1, 1]]}, "G has 3 columns"),
    ],
)
def test_bad_data_are_named(data, message):
    with pytest.raises(ValueError, match=message):
        QP.of(**{"P": np.eye(2), "c": [0, 0]} | data)
