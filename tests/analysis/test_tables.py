import os
from pathlib import Path

import pandas as pd
import pytest

from arrowbench.analysis import claims, kernel, lead, one_tolerance, summary, targets

PAPER_MASSES = (2, 3, 4, 5, 10, 20, 30, 40, 50, 60, 70)


def by(table, column):
    return {row[column]: row for row in table.rows}


def test_one_tolerance_charges_every_update_and_is_not_called_the_lead(solves, store):
    small = {"arrow": 1, "piqp_sparse": 3, "hpipm_speed": 5, "osqp": 4}
    large = {"arrow": 9, "piqp_sparse": 90, "hpipm_speed": 6}
    rows = solves(small, update_time=1e-3) + solves(large, M=50, update_time=1e-3)
    results = store("run", rows)
    found = [(row["rival"], row["ratio"].value) for row in one_tolerance.by_case(results).rows]
    assert found == [("piqp_sparse", pytest.approx(2)), ("hpipm_speed", pytest.approx(0.7))]
    (family,) = one_tolerance.by_family(results).rows
    assert family["geometric mean"].value == pytest.approx(1.4**0.5)
    assert (family["at"], family["cases lost"]) == ("M=50 N=15", 1)
    assert "lead" not in one_tolerance.by_case(results).markdown()
    assert lead.by_work(results).rows == lead.by_case(results).rows == []


@pytest.mark.parametrize(
    ("columns", "charged"),
    [
        ({"status": "primal_infeasible", "exact": "primal_infeasible"}, 1),
        ({"status": "primal_infeasible"}, 1),
        ({"status": "primal_infeasible", "exact": "unique"}, (2 * 1000) ** 0.5 - 1),
        ({"status": "error", "message": "no problem to solve: cut short", "solve_time": None}, 1),
    ],
)
def test_a_right_verdict_or_a_missing_problem_is_charged_no_penalty(
    solves, store, columns, charged
):
    rows = solves({"arrow": 1}) + solves({"arrow": 1}, M=3, verified=False, **columns)
    (row,) = summary.overview(store("run", rows, config={"timeout": 0.999})).rows
    assert row["shifted mean ms"] == pytest.approx(charged)


def test_a_fast_wrong_answer_is_a_failure_and_not_a_time(solves, store):
    rows = solves({"arrow": 1, "osqp": 3}, instances=2)
    rows[-1] |= {"verified": False, "solve_time": 1e-6, "message": "gap"}
    results = store("run", rows, config={"timeout": 0.999})
    osqp = by(summary.overview(results), "solver")["osqp"]
    assert (osqp["verified"], osqp["success %"]) == ("1/2", 50)
    assert osqp["time over arrow"].value == pytest.approx(3)
    assert osqp["shifted mean ms"] == pytest.approx((4 * 1000) ** 0.5 - 1)
    assert [row["why (first instance)"] for row in summary.failures(results).rows] == ["gap"]


def test_closed_loop_steps_leave_out_the_cold_first_one(solves, store):
    rows = solves({"osqp": 1}, instances=102, update_time=1e-3)
    steps = [
        row | {"step": k, "solve_time": 1e-3 * (k - 1) if k else 9.0} for k, row in enumerate(rows)
    ]
    (row,) = summary.closed_loop(store("run", steps)).rows
    figures = [row[f"{name} ms"] for name in ("median", "99th percentile", "worst")]
    assert figures == pytest.approx([51, 100, 101])


def test_the_kernel_rate_is_flops_over_the_factorisation_timer(solves, store):
    counts = {"factor_flops": 3e6, "factorizations": 10, "factor_time": 1e-3, "model_flops": 4e6}
    results = store("run", solves({"arrow": 2}, M=40, fma_peak=5e10, block_size=119, **counts))
    (row,) = kernel.kernel_rates(results).rows
    assert [row["GFLOP/s"], row["% of peak"], row["flops over the model's"]] == pytest.approx(
        [30, 60, 0.75]
    )
    (target,) = targets.targets(results).rows
    assert (target["measured"], target["met"]) == (pytest.approx(60), "no")


@pytest.mark.parametrize(
    ("masses", "verdict"), [(PAPER_MASSES, "no"), ((2, 70, 99), "open: 2 of 11 sizes ran")]
)
def test_a_claim_fails_only_on_the_papers_whole_grid(solves, store, masses, verdict):
    times = {M: {"arrow": 0.5, "piqp_multistage": 1, "piqp_sparse": M / 10} for M in masses}
    results = store(
        "run", [row for M in masses for row in solves(times[M], M=M, instances=2, update_time=1.0)]
    )
    rows = by(claims.claims(results), "claim")
    row = rows["13× over PIQP sparse"]
    assert row["published"] == "13.3× (M = 70)"
    assert (row["PIQP multistage"], row["reproduces (PIQP multistage)"]) == (
        "7.00× (M = 70)",
        verdict,
    )
    assert (row["arrow"], row["reproduces (arrow)"]) == ("14.0× (M = 70)", "yes")
    assert rows["up to 245× over OSQP"]["reproduces (arrow)"] == "not measured"
    assert "default scaling" in claims.claims(results).note


def test_the_published_times_are_the_authors():
    if "QP_TEST_DATA" not in os.environ:
        pytest.skip("QP_TEST_DATA does not name the folder of public data")
    source = pd.read_csv(Path(os.environ["QP_TEST_DATA"], "published.csv"))
    source = source.fillna({"Ns": 0}).replace({"solver": {"hpipm": "hpipm_balance"}})
    seconds = source.set_index(["family", "M", "Ns", "solver"])["mean_seconds"]
    carried = claims.published_times().stack().dropna()
    assert list(carried) == pytest.approx([1e3 * seconds[key] for key in carried.index], rel=1e-3)


def test_each_target_is_judged_on_its_worst_case(solves, store):
    rows = [
        *solves({"arrow": 1, "arrow_threads2": 1.1, "hpipm_speed": 1.2}),
        *solves({"arrow": 1.2, "piqp_sparse": 1}, variant="shuffled"),
        *solves({"arrow": 300, "hpipm_speed": 600}, N=1500),
        *solves({"arrow": 10, "arrow_threads2": 5, "hpipm_speed": 30, "piqp_sparse": 200}, M=70),
        *solves({"arrow": 1}, M=9, step=1, iterations=4),
        *solves({"arrow_warm_x": 1}, M=9, step=1, iterations=7),
        *solves({"arrow_cold": 1}, M=9, step=1, iterations=8),
    ]
    table = targets.targets(store("run", rows))
    assert {row["target"]: (round(row["measured"], 3), row["met"]) for row in table.rows} == {
        "speed-up over PIQP sparse at M = 70": (20, "yes"),
        "speed-up of two threads from M = 30": (2, "yes"),
        "time of two threads over one's": (1.1, "no"),
        "time with shuffled variables over time without": (1.2, "yes"),
        "a stage's time at N = 1,500 over that at N = 15": (3, "no"),
        "iterations from a result over cold ones": (0.5, "yes"),
        "iterations from x alone over cold ones": (0.875, "no"),
    }
