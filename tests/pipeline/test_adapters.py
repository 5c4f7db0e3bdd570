"""The real solvers, each in its worker."""

import shutil
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

from arrowbench.adapter import Adapter, Answer
from arrowbench.family import Problem
from arrowbench.qp import QP
from arrowbench.timing.turns import Turns

PEERS = ["piqp_sparse", "piqp_multistage", "piqp_multistage_sse", "osqp", "qpalm", "clarabel"]
HPIPM = ["hpipm_speed", "hpipm_balance"]
SMALL = {"family": "spring_mass", "M": 3, "N": 5}

GENERAL_FAMILY = """
from dataclasses import replace
import numpy as np
from arrowbench.family import Family, Problem
from arrowbench.qp import QP

class General(Family):
    def instances(self, rng):
        G, inf = rng.normal(size=(3, 5)), np.inf
        qp = QP.of(np.eye(5), np.ones(5), np.ones((1, 5)), [0], G, [-1, -inf, -1], [1, 1, inf])
        for i in range(9):
            # A bound comes and goes, and later the matrix changes.
            x_u = np.full(5, 0.1 if i % 2 else inf)
            P = 2 * qp.P if i == 3 else qp.P
            yield Problem(replace(qp, c=9 * rng.normal(size=5), x_u=x_u, P=P))
"""

REPEATING_FAMILY = """
from itertools import cycle, islice
from arrowbench.plants.masses import ChainFamily

class Repeating(ChainFamily):
    def instances(self, rng):
        base, a, b = islice(self.regulate(rng, coupled=False), 3)
        yield base
        yield from cycle([a, b, a, a])
"""


def assert_all_verified(outcome, solvers, count):
    assert outcome.skipped == {}
    assert [(row["solver"], row["message"]) for row in outcome.rows if not row["verified"]] == []
    assert len(outcome.rows) == len(solvers) * count


def column(outcome, solver, name):
    return [row[name] for row in outcome.rows if row["solver"] == solver]


@pytest.mark.parametrize(
    "problem",
    [
        {"family": "spring_mass"},
        {"family": "spring_mass", "time_varying": True, "shuffled": True},
        {"family": "input_coupled"},
        {"family": "scenario", "Ns": 1},
        {"family": "scenario", "Ns": 3},
        {"family": "scenario", "Ns": 2, "input_coupling": True},
        {"family": "periodic"},
        {"family": "tracking", "n_g": 2},
    ],
    ids=str,
)
def test_the_stage_wise_and_sparse_forms_are_one_problem(workspace, hpipm, problem):
    """HPIPM's answer from the stages is verified in the sparse QP."""
    solvers = ["arrow", "piqp_sparse", *HPIPM]
    outcome = workspace.time(SMALL | problem, solvers)
    assert_all_verified(outcome, solvers, 2)
    for solver in solvers:
        expected = pytest.approx(column(outcome, "piqp_sparse", "objective"), rel=1e-5)
        assert column(outcome, solver, "objective") == expected


def test_every_adapter_takes_a_general_qp_that_changes(workspace):
    workspace.write("problems/general.py", GENERAL_FAMILY)
    solvers = ["arrow", *PEERS, "qpsolvers:clarabel", "QPSolvers:HiGHS"]
    assert_all_verified(workspace.time("general", solvers, instances=4), solvers, 4)


def test_no_solve_inherits_the_last_answer(workspace, hpipm, monkeypatch):
    monkeypatch.setattr("arrowbench.timing.turns.SHORT_SECONDS", 0)  # no warm-up between the solves
    workspace.write("problems/repeating.py", REPEATING_FAMILY)
    solvers = ["arrow", *PEERS, *HPIPM]
    outcome = workspace.time(SMALL | {"family": "repeating"}, solvers, instances=4)
    assert_all_verified(outcome, solvers, 4)
    for solver in solvers:
        first, _, after_other, after_itself = column(outcome, solver, "iterations")
        assert first == after_other == after_itself, solver


def test_closed_loop_steps_are_verified_and_warm_starts_help(workspace, hpipm):
    warm = ["arrow", "hpipm_speed", "osqp", "qpalm"]
    cold = [{"solver": name, "name": f"cold {name}", "warm_start": "cold"} for name in warm]
    solvers = [*warm, *cold, "arrow_warm_x"]
    outcome = workspace.time(SMALL | {"N": 15}, solvers, closed_loop={"steps": 10})
    assert_all_verified(outcome, solvers, 20)
    assert column(outcome, "osqp", "instance") == list(range(20))
    assert column(outcome, "osqp", "step") == 2 * list(range(10))
    objective = column(outcome, "arrow", "objective")
    assert objective[9] < objective[0] / 2
    for name in warm:
        with_start, without = (column(outcome, n, "iterations") for n in (name, f"cold {name}"))
        assert with_start[::10] == without[::10], name
        assert sum(with_start) < sum(without), name


def test_arrow_reports_its_factorisations(workspace):
    solver = {"solver": "arrow_given", "options": {"measure_peak": True}}
    (row,) = workspace.time(SMALL | {"M": 10, "N": 30}, solver, instances=1).rows
    assert row["factor_flops"] == pytest.approx(row["model_flops"], rel=0.25)
    assert 0 < row["factor_time"] + row["kkt_solve_time"] < row["solve_time"]
    assert row["factorizations"] > 0
    assert row["fma_peak"] > 0


def test_own_hpipm_library(workspace, hpipm):
    shutil.copytree(hpipm, "my hpipm")
    solvers = [
        {"solver": "hpipm_speed", "name": name, "options": {"library": folder}}
        for name, folder in {"own": "my hpipm", "lost": "nowhere"}.items()
    ]
    outcome = workspace.time(SMALL, solvers)
    assert column(outcome, "own", "verified") == [True, True]
    assert outcome.identities["own"]["version"] == "own build"
    assert "no libhpipm.so" in outcome.skipped["lost"]


def test_a_solver_that_cannot_run_is_skipped_with_its_reason(workspace, hpipm):
    workspace.write("problems/general.py", GENERAL_FAMILY)
    solvers = [
        "hpipm_speed",
        "qpsolvers:nothing",
        {"solver": "arrow", "options": {"isa": "avx1024"}},
        {"solver": "arrow_threads2", "options": {"threads": 100_000}},
    ]
    outcome = workspace.time("general", solvers)
    assert outcome.rows == []
    assert "stage-wise" in outcome.skipped["hpipm_speed"]
    assert "no 'nothing'" in outcome.skipped["qpsolvers:nothing"]
    assert "no avx1024" in outcome.skipped["arrow"]
    assert "needs 100000 cores" in outcome.skipped["arrow_threads2"]


@pytest.mark.parametrize("replays", [0, 2])
def test_each_warm_up_brings_new_matrix_values_if_the_instance_does(replays, monkeypatch):
    # By the real clock, a stall could end the warm-up after its first solve.
    monkeypatch.setattr("arrowbench.timing.turns.perf_counter", count(step=1e-3).__next__)
    seen = []

    class Recorder(Adapter):
        def setup(self, problem, clock):
            pass

        def update_matrices(self, problem, changed, clock):
            clock.run(lambda: seen.append(problem.qp.A[0, 1]))

        def solve(self, clock, start):
            return clock.run(lambda: Answer("solved"))

    qp = QP.of([[2, 1], [1, 2]], [1, 1], [[1, 3]], [1])
    turns = Turns(SimpleNamespace(warm_start="cold"), 1e-6, Problem(qp))
    turns.adapter, turns.last_seconds = Recorder({}, 1e-6), 0
    turns.turn([{"A": 2 * qp.A}], replays)
    warm_ups = [value for value in seen if value != 6]
    assert len(warm_ups) > 1 and warm_ups == pytest.approx([3] * len(warm_ups), rel=1e-11)
    assert np.diff([3, *seen]).all()
    assert seen[-1] == 6
