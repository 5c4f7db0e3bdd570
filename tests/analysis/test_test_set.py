"""A test set is counted by problem, at three accuracies, and tables come as LaTeX too."""

from pathlib import Path

import pytest

from arrowbench import report
from arrowbench.analysis import _test_set, summary
from arrowbench.analysis.statistics import Ratio
from arrowbench.analysis.tables import Table
from arrowbench.analysis.verdict import verdict
from arrowbench.plots.looks import solver_looks
from arrowbench.plots.profiles import performance_profiles

LEVELS = {"low": 1e-3, "middle": 1e-6, "high": 1e-9}


@pytest.fixture
def files(solves):
    """Twelve problems of two instances. `lazy` has a slow set-up, and fails the first `failed`."""

    def make(failed, suffix="", **columns):
        rows = []
        for number in range(12):
            own = {"case": f"P{number}.mat{suffix}", "instances": 2, **columns}
            rows += solves({"mine": 2}, "files", **own)
            rows += solves({"lazy": 1}, "files", update_time=5e-3, verified=number >= failed, **own)
        return rows

    return make


def legends(results):
    (plot,) = performance_profiles(results, solver_looks(["mine", "lazy"]))
    boxes = plot.figure.legends or [ax.get_legend() for ax in plot.figure.axes]
    return [[text.get_text() for text in box.get_texts()] for box in boxes]


def test_three_accuracies_stand_in_one_table_with_the_set_up(files, store, capsys):
    rows, cases = [], {}
    for failed, (level, tolerance) in zip((0, 0, 3), LEVELS.items(), strict=True):
        rows += (own := files(failed, f" at {level} accuracy", tolerance=tolerance))
        cases |= {row["case"]: {"family": "files", "test_set": level} for row in own}
    results = store("run", rows, cases=cases, config={"timeout": 150})

    mine, lazy = _test_set.table(results).rows
    assert [lazy[f"{level}: solved"] for level in LEVELS] == ["12 of 12", "12 of 12", "9 of 12"]
    assert (mine["low: time over the best"], lazy["high: success %"]) == (1, 75)
    assert lazy["low: time over the best"] == pytest.approx(3)
    shifted = 160**0.25 * 10.006**0.75 - 10
    assert lazy["high: time over the best"] == pytest.approx(shifted / 2e-3)
    assert verdict(results)[0] == (
        "At low accuracy, mine solves 12 of 12 problems. The best peer, lazy, solves 12, in 3.00× "
        "the shifted mean time, set-up included."
    )
    assert legends(results)[2] == ["lazy (9 of 12 solved)", "mine (12 of 12 solved)"]
    report.print_summary(Path("run"))
    output = capsys.readouterr().out
    assert "9 of 12" in output
    assert "test_set: true" not in output


def test_a_problem_that_a_solver_skips_is_not_solved(files, store):
    rows = [row for row in files(0) if (row["solver"], row["case"]) != ("lazy", "P0.mat")]
    results = store("run", rows, cases={row["case"]: {"test_set": "low"} for row in rows})
    lazy = _test_set.table(results).rows[1]
    assert lazy["low: solved"] == "11 of 12"
    assert lazy["low: time over the best"] > 1000


def test_plain_files_are_counted_by_problem_and_warned_of(files, store, capsys):
    results = store("run", files(3))
    assert [row["verified"] for row in summary.overview(results).rows] == ["12/12", "9/12"]
    assert legends(results) == [["lazy (9 of 12 solved)", "mine (12 of 12 solved)"]]
    report.print_summary(Path("run"))
    assert "leave out the set-up" in capsys.readouterr().out


def test_a_table_is_a_tabular_in_which_names_stay_text():
    rows = [{"solver": "[a_b] & 5%\n\\input{x}", "µs": Ratio.of([2.0])}, {"solver": "*", "n": 3}]
    assert Table("t", "Two\nlines", "", rows).latex().splitlines() == [
        "% Two lines",
        r"\begin{tabular}{lrr}",
        r"\toprule",
        r"solver & $\mu$s & n \\",
        r"\midrule",
        r"{[}a\_b] \& 5\% \textbackslash{}input\{x\} & 2.00$\times$ &  \\",
        r"{*} &  & 3 \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]
