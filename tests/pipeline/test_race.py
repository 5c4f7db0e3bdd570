from types import SimpleNamespace

import pytest

from arrowbench.timing.episodes import Step
from arrowbench.timing.race import race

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
