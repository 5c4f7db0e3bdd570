"""What a release pickled opens whole, and still works. pickles/write.py made the samples."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solver_arrow import solve

from .pickles import write
from .pickles.write import FORCE, STATE, A, B


@pytest.fixture(params=["ad4d837"])
def sample(request):
    path = Path(__file__).with_name("pickles") / f"{request.param}.pickle.gz"
    pickles, values = pickle.loads(gzip.decompress(path.read_bytes()))
    return {name: pickle.loads(stored) for name, stored in pickles.items()}, values


def assert_holds(found, expected, where):
    """A later release may have more fields."""
    if isinstance(expected, dict | list):
        for key in expected if isinstance(expected, dict) else range(len(expected)):
            assert_holds(found[key], expected[key], f"{where}.{key}")
    else:
        assert_array_equal(found, expected, err_msg=where)


def assert_same(found, expected):
    assert found.status == expected.status == "solved"
    found, expected = (getattr(result, "stacked", result) for result in (found, expected))
    assert_allclose(found.x, expected.x, atol=1e-7)


def test_results_keep_every_value(sample):
    objects, values = sample
    for name, expected in values.items():
        assert_holds(write.readable(objects[name]), expected, name)
        assert_holds(write.readable(pickle.loads(pickle.dumps(objects[name]))), expected, name)
        assert type(objects[name]).__name__ in repr(objects[name])
    for kind in ("result", "plan", "stages"):
        assert objects[kind].status == "solved"
        assert objects[f"infeasible {kind}"].status == "primal_infeasible"
    assert ("h_N_u", 4, 0) in objects["infeasible plan"].conflict
    assert ("x_u", 2, 1) in objects["infeasible stages"].conflict


def test_a_solver_solves_and_updates(sample):
    old, fresh, result = sample[0]["solver"], write.solver(), sample[0]["result"]
    assert old._settings == fresh._settings
    assert_same(old.solve(), result)
    assert_allclose(old.derivative(b=[1]).x, sample[0]["derivative"].x, atol=1e-7)
    for solver in (old, fresh):
        solver.update(P=np.eye(3), b=[2])
    assert_same(old.solve(result), fresh.solve())


def test_a_controller_solves_shifts_and_follows_the_riccati_equation(sample):
    objects, _ = sample
    old, fresh, plan = objects["mpc"], write.mpc(), objects["plan"]
    assert plan.x_violation.max() > 0.01
    assert_same(old.solve(STATE, u_prev=FORCE), plan)
    assert_array_equal(old.shift(plan).x, objects["shifted plan"].x)
    for change in ({"x_ref": [2, 0]}, {"A": 0.9 * A, "B": 2 * B}, {"x_l": [-9, -1]}):
        for controller in (old, fresh):
            controller.update(**change)
        expected = fresh.solve(plan.x[1], u_prev=plan.u[0])
        for start in (plan, old.shift(plan), objects["shifted plan"], objects["infeasible plan"]):
            assert_same(old.solve(plan.x[1], start, u_prev=plan.u[0]), expected)
        assert_allclose(old.gain(), fresh.gain(), atol=1e-6)
    assert_same(solve(**old.problem()), expected)
    assert "old_step" in old.c_header("old")


def test_a_stagewise_solver_solves_shifts_and_updates(sample):
    objects, _ = sample
    old, fresh, result = objects["stagewise"], write.stagewise(), objects["stages"]
    assert_same(old.solve(), result)
    assert_array_equal(old.shift(result).x, objects["shifted stages"].x)
    for change in ({"c": [1, 2, 3]}, {"Q": np.eye(3) + 0.5}):
        for solver in (old, fresh):
            solver.update(1, **change)
        assert_same(old.solve(old.shift(result)), fresh.solve())
