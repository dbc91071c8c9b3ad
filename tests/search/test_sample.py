"""A sample of the search with a fixed seed. A verdict that is known to be wrong is an expected failure, by name."""

import pytest
from known_wrong import HARD, KNOWN_WRONG, SEED

from benchmarks.search import levels

pytestmark = pytest.mark.slow
FIRST_DRAWS = {"bursts": 500, "runs": 24, "campaigns": 20}


class WrongAsKnown(Exception):
    """Only this is an expected failure. A draw that goes wrong in another way fails its test."""


def sample():
    """Yields the first draws of each level, and any later one that stands for a kind of wrong verdict."""
    for level, count in FIRST_DRAWS.items():
        names = {number: name for name, numbers in KNOWN_WRONG[level].items() for number in numbers}
        for number in sorted({*range(count), *names, *HARD[level]}):
            marks = []
            if number in names:
                marks = [pytest.mark.xfail(reason=names[number], raises=WrongAsKnown, strict=True)]
            yield pytest.param(level, number, names.get(number), marks=marks, id=f"{level}:{number}")


@pytest.mark.parametrize(("level", "number", "known"), list(sample()))
def test_the_verdict_is_right(level, number, known):
    trial = levels.attempt(levels.draw(SEED, level, number))
    if trial.wrong and f"{trial.wrong}: {trial.kind}" == known:
        raise WrongAsKnown(known)
    assert trial.wrong is None, f"{trial}. See it with: wrong_verdicts.py --seed {SEED} --replay {level}:{number}"
