import csv
from pathlib import Path

import pytest

from arrowbench.analysis import comparison, gate
from arrowbench.analysis.tables import number
from arrowbench.analysis.verdict import verdict
from arrowbench.plots.canvas import Plot

TIMES = {"arrow": 1.0, "piqp_multistage": 3.0, "piqp_sparse": 9.0}
FAILURE = {"verified": False, "status": "crashed", "message": "signal 11"}


@pytest.fixture
def run(solves):
    """The rows of a noisy run, with all times scaled by `drift` and some by their own factor."""

    def make(drift=1.0, solvers=TIMES, sizes=(2, 5), **factors):
        times = {name: TIMES[name] * drift * factors.get(name, 1) for name in solvers}
        return [row for M in sizes for row in solves(times, M=M, noise=0.02)]

    return make


@pytest.fixture
def undrawn(monkeypatch):
    """Rendering takes a second, and one test of it is enough."""
    monkeypatch.setattr(Plot, "save", lambda plot, folder: [])


def findings(base, new):
    return gate.judge(comparison.of_runs(base, new))


def test_no_regression_exits_with_0_and_shows_the_changes(cli, store, run):
    store("base", run())
    faster = [
        row | {"iterations": 6} if row["solver"] == "arrow" else row for row in run(arrow=0.5)
    ]
    store("new", faster, rebuilt=["arrow"])
    output = cli("compare", "base", "new")
    assert output.startswith("## No regression: new against base")
    assert "8.0 → 6.0" in output
    assert "Warning" not in output
    assert Path("figures/compare/comparison.md").read_text() == output
    assert Path("figures/compare/comparison.png").read_bytes().startswith(b"\x89PNG")
    row = next(csv.DictReader(Path("figures/compare/comparison.csv").read_text().splitlines()))
    assert (row["solver"], row["case"]) == ("arrow", "spring_mass M=2 N=15")
    assert 0.47 < float(row["time ratio low"]) < float(row["time ratio high"]) < 0.53


def test_a_slowdown_exits_with_1_unless_the_threshold_allows_it(cli, store, run, undrawn):
    store("base", run())
    store("new", run(arrow=1.15), rebuilt=["arrow"])
    assert "- arrow is slower overall: 1.1" in cli("compare", "base", "new", code=1)
    cli("compare", "base", "new", "--threshold", "20")


@pytest.mark.parametrize("rebuilt", [[], ["arrow"]])
@pytest.mark.parametrize("drift", [0.7, 1.4])
def test_unchanged_peers_discount_the_drift(store, run, drift, rebuilt):
    base = store("base", run())
    assert findings(base, store("same", run(drift), rebuilt)) == []
    if rebuilt or drift > 1:
        (finding,) = findings(base, store("slower", run(drift, arrow=1.15), rebuilt))
        assert finding.startswith("arrow is slower overall: 1.1")


def test_an_unchanged_build_is_not_slower_because_another_got_faster(store, run):
    assert findings(store("base", run()), store("new", run(arrow=0.5))) == []


def test_without_a_peer_the_drift_stays_in_and_is_warned_of(store, run):
    base = store("base", run(solvers=["arrow"]))
    compared = comparison.of_runs(base, store("new", run(1.4, ["arrow"]), rebuilt=["arrow"]))
    assert gate.judge(compared)
    assert "No unchanged peer ran beside arrow" in compared.warnings[0]


def test_one_slow_case_among_many_is_caught(store, run):
    new = run(sizes=range(2, 10)) + run(sizes=[10], arrow=1.4)
    (finding,) = findings(store("base", run(sizes=range(2, 11))), store("new", new, ["arrow"]))
    assert finding.startswith("arrow is slower on spring_mass M=10 N=15: 1.")


def test_a_case_on_which_the_peers_were_disturbed_is_not_judged(store, run):
    disturbed = run(sizes=[2, 3]) + run(sizes=[4], piqp_multistage=3, piqp_sparse=3)
    base, new = store("base", disturbed), store("new", run(sizes=[2, 3, 4]), ["arrow"])
    compared = comparison.of_runs(base, new)
    assert gate.judge(compared) == []
    assert "on spring_mass M=4 N=15, so the time of arrow is not judged" in compared.warnings[0]


def test_only_a_new_failure_counts_and_its_time_does_not(cli, store, run, undrawn):
    store("good", rows := run())
    bad = store("bad", [rows[0] | FAILURE | {"solve_time": 100.0}, *rows[1:]])
    output = cli("compare", "good", "bad", code=1)
    assert "arrow newly fails on spring_mass M=2 N=15, 1 of its instances (crashed" in output
    assert "| arrow | 1.00× (1.00–1.00) | 23 |" in output
    assert findings(bad, bad) == findings(bad, store("mended", rows)) == []


def test_a_solver_that_no_longer_runs_fails(store, run):
    skip = {"solver": "arrow", "reason": "cannot import it", "cases": ["spring_mass M=2 N=15"]}
    new = store("new", run(solvers=["piqp_sparse"]), skipped=[skip])
    assert findings(store("base", run()), new) == ["arrow no longer runs: cannot import it"]


def test_other_machines_configs_and_cases_are_warned_of(store, run):
    moved = [row | {"machine": "m2"} for row in run(sizes=[2, 7])]
    compared = comparison.of_runs(store("base", run()), store("new", moved, config={"seed": 1}))
    text = " ".join(compared.warnings)
    assert "The machines differ (CPU m1, key m1 and CPU m2, key m2)" in text
    assert "The configs differ in: seed" in text
    assert "Only in new, so not compared: spring_mass M=7 N=15" in text


def test_two_solvers_of_one_run(cli, store, run, undrawn):
    store("run", run())
    output = cli("compare", "--within", "run", "PIQP_multistage", "piqp_sparse", code=1)
    assert "piqp_sparse is slower overall" in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("base", "Missing argument"),
        ("base absent", "absent is not a results folder"),
        ("base disjoint", "nothing to compare"),
        ("base base --threshold -5", "positive percentage"),
        ("base base --config quick", "go with --revisions"),
        ("--within base arrow arow", "did you mean 'arrow'"),
        ("--within base arrow arrow", "with itself"),
        ("--within base --revisions a b", "not both"),
    ],
)
def test_bad_use_exits_with_2(cli, store, run, arguments, message):
    store("base", run())
    store("disjoint", run(sizes=[9]))
    assert message in cli("compare", *arguments.split(), code=2)
    assert not Path("figures").exists()


@pytest.mark.parametrize("protocol", [{}, {"accuracy": 1e-6, "x_error": 1e-9}])
@pytest.mark.parametrize("closed", [False, True])
def test_the_summary_and_compare_give_one_ratio_for_two_versions(solves, store, protocol, closed):
    rows = solves({"piqp_new": 1.02, "piqp_old": 1}, noise=0.01, **protocol)
    rows[-1] |= {"solve_time": 8e-3}  # a stall
    for row in rows if closed else []:
        row["episode"], row["step"] = divmod(row["instance"], 4)
    results = store("run", rows)
    ratio = comparison.overall_ratio(comparison.of_solvers(results, "piqp_old", "piqp_new").pairs)
    (sentence,) = verdict(results)
    assert f"piqp_new is {number(1 / ratio.value)}× as fast as piqp_old" in sentence
    if not protocol:
        assert ratio.value == pytest.approx(1.02, abs=0.01)


def test_one_episode_at_equal_accuracy_is_judged_by_its_steps(solves, store):
    rows = solves({"old": 1, "new": 1.2}, noise=0.02, accuracy=1e-6, episode=0)
    results = store("run", [row | {"step": row["instance"]} for row in rows])
    (finding,) = gate.judge(comparison.of_solvers(results, "old", "new"))
    assert finding.startswith("new is slower overall")


def test_timings_that_both_sides_hold_are_named(cli, store, run, undrawn):
    store("base", rows := run())
    store("copy", rows)
    output = cli("compare", "base", "copy")
    assert output.startswith("## No regression can show, as the timings are the same")
    assert "Both sides hold the same timings of every case" in output
    store("half", [row for row in rows if row["M"] == 2] + run(sizes=[5]))
    output = cli("compare", "base", "half")
    assert output.startswith("## No regression: ")
    assert "the same timings of spring_mass M=2 N=15: " in output


@pytest.mark.parametrize(
    ("kept", "slower", "code"), [([2, 5], 1, 2), ([2], 1, 2), ([], 1, 0), ([2], 2, 1)]
)
def test_a_gate_can_require_new_timings(cli, store, run, undrawn, kept, slower, code):
    store("base", rows := run())
    again = [row for row in run(arrow=slower) if row["M"] not in kept]
    store("new", [row for row in rows if row["M"] in kept] + again)
    cli("compare", "base", "new", "--require-new-timings", code=code)
