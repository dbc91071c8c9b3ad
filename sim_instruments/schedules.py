"""When a beacon with phases sends. The figures are T.001's own, and not the limit file's."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

_STEPS_IN_A_SET = 9


@dataclass(frozen=True)
class NextBurst:
    """What follows the present burst."""

    after_s: float
    designator: bool = False  # whether the next burst carries the operator's designator
    extra_s: float | None = None  # an extra burst with the designator comes so long after the present one


def _shuffled_periods(rng: random.Random, low_s: float, high_s: float) -> Iterator[float]:
    """Yields shuffled sets of periods, so that each holds a shortest and a longest. Independent draws seldom do."""
    while True:
        periods_s = []
        for step in range(_STEPS_IN_A_SET):
            even_s = low_s + 0.05 + (high_s - low_s - 0.2) * step / (_STEPS_IN_A_SET - 1)
            periods_s.append(even_s + rng.uniform(0, 0.1))
        rng.shuffle(periods_s)
        yield from periods_s


def _phase_ends(given: Sequence[int], usual: list[int]) -> list[int]:
    """Returns the number of the last burst of each phase: as given, and as usual for the rest."""
    return [*given[: len(usual)], *usual[len(given) :]]


def _is_extra_burst(number: int) -> bool:
    """Returns whether the burst with this number is an extra one, for a beacon that sends a designator."""
    return number in (26, 33, 40) or (number >= 62 and number % 31 == 0)


def in_flight(rng: random.Random, lasts: Sequence[int], designator: bool, crashed: bool = False) -> Iterator[NextBurst]:
    """Yields an ELT(DT)'s schedule. `lasts` holds the number of the last burst of each phase, if not as usual."""
    usual_ends = [24, 42, 95]
    if designator:
        usual_ends = [24, 45, 95]
    last_fast, last_middle, last_steady = _phase_ends(lasts, usual_ends)
    steady_periods = _shuffled_periods(rng, 27, 30)
    slow_periods = _shuffled_periods(rng, 115, 125)
    number = 1
    while True:
        number += 1
        if number <= last_fast:
            yield NextBurst(4.9, designator=designator and number % 4 == 2)
        elif crashed and number > last_steady:
            yield NextBurst(next(slow_periods))
        elif designator and _is_extra_burst(number):
            if number <= last_middle:
                yield NextBurst(9.9, extra_s=5)
            else:
                yield NextBurst(next(steady_periods), extra_s=15)
            number += 1
        elif number <= last_middle:
            yield NextBurst(9.9)
        else:
            yield NextBurst(next(steady_periods))


def as_an_elt(rng: random.Random, designator: bool) -> Iterator[NextBurst]:
    """Yields the schedule of a combined ELT(DT) after a crash, when it works as an ordinary ELT."""
    periods = _shuffled_periods(rng, 47.5, 52.5)
    for number in count(2):
        yield NextBurst(next(periods), designator=designator and number in (2, 4, 6))


def second_generation(rng: random.Random, lasts: Sequence[int], two_way: bool) -> Iterator[NextBurst]:
    """Yields the schedule of a second-generation beacon that is no ELT(DT) in flight."""
    usual_ends = [6, 65]
    if two_way:
        usual_ends = [6, 125]
    last_fast, last_middle = _phase_ends(lasts, usual_ends)
    middle_periods = _shuffled_periods(rng, 25, 35)
    slow_periods = _shuffled_periods(rng, 115, 125)
    for number in count(2):
        if number <= last_fast:
            yield NextBurst(4.9)
        elif number <= last_middle:
            yield NextBurst(next(middle_periods))
        else:
            yield NextBurst(next(slow_periods))
