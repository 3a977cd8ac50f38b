import numpy as np
import pytest

from orchestrator.cases.ercot.learning import Learner
from orchestrator.cases.ercot.parameters import Learning


def play(learner, earnings, days, seed=0):
    choices = []
    for chance in np.random.default_rng(seed).random(days):
        choices.append(learner.choose(chance))
        learner.learn(choices[-1], earnings[choices[-1]])
    return choices


@pytest.mark.parametrize("earnings", [[1, 9, 4], [-9e6, -1e6, -6e6]])
def test_it_tries_each_and_then_prefers_the_best(earnings):
    choices = play(Learner([0, 0.1, 0.2], Learning()), earnings, 200)
    assert sorted(choices[:3]) == [0, 1, 2]
    assert 170 < choices.count(1) < 198


def test_it_follows_a_change():
    learner = Learner([0, 0.1], Learning(exploration=0))
    play(learner, [5, 9], 10)
    assert play(learner, [5, 1], 10)[-5:] == [0] * 5
