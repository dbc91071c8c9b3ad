"""A sample of the search with a fixed seed. Every verdict in it must be right."""

import pytest

from benchmarks.search import levels

pytestmark = pytest.mark.slow
SEED = 1
FIRST_DRAWS = {"bursts": 500, "runs": 24, "campaigns": 20}
# Later draws that are in the sample too, since each stands for a kind that is easy to get wrong.
HARD = {
    "bursts": [719],
    "runs": [117, 147, 190, 264, 276, 284, 315, 402, 426, 438, 497, 506, 527, 594],
    "campaigns": [24, 100, 236],
}
SAMPLE = [(level, number) for level, count in FIRST_DRAWS.items() for number in (*range(count), *HARD[level])]


@pytest.mark.parametrize(("level", "number"), SAMPLE)
def test_the_verdict_is_right(level, number):
    trial = levels.attempt(levels.draw(SEED, level, number))
    assert trial.wrong is None, f"{trial}. See it with: wrong_verdicts.py --seed {SEED} --replay {level}:{number}"


def test_a_signal_that_outlasts_a_spread_bursts_guard_time_by_a_millisecond_does_not_pass():
    assert levels.attempt(levels.draw(20270102, "bursts", 600)).wrong is None
