"""Every example runs and gets the right answer."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

ROOT = Path(__file__).parents[2]


def run(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")


def test_every_example_has_a_test():
    names = {path.stem for path in (ROOT / "examples").glob("*.py")}
    assert names
    assert {f"test_{name}" for name in names} <= globals().keys()


def test_plain_qp():
    example = run("plain_qp")
    assert_allclose(example["result"].x, [0, 1.25, 1.75], atol=1e-3)
    assert example["refused"].status == "primal_infeasible"


def test_closed_loop_mpc():
    example = run("closed_loop_mpc")
    assert_allclose(example["state"], example["target"], atol=0.02)


def test_offset_free_tracking():
    example = run("offset_free_tracking")
    for step in (59, 119):  # Before the leak, and long after it opens.
        assert example["offset_free"][step] == pytest.approx(example["TARGET"], abs=1e-3)
        assert abs(example["plain"][step] - example["TARGET"]) > 0.05


def test_periodic_storage():
    example = run("periodic_storage")
    charge, (capacity, midnight) = example["charge"], example["result"].g
    assert_allclose(np.roll(charge, -1), charge + example["bought"] - example["demand"], atol=1e-6)
    assert_allclose([charge.max(), charge[0]], [capacity, midnight], atol=1e-5)
    assert 0.1 < example["dearer"].g[0] < capacity - 0.1


def test_cvxpy_mpc():
    pytest.importorskip("cvxpy")
    problem = run("cvxpy_mpc")["problem"]
    assert problem.value == pytest.approx(problem.solve(solver="CLARABEL"))


@pytest.mark.unsanitized
def test_real_time_iteration(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    example = run("real_time_iteration")
    assert_allclose(example["state"], 0, atol=0.01)
    assert np.max(example["log"], axis=0)[0] > example["TRACK"] + 0.1
    assert (tmp_path / "real_time_iteration.png").stat().st_size > 0


def test_learn_weights():
    example = run("learn_weights")
    assert_allclose(example["weights"], example["hidden"], rtol=0.05)


def test_admm(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["admm.py", "--masses", "3", "--instances", "1"])
    example = run("admm")
    assert example["ours"][-1] == pytest.approx(example["theirs"][-1], rel=1e-4)
