"""The best solver for a folder of logged QPs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from arrowbench.analysis._recommendation import ranking, sentences
from arrowbench.results import Results


def test_it_ends_with_the_best_solver_its_steps_its_error_and_the_report(workspace, spy):
    Path("steps").mkdir()
    for k in range(1, 9):
        np.savez(f"steps/{k}.npz", P=np.eye(2), c=[k, 1.0], x_l=[-4.0, -4.0])
    output = workspace.cli("recommend", "steps", "--solver", "spy", "--solver", "piqp_sparse")
    assert "too few QPs to tune on" in " ".join(output.split())
    best, step, error, report = output[output.index("Best solver") :].splitlines()[:4]
    assert best.startswith("Best solver: piqp_sparse, with kkt_solver=sparse_ldlt")
    assert "worst step" in step
    assert error.endswith("100% of the steps have the accuracy.")
    assert Path(report.removeprefix("Report: ")).is_file()


def test_a_bad_folder_is_refused_before_any_work(workspace):
    for name in ("1", "2"):
        workspace.write(f"steps/{name}.npz", "PK")
    assert "cannot read steps/1.npz" in workspace.cli("recommend", "steps", code=2)
    assert not Path("results").exists()


def loop(**solvers):
    """Each solver with its microseconds from Python and compiled, and whether it is accurate."""
    same = {"exact": "unique", "choice": "", "tolerance": 1e-6, "x_error": 1e-7, "update_time": 0}
    rows = [
        same
        | {"solver": name, "step": step, "verified": accurate}
        | {"solve_time": 1e-6 * python * slow, "compiled_time": 1e-6 * compiled * slow}
        for name, (python, compiled, accurate) in solvers.items()
        for stall in (1, 1, 50)
        for step, slow in enumerate([100, stall, 3])
    ]
    entries = {name: {"options": {}, "tune": True} for name in solvers}
    return Results(Path(), pd.DataFrame(rows), {"solvers": entries}, None)


def test_solvers_meet_on_the_clock_that_they_share_and_must_be_accurate():
    ranked = ranking(
        loop(lean=(6, 1, True), fat=(4, 2, True), script=(7, np.nan, True), wrong=(1, 1, False))
    )
    assert [standing.solver for standing in ranked] == ["lean", "fat", "script"]
    assert "From Python, the mean steps in µs are: fat 8.0, lean 12.0, script 14.0." in sentences(
        ranked
    )
    assert "Mean step 2.0 µs, worst step 3.0 µs, in compiled code." in sentences(ranked)
    assert ranking(loop(lean=(6, 1, True), script=(5, np.nan, True)))[0].solver == "script"


@pytest.mark.parametrize(("python", "named"), [(4, True), (7, False)])
def test_a_solver_that_is_best_only_from_python_is_named_too(python, named):
    said = " ".join(sentences(ranking(loop(lean=(6, 1, True), fat=(python, 2, True)))))
    assert "Best solver: lean" in said
    assert ("called from Python, take fat" in said) == named


def test_a_solver_that_another_beats_on_their_shared_clock_from_python_is_not_the_best():
    ranked = ranking(loop(lean=(20, 1, True), fat=(4, 2, True), script=(7, np.nan, True)))
    assert [standing.solver for standing in ranked] == ["lean", "fat", "script"]
