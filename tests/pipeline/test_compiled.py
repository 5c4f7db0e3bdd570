"""The compiled clock itself, and the manual's example of a C solver."""

import ctypes
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from arrowbench import compiled
from arrowbench.adapter import Adapter, Answer, Point
from arrowbench.compiled import Calls, copying
from arrowbench.family import Problem
from arrowbench.qp import QP

MANUAL = (Path(__file__).parents[2] / "docs" / "compiled-time.md").read_text()
LIBC = ctypes.CDLL(None)

BOXES = """
from dataclasses import replace
import numpy as np
from arrowbench.family import Family, Problem
from arrowbench.qp import QP

class Boxes(Family):
    def instances(self, rng):
        qp = QP.of(np.eye(6) + 0.2, np.zeros(6), x_l=-np.ones(6), x_u=np.ones(6))
        while True:
            yield Problem(replace(qp, c=rng.uniform(-3, 3, 6)))
"""


def test_the_manuals_c_solver_gets_a_compiled_time(workspace):
    for language, name in (("c", "descent.c"), ("python", "descent.py")):
        workspace.write(f"solvers/{name}", re.search(rf"```{language}\n(.*?)```", MANUAL, re.S)[1])
    workspace.write("problems/boxes.py", BOXES)
    subprocess.run(re.search(r"`(cc .*?)`", MANUAL)[1].split(), check=True)
    rows = workspace.time("boxes", ["descent"], instances=3, replays=2).rows
    assert [row["verified"] and row["compiled_time"] > 0 for row in rows] == 3 * [True]


@pytest.mark.parametrize("count", [0, 6, 7, 32])
def test_every_argument_arrives(count):
    seen = []
    function = ctypes.CFUNCTYPE(ctypes.c_int, *count * [ctypes.c_ssize_t])(
        lambda *arguments: seen.extend(arguments) or -7
    )
    assert Calls((function, *range(-1, count - 1)))() == -7
    assert seen == list(range(-1, count - 1))


def test_a_copy_writes_the_values_as_they_were():
    target, values = np.zeros((2, 2)), np.array([[1, 2], [3, 4]]).T
    calls = Calls(copying(target, values))
    values[:] = 0
    calls()
    assert target.tolist() == [[1, 3], [2, 4]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ((LIBC.abs, 0.5), "integers and addresses, not a float"),
        ((LIBC.abs, ctypes.c_double(1)), "not a c_double"),
        ((LIBC.abs, [1]), "not a list"),
        ((LIBC.abs, np.zeros(4)[::2]), "must be contiguous"),
        ((LIBC.abs, *range(33)), "at most 32 arguments"),
        ((None, 1), "needs a function"),
        ((print, 1), "not a builtin_function_or_method"),
    ],
)
def test_a_call_that_cannot_be_made_is_refused(call, message):
    with pytest.raises(TypeError, match=message):
        Calls(call)


class Sleeper(Adapter):
    """Sleeps c[0] microseconds in the clock, and 100 ms outside it. A sleep never ends early."""

    time_compiled = compiled.time_compiled

    def setup(self, problem, clock):
        self.qp = problem.qp

    def solve(self, clock, start):
        if self.qp.c[0] > 1000:
            clock.prepare(Calls((LIBC.usleep, 100_000)))
        clock.run(Calls((LIBC.usleep, int(self.qp.c[0]))))
        if self.options.get("interpreted"):
            clock.run(lambda: None)
        return Answer("solved" if self.qp.c[0] else "max_iter", Point(self.qp.c))


def episode(*sleeps):
    base = Problem(QP.of([[1]], [1]))
    problems = [Problem(replace(base.qp, c=np.array([float(sleep)]))) for sleep in sleeps]
    return base, problems, len(sleeps) * [None], 3


def test_each_step_has_the_time_of_its_own_timed_calls():
    failed, short, long = Sleeper({}, 0).time_compiled(*episode(0, 300, 3000))
    assert short.seconds >= 290e-6
    assert 2990e-6 <= long.seconds < 0.1
    assert (np.isnan(failed.x).all(), short.x, long.x) == (True, 300, 3000)


@pytest.mark.parametrize(
    ("rehearsed", "sleeps", "replayed"),
    [(6000, [1], True), (110_000, [1], True), (6000, [6000, 1, 1], True), (6000, [6000], False)],
)
def test_short_steps_are_replayed_however_long_the_rehearsal(rehearsed, sleeps, replayed):
    class Claiming(Sleeper):
        time_compiled, restarts = compiled.time_compiled, 0

        def restart(self, problem):
            self.qp, self.restarts = problem.qp, self.restarts + 1

        def solve(self, clock, start):
            clock.run(calls := Calls((LIBC.abs, 0)))
            calls._seconds = 1e-6 * self.qp.c[0]
            return Answer("solved", Point(self.qp.c))

    adapter, (_, *steps) = Claiming({}, 0), episode(*sleeps)
    adapter.time_compiled(Problem(QP.of([[1]], [rehearsed])), *steps)
    assert adapter.restarts == 1 + 3 * replayed


def test_a_step_with_python_in_it_has_no_compiled_time():
    assert Sleeper({"interpreted": True}, 0).time_compiled(*episode(1)) is None
