"""Finds the bursts in a recording of any length, a piece at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from bench.analysis.capture import Capture, Floats, blocks_of, phasor
from bench.analysis.demodulate import LONGEST_BURST_S
from bench.analysis.lines import Line, lines_in, preambles_among
from bench.analysis.measured import Burst
from bench.analysis.spike import Read, allow_for, find_spike, without
from bench.analysis.spread.measure import LEAST_RATE_HZ

Measure = Callable[[Capture, float | None], Burst | None]  # it may be told the carrier, against the capture's centre

_FRAME_S = 0.02
_PIECE_S = 6.0
_MARGIN_S = 0.06
_LONGEST_S = 0.7
_LONGEST_SPREAD_S = 1.1
_OVER_NOISE = 25.0  # in power; noise alone reaches it in one bin of ten million million
_WITHIN_STRONGEST = 1 / 30
_WEAK = 40 * _OVER_NOISE  # of a weaker burst, only the preamble may stand out
_RAISED = 1.25
_WANDER = 0.25  # of a DC spike's power
_MOST_RATE_HZ = 1.5e6  # a faster recording is averaged down before it is measured
_BLOCK = 1 << 19


def _spectra(read: Read, first: int, frames: int, size: int, hop: int) -> Floats:
    """Returns a row of powers for each frame. A frame has `size` samples, and one starts every `hop` samples."""
    window = np.hanning(size).astype(np.float32)
    at_once = max(1, _BLOCK // hop)
    rows = []
    for start in range(0, frames, at_once):
        samples = read(first + start * hop, min(at_once, frames - start) * hop).samples
        power = np.abs(np.fft.fft(blocks_of(samples, hop)[:, :size] * window)) ** 2
        # At a high rate, neighbouring bins are pooled, so that a piece's spectra stay small.
        rows.append(power.reshape(len(power), min(size, 8192), -1).max(axis=2))
    return np.concatenate(rows)


@dataclass(frozen=True)
class _Frame:
    """A frame that holds something that is not always there."""

    first: int
    strength: float  # of its strongest line, over the noise
    cycles: float  # that line's frequency, per sample
    has_line: bool  # or else it is only raised as a whole, as by a spread burst
    lines: tuple[Line, ...]  # its strongest lines that lie well apart


@dataclass(frozen=True)
class _Stretch:
    """The samples of what may be one burst."""

    start: int
    end: int
    cycles: float
    has_line: bool
    is_among_others: bool = False  # another first-generation burst, on another frequency, may overlap it


def _line_thresholds(power: Floats, noise: float, spike: complex, size: int) -> Floats:
    """Returns for each bin the power above which it holds a line."""
    background = np.full(power.shape[1], noise, power.dtype)
    # A steady spur is background. In a short file, the burst itself would be.
    if len(power) * _FRAME_S > 3 * _LONGEST_S:
        steady = np.sort(power[::5], axis=0)[len(power) // 15]
        background = np.maximum(background, steady)
    elif len(power) * _FRAME_S > _LONGEST_S:
        background = np.maximum(background, power.min(axis=0))
    # What a spike leaves as it wanders is no burst either.
    left_by_spike = np.zeros(power.shape[1])
    left_by_spike[[-2, -1, 0, 1, 2]] = abs(spike * size / 2) ** 2 * _WANDER
    result: Floats = np.maximum(_OVER_NOISE * background, left_by_spike)
    return result


def _frames(read: Read, count: int, rate_hz: float) -> Iterator[_Frame]:
    """Yields the frames that hold a line, or whose whole power is raised."""
    hop = int(rate_hz * _FRAME_S)
    size = 2 ** int(np.log2(hop))
    total = count // hop
    per_piece = int(_PIECE_S / _FRAME_S)
    length = min(per_piece, total)
    for first_new in range(0, total, per_piece):
        start = min(first_new, total - length)  # the last piece reaches back
        spike = find_spike(read, start * hop, length * hop, rate_hz)
        power = _spectra(without(spike, read), start * hop, length, size, hop)
        medians = np.median(power[:: max(1, len(power) // 16)], axis=1)
        noise = max(float(medians.min()) * 1.45, 1e-30)
        is_line = power > _line_thresholds(power, noise, spike, size)
        totals = power.sum(axis=1)
        is_raised = (totals > _RAISED * np.quantile(totals, 0.03)) & (rate_hz >= LEAST_RATE_HZ)
        for frame in np.flatnonzero(is_line.any(axis=1) | is_raised).tolist():
            if start + frame < first_new:
                continue
            has_line = bool(is_line[frame].any())
            candidates = power[frame]
            if has_line:
                candidates = np.where(is_line[frame], candidates, 0)
            line = int(candidates.argmax())
            cycles = float(np.fft.fftfreq(power.shape[1])[line])
            first = (start + frame) * hop
            lines = lines_in(np.where(is_line[frame], power[frame], 0) / noise, first, rate_hz)
            yield _Frame(first, float(power[frame, line]) / noise, cycles, has_line, lines)


def _runs(frames: Iterable[_Frame], rate_hz: float) -> Iterator[list[_Frame]]:
    """Yields the frames in groups that have no long pause within them."""
    run: list[_Frame] = []
    for frame in frames:
        if run and (frame.first - run[-1].first > 3.5 * _FRAME_S * rate_hz or len(run) * _FRAME_S > 10 * _PIECE_S):
            yield run
            run = []
        run.append(frame)
    if run:
        yield run


def _one_after_another(run: list[_Frame], rate_hz: float) -> Iterator[_Stretch]:
    """Yields each stretch of a run of frames that may be a burst, if only one signal is on at a time."""
    top = max(run, key=lambda frame: frame.strength)
    strong = [frame for frame in run if frame.strength > top.strength * _WITHIN_STRONGEST]
    for part in _runs(strong, rate_hz):
        start = part[0].first
        if len(part) < 3 and top.strength < _WEAK:
            continue
        end = min(part[-1].first + _FRAME_S * rate_hz, start + _LONGEST_SPREAD_S * rate_hz)
        has_line = sum(frame.has_line for frame in part) >= min(3, len(part))
        if has_line and top.strength < _WEAK:
            end = max(end, start + (LONGEST_BURST_S + _FRAME_S) * rate_hz)
        yield _Stretch(start, int(end), top.cycles, has_line)


def _stretches(read: Read, count: int, rate_hz: float) -> Iterator[_Stretch]:
    """Yields each stretch of the recording that may be a burst. Preambles on several frequencies are several bursts."""
    for run in _runs(_frames(read, count, rate_hz), rate_hz):
        preambles = preambles_among([frame.lines for frame in run], rate_hz)
        if len(preambles) < 2:
            yield from _one_after_another(run, rate_hz)
            continue
        for line in preambles:
            end = int(line.first + (LONGEST_BURST_S + _FRAME_S) * rate_hz)
            yield _Stretch(line.first, end, line.hz / rate_hz, has_line=True, is_among_others=True)


def _narrowed(read: Read, first: int, count: int, rate_hz: float, cycles: float) -> tuple[Capture, float]:
    """Returns the samples at a rate that can be measured, and the time by which the first lies after `first`."""
    if rate_hz <= _MOST_RATE_HZ:
        return read(first, count), 0.0
    factor = int(rate_hz // (_MOST_RATE_HZ / 3))
    step = _BLOCK // factor * factor
    parts = []
    for start in range(0, count, step):
        piece = read(first + start, min(step, count - start))
        numbers = start + np.arange(len(piece.samples), dtype=float)
        shifted = piece.samples * phasor(-2 * np.pi * cycles * numbers)
        parts.append(blocks_of(shifted, factor).mean(axis=1))
    capture = Capture(np.concatenate(parts), rate_hz / factor, piece.center_hz + cycles * rate_hz)
    return capture, (factor - 1) / 2 / rate_hz


def _attempts(stretch: _Stretch, rate_hz: float, biphase: Measure, spread: Measure) -> list[tuple[Measure, int]]:
    """Returns the measurements to try on a stretch, in order, each with the sample at which its burst would end."""
    longest = int(_LONGEST_S * rate_hz)
    first_generation = (biphase, min(stretch.end, stretch.start + longest))
    second_generation = (spread, stretch.end)
    if stretch.is_among_others:
        return [first_generation]
    if not stretch.has_line:
        return [second_generation]
    if stretch.end - stretch.start > longest:
        return [second_generation, first_generation]
    return [first_generation, second_generation]


def _measured(
    read: Read, count: int, rate_hz: float, stretch: _Stretch, attempts: list[tuple[Measure, int]]
) -> tuple[Burst, Capture] | None:
    margin = int(_MARGIN_S * rate_hz)
    first = max(0, stretch.start - margin)
    spike = find_spike(read, first, min(count, stretch.end + margin) - first, rate_hz)
    center_hz = read(first, 1).center_hz
    best = None
    for measure, end in attempts:
        length = min(count, end + margin) - first
        capture, lag_s = _narrowed(without(spike, read), first, length, rate_hz, stretch.cycles)
        burst = measure(capture, None)
        if stretch.is_among_others or (burst and burst.generation == 1 and not burst.message_hex):
            # The capture's strongest line may be another signal's.
            meant = measure(capture, center_hz + stretch.cycles * rate_hz - capture.center_hz)
            if stretch.is_among_others or (meant and meant.message_hex):
                burst = meant
        if burst is None:
            continue
        allow_for(spike, burst, center_hz)
        burst.time_s += first / rate_hz + lag_s
        best = (burst, capture)
        if burst.message_hex or burst.generation == 2:
            break
    return best


def scan(read: Read, count: int, rate_hz: float, biphase: Measure, spread: Measure) -> Iterator[tuple[Burst, Capture]]:
    """Yields each signal, timed from the start of the recording, with the samples round it.

    `biphase` measures a burst of the first generation, and `spread` one of the second. A burst may come twice.
    """
    found_none = True
    for stretch in _stretches(read, count, rate_hz):
        if found := _measured(read, count, rate_hz, stretch, _attempts(stretch, rate_hz, biphase, spread)):
            found_none = False
            yield found
    if found_none and count < 1.5 * _LONGEST_SPREAD_S * rate_hz:
        # A spread burst that fills its file stands out from nothing.
        whole = _Stretch(0, count, 0, has_line=False)
        if found := _measured(read, count, rate_hz, whole, [(spread, count)]):
            yield found
