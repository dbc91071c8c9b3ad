"""Everything that one capture says about one burst (T.007 A.3). docs/measurements.md has the method."""

from math import isfinite, log10

import numpy as np

from bench.analysis import extremes
from bench.analysis.anomalies import of_the_frequency, outside_the_burst, within_the_burst
from bench.analysis.broken import measure_broken
from bench.analysis.capture import Capture, Floats, dbm, mean_or_nan
from bench.analysis.codes import Anomaly, AnomalyCode, Fault, FaultCode, Loss, LossCode
from bench.analysis.demodulate import LONGEST_BURST_S, Carrier, Symbols, find_carrier, find_symbols
from bench.analysis.dropout import find_dropout, power_track
from bench.analysis.edges import Edges, measure_edges
from bench.analysis.envelope import AHEAD_S, EDGE_SNR_DB, GATE_S, S1_DELAY_S, Envelope, measure_envelope
from bench.analysis.measured import EARLY, LATE, MESSAGE_POWER, OF_THE_MESSAGE, Burst
from bench.analysis.others import only_near, other_signal_hz
from bench.analysis.phase import PhaseTrack
from bench.analysis.quantities import MODULATION, POWER, QUANTITIES
from bench.analysis.quiet import most_noise
from bench.analysis.remainder import demodulate
from bench.message.bits import LONG, SHORT

_EDGE_RATE_HZ = 80e3
_EDGE_RANGE_S = 200e-6  # all that T.001 allows: edges that differ by more cannot all be right, whatever their mean
_DEVIATION_DB_HZ = 62.0  # under it, noise moves the deviation by a good part of its tolerance
_S2_FIRST_BIT = 23
_MARGIN_S = 0.005  # a carrier or a message that comes this near to an end of the capture may go on beyond it
_LATEST_MODULATION_S = 0.18
_LONGEST_TAIL_S = 0.015  # more than the tolerances of preamble, bit rate and duration leave together
_NOISE_REACH = 2.5  # times its mean, over the fifth of a millisecond in which the level before the burst is read
_FALL_S = 0.005  # after the 90 % point, in which an amplifier may still be going off
_SMOOTH = 0.004  # a spur that reaches the mask makes a roughness of 0.007 or more
_GATES_APART_HZ = 4.9  # 2e-9 of the carrier, times √(2 · 18)
_CLEAN_SHARE = 1e-4  # of the power, which noise has in a capture with no other signal that matters
_NARROWEST_BESIDE_HZ = 1500
_WIDEST_BESIDE_HZ = 5000
_CUT_PREAMBLE_MS = 158.4
_OF_THE_WHOLE_BAND = ("power_rise_ms", "pre_burst_dbm", *MODULATION)
_GATE_NOT_FILLED = Loss.of(LossCode.GATE_NOT_FILLED)


def _levels(capture: Capture, carrier: Carrier, envelope: Envelope) -> Burst:
    """Returns a burst with its power levels, and without all that the capture is too poor to give."""
    burst = Burst(carrier.start_s, clipped=envelope.clipped, level_dbm=dbm(envelope.level), noise=envelope.noise)
    if envelope.start_s:
        burst.time_s = envelope.start_s
    if envelope.clipped:
        burst.drop(Loss.of(LossCode.CLIPPING), *POWER, MESSAGE_POWER, *MODULATION)
    if envelope.snr_db < EDGE_SNR_DB:
        edges = (
            "power_rise_ms",
            "pre_burst_dbm",
            "preamble_ms",
            "duration_ms",
            "mod_rise_us",
            "mod_fall_us",
            "symmetry",
        )
        burst.drop(Loss.of(LossCode.LOW_SIGNAL_TO_NOISE, f"{EDGE_SNR_DB:.0f} dB"), *edges)
        burst.time_s = carrier.start_s
    if envelope.snr_db + 10 * log10(capture.rate_hz) < _DEVIATION_DB_HZ:
        noisy = Loss.of(LossCode.LOW_SIGNAL_TO_NOISE, f"{_DEVIATION_DB_HZ:.0f} dB-Hz")
        burst.drop(noisy, "phase_pos_rad", "phase_neg_rad")
    if capture.rate_hz < _EDGE_RATE_HZ:
        burst.drop(Loss.of(LossCode.LOW_SAMPLE_RATE, f"{_EDGE_RATE_HZ / 1e3:.0f} kS/s"), "mod_rise_us", "mod_fall_us")
    if envelope.start_s is None:
        burst.drop(LATE, "power_rise_ms", "pre_burst_dbm", "preamble_ms", "duration_ms")
    burst.put("power_dbm", dbm(envelope.level))
    burst.put("power_rise_ms", envelope.rise_s, LATE, 1e3)
    if envelope.rise_is_bound and "power_rise_ms" in burst.values:
        slow = Fault.of(FaultCode.SLOW_RISE, f": at least {burst.values['power_rise_ms']:.1f} ms")
        burst.add_beacon_fault(slow, "pre_burst_dbm")
    if envelope.before is None:
        burst.drop(LATE, "pre_burst_dbm")
    else:
        burst.put("pre_burst_dbm", dbm(envelope.before), LATE)
        burst.at_least["pre_burst_dbm"] = dbm(envelope.before - _NOISE_REACH * min(envelope.noise, envelope.quiet))
    return burst


def _duration(burst: Burst, capture: Capture, carrier: Carrier, envelope: Envelope, symbols: Symbols | None) -> None:
    """Fills in the duration, or the reason why the burst's end was not seen."""
    falls = envelope.end_s is not None and envelope.snr_db >= EDGE_SNR_DB  # noise makes falls of its own
    if not falls and carrier.end_s > capture.length_s - _MARGIN_S and not carrier.noisy:
        burst.on_at_least_ms = (capture.length_s - burst.time_s) * 1e3
        tail_s = 0.0
        if symbols and symbols.biphase and symbols.count in (SHORT, LONG):
            tail_s = capture.length_s - symbols.end_s
        if burst.on_at_least_ms > LONGEST_BURST_S * 1e3 or tail_s > _LONGEST_TAIL_S:
            burst.add_beacon_fault(
                Fault.of(FaultCode.STAYS_ON, f": at least {burst.on_at_least_ms:.0f} ms"), "duration_ms"
            )
        burst.drop(EARLY, "duration_ms")
    elif envelope.end_s is not None:
        burst.put("duration_ms", envelope.end_s - burst.time_s, scale=1e3)
    elif carrier.end_s > capture.length_s - 4 * _MARGIN_S:
        burst.drop(EARLY, "duration_ms")
    elif "duration_ms" not in burst.missing:
        burst.add_beacon_fault(Fault.of(FaultCode.UNCLEAN_FALL), "duration_ms")


def _wrong_form(carrier: Carrier, symbols: Symbols | None) -> Fault | None:
    """Returns what is wrong with the form of the message, if anything is."""
    if symbols is None and not carrier.modulated:
        return Fault.of(FaultCode.BARE_CARRIER)
    if symbols is None or not symbols.biphase:
        return Fault.of(FaultCode.WRONG_MODULATION, "not biphase-L")
    if symbols.count in (SHORT, LONG):
        return None
    if symbols.count > LONG:
        return Fault.of(FaultCode.TOO_LONG, symbols.count)
    return Fault.of(FaultCode.CUT_OFF, symbols.count)


def _message_loss(burst: Burst, carrier: Carrier, envelope: Envelope, symbols: Symbols | None) -> Loss | None:
    """Returns why a sound message might not have been read from this capture, if there is such a reason."""
    biphase = symbols is not None and symbols.biphase
    if burst.time_s < _MARGIN_S and envelope.start_s is None:
        starts_in_message = symbols is not None and symbols.start_s < 4 * _MARGIN_S
        if starts_in_message or (not biphase and burst.on_at_least_ms is None):
            return LATE
    if symbols and _wrong_form(carrier, symbols) is None and not symbols.inverted:
        return None
    if carrier.noisy:
        return Loss.of(LossCode.NOISY_MESSAGE)
    if not biphase and burst.on_at_least_ms is not None and burst.on_at_least_ms < 2 * _LATEST_MODULATION_S * 1e3:
        return EARLY
    return None


def _read_message(burst: Burst, carrier: Carrier, envelope: Envelope, symbols: Symbols | None) -> Symbols | None:
    """Names what is wrong with the message's form. Returns the symbols if their modulation can be measured."""
    if loss := _message_loss(burst, carrier, envelope, symbols):
        burst.drop(loss, *OF_THE_MESSAGE)
        return None
    fault = _wrong_form(carrier, symbols)
    if symbols is None or not symbols.biphase:
        assert fault
        burst.add_beacon_fault(fault, *OF_THE_MESSAGE)
        return None
    burst.message_hex = symbols.message_hex
    if symbols.inverted:
        burst.add_beacon_fault(Fault.of(FaultCode.INVERTED))
    if fault:
        cut_by_capture = burst.on_at_least_ms is not None and symbols.end_s > carrier.end_s - _LONGEST_TAIL_S
        if cut_by_capture:
            fault = Fault.of(FaultCode.CUT_BY_CAPTURE, fault.text)
        burst.add_beacon_fault(fault)
    return symbols


def _put_edges(burst: Burst, edges: Edges) -> None:
    """Fills in what the phase edges give, and the faults that they show."""
    measured = {
        "bit_rate_bps": edges.bit_rate_bps,
        "mod_rise_us": edges.rise_s * 1e6,
        "mod_fall_us": edges.fall_s * 1e6,
        "symmetry": edges.symmetry,
    }
    for name, value in measured.items():
        if not isfinite(value) and name not in burst.missing:
            burst.add_beacon_fault(Fault.of(FaultCode.NO_CLEAR_EDGES), name)
        burst.put(name, value)
    if "mod_rise_us" in burst.values:
        _check_evenness(burst, edges.usual_rise_s, FaultCode.UNEVEN_RISING_EDGES)
    if "mod_fall_us" in burst.values:
        _check_evenness(burst, edges.usual_fall_s, FaultCode.UNEVEN_FALLING_EDGES)


def _check_evenness(burst: Burst, usual_s: tuple[float, float], code: FaultCode) -> None:
    quick_s, slow_s = usual_s
    if slow_s - quick_s > _EDGE_RANGE_S:
        burst.add_beacon_fault(Fault.of(code, f"{max(quick_s, 0) * 1e6:.0f} to {slow_s * 1e6:.0f} µs"))


def _put_levels(burst: Burst, levels: tuple[float, float] | None, envelope: Envelope) -> None:
    if levels:
        burst.put("phase_pos_rad", levels[0])
        burst.put("phase_neg_rad", levels[1])
    elif envelope.start_s is None:
        burst.drop(LATE, "preamble_ms", *MODULATION)
    else:
        burst.add_beacon_fault(Fault.of(FaultCode.NO_PREAMBLE), "preamble_ms", *MODULATION)


def _modulation(burst: Burst, capture: Capture, symbols: Symbols, track: PhaseTrack, envelope: Envelope) -> float:
    """Fills in the modulation and what it leaves unexplained, and returns when it starts."""
    levels = track.levels()
    _put_levels(burst, levels, envelope)
    if levels is None or envelope.snr_db < EDGE_SNR_DB:
        burst.put("bit_rate_bps", 0.5 / symbols.half_bit_s)
        return symbols.start_s
    edges = measure_edges(capture, symbols, track, levels)
    _put_edges(burst, edges)
    if not burst.faults:
        on_s = (burst.time_s, envelope.end_s or capture.length_s)
        demodulated = demodulate(capture, symbols, track, edges, on_s, envelope.level)
        burst.anomalies += within_the_burst(demodulated.remainder, burst.time_s, envelope.noise / envelope.level)
        if not any(anomaly.code is AnomalyCode.PHASE for anomaly in burst.anomalies):
            # A step of the phase would be named twice, since it is a move of the frequency too.
            burst.anomalies += of_the_frequency(demodulated.remainder, burst.time_s)
        burst.is_rough = demodulated.roughness > _SMOOTH
        extremes.put_modulation(burst, symbols, edges, demodulated, levels)
    return edges.start_s


def _power_throughout(
    burst: Burst, capture: Capture, carrier: Carrier, envelope: Envelope, symbols: Symbols | None
) -> None:
    """Fills in the message's mean power and the extremes. Looks for a drop-out, and for a signal outside the burst."""
    track = power_track(capture)
    if symbols:
        message = track.between(symbols.start_s, symbols.end_s - symbols.half_bit_s)
        burst.put(MESSAGE_POWER, dbm(mean_or_nan(message) - envelope.noise))
    if burst.clipped:
        return
    if found := find_dropout(track, carrier, envelope.level, envelope.noise):
        burst.add_beacon_fault(
            Fault.of(FaultCode.DROP_OUT, f"{found.depth_db:.0f} dB for {found.length_s * 1e3:.1f} ms")
        )
    # A capture that ends too early was started too early, and that may have been by the beacon's own signal.
    has_own_fault = any(fault.code is not FaultCode.CUT_BY_CAPTURE for fault in burst.faults)
    if has_own_fault or envelope.snr_db < EDGE_SNR_DB:
        return
    end_s = envelope.end_s or carrier.end_s
    if symbols and not burst.faults:
        extremes.put_power(burst, track, (burst.time_s, min(end_s, symbols.end_s)), envelope.level, envelope.noise)
    quiet_until_s = 0.0
    if envelope.rise_s is not None:
        quiet_until_s = burst.time_s - envelope.rise_s - AHEAD_S
    noise = most_noise(capture.samples, capture.rate_hz)
    burst.anomalies += outside_the_burst(track, burst.time_s, (quiet_until_s, end_s + _FALL_S), envelope.level, noise)


def _compare_gates(burst: Burst, capture: Capture, envelope: Envelope) -> None:
    """Notes a burst that would break the short-term limit of a whole window by itself."""
    if "f2_hz" not in burst.values or "f3_hz" not in burst.values:
        return
    moved_hz = burst.values["f3_hz"] - burst.values["f2_hz"]
    is_clear = envelope.snr_db + 10 * log10(capture.rate_hz) > _DEVIATION_DB_HZ
    is_known = any(anomaly.code is AnomalyCode.FREQUENCY for anomaly in burst.anomalies)
    if is_clear and not is_known and abs(moved_hz) > _GATES_APART_HZ:
        burst.anomalies.append(Anomaly.of(AnomalyCode.FREQUENCY, f"{moved_hz:+.1f} Hz from gate S2 to gate S3"))


def _gate(burst: Burst, capture: Capture, track: PhaseTrack, name: str, opens_s: float) -> None:
    """Fills in the frequency in one gate, or the reason why the gate is not filled."""
    offset_hz = track.frequency_hz(opens_s, GATE_S)
    if offset_hz is not None:
        burst.put(name, capture.center_hz + offset_hz, _GATE_NOT_FILLED)
    elif opens_s + GATE_S > capture.length_s - _MARGIN_S and burst.on_at_least_ms is not None:
        if burst.on_at_least_ms > LONGEST_BURST_S * 1e3:
            burst.add_beacon_fault(burst.faults[0], name)
        burst.drop(EARLY, name)
    elif burst.faults and burst.time_s > _MARGIN_S:
        burst.add_beacon_fault(burst.faults[0], name)
    else:
        burst.drop(_GATE_NOT_FILLED, name)


def _measure(capture: Capture, carrier: Carrier) -> Burst:
    envelope = measure_envelope(capture, carrier)
    found = find_symbols(carrier)
    burst = _levels(capture, carrier, envelope)
    _duration(burst, capture, carrier, envelope, found)
    symbols = _read_message(burst, carrier, envelope, found)
    _power_throughout(burst, capture, carrier, envelope, symbols)
    track = PhaseTrack(carrier, found)
    _gate(burst, capture, track, "f1_hz", burst.time_s + S1_DELAY_S)
    if symbols:
        start_s = _modulation(burst, capture, symbols, track, envelope)
        burst.put("preamble_ms", start_s - burst.time_s, scale=1e3)
        s2_opens_s = start_s + 2 * (_S2_FIRST_BIT - 1) * symbols.half_bit_s
        _gate(burst, capture, track, "f2_hz", s2_opens_s)
        _gate(burst, capture, track, "f3_hz", s2_opens_s + GATE_S)
    if burst.time_s < 2 * _MARGIN_S and burst.values.get("preamble_ms", np.inf) < _CUT_PREAMBLE_MS:
        # A recorder's filter starts from zero, which looks just like the rise of a burst.
        burst.drop(LATE, "power_rise_ms", "pre_burst_dbm", "preamble_ms", "duration_ms")
    _compare_gates(burst, capture, envelope)
    burst.time_s = max(0.0, burst.time_s - 0.5 / capture.rate_hz)
    return burst


def _beside(capture: Capture, carrier: Carrier) -> Burst | None:
    """Measures a burst in a band that leaves another signal out. Returns None if there is no other signal."""
    other_hz = other_signal_hz(capture, carrier.offset_hz, (carrier.start_s, carrier.end_s), carrier.level)
    if other_hz is None:
        return None
    apart_hz = other_hz - carrier.offset_hz
    narrow = only_near(capture, carrier.offset_hz, min(abs(apart_hz) / 2, _WIDEST_BESIDE_HZ))
    burst = _measure(narrow, find_carrier(narrow, carrier.offset_hz) or carrier)
    burst.drop(Loss.of(LossCode.ANOTHER_SIGNAL), *_OF_THE_WHOLE_BAND)
    burst.anomalies = [Anomaly.of(AnomalyCode.OVERLAP, f"{apart_hz / 1e3:+.1f} kHz")]
    return burst


def measure_burst(capture: Capture, near_hz: float | None = None) -> Burst | None:
    """Returns the capture's burst, or None if it holds no signal. A beacon outside its limits gets its true values.

    Where there are several signals, `near_hz` says which is meant. It counts from the capture's centre.
    """
    carrier = find_carrier(capture, near_hz)
    if carrier is None:
        return measure_broken(capture, (*QUANTITIES, MESSAGE_POWER), generation=1)
    burst = _measure(capture, carrier)
    if not (burst.missing or burst.faults or burst.anomalies or burst.noise > _CLEAN_SHARE * carrier.level):
        return burst
    # Another signal may have caused that. It also blurs the burst's extent, unless the band is narrow.
    alone = find_carrier(only_near(capture, carrier.offset_hz, _NARROWEST_BESIDE_HZ), carrier.offset_hz)
    return _beside(capture, alone or carrier) or burst


def burst_shape(capture: Capture) -> tuple[Floats, Floats, Floats]:
    """Returns time, power in dBm, and phase against the carrier, for plots. The phase is NaN outside the burst."""
    times_s = (np.arange(len(capture.samples)) + 0.5) / capture.rate_hz
    power_dbm = 10 * np.log10(np.maximum(np.abs(capture.samples) ** 2, 1e-20) / 50) + 30
    phase = np.full(len(times_s), np.nan)
    carrier = find_carrier(capture)
    if carrier is None:
        return times_s, power_dbm, phase
    track = PhaseTrack(carrier, find_symbols(carrier))
    if len(track.times_s) > 8:
        inside = (times_s > carrier.start_s + 0.001) & (times_s < carrier.end_s - 0.001)
        reference = track.carrier_phase(times_s[inside])
        reference -= np.pi * track.offset_hz / capture.rate_hz  # the mixer's phase was zero half a sample later
        phase[inside] = np.angle(capture.samples[inside] * np.exp(-1j * reference))
    return times_s, power_dbm, phase
