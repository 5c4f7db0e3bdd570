"""The lead at equal accuracy, the gate on accuracy, and results format 2.

format_2/ is what a real run wrote in that format. Every later release must read it as it is.
"""

import shutil
from pathlib import Path

import pytest

from arrowbench.analysis import comparison, gate, lead, summary, targets
from arrowbench.plots.closed_loop import step_times
from arrowbench.plots.looks import solver_looks
from arrowbench.plots.work_precision import work_precision
from arrowbench.report.page import render_page
from arrowbench.report.terminal import print_summary
from arrowbench.results import COLUMNS, load_results

FORMAT_1, FORMAT_2 = (Path(__file__).with_name(f"format_{number}") for number in (1, 2))
FAIR = {"accuracy": 1e-6, "x_error": 1e-7, "tolerance": 1e-8, "exact": "unique"}


def steps(solves, times):
    """Two episodes, with each solver's time at each step."""
    return [
        row | {"instance": 10 * episode + step, "episode": episode, "step": step}
        for episode in (0, 1)
        for solver, own in times.items()
        for step, ms in enumerate(own)
        for row in solves({solver: ms}, "car", instances=1, **FAIR)
    ]


def test_the_lead_is_over_the_best_rival_on_answers_that_have_the_accuracy(solves, store):
    rows = solves({"arrow": 1, "hpipm_best": 2, "daqp": 0.5}, choice="condense=5", **FAIR)
    rows[0] |= {"x_error": 1e-3, "solve_time": 1e-9}
    rows += solves({"arrow": 1, "hpipm_best": 8}, M=9, **FAIR)
    rows += solves({"daqp": 0.1}, M=9, **FAIR | {"verified": False, "status": "inaccurate"})
    cases = {row["case"]: {"group": "chains of masses"} for row in rows}
    results = store("run", rows, cases=cases)

    small, large = lead.by_case(results).rows
    assert (small["rival"], small["its settings"]) == ("daqp", "condense=5 tolerance=1e-08")
    assert (small["lead"].value, small["lead"].count) == (pytest.approx(0.5), 11)
    assert (small["next peer"], small["lead over it"].value) == ("hpipm_best", pytest.approx(2))
    assert (large["rival"], large["without the accuracy"]) == ("hpipm_best", "daqp")
    (work,) = lead.by_work(results).rows
    assert (work["work"], work["cases lost"]) == ("chains of masses, cold", 1)
    figures = [work[name].value for name in ("geometric mean", "least", "most")]
    assert figures == pytest.approx([2, 0.5, 8])
    assert [row["measured"] for row in targets.targets(results).rows] == pytest.approx([2, 4])


def test_a_case_on_which_arrow_misses_the_accuracy_is_lost(solves, store):
    rows = solves({"hpipm_best": 2}, **FAIR) + solves({"arrow": 1}, **FAIR | {"verified": False})
    results = store("run", rows, cases={rows[0]["case"]: {"group": "chains of masses"}})
    (work,) = lead.by_work(results).rows
    assert (work["cases lost"], work["geometric mean"]) == (1, None)
    assert [row["met"] for row in targets.targets(results).rows] == ["no"]


def test_a_closed_loop_is_judged_by_its_summed_and_its_worst_steps(solves, store):
    times = {"arrow": [99, 1, 1, 8], "arrow_cold": [99, 8, 8, 4], "daqp": [1, 5, 5, 5]}
    results = store("run", steps(solves, times))
    assert lead.by_case(results).rows[0]["lead"].value == pytest.approx(1.5)
    (row,) = lead.worst_steps(results).rows
    assert list(row.values())[1:] == pytest.approx([8, "daqp", 5, 5 / 8, 2, 0.5])


def test_many_closed_loops_get_a_line_each_in_a_figure_for_their_group(solves, store):
    loop = steps(solves, {"arrow": [99, 1, 2, 8]})
    rows = [row | {"case": f"car N={N}"} for N in range(8) for row in loop]
    results = store("run", rows, cases={"car N=7": {"group": "long"}})
    cars, long = step_times(results, solver_looks(["arrow"]))
    assert (cars.name, long.name) == ("closed_loop_car", "closed_loop_long")
    assert [list(line.get_xdata()) for line in cars.figure.axes[0].lines] == [[2, 8]] * 7


@pytest.mark.parametrize(
    ("before", "after", "columns", "fails"),
    [
        (1e-8, 1e-4, {}, True),
        (1e-4, 3e-4, {}, False),
        (1e-15, 1e-10, {}, False),
        (1e-12, 5e-7, {"accuracy": 1e-6}, False),
        (None, 1e-2, {}, False),
    ],
)
def test_the_gate_fails_on_a_clear_loss_of_accuracy(solves, store, before, after, columns, fails):
    base, new = (
        store(name, solves({"arrow": 1}, x_error=error, tolerance=1e-6, **columns))
        for name, error in (("base", before), ("new", after))
    )
    compared = comparison.of_runs(base, new)
    assert ["less accurate" in finding for finding in gate.judge(compared)] == [True] * fails
    assert any("accuracy is not compared" in w for w in compared.warnings) == (before is None)


def test_format_1_opens_compares_and_tracks_beside_format_2(cli):
    old = load_results(FORMAT_1).runs
    assert tuple(old.columns) == COLUMNS
    assert old[["x_error", "accuracy", "tolerance"]].isna().all(axis=None)
    assert set(old["exact"]) == set(old["choice"]) == {""}
    assert "No regression" in cli("compare", FORMAT_1, FORMAT_1)
    assert "accuracy is not compared" in cli("compare", FORMAT_1, FORMAT_2, "--threshold", "1e6")
    for commit, folder in (("a", FORMAT_1), ("b", FORMAT_2)):
        cli("track", folder, "--commit", commit)


def test_format_2_is_read_and_drawn(cli):
    results = load_results(FORMAT_2)
    assert results.environment["format_version"] == 2
    assert results.runs["x_error"].between(0, 1e-2).all()
    assert len(lead.choices(results).rows) == 6
    (plot,) = work_precision(results, solver_looks(results.runs["solver"]))
    stored = results.environment["cases"]["cart_pole N=10 at 1e-06"]["tuning"]["hpipm_best"][
        "curve"
    ]
    (curve,) = (line for line in plot.figure.axes[0].lines if line.get_label() == "hpipm_best")
    assert list(curve.get_ydata()) == pytest.approx([1e3 * point["seconds"] for point in stored])

    cli("redraw", shutil.copytree(FORMAT_2, "stored"), "out")
    names = ("lead.csv", "lead_by_case.csv", "worst_steps.csv", "work_precision_cart_pole.pdf")
    assert all(Path("out", name).exists() for name in names)


def test_the_terminal_breaks_a_long_label_and_no_number(solves, store, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    rows = steps(solves, {"arrow": [1, 0.0123], "piqp_multistage": [1, 0.0456]})
    store("run", [row | {"case": "binaryDistillationColumn_1.npz closed loop"} for row in rows])
    print_summary(Path("run"))
    assert capsys.readouterr().out.count("0.0456") == 3


def test_a_stored_answer_that_misses_the_accuracy_is_no_success(solves, store):
    rows = solves({"arrow": 1, "daqp": 1}, instances=4, **FAIR)
    rows[-1] |= {"x_error": 0.1}
    results = store("run", rows, format_version=2)
    assert [row["verified"] for row in summary.overview(results).rows] == ["4/4", "3/4"]
    assert [row["status"] for row in summary.failures(results).rows] == ["inaccurate"]
    assert "7 of 8 answers verified" in render_page(results, [], [])


@pytest.mark.parametrize(
    ("misses", "error", "tolerance", "fails"),
    [(1, 2e-6, 1e-8, False), (1, 0.1, 1e-7, False), (1, 0.1, 1e-8, True), (2, 2e-6, 1e-7, True)],
)
def test_the_gate_allows_only_the_misses_that_tuning_does(
    solves, store, misses, error, tolerance, fails
):
    base = store("base", solves({"arrow": 1}, **FAIR))
    rows = solves({"arrow": 1}, **FAIR | {"tolerance": tolerance})
    rows[:misses] = [row | {"x_error": error} for row in rows[:misses]]
    assert bool(gate.judge(comparison.of_runs(base, store("new", rows)))) == fails
