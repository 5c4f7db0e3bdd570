"""False alarms and misses on synthetic histories, and the shapes that once fooled `track`."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest

from arrowbench.analysis._change_points import changes

MEASURE = runpy.run_path(str(Path(__file__).with_name("measure_track.py")))


def found(times):
    return [
        (c.start, c.end, round(math.exp(c.since - c.before), 2), c.gradual, c.confirmed)
        for c in changes(np.log(times), math.log(1.07))
    ]


@pytest.mark.parametrize("shape", MEASURE["SHAPES"])
def test_few_histories_with_noise_and_stalls_are_misjudged(shape):
    assert MEASURE["wrong_share"](shape, noise=0.02, count=60) <= 0.05


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (1.02 ** np.arange(25), [(0, 24, 1.61, True, True)]),
        (1.06 ** (np.arange(24) // 6), [(5, 18, 1.19, True, True)]),
        (1.02 ** abs(np.arange(-12, 13)), [(0, 12, 0.79, True, True), (12, 24, 1.27, True, True)]),
    ],
    ids=["2% at every commit", "6% at every sixth", "down and up again"],
)
def test_small_changes_add_up_to_a_drift(times, expected):
    assert found(times) == expected


@pytest.mark.parametrize("noisy", [1.12, 2.5, 0.8])
def test_a_noisy_run_before_a_regression_is_not_the_step(noisy):
    assert found([1, 1, 1, 1, noisy, 1.5]) == [(3, 5, 1.5, False, False)]
    assert found([1, 1, 1, 1, noisy, 1.5, 1.5]) == [(3, 5, 1.5, False, True)]


@pytest.mark.parametrize("before", [[1, 1.01, 1, 1.4, 1], [1, 2, 1.01, 1.5, 0.99, 1, 1]])
def test_stalls_in_a_short_history_hide_no_regression(before):
    assert found([*before, 1.3, 1.3]) == [(len(before) - 1, len(before), 1.3, False, True)]


@pytest.mark.parametrize("runs", [3, 4, 8])
def test_one_stall_is_no_step_wherever_it_is(runs):
    for at in range(runs):
        times = np.ones(runs)
        times[at] = 3
        assert found(times) == ([(at - 1, at, 3, False, False)] if at == runs - 1 else [])


def test_a_regression_at_the_second_commit_stays():
    assert found([1, 4, 4, 4, 4, 4]) == [(0, 1, 4, False, True)]
