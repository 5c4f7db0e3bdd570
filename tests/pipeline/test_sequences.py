"""A folder of problem files, replayed as one closed loop."""

import os
from pathlib import Path

import numpy as np
import pytest

from arrowbench.errors import UserError
from arrowbench.planning._sequence import FileSequence

RACED = {"solver": "spy", "choose": {"cost": [1, 1.5]}}


def write_steps(count, folder="steps"):
    """Step k has x = (−k, 0). Only the odd ones couple the two variables, and barely."""
    Path(folder).mkdir()
    for k in range(1, count + 1):
        P = [[1, 1e-9 * (k % 2)], [1e-9 * (k % 2), 1]]
        np.savez(f"{folder}/qp_{k}.npz", P=P, c=[k, 0.0])
    return {"sequence": folder}


def numbers(outcome):
    return [round((-2 * row["objective"]) ** 0.5) for row in outcome.rows]


def test_the_files_are_one_warm_loop_in_natural_order(workspace, spy):
    outcome = workspace.time(write_steps(12), "spy", instances=1, closed_loop={"steps": 3})
    assert numbers(outcome) == [*range(1, 13)]
    assert [row["step"] for row in outcome.rows] == [*range(12)]
    assert spy("solve")[-1]["start"] == pytest.approx([-11, 0], abs=1e-6)
    assert {call["c"] for call in spy("setup")} == {1}  # a zero that comes and goes is an update
    assert not outcome.notes


def test_its_own_entry_can_shorten_it(workspace, spy):
    outcome = workspace.time(write_steps(5) | {"closed_loop": {"steps": 3}}, "spy")
    assert numbers(outcome) == [1, 2, 3] * 2
    assert outcome.notes == ["Only the first 3 of the 5 files were read."]


@pytest.mark.parametrize(
    ("count", "first", "too_few"), [(30, 11, False), (6, 4, True), (3, 1, True)]
)
def test_it_is_tuned_on_steps_that_are_not_timed(workspace, spy, count, first, too_few):
    outcome = workspace.time(write_steps(count), RACED, instances=1)
    assert numbers(outcome) == [*range(first, count + 1)]
    tuned_on = {call["c"] for call in spy("solve") if call["cost"] == 1.5} - {1}
    assert tuned_on
    assert tuned_on.isdisjoint(numbers(outcome))
    assert any("too few" in note for note in outcome.notes) == too_few


def test_files_of_other_sizes_are_no_loop(workspace):
    entry = write_steps(2)
    np.savez("steps/qp_3.npz", P=[[1.0]], c=[1.0])
    (row,) = workspace.time(entry, "piqp_sparse").rows
    assert "qp_3.npz has 1 variables" in row["message"]


def test_one_file_is_no_loop_and_a_new_one_redoes_the_case(workspace):
    entry = write_steps(1)
    with pytest.raises(UserError, match="two problem files or more, not 1"):
        workspace.plan(problems=entry, solvers="osqp")
    np.savez("steps/qp_2.npz", P=np.eye(2), c=[2.0, 0])
    before = workspace.plan(problems=entry, solvers="osqp").jobs
    Path("steps/qp_2.npz").rename("steps/qp_0.npz")
    assert workspace.plan(problems=entry, solvers="osqp").jobs.keys() != before.keys()


def test_a_family_keeps_a_parameter_called_sequence(workspace):
    workspace.write(
        "problems/mine.py",
        "from arrowbench.family import Family\n"
        "class Mine(Family):\n    sequence: int\n    def instances(self, rng): ...\n",
    )
    config = workspace.plan(problems={"family": "mine", "sequence": 3}, solvers="osqp").config
    (job,) = workspace.plan(**config.model_dump(mode="json")).jobs.values()
    assert job.case.parameters == {"sequence": 3}


def test_the_stages_of_acados_give_the_shift():
    folder = Path(os.environ.get("QP_TEST_DATA", "none"), "acados_sequences/drone")
    if not folder.is_dir():
        pytest.skip("needs QP_TEST_DATA")
    problem = FileSequence(path=folder, steps=2).problems[1]
    first, second, *_, last = problem.stages
    shift, qp = problem.shift, problem.qp
    assert (shift.variables[first.variables] == second.variables).all()
    assert (shift.variables[last.state] == last.state).all()
    assert [*map(len, (shift.variables, shift.equalities, shift.inequalities))] == [
        qp.n,
        qp.b.size,
        qp.h_l.size,
    ]
