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
ONCE_WRONG = {
    "a signal outlasts a spread burst's guard time": (20270102, "bursts", 600),
    "a rehearsal is deleted beside a declaration": (71, "campaigns", 48),
    "a declaration with a short message follows a rehearsal": (71, "campaigns", 113),
}
SAMPLE = [(level, number) for level, count in FIRST_DRAWS.items() for number in (*range(count), *HARD[level])]


@pytest.mark.parametrize(("level", "number"), SAMPLE)
def test_the_verdict_is_right(level, number):
    trial = levels.attempt(levels.draw(SEED, level, number))
    assert trial.wrong is None, f"{trial}. See it with: wrong_verdicts.py --seed {SEED} --replay {level}:{number}"


@pytest.mark.parametrize("draw", ONCE_WRONG.values(), ids=ONCE_WRONG)
def test_so_is_one_that_another_seed_has_found_wrong(draw):
    trial = levels.attempt(levels.draw(*draw))
    assert trial.wrong is None, trial
