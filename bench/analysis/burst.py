"""Everything that one capture says about one burst (T.007 A.3). docs/measurements.md has the method."""

from dataclasses import dataclass, field

import numpy as np

from bench.analysis.capture import Capture, Floats, dbm
from bench.analysis.demodulate import Carrier, Symbols, find_carrier, find_symbols
from bench.analysis.edges import measure_edges
from bench.analysis.envelope import GATE_S, S1_DELAY_S, Envelope, measure_envelope
from bench.analysis.phase import PhaseTrack
from bench.analysis.quantities import FREQUENCIES, MODULATION, POWER
from bench.message.bits import LONG, SHORT

_EDGE_SNR_DB = 25.0
_EDGE_RATE_HZ = 80e3
_S2_FIRST_BIT = 23


@dataclass
class Burst:
    """A quantity is either in `values`, or in `missing` with the reason."""

    time_s: float
    message_hex: str | None = None
    values: dict[str, float] = field(default_factory=dict)
    missing: dict[str, str] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)  # what is wrong with the signal itself
    clipped: bool = False

    def put(self, name: str, value: float | None, otherwise: str, scale: float = 1) -> None:
        if value is None or not np.isfinite(value):
            self.drop(otherwise, name)
        elif name not in self.missing:
            self.values[name] = value * scale

    def drop(self, reason: str, *names: str) -> None:
        for name in names:
            self.values.pop(name, None)
            self.missing.setdefault(name, reason)

    def notes(self) -> list[str]:
        """One line for each reason, with the quantities that it cost."""
        reasons = dict.fromkeys(self.missing.values())
        return [f"{why}: no {', '.join(n for n, r in self.missing.items() if r == why)}" for why in reasons]


def _name_faults(burst: Burst, symbols: Symbols | None, ends: bool) -> None:
    if symbols is None:
        burst.faults.append("bare carrier: no modulation")
    elif not symbols.biphase:
        burst.faults.append("wrong modulation: not biphase-L")
    else:
        count = len(symbols.signs) // 2
        if symbols.inverted:
            burst.faults.append("inverted modulation sense")
        if count not in (SHORT, LONG):
            what = f"too long: {count} bits" if count > LONG else f"cut off after {count} bits"
            burst.faults.append(what if ends else f"{what}, at the end of the capture")


def _modulation(burst: Burst, capture: Capture, symbols: Symbols, track: PhaseTrack, envelope: Envelope) -> float:
    """Fills in the modulation, and returns when it starts."""
    levels = track.levels()
    if levels is None:
        burst.drop("no preamble in the capture", "preamble_ms", *MODULATION)
    else:
        burst.put("phase_pos_rad", levels[0], "")
        burst.put("phase_neg_rad", levels[1], "")
    if levels is None or envelope.snr_db < _EDGE_SNR_DB:
        burst.put("bit_rate_bps", 0.5 / symbols.half_bit_s, "")
        return symbols.start_s
    edges = measure_edges(capture, symbols, track, levels)
    burst.put("bit_rate_bps", edges.bit_rate_bps, "no clear edges")
    burst.put("mod_rise_us", edges.rise_s, "no clear edges", 1e6)
    burst.put("mod_fall_us", edges.fall_s, "no clear edges", 1e6)
    burst.put("symmetry", edges.symmetry, "no clear edges")
    return edges.start_s


def _levels(capture: Capture, carrier: Carrier, envelope: Envelope) -> Burst:
    burst = Burst(envelope.start_s or carrier.start_s, clipped=envelope.clipped)
    if envelope.clipped:
        burst.drop("clipping", *POWER, *MODULATION)
    if envelope.snr_db < _EDGE_SNR_DB:
        edges = ("power_rise_ms", "pre_burst_dbm", "preamble_ms", "duration_ms", *MODULATION[2:])
        burst.drop(f"signal-to-noise under {_EDGE_SNR_DB:.0f} dB", *edges)
        burst.time_s = carrier.start_s
    if capture.rate_hz < _EDGE_RATE_HZ:
        burst.drop(f"sample rate under {_EDGE_RATE_HZ / 1e3:.0f} kS/s", "mod_rise_us", "mod_fall_us")
    early = "the capture starts too late"
    if envelope.start_s is None:
        burst.drop(early, "power_rise_ms", "pre_burst_dbm", "preamble_ms", "duration_ms")
    burst.put("power_dbm", dbm(envelope.level), "")
    burst.put("power_rise_ms", envelope.rise_s, early, 1e3)
    burst.put("pre_burst_dbm", None if envelope.before is None else dbm(envelope.before), early)
    duration_s = None if envelope.end_s is None else envelope.end_s - burst.time_s
    burst.put("duration_ms", duration_s, "the capture ends too early", 1e3)
    return burst


def measure_burst(capture: Capture) -> Burst | None:
    """None if the capture holds no burst. A beacon outside its limits gets its true values."""
    carrier = find_carrier(capture)
    if carrier is None:
        return None
    envelope = measure_envelope(capture, carrier)
    burst = _levels(capture, carrier, envelope)
    symbols = find_symbols(carrier)
    _name_faults(burst, symbols, ends=carrier.end_s < len(capture.samples) / capture.rate_hz - 0.005)
    gates = {"f1_hz": burst.time_s + S1_DELAY_S}
    if symbols and symbols.biphase:
        burst.message_hex = symbols.message_hex
        track = PhaseTrack(carrier, symbols)
        start_s = _modulation(burst, capture, symbols, track, envelope)
        burst.put("preamble_ms", start_s - burst.time_s, "", 1e3)
        gates["f2_hz"] = start_s + 2 * (_S2_FIRST_BIT - 1) * symbols.half_bit_s
        gates["f3_hz"] = gates["f2_hz"] + GATE_S
    else:
        track = PhaseTrack(carrier, None)
        burst.drop("no biphase-L modulation", "preamble_ms", "bit_rate_bps", *MODULATION, *FREQUENCIES[1:])
    for name, opens_s in gates.items():
        offset_hz = track.frequency_hz(opens_s, GATE_S)
        burst.put(name, None if offset_hz is None else capture.center_hz + offset_hz, "the gate is not filled")
    burst.time_s = max(0.0, burst.time_s - 0.5 / capture.rate_hz)
    return burst


def burst_shape(capture: Capture) -> tuple[Floats, Floats, Floats]:
    """For plots: time, power in dBm, and phase against the carrier (NaN outside the burst)."""
    times_s = (np.arange(len(capture.samples)) + 0.5) / capture.rate_hz
    power_dbm = 10 * np.log10(np.maximum(np.abs(capture.samples) ** 2, 1e-20) / 50) + 30
    phase = np.full(len(times_s), np.nan)
    if carrier := find_carrier(capture):
        symbols = find_symbols(carrier)
        track = PhaseTrack(carrier, symbols if symbols and symbols.biphase else None)
        inside = (times_s > carrier.start_s + 0.001) & (times_s < carrier.end_s - 0.001)
        if len(track.times_s) > 8:
            reference = track.carrier_phase(times_s[inside], track.levels() or (0, 0))
            reference -= np.pi * track.offset_hz / capture.rate_hz
            phase[inside] = np.angle(capture.samples[inside] * np.exp(-1j * reference))
    return times_s, power_dbm, phase
