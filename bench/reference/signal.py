"""The loop as samples. Its phase edges are Gaussian, so that a generator's filter takes nothing from them."""

from collections.abc import Iterator
from itertools import pairwise
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from bench.reference.cases import CASES, FIRST_S, NOMINAL_DBM, PERIOD_S, S3_AFTER_S, S3_BIT, SPUR_OFFSET_HZ, Case

RATE_HZ = 100_000
HEADROOM_DB = 4.0  # from a nominal burst to full scale
COUNT = len(CASES) * round(PERIOD_S * RATE_HZ)
_FALL_S = 1e-4
_LEAK_S = 0.008

Real = NDArray[np.float64]


def _half_bit_levels(case: Case) -> list[float]:
    """Returns the phase of each half bit of the message, in biphase-L."""
    levels = []
    for bit in f"{int(case.message_hex, 16):0144b}":
        if bit == "1":
            levels += [case.phase_pos_rad, case.phase_neg_rad]
        else:
            levels += [case.phase_neg_rad, case.phase_pos_rad]
    return levels


def _phase(case: Case, t: Real) -> Real:
    """Returns the modulation's phase at the times `t`, which count from the middle of the first edge."""
    high = case.phase_pos_rad
    low = case.phase_neg_rad
    half_s = 0.5 / case.bit_rate_bps

    def sigmas(level: float) -> float:
        """Returns how many standard deviations from its middle an edge has this phase."""
        return NormalDist().inv_cdf((level - low) / (high - low))

    # T.001 times an edge between 90 % of the two levels, and a pulse between its 10 % points.
    edge_sigmas = sigmas(0.9 * high) - sigmas(0.9 * low)
    rise_sigma_s = case.mod_rise_us * 1e-6 / edge_sigmas
    fall_sigma_s = case.mod_fall_us * 1e-6 / edge_sigmas
    positive_s = half_s - (rise_sigma_s + fall_sigma_s) * sigmas(0.1 * high)
    negative_s = half_s + (rise_sigma_s + fall_sigma_s) * sigmas(0.1 * low)
    falls_late_s = (case.symmetry * (positive_s + negative_s) - positive_s + negative_s) / 2
    phase = np.zeros(len(t))
    for index, (before, after) in enumerate(pairwise([0.0, *_half_bit_levels(case)])):
        if after > before:
            middle_s = index * half_s
            sigma_s = rise_sigma_s
        else:
            middle_s = index * half_s + falls_late_s
            sigma_s = fall_sigma_s
        first, end = np.searchsorted(t, (middle_s - 7 * sigma_s, middle_s + 7 * sigma_s))
        phase[first:end] += (after - before) * ndtr((t[first:end] - middle_s) / sigma_s)
        phase[end:] += after - before
    return phase


def _power(case: Case, t: Real) -> Real:
    """Returns the power as a share of a nominal burst's. `t` counts from 90 % of the rise, which is a straight line."""
    ramp_s = case.power_rise_ms / 1e3 / 0.8
    risen = np.clip(t / ramp_s + 0.9, 0, 1)
    # The fall is a cosine, and at 90 % when the last bit ends.
    fallen = np.clip((t - case.duration_ms / 1e3) / _FALL_S + 2 / np.pi * np.arccos(0.9**0.5), 0, 1)
    power_mw = 10 ** (case.power_dbm / 10) * risen * np.cos(np.pi / 2 * fallen) ** 2
    if case.pre_burst_dbm is not None:
        leak_mw = 10 ** (case.pre_burst_dbm / 10) * np.clip((t + ramp_s + _LEAK_S) / 0.002, 0, 1) * (t < 0)
        power_mw = np.maximum(power_mw, leak_mw)
    result: Real = power_mw / 10 ** (NOMINAL_DBM / 10)
    return result


def _burst(case: Case) -> NDArray[np.complex128]:
    """Returns the samples of the case's whole period, with a full scale of 1."""
    t = np.arange(round(0.8 * RATE_HZ)) / RATE_HZ - FIRST_S
    step_s = case.preamble_ms / 1e3 + S3_BIT / case.bit_rate_bps + S3_AFTER_S
    turns = case.carrier_offset_hz * t + case.step_hz * np.maximum(t - step_s, 0)
    if case.turned:
        turns += 0.5
    signal = np.exp(1j * _phase(case, t - case.preamble_ms / 1e3))
    if case.spur_dbc is not None:
        signal += 10 ** (case.spur_dbc / 20) * np.exp(2j * np.pi * SPUR_OFFSET_HZ * t)
    signal *= np.exp(2j * np.pi * turns) * np.sqrt(_power(case, t)) * 10 ** (-HEADROOM_DB / 20)
    return np.pad(signal, (0, COUNT // len(CASES) - len(signal)))


def pairs(byte_order: str) -> Iterator[bytes]:
    """Yields I and Q in 16 bits, a burst at a time."""
    for case in CASES:
        yield np.rint(_burst(case).view(np.float64) * 32767).astype(f"{byte_order}i2").tobytes()
