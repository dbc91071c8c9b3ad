"""A burst's phase from the times at which a counter saw its cycles, and its power from a zero-span trace."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from bench.analysis.capture import Capture, Floats, phasor, smooth

RATE_HZ = 200e3  # of the capture that is made
WIDEST_FOR_EDGES_S = 35e-6  # stamps that lie further apart blur a phase edge by more than 5 µs
_BREAK_S = 1.0  # stamps after so long a pause are of another burst
_HOLE = 3  # times the usual interval
_LIT, _SURELY_COUNTED = 0.01, 0.5  # of the burst's power: a counter's threshold is taken to lie between them
_SLACK_S = 0.0005


@dataclass(frozen=True)
class Stamps:
    """Cycle `cycles[k]` of the counter's input ended at `times_s[k]`. Both count from anywhere."""

    cycles: Floats
    times_s: Floats
    lo_hz: float = 0.0  # of a mixer ahead of the counter

    @property
    def interval_s(self) -> float:
        return float(np.median(np.diff(self.times_s[:20_000])))

    @property
    def input_hz(self) -> float:
        return float(np.median(np.diff(self.cycles[:20_000]) / np.diff(self.times_s[:20_000])))

    @property
    def span_s(self) -> float:
        return float(self.times_s[-1] - self.times_s[0]) if len(self.times_s) else 0.0

    def bursts(self, break_s: float = _BREAK_S) -> list["Stamps"]:
        """The stretches between long pauses. A few stray stamps are none."""
        cuts = np.flatnonzero(np.diff(self.times_s) > break_s) + 1
        parts = zip(np.split(self.cycles, cuts), np.split(self.times_s, cuts), strict=True)
        return [Stamps(cycles, times_s, self.lo_hz) for cycles, times_s in parts if len(times_s) > 100]


class Unusable(Exception):
    """Why the stamps cannot be taken for those of this burst."""


def _phase(stamps: Stamps, center_hz: float, at_s: Floats) -> Floats:
    """Against the centre frequency, at times since the first stamp. Beyond both ends the carrier runs on."""
    times_s, sense = stamps.times_s - stamps.times_s[0], np.sign(center_hz - stamps.lo_hz)
    intervals_s, interval_s = np.diff(times_s), stamps.interval_s
    turns = sense * np.diff(stamps.cycles) - (center_hz - stamps.lo_hz) * intervals_s
    # Whole cycles went uncounted while the signal was away, which the carrier's own rate puts back.
    holes = intervals_s > _HOLE * interval_s
    offset_hz = turns[~holes].sum() / intervals_s[~holes].sum()
    turns[holes] -= np.rint(turns[holes] - offset_hz * intervals_s[holes])
    rest = np.append(0, np.cumsum(turns)) - offset_hz * times_s
    if (block := round(1 / RATE_HZ / interval_s)) > 1:  # stamps that come so fast are averaged, for their jitter
        times_s, rest = (one[: len(one) // block * block].reshape(-1, block).mean(axis=1) for one in (times_s, rest))
    inside_s = np.clip(at_s, times_s[0], times_s[-1])
    if interval_s < 2 / RATE_HZ or holes.any():
        rest = np.interp(inside_s, times_s, rest)
    else:
        rest = make_interp_spline(times_s, rest, k=3)(inside_s)
    result: Floats = 2 * np.pi * (rest + offset_hz * at_s)
    return result


def phase_only(stamps: Stamps, center_hz: float, longest_s: float) -> Capture:
    """At one volt, from the first stamp on."""
    at_s = np.arange(int(min(stamps.span_s, longest_s) * RATE_HZ)) / RATE_HZ
    return Capture(phasor(_phase(stamps, center_hz, at_s)), RATE_HZ, center_hz)


def envelope_only(envelope: Capture) -> Capture:
    """A zero-span trace in volts, as an unmodulated carrier."""
    power, at_s = np.abs(envelope.samples) ** 2, np.arange(int(envelope.length_s * RATE_HZ)) / RATE_HZ
    volts = np.sqrt(np.interp(at_s, np.arange(len(power)) / envelope.rate_hz, power))
    return Capture(volts.astype(np.complex64), RATE_HZ, envelope.center_hz)


def _first_stamp_s(stamps: Stamps, envelope: Capture) -> float:
    """On the trace's time. The counter starts somewhere on the rise, but the fall is sharp, so that places it."""
    power = np.abs(envelope.samples) ** 2
    level = smooth(power, int(0.01 * envelope.rate_hz)).max()
    (earliest_s, lit_until_s), (latest_s, strong_until_s) = (
        np.flatnonzero(power > share * level)[[0, -1]] / envelope.rate_hz for share in (_LIT, _SURELY_COUNTED)
    )
    if lit_until_s > envelope.length_s - 2 / envelope.rate_hz:  # it never fell
        first_s = (earliest_s + latest_s) / 2
    else:
        first_s = lit_until_s + 0.5 / envelope.rate_hz - stamps.span_s
    if (
        not earliest_s - _SLACK_S <= first_s <= latest_s + _SLACK_S
        or first_s + stamps.span_s < strong_until_s - _SLACK_S
    ):
        raise Unusable("the counter's stamps do not span the burst")
    # A pause in the stamps is the beacon's only if its power was down then.
    at_s = first_s + stamps.times_s - stamps.times_s[0]
    holes = np.flatnonzero(np.diff(at_s) > _HOLE * stamps.interval_s)
    for hole in holes[at_s[holes] < envelope.length_s]:
        first, last = (
            int(seconds * envelope.rate_hz) for seconds in (at_s[hole] - _SLACK_S, at_s[hole + 1] + _SLACK_S)
        )
        if power[max(first, 0) : last + 1].min() > _SURELY_COUNTED * level:
            raise Unusable("the counter skipped cycles")
    return float(first_s)


def joined(stamps: Stamps, envelope: Capture) -> Capture:
    """The burst as an I/Q analyzer would have captured it, but for its spectrum."""
    bursts = stamps.bursts()
    if len(bursts) != 1:
        raise Unusable("the counter saw more than one burst" if bursts else "the counter gave no stamps")
    first_s, plain = _first_stamp_s(bursts[0], envelope), envelope_only(envelope)
    at_s = np.arange(len(plain.samples)) / RATE_HZ - first_s
    return Capture(plain.samples * phasor(_phase(bursts[0], plain.center_hz, at_s)), RATE_HZ, plain.center_hz)
