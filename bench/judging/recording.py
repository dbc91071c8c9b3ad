"""The bursts of a recording, each held against an edition with no beacon file."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from typing import Any

import numpy as np

from bench.analysis.burst import Burst, measure_burst
from bench.analysis.capture import Capture
from bench.analysis.codes import FaultCode, Loss, LossCode
from bench.analysis.jumps import phase_jump_rad
from bench.analysis.quantities import FREQUENCIES, POWER, QUANTITIES, SECOND_QUANTITIES
from bench.analysis.scan import scan
from bench.analysis.spread.measure import LEAST_RATE_HZ, examine
from bench.analysis.stability import STABILITY, WINDOW, windows
from bench.analysis.stamps import WIDEST_FOR_EDGES_S, WIDEST_FOR_PHASE_S, Stamps, phase_only
from bench.inputs.samples import Recording
from bench.message.decode import decode
from bench.standards.edition import NEWEST, Edition, Limit, load_edition
from bench.standards.requirements import channel_limit

_AUDIO_PIECE_S, _AUDIO_OVERLAP_S = 10.0, 0.6
_AUDIO_UNSURE_BPS = 0.5
_ATTENUATED_DBM = 25.0
_SAME_BEACON_HZ = 100
_SHORTEST_BURST_S, _LONGEST_STAMPED_S = 0.43, 0.7
_UNSCALED = "power is uncalibrated: the file states no scale, so it is taken as rms volts into 50 Ω"
_CLOSEST_S = 3.0  # of any beacon's bursts, and of the reference loop's
_SQUELCHED = "the bursts lie so close that the time between them was not recorded: no drift can be measured"
_AT_THE_FLOOR = "at the recording's noise floor"
_BOUND = {"evm_pct": f"{_AT_THE_FLOOR} or comes of a slowly wandering phase"}
_JUMP = "the phase jumps: either the recorder lost samples, or the beacon's phase does jump. Only the power is judged"


def _is_iq(recording: Recording) -> bool:
    """In I/Q the two channels are equally strong and unrelated; in audio one is silent, or both are the same."""
    if recording.channels != 2:
        return False
    if not recording.maybe_audio:
        return True
    step = int(recording.rate_hz)
    products = np.zeros((2, 2))
    for first in range(0, min(recording.count, 120 * step), step):
        frames = recording.frames(first, step)[::7].astype(float)
        frames -= frames.mean(axis=0)  # a receiver's DC spike is neither
        products += np.einsum("ij,ik->jk", frames, frames)
    weak, strong = np.linalg.eigvalsh(products)
    return bool(weak > 0.02 * strong)


def _from_audio(recording: Recording) -> list[Burst]:
    from bench.analysis.audio import best_readings, hear

    rate_hz, found = recording.rate_hz, []
    for first in range(0, recording.count, int((_AUDIO_PIECE_S - _AUDIO_OVERLAP_S) * rate_hz)):
        frames = recording.frames(first, int(_AUDIO_PIECE_S * rate_hz))
        for channel in frames.T if not np.array_equal(frames[:, 0], frames[:, -1]) else frames.T[:1]:
            found += [replace(one, time_s=one.time_s + first / rate_hz) for one in hear(channel, rate_hz)]
    bursts = []
    for heard in best_readings(found):
        burst = Burst(heard.time_s, heard.message_hex, {"bit_rate_bps": heard.bit_rate_bps})
        burst.drop(Loss.of(LossCode.AUDIO_ONLY), *(n for n in QUANTITIES if n != "bit_rate_bps"))
        bursts.append(burst)
    return bursts


def of_generation(edition: Edition, generation: int) -> Edition:
    """The one that was chosen, if it is for such a beacon."""
    return edition if edition.generation == generation else _newest(generation)


@cache
def _newest(generation: int) -> Edition:
    return load_edition(NEWEST[generation])


def _second_limits(edition: Edition, calibrated: bool) -> dict[str, Limit]:
    limits = {
        name: edition.limits[name] for name in SECOND_QUANTITIES if name in edition.limits and name != "power_dbm"
    }
    limits |= {"duration_ms": edition.limits["long_duration_ms"], "mask_margin_db": Limit(min=0)}
    limits["frequency_hz"] = channel_limit(next(iter(edition.channels.values())))
    return {name: limit for name, limit in limits.items() if calibrated or name != "pre_burst_dbm"}


def _limits(row: dict[str, Any], edition: Edition, calibrated: bool) -> dict[str, Limit]:
    if row["generation"] == 2:
        return _second_limits(edition, calibrated)
    limits = {name: edition.limits[name] for name in (*QUANTITIES, *STABILITY) if name in edition.limits}
    if row["message_hex"]:
        message = decode(row["message_hex"])
        form = "long" if len(row["message_hex"]) == 36 else "short"
        limits["duration_ms"] = edition.limits[f"{form}_self_test_ms" if message.self_test else f"{form}_duration_ms"]
        if message.family == "rls":
            limits["bit_rate_bps"] = edition.limits.get("rls_bit_rate_bps", limits["bit_rate_bps"])
    if row["f1_hz"] is not None:
        nearest = min(edition.channels.values(), key=lambda channel: abs(channel.mhz * 1e6 - row["f1_hz"]))
        limits["f1_hz"] = limits["nominal_hz"] = channel_limit(nearest)
    return {name: limit for name, limit in limits.items() if calibrated or name == "power_rise_ms" or name not in POWER}


def _judge(row: dict[str, Any], burst: Burst, edition: Edition, calibrated: bool, audio: bool) -> list[str]:
    """Returns what there is to note."""
    limits = _limits(row, of_generation(edition, burst.generation), calibrated)
    failed = [name for name, limit in limits.items() if row[name] is not None and limit.outside(row[name])]
    bounds = [name for name in failed if name in burst.at_least and not limits[name].outside(burst.at_least[name])]
    bounds += sorted(burst.vague - {*failed, *burst.missing})
    failed = [name for name in failed if name not in bounds and (name in POWER or not burst.jumps)]
    notes = [f"{name} is {_BOUND.get(name, _AT_THE_FLOOR)}, and so only a bound" for name in bounds]
    if audio:
        failed = [name for name in failed if -limits[name].margin(row[name]) > _AUDIO_UNSURE_BPS]
    message = decode(row["message_hex"]) if row["message_hex"] else None
    faults = [*(fault.text for fault in burst.faults), *(message.errors if message else ())]
    if (
        message
        and burst.generation == 1
        and message.bits.get(25)
        and len(row["message_hex"]) == 28
        and not message.self_test
        and not burst.faults
    ):
        faults.append("cut off: the long message ends at bit 112")
    # A burst that the recording cuts short is not the beacon's fault.
    cut = [fault.text for fault in burst.faults if fault.code is FaultCode.CUT_BY_CAPTURE]
    own = [fault for fault in faults if fault not in cut]
    if burst.jumps:
        notes += [_JUMP, *(f"with that jump, it reads as: {fault}" for fault in faults)]
        faults = own = []
    whole = calibrated and not burst.missing and not notes and len(own) == len(faults)
    row |= {"hex_id": message and message.hex_id, "bch1_ok": message and message.bch1_ok}
    row |= (
        {"bch_ok": message and message.bch1_ok, "self_test": message and message.self_test}
        if burst.generation == 2
        else {}
    )
    row |= {"bch2_ok": message and message.bch2_ok, "faults": faults, "failed": failed}
    row["verdict"] = "fail" if failed or own else "pass" if whole else "incomplete"
    return notes


def _rows(
    bursts: list[Burst],
    edition: Edition,
    start: datetime | None = None,
    scaled: bool = True,
    audio: bool = False,
    timed: bool = True,
) -> Iterator[dict[str, Any]]:
    columns = [
        np.array([None if burst.jumps else burst.values.get(name) for burst in bursts], float) for name in FREQUENCIES
    ]
    times_s = np.array([burst.time_s for burst in bursts])
    # A window takes consecutive bursts of one beacon.
    breaks = (np.diff(times_s) > edition["missed_burst_s"]) | (np.abs(np.diff(columns[0])) > _SAME_BEACON_HZ)
    stability = windows(times_s, *columns, np.append(0, np.cumsum(breaks))[: len(bursts)])  # type: ignore[call-arg]
    if not timed:
        stability["slope_per_min"] = stability["residual"] = np.full(len(bursts), np.nan)
    for index, burst in enumerate(bursts):
        utc = start and (start + timedelta(seconds=burst.time_s)).isoformat()
        row = {
            "generation": burst.generation,
            "time_s": burst.time_s,
            "time_utc": utc,
            "message_hex": burst.message_hex,
        }
        row |= {name: burst.values.get(name) for name in (*QUANTITIES, "temperature_c")}
        row |= {name: None if np.isnan(value := float(stability[name][index])) else value for name in STABILITY}
        if burst.generation == 2:
            row |= {name: burst.values.get(name) for name in (*SECOND_QUANTITIES, "mask_margin_db")}
        doubts = []
        if not scaled:
            doubts = [_UNSCALED]
        elif burst.values.get("power_dbm", _ATTENUATED_DBM) < _ATTENUATED_DBM:
            doubts = ["power is not judged: so low a level was taken behind an attenuator; give --loss"]
        doubts += _judge(row, burst, edition, not doubts, audio)
        yield row | {"notes": burst.notes() + doubts}


def _from_iq(recording: Recording, edition: Edition) -> Iterator[tuple[Burst, Capture]]:
    def spread(capture: Capture) -> Burst | None:
        found = examine(capture, of_generation(edition, 2).mask.all_steps) if capture.rate_hz >= LEAST_RATE_HZ else None
        return found.burst if found else None

    for at_s, part in recording.parts():
        for burst, capture in scan(part.capture, part.count, part.rate_hz, spread):
            burst.time_s += at_s
            if part.center_hz is None:
                carrier_hz = burst.values.get("f1_hz", burst.values.get("frequency_hz"))
                offset = "" if carrier_hz is None else f" (the carrier is {carrier_hz:+.3f} Hz from it)"
                lost = FREQUENCIES if burst.generation == 1 else ["frequency_hz"]
                burst.drop(Loss.of(LossCode.UNKNOWN_CENTER, offset), *lost)
            if burst.generation == 1:
                burst.jumps = phase_jump_rad(capture) is not None
            yield burst, capture


def judge_recording(recording: Recording, edition: Edition, first: Callable[[Capture], None]) -> list[dict[str, Any]]:
    """`first` gets the samples of the first burst."""
    bursts: list[Burst] = []
    timed, notes = recording.timed, recording.notes
    for burst, capture in _from_iq(recording, edition) if _is_iq(recording) else ():
        if not bursts:
            first(capture)
        bursts.append(burst)
    # Two channels of audio can pass for I/Q, but then hold no message as such.
    if recording.maybe_audio and not any(burst.message_hex for burst in bursts) and (heard := _from_audio(recording)):
        rows = _rows(heard, edition, recording.start, audio=True)
    else:
        if timed and len(bursts) >= WINDOW and np.median(np.diff([one.time_s for one in bursts])) < _CLOSEST_S:
            timed, notes = False, (*notes, _SQUELCHED)
        rows = _rows(bursts, edition, recording.start, scaled=recording.volts is not None, timed=timed)
    return [row | {"notes": [*notes, *row["notes"]]} for row in rows]


def judge_stamps(
    stamps: Stamps, center_hz: float, edition: Edition, first: Callable[[Capture], None]
) -> list[dict[str, Any]]:
    """A counter starts somewhere on the rise, and shows no level, so all that rests on the envelope is left out."""
    bursts: list[Burst] = []
    for part in stamps.bursts():
        capture = phase_only(part, center_hz, _LONGEST_STAMPED_S)
        if (burst := measure_burst(capture)) is None:
            continue
        if not bursts:
            first(capture)
        enveloped = (*POWER, "preamble_ms", "duration_ms", "message_power_dbm")
        burst.missing = {name: why for name, why in burst.missing.items() if name not in enveloped}
        burst.drop(Loss.of(LossCode.NO_ENVELOPE), *enveloped)
        sparse = Loss.of(LossCode.SPARSE_STAMPS, f"{part.interval_s * 1e6:.0f} µs")
        if part.interval_s > WIDEST_FOR_EDGES_S:
            burst.drop(sparse, "mod_rise_us", "mod_fall_us", "symmetry")
        if part.span_s < _SHORTEST_BURST_S and burst.message_hex is None:
            burst.drop(Loss.of(LossCode.STAMPS_START_LATE), "f1_hz")
        if part.interval_s > WIDEST_FOR_PHASE_S:
            burst.withhold(sparse, *QUANTITIES)
        elif np.diff(part.times_s).max() > 3 * part.interval_s:
            burst.withhold(Loss.of(LossCode.STAMPS_PAUSE), *QUANTITIES)
        burst.time_s = float(part.times_s[0])
        bursts.append(burst)
    return list(_rows(bursts, edition))
