"""Compiled time, the second accuracy, the worst step, and who was tuned."""

from pathlib import Path

import pytest

from arrowbench.analysis import _tuning, comparison, digest, gate, lead, summary
from arrowbench.analysis.timings import Timings
from arrowbench.analysis.verdict import verdict
from arrowbench.plots.closed_loop import step_times
from arrowbench.plots.looks import solver_looks
from arrowbench.plots.work_precision import work_precision
from arrowbench.report.terminal import print_summary

FAIR = {"accuracy": 1e-6, "x_error": 1e-7, "tolerance": 1e-8, "exact": "unique"}
IN_U0 = FAIR | {"accuracy": 1e-3, "accuracy_in": "u0", "variant": "at 0.001 in u0"}


@pytest.fixture
def timed(solves):
    """Rows from each solver's times in ms: from Python, and in compiled code or None."""

    def make(times, **columns):
        return [
            row | {"compiled_time": compiled and 1e-3 * compiled}
            for name, (python, compiled) in times.items()
            for row in solves({name: python}, **FAIR | columns)
        ]

    return make


def test_the_lead_is_in_compiled_code_where_both_have_it(timed, store):
    rows = timed({"arrow": (4, 2), "daqp": (5, 1), "piqp": (6, None)})
    rows += timed({"arrow": (4, 1), "piqp": (8, None)}, M=9)
    results = store("run", rows)
    cases = [
        (row["lead"].value, row["from Python"].value, row["arrow ms"], row["clock"])
        for row in lead.by_case(results).rows
    ]
    assert cases == [pytest.approx((0.5, 1.25, 2, "compiled")), pytest.approx((2, 2, 4, "Python"))]
    (row,) = digest.rows_of("leads", [results])
    assert (row["lead"], row["from Python"], row["in compiled code"]) == (
        "1.00×",
        "1.58×",
        "1 of 2",
    )
    assert verdict(results)[0].endswith("in place of compiled code's, it is 1.58×.")


def test_the_summary_says_which_clock_and_which_peer_a_ratio_is_of(timed, store, capsys):
    results = store("run", timed({"arrow": (4, 1), "daqp": (2, 3), "osqp": (8, None)}))
    first, from_python = verdict(results)[0].split(". ")
    assert "2.00× as fast as osqp" in first
    assert from_python.endswith("it is 0.500× as fast as daqp.")
    print_summary(results.folder)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[3:6]]
    assert {row[0]: row[-1] for row in rows} == {
        "arrow": "1.00×",
        "daqp": "*3.00×",
        "osqp": "2.00×",
    }


def test_the_papers_claims_keep_to_the_solve_from_python(timed, store):
    rows = timed({"arrow": (1, 0.1), "hpipm_balance": (2, 2)}, accuracy=None)
    assert Timings.of_solves(store("run", rows)).ratio(
        "hpipm_balance", "arrow"
    ).value == pytest.approx(2)


@pytest.mark.parametrize(
    ("base", "new", "findings"),
    [
        ((10, 2), (10.4, 2.4), ["overall: 1.20×"]),
        ((10, 2), (12, 2), ["overall from Python: 1.20×"]),
        ((10, None), (10, 2), []),
        ((10, 2), (12, None), ["overall: 1.20×"]),
    ],
    ids=["compiled", "Python", "from an older run", "to one without"],
)
def test_the_gate_watches_both_clocks_and_never_mixes_them(timed, store, base, new, findings):
    sides = (store(name, timed({"arrow": ms})) for name, ms in (("base", base), ("new", new)))
    found = gate.judge(comparison.of_runs(*sides))
    assert [text.removeprefix("arrow is slower ").partition(" (")[0] for text in found] == findings


def test_each_accuracy_has_its_row_and_is_judged_by_its_own_error(solves, store):
    rows = solves({"arrow": 1, "hpipm": 3}, **FAIR)
    rows += solves({"arrow": 1, "hpipm": 1.5}, **IN_U0 | {"x_error": 0.5, "u0_error": 1e-4})
    rows += solves({"osqp": 0.1}, **IN_U0 | {"u0_error": 1e-2})
    results = store("run", rows)
    assert [(row["work"], row["lead"]) for row in digest.rows_of("leads", [results])] == [
        ("spring_mass, cold", "3.00×"),
        ("spring_mass, cold, at 0.001 in u0", "1.50×"),
    ]
    in_x, in_u0 = verdict(results)
    assert in_x.startswith("At equal accuracy of 1e-06 in x, arrow is 3.00×")
    assert in_u0.startswith("At equal accuracy of 0.001 in u0, arrow is 1.50×")


def test_the_worst_step_stands_beside_the_mean(timed, store, capsys, monkeypatch):
    rows = timed({"arrow": (2, 1), "daqp": (4, 3), "hpipm": (9, 8)}, instances=11, episode=0)
    rows = [row | {"step": row["instance"]} for row in rows]
    rows[5] |= {"solve_time": 12e-3, "compiled_time": 11e-3}
    rows[16] |= {"solve_time": 34e-3, "compiled_time": 33e-3}
    results = store("run", rows)
    (row,) = digest.rows_of("leads", [results])
    assert (row["lead"], row["worst step"]) == ("3.00×", "0.727×")
    assert lead.worst_steps(results).rows[0]["rival"] == "hpipm"
    ours = summary.closed_loop(results).rows[0]
    names = ("mean", "worst", "compiled mean", "compiled worst")
    assert [ours[f"{name} ms"] for name in names] == pytest.approx([3, 12, 2, 11])
    (plot,) = step_times(results, solver_looks(["arrow"]))
    assert list(plot.figure.axes[0].lines[0].get_xdata()) == pytest.approx([1, 11])
    assert plot.figure.axes[0].get_yticklabels()[0].get_text() == "arrow, compiled (n = 10)"
    monkeypatch.setenv("COLUMNS", "80")
    print_summary(Path("run"))
    assert "0.727×" in capsys.readouterr().out


@pytest.mark.parametrize(("failing", "worst"), [("arrow", 2), ("daqp", 0.2)])
def test_a_failed_hard_step_never_improves_the_lead_on_the_worst(solves, store, failing, worst):
    rows = solves({"arrow": 1, "daqp": 2}, episode=0, **FAIR)
    for row in rows:
        row["step"] = row["instance"]
        if row["step"] == 5:
            row |= {"solve_time": 10 * row["solve_time"], "verified": row["solver"] != failing}
    assert lead.by_case(store("run", rows)).rows[0]["worst step"] == pytest.approx(worst)


@pytest.mark.parametrize(("variants", "peers", "shown"), [(2, 1, 3), (9, 1, 1), (2, 0, 0)])
def test_the_terminal_shows_few_leads_and_none_without_a_peer(
    solves, store, capsys, variants, peers, shown
):
    own = {f"arrow_{k}": 1 for k in range(variants)}
    rows = solves(own | {"arrow": 1} | dict.fromkeys(["daqp"] * peers, 2), family="f", **FAIR)
    rows[:5] = [row | {"x_error": 1e-3} for row in rows[:5]]
    print_summary(store("run", rows).folder)
    assert capsys.readouterr().out.count("f, cold") == shown


def test_a_case_with_many_misses_is_lost_however_fast_the_rest(solves, store, capsys):
    rows = solves({"arrow": 1, "daqp": 3}, **FAIR)
    rows[:5] = [row | {"x_error": 1e-3} for row in rows[:5]]
    results = store("run", rows)
    assert digest.rows_of("leads", [results])[0]["cases lost"] == "1 on accuracy"
    assert "leaves out the 5 of its 12 answers that failed" in verdict(results)[0]
    print_summary(Path("run"))
    assert "miss the accuracy, and count as failed: arrow 5" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arrow", "sentence"),
    [
        (
            {"tuned": False, "tolerance": 1e-6},
            "arrow was not tuned, and ran at a tolerance of 1e-06.",
        ),
        ({"tolerance": 0.1}, "arrow was tuned in tolerance, and ran at a tolerance of 1e-01."),
    ],
)
def test_the_text_says_who_was_tuned(solves, store, arrow, sentence):
    rows = solves({"arrow": 1, "hpipm": 2, "osqp": 3}, **FAIR)
    usual = {"reached": True, "tolerance": 1e-8, "build": "1", "choice": {}, "candidates": 1}
    tuning = {"arrow": usual | arrow, "hpipm": usual | {"choice": {"mu0": 1}}, "osqp": usual}
    results = store("run", rows, cases={rows[0]["case"]: {"tuning": tuning}})
    text = f"{sentence} Tuned in options and tolerance: hpipm. Tuned in tolerance: osqp."
    assert " ".join(_tuning.sentences(results)) == text
    assert text in lead.by_work(results).note


def test_work_precision_is_in_compiled_code_for_those_who_have_it(solves, store):
    rows = solves({"daqp": 1, "osqp": 2}, **FAIR)
    point = {"tolerance": 1e-8, "seconds": 5e-3, "x_error": 1e-9}
    curves = {"daqp": point | {"compiled_time": 4e-4}, "osqp": point}
    tuning = {k: {"curve": [v], "tolerance": 1e-8, "reached": True} for k, v in curves.items()}
    results = store("run", rows, cases={rows[0]["case"]: {"tuning": tuning}})
    (plot,) = work_precision(results, solver_looks(curves))
    drawn = {line.get_label(): line.get_ydata()[0] for line in plot.figure.axes[0].lines}
    assert (drawn["daqp"], drawn["osqp"]) == pytest.approx((0.4, 5))
    assert [t.get_text() for t in plot.figure.legends[0].get_texts()][:2] == [
        "DAQP, compiled",
        "OSQP",
    ]
