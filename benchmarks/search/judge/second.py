"""The judge of one second-generation burst, by C/S T.018."""

from math import inf

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.search.judge import limits
from benchmarks.search.judge.burst import judge_level_outside, judge_steadiness
from benchmarks.search.judge.calls import Call, Grade, Limit, at_least, blemish
from benchmarks.search.judge.tracks import departure, during, frequency_hz, largest, running_dbm
from benchmarks.search.judge.truth import STEP_S, Signal, Spread

_LENGTH_S = 1.0
_SYMBOLS = 150
_PREAMBLE_S = 25 / _SYMBOLS
_USUAL_DBM = Limit(30, 42, inside=0, outside=inf)  # the power into 50 Ω has no limit


def mean_dbm(signal: Signal) -> float:
    return float(running_dbm(during(signal, signal.power_dbm, 0.002, 0.999), 0.99)[0])


def judge_carrier(signal: Signal) -> list[Call]:
    """Short-term stability is the most that the frequency over 40 ms moves within 166.7 ms, or 25 symbols."""
    starts_s = np.arange(signal.on_s + STEP_S, _LENGTH_S - 0.041, _LENGTH_S / _SYMBOLS)
    frequencies_hz = np.array([frequency_hz(signal, start_s, start_s + 0.04) for start_s in starts_s])
    moved_hz = np.ptp(sliding_window_view(frequencies_hz, 26), axis=1).max()
    return [
        limits.SECOND_CARRIER_HZ.call("frequency", frequency_hz(signal, signal.on_s, _LENGTH_S)),
        limits.SECOND_SHORT_TERM.call("short-term stability", moved_hz / signal.carrier_hz),
        blemish("move of the phase", largest(departure(during(signal, signal.carrier_rad, 0, signal.off_s))), 0.06),
    ]


def judge_chips(signal: Signal, spread: Spread) -> list[Call]:
    """The rate and its drift are the slope and the curvature of the count, over the preamble and over the burst."""
    calls = []
    for length_s in (_PREAMBLE_S, _LENGTH_S):
        t = during(signal, signal.t, 0, length_s) - length_s / 2
        chips = during(signal, spread.chips, 0, length_s)
        fit = np.polyfit(t, chips, 2)
        calls.append(limits.CHIP_RATE_CPS.call("chip rate", fit[1]))
        calls.append(limits.CHIP_DRIFT_CPS2.call("chip rate", 2 * fit[0]))
        calls.append(blemish("uneven chips", largest(chips - np.polyval(fit, t)), most=0.002))
    behind_chips = during(signal, spread.q_behind_chips, 0, _LENGTH_S)
    q_size = during(signal, spread.q_size, 0, _LENGTH_S)
    ratio = max(float(np.abs(q_size).mean()), 1e-6)
    return [
        *calls,
        limits.IQ_OFFSET_CHIPS.call("I/Q offset", behind_chips.mean()),
        limits.IQ_IMBALANCE_PCT.call("I/Q amplitudes", 100 * (max(ratio, 1 / ratio) - 1)),
        blemish("uneven I/Q offset", float(np.ptp(behind_chips)), most=0.003),
        blemish("uneven I/Q amplitudes", float(np.ptp(q_size)), most=0.01),
    ]


def judge_evm(signal: Signal, spread: Spread) -> Call:
    """The EVM is of the despread symbols, each arm against its own mean, with the phase's quadratic taken out."""
    t = during(signal, signal.t, 0, _LENGTH_S)
    phase_rad = during(signal, signal.carrier_rad, 0, _LENGTH_S)
    phase_rad = phase_rad - np.polyval(np.polyfit(t, phase_rad, 2), t)
    i_arm = 10 ** (during(signal, signal.gain_db, 0, _LENGTH_S) / 20) * np.exp(1j * phase_rad)
    q_arm = i_arm * during(signal, spread.q_size, 0, _LENGTH_S)
    starts = np.linspace(0, len(t), _SYMBOLS + 1).astype(int)
    errors = []
    for arm in (i_arm, q_arm):
        symbols = np.add.reduceat(arm, starts[:-1]) / np.diff(starts) * spread.symbol_sizes
        errors.append(np.abs(symbols / (symbols.mean() + 1e-12) - 1))
    return limits.EVM_PCT.call("EVM", 100 * np.sqrt(np.mean(np.square(errors))))


def judge_mask(signal: Signal) -> list[Call]:
    """The mask is against the burst's whole power. An ideal half-sine pulse is only 2 dB inside it."""
    offsets_hz = np.abs(signal.spectrum_hz)
    steps_hz, levels_dbc = zip(*limits.SECOND_MASK, strict=True)
    levels_db = signal.spectrum_dbm - mean_dbm(signal)
    lenient_db = np.interp(offsets_hz - 1500, steps_hz, levels_dbc) - levels_db  # its centre may be read two ways
    strict_db = np.interp(offsets_hz, steps_hz, levels_dbc) - levels_db
    shares = 10 ** (levels_db / 10)
    absolute_hz = signal.carrier_hz + signal.spectrum_hz
    outside = (absolute_hz < limits.BAND_HZ[0]) | (absolute_hz > limits.BAND_HZ[1])
    margin = at_least(0, inside=0.5, outside=2.5)
    calls = [
        margin.call("spurious mask", lenient_db.min()),
        margin.call("spurious mask", strict_db.min()).at_most(Grade.UNCLEAR),
        limits.OUT_OF_BAND_PCT.call("power out of band", 100 * shares[outside].sum() / shares.sum()),
    ]
    # A burst that is off frequency as a whole is judged for that. A rack with no reference takes it for its own error.
    if limits.SECOND_CARRIER_HZ.call("frequency", frequency_hz(signal, 0, _LENGTH_S)).grade != Grade.GOOD:
        return [call.at_most(Grade.UNCLEAR) for call in calls]
    return calls


def judge_second_generation(signal: Signal, spread: Spread, floor_dbm: float = -inf) -> list[Call]:
    """Grades every quantity of the signal. `floor_dbm` is the weakest level that the rack can see."""
    if min(signal.off_s, _LENGTH_S) - signal.on_s < 0.9:  # too little is left for the other checks
        return [Call("burst that dies or drops out", Grade.BAD, 1e3 * (signal.off_s - signal.on_s))]
    guard_s = limits.SECOND_GUARD_S + 0.001
    return [
        _USUAL_DBM.call("power", mean_dbm(signal)),
        *judge_steadiness(signal),
        *judge_level_outside(signal, -guard_s, signal.off_s + guard_s, floor_dbm),
        limits.SECOND_RAMP_MS.call("power rise", signal.rise_ms),
        limits.SECOND_RAMP_MS.call("power fall", spread.fall_ms),
        limits.SECOND_DURATION_MS.call("duration", 1e3 * (signal.off_s - signal.on_s)),
        *judge_carrier(signal),
        *judge_chips(signal, spread),
        judge_evm(signal, spread),
        *judge_mask(signal),
    ]
