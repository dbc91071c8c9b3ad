"""What a judge can say of one quantity."""

from dataclasses import dataclass, replace
from enum import IntEnum
from math import inf

import numpy as np
from numpy.typing import ArrayLike


class Grade(IntEnum):
    """A draw has the highest grade of all its quantities."""

    GOOD = 0  # it must pass
    DISTURBED = 1  # the beacon is good, but the test was disturbed: it must not fail
    UNCLEAR = 2  # it is too near a limit to call, or this rack cannot see the fault: any verdict will do
    BAD = 3  # it must not pass


@dataclass(frozen=True)
class Call:
    """The grade of one quantity, and the value that earned it."""

    quantity: str
    grade: Grade
    value: float = 0.0

    @property
    def text(self) -> str:
        if self.value:
            return f"the judge found: {self.quantity}, {self.value:.6g}"
        return f"the judge found: {self.quantity}"

    def at_most(self, grade: Grade) -> "Call":
        return replace(self, grade=min(self.grade, grade))


@dataclass(frozen=True)
class Limit:
    """A limit of the standard, and how far from it a value must be for a clear call."""

    low: float
    high: float
    inside: float  # a value that is further inside than this is clearly good
    outside: float  # a value that is further outside than this is clearly bad

    def call(self, quantity: str, values: ArrayLike) -> Call:
        """Grades the worst of the values. With no values there is nothing against the beacon."""
        given = np.atleast_1d(np.asarray(values, float))
        if not len(given):
            return Call(quantity, Grade.GOOD)
        margins = np.minimum(given - self.low, self.high - given)
        worst = float(given[margins.argmin()])
        if margins.min() < -self.outside:
            return Call(quantity, Grade.BAD, worst)
        if margins.min() >= self.inside:
            return Call(quantity, Grade.GOOD, worst)
        return Call(quantity, Grade.UNCLEAR, worst)


def at_most(high: float, inside: float, outside: float) -> Limit:
    return Limit(-inf, high, inside, outside)


def at_least(low: float, inside: float, outside: float) -> Limit:
    return Limit(low, inf, inside, outside)


def blemish(quantity: str, size: float, most: float) -> Call:
    """For what has no limit in the standard. Beyond what a healthy beacon does, it is no longer clearly good."""
    return at_most(most, inside=0, outside=inf).call(quantity, size)


def must(quantity: str, holds: bool) -> Call:
    """For a rule that either holds or does not."""
    if holds:
        return Call(quantity, Grade.GOOD)
    return Call(quantity, Grade.BAD)


def grade_of(calls: list[Call]) -> Grade:
    return max((call.grade for call in calls), default=Grade.GOOD)
