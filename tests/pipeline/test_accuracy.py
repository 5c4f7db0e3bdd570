"""Measured errors, equal accuracy, and the choice among options."""

from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from arrowbench.errors import UserError

SMALL = {"family": "spring_mass", "M": 2, "N": 4}
LOOP = {"steps": 4, "disturbance": 0}

# Its error is `gain` times its tolerance, or `floor`, and it claims `cost` seconds.
DIAL = """
from dataclasses import replace
from arrowbench.adapters.piqp import Piqp

class Dial(Piqp):
    def __init__(self, options, tolerance):
        super().__init__({}, 1e-12)
        self.own = options
        self.error = max(options.get("gain", 99) * tolerance, options.get("floor", 0))

    def update(self, problem, changed, clock):
        print(self.own.get("cost"), problem.qp.x_l[0], file=open("seen", "a"))
        super().update(problem, changed, clock)

    def solve(self, clock, start):
        answer = super().solve(clock, start)
        clock.seconds += self.own.get("cost", 1) + self.own.get("more", 0) - 0.5 * bool(start)
        x = answer.point.x + self.error * (1 + abs(answer.point.x))
        return replace(answer, point=replace(answer.point, x=x))
"""


@pytest.fixture
def dial(workspace):
    workspace.write("solvers/dial.py", DIAL)


def column(outcome, name, solver=None):
    return [row.get(name) for row in outcome.rows if solver in (None, row["solver"])]


def test_each_answer_has_its_error_and_the_exact_solutions_are_cached(workspace, dial, monkeypatch):
    monkeypatch.setattr("arrowbench.timing.reference.CACHE", Path("cache"))
    outcome = workspace.time(SMALL, "dial", tolerance=1e-7)
    assert column(outcome, "x_error") == pytest.approx([9.9e-6] * 2, rel=1e-3)
    assert column(outcome, "exact") == ["unique"] * 2
    damaged, _ = Path("cache").rglob("*.npz")
    damaged.write_bytes(b"PK")
    assert column(workspace.time(SMALL, "dial"), "exact") == ["unique"] * 2

    monkeypatch.setattr("arrowbench.timing.reference.solve_exactly", lambda problem: 1 / 0)
    assert column(workspace.time(SMALL, "dial", instances=3), "exact") == [
        "unique",
        "unique",
        "unknown",
    ]
    assert column(workspace.time(SMALL, "dial", exact=False), "x_error") == [None, None]


def test_accuracy_takes_the_loosest_tolerance_that_gives_it(workspace, dial):
    floored = {"solver": "dial", "name": "floored", "options": {"floor": 3e-4}}
    outcome = workspace.time(SMALL, ["dial", floored], accuracy=1e-6, tuning_instances=2)
    assert column(outcome, "tolerance", "dial") == [1e-8] * 2
    assert column(outcome, "verified") == [True, True, False, False]
    assert column(outcome, "status", "floored") == ["inaccurate"] * 2
    assert column(outcome, "message", "floored")[0].endswith("at best 3e-04")
    assert [record["reached"] for record in outcome.tuning.values()] == [True, False]
    curve = outcome.tuning["dial"]["curve"][:3]
    errors = {point["tolerance"]: point["x_error"] for point in curve}
    assert errors == pytest.approx({1e-2: 0.99, 1e-4: 0.99e-2, 1e-6: 0.99e-4}, abs=1e-9)


def test_a_tolerance_is_not_loosened_if_that_changes_no_answer(workspace, dial):
    entry = {"solver": "dial", "options": {"gain": 1e-5, "floor": 2e-8}}
    outcome = workspace.time(SMALL, entry, accuracy=5e-8, tuning_instances=2)
    assert column(outcome, "tolerance") == [1e-8] * 2  # not 1e-3, which gives the same error


def test_a_timed_answer_that_misses_the_accuracy_is_no_success(workspace):
    (job,) = workspace.plan(problems=SMALL, solvers="piqp_sparse").jobs.values()
    hard = float(list(islice(job.case.problems(Path(), 0), 2))[1].qp.x_l[0])
    misses = f"\n        self.error = 2e-6 * (problem.qp.x_l[0] == {hard})\n        super().update("
    workspace.write("solvers/dial.py", DIAL.replace("\n        super().update(", misses))
    outcome = workspace.time(SMALL, "dial", accuracy=1e-6, tuning_instances=2)
    assert column(outcome, "status") == ["inaccurate", "solved"]
    assert column(outcome, "verified") == [False, True]
    assert not outcome.tuning["dial"]["reached"]


def test_timed_answers_with_the_accuracy_count_though_the_tuning_found_none(workspace):
    (job,) = workspace.plan(problems=SMALL, solvers="piqp_sparse").jobs.values()
    easy = [float(problem.qp.x_l[0]) for problem in islice(job.case.problems(Path(), 0), 3)]
    misses = f"\n        self.error = problem.qp.x_l[0] not in {easy}\n        super().update("
    workspace.write("solvers/dial.py", DIAL.replace("\n        super().update(", misses))
    outcome = workspace.time(SMALL, "dial", accuracy=1e-6, tuning_instances=2)
    assert column(outcome, "verified") == [True, True]
    assert outcome.tuning["dial"]["reached"]


def test_tuning_on_a_files_neighbours_leaves_a_margin(workspace, dial):
    np.savez("one.npz", P=np.eye(2), c=[1.0, 2.0])
    outcome = workspace.time({"files": "one.npz"}, "dial", accuracy=1e-6, tuning_instances=2)
    assert column(outcome, "tolerance") == [1e-9] * 2  # 1e-8 gives an error of 0.99e-6


def test_a_curve_ends_four_powers_of_ten_beyond_the_accuracy(workspace, dial):
    entry = {"solver": "dial", "options": {"gain": 50}}
    outcome = workspace.time(SMALL, entry, accuracy=1e-2, tuning_instances=1, instances=1)
    assert outcome.tuning["dial"]["curve"][-1]["tolerance"] == 1e-8
    entry["options"] = {"gain": 0, "floor": 1e-3}
    outcome = workspace.time(SMALL, entry, accuracy=1e-2, tuning_instances=1, instances=1)
    assert len(outcome.tuning["dial"]["curve"]) == 3


# It is slow after the first set-up at 1e-3 in its process, and raises below 1e-4.
MOODY = """
from arrowbench.adapters.piqp import Piqp

class Moody(Piqp):
    moments = 0

    def __init__(self, options, tolerance):
        super().__init__({}, tolerance)
        Moody.moments += tolerance == 1e-3
        self.spell, self.broken = tolerance == 1e-3 and Moody.moments == 1, tolerance < 1e-4

    def update(self, problem, changed, clock):
        super().update(problem, changed, clock)
        clock.seconds = 0

    def solve(self, clock, start):
        assert not self.broken
        answer = super().solve(clock, start)
        clock.seconds = 0.002 if self.spell else 0.001
        return answer
"""


def test_a_curve_outlasts_a_slow_spell_and_a_solver_that_breaks(workspace):
    workspace.write("solvers/moody.py", MOODY)
    outcome = workspace.time(SMALL, "moody", accuracy=1e-2, tuning_instances=4)
    seconds = {point["tolerance"]: point["seconds"] for point in outcome.tuning["moody"]["curve"]}
    assert seconds == dict.fromkeys([1e-1, 1e-2, 1e-3, 1e-4], 0.001)


def test_the_fastest_right_options_are_chosen_on_separate_instances(workspace, dial):
    choose = {"cost": [5, 2, 3], "trick": [{"more": 0}, {"more": -1.5, "floor": 0.1}, {"more": -1}]}
    entry = {"solver": "dial", "options": {"gain": 0}, "choose": choose}
    outcome = workspace.time(SMALL, entry, tolerance=1e-9, tuning_instances=3)
    assert column(outcome, "choice") == ["cost=2 more=-1"] * 2
    assert outcome.tuning["dial"]["choice"] == {"cost": 2, "more": -1}
    assert all(column(outcome, "verified"))
    seen = [line.split() for line in Path("seen").read_text().splitlines()]
    Path("seen").unlink()
    workspace.time(SMALL, {"solver": "dial", "options": {"cost": 9}})
    timed = {line.split()[1] for line in Path("seen").read_text().splitlines()}
    tuned_on = {state for cost, state in seen if cost == "5"}
    assert len(tuned_on - timed) == 3
    assert len(tuned_on & timed) <= 1  # the base, which is never timed


@pytest.mark.parametrize("exact", [True, False])
def test_a_closed_loop_chooses_its_warm_start(workspace, dial, exact):
    entry = {
        "solver": "dial",
        "options": {"gain": 0},
        "choose": {"warm_start": ["cold", "unshifted"]},
    }
    problem = SMALL | {"closed_loop": LOOP}
    outcome = workspace.time(problem, entry, tolerance=1e-9, instances=1, exact=exact)
    assert column(outcome, "choice") == ["warm_start=unshifted"] * 4
    assert column(outcome, "case") == ["spring_mass M=2 N=4 closed loop"] * 4


@pytest.mark.parametrize(("late_gain", "choice"), [(0, "cost=1"), (1e30, "cost=5")])
def test_a_winner_must_pass_on_every_instance(workspace, late_gain, choice):
    late = """
        if self.own["cost"] == 1 and problem.qp.x_l[0] in LATE:
            self.error = self.own["late_gain"] * 1e-14
        else:
            self.error = 0
        super().update("""
    (job,) = workspace.plan(problems=SMALL, solvers="piqp_sparse").jobs.values()
    states = [problem.qp.x_l[0] for problem in islice(job.case.problems(Path(), 0), 13)]
    source = DIAL.replace("\n        super().update(", late)
    workspace.write("solvers/dial.py", f"{source}\nLATE = {list(map(float, states[-2:]))}\n")
    entry = {"solver": "dial", "options": {"late_gain": late_gain}, "choose": {"cost": [5, 1]}}
    outcome = workspace.time(SMALL, entry, accuracy=1e-6, instances=2, tuning_instances=10)
    assert set(column(outcome, "choice")) == {choice}


def test_a_further_build_starts_from_the_first_ones_choice(workspace, dial):
    choose = {"library": ["a", "b"], "mu0": [{"more": 0}, {"more": -1}, {"more": 1}]}
    choose |= {"cost": [5, 3, 4]}
    entry = {"solver": "dial", "options": {"gain": 0}, "choose": choose}
    record = workspace.time(SMALL, entry, tolerance=1e-9, tuning_instances=3).tuning["dial"]
    assert record["choice"] == {"library": "a", "more": -1, "cost": 3}
    assert record["candidates"] == 5 + 3  # b tries each cost, and keeps a's mu0


def test_hpipm_tries_settings_that_act_alike_once(workspace, hpipm):
    choose = {"mode": "speed", "mu0": 10, "var_init_scheme": 1, "ric_alg": 0}
    entry = {
        "solver": "hpipm_best",
        "choose": choose | {"condense": [2, 3, 4, 60], "library": [None]},
    }
    outcome = workspace.time(SMALL, entry, tuning_instances=2)
    assert outcome.tuning["hpipm_best"]["candidates"] == 2  # N = 4 leaves two stages, or one


def test_the_rivals_reach_the_accuracy_with_their_own_choices(workspace, hpipm):
    few = {
        "condense": [1, 4],
        "mu0": 10,
        "ric_alg": 0,
        "var_init_scheme": 1,
        "warm_start": ["cold", {"warm_start": "x", "warm_mu0": 1}],
    }
    best = {"solver": "hpipm_best", "options": {"library": "nowhere"}, "choose": few}
    problem = {"family": "cart_pole", "N": 8, "closed_loop": LOOP}
    outcome = workspace.time(problem, [best, "daqp"], accuracy=1e-6, instances=1)
    assert sum(column(outcome, "verified")) >= 6  # of eight: a tolerance may miss now and then
    assert max(column(outcome, "x_error")) < 1e-5
    assert {"mode", "condense", "ric_alg", "warm_start"} < outcome.tuning["hpipm_best"][
        "choice"
    ].keys()
    assert "no libhpipm.so" in outcome.skipped["hpipm_best with nowhere"]


def test_a_loop_ends_before_a_step_that_has_no_solution(workspace):
    outcome = workspace.time(SMALL, "piqp_sparse", closed_loop={"steps": 3, "disturbance": 100})
    assert column(outcome, "step") == [0, 0]


def test_a_solver_drives_the_plant_when_there_is_no_exact_solution(workspace):
    outcome = workspace.time(SMALL, "piqp_sparse", closed_loop=LOOP, exact=False, instances=1)
    assert column(outcome, "step") == [0, 1, 2, 3]


def test_hpipm_best_keeps_the_wheel_beside_another_build(workspace, monkeypatch):
    def resolved(**entry):
        (job,) = workspace.plan(
            problems=SMALL, solvers={"solver": "hpipm_best"} | entry
        ).jobs.values()
        return job.solvers[0]

    assert "condense" not in resolved(options={"condense": 2}).choose
    monkeypatch.setenv("ARROWBENCH_HPIPM", "own")
    before = resolved()
    assert before.choose["library"] == ["own", None]
    assert before.requirement
    workspace.write("own/libhpipm.so", "rebuilt")
    assert resolved().build != before.build


def test_an_entry_has_its_own_settings_unless_its_family_takes_the_name(workspace, monkeypatch):
    workspace.write(
        "problems/mine.py",
        "from arrowbench.plants.masses import ChainFamily\n"
        "class Mine(ChainFamily):\n"
        "    accuracy: int = 0\n"
        "    def instances(self, rng): return self.regulate(rng, False)\n",
    )
    monkeypatch.delenv("NOT_SET", raising=False)
    problems = [
        SMALL | {"closed_loop": ["none", LOOP], "accuracy": "1e-6", "group": "chains"},
        {"family": "mine", "M": 2, "accuracy": 3},
        {"files": "$NOT_SET/acados", "optional": True},
    ]
    plan = workspace.plan(problems=problems, solvers="arrow")
    cold, loop, mine = plan.jobs.values()
    assert cold.case.label == "spring_mass M=2 N=4 at 1e-06"
    assert (cold.steps, loop.steps, loop.settings.accuracy) == (1, 4, 1e-6)
    assert (mine.settings.accuracy, mine.case.parameters["accuracy"]) == (None, 3)
    assert set(plan.groups.values()) == {"chains"}
    assert len(plan.missing) == 1


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"accuracy": 2}, "accuracy"),
        ({"accuracy": 1e-6, "exact": False}, "exact is false"),
        ({"solvers": {"solver": "arrow", "choose": {"threads": [1, 2]}}}, "threads cannot"),
        ({"solvers": {"solver": "arrow", "choose": {"warm_start": ["hot"]}}}, "among result"),
        ({"problems": SMALL | {"acuracy": 1e-6}}, "did you mean 'accuracy'"),
        ({"problems": SMALL | {"closed_loop": [{"steps": 2}, {"steps": 3}]}}, "different settings"),
        ({"problems": {"files": "none", "optional": True}}, "no other problem"),
    ],
)
def test_a_bad_request_is_refused(workspace, config, message):
    with pytest.raises(UserError, match=message):
        workspace.plan(**{"problems": SMALL, "solvers": "arrow"} | config)
