"""When a beacon with phases sends. The figures are T.001's own, and not the limit file's."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count


@dataclass(frozen=True)
class Next:
    after_s: float
    designator: bool = False  # whether that burst carries it
    extra_s: float | None = None  # an extra burst with the designator comes so long after the present one


def dealt(rng: random.Random, low_s: float, high_s: float, cards: int = 9) -> Iterator[float]:
    """From a shuffled pack, so that each set holds a shortest and a longest. Independent draws seldom do."""
    while True:
        pack = [
            low_s + 0.05 + (high_s - low_s - 0.2) * card / (cards - 1) + rng.uniform(0, 0.1) for card in range(cards)
        ]
        rng.shuffle(pack)
        yield from pack


def in_flight(rng: random.Random, lasts: Sequence[int], designator: bool, crashed: bool = False) -> Iterator[Next]:
    """`lasts` holds the number of the last burst of each phase."""
    usual = (24, 45 if designator else 42, 95)
    fast, middle, steady = (*lasts, *usual[len(lasts) :])[:3]
    periods = dealt(rng, 27, 30)
    slow = dealt(rng, 115, 125)
    number = 1
    while True:
        number += 1
        if number <= fast:
            yield Next(4.9, designator and number % 4 == 2)
        elif crashed and number > steady:
            yield Next(next(slow))
        elif designator and (number in (26, 33, 40) or (number >= 62 and number % 31 == 0)):
            yield Next(9.9, extra_s=5) if number <= middle else Next(next(periods), extra_s=15)
            number += 1
        else:
            yield Next(9.9 if number <= middle else next(periods))


def as_an_elt(rng: random.Random, designator: bool) -> Iterator[Next]:
    periods = dealt(rng, 47.5, 52.5)
    for number in count(2):
        yield Next(next(periods), designator and number <= 6 and number % 2 == 0)


def second_generation(rng: random.Random, lasts: Sequence[int], two_way: bool) -> Iterator[Next]:
    fast, middle = (*lasts, *(6, 125 if two_way else 65)[len(lasts) :])[:2]
    early = dealt(rng, 25, 35)
    late = dealt(rng, 115, 125)
    for number in count(2):
        yield Next(4.9 if number <= fast else next(early if number <= middle else late))
