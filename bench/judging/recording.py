"""Judges the bursts of a recording for `t007 analyze`. With no beacon file, each message names its own limits."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from bench.analysis.codes import FaultCode, LossCode
from bench.analysis.measured import MESSAGE_POWER, Burst
from bench.analysis.quantities import EXTREMES, FREQUENCIES, POWER, QUANTITIES, SECOND_QUANTITIES
from bench.analysis.stability import STABILITY, windows
from bench.judging.bursts.limit_result import Columns, LimitResult, LimitResults, Unsure
from bench.judging.bursts.signal import check_values
from bench.judging.result import Verdict
from bench.message.decode import Message, decode
from bench.standards.edition import Edition, Limit
from bench.standards.families import WAVEFORMS, limits_for_a_recording
from bench.standards.requirements import MEDIUM_TERM

_AUDIO_ERROR_BPS = 0.5
_ATTENUATED_DBM = 25.0
_SAME_BEACON_HZ = 100
_LEVELS = ("power_dbm", "pre_burst_dbm", "power_min_dbm", "power_max_dbm", MESSAGE_POWER)
_UNSCALED = "power is uncalibrated: the file states no scale, so it is taken as rms volts into 50 Ω"
_ATTENUATED = "power is not judged: so low a level was taken behind an attenuator; give --loss"
_UNLOCKED = "frequency is not judged: the rack has no locked reference"
_AT_THE_FLOOR = "at the recording's noise floor"
_WHY_A_BOUND = {"evm_pct": f"{_AT_THE_FLOOR} or comes of a slowly wandering phase"}
_NO_MASK = "the mask is not checked: noise hides it, or the recording lies outside the band"
_JUMP = "the phase jumps: either the recorder lost samples, or the beacon's phase does jump. Only the power is judged"
# By generation, the values that a burst's JSON has.
_REPORTED = {
    1: (*QUANTITIES, "temperature_c", *STABILITY, MESSAGE_POWER, *EXTREMES, "mask_margin_db"),
    2: (*QUANTITIES, "temperature_c", *STABILITY, *SECOND_QUANTITIES, "mask_margin_db"),
}


@dataclass(frozen=True)
class Recorder:
    """What is known of how the bursts were recorded."""

    start: datetime | None = None
    is_scaled: bool = True  # its samples are in volts
    is_timed: bool = True  # the time between the bursts is true
    is_locked: bool = True  # its frequencies are true
    knows_its_loss: bool = False  # so a low level is the beacon's own
    is_audio: bool = False
    channel_hz: float | None = None  # the beacon's, if somebody has stated it. Otherwise the nearest counts
    notes: Sequence[str] = ()


def _windows_of(bursts: Sequence[Burst], edition: Edition, is_timed: bool) -> list[dict[str, float]]:
    """Returns the results of the window that ends at each burst. A window takes consecutive bursts of one beacon."""
    gates_hz = np.array([[burst.values.get(name) for name in FREQUENCIES] for burst in bursts], float)
    gates_hz[[burst.jumps for burst in bursts]] = np.nan
    f1_hz, f2_hz, f3_hz = gates_hz.T
    times_s = np.array([burst.time_s for burst in bursts])
    breaks = (np.diff(times_s) > edition["missed_burst_s"]) | (np.abs(np.diff(f1_hz)) > _SAME_BEACON_HZ)
    fitted = windows(times_s, f1_hz, f2_hz, f3_hz, np.append(0, np.cumsum(breaks)))
    names = [name for name in STABILITY if is_timed or name not in MEDIUM_TERM]
    found = []
    for index in range(len(bursts)):
        found.append({name: float(fitted[name][index]) for name in names if not np.isnan(fitted[name][index])})
    return found


def _columns(values: Mapping[str, float]) -> Columns:
    """Returns one burst as a record would have it. Every other column is empty."""
    columns: dict[str, Any] = defaultdict(lambda: np.array([np.nan]))
    columns.update({name: np.array([value]) for name, value in values.items()})
    return columns


def _as_far_as_recorded(name: str, result: LimitResult, burst: Burst, recorder: Recorder) -> LimitResult:
    """Returns the result in doubt if it is outside, and the recording may be the cause."""
    limit = result.limit
    assert limit
    if name in burst.at_least:
        result = result.unsure_where(Unsure.NOISE_LIMITED, not limit.outside(burst.at_least[name]))
    if burst.jumps and name not in POWER:
        result = result.unsure_where(Unsure.PHASE_JUMPS, True)
    if burst.has_loss(LossCode.NOISY_MESSAGE):  # it may be no beacon at all
        result = result.unsure_where(Unsure.MESSAGE_LOST, True)
    if recorder.is_audio:
        result = result.unsure_where(Unsure.AUDIO, -limit.margin(result.values[0]) <= _AUDIO_ERROR_BPS)
    return result


def _bounds(results: LimitResults, burst: Burst) -> list[str]:
    """Returns the quantities that noise lets the recording give only as a bound."""
    outside = [name for name, result in results.items() if result.outside[0]]
    bounds = [name for name in outside if results[name].unsure.get(Unsure.NOISE_LIMITED, [False])[0]]
    return bounds + sorted(burst.noise_limited - {*outside, *burst.missing})


def _message_faults(burst: Burst, message: Message | None) -> list[str]:
    if message is None:
        return []
    faults = list(message.errors)
    ends_at_bit_112 = burst.generation == 1 and not message.bits.has(113, 144)
    if ends_at_bit_112 and message.bits.get(25) and not message.self_test and not burst.faults:
        faults.append("cut off: the long message ends at bit 112")
    if ends_at_bit_112 and message.self_test and message.family == "elt-dt":
        faults.append("the self-test of an ELT(DT) must be a long message")
    return faults


def _why_uncalibrated(burst: Burst, recorder: Recorder) -> list[str]:
    if not recorder.is_scaled:
        return [_UNSCALED]
    if not recorder.knows_its_loss and burst.values.get("power_dbm", _ATTENUATED_DBM) < _ATTENUATED_DBM:
        return [_ATTENUATED]
    return []


def limits_of(burst: Burst, edition: Edition, recorder: Recorder) -> dict[str, Limit]:
    """Returns the limits that the burst's message names, without those for which the recording has no true scale."""
    message = None
    if burst.message_hex:
        message = decode(burst.message_hex)
    near_hz = recorder.channel_hz or burst.values.get("f1_hz")
    limits = limits_for_a_recording(edition, burst.generation, message, near_hz)
    unjudged: tuple[str, ...] = ()
    if _why_uncalibrated(burst, recorder):
        unjudged += _LEVELS
    if not recorder.is_locked:
        unjudged += (*WAVEFORMS[burst.generation].on_reference, *STABILITY, "out_of_band_pct")
    return {name: limit for name, limit in limits.items() if name not in unjudged}


@dataclass(frozen=True)
class _Judged:
    verdict: Verdict
    failed: list[str]  # the quantities that are surely outside their limits
    faults: list[str]
    notes: list[str]


def _verdict(burst: Burst, has_failed: bool, notes: list[str]) -> Verdict:
    """A pass needs every quantity, with nothing to note of any."""
    if has_failed:
        return Verdict.FAIL
    if burst.missing or burst.faults or notes:
        return Verdict.INCOMPLETE
    return Verdict.PASS


def _judge(
    burst: Burst, values: Mapping[str, float], message: Message | None, limits: dict[str, Limit], recorder: Recorder
) -> _Judged:
    notes = _why_uncalibrated(burst, recorder)
    if not recorder.is_locked:
        notes.append(_UNLOCKED)
    results = check_values(_columns(values), limits, exempt=np.zeros(1, bool))
    results = {name: _as_far_as_recorded(name, result, burst, recorder) for name, result in results.items()}
    failed = [name for name, result in results.items() if result.fails[0]]
    for name in _bounds(results, burst):
        notes.append(f"{name} is {_WHY_A_BOUND.get(name, _AT_THE_FLOOR)}, and so only a bound")
    notes += [result.reasons[0] for result in results.values() if result.unsure.get(Unsure.IN_A_PART, [False])[0]]
    notes += [anomaly.text for anomaly in burst.anomalies]
    if not burst.missing and "mask_margin_db" not in values:
        notes.append(_NO_MASK)

    message_faults = _message_faults(burst, message)
    faults = [fault.text for fault in burst.faults] + message_faults
    if burst.jumps:
        notes += [_JUMP, *(f"with that jump, it reads as: {fault}" for fault in faults)]
        return _Judged(_verdict(burst, bool(failed), notes), failed, [], notes)
    # A burst that the recording cuts short is not the beacon's fault.
    own_faults = [fault for fault in burst.faults if fault.code != FaultCode.CUT_BY_CAPTURE]
    return _Judged(_verdict(burst, any((failed, own_faults, message_faults)), notes), failed, faults, notes)


def _as_json(burst: Burst, window: dict[str, float], edition: Edition, recorder: Recorder) -> dict[str, Any]:
    values = {name: value for name, value in (window | burst.values).items() if name in _REPORTED[burst.generation]}
    message = None
    if burst.message_hex:
        message = decode(burst.message_hex)
    judged = _judge(burst, values, message, limits_of(burst, edition, recorder), recorder)
    row = {
        "generation": burst.generation,
        "time_s": burst.time_s,
        "time_utc": recorder.start and (recorder.start + timedelta(seconds=burst.time_s)).isoformat(),
        "message_hex": burst.message_hex,
        **{name: values.get(name) for name in _REPORTED[burst.generation]},
        "hex_id": message and message.hex_id,
        "bch1_ok": message and message.bch1_ok,
    }
    if burst.generation == 2:
        row["bch_ok"] = message and message.bch1_ok
        row["self_test"] = message and message.self_test
    return row | {
        "bch2_ok": message and message.bch2_ok,
        "faults": judged.faults,
        "anomalies": [anomaly.text for anomaly in burst.anomalies],
        "failed": judged.failed,
        "verdict": judged.verdict,
        "notes": [*recorder.notes, *burst.notes(), *judged.notes],
    }


def judge_recorded(bursts: Sequence[Burst], edition: Edition, recorder: Recorder) -> list[dict[str, Any]]:
    """Returns each burst's values and its verdict, as `t007 analyze --json` prints them."""
    if not bursts:
        return []
    fitted = _windows_of(bursts, edition, recorder.is_timed)
    return [_as_json(burst, window, edition, recorder) for burst, window in zip(bursts, fitted, strict=True)]
