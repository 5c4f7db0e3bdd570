"""The compiled time, and the worst step of a closed loop."""

import pytest

LOOP = {"family": "spring_mass", "M": 2, "N": 4, "closed_loop": {"steps": 3}}

# It claims `python` seconds from Python and `compiled` in compiled code, and stalls on request.
CLOCKED = """
import numpy as np
from arrowbench.adapter import Clock, CompiledStep
from arrowbench.adapters.piqp import Piqp

class Clocked(Piqp):
    warm = {"python": 0, "compiled": 0}

    def __init__(self, options, tolerance):
        super().__init__({}, 1e-10)
        self.own = {"python": 0.1, "compiled": 0.01} | options

    def claim(self, clock, start):
        self.warm[clock] += bool(start)
        stalls = start and self.own.get("stall") == [clock, self.warm[clock]]
        return self.own[clock] * (50 if stalls else 1)

    def update(self, problem, changed, clock):
        super().update(problem, changed, clock)
        clock.report(0)

    def solve(self, clock, start):
        clock.report(self.claim("python", start))
        return super().solve(clock, start)

    def time_compiled(self, base, episode, starts, replays):
        steps = []
        assert replays == self.own.get("replays", replays)
        for problem, start in zip(episode, starts):
            self.setup(problem, Clock())
            x, first = np.full(problem.qp.n, np.nan), problem.stages[0].input
            x[first] = super().solve(Clock(), None).point.x[first] + self.own.get("off", 0)
            steps.append(CompiledStep(self.claim("compiled", start), x))
        return steps
"""


@pytest.fixture
def clocked(workspace):
    workspace.write("solvers/clocked.py", CLOCKED)

    def time(entry, **settings):
        return workspace.time(LOOP, {"solver": "clocked"} | entry, **settings)

    return time


def values(outcome, name):
    return {row.get(name) for row in outcome.rows}


def test_the_compiled_time_is_stored_beside_pythons_unless_turned_off(clocked):
    outcome = clocked({})
    assert (values(outcome, "compiled_time"), values(outcome, "solve_time")) == ({0.01}, {0.1})
    assert values(clocked({}, compiled=False), "compiled_time") == {None}


def test_the_compiled_clock_gets_its_replays_though_python_has_none(clocked):
    outcome = clocked({"options": {"replays": 5}}, replays=5)
    assert values(outcome, "compiled_time") == {0.01}


@pytest.mark.parametrize("accuracy", [None, 1e-6])
def test_compiled_calls_with_a_wrong_answer_have_no_time(clocked, accuracy):
    outcome = clocked({"options": {"off": 0.01}}, accuracy=accuracy, tuning_instances=1)
    assert values(outcome, "compiled_time") == {None}
    assert "another answer" in outcome.rows[0]["message"]
    assert any("clocked gave a worse answer" in note for note in outcome.notes)


def test_options_are_chosen_by_their_compiled_time(clocked):
    ways = [{"python": 0.1, "compiled": 0.02}, {"python": 0.12, "compiled": 0.01}]
    outcome = clocked({"choose": {"way": ways}}, tuning_instances=1)
    assert outcome.tuning["clocked"]["choice"] == ways[1]


@pytest.mark.parametrize("clock", ["python", "compiled"])
def test_a_stall_is_not_the_worst_step(clocked, clock):
    # The first episode is played three times, so the eighth warm step is the second one's last.
    outcome = clocked({"options": {"stall": [clock, 8], "compiled": 0.001}})
    assert (values(outcome, "compiled_time"), values(outcome, "solve_time")) == ({0.001}, {0.1})
    assert values(outcome, "samples") == {3}
