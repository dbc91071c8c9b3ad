"""Tells bursts apart by their frequencies. Each first-generation burst begins with a steady line, its preamble."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bench.analysis.capture import Floats
from bench.analysis.demodulate import LONGEST_BURST_S

_APART_HZ = 2500  # channels lie 3 kHz apart
_MOST_LINES = 3
_STEADY_HZ = 100
_STEADY_FRAMES = 5
_SIDEBAND_SHARE = 1 / 50  # of a burst's strength. A weaker line that begins while it is on may be a part of it


@dataclass(frozen=True)
class Line:
    """A line in the spectrum of one frame."""

    first: int  # the frame's first sample
    hz: float  # from the recording's centre
    strength: float  # over the noise, in power


def lines_in(strengths: Floats, first: int, rate_hz: float) -> tuple[Line, ...]:
    """Returns the strongest lines of a frame that lie well apart. A bin that holds no line has no strength."""
    bins = np.flatnonzero(strengths)
    bins_hz = np.fft.fftfreq(len(strengths), 1 / rate_hz)[bins]
    left = strengths[bins]
    lines: list[Line] = []
    while left.any() and len(lines) < _MOST_LINES:
        at = int(left.argmax())
        lines.append(Line(first, float(bins_hz[at]), float(left[at])))
        left = np.where(np.abs(bins_hz - bins_hz[at]) < _APART_HZ, 0, left)
    return tuple(lines)


def _steady(frames: Sequence[Sequence[Line]], index: int, line: Line) -> Line | None:
    """Returns the line with its greatest strength, if it stands in each of the next frames too."""
    strength = line.strength
    following = frames[index + 1 : index + _STEADY_FRAMES]
    for lines in following:
        same = [other.strength for other in lines if abs(other.hz - line.hz) < _STEADY_HZ]
        if not same:
            return None
        strength = max(strength, *same)
    if len(following) < _STEADY_FRAMES - 1:
        return None
    return Line(line.first, line.hz, strength)


def _is_part_of(line: Line, preamble: Line, rate_hz: float) -> bool:
    since_s = (line.first - preamble.first) / rate_hz
    if abs(line.hz - preamble.hz) < _APART_HZ:
        return True  # a carrier that stays on is still the same signal
    return 0 <= since_s < LONGEST_BURST_S and line.strength < _SIDEBAND_SHARE * preamble.strength


def preambles_among(frames: Sequence[Sequence[Line]], rate_hz: float) -> list[Line]:
    """Returns the start of each steady line that is no part of an earlier one, in frames that follow each other."""
    found: list[Line] = []
    sidebands_hz: list[float] = []
    for index, lines in enumerate(frames):
        for line in lines:
            steady = _steady(frames, index, line)
            if steady is None or any(abs(line.hz - hz) < _STEADY_HZ for hz in sidebands_hz):
                continue
            if any(_is_part_of(steady, preamble, rate_hz) for preamble in found):
                sidebands_hz.append(steady.hz)
            else:
                found.append(steady)
    return found
