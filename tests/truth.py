"""Bursts in closed form, written apart from both the simulator and the analysis."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import erf, erfinv

from bench.analysis.capture import Capture
from bench.analysis.stamps import Stamps

RLB33 = "FFFE2F96EE2EC0012B0027FE91F5DAED3A63"
SHORT = "FFFE2F56EE810004A020085A5890"
CENTER_HZ = 406.025e6

# Each edge goes from 0 to 1 and is at 0.5 for u = 0; with it stands its inverse.
SHAPES = {
    "linear": (lambda u: np.clip(u + 0.5, 0, 1), lambda y: y - 0.5),
    "cosine": (
        lambda u: 0.5 + 0.5 * np.sin(np.pi * np.clip(u, -0.5, 0.5)),
        lambda y: np.arcsin(2 * y - 1) / np.pi,
    ),
    "gaussian": (lambda u: 0.5 + 0.5 * erf(3 * u), lambda y: erfinv(2 * y - 1) / 3),
}


@dataclass
class Truth:
    message: str = RLB33
    rate: float = 100e3
    snr_db: float = 50
    offset_hz: float = 214.0
    drift_hz_s: float = 0.0
    power_dbm: float = 37.0
    power_rise_ms: float = 0.75
    preamble_ms: float = 160.0
    bit_rate: float = 400.0
    pos: float = 1.1
    neg: float = -1.1
    rise_us: float = 150.0
    fall_us: float = 150.0
    skew: float = 0.0
    shape: str = "cosine"
    droop_db: float = 0.0
    sag_db: float = 0.0
    dropout: tuple[float, float, float] | None = None  # ms after the start, ms long, dB deep
    edge_dip_db: float = 0.0
    tail_ms: float = 0.0
    fall_ms: float = 0.04
    spur: tuple[float, float] | None = None  # Hz from the carrier, dBc
    ringing: float = 0.0
    start_s: float = 0.0213
    length_s: float = 0.62
    sense: int = 1
    seed: int = 0

    @property
    def half(self):
        return 0.5 / self.bit_rate

    @property
    def modulation_s(self):
        return self.start_s + self.preamble_ms / 1e3

    @property
    def message_s(self):
        return 8 * len(self.message) * self.half

    @property
    def end_s(self):
        return self.modulation_s + self.message_s + self.tail_ms / 1e3

    def _when(self, phase, rising):
        """Seconds from an edge's middle to where it has this phase, and the edge's time scale."""
        inverse, swing = SHAPES[self.shape][1], self.pos - self.neg
        span = inverse((0.9 * self.pos - self.neg) / swing) - inverse((0.9 * self.neg - self.neg) / swing)
        scale = (self.rise_us if rising else self.fall_us) * 1e-6 / span
        return inverse((phase - self.neg) / swing) * scale * (1 if rising else -1), scale

    def expected(self):
        def gate(opens):
            return CENTER_HZ + self.offset_hz + self.drift_hz_s * (opens + 0.05)

        def width(level):
            return self._when(level, False)[0] - self._when(level, True)[0] + self.skew * self.half

        tau1, tau2 = self.half + width(0.1 * self.pos), self.half - width(0.1 * self.neg)
        s2 = self.modulation_s + 44 * self.half
        # The mean of an exponential is its middle value times sinh(x)/x.
        middle_s = self.preamble_ms / 1e3 + self.message_s / 2
        x = self.droop_db * np.log(10) / 10 * self.message_s / 0.52 / 2 + 1e-9
        message_db = 10 * np.log10(np.sinh(x) / x) - self.droop_db * middle_s / 0.52 - self.sag_db
        return {
            "power_dbm": self.power_dbm - self.droop_db * 0.062 / 0.52,
            "message_power_dbm": self.power_dbm + message_db,
            "power_rise_ms": self.power_rise_ms,
            "preamble_ms": self.preamble_ms,
            "duration_ms": (self.end_s - self.start_s) * 1e3,
            "bit_rate_bps": self.bit_rate,
            "phase_pos_rad": self.pos,
            "phase_neg_rad": self.neg,
            "mod_rise_us": self.rise_us,
            "mod_fall_us": self.fall_us,
            "symmetry": abs(tau1 - tau2) / (tau1 + tau2),
            "f1_hz": gate(self.start_s + 0.012),
            "f2_hz": gate(s2),
            "f3_hz": gate(s2 + 0.1),
        }

    def phase(self, t):
        edge = SHAPES[self.shape][0]
        bits = [int(bit) for digit in self.message for bit in f"{int(digit, 16):04b}"]
        halves = [(self.pos, self.neg)[:: 1 if bit else -1][i] for bit in bits for i in (0, 1)]
        steps, local, previous = np.zeros(len(t) + 1), np.zeros(len(t)), 0.0
        for k, level in enumerate(halves):
            if level != previous:
                rising = level > previous
                at = self.modulation_s + (k + (0 if rising else self.skew)) * self.half
                a, b = np.searchsorted(t, [at - 0.001, at + 0.003])
                dt = t[a:b] - at
                shape = edge(dt / self._when(0, rising)[1])
                late = np.maximum(dt - 1e-4, 0)
                shape = shape + self.ringing * np.exp(-late / 2e-4) * np.sin(2 * np.pi * 4e3 * late)
                local[a:b] += (level - previous) * shape
                steps[b] += level - previous
            previous = level
        return self.sense * (np.cumsum(steps)[:-1] + local)

    def capture(self):
        t = np.arange(int(self.length_s * self.rate)) / self.rate
        edge, inverse = SHAPES[self.shape]
        scale = self.power_rise_ms / 1e3 / (inverse(0.9) - inverse(0.1))
        power = edge((t - self.start_s) / scale + inverse(0.9)) * edge(
            (self.end_s - t) / (self.fall_ms / 1e3) + inverse(0.9)
        )
        power = power * 10 ** (-self.droop_db * (t - self.start_s) / 0.52 / 10)
        phase = self.phase(t)
        loss_db = self.sag_db * (t >= self.modulation_s)
        if self.edge_dip_db:  # deepest where the phase moves fastest
            speed = np.abs(np.gradient(phase))
            loss_db = loss_db + self.edge_dip_db * speed / speed.max()
        if self.dropout:
            since_ms = (t - self.start_s) * 1e3 - self.dropout[0]
            loss_db = loss_db + self.dropout[2] * ((since_ms >= 0) & (since_ms < self.dropout[1]))
        power = power * 10 ** (-loss_db / 10)
        volts = np.sqrt(10 ** (self.power_dbm / 10 - 3) * 50)
        rng = np.random.default_rng(self.seed)
        angle = 2 * np.pi * (self.offset_hz * t + self.drift_hz_s * t**2 / 2) + rng.uniform(0, 7)
        noise = rng.normal(size=(len(t), 2)) @ [1, 1j] * 10 ** (-self.snr_db / 20) / np.sqrt(2)
        spur = 10 ** (self.spur[1] / 20) * np.exp(2j * np.pi * self.spur[0] * t) if self.spur else 0
        samples = volts * (np.sqrt(power) * np.exp(1j * angle) * (np.exp(1j * phase) + spur) + noise)
        return Capture(samples.astype(np.complex64), self.rate, CENTER_HZ)


def changed(truth, factor=lambda ms: 1, added=lambda ms: 0):
    """The burst times a factor, and with a signal added, before the noise. Both go by the time since its start.

    What is added has the burst's own scale, and counts its frequency from the carrier.
    """
    clean = replace(truth, snr_db=300).capture()
    noise = truth.capture().samples - clean.samples
    t = np.arange(len(noise)) / truth.rate
    ms = 1e3 * (t - truth.start_s)
    carrier = np.sqrt(10 ** (truth.power_dbm / 10 - 3) * 50) * np.exp(2j * np.pi * truth.offset_hz * t)
    samples = clean.samples * factor(ms) + carrier * added(ms) + noise
    return Capture(samples.astype(np.complex64), truth.rate, CENTER_HZ)


def tone(offset_hz, dbc, from_ms, to_ms):
    return lambda ms: 10 ** (dbc / 20) * np.exp(2j * np.pi * offset_hz * ms / 1e3) * ((ms >= from_ms) & (ms < to_ms))


# The oscillator, the cycles to a stamp, and the instrument's stated jitter.
COUNTERS = {
    "53230A, direct": (0, 512, 20e-12),
    "53230A behind a mixer": (405.9e6, 1, 100e-12),
    "CNT-91 behind a mixer": (405.025e6, 10, 50e-12),
    "with the oscillator above the carrier": (406.2e6, 1, 100e-12),
}


def trace_of(truth, points):
    """What a swept analyzer shows in zero span."""
    seen = replace(truth, rate=points / truth.length_s, snr_db=65).capture()
    return Capture(np.abs(seen.samples).astype(np.complex64), seen.rate_hz, CENTER_HZ)


def stamps_of(truth, lo_hz, every, jitter_s):
    """When each `every`-th cycle ends, for as long as the power is within 15 dB of the full one."""
    fine = replace(truth, rate=1e6, snr_db=200, length_s=truth.end_s + 0.02)
    power = np.abs(fine.capture().samples) ** 2
    t = np.arange(len(power)) / 1e6
    turns = truth.offset_hz * t + truth.drift_hz_s * t**2 / 2 + truth.phase(t) / (2 * np.pi)
    count = np.abs((CENTER_HZ - lo_hz) * t + turns)
    times_s = np.interp(np.arange(every, count[-1], every), count, t)
    times_s = times_s[np.interp(times_s, t, power) > 0.03 * np.median(power)]
    times_s += np.random.default_rng(truth.seed).normal(0, jitter_s, len(times_s))
    return Stamps(every * np.arange(len(times_s), dtype=float), times_s, lo_hz)


def random_truth(rng, **fixed):
    """A beacon from anywhere in the range that the analysis promises to cover."""
    u = rng.uniform
    values = {
        "message": [RLB33, SHORT][rng.integers(2)],
        "rate": [100e3, 125e3, 200e3, 250e3, 1e6][rng.integers(5)],
        "offset_hz": u(-10e3, 10e3),
        "drift_hz_s": u(-5, 5),
        "power_dbm": u(30, 42),
        "power_rise_ms": u(0.05, 2),
        "preamble_ms": u(140, 180),
        "bit_rate": [400.0, u(380, 420), u(380, 420)][rng.integers(3)],
        "pos": u(0.8, 1.4),
        "neg": -u(0.8, 1.4),
        "rise_us": [50, 300, u(50, 300)][rng.integers(3)],
        "fall_us": [50, 300, u(50, 300)][rng.integers(3)],
        "skew": u(-0.1, 0.1),
        "shape": list(SHAPES)[rng.integers(3)],
        "start_s": u(0.02, 0.03),
        "seed": int(rng.integers(1 << 30)),
    }
    return Truth(**values | fixed)


# The greatest errors allowed.
TOLERANCE = {
    "f1_hz": 0.004,
    "f2_hz": 0.004,
    "f3_hz": 0.004,
    "power_dbm": 0.05,
    "message_power_dbm": 0.05,
    "power_rise_ms": 0.05,
    "preamble_ms": 0.1,
    "duration_ms": 0.1,
    "phase_pos_rad": 0.004,
    "phase_neg_rad": 0.004,
    "mod_rise_us": 2.5,
    "mod_fall_us": 2.5,
    "symmetry": 0.001,
    "bit_rate_bps": 0.01,
}
