"""The accuracy in the first input, and entries that are not tuned."""

import pytest

from arrowbench.errors import UserError

SMALL = {"family": "spring_mass", "M": 2, "N": 4}
BOTH = {"accuracy": 1e-6, "u0_accuracy": 1e-3, "tuning_instances": 2}
FIRST, SECOND = "spring_mass M=2 N=4", "spring_mass M=2 N=4 at 0.001 in u0"

# Its error is half its tolerance in u0, and 50 times that elsewhere or `floor`. It claims `cost`.
ROUGH = """
from dataclasses import replace
import numpy as np
from arrowbench.adapters.piqp import Piqp

class Rough(Piqp):
    def __init__(self, options, tolerance):
        super().__init__({}, 1e-12)
        self.own, self.tolerance = options, options.get("default", tolerance)

    def setup(self, problem, clock):
        self.errors = np.full(problem.qp.n, max(25 * self.tolerance, self.own.get("floor", 0)))
        self.errors[problem.stages[0].input] = self.tolerance / 2
        super().setup(problem, clock)

    def update(self, problem, changed, clock):
        super().update(problem, changed, clock)
        clock.report(0)

    def solve(self, clock, start):
        clock.report(self.own.get("cost", 1))
        answer = super().solve(clock, start)
        x = answer.point.x + self.errors * (1 + abs(answer.point.x))
        return replace(answer, point=replace(answer.point, x=x))
"""


@pytest.fixture(autouse=True)
def rough(workspace):
    workspace.write("solvers/rough.py", ROUGH)


def by_case(outcome, *names):
    return {row["case"]: tuple(row[name] for name in names) for row in outcome.rows}


def test_each_accuracy_gets_its_own_choice_from_one_search(workspace):
    ways = [{"cost": 1}, {"cost": 0.5, "floor": 0.1}, *({"cost": k} for k in (1.1, 1.2, 1.3, 9))]
    outcome = workspace.time(SMALL, {"solver": "rough", "choose": {"way": ways}}, **BOTH)
    assert by_case(outcome, "accuracy_in", "tolerance", "choice", "verified") == {
        FIRST: ("x", 1e-8, "cost=1", True),
        SECOND: ("u0", 1e-3, "cost=0.5 floor=0.1", True),
    }
    assert by_case(outcome, "u0_error", "x_error")[SECOND] == pytest.approx((5e-4, 0.1), rel=1e-3)
    tried = [part["rough"]["candidates"] for part in (outcome.tuning, outcome.in_u0["tuning"])]
    assert tried == [6, 3]


def test_an_entry_that_is_not_tuned_runs_once_at_its_own_tolerance(workspace):
    entry = {"solver": "rough", "tune": False, "options": {"default": 1e-4}}
    outcome = workspace.time(SMALL, [entry], **BOTH)
    assert by_case(outcome, "tolerance", "status") == {
        FIRST: (1e-4, "inaccurate"),
        SECOND: (1e-4, "solved"),
    }
    assert len({row["setup_time"] for row in outcome.rows}) == 1
    assert (outcome.tuning["rough"]["tuned"], outcome.tuning["rough"]["reached"]) == (False, False)


def test_a_case_that_zeros_pass_says_so(workspace):
    workspace.write(
        "problems/zero.py",
        "from arrowbench.family import Family, Problem\nfrom arrowbench.qp import QP\n"
        "class Zero(Family):\n    def instances(self, rng):\n"
        "        while True: yield Problem(QP.of([[1.0]], [1e-9 * rng.random()]))\n",
    )
    notes = workspace.time("zero", "piqp_sparse", **BOTH).notes
    assert ["no first input" in notes[0], "x = 0 has the accuracy" in notes[1]] == [True, True]
    assert not workspace.time(SMALL, "piqp_sparse", **BOTH).notes


def test_a_first_input_of_zero_gives_no_case_in_u0(workspace):
    workspace.write(
        "problems/idle.py",
        "import numpy as np\nfrom arrowbench.family import Family, Problem\n"
        "from arrowbench.qp import QP\nfrom arrowbench.stages import Stage\n"
        "STAGES = [Stage(np.array([0]), np.array([1]), np.eye(2))]\n"
        "class Idle(Family):\n    def instances(self, rng):\n"
        "        while True: yield Problem(QP.of(np.eye(2), [rng.random(), 0]), STAGES)\n",
    )
    outcome = workspace.time("idle", "piqp_sparse", **BOTH)
    assert by_case(outcome, "accuracy_in") == {"idle": ("x",)}
    assert outcome.notes == ["u0 = 0 has the accuracy in u0, so that case is left out."]


def test_of_several_accuracies_in_x_the_first_brings_the_one_in_u0(workspace):
    problem = SMALL | {"accuracy": [1e-4, 1e-6, "none"]}
    jobs = workspace.plan(problems=problem, solvers="rough", **BOTH).jobs.values()
    assert [job.settings.u0_accuracy for job in jobs] == [1e-3, None, None]


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"u0_accuracy": 1e-3}, "needs `accuracy` too"),
        ({"solvers": {"solver": "osqp", "tune": False, "choose": {"rho": 1}}}, "nothing to choose"),
    ],
)
def test_a_bad_request_is_refused(workspace, config, message):
    with pytest.raises(UserError, match=message):
        workspace.plan(**{"problems": SMALL, "solvers": "arrow"} | config)
