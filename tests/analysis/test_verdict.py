"""The sentences with which the report opens."""

import pytest

from arrowbench.analysis.verdict import verdict

PLAIN = "At one tolerance, where errors differ between solvers, "


def test_it_gives_the_whole_range_and_says_who_wins_where_arrow_loses(solves, store):
    rows = solves({"arrow": 1, "arrow_sse": 1.1, "osqp": 8, "daqp": 9})
    rows += solves({"arrow": 2, "osqp": 8, "daqp": 1}, M=3)
    rows += solves({"osqp": 1}, M=4) + solves({"arrow": 1}, M=4, verified=False)
    assert verdict(store("run", rows)) == [
        f"{PLAIN}arrow is 2.00× as fast as each case's fastest peer, from 0.500× to 8.00× over 2 "
        "cases. It loses 1 of them, to daqp. It has no verified answer on a further 1 case."
    ]


def test_equal_accuracy_comes_first_and_leaves_out_who_misses_it(solves, store):
    rows = solves({"arrow": 1, "osqp": 5})
    rows += solves({"arrow": 1, "daqp": 3}, M=3, accuracy=1e-6, x_error=1e-9)
    rows += solves({"osqp": 2}, M=3, accuracy=1e-6, x_error=1e-3)
    assert verdict(store("run", rows)) == [
        "At equal accuracy, arrow is 3.00× as fast as daqp on spring_mass M=3 N=15.",
        f"{PLAIN}arrow is 5.00× as fast as osqp on spring_mass M=2 N=15.",
    ]


@pytest.mark.parametrize(
    ("times", "columns", "sentence"),
    [
        (
            {"osqp": 3, "mine": 2},
            {},
            f"{PLAIN}osqp is 0.667× as fast as mine on spring_mass M=2 N=15.",
        ),
        ({"arrow": 2}, {}, "arrow takes a median of 2.00 ms on 1 case, with no peer's time."),
        ({"arrow": 2}, {"verified": False}, "No answer was verified."),
    ],
)
def test_any_benchmark_has_one(solves, store, times, columns, sentence):
    assert verdict(store("run", solves(times, **columns))) == [sentence]
