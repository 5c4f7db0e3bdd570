"""Families as users write them: logs of QPs, arrays edited in place, loops without a shift."""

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
