"""Files as a test set: each solved from nothing, at three accuracies."""

import numpy as np
import pytest

from arrowbench.errors import UserError
from arrowbench.results import load_results


@pytest.fixture
def files(workspace):
    (workspace.path / "set").mkdir()
    np.savez("set/one.npz", P=np.eye(2), c=[1.0, 0])
    return {"files": "set", "test_set": True}


def test_each_file_is_set_up_on_the_clock_at_three_tolerances(workspace, spy, files):
    entry = {"solver": "spy", "choose": {"cost": [2, 1]}}
    workspace.configure(solvers=entry, problems=files, instances=2)
    workspace.cli("run", "bench", "--", "--until", "collect")
    results = load_results("results/bench")
    assert list(results.runs.tolerance) == [1e-3, 1e-3, 1e-6, 1e-6, 1e-9, 1e-9]
    assert set(results.runs.update_time) == {100}  # the spy's set-up
    assert set(results.runs.solve_time) == {2}  # nothing is tuned
    assert results.runs.verified.all()
    cases = results.environment["cases"]
    assert [case["test_set"] for case in cases.values()] == ["low", "middle", "high"]
    assert cases["one.npz at high accuracy"]["problem"] == "one.npz"


def test_a_test_set_has_no_accuracy_to_tune_for(workspace, files):
    with pytest.raises(UserError, match="accuracy: none"):
        workspace.plan(solvers="osqp", problems=files, accuracy=1e-6)
