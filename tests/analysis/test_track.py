import json
import shutil
import subprocess
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from arrowbench.analysis.history import add_run, read_history
from arrowbench.analysis.level_changes import find_steps
from arrowbench.plots.trend import trend

HISTORY = Path("history")


def commit(folder="."):
    subprocess.run(["git", "init", "-q", folder], check=True)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    subprocess.run([*git, "commit", "-qm", "c", "--allow-empty"], check=True)
    return subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()


@pytest.fixture
def mine(solves, store):
    """Stores the next run of a user's solver beside OSQP, in a folder at one commit."""
    days = count(10)

    def make(ms, peer=4, osqp="1.0", **record):
        solvers = {"mine": {"version": "unknown"} | record, "osqp": {"version": osqp}}
        rows, day = solves({"mine": ms, "osqp": peer}, instances=2), str(next(days))
        facts = {"commit": "bench" if record else f"c{day}", "created": day}
        return store("run", rows, subject="mine", solvers=solvers, **facts)

    return make


@pytest.fixture
def run(solves, store):
    def make(day, arrow, peer=4, commit=None, **columns):
        rows = solves({"arrow": arrow, "piqp_sparse": peer}, instances=3, **columns)
        return store("run", rows, commit=commit or f"commit{day}", created=f"2026-01-0{day}")

    return make


def test_the_trend_shows_ratios_and_iterations_in_the_order_of_the_runs(run):
    add_run(HISTORY, run(3, arrow=2, iterations=9))
    add_run(HISTORY, run(1, arrow=1, iterations=7))
    (series,) = add_run(HISTORY, run(2, arrow=2, peer=8, iterations=8))
    times, iterations = trend(series).figure.axes
    assert times.get_ylabel() == "time over PIQP sparse"
    assert times.lines[0].get_ydata() == pytest.approx([0.25, 0.25, 0.5])
    assert iterations.lines[0].get_ydata() == pytest.approx([7, 8, 9])


def test_a_run_replaces_only_that_of_its_commit_and_machine(run):
    add_run(HISTORY, run(1, arrow=1, commit="a"))
    add_run(HISTORY, run(2, arrow=2, commit="a", machine="m2"))
    (series,) = add_run(HISTORY, run(3, arrow=3, commit="a"))
    stored = [(entry.machine, entry.measures[0].seconds) for entry in read_history(HISTORY)]
    assert stored == [("m2", pytest.approx(2e-3)), ("m1", pytest.approx(3e-3))]
    assert [entry.machine for entry in series.entries] == ["m1"]


def test_a_run_of_other_cases_gets_no_point(run):
    add_run(HISTORY, run(1, arrow=1, M=50))
    (series,) = add_run(HISTORY, run(2, arrow=2))
    ratios = trend(series).figure.axes[0].lines[0].get_ydata()
    assert ratios == pytest.approx([np.nan, 0.5], nan_ok=True)


def test_the_command_needs_a_commit_and_draws_the_trend(cli, solves, store):
    store("run", solves({"arrow": 1, "piqp_sparse": 2}), commit=None)
    assert "give --commit" in cli("track", "run", code=2)
    assert "did you mean" in cli("track", "run", "--reference", "piqp", code=2)
    assert "history/trend_bench_m1.png" in cli("track", "run", "--commit", "v1.0")
    assert (HISTORY / "trend_bench_m1.png").read_bytes().startswith(b"\x89PNG")
    assert [entry.commit for entry in read_history(HISTORY)] == ["v1.0"]


@pytest.mark.parametrize("text", ['{"format_version": 2, "entries": []}', '{"format_ver', ""])
def test_a_history_that_cannot_be_read_is_left_as_it_is(cli, run, text):
    run(1, arrow=1)
    HISTORY.mkdir()
    (HISTORY / "history.json").write_text(text)
    assert "is left as it is" in cli("track", "run", code=2)
    assert (HISTORY / "history.json").read_text() == text


def test_a_series_is_of_what_was_measured_whatever_its_names(solves, store):
    def add(day, name, family="spring_mass", **config):
        rows = solves({"arrow": 1, "osqp": 2}, family, instances=2)
        stored = store("run", rows, name=name, commit=str(day), created=str(day), config=config)
        (series,) = add_run(HISTORY, stored)
        return series.config, [entry.commit for entry in series.entries]

    add(1, "monday")
    assert add(2, "tuesday") == ("monday", ["1", "2"])
    assert add(2, "again") == ("monday", ["1", "2"])
    others = [add(1, "monday", "scenario"), add(1, "monday", closed_loop={"steps": 5})]
    assert [commits for _, commits in others] == [["1"], ["1"]]
    assert len({"monday", *(name for name, _ in others)}) == 3
    assert len(read_history(HISTORY)) == 4


def test_a_history_of_the_first_release_goes_on(run):
    add_run(HISTORY, run(1, arrow=1))
    stored = json.loads((HISTORY / "history.json").read_text())
    (entry,) = stored["entries"]
    del entry["protocol"], entry["subject"]
    entry["config"] = "named otherwise"
    for measure in entry["measures"]:
        del measure["error"]
    (HISTORY / "history.json").write_text(json.dumps(stored))
    (series,) = add_run(HISTORY, run(2, arrow=2))
    assert [entry.measures[0].seconds for entry in series.entries] == pytest.approx([1e-3, 2e-3])


def test_the_commit_is_named_with_a_warning_unless_it_is_head(cli, run):
    run(1, arrow=1, commit=(first := commit()))
    output = cli("track", "run")
    assert f"under commit {first}" in output
    assert "warning" not in output
    second = commit()
    assert f"warning: that is not HEAD ({second[:9]})" in cli("track", "run")


@pytest.mark.parametrize(
    ("times", "found"),
    [
        ([1, 1.02, 0.99, 1.2, 1.21, 1.19, 1, 1], [(3, "1.20× slower"), (6, "1.20× faster")]),
        ([1, 1.5, 1, 1.01, 1.6, 1, 1], []),
        ([1, 1.1, 0.9, 1.1, 0.9, 1.1, 1.1], []),
    ],
    ids=["two steps", "outliers", "noise"],
)
def test_a_step_is_a_lasting_change(run, times, found):
    for day, arrow in enumerate(times, start=1):
        (series,) = add_run(HISTORY, run(day, arrow))
    assert [(step.run, step.change) for step in find_steps(series)] == found


def test_the_page_marks_a_loss_of_accuracy(cli, run):
    add_run(HISTORY, run(1, arrow=1, x_error=1e-9))
    run(2, arrow=1, x_error=1e-6)
    output = cli("track", "run")
    sentence = "last at commit2: arrow became 1,000× less accurate on spring_mass, which no later"
    assert sentence in output
    assert sentence in (HISTORY / "trend_bench_m1.html").read_text("utf-8")
    (series,) = add_run(HISTORY, run(3, arrow=1, x_error=1e-6))
    errors = trend(series, find_steps(series)).figure.axes[-1]
    assert [line.get_xdata()[0] for line in errors.lines if "worse" in line.get_label()] == [1, 1]


def test_a_slower_subject_is_not_a_faster_peer(cli, mine):
    add_run(HISTORY, mine(1))
    mine(4)
    assert "mine became 4.00× slower" in cli("track", "run")


def test_a_faster_release_of_the_peer_is_not_a_slower_subject(mine):
    for ms, peer, version in [(1, 4, "1"), (1, 4, "1"), (1, 2, "2"), (1, 2, "2"), (2, 1, "3")]:
        (series,) = add_run(HISTORY, mine(ms, peer, version))
    assert [(step.run, step.change) for step in find_steps(series)] == [(4, "2.00× slower")]


def test_a_family_without_the_peer_is_followed_by_the_clock(solves, store):
    for day, ms in enumerate([1, 1, 2]):
        rows = solves({"arrow": 1, "osqp": 2}) + solves({"arrow": ms}, "car")
        (series,) = add_run(HISTORY, store("run", rows, commit=str(day), created=str(day)))
    assert [(step.family, step.quantity) for step in find_steps(series)] == [("car", "time in ms")]


def test_slow_drift_is_reported_beside_a_last_run_that_may_be_a_stall(cli, mine):
    for number in range(25):
        add_run(HISTORY, mine(1.02**number))
    mine(9)
    output = cli("track", "run")
    assert "mine became 1.61× slower on spring_mass, in a slow drift since c10" in output
    assert "which no later run has confirmed yet" in output


@pytest.mark.parametrize("folder", [".", "solver"])
def test_older_commits_that_are_measured_later_take_their_place(mine, folder):
    commits = [commit(folder) for _ in range(5)]
    record = {"repository": Path(folder).resolve().as_uri()}
    for number in (3, 2, 0, 1):
        add_run(HISTORY, mine(1.3 if number > 1 else 1, commit=commits[number], **record))
    shutil.rmtree(Path(folder, ".git"))  # as in a shallow clone
    (series,) = add_run(HISTORY, mine(1.3, commit=commits[4], **record))
    assert [entry.commit for entry in series.entries] == commits
    assert [(step.run, step.change) for step in find_steps(series)] == [(2, "1.30× slower")]


def test_releases_of_the_subject_are_filed_and_ordered_by_their_numbers(mine):
    for version in ("0.10.0", "0.6.2", "0.7.0"):
        (series,) = add_run(HISTORY, mine(1, version=version, requirement=f"mine=={version}"))
    assert [entry.commit for entry in series.entries] == ["0.6.2", "0.7.0", "0.10.0"]


def test_outside_a_repository_an_installed_release_is_filed_by_its_number(solves, store):
    solvers = {"osqp": {"version": "1.0.4", "pinned": ["osqp==1.0.4"]}}
    run = store("run", solves({"osqp": 1}), subject="osqp", solvers=solvers, commit=None)
    assert [entry.commit for entry in add_run(HISTORY, run)[0].entries] == ["1.0.4"]


def test_an_upgrade_of_the_subject_replaces_no_run_and_another_subject_has_its_series(mine):
    add_run(HISTORY, mine(1, version="1"))
    (series,) = add_run(HISTORY, results := mine(2, version="2"))
    assert len(series.entries) == 2
    results.environment["subject"] = "osqp"
    (other,) = add_run(HISTORY, results)
    assert (len(other.entries), other.reference, len(read_history(HISTORY))) == (1, "mine", 3)


def test_misses_of_the_accuracy_are_a_step_only_beyond_what_tuning_allows(solves, store):
    def add(day, misses):
        rows = solves({"arrow": 1}, instances=20, accuracy=1e-6, x_error=5e-7)
        rows[:misses] = [row | {"x_error": 2e-6} for row in rows[:misses]]
        (series,) = add_run(HISTORY, store("run", rows, commit=str(day), created=str(day)))
        return [(step.run, step.change) for step in find_steps(series)]

    add(0, 5)
    stored = json.loads((HISTORY / "history.json").read_text())
    stored["entries"][0]["measures"][0] |= {"verified": 20, "missed": None}  # as releases wrote it
    (HISTORY / "history.json").write_text(json.dumps(stored))
    assert add(1, 5) == []
    shutil.rmtree(HISTORY)
    assert add(1, 0) == add(2, 2) == []
    assert add(3, 8) == [(2, "less reliable")]
