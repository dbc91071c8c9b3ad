"""The judge of one first-generation burst, by C/S T.001. Every part of the burst must keep each limit."""

from dataclasses import replace
from math import inf

import numpy as np

from benchmarks.search.judge import limits
from benchmarks.search.judge.calls import Call, Grade, Limit, at_least, at_most, blemish
from benchmarks.search.judge.message import RETURN_LINK, TRACKING, protocol_of
from benchmarks.search.judge.tracks import departure, during, frequency_hz, largest, running_dbm, running_mean, spread
from benchmarks.search.judge.truth import Biphase, Message, Signal, Track

_START_S = 0.01  # before this a move of the phase is only unusual, since gate S1 opens at 12 ms
_LOOP_ERROR_RAD = 1.2  # the most that a healthy loop starts with
_LOOP_TIME_CONSTANT_S = 0.0055  # that of the slowest healthy loop
_BY_PROTOCOL = {TRACKING: limits.TRACKING, RETURN_LINK: limits.RETURN_LINK}


def gates_hz(signal: Signal, biphase: Biphase) -> tuple[float, float, float]:
    """Returns the frequencies in T.007's gates of 100 ms: S1 from 12 ms, S2 from bit 23, and S3 after it."""
    s1_s = signal.on_s + 0.012
    s2_s = biphase.start_s + 22 / 400
    s3_s = s2_s + 0.1
    return (
        frequency_hz(signal, s1_s, s1_s + 0.1),
        frequency_hz(signal, s2_s, s2_s + 0.1),
        frequency_hz(signal, s3_s, s3_s + 0.1),
    )


def judge_power(signal: Signal, biphase: Biphase, limit: Limit) -> list[Call]:
    """A burst may lose its first and last 3 ms and still keep its timing, so a fault there is not a clear one."""
    whole_dbm = running_dbm(during(signal, signal.power_dbm, signal.on_s, biphase.end_s), 0.002)
    inner_dbm = running_dbm(during(signal, signal.power_dbm, signal.on_s + 0.0035, biphase.end_s - 0.003), 0.002)
    return [
        at_least(15, inside=0, outside=0).call("burst that dies or drops out", inner_dbm),
        limit.call("power", inner_dbm),
        limit.call("power", whole_dbm).at_most(Grade.UNCLEAR),
    ]


def judge_steadiness(signal: Signal) -> list[Call]:
    """A healthy burst may droop. It has no steps in its power, and little is added to it."""
    gain_db = during(signal, signal.gain_db, 0, signal.off_s)
    return [
        blemish("droop", spread(running_mean(gain_db, 0.0025)), most=1),
        blemish("step in the power", largest(departure(running_mean(gain_db, 0.0025))), most=0.1),
        blemish("brief step in the power", largest(departure(running_mean(gain_db, 0.0005))), most=0.25),
        blemish("added signal", signal.added_dbc, most=-45),
    ]


def judge_level_outside(signal: Signal, before_s: float, after_s: float, floor_dbm: float) -> list[Call]:
    """Up to `before_s` and from `after_s` on, the level has a limit. Nearer to the burst, a signal is only unusual."""
    limit = limits.LEVEL_OUTSIDE_DBM
    seen = at_most(max(limit.high, floor_dbm), limit.inside, limit.outside)
    near_dbm = np.concatenate(
        (during(signal, signal.power_dbm, -inf, -0.0002), during(signal, signal.power_dbm, signal.off_s + 0.001, inf))
    )
    return [
        seen.call("level before the burst", running_dbm(during(signal, signal.power_dbm, -inf, before_s), 0.001)),
        seen.call("level after the burst", running_dbm(during(signal, signal.power_dbm, after_s, inf), 0.001)),
        limit.call("level near the burst", near_dbm).at_most(Grade.UNCLEAR),
    ]


def _surely_before_s(signal: Signal, own: limits.Transmitter) -> float:
    """Returns the time up to which a signal is no part of the burst.

    A deep loss at its start makes a burst start later. A signal with a tenth of its power makes it start earlier,
    as far as the limit of the rise allows.
    """
    burst_dbm = np.median(during(signal, signal.power_dbm, signal.on_s, signal.off_s))
    may_be_the_rise = (signal.t > signal.on_s - own.rise_ms.high / 1e3) & (signal.t < 0)
    strong_s = signal.t[may_be_the_rise & (signal.power_dbm > burst_dbm - 11)]
    if len(strong_s):
        return float(strong_s[0]) - 0.0015
    foot_s = signal.on_s - 0.9 / 0.8 * signal.rise_ms / 1e3
    return max(-0.0005, foot_s - 0.0015)


def judge_timing(signal: Signal, biphase: Biphase, own: limits.Transmitter, self_test: bool) -> list[Call]:
    duration = limits.DURATION_MS[len(biphase.level_s) // 2]
    duration_call = duration.call("duration", 1e3 * (signal.off_s - signal.on_s))
    if self_test and duration_call.value < duration.low:  # the standard gives a self-test only a greatest length
        duration_call = duration_call.at_most(Grade.UNCLEAR)
    # T.007 takes the bit rate over 15 bits or more. Edges that are 30 places apart have the same direction.
    half_bits = biphase.edge_half_bit[30:] - biphase.edge_half_bit[:-30]
    rates_bps = half_bits / 2 / (biphase.edge_s[30:] - biphase.edge_s[:-30])
    # One edge that is out of place is no error of the rate, so both directions must show it.
    pairs_bps = np.column_stack((rates_bps[1:], rates_bps[:-1]))
    both_bps = pairs_bps[np.arange(len(pairs_bps)), np.abs(pairs_bps - 400).argmin(axis=1)]
    return [
        own.rise_ms.call("power rise", signal.rise_ms),
        limits.PREAMBLE_MS.call("preamble", 1e3 * (biphase.start_s - signal.on_s)),
        duration_call,
        own.bit_rate_bps.call("bit rate", both_bps),
        own.bit_rate_bps.call("bit rate", rates_bps).at_most(Grade.UNCLEAR),
    ]


def judge_carrier(signal: Signal, biphase: Biphase, channel_hz: float) -> list[Call]:
    f1_hz, f2_hz, f3_hz = gates_hz(signal, biphase)
    tolerance_hz = limits.CHANNELS_HZ[channel_hz]
    # One burst breaks the short-term limit of its whole window once it is √18 times outside.
    short_term = limits.SHORT_TERM
    alone = at_most(short_term.high, short_term.inside, outside=short_term.high * limits.WINDOW**0.5)
    # The deviation may be 0.1 rad off. A carrier that moves further than that, and the allowance, is modulated.
    carrier_rad = _without_healthy_settling(signal)
    settled_rad = during(signal, carrier_rad, signal.on_s + _START_S, biphase.end_s)
    moved_rad = departure(settled_rad)
    # After a step of 0.2 rad, one of the two levels is out against the carrier that came before it.
    means_rad = running_mean(settled_rad, 0.005)
    steps_rad = means_rad[50:] - means_rad[:-50]
    return [
        at_most(1.5, inside=0, outside=0).call("carrier out of lock", largest(running_mean(moved_rad, 0.00125))),
        Limit(-tolerance_hz, tolerance_hz, inside=50, outside=100).call("frequency", f1_hz - channel_hz),
        alone.call("short-term stability", abs(f2_hz - f3_hz) / f2_hz / 2**0.5),
        at_most(0.1, inside=0.07, outside=0.04).call("carrier's phase", largest(running_mean(moved_rad, 0.00125))),
        at_most(0.16, inside=0.11, outside=0.04).call("carrier's phase", largest(steps_rad - np.median(steps_rad))),
        blemish("brief move of the phase", largest(moved_rad), most=0.04),
        blemish("phase at the start", largest(departure(during(signal, carrier_rad, 0, 0.1))), most=0.04),
        blemish("phase in the tail", largest(departure(during(signal, signal.carrier_rad, 0.1, signal.off_s))), 0.04),
    ]


def _without_healthy_settling(signal: Signal) -> Track:
    """Returns the carrier's phase, less as much of the loop's error as a healthy loop may have."""
    most_rad = _LOOP_ERROR_RAD * np.exp(-np.maximum(signal.t, 0) / _LOOP_TIME_CONSTANT_S)
    return signal.carrier_rad - np.clip(signal.settling_rad, -most_rad, most_rad)


def judge_modulation(signal: Signal, biphase: Biphase, bits: str, own: limits.Transmitter) -> list[Call]:
    """A 1 is a positive half-bit and then a negative one, and a 0 is the reverse."""
    signs = np.array([sign for bit in bits for sign in {"1": (1, -1), "0": (-1, 1)}[bit]])
    settled = (signal.t > signal.on_s + _START_S) & (signal.t < biphase.end_s)
    moved_rad = np.interp(biphase.level_s, signal.t[settled], departure(signal.carrier_rad[settled]))
    # Symmetry compares two pulses in a row that are each one half-bit long.
    widths_s = np.diff(biphase.edge_s)
    is_short = np.diff(biphase.edge_half_bit) == 1
    symmetry = np.abs(np.diff(widths_s)) / (widths_s[1:] + widths_s[:-1])
    return [
        limits.DEVIATION_RAD.call("deviation", signs * biphase.level_rad),
        limits.DEVIATION_RAD.call("deviation", signs * (biphase.level_rad + moved_rad)).at_most(Grade.UNCLEAR),
        own.edge_us.call("phase edges", biphase.edge_us),
        limits.SYMMETRY.call("symmetry", symmetry[is_short[1:] & is_short[:-1]]),
        blemish("uneven deviation", spread(during(signal, biphase.depth, biphase.start_s, biphase.end_s)), most=0.025),
        blemish("uneven edges", largest(biphase.edge_us[2:] - biphase.edge_us[:-2]), most=20),
        blemish("uneven bits", largest(_lateness_us(biphase)[2:] - _lateness_us(biphase)[:-2]), most=15),
    ]


def _lateness_us(biphase: Biphase) -> Track:
    """Returns how late each edge is on a steady clock."""
    steady_s = np.polyval(np.polyfit(biphase.edge_half_bit, biphase.edge_s, 1), biphase.edge_half_bit)
    return np.asarray(1e6 * (biphase.edge_s - steady_s), float)


def judge_mask(signal: Signal, f1_hz: float) -> list[Call]:
    """The mask is against the unmodulated carrier, and does not say which side of a step a line on the step has."""
    carrier_dbm = running_dbm(during(signal, signal.power_dbm, signal.on_s + 0.012, signal.on_s + 0.113), 0.1)[0]
    absolute_hz = signal.carrier_hz + signal.spectrum_hz
    in_band = (absolute_hz > limits.BAND_HZ[0] + 300) & (absolute_hz < limits.BAND_HZ[1] - 300)
    offsets_hz = np.abs(absolute_hz - f1_hz)
    steps_hz, levels_dbc = zip(*limits.MASK, strict=True)
    mask_dbm = carrier_dbm + np.array((inf, *levels_dbc))
    lenient_db = mask_dbm[np.searchsorted(steps_hz, offsets_hz - 300)] - signal.spectrum_dbm
    strict_db = mask_dbm[np.searchsorted(steps_hz, offsets_hz + 50)] - signal.spectrum_dbm
    margin = at_least(0, inside=1, outside=2.5)
    return [
        margin.call("spurious mask", lenient_db[in_band].min()),
        margin.call("spurious mask", strict_db.min()).at_most(Grade.UNCLEAR),
    ]


def as_cut(signal: Signal, biphase: Biphase, message: Message) -> tuple[Biphase, Message]:
    """A self-test without a position may end after bit 112, unless it is an ELT(DT)'s (T.001 4.5.4)."""
    may_be_cut = len(message.bits) == 144 and message.position_error_m is None and protocol_of(message) != TRACKING
    if not may_be_cut or signal.off_s > biphase.level_s[2 * 120]:
        return biphase, message
    edges = biphase.edge_half_bit < 2 * 112
    short = replace(
        biphase,
        end_s=biphase.level_s[2 * 112 - 1 : 2 * 112 + 1].mean(),
        level_s=biphase.level_s[: 2 * 112],
        level_rad=biphase.level_rad[: 2 * 112],
        edge_s=biphase.edge_s[edges],
        edge_us=biphase.edge_us[edges],
        edge_half_bit=biphase.edge_half_bit[edges],
    )
    return short, replace(message, bits=message.bits[:112], right_bits=message.right_bits[:112])


def judge_first_generation(
    signal: Signal,
    biphase: Biphase,
    message: Message,
    channel_hz: float,
    self_test: bool = False,
    floor_dbm: float = -inf,
    power_dbm: Limit | None = None,
) -> list[Call]:
    """Grades every quantity of the signal.

    `floor_dbm` is the weakest level that the rack can see. `power_dbm` takes the place of the usual limit.
    """
    own = _BY_PROTOCOL.get(protocol_of(message), limits.ORDINARY)
    if min(signal.off_s, biphase.end_s) - signal.on_s < 0.3:  # too little is left for the other checks
        return [Call("burst that dies or drops out", Grade.BAD, 1e3 * (signal.off_s - signal.on_s))]
    return [
        *judge_power(signal, biphase, power_dbm or own.power_dbm),
        *judge_steadiness(signal),
        # Within 6 ms after the switch-off, a signal could count as part of a burst that is still short enough.
        *judge_level_outside(signal, _surely_before_s(signal, own), signal.off_s + 0.006, floor_dbm),
        *judge_timing(signal, biphase, own, self_test),
        *judge_carrier(signal, biphase, channel_hz),
        *judge_modulation(signal, biphase, message.bits, own),
        *judge_mask(signal, gates_hz(signal, biphase)[0]),
    ]
