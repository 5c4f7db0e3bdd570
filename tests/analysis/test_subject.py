"""Any entry can be what a report is about, and every other entry is its peer."""

import csv
import math
from itertools import product
from pathlib import Path

import pytest
from matplotlib.colors import to_rgb

from arrowbench import report
from arrowbench.analysis import lead, one_tolerance, summary
from arrowbench.analysis.verdict import verdict
from arrowbench.plots.looks import solver_looks

FAIR = {"accuracy": 1e-6, "x_error": 1e-7, "tolerance": 1e-8, "exact": "unique"}


def table(name):
    return list(csv.DictReader(Path("out", f"{name}.csv").read_text().splitlines()))


def test_a_users_solver_that_beats_arrow_wins_the_case(solves, store):
    rows = solves({"arrow": 2, "piqp_sparse": 8, "mine": 1})
    rows += solves({"arrow": 2, "piqp_sparse": 8, "mine": 4}, M=3)
    rows += solves({"mine": 1}, M=4) + solves({"arrow": 1}, M=4, verified=False)
    results = store("run", rows, subject="arrow")
    (family,) = one_tolerance.by_family(results).rows
    assert (family["cases"], family["cases lost"], family["at"]) == (3, 2, "M=2 N=15")
    assert [row["rival"] for row in one_tolerance.by_case(results).rows] == ["mine", "mine", None]


def test_equal_accuracy_without_arrow_has_its_tables_and_figure(solves, store):
    store("run", solves({"osqp": 6, "mine": 2, "daqp": 3}, **FAIR), subject="mine")
    report.publish(Path("run"), Path("out"))
    ((work,), (case,)) = table("lead"), table("lead_by_case")
    assert (work["solver"], work["geometric mean"]) == ("mine", "1.5")
    assert (case["rival"], case["mine ms"], case["next peer"]) == ("daqp", "2", "osqp")
    assert Path("out/lead.png").exists()
    assert r"1.50$\times$" in Path("out/lead.tex").read_text()
    assert "arrow" not in Path("out/tables.md").read_text()


@pytest.mark.parametrize(
    ("subject", "sentence"),
    [
        ("arrow", "arrow is 1.50× as fast as arrow_old"),
        ("osqp", "osqp is 0.125× as fast as arrow_sse"),
        ("arrow_old", "arrow_old is 0.333× as fast as arrow_sse"),
    ],
)
def test_only_the_subjects_own_variants_are_no_peers(solves, store, subject, sentence):
    rows = solves({"arrow": 2, "arrow_sse": 1, "arrow_old": 3, "osqp": 8})
    solvers = {"arrow_sse": {"variant_of": "arrow"}, "arrow_old": {"adapter": "arrow"}}
    results = store("run", rows, subject=subject, solvers=solvers)
    assert sentence in verdict(results)[0]
    assert f"time over {subject}" in summary.overview(results).columns


def test_no_users_solver_gets_a_colour_like_that_of_a_usual_peer():
    peers = ["arrow", "daqp", "osqp", "piqp_sparse", "piqp_multistage", "hpipm_best", "clarabel"]
    looks = solver_looks([*peers, *"abcdefg"])
    for own, peer in product("abcdefg", peers):
        assert math.dist(to_rgb(looks[own].color), to_rgb(looks[peer].color)) > 0.15, (own, peer)


def test_a_subject_that_did_not_run_is_not_replaced_in_silence(solves, store):
    results = store("run", solves({"osqp": 1, "daqp": 2}), subject="mine")
    assert verdict(results) == ["mine, the subject of this run, did not run."]


def test_picking_solvers_without_the_subject_makes_the_first_one_it(solves, store, monkeypatch):
    monkeypatch.setattr("arrowbench.report.publishing._plots", lambda results: [])
    store("run", solves({"arrow": 1, "osqp": 6, "daqp": 3}, **FAIR), subject="arrow")
    report.redraw(Path("run"), Path("out"), ["daqp", "osqp"])
    assert [(row["solver"], row["geometric mean"]) for row in table("lead")] == [("daqp", "2")]


@pytest.mark.parametrize(("misses", "reaches"), [(3, "yes"), (13, "only in tuning")])
def test_the_accuracy_is_reached_only_if_the_timed_answers_have_it(solves, store, misses, reaches):
    rows = solves({"mine": 1}, instances=30, **FAIR)
    rows[:misses] = [row | {"x_error": 1e-3} for row in rows[:misses]]
    record = {"reached": True, "tolerance": 1e-3, "build": "1", "choice": {}, "candidates": 1}
    results = store("run", rows, cases={rows[0]["case"]: {"tuning": {"mine": record}}})
    (row,) = lead.choices(results).rows
    assert row["reaches the accuracy"] == reaches
    assert row["timed answers with it, %"] == pytest.approx(100 - 100 * misses / 30)
