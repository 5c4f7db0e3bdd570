"""The rivals at their best: new matrices, condensing, slacks, warm starts and replays."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

CAR = {"family": "car", "N": 12}
GRID = {"family": "power_grid", "M": 3, "N": 6, "batteries": 1, "soft": True}
MOTOR = {"family": "linear_mpc", "model": "dc_motor"}
TREE = {"family": "scenario", "M": 2, "N": 4, "Ns": 2}
LOOP = {"closed_loop": {"steps": 5, "disturbance": 0}, "instances": 1, "tolerance": 1e-8}

NOTING = """
from arrowbench.adapters.piqp import Piqp

class Noting(Piqp):
    def setup(self, problem, clock):
        print("setup", file=open("calls", "a"))
        super().setup(problem, clock)
    {extra}
"""

LAPSING_ROW = """
from dataclasses import replace
from itertools import cycle
import numpy as np
from arrowbench.family import Family, Problem
from arrowbench.qp import QP

class Lapsing(Family):
    def instances(self, rng):
        qp = QP.of(np.eye(2), [-2, -2], G=[[1, 1], [1, -1]], h_u=[1, 5])
        for side in cycle([1, np.inf, 1, np.inf]):
            yield Problem(replace(qp, h_u=np.array([side, 5.0])))
"""


def entry(solver, name, warm_start="result", **options):
    return {"solver": solver, "name": name, "warm_start": warm_start, "options": options}


def column(outcome, solver, name):
    return [row[name] for row in outcome.rows if row["solver"] == solver]


def assert_all_agree(outcome, count):
    assert outcome.skipped == {}
    assert [(row["solver"], row["message"]) for row in outcome.rows if not row["verified"]] == []
    for solver in outcome.identities:
        objectives = column(outcome, solver, "objective")
        assert len(objectives) == count
        assert objectives == pytest.approx(
            column(outcome, "clarabel", "objective"), rel=1e-5, abs=1e-6
        )


@pytest.mark.parametrize("problem", [CAR, GRID, MOTOR], ids=lambda problem: problem["family"])
@pytest.mark.parametrize("replays", [0, 2])
def test_hpipm_and_daqp_solve_closed_loops_in_every_form(workspace, hpipm, problem, replays):
    solvers = [
        "clarabel",
        entry("hpipm_speed", "primal-dual", warm_level=2, residual_factor=10),
        entry("hpipm_speed", "condensed", "x", condense=4, residual_factor=10),
        entry("hpipm_speed", "both", "unshifted", condense=5, warm_level=2, residual_factor=10),
        entry("daqp", "shifted", feedback=False),
        entry("daqp", "kept", "unshifted", feedback=True),
    ]
    assert_all_agree(workspace.time(problem, solvers, replays=replays, **LOOP), 5)


def test_every_solver_takes_new_matrices_without_a_new_set_up(workspace, hpipm):
    solvers = ["arrow", "piqp_sparse", "piqp_multistage", "osqp", "qpalm_unscaled", "clarabel"]
    outcome = workspace.time(CAR, [*solvers, "hpipm_speed"], tolerance=1e-8, instances=5)
    assert_all_agree(outcome, 5)
    assert all(row["update_time"] > 0 for row in outcome.rows)


@pytest.mark.parametrize(("extra", "again"), [("", True), ("update_matrices = Piqp.update", False)])
def test_a_plug_in_with_its_own_set_up_gets_it_for_new_matrices(workspace, extra, again):
    workspace.write("solvers/noting.py", NOTING.format(extra=extra))
    assert_all_agree(workspace.time(CAR, ["noting", "clarabel"], instances=1), 1)
    assert (len(Path("calls").read_text().split()) > 1) == again


def test_warm_starts_save_iterations(workspace, hpipm):
    solvers = [
        *(
            entry("hpipm_speed", f"hpipm {w}", w, condense=3, warm_level=2)
            for w in ("cold", "result")
        ),
        *(entry("daqp", f"daqp {w}", w, feedback=False) for w in ("cold", "result", "unshifted")),
    ]
    pendulum = {"family": "linear_mpc", "model": "double_pendulum"}
    outcome = workspace.time(pendulum, solvers, **LOOP)
    total = {
        solver["name"]: sum(column(outcome, solver["name"], "iterations")[1:]) for solver in solvers
    }
    assert total["hpipm result"] < total["hpipm cold"]
    assert max(total["daqp result"], total["daqp unshifted"]) < total["daqp cold"] / 2


def test_piqp_takes_back_a_row_that_had_no_side(workspace):
    workspace.write("problems/lapsing.py", LAPSING_ROW)
    outcome = workspace.time("lapsing", ["piqp_sparse", "piqp_multistage"], instances=4)
    assert all(row["verified"] for row in outcome.rows)
    assert column(outcome, "piqp_sparse", "objective") == pytest.approx([-4, -1.75] * 2, rel=1e-5)


def test_the_tree_solver_runs_with_the_settings_of_chains(workspace, hpipm):
    solvers = [
        "clarabel",
        entry("hpipm_speed", "classical", ric_alg=0, var_init_scheme=1),
        entry("hpipm_speed", "absolute", mode="speed_abs"),
        entry("daqp", "daqp", feedback=True),
    ]
    assert_all_agree(workspace.time(TREE, solvers), 2)
    outcome = workspace.time(TREE, entry("hpipm_speed", "condensed", condense=2))
    assert "no partial condensing" in outcome.skipped["condensed"]


def test_hpipm_loads_beside_a_blasfeo_without_a_soname(workspace, hpipm):
    """As HPIPM's and BLASFEO's own Makefiles leave them, each in its own folder."""
    for name in ("hpipm", "blasfeo"):
        Path(name, "lib").mkdir(parents=True)
        shutil.copy(hpipm / f"lib{name}.so", Path(name, "lib"))
    library = Path("blasfeo/lib/libblasfeo.so")
    library.write_bytes(library.read_bytes().replace(b"libblasfeo.so\0", b"somethingelse\0"))
    solvers = ["clarabel", entry("hpipm_speed", "own", library="hpipm/lib")]
    assert_all_agree(workspace.time(TREE, solvers), 2)


def test_hpipm_runs_on_every_qp_of_acados(workspace, hpipm):
    if "QP_TEST_DATA" not in os.environ:
        pytest.skip("QP_TEST_DATA does not name the folder of public problems")
    solvers = ["clarabel", "hpipm_speed", entry("hpipm_speed", "condensed", condense=3)]
    for path in Path(os.environ["QP_TEST_DATA"], "acados").glob("*[0-9mt].json.zst"):
        assert_all_agree(
            workspace.time({"files": str(path)}, solvers, tolerance=1e-8, instances=1), 1
        )


def test_a_replay_repeats_the_calls_from_a_fresh_solver():
    from arrowbench.adapter import Adapter, Answer
    from arrowbench.family import Problem
    from arrowbench.planning.catalog import resolve
    from arrowbench.planning.config import SolverEntry
    from arrowbench.qp import QP
    from arrowbench.timing.turns import Turns

    calls = []

    class Noting(Adapter):
        def setup(self, problem, clock):
            calls.append("|")

        def update(self, problem, changed, clock):
            clock.prepare(lambda: calls.append(f"{problem.qp.c[0]:g}"))

        def solve(self, clock, start):
            clock.run(lambda: calls.append("s"))
            return Answer("solved")

    turns = Turns(resolve(SolverEntry(solver="arrow"), Path()), 1e-6, Problem(QP.of([[1]], [0])))
    turns.adapter, turns.last_seconds = Noting({}, 1e-6), 0
    solves, _ = turns.turn([{"c": np.ones(1)}, {"c": np.full(1, 2.0)}], replays=3)
    runs = "".join(calls).strip("|").split("|")
    assert [run.replace("0s", "") for run in runs] == 4 * ["1s2s"]
    assert all(run.startswith("0s") for run in runs)
    assert [(solve.update_time, solve.solve_time > 0) for solve in solves] == 2 * [(0, True)]
