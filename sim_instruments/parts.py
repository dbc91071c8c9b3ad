"""The general parts of a change to a burst's signal: what changes, by how much, and over which stretch."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from .arrays import Real

_ADDED = ("tone", "noise")  # these are signals of their own, which may lie before or after the burst
_STEP_S = 5e-6  # of the grid on which a part is integrated
_OVERRUN_S = 0.1  # by which a part that lasts to the end of the burst is carried beyond it


@dataclass(frozen=True)
class Part:
    """One change to a burst's signal.

    Its times count from the foot of the burst's power rise. docs/simulator.md gives the unit of each amount.
    """

    what: str
    amount: float
    form: str
    from_s: float
    to_s: float
    lasting: bool  # it holds until the transmitter is switched off, even if that is after `to_s`
    offset_hz: float
    rate_hz: float

    @property
    def is_added(self) -> bool:
        return self.what in _ADDED

    def within(self, t: Real) -> Real:
        """Returns 1 for each time within its stretch, and 0 for each outside."""
        inside: Real = ((t >= self.from_s) & ((t < self.to_s) | self.lasting)).astype(np.float32)
        return inside

    def value(self, t: Real) -> Real:
        """Returns its amount at each time, according to its form."""
        since_s = t - self.from_s
        course: Real | float = 1.0
        if self.form == "ramp":
            course = np.clip(since_s / (self.to_s - self.from_s), 0, 1)
        elif self.form == "sine":
            course = np.sin(2 * np.pi * self.rate_hz * since_s)
        elif self.form == "random":
            course = random_course(since_s * self.rate_hz)
        result: Real = self.amount * course * self.within(t)
        return result


@cache
def _random_values() -> Real:
    # Straight lines between values of variance 1 have a variance of 2/3.
    return np.random.default_rng(1).normal(0, 1.5**0.5, 1 << 17)


def random_course(steps: Real) -> Real:
    """Returns a random course with an rms value of 1, which takes a new value at each whole step.

    It is the same whenever it is asked for, so every instrument sees the same signal.
    """
    whole = np.floor(steps).astype(np.intp)
    before = _random_values().take(whole, mode="wrap")
    after = _random_values().take(whole + 1, mode="wrap")
    result: Real = before + (after - before) * (steps - whole)
    return result


@lru_cache(maxsize=8)
def _integrated(part: Part) -> tuple[Real, Real]:
    """Returns times, and the integral of the part up to each."""
    end_s = part.to_s
    if part.lasting:
        end_s += _OVERRUN_S
    times_s, step_s = np.linspace(part.from_s, end_s, 2 + int((end_s - part.from_s) / _STEP_S), retstep=True)
    areas = part.value(times_s[:-1] + step_s / 2) * step_s
    return times_s, np.concatenate(([0], np.cumsum(areas)))


def total(parts: Iterable[Part], what: str, t: Real) -> Real | float:
    """Returns the sum of all parts of one kind, at each time."""
    return sum((part.value(t) for part in parts if part.what == what), start=0.0)


def integral(parts: Iterable[Part], what: str, t: Real) -> Real | float:
    """Returns the integral of all parts of one kind, up to each time."""
    return sum((np.interp(t, *_integrated(part)) for part in parts if part.what == what), start=0.0)
