"""Families as users write them: logs of QPs, arrays edited in place, loops without a shift."""

import pytest

HEAD = """
import numpy as np
from arrowbench.family import Family, Problem
from arrowbench.qp import QP

class Mine(Family):
"""
# Problem k has c = (k, 0) and the objective −k²/2.
LOG = """
    count: int = 30
    def instances(self, rng):
        for k in range(1, self.count + 1):
            yield Problem(QP.of(np.eye(2), [k, 0], G=[[1, 1]], h_u=[5]))
"""
IN_PLACE = """
    def instances(self, rng):
        problem = Problem(QP.of(np.eye(2), [0, 0]))
        for k in range(1, 4):
            problem.qp.c[0] = k
            yield problem
"""


def time_family(workspace, body, solvers="spy", **settings):
    workspace.write("problems/mine.py", HEAD + body)
    return workspace.time("mine", solvers, **settings)


def timed_numbers(outcome):
    return [round((-2 * row["objective"]) ** 0.5) for row in outcome.rows]


def test_equal_matrices_in_new_objects_are_no_change(workspace, spy):
    outcome = time_family(workspace, LOG, instances=3)
    assert timed_numbers(outcome) == [2, 3, 4]
    assert {tuple(call["changed"]) for call in spy("update")} == {("c",)}


def test_an_array_that_is_edited_in_place_is_a_change(workspace, spy):
    outcome = time_family(workspace, IN_PLACE, instances=3)
    assert timed_numbers(outcome) == [2, 3, 1]
    assert all(row["verified"] for row in outcome.rows)


RACED = {"solver": "spy", "choose": {"cost": [1, 1.5]}}


def tuned_numbers(spy):
    """What the losing candidate solved, apart from the first problem, which warms it up."""
    return {call["c"] for call in spy("solve") if call["cost"] == 1.5} - {1}


def test_a_log_with_no_problem_to_spare_has_a_third_kept_back(workspace, spy):
    outcome = time_family(workspace, LOG, RACED, instances=30, accuracy=1e-6)
    timed, tuned = set(timed_numbers(outcome)), tuned_numbers(spy)
    assert (len(timed), outcome.tuning["spy"]["tuned_on"]) == (20, 10)
    assert tuned
    assert not tuned & timed
    assert "10 of the 30" in outcome.notes[0]


def test_a_short_log_is_said_to_be_too_short(workspace, spy):
    outcome = time_family(workspace, LOG.replace("30", "6"), RACED, instances=6)
    assert "too few QPs to tune on: 2" in outcome.notes[-1]


@pytest.mark.parametrize("count", [1, 2])
def test_a_lone_qp_is_tuned_on_its_neighbours(workspace, spy, count):
    body = LOG.replace("30", str(count))
    outcome = time_family(workspace, body, RACED, tuning_instances=4)
    assert outcome.tuning["spy"]["tuned_on"] == 4
    assert tuned_numbers(spy)
    assert tuned_numbers(spy).isdisjoint([2])
    assert "copies of the timed" in outcome.notes[0]


def test_a_qp_without_neighbours_is_not_tuned_on(workspace, spy):
    outcome = time_family(workspace, LOG.replace("30", "1").replace("[k, 0]", "[0, 0]"), RACED)
    assert not outcome.tuning["spy"]["tuned"]
    assert "no solver was tuned" in outcome.notes[-1]


NO_SHIFT = """
    closed_loop = True
    def instances(self, rng):
        yield Problem(QP.of(np.eye(2), [1, 0]))
    def advance(self, problem, x, disturbance):
        return Problem(QP.of(np.eye(2), [1 - x[0] + disturbance[0], 0]))
"""


def test_a_loop_without_a_shift_runs_from_the_last_answer(workspace, spy):
    outcome = time_family(workspace, NO_SHIFT, instances=1, closed_loop={"steps": 4})
    assert timed_numbers(outcome) == [1, 2, 3, 4]
    assert spy("solve")[-1]["start"] == pytest.approx([-3, 0])
    assert "unshifted" in outcome.notes[0]


def test_a_loop_with_neither_shift_nor_advance_is_an_error(workspace, spy):
    body = NO_SHIFT.partition("    def advance")[0]
    (row,) = time_family(workspace, body, closed_loop={"steps": 4}).rows
    assert "needs Problem.shift, or the family's own advance" in row["message"]
