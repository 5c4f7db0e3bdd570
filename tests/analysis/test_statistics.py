import math

import numpy as np
import pytest
from scipy import stats

from arrowbench.analysis.statistics import Ratio, shifted_geometric_mean

SAMPLE = np.exp(np.random.default_rng(1).normal(0.3, 0.2, 20))


def test_the_interval_is_students_on_the_logarithms():
    expected = stats.ttest_1samp(np.log(SAMPLE), 0).confidence_interval()
    assert Ratio.of(SAMPLE).value == pytest.approx(stats.gmean(SAMPLE))
    assert Ratio.of(SAMPLE).interval() == pytest.approx(np.exp(expected))


def test_trimming_ignores_an_interrupted_solve():
    interrupted = np.where(SAMPLE.max() == SAMPLE, 100, SAMPLE)
    ratio = Ratio.of(interrupted, trim=0.2)
    assert ratio.log == pytest.approx(stats.trim_mean(np.log(SAMPLE), 0.2))
    assert ratio.interval() == pytest.approx(Ratio.of(SAMPLE, trim=0.2).interval())


@pytest.mark.parametrize("trim", [0, 0.2])
def test_the_interval_over_cases_covers_the_truth_19_times_in_20(trim):
    rng = np.random.default_rng(2)
    covered = []
    for _ in range(1000):
        samples = rng.normal(-0.5, 0.1, 30), rng.normal(0.5, 0.3, 10)
        low, high = Ratio.over_cases([Ratio.of(np.exp(logs), trim) for logs in samples]).interval()
        covered.append(low < 1 < high)
    assert 0.93 < np.mean(covered) < 0.97


def test_cases_weigh_the_same_whatever_their_instances():
    assert Ratio.over_cases([Ratio.of([2] * 50), Ratio.of([8] * 2)]).value == pytest.approx(4)


def test_one_instance_has_no_interval_but_several_cases_of_one_do():
    assert all(map(math.isnan, Ratio.of([3]).interval()))
    cases = [Ratio.of([value]) for value in SAMPLE]
    assert Ratio.over_cases(cases).interval() == pytest.approx(Ratio.of(SAMPLE).interval())


def test_the_shift_is_a_millisecond():
    assert shifted_geometric_mean([0.001, 0.007]) == pytest.approx(0.003)
