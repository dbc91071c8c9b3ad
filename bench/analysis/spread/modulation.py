"""What the tracked symbols give: the chip clock, the carrier and the constellation (T.018 2.3)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.analysis.anomalies import Remainder
from bench.analysis.capture import Capture, Flags, Floats, Samples
from bench.analysis.codes import Anomaly, AnomalyCode
from bench.analysis.measured import LATE, Burst
from bench.analysis.quantities import CHIPS
from bench.analysis.spread.chips import CHIP_RATE, PREAMBLE_SYMBOLS, SYMBOL_CHIPS, SYMBOLS
from bench.analysis.spread.track import Tracked

CARRIER_HZ = 406.05e6
_GATE = 6  # symbols: 40 ms for a frequency
_SYMBOL_S = SYMBOL_CHIPS / CHIP_RATE
_GATE_S = _GATE * _SYMBOL_S
_SPAN = 26  # symbols whose centres lie within 166.7 ms
_LEAST_SLIP_CHIPS = 0.008  # half a sample at 2.4 MS/s
_EVEN_CHIPS = 0.005
_SURE = 4  # standard deviations
# A figure whose noise reaches so far cannot be told from T.018's limit.
_REACH = {"short_term": 7.4e-9, "evm_pct": 2.5, "iq_offset_chips": 0.01, **dict.fromkeys(CHIPS, 0.6)}


def put_with_scatter(burst: Burst, name: str, value: float, scatter: float, nominal: float = 0) -> None:
    """Keeps a value, and the nearest to its nominal that it can truly be. Notes it if it is noise-limited."""
    burst.put(name, value)
    sure_distance = max(0.0, abs(value - nominal) - _SURE * scatter)
    burst.at_least[name] = nominal + float(np.sign(value - nominal)) * sure_distance
    if _SURE * scatter > _REACH.get(name, np.inf):
        burst.noise_limited.add(name)


def _put_chip_rate(
    burst: Burst, tracked: Tracked, names: tuple[str, str], symbols: Flags, middle_s: float, scatter: float
) -> None:
    """Fills in a chip rate and its drift, from a parabola through the timing of these symbols."""
    rate_name, drift_name = names
    if symbols.sum() < 12:
        burst.drop(LATE, rate_name, drift_name)
        return
    slip = tracked.fit.slips[symbols].mean(axis=1)
    (curve, slope, _), covariance = np.polyfit(tracked.fit.t[symbols] - middle_s, slip, 2, cov="unscaled")
    put_with_scatter(burst, rate_name, CHIP_RATE + slope, scatter * np.sqrt(covariance[1, 1]), nominal=CHIP_RATE)
    put_with_scatter(burst, drift_name, 2 * curve, 2 * scatter * np.sqrt(covariance[0, 0]))


def _timing_steps(slip: Floats) -> bool:
    """Returns whether the chips' timing has a step, as a lost sample leaves.

    What moves only the phase is the beacon's own. It disturbs one symbol's timing, and no later one's.
    """
    kinks = np.abs(np.diff(slip, 2))
    if kinks.max() <= max(_LEAST_SLIP_CHIPS, 12 * np.median(kinks)):
        return False
    at = int(kinks.argmax()) + 1
    rest = slip - np.median(np.diff(slip)) * np.arange(len(slip))
    step = np.median(rest[at + 1 : at + 6]) - np.median(rest[max(0, at - 5) : at])
    return bool(abs(step) > max(_LEAST_SLIP_CHIPS, 3 * np.median(kinks)))


def _uneven_timing(burst: Burst, tracked: Tracked, scatter: float) -> list[Anomaly]:
    """Returns the greatest departure of the chips' timing from a parabola. The first symbol counts too."""
    fit = tracked.fit
    parabola = np.polyfit(fit.t, fit.slips.mean(axis=1), 2)
    t = np.append(tracked.start.t, fit.t)
    departures = np.append(tracked.start.slips.mean(axis=1), fit.slips.mean(axis=1)) - np.polyval(parabola, t)
    at = int(np.abs(departures).argmax())
    if abs(departures[at]) <= _EVEN_CHIPS + 1.5 * _SURE * scatter:
        return []
    at_s = tracked.model.start_s + t[at] - burst.time_s
    return [Anomaly.of(AnomalyCode.CHIP_TIMING, f"{departures[at]:+.3f} chips", at_s)]


def put_chip_clock(burst: Burst, tracked: Tracked) -> None:
    """Fills in the chip rates, their drifts, and the offset between I and Q."""
    fit = tracked.fit
    slip = fit.slips.mean(axis=1)
    scatter = float(np.std(np.diff(slip, 2)) / np.sqrt(6))  # of one symbol's timing, whatever the clock does
    _put_chip_rate(burst, tracked, ("chip_rate_cps", "chip_drift_cps2"), fit.symbols > 0, 0.5, scatter)
    of_preamble = ("preamble_chip_rate_cps", "preamble_chip_drift_cps2")
    _put_chip_rate(burst, tracked, of_preamble, fit.symbols < PREAMBLE_SYMBOLS, 1 / 12, scatter)
    offset_chips = float(np.mean(fit.slips[:, 0] - fit.slips[:, 1]))
    put_with_scatter(burst, "iq_offset_chips", offset_chips, 2 * scatter / np.sqrt(len(slip)), nominal=0.5)
    if _timing_steps(slip):
        burst.jumps = True
    if burst.message_hex and "duration_ms" in burst.values:
        burst.anomalies += _uneven_timing(burst, tracked, scatter)


def constellation(tracked: Tracked, span: int = SYMBOLS) -> Samples:
    """Returns a point for each symbol and arm, which is ideally 1.

    It is the gain over its arm's mean, less the parabola that the phase follows over each `span` symbols.
    """
    t = tracked.fit.t
    phase = tracked.phase
    aligned = tracked.aligned
    rest = np.empty(len(t))
    for part in np.array_split(np.arange(len(t)), max(1, round(len(t) / span))):
        parabola = np.polyfit(t[part], phase[part], 2)
        rest[part] = phase[part] - np.polyval(parabola, t[part])
    turn = np.exp(1j * (rest - np.angle(aligned.sum(axis=1))))
    result: Samples = aligned * turn[:, None] / np.abs(aligned).mean(axis=0)
    return result


def _evm_pct(points: Samples) -> float:
    return 100 * float(np.sqrt(np.mean(np.abs(points - 1) ** 2)))


def _gate_at_an_end(times_s: Floats, phase_rad: Floats, next_hz: float, error_hz: float) -> float:
    """Returns the frequency in the gate that opens with the first of these blocks. It may run back in time.

    One block is noisier than a symbol, so this gate counts only as far as it surely differs from the next one.
    """
    at_the_far_end = np.abs(np.abs(times_s - times_s[0]) - _GATE_S) < _SYMBOL_S / 2
    # The gate opens half a block before the middle of the first.
    gained_rad = phase_rad[at_the_far_end].mean() - (1.5 * phase_rad[0] - 0.5 * phase_rad[1])
    gate_s = times_s[at_the_far_end].mean() - (1.5 * times_s[0] - 0.5 * times_s[1])
    apart_hz = gained_rad / gate_s / (2 * np.pi) - next_hz
    return float(next_hz + apart_hz - np.clip(apart_hz, -error_hz, error_hz))


def put_frequency(
    burst: Burst, capture: Capture, tracked: Tracked, remainder: Remainder | None, symbol_snr: float
) -> None:
    """Fills in the carrier's mean frequency and its short-term stability, from key-on to key-off."""
    t = tracked.fit.t
    phase = tracked.phase
    burst.put("frequency_hz", capture.center_hz + (phase[-1] - phase[0]) / (t[-1] - t[0]) / (2 * np.pi))
    gated_hz = (phase[_GATE:] - phase[:-_GATE]) / (t[_GATE:] - t[:-_GATE]) / (2 * np.pi)
    gate_scatter_hz = 1 / np.sqrt(symbol_snr) / (2 * np.pi * _GATE_S)
    if remainder:
        error_hz = _SURE * gate_scatter_hz * np.sqrt(1.5 * _SYMBOL_S / remainder.block_s)
        first_hz = _gate_at_an_end(remainder.times_s, remainder.phase_rad, gated_hz[0], error_hz)
        last_hz = _gate_at_an_end(remainder.times_s[::-1], remainder.phase_rad[::-1], gated_hz[-1], error_hz)
        gated_hz = np.concatenate(([first_hz], gated_hz, [last_hz]))
    moves_hz = np.ptp(sliding_window_view(gated_hz, min(_SPAN, len(gated_hz))), axis=1).max()
    put_with_scatter(burst, "short_term", moves_hz / CARRIER_HZ, 1.8 * gate_scatter_hz / CARRIER_HZ)


def put_constellation(burst: Burst, tracked: Tracked, symbol_snr: float) -> None:
    """Fills in the imbalance between I and Q, and the error vector magnitude."""
    floor_pct = 100 * np.sqrt(2 / symbol_snr)  # what noise alone gives one symbol
    sizes = np.abs(tracked.fit.gains).mean(axis=0)
    imbalance_pct = 100 * (sizes.max() / sizes.min() - 1)
    put_with_scatter(burst, "iq_imbalance_pct", imbalance_pct, floor_pct / np.sqrt(len(tracked.fit.t)))
    evm_pct = _evm_pct(constellation(tracked))
    put_with_scatter(burst, "evm_pct", evm_pct, floor_pct / _SURE)
    # T.018 has a limit of its own for a phase that wanders slowly, and does not say that it counts here too.
    without_wander_pct = min(evm_pct, 1.06 * _evm_pct(constellation(tracked, _SPAN)))
    burst.at_least["evm_pct"] = float(np.sqrt(max(0.0, without_wander_pct**2 - (1.3 * floor_pct) ** 2)))
