"""Turns, budgets, and solvers that misbehave."""

import os
import sys
from contextlib import closing
from functools import partial
from itertools import groupby
from pathlib import Path
from statistics import mode

import psutil
import pytest

from arrowbench.timing.machine import allowed_cores
from arrowbench.timing.worker import Worker

pytestmark = pytest.mark.usefixtures("misbehaving")
SMALL = {"family": "spring_mass", "M": 2, "N": 3}
linux = pytest.mark.skipif(
    sys.platform != "linux", reason="needs Linux's memory limits and counters"
)


def bad(act, name="bad", **options):
    return {"solver": "misbehaving", "name": name, "options": {"act": act, **options}}


def rows_of(outcome, solver):
    return [row for row in outcome.rows if row["solver"] == solver]


@pytest.mark.parametrize(
    ("act", "status", "message"),
    [
        ("segfault", "crashed", "signal 11"),
        ("exit", "crashed", "code 3"),
        ("hang", "timeout", "no answer in 3 s"),
        pytest.param("hog", "out_of_memory", "MemoryError", marks=linux),
        ("get_killed", "out_of_memory", "killed"),
        ("raise_error", "error", "RuntimeError: out of ideas"),
        ("lie", "solved", "primal residual"),
        ("give_nan", "solved", "dual residual nan"),
        ("give_too_little", "solved", "malformed"),
    ],
)
def test_a_failure_costs_only_its_own_row(workspace, act, status, message):
    options = {} if status == "solved" else {"once": "marker"}
    limits = {"timeout": 3 if act == "hang" else 60, "memory_limit": 0.5}
    before = set(psutil.Process().children())
    outcome = workspace.time(SMALL, [bad(act, **options), "piqp_sparse"], **limits)
    first, second = rows_of(outcome, "bad")
    assert (first["status"], first["verified"]) == (status, False)
    assert message in first["message"]
    assert second["verified"] == bool(options)
    assert [row["verified"] for row in rows_of(outcome, "piqp_sparse")] == [True, True]
    assert set(psutil.Process().children()) <= before


def test_a_solver_that_keeps_failing_is_given_up(workspace):
    outcome = workspace.time(SMALL, bad("exit"), instances=4)
    assert [row["status"] for row in outcome.rows] == ["crashed", "crashed", "not_run", "not_run"]


def test_a_closed_loop_goes_on_when_the_first_solver_fails(workspace):
    outcome = workspace.time(SMALL, [bad("lie"), "piqp_sparse"], closed_loop={"steps": 3})
    assert [row["verified"] for row in rows_of(outcome, "piqp_sparse")] == 6 * [True]
    assert [row["verified"] for row in rows_of(outcome, "bad")] == 6 * [False]


@pytest.mark.parametrize(("budget", "count"), [(1, 2), (35, 4), (None, 6)])
def test_the_budget_stops_a_slow_solver_and_it_gets_no_warm_up(workspace, budget, count):
    settings = {"instances": 6, "min_instances": 2, "time_budget": budget}
    outcome = workspace.time(SMALL, [bad("claim_ten_seconds"), "piqp_sparse"], **settings)
    assert [row["instance"] for row in rows_of(outcome, "bad")] == list(range(count))
    assert len(Path("solves").read_text()) == count
    assert len(rows_of(outcome, "piqp_sparse")) == 6


def test_solvers_take_turns_on_one_core_each(workspace):
    workspace.time(SMALL, [bad("note_turn", "a"), bad("note_turn", "b")], instances=6)
    processes, _, cores = zip(*map(str.split, Path("turns").read_text().splitlines()), strict=True)
    assert len(set(processes)) == 2
    assert len(list(groupby(processes))) > 6
    assert set(cores) == {"1"}


@pytest.mark.skipif(sys.platform != "linux" or len(allowed_cores()) < 2, reason="needs two cores")
def test_a_solver_with_threads_starts_each_turn_on_the_core_of_the_others(workspace, request):
    request.addfinalizer(partial(os.sched_setaffinity, 0, allowed_cores()))
    cores = allowed_cores()[-2:]

    class Wanderer:
        def __init__(self, *arguments):
            pass

        def turn(self):
            found = psutil.Process().cpu_num(), sorted(os.sched_getaffinity(0))
            os.sched_setaffinity(0, cores[:1])
            os.sched_setaffinity(0, cores)
            return found

    (job,) = workspace.plan(problems=SMALL, solvers=["arrow_threads2"]).jobs.values()
    with closing(Worker(*job.solvers, job.settings, None, Path("log"), Wanderer)) as worker:
        os.sched_setaffinity(0, cores[-1:])  # so that the system wakes the worker on the other one
        starts = [worker.call("turn") for _ in range(21)]
    # The system is free to move it on, so a few turns may be found elsewhere.
    assert mode(core for core, _ in starts) == cores[-1]
    assert all(allowed == cores for _, allowed in starts)


def test_a_quick_solver_is_warmed_up_before_every_turn(workspace, monkeypatch):
    monkeypatch.setattr("arrowbench.timing.turns.SHORT_SECONDS", 60)
    workspace.time(SMALL, [bad("note_turn", "a"), bad("note_turn", "b")], instances=3)
    processes = [line.split()[0] for line in Path("turns").read_text().splitlines()]
    assert min(len(list(solves)) for _, solves in groupby(processes)) >= 2


@linux
def test_peak_memory_is_the_solvers_own(workspace):
    family = SMALL | {"M": 20, "N": 10}
    short, long = (workspace.time(family | {"N": N}, "piqp_sparse", instances=1) for N in (10, 100))
    assert long.rows[0]["peak_memory"] > 3 * short.rows[0]["peak_memory"] > 0


def test_a_bad_problem_file_costs_its_own_case(workspace):
    workspace.write("my files/cut.npz", "PK")
    (row,) = workspace.time({"files": "my files"}, "piqp_sparse").rows
    assert (row["case"], row["status"], row["verified"]) == ("cut.npz", "error", False)
