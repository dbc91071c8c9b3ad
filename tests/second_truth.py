"""A second-generation burst in closed form. It shares nothing with the simulator or the analysis."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.signal import firwin, resample_poly

from bench import Capture

EXAMPLE = "0039823D32618658622811F0000000000003FFF004030680258492A4FC57A49"  # T.018 Appendix B
SEEDS = {False: (0x000001, 0x1AC1FC), True: (0x52C9F0, 0x3CE928)}


@cache
def prn(seed):
    cells, out = [seed >> n & 1 for n in range(23)], []
    for _ in range(38400):
        out.append(cells[0])
        cells = [*cells[1:], cells[0] ^ cells[18]]
    return np.array(out)


def pulse(name, u):
    if name != "rrc":
        return (np.abs(u) < 0.5) * (np.cos(np.pi * u) if name == "half-sine" else 0.5**0.5)
    b = 0.8
    sides = np.sinc(b * u + 0.25) * np.cos(np.pi * (u + 0.25)) + np.sinc(b * u - 0.25) * np.cos(np.pi * (u - 0.25))
    return ((1 - b) * np.sinc((1 - b) * u) + b * sides) * 0.5**0.5


@dataclass
class SecondTruth:
    rate: float = 250e3
    pulse: str = "half-sine"
    self_test: bool = False
    q_sign: int = 1
    offset_hz: float = 300.0
    drift_hz_per_s: float = 0.0
    chip_rate_cps: float = 38400.0
    chip_drift_cps2: float = 0.0
    iq_offset_chips: float = 0.5
    iq_imbalance_pct: float = 0.0
    power_dbm: float = 35.0
    edge_ms: float = 0.2
    cn0_db_hz: float = 90.0
    message_hex: str = EXAMPLE
    lead_s: float = 0.06123
    seed: int = 0
    filtered: bool = False  # as by a receiver, before it is sampled
    wrong_chips: int = 0

    @property
    def duration_ms(self):
        return 1000.013 - 2.25 * self.edge_ms

    def capture(self):
        if self.filtered:
            fine = replace(self, rate=4 * self.rate, filtered=False).capture().samples
            thinned = resample_poly(fine, 1, 4, window=firwin(161, 0.9 / 4, window=("kaiser", 8)))
            return Capture(thinned.astype(np.complex64), self.rate, 406.05e6)
        t = np.arange(int((1.06 + self.lead_s) * self.rate)) / self.rate - self.lead_s
        count = self.chip_rate_cps * t + self.chip_drift_cps2 * (t * t - t) / 2
        bits = [0] * 50 + [int(bit) for bit in f"{int(self.message_hex, 16):0252b}"[2:]]
        arms = []
        for arm, chips in enumerate((count, count - self.iq_offset_chips)):
            signs = np.pad(1 - 2 * (prn(SEEDS[self.self_test][arm]) ^ np.repeat(bits[arm::2], 256)), 1)
            signs[9000 : 9000 + 50 * self.wrong_chips * arm : 50] *= -1
            near = [np.floor(chips).astype(int) + k for k in (range(-5, 6) if self.pulse == "rrc" else [0])]
            arms.append(sum(signs.take(k + 1, mode="clip") * pulse(self.pulse, chips - k - 0.5) for k in near))
        ratio, watts = 1 + self.iq_imbalance_pct / 100, 10 ** (self.power_dbm / 10 - 3)
        signal = (ratio * arms[0] + 1j * self.q_sign * arms[1]) * (2 / (1 + ratio**2)) ** 0.5
        signal *= np.sqrt(50 * watts * np.clip(np.minimum(t, 1.000013 - t) / (self.edge_ms / 800), 0, 1))
        signal *= np.exp(2j * np.pi * (self.offset_hz * t + self.drift_hz_per_s * (t * t - t) / 2) + 1j)
        noise = np.random.default_rng(self.seed).standard_normal(2 * len(t)).view(complex)
        signal += noise * (25 * watts * self.rate / 10 ** (self.cn0_db_hz / 10)) ** 0.5
        return Capture(signal.astype(np.complex64), self.rate, 406.05e6)
