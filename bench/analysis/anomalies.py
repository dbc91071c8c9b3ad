"""What is left of a capture once the burst that should have come is taken from it.

That is the rack's noise, a healthy transmitter's blemish, or an anomaly. docs/measurements.md gives the sizes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bench.analysis.capture import Floats, dbm, smooth
from bench.analysis.codes import Anomaly, AnomalyCode
from bench.analysis.dropout import PowerTrack

_COURSE_S = 0.04  # a carrier may drift and droop, as long as it is smooth over this time
_SIGMAS = 5
# For each length of average: how far the phase may depart from its course in radians, and the power in dB.
_ALLOWED = {0.00125: (0.08, 1.5), 0.0: (0.2, 4.0)}
_FREQUENCY_S = 0.005
_ALLOWED_HZ = 4.5  # over that time. Between two gates, such a move would use up the short-term limit of a whole window

# A loop may start far out, and then settles. Gate S1 opens 12 ms into the burst.
_LOCKED_RAD = 1.8
_FREE_S = 0.009
_SETTLED_S = 0.025
_TIME_CONSTANTS_S = np.geomspace(0.0015, 0.008, 10)
_RADIANS_PER_TIME_CONSTANT = np.linspace(0, 4, 17)
_SETTLING_ERROR = 0.1  # the share of a loop's error that such a fit may leave

# Outside the burst. T.001 allows −10 dBm there, which is 45 dB under the least power.
_OUTSIDE_VOLTS_SQUARED = 50 * 10 ** (-9 / 10 - 3)
_OUTSIDE_SHARE = 10 ** (-44 / 10)
_OUTSIDE_BLOCKS = 5
_NOISE_PEAK = 5  # times its mean, over so many blocks


def _line_through(values: Floats, at: Floats) -> Floats:
    """Returns the straight line through evenly spaced values, at these indices."""
    x = np.arange(len(values)) - (len(values) - 1) / 2
    slope = np.dot(x, values) / np.dot(x, x)
    result: Floats = values.mean() + slope * (at - (len(values) - 1) / 2)
    return result


def _course(values: Floats, half: int, first: int = 0) -> Floats:
    """Returns the mean of the values within `half` places of each. Those before `first` do not count.

    Beyond each end, the values are carried on along a straight line.
    """
    own = values[first:]
    before = _line_through(own[:half], np.arange(-half - first, 0.0))
    after = _line_through(own[-half:], np.arange(half, 2.0 * half))
    return smooth(np.concatenate((before, own, after)), 2 * half + 1)[half:-half]


@dataclass(frozen=True)
class Remainder:
    """A burst with its modulation taken off, block by block. Ideally it is a steady carrier."""

    times_s: Floats
    phase_rad: Floats
    size: Floats  # the amplitude, against the usual one
    block_s: float

    @property
    def _half_course(self) -> int:
        return round(_COURSE_S / 2 / self.block_s)

    @property
    def is_long_enough(self) -> bool:
        return len(self.times_s) > 4 * self._half_course

    @cached_property
    def course_rad(self) -> Floats:
        """The smooth course of the phase: a steady drift, and slow moves about that."""
        first = round(_SETTLED_S / self.block_s)
        x = self.times_s - self.times_s.mean()
        drift = np.polyval(np.polyfit(x[first::4], self.phase_rad[first::4], 2), x)
        result: Floats = drift + _course(self.phase_rad - drift, self._half_course, first)
        return result

    @property
    def departure_db(self) -> Floats:
        """How far the power is from its smooth course."""
        size_db = 20 * np.log10(np.maximum(self.size, 0.01))
        result: Floats = size_db - _course(size_db, self._half_course)
        return result


def _settling_rad(since_s: Floats, departure_rad: Floats) -> Floats:
    """Returns the damped swing that fits the start of the phase best, among those of a healthy loop."""
    constants = since_s / _TIME_CONSTANTS_S[:, None, None]
    angles = constants * _RADIANS_PER_TIME_CONSTANT[:, None]
    swings = (np.exp(-constants) * np.array([np.cos(angles), np.sin(angles)])).reshape(2, -1, len(since_s))
    terms = swings.transpose(1, 2, 0)
    normal = terms.transpose(0, 2, 1) @ terms + 1e-6 * np.eye(2)
    weights = np.linalg.solve(normal, (departure_rad @ terms)[..., None])
    fitted = (terms @ weights)[..., 0]
    misfit = ((fitted - departure_rad) ** 2).sum(axis=1)
    misfit[np.linalg.norm(weights[..., 0], axis=1) > _LOCKED_RAD] = np.inf
    if np.isinf(misfit).all():
        return np.zeros(len(since_s))
    result: Floats = fitted[misfit.argmin()]
    return result


def _without_settling(remainder: Remainder, start_s: float) -> Floats:
    """Returns how far the phase is from its course, less what a healthy loop does as it settles."""
    departure_rad = remainder.phase_rad - remainder.course_rad
    since_s = remainder.times_s - start_s
    is_free = since_s < _FREE_S
    is_late = (since_s < _SETTLED_S) & ~is_free
    least_allowed_rad = min(radians for radians, _ in _ALLOWED.values())
    if np.abs(departure_rad[is_late]).max(initial=0) > least_allowed_rad / 2:
        early = is_free | is_late
        settling_rad = _settling_rad(since_s[early], departure_rad[early])[is_late[early]]
        left_rad = departure_rad[is_late] - settling_rad
        slack_rad = _SETTLING_ERROR * np.abs(settling_rad).max()
        left_rad -= np.clip(left_rad, -slack_rad, slack_rad)
        if np.abs(left_rad).max() < np.abs(departure_rad[is_late]).max():
            departure_rad[is_late] = left_rad
    departure_rad[is_free & (np.abs(departure_rad) < _LOCKED_RAD)] = 0
    return departure_rad


def _worst(values: Floats, block_s: float, allowed: dict[float, float], scatter: float) -> tuple[int, float] | None:
    """Returns the index and the size of the greatest value that neither noise nor a blemish explains."""
    for length_s, most in allowed.items():
        count = round(length_s / block_s) | 1
        means = smooth(values, count)
        at = int(np.abs(means).argmax())
        if abs(means[at]) > most + _SIGMAS * scatter / np.sqrt(count):
            return at, float(means[at])
    return None


def within_the_burst(remainder: Remainder, start_s: float, noise_share: float) -> list[Anomaly]:
    """Returns the greatest anomaly of the phase, and of the power. `noise_share` is the rack's noise over the power."""
    if not remainder.is_long_enough:
        return []
    departure_rad = _without_settling(remainder, start_s)
    # The scatter from block to block counts as noise, but only as far as the rack's noise can give it.
    scatter = min(1.05 * float(np.median(np.abs(np.diff(departure_rad)))), np.sqrt(noise_share / 2))
    in_radians = {length_s: radians for length_s, (radians, _) in _ALLOWED.items()}
    in_db = {length_s: decibels for length_s, (_, decibels) in _ALLOWED.items()}
    found = []
    if worst := _worst(departure_rad, remainder.block_s, in_radians, scatter):
        at, size_rad = worst
        found.append(Anomaly.of(AnomalyCode.PHASE, f"{size_rad:+.2f} rad", remainder.times_s[at] - start_s))
    if worst := _worst(remainder.departure_db, remainder.block_s, in_db, 15 * scatter):
        at, size_db = worst
        found.append(Anomaly.of(AnomalyCode.POWER, f"{size_db:+.1f} dB", remainder.times_s[at] - start_s))
    return found


def of_the_frequency(remainder: Remainder, start_s: float) -> list[Anomaly]:
    """Returns the greatest move of the frequency away from its usual value, once the loop has settled."""
    count = round(_FREQUENCY_S / remainder.block_s)
    settled = remainder.times_s > start_s + _SETTLED_S
    if settled.sum() < 4 * count:
        return []
    times_s = smooth(remainder.times_s[settled], count)[count // 2 : -(count // 2)]
    phase_rad = smooth(remainder.phase_rad[settled], count)[count // 2 : -(count // 2)]
    hz = (phase_rad[count:] - phase_rad[:-count]) / (times_s[count:] - times_s[:-count]) / (2 * np.pi)
    hz -= np.median(hz)
    at = int(np.abs(hz).argmax())
    scatter_rad = float(np.median(np.abs(np.diff(remainder.phase_rad[settled], 2)))) / 1.65
    noise_hz = _SIGMAS * scatter_rad * np.sqrt(2 / count) / (2 * np.pi * _FREQUENCY_S)
    if abs(hz[at]) <= _ALLOWED_HZ + min(noise_hz, _ALLOWED_HZ):
        return []
    return [Anomaly.of(AnomalyCode.FREQUENCY, f"{hz[at]:+.1f} Hz", times_s[at + count // 2] - start_s)]


def outside_the_burst(
    track: PowerTrack, start_s: float, quiet_s: tuple[float, float], level: float, noise: float
) -> list[Anomaly]:
    """Returns the strongest signal before the first time of `quiet_s`, and the strongest after the second."""
    until_s, from_s = quiet_s
    allowed = min(_OUTSIDE_VOLTS_SQUARED, _OUTSIDE_SHARE * level) + _NOISE_PEAK * noise
    found = []
    for code, first_s, last_s in ((AnomalyCode.BEFORE, 0.0, until_s), (AnomalyCode.AFTER, from_s, track.length_s)):
        power = smooth(track.between(first_s, last_s), _OUTSIDE_BLOCKS)
        if len(power) >= _OUTSIDE_BLOCKS and power.max() > allowed:
            at_s = first_s + float(power.argmax()) * track.block_s
            found.append(Anomaly.of(code, f"{dbm(power.max()) - dbm(level):.0f} dBc", at_s - start_s))
    return found
