"""Finds the bursts in a recording of any length, a piece at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from bench.analysis.burst import Burst, measure_burst
from bench.analysis.capture import Capture, Floats, phasor
from bench.analysis.demodulate import LONGEST_BURST_S
from bench.analysis.spike import Read, allow_for, find_spike, without
from bench.analysis.spread.measure import LEAST_RATE_HZ

_FRAME_S, _PIECE_S, _MARGIN_S, _LONGEST_S, _LONGEST_SPREAD_S = 0.02, 6.0, 0.06, 0.7, 1.1
_OVER_NOISE = 25.0  # in power; noise alone reaches it in one bin of ten million million
_WITHIN_STRONGEST = 1 / 30
_WEAK = 40 * _OVER_NOISE  # of a weaker burst, only the preamble may stand out
_RAISED = 1.25
_WANDER = 0.25  # of a DC spike's power
_MOST_RATE_HZ = 1.5e6  # a faster recording is averaged down before it is measured
_BLOCK = 1 << 19


def _spectra(read: Read, first: int, frames: int, size: int, hop: int) -> Floats:
    window = np.hanning(size).astype(np.float32)
    rows = []
    for start in range(0, frames, step := max(1, _BLOCK // hop)):
        samples = read(first + start * hop, min(step, frames - start) * hop).samples
        spectrum = np.fft.fft(samples[: len(samples) // hop * hop].reshape(-1, hop)[:, :size] * window)
        power = spectrum.real**2 + spectrum.imag**2
        # At a high rate, neighbouring bins are pooled, so that a piece's spectra stay small.
        rows.append(power.reshape(len(power), min(size, 8192), -1).max(axis=2))
    return np.concatenate(rows)


@dataclass(frozen=True)
class _Frame:
    """One that holds something that is not always there."""

    first: int
    strength: float  # of its strongest line, over the noise
    cycles: float  # that line's frequency, per sample
    has_line: bool  # or else it is only raised as a whole, as by a spread burst


@dataclass(frozen=True)
class _Stretch:
    start: int
    end: int
    cycles: float
    has_line: bool


def _frames(read: Read, count: int, rate_hz: float) -> Iterator[_Frame]:
    hop = int(rate_hz * _FRAME_S)
    size, total, per_piece = 1 << int(np.log2(hop)), count // hop, int(_PIECE_S / _FRAME_S)
    for first in range(0, total, per_piece):
        start, length = max(0, min(first, total - per_piece)), min(per_piece, total)  # the last piece reaches back
        spike = find_spike(read, start * hop, length * hop, rate_hz)
        power = _spectra(without(spike, read), start * hop, length, size, hop)
        noise = max(float(np.median(power[:: max(1, len(power) // 16)], axis=1).min()) * 1.45, 1e-30)
        # A steady spur is background. In a short file, the burst itself would be.
        steady = np.sort(power[::5], axis=0)[len(power) // 15] if length * _FRAME_S > 3 * _LONGEST_S else 0
        # What a spike leaves as it wanders is no burst either.
        left = np.zeros(power.shape[1])
        left[[-2, -1, 0, 1, 2]] = abs(spike * size / 2) ** 2 * _WANDER
        lined = power > np.maximum(_OVER_NOISE * np.maximum(noise, steady), left)
        totals = power.sum(axis=1)
        raised = (totals > _RAISED * np.quantile(totals, 0.03)) & (rate_hz >= LEAST_RATE_HZ)
        for frame in np.flatnonzero((lined.any(axis=1) | raised)[first - start :]) + first - start:
            has_line = bool(lined[frame].any())
            line = int((power[frame] * (lined[frame] | (not has_line))).argmax())
            cycles = float(np.fft.fftfreq(power.shape[1])[line])
            yield _Frame((start + int(frame)) * hop, float(power[frame, line]) / noise, cycles, has_line)


def _runs(frames: Iterable[_Frame], rate_hz: float) -> Iterator[list[_Frame]]:
    run: list[_Frame] = []
    for frame in frames:
        if run and (frame.first - run[-1].first > 3.5 * _FRAME_S * rate_hz or len(run) * _FRAME_S > 10 * _PIECE_S):
            yield run
            run = []
        run.append(frame)
    if run:
        yield run


def _stretches(read: Read, count: int, rate_hz: float) -> Iterator[_Stretch]:
    covered = 0
    for run in _runs(_frames(read, count, rate_hz), rate_hz):
        top = max(run, key=lambda frame: frame.strength)
        for part in _runs((frame for frame in run if frame.strength > top.strength * _WITHIN_STRONGEST), rate_hz):
            start, last = part[0].first, part[-1].first
            if len(part) >= 3 and last >= covered:
                end = min(last + _FRAME_S * rate_hz, start + _LONGEST_SPREAD_S * rate_hz)
                has_line = sum(frame.has_line for frame in part) >= 3
                if has_line and top.strength < _WEAK:
                    end = max(end, start + (LONGEST_BURST_S + _FRAME_S) * rate_hz)
                covered = int(end)
                yield _Stretch(start, covered, top.cycles, has_line)


def _narrowed(read: Read, first: int, count: int, rate_hz: float, cycles: float) -> tuple[Capture, float]:
    """The stretch, and the time by which its first sample lies after `first`."""
    factor = int(rate_hz // (_MOST_RATE_HZ / 3)) if rate_hz > _MOST_RATE_HZ else 1
    if factor == 1:
        return read(first, count), 0.0
    parts, step = [], _BLOCK // factor * factor
    for start in range(0, count, step):
        piece = read(first + start, min(step, count - start))
        samples = piece.samples * phasor(-2 * np.pi * cycles * (start + np.arange(len(piece.samples), dtype=float)))
        parts.append(samples[: len(samples) // factor * factor].reshape(-1, factor).mean(axis=1))
    return Capture(np.concatenate(parts), rate_hz / factor, piece.center_hz + cycles * rate_hz), (
        factor - 1
    ) / 2 / rate_hz


def scan(
    read: Read, count: int, rate_hz: float, spread: Callable[[Capture], Burst | None]
) -> Iterator[tuple[Burst, Capture]]:
    """Each burst, timed from the start of the recording, with the samples round it.

    `spread` measures one of the second generation. The length says which to try first.
    """
    margin, longest = int(_MARGIN_S * rate_hz), int(_LONGEST_S * rate_hz)
    for stretch in _stretches(read, count, rate_hz):
        start, end, cycles = stretch.start, stretch.end, stretch.cycles
        first = max(0, start - margin)
        first_generation = (measure_burst, min(end, start + longest))
        ways = [(spread, end), first_generation] if end - start > longest else [first_generation, (spread, end)]
        spike, best = find_spike(read, first, min(count, end + margin) - first, rate_hz), None
        for measure, last in ways if stretch.has_line else [(spread, end)]:
            capture, lag_s = _narrowed(without(spike, read), first, min(count, last + margin) - first, rate_hz, cycles)
            if burst := measure(capture):
                allow_for(spike, burst, read(first, 1).center_hz)
                burst.time_s += first / rate_hz + lag_s
                best = burst, capture
                if burst.message_hex or burst.generation == 2:
                    break
        if best:
            yield best
