"""A stored run is repeated from its own record."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from arrowbench.analysis._agreement import Agreement
from arrowbench.files import PACKAGE
from arrowbench.planning.plan import make_plan
from arrowbench.results import load_results
from arrowbench.workflow._portable import local, portable
from arrowbench.workflow._rerun import recorded_config

HORIZON = PACKAGE.parent / "results/reference/horizon"


def test_a_run_is_repeated_elsewhere_unless_a_file_differs(workspace, tmp_path, monkeypatch):
    Path("my files").mkdir()
    np.savez("my files/one.npz", P=np.eye(2), c=[1.0, 0])
    workspace.write("my files/cut.npz", "PK")
    problems = [{"files": "my files"}, {"family": "spring_mass", "M": 2, "N": 3}]
    workspace.configure(solvers=["piqp_sparse", "clarabel"], problems=problems, instances=2, seed=7)
    workspace.cli("run", "bench", "--", "--until", "collect")
    for name in ("environment.json", "runs.csv"):
        assert str(tmp_path) not in Path("results/bench", name).read_text()

    shutil.copytree("results/bench", tmp_path / "stored", ignore=shutil.ignore_patterns(".work"))
    Path("my files").rename(tmp_path / "my files")
    (tmp_path / "other").mkdir()
    monkeypatch.chdir(tmp_path / "other")
    assert "there is no my files" in workspace.cli("run", "../stored", code=2)
    output = workspace.cli("rerun", "../stored", "--files", "..")
    assert "10 of the 10 stored solves" in output
    assert "8 of 8 iteration counts" in output
    assert "Ratio of clarabel's time to piqp_sparse's" in output

    np.savez("../my files/one.npz", P=np.eye(2), c=[2.0, 0])
    refusal = workspace.cli("rerun", "../stored", "--files", "..", code=2)
    assert "one.npz has another checksum" in refusal


def test_a_run_of_format_2_gives_its_cases_and_versions(workspace):
    stored = load_results(HORIZON)
    stored.environment["solvers"]["osqp"]["version"] = "1.0.0"
    stored.environment["solvers"]["qpalm"]["pinned"] = None
    plan = make_plan(recorded_config(stored, {}, [], pinned=True))
    assert [job.case.label for job in plan.jobs.values()] == [*stored.environment["cases"]]
    requirements = {entry.solver: entry.requirement for entry in plan.config.solvers}
    assert (requirements["osqp"], requirements["qpalm"]) == (["osqp==1.0.0"], None)
    assert plan.results.name == "horizon_rerun"


def test_a_rerun_of_format_2_has_the_peers_of_the_stored_run(workspace):
    config = recorded_config(load_results(HORIZON), {}, [], pinned=False)
    assert make_plan(config).variant_of == {"arrow_given": "arrow"}


@pytest.mark.parametrize(
    ("column", "value", "said"),
    [
        ("objective", 1.0, "Another objective: arrow on"),
        ("verified", False, "No longer verified: arrow on"),
    ],
)
def test_one_other_answer_is_a_disagreement(column, value, said):
    stored = load_results(HORIZON)
    assert Agreement(stored, stored).holds
    runs = stored.runs.copy()
    runs.loc[0, column] = value
    agreement = Agreement(stored, replace(stored, runs=runs))
    assert not agreement.holds
    assert said in " ".join(agreement.sentences())


def test_a_ratio_that_moved_is_shown_and_is_no_disagreement():
    stored = load_results(HORIZON)
    runs = stored.runs.copy()
    runs.loc[runs.solver.eq("osqp") & runs.N.eq(10), ["update_time", "solve_time"]] *= 3
    agreement = Agreement(stored, replace(stored, runs=runs))
    assert agreement.holds
    assert "factor of 3.00 (furthest: spring_mass M=10 N=10)" in " ".join(agreement.sentences())


def test_paths_and_file_urls_are_recorded_from_the_workspace(workspace, tmp_path, monkeypatch):
    monkeypatch.setenv("QP_TEST_DATA", str(tmp_path / "data"))
    url = f"git+{(tmp_path / 'my solver').as_uri()}@main"
    record = [url, f"{tmp_path}/data/a", f"{tmp_path}/lib", f"no file in {tmp_path}/lib", "/a+/b"]
    stored = ["git+file:../my%20solver@main", "$QP_TEST_DATA/a", "../lib", "no file in ../lib"]
    assert portable(record) == [*stored, "/a+/b"]
    assert local(stored[:2]) == record[:2]
