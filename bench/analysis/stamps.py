"""A burst's phase from the times at which a counter saw its cycles, and its power from a zero-span trace."""

from dataclasses import dataclass

import numpy as np

from bench.analysis.capture import Capture, Floats, blocks_of, phasor, smooth
from bench.analysis.codes import Loss, LossCode

RATE_HZ = 200e3  # of the capture that is made
WIDEST_FOR_PHASE_S = 250e-6  # a half-bit settles for longer than that
WIDEST_FOR_EDGES_S = 35e-6  # stamps that lie further apart blur a phase edge by more than 5 µs
_BREAK_S = 1.0  # stamps after so long a pause are of another burst
_STRAY_S = 0.01
_SHORTEST_S = 0.05
_HOLE = 3  # times the usual interval
# A counter's threshold is taken to lie between these shares of the burst's power.
_NEVER_COUNTED = 0.003
_SURELY_COUNTED = 0.5
_SLACK_S = 0.0005
_SMOOTHER = np.array([-2, 3, 6, 7, 6, 3, -2]) / 21  # a cubic through seven points, which keeps an edge of 50 µs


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
        if len(self.times_s) == 0:
            return 0.0
        return float(self.times_s[-1] - self.times_s[0])

    def bursts(self) -> list["Stamps"]:
        """Returns the stretches between long pauses. A few stray stamps are no burst."""
        apart_s = np.diff(self.times_s, prepend=-np.inf, append=np.inf)
        kept = np.minimum(apart_s[:-1], apart_s[1:]) < _STRAY_S
        cuts = np.flatnonzero(np.diff(self.times_s[kept]) > _BREAK_S) + 1
        parts = zip(np.split(self.cycles[kept], cuts), np.split(self.times_s[kept], cuts), strict=True)
        found = [Stamps(cycles, times_s, self.lo_hz) for cycles, times_s in parts]
        return [one for one in found if len(one.times_s) > 100 and one.span_s > _SHORTEST_S]


class Unusable(Exception):
    """Why the stamps cannot be taken for those of this burst."""

    def __init__(self, code: LossCode) -> None:
        self.loss = Loss.of(code)
        super().__init__(self.loss.text)


def _phase(stamps: Stamps, center_hz: float, at_s: Floats) -> Floats:
    """Returns the phase against the centre frequency, at times since the first stamp.

    Beyond both ends the carrier runs on.
    """
    times_s = stamps.times_s - stamps.times_s[0]
    sense = np.sign(center_hz - stamps.lo_hz)
    intervals_s = np.diff(times_s)
    interval_s = stamps.interval_s
    turns = sense * np.diff(stamps.cycles) - (center_hz - stamps.lo_hz) * intervals_s
    # Whole cycles went uncounted while the signal was away, which the carrier's own rate puts back.
    holes = intervals_s > _HOLE * interval_s
    offset_hz = turns[~holes].sum() / intervals_s[~holes].sum()
    turns[holes] -= np.rint(turns[holes] - offset_hz * intervals_s[holes])
    rest = np.append(0, np.cumsum(turns)) - offset_hz * times_s
    block = round(1 / RATE_HZ / interval_s)
    if block > 1:  # stamps that come so fast are averaged, for their jitter
        times_s = blocks_of(times_s, block).mean(axis=1)
        rest = blocks_of(rest, block).mean(axis=1)
        rest[3:-3] = np.convolve(rest, _SMOOTHER, "valid")
    inside_s = np.clip(at_s, times_s[0], times_s[-1])
    if interval_s < 2 / RATE_HZ or holes.any():
        rest = np.interp(inside_s, times_s, rest)
    else:
        from scipy.interpolate import make_interp_spline  # only now: it takes a sixth of a second

        rest = make_interp_spline(times_s, rest, k=3)(inside_s)
    result: Floats = 2 * np.pi * (rest + offset_hz * at_s)
    return result


def phase_only(stamps: Stamps, center_hz: float, longest_s: float) -> Capture:
    """Returns a capture of one volt with the stamps' phase, from the first stamp on."""
    at_s = np.arange(int(min(stamps.span_s, longest_s) * RATE_HZ)) / RATE_HZ
    return Capture(phasor(_phase(stamps, center_hz, at_s)), RATE_HZ, center_hz)


def envelope_only(envelope: Capture) -> Capture:
    """Returns a zero-span trace in volts as an unmodulated carrier."""
    power = np.abs(envelope.samples) ** 2
    at_s = np.arange(int(envelope.length_s * RATE_HZ)) / RATE_HZ
    volts = np.sqrt(np.interp(at_s, np.arange(len(power)) / envelope.rate_hz, power))
    return Capture(volts.astype(np.complex64), RATE_HZ, envelope.center_hz)


def _first_stamp_s(stamps: Stamps, envelope: Capture) -> float:
    """Returns the time of the first stamp on the trace.

    The counter's threshold is the level at which the burst is as long as the stamps.
    """
    power = np.abs(envelope.samples) ** 2
    step_s = 1 / envelope.rate_hz
    level = smooth(power, int(0.01 * envelope.rate_hz)).max()
    shares = np.geomspace(_SURELY_COUNTED, _NEVER_COUNTED, 24)
    above = [np.flatnonzero(power > share * level) for share in shares]
    rises_s = np.array([points[0] for points in above]) * step_s
    falls_s = np.array([points[-1] for points in above]) * step_s
    lengths_s = falls_s - rises_s + step_s
    fell = falls_s[-1] < envelope.length_s - 2 * step_s
    if stamps.span_s < lengths_s[0] - _SLACK_S or (fell and stamps.span_s > lengths_s[-1] + _SLACK_S):
        raise Unusable(LossCode.STAMPS_DO_NOT_SPAN)
    if fell:
        first_s = np.interp(stamps.span_s, lengths_s, rises_s) - step_s / 2
    else:
        first_s = rises_s[len(shares) // 2] - step_s / 2
    # A pause in the stamps is the beacon's only if its power was down then.
    at_s = first_s + stamps.times_s - stamps.times_s[0]
    holes = np.flatnonzero(np.diff(at_s) > _HOLE * stamps.interval_s)
    for hole in holes[at_s[holes] < envelope.length_s]:
        first = int((at_s[hole] - _SLACK_S) * envelope.rate_hz)
        last = int((at_s[hole + 1] + _SLACK_S) * envelope.rate_hz)
        if power[max(first, 0) : last + 1].min() > _SURELY_COUNTED * level:
            raise Unusable(LossCode.SKIPPED_CYCLES)
    return float(first_s)


def joined(stamps: Stamps, envelope: Capture) -> Capture:
    """Returns the burst as an I/Q analyzer would have captured it, but for its spectrum."""
    bursts = stamps.bursts()
    if not bursts:
        raise Unusable(LossCode.NO_STAMPS)
    if len(bursts) > 1:
        raise Unusable(LossCode.STAMPS_OF_SEVERAL_BURSTS)
    first_s = _first_stamp_s(bursts[0], envelope)
    plain = envelope_only(envelope)
    at_s = np.arange(len(plain.samples)) / RATE_HZ - first_s
    return Capture(plain.samples * phasor(_phase(bursts[0], plain.center_hz, at_s)), RATE_HZ, plain.center_hz)
