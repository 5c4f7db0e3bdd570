"""A pickle holds the user's data and settings and a version, and gives the same controller."""

import copy
import gzip
import io
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from solver_arrow import LinearMpc, Stage, StagewiseSolver

from .controllers import U_PREV, X0, N, crane, everything, features
from .pickles import write

COPIES = [copy.copy, lambda thing: pickle.loads(pickle.dumps(thing))]


class Reader(pickle.Unpickler):
    """Notes the package's classes, and puts empty ones in the place of those in `hollow`."""

    def __init__(self, stored, hollow=()):
        super().__init__(io.BytesIO(stored))
        self.hollow, self.seen = hollow, set()

    def find_class(self, module, name):
        if not module.startswith("numpy"):
            self.seen.add(name)
        if name not in self.hollow:
            return super().find_class(module, name)
        if name == "Parameter":
            return type(name, (tuple,), {"__new__": lambda _, *fields: fields})
        return type(name, (), {})


def assert_same_problem(found, expected):
    for name, part in expected.problem().items():
        other = found.problem()[name]
        if sp.issparse(part):
            assert_array_equal(other.indices, part.indices, err_msg=name)
            other, part = other.toarray(), part.toarray()
        assert_allclose(other, part, rtol=1e-9, err_msg=name)


@pytest.mark.parametrize("make", [write.mpc, write.stagewise])
def test_it_names_no_internal_class(make):
    reader = Reader(pickle.dumps(make()))
    assert {type(reader.load()).__name__} == reader.seen


@pytest.mark.parametrize("make", [write.mpc, write.stagewise])
def test_a_newer_version_is_refused(make, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr("solver_arrow.stagewise._pickles.VERSION", 2)
        stored = pickle.dumps(make())
    with pytest.raises(ValueError, match=r"version 2 .* up to version 1: upgrade"):
        pickle.loads(stored)


@pytest.mark.parametrize("make", [write.mpc, write.stagewise])
def test_a_released_pickle_needs_only_the_names_of_the_internal_classes(make):
    path = Path(__file__).with_name("pickles") / "ad4d837.pickle.gz"
    stored = pickle.loads(gzip.decompress(path.read_bytes()))[0][make.__name__]
    public = {"LinearMpc", "StagewiseSolver", "Solver", "slice"}
    reader = Reader(stored)
    reader.load()
    old, fresh = Reader(stored, reader.seen - public).load(), make()
    assert "ParametricQp" in reader.seen
    assert vars(old).keys() == vars(fresh).keys()
    solvers = [own._routes.solver if make is write.mpc else own._solver for own in (old, fresh)]
    assert solvers[0]._settings == solvers[1]._settings
    assert_same_problem(old, fresh)


@pytest.mark.parametrize("feature", features())
def test_every_feature_and_the_last_state_survive(feature):
    mpc = LinearMpc(horizon=N, **features()["plant"] | features()[feature], max_iter=77)
    mpc.solve(X0, u_prev=U_PREV)
    mpc.update(u_ref=0.5)
    other = pickle.loads(pickle.dumps(mpc))
    assert_same_problem(other, mpc)
    assert other.c_header("own") == mpc.c_header("own")


@pytest.mark.parametrize("horizon", [1, 2])
def test_sizes_of_one_and_a_terminal_weight_that_follows_q_survive(horizon):
    mpc = LinearMpc(1, 1, 1, 1, horizon, C=[[0]], x_ref=np.arange(horizon + 1), x_soft=(1, 2))
    other = pickle.loads(pickle.dumps(mpc))
    for own in (mpc, other):
        own.update(Q=5, C=2, h_u=1)
    assert_same_problem(other, mpc)


def test_data_that_all_stages_share_are_stored_once():
    short, long = (len(pickle.dumps(LinearMpc(**crane() | {"horizon": n}))) for n in (5, 200))
    assert long == short


@pytest.mark.parametrize("clone", COPIES)
def test_a_copy_keeps_entries_that_were_once_there_and_takes_any_earlier_start(clone):
    mpc = LinearMpc(horizon=N, **everything())
    early = mpc.solve(X0)
    starts = [early, mpc.shift(early)]
    mpc.update(x_soft=(1, 1), A=np.eye(3), du_l=-np.inf, du_u=np.inf)
    plan, other = mpc.solve(X0), clone(mpc)
    assert_same_problem(other, mpc)
    for start in (*starts, plan, plan.stacked, mpc.shift(plan)):
        assert_allclose(other.solve(X0, clone(start)).u, plan.u, atol=1e-6)
    assert other.solve(X0, plan).info.pivots == 0


@pytest.mark.parametrize("clone", COPIES)
def test_a_copy_goes_on_with_the_loop_by_itself(clone):
    data = crane()
    mpc, state = LinearMpc(**data), np.zeros(4)
    for _ in range(3):
        state = data["A"] @ state + data["B"] @ mpc.step(state)
    other = clone(mpc)
    assert_array_equal(other.plan.u, mpc.plan.u)
    expected = mpc.step(state)
    mpc.reset()
    assert_allclose(other.step(state), expected, atol=1e-7)
    assert abs(mpc.step(state) - expected) > 0.01
    assert other.plan.info.work < mpc.plan.info.work


class Named(LinearMpc):
    def __init__(self, name):
        super().__init__(1, 1, 1, 1, 3)
        self.version, self._name, self.plan = 7, name, self.solve([1])


@pytest.mark.parametrize("clone", COPIES)
def test_subclasses_and_added_attributes_survive(clone):
    other = clone(Named("pump"))
    assert (type(other), other.version, other._name) == (Named, 7, "pump")
    assert other.plan.x[0] == 1
    solver = write.stagewise()
    solver.itself = solver
    other = clone(solver)
    assert other.itself is other


def test_a_stagewise_copy_keeps_zeroed_entries_numbers_and_settings():
    stages = [Stage(Q=np.ones((2, 2)) + np.eye(2), c=1, A=[]), Stage(Q=2, x_l=3)]
    solver = StagewiseSolver(stages, time_limit=1e-12)
    solver.update(0, Q=np.eye(2), x_u=[4, 5])
    other = pickle.loads(pickle.dumps(solver))
    assert_same_problem(other, solver)
    assert other.solve().status == "time_limit"
    for own in (solver, other):
        own.update(1, Q=np.eye(3))
    assert_same_problem(other, solver)
