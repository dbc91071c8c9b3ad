"""Finds and measures the bursts in a file for `t007 analyze`: I/Q, a receiver's audio, or a counter's time stamps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.burst import measure_burst
from bench.analysis.capture import Capture
from bench.analysis.codes import FaultCode, Loss, LossCode
from bench.analysis.demodulate import LONGEST_BURST_S
from bench.analysis.jumps import phase_jumps
from bench.analysis.measured import Burst
from bench.analysis.quantities import FREQUENCIES, POWER, QUANTITIES
from bench.analysis.scan import scan
from bench.analysis.spread.measure import examine
from bench.analysis.stability import WINDOW
from bench.analysis.stamps import WIDEST_FOR_EDGES_S, WIDEST_FOR_PHASE_S, Stamps, phase_only
from bench.inputs.samples import Recording
from bench.judging.recording import Recorder
from bench.standards.edition import Edition
from bench.standards.families import measure_first_generation, of_generation

_AUDIO_PIECE_S = 10.0
_AUDIO_OVERLAP_S = 0.6
_SHORTEST_BURST_S = 0.43
_LONGEST_STAMPED_S = 0.7
_SAME_START_S = 0.01
_FAR_WEAKER_DB = 10
_CLOSEST_S = 3.0  # no beacon's bursts lie closer than this, and neither do the reference loop's
_SQUELCHED = "the bursts lie so close that the time between them was not recorded: no drift can be measured"
_OF_THE_ENVELOPE = (*POWER, "preamble_ms", "duration_ms", "message_power_dbm")
_CARRIERS = {1: FREQUENCIES, 2: ("frequency_hz",)}  # by generation


@dataclass(frozen=True)
class RecordedBursts:
    bursts: list[Burst]
    recorder: Recorder
    first_capture: Capture | None  # the samples of the first burst, for a plot


def _is_iq(recording: Recording) -> bool:
    """In I/Q the two channels are equally strong and unrelated. In audio one is silent, or both are the same."""
    if recording.channels != 2:
        return False
    if not recording.maybe_audio:
        return True
    a_second = int(recording.rate_hz)
    products = np.zeros((2, 2))
    for first in range(0, min(recording.count, 120 * a_second), a_second):
        frames = recording.frames(first, a_second)[::7].astype(float)
        frames -= frames.mean(axis=0)  # a receiver's DC spike tells nothing
        products += frames.T @ frames
    weak, strong = np.linalg.eigvalsh(products)
    return bool(weak > 0.02 * strong)


def _from_audio(recording: Recording) -> list[Burst]:
    """Audio gives only the message and the bit rate."""
    from bench.analysis.audio import best_readings, hear

    rate_hz = recording.rate_hz
    readings = []
    for first in range(0, recording.count, int((_AUDIO_PIECE_S - _AUDIO_OVERLAP_S) * rate_hz)):
        channels = recording.frames(first, int(_AUDIO_PIECE_S * rate_hz)).T
        if np.array_equal(channels[0], channels[-1]):
            channels = channels[:1]
        for channel in channels:
            readings += [replace(one, time_s=one.time_s + first / rate_hz) for one in hear(channel, rate_hz)]
    bursts = []
    for heard in best_readings(readings):
        burst = Burst(heard.time_s, heard.message_hex, {"bit_rate_bps": heard.bit_rate_bps})
        burst.drop(Loss.of(LossCode.AUDIO_ONLY), *(name for name in QUANTITIES if name != "bit_rate_bps"))
        bursts.append(burst)
    return bursts


def _without_its_carrier(burst: Burst) -> None:
    """Where the centre frequency is unknown, only the carrier's offset from it can be told."""
    names = _CARRIERS[burst.generation]
    offset = ""
    if names[0] in burst.values:
        offset = f" (the carrier is {burst.values[names[0]]:+.3f} Hz from it)"
    burst.drop(Loss.of(LossCode.UNKNOWN_CENTER, offset), *names)


def _from_iq(recording: Recording, edition: Edition) -> Iterator[tuple[Burst, Capture]]:
    def biphase_burst(capture: Capture, near_hz: float | None) -> Burst | None:
        burst = measure_first_generation(capture, edition, near_hz)
        if burst and not burst.has_loss(LossCode.ANOTHER_SIGNAL):
            burst.jumps = phase_jumps(capture, burst)
        return burst

    def spread_burst(capture: Capture, near_hz: float | None) -> Burst | None:
        found = examine(capture, of_generation(edition, 2).mask.all_steps)
        if found is None:
            return None
        return found.burst

    for at_s, part in recording.parts():
        for burst, capture in scan(part.capture, part.count, part.rate_hz, biphase_burst, spread_burst):
            burst.time_s += at_s
            if part.center_hz is None:
                _without_its_carrier(burst)
            yield burst, capture


def _is_the_same(one: Burst, other: Burst) -> bool:
    """A burst may be found twice: from a weak signal before it, or in the image that a receiver makes of it."""
    are_two = one.message_hex and other.message_hex and one.message_hex != other.message_hex
    return abs(one.time_s - other.time_s) < _SAME_START_S and not are_two


def _is_a_part_of(earlier: Burst, signal: Burst) -> bool:
    """A weak burst may be found again in its middle. What begins there is another only if it has another message."""
    begins_within = signal.time_s < earlier.time_s + LONGEST_BURST_S
    is_as_strong = earlier.level_dbm > signal.level_dbm - _FAR_WEAKER_DB
    is_broken = any(fault.code is FaultCode.BROKEN for fault in earlier.faults)
    could_be_a_part = (is_as_strong or signal.has_loss(LossCode.STARTS_LATE)) and not is_broken
    return begins_within and could_be_a_part and signal.message_hex in (None, earlier.message_hex)


def _worth(burst: Burst) -> tuple[bool, int, int]:
    """Of two readings of one burst, the one with the greater worth counts."""
    return burst.message_hex is not None, round(max(burst.level_dbm, -999) / 6), -len(burst.missing) - len(burst.faults)


def _is_no_beacon(signal: Burst, weakest_message_dbm: float) -> bool:
    """That is a carrier which is never seen to start or end, or a brief or bare signal far weaker than any message."""
    if signal.message_hex:
        return False
    is_steady = signal.on_at_least_ms is not None and signal.has_loss(LossCode.STARTS_LATE)
    is_bare = "f1_hz" not in signal.values or any(fault.code is FaultCode.BARE_CARRIER for fault in signal.faults)
    is_far_weaker = signal.level_dbm < weakest_message_dbm - _FAR_WEAKER_DB
    return is_steady or (signal.generation == 1 and is_bare and is_far_weaker)


def _beacons_among(signals: list[Burst]) -> list[Burst]:
    """Returns each beacon's burst once, in the order of time."""
    bursts: list[Burst] = []
    for signal in sorted(signals, key=lambda signal: signal.time_s):
        if bursts and _is_the_same(bursts[-1], signal):
            bursts[-1] = max(bursts[-1], signal, key=_worth)
        elif not (bursts and _is_a_part_of(bursts[-1], signal)):
            bursts.append(signal)
    levels_dbm = [burst.level_dbm for burst in bursts if burst.message_hex]
    if not levels_dbm:
        return bursts
    return [burst for burst in bursts if not _is_no_beacon(burst, min(levels_dbm))]


def bursts_in_recording(recording: Recording, edition: Edition) -> RecordedBursts:
    signals = []
    first_capture = None
    has_a_message = False
    if _is_iq(recording):
        for burst, capture in _from_iq(recording, edition):
            signals.append(burst)
            if first_capture is None or (burst.message_hex and not has_a_message):
                first_capture = capture
                has_a_message = burst.message_hex is not None
    bursts = _beacons_among(signals)
    recorder = Recorder(recording.start, is_locked=recording.is_locked, notes=recording.notes)

    # Two channels of audio can pass for I/Q, but then they hold no message as such.
    if recording.maybe_audio and not any(burst.message_hex for burst in bursts):
        heard = _from_audio(recording)
        if heard:
            return RecordedBursts(heard, replace(recorder, is_audio=True), first_capture)

    recorder = replace(recorder, is_scaled=recording.volts is not None, is_timed=recording.timed)
    apart_s = np.diff([burst.time_s for burst in bursts])
    if recorder.is_timed and len(bursts) >= WINDOW and np.median(apart_s) < _CLOSEST_S:
        recorder = replace(recorder, is_timed=False, notes=(*recorder.notes, _SQUELCHED))
    return RecordedBursts(bursts, recorder, first_capture)


def _as_far_as_stamped(burst: Burst, stamps: Stamps) -> None:
    """A counter starts somewhere on the rise, and shows no level. So all that rests on the envelope is left out."""
    burst.missing = {name: why for name, why in burst.missing.items() if name not in _OF_THE_ENVELOPE}
    burst.drop(Loss.of(LossCode.NO_ENVELOPE), *_OF_THE_ENVELOPE)
    sparse = Loss.of(LossCode.SPARSE_STAMPS, f"{stamps.interval_s * 1e6:.0f} µs")
    if stamps.interval_s > WIDEST_FOR_EDGES_S:
        burst.drop(sparse, "mod_rise_us", "mod_fall_us", "symmetry")
    if stamps.span_s < _SHORTEST_BURST_S and burst.message_hex is None:
        burst.drop(Loss.of(LossCode.STAMPS_START_LATE), "f1_hz")
    if stamps.interval_s > WIDEST_FOR_PHASE_S:
        burst.add_rack_loss(sparse, *QUANTITIES)
    elif np.diff(stamps.times_s).max() > 3 * stamps.interval_s:
        burst.add_rack_loss(Loss.of(LossCode.STAMPS_PAUSE), *QUANTITIES)
    burst.time_s = float(stamps.times_s[0])


def bursts_in_stamps(stamps: Stamps, center_hz: float) -> RecordedBursts:
    bursts = []
    first_capture = None
    for part in stamps.bursts():
        capture = phase_only(part, center_hz, _LONGEST_STAMPED_S)
        if burst := measure_burst(capture):
            first_capture = first_capture or capture
            _as_far_as_stamped(burst, part)
            bursts.append(burst)
    return RecordedBursts(bursts, Recorder(), first_capture)
