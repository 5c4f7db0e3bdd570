from types import SimpleNamespace

import pytest

from arrowbench.timing.episodes import Step
from arrowbench.timing.race import race
from arrowbench.timing.trials import Trial, Trials

EPISODES = [[Step(number, None)] for number in range(3)]


class Scripted:
    """It reports the given milliseconds for each episode, and ten times that on a stalled turn."""

    def __init__(self, *milliseconds, stalled_turn=None):
        self.milliseconds, self.stalled_turn, self.turns = milliseconds, stalled_turn, 0

    def take_turn(self, problems, rough):
        stall = 10 if self.turns == self.stalled_turn else 1
        self.turns += 1
        seconds = 1e-3 * stall * self.milliseconds[problems[0]]
        return [SimpleNamespace(update_time=0.0, solve_time=seconds)]


def test_one_hard_episode_outweighs_a_narrow_win_on_the_easy_ones():
    ratios = race([Scripted(1, 1, 1), Scripted(0.95, 3, 0.95), Scripted(1.05, 0.3, 1.05)], EPISODES)
    assert ratios == pytest.approx([1, (0.95**2 * 3) ** (1 / 3), (1.05**2 * 0.3) ** (1 / 3)])


@pytest.mark.parametrize(("first", "second"), [(1, None), (None, 2)])
def test_a_stall_does_not_count(first, second):
    entrants = [Scripted(1, 2, 4, stalled_turn=first), Scripted(2, 4, 8, stalled_turn=second)]
    assert race(entrants, EPISODES) == pytest.approx([1, 2])


def test_episodes_that_agree_are_played_once():
    entrants = [Scripted(1, 2, 4), Scripted(2, 4.2, 7.8)]
    race(entrants, EPISODES)
    assert [entrant.turns for entrant in entrants] == [3, 3]


MANY = [[Step(number, None)] for number in range(16)]


def test_an_entrant_that_cannot_win_drops_out_and_keeps_its_ratio():
    entrants = [Scripted(*16 * [2]), Scripted(*8 * [0.8, 1.25]), Scripted(*8 * [1.1, 1])]
    assert race(entrants, MANY) == pytest.approx([1, 0.5, 1.1**0.5 / 2])
    assert entrants[0].turns == 4
    assert min(entrants[1].turns, entrants[2].turns) >= 16


def test_one_stall_puts_no_entrant_out():
    entrants = [Scripted(*16 * [1]), Scripted(*16 * [0.9], stalled_turn=2)]
    assert race(entrants, MANY) == pytest.approx([1, 0.9])


def test_the_first_few_episodes_of_a_race_span_all_from_the_hardest_on():
    trial = Trial(1e-6, seconds={k: 7 * k % 16 for k in range(16)})
    order = [trial.seconds[k] for k in trial._spread(16)]
    assert order[:4] == [15, 7, 11, 3]
    assert sorted(order) == list(range(16))


@pytest.mark.parametrize(("milliseconds", "too_slow"), [(0.1, False), (0.3, True)])
def test_a_slow_start_alone_does_not_rule_a_setting_out(milliseconds, too_slow):
    entrant = Scripted(milliseconds)
    trial, best = Trial(1e-6, seconds={0: 1e-2 * milliseconds}), Trial(1e-6, seconds={0: 1e-4})
    assert Trials(EPISODES, None)._is_hopeless(entrant, trial, best) == too_slow
