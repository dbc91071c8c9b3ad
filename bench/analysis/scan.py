"""Finds the bursts in a recording of any length, a piece at a time."""

from collections.abc import Callable, Iterator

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


def _lines(read: Read, count: int, rate_hz: float) -> Iterator[tuple[int, float, float]]:
    """For each frame with a line that is not always there: its first sample, power over the noise, and frequency."""
    hop = int(rate_hz * _FRAME_S)
    size, total, per_piece = 1 << int(np.log2(hop)), count // hop, int(_PIECE_S / _FRAME_S)
    short = total * _FRAME_S <= 3 * _LONGEST_S
    if short:
        read = without(find_spike(read, 0, count, rate_hz), read)
    for first in range(0, total, per_piece):
        start = max(0, min(first, total - per_piece))  # the last piece reaches back, for a full background
        power = _spectra(read, start * hop, min(per_piece, total), size, hop)
        noise = np.median(power[:: max(1, len(power) // 16)], axis=1).min() * 1.45
        # A receiver's DC spike or a steady spur is background. In a short file, the burst itself would be.
        steady = 0 if short else np.sort(power[::5], axis=0)[len(power) // 15]
        standing = np.where(power > _OVER_NOISE * np.maximum(noise, steady), power, 0)[first - start :]
        if rate_hz >= LEAST_RATE_HZ:  # a spread burst has no line, but it raises the whole
            totals = power.sum(axis=1)
            raised = (totals > _RAISED * np.quantile(totals, 0.03))[first - start :] & ~standing.any(axis=1)
            standing[raised] = power[first - start :][raised]
        for frame in np.flatnonzero(standing.any(axis=1)):
            line = int(standing[frame].argmax())
            strength = float(standing[frame, line]) / max(float(noise), 1e-30)
            yield (first + int(frame)) * hop, strength, float(np.fft.fftfreq(power.shape[1])[line])


def _stretches(read: Read, count: int, rate_hz: float) -> Iterator[tuple[int, int, float]]:
    """First sample, end, and carrier in cycles per sample."""
    run: list[tuple[int, float, float]] = []

    covered = 0

    def bursts() -> Iterator[tuple[int, int, float]]:
        nonlocal covered
        _, strongest, cycles = max(run, key=lambda line: line[1])
        starts = np.array([at for at, power, _ in run if power > strongest * _WITHIN_STRONGEST])
        for part in np.split(starts, np.flatnonzero(np.diff(starts) > 3.5 * _FRAME_S * rate_hz) + 1):
            if len(part) >= 3 and part[-1] >= covered:
                end = min(part[-1] + _FRAME_S * rate_hz, part[0] + _LONGEST_SPREAD_S * rate_hz)
                if strongest < _WEAK:
                    end = max(end, part[0] + (LONGEST_BURST_S + _FRAME_S) * rate_hz)
                covered = int(end)
                yield int(part[0]), covered, cycles

    for line in _lines(read, count, rate_hz):
        if run and (line[0] - run[-1][0] > 3.5 * _FRAME_S * rate_hz or len(run) * _FRAME_S > 10 * _PIECE_S):
            yield from bursts()
            run = []
        run.append(line)
    if run:
        yield from bursts()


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
    for start, end, cycles in _stretches(read, count, rate_hz):
        first = max(0, start - margin)
        first_generation = (measure_burst, min(end, start + longest))
        ways = [(spread, end), first_generation] if end - start > longest else [first_generation, (spread, end)]
        spike, best = find_spike(read, first, min(count, end + margin) - first, rate_hz), None
        for measure, last in ways:
            capture, lag_s = _narrowed(without(spike, read), first, min(count, last + margin) - first, rate_hz, cycles)
            if burst := measure(capture):
                allow_for(spike, burst, read(first, 1).center_hz)
                burst.time_s += first / rate_hz + lag_s
                best = burst, capture
                if burst.message_hex or burst.generation == 2:
                    break
        if best:
            yield best
