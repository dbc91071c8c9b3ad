"""Everything that one capture says about one second-generation burst. docs/second-generation.md has the methods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from bench.analysis.burst import EARLY, LATE, MESSAGE_POWER, Burst
from bench.analysis.capture import Capture, Floats, Samples, dbm, smooth
from bench.analysis.codes import Fault, FaultCode, Loss, LossCode
from bench.analysis.envelope import crossings
from bench.analysis.finder import on_channel
from bench.analysis.quantities import CHIPS, CONSTELLATION
from bench.analysis.spectrum import USABLE_SHARE, mask_dbc
from bench.analysis.spread.acquire import acquire
from bench.analysis.spread.chips import CHIP_RATE, PREAMBLE_SYMBOLS, SYMBOL_CHIPS, SYMBOLS
from bench.analysis.spread.track import Tracked, track, wrong_chips

CARRIER_HZ, HALF_BAND_HZ = 406.05e6, 50e3
LEAST_RATE_HZ = 100e3
_OF_THE_CHIPS = ("frequency_hz", "short_term", *CHIPS, *CONSTELLATION)
_EDGES = ("power_rise_ms", "power_fall_ms", "duration_ms")
_BLOCK_S, _EDGE_S, _AWAY_S, _BETWEEN_S = 0.001, 0.012, 0.025, 0.005
_LONGEST_S = 1.015
_EDGE_SNR, _CLEAR_SNR = 100, 4  # in the capture's bandwidth
_GATE, _SPAN = 6, 26  # symbols: 40 ms for a frequency, and the centres within 166.7 ms
_LEAST_SLIP_CHIPS = 0.008  # half a sample at 2.4 MS/s
_CLEAR_CHIPS_SNR = 50 * SYMBOL_CHIPS  # of a symbol
_THINNED_FROM_HZ = 600e3
_SURE = 4  # standard deviations
# A figure whose noise reaches so far cannot be told from T.018's limit.
_REACH = {"short_term": 7.4e-9, "evm_pct": 2.5, "iq_offset_chips": 0.01, **dict.fromkeys(CHIPS, 0.6)}


@dataclass(frozen=True)
class Spread:
    burst: Burst
    tracked: Tracked | None
    offset_hz: Floats  # from the carrier
    level_dbc: Floats


def _extent(capture: Capture) -> tuple[float, float, Floats] | None:
    """From when to when the power is on, and its mean in each millisecond."""
    size = int(_BLOCK_S * capture.rate_hz)
    parts = (
        capture.samples[: len(capture.samples) // size * size]
        .astype(np.complex64)
        .view(np.float32)
        .reshape(-1, 2 * size)
    )
    power = np.einsum("ij,ij->i", parts, parts) / size
    if len(power) < 200 or not power.any():
        return None
    even = smooth(power, 5)
    low, high = np.quantile(even, [0.005, 0.85])
    lit = np.flatnonzero(even > ((low + high) / 2 if high > 1.15 * low and low > 0.1 * high else 0.3 * high))
    if len(lit) < 50:
        return None
    return lit[0] * size / capture.rate_hz, (lit[-1] + 1) * size / capture.rate_hz, power


def _part(capture: Capture, from_s: float, to_s: float) -> Samples:
    return capture.samples[max(0, round(from_s * capture.rate_hz)) : max(0, round(to_s * capture.rate_hz))]


def _spectrum(samples: Samples, rate_hz: float, noise_bandwidth_hz: float) -> tuple[Floats, Floats]:
    """Averaged, in volts squared within that bandwidth."""
    size = min(round(1.5 * rate_hz / noise_bandwidth_hz), len(samples))
    window = np.hanning(size).astype(np.float32)
    frames = fft.fft(
        sliding_window_view(samples, size)[:: size // 2] * (window / window.sum()), fft.next_fast_len(size)
    )
    power = (frames.real**2 + frames.imag**2).mean(axis=0)
    return fft.fftshift(fft.fftfreq(len(power), 1 / rate_hz)), fft.fftshift(power)


def _put(burst: Burst, name: str, value: float, scatter: float, nominal: float = 0) -> None:
    burst.put(name, value)
    burst.at_least[name] = nominal + float(np.sign(value - nominal)) * max(0.0, abs(value - nominal) - _SURE * scatter)
    if _SURE * scatter > _REACH.get(name, np.inf):
        burst.vague.add(name)


def _chip_clock(burst: Burst, tracked: Tracked) -> None:
    fit = tracked.fit
    slip = fit.slips.mean(axis=1)
    scatter = float(np.std(np.diff(slip, 2))) / 6**0.5  # of one symbol's timing, whatever the clock does
    for prefix, own, middle_s in (("", fit.symbols > 0, 0.5), ("preamble_", fit.symbols < PREAMBLE_SYMBOLS, 1 / 12)):
        if own.sum() < 12:
            burst.drop(LATE, f"{prefix}chip_rate_cps", f"{prefix}chip_drift_cps2")
            continue
        (curve, slope, _), spread = np.polyfit(fit.t[own] - middle_s, slip[own], 2, cov="unscaled")
        _put(burst, f"{prefix}chip_rate_cps", CHIP_RATE + slope, scatter * spread[1, 1] ** 0.5, CHIP_RATE)
        _put(burst, f"{prefix}chip_drift_cps2", 2 * curve, 2 * scatter * spread[0, 0] ** 0.5)
    _put(
        burst, "iq_offset_chips", float(np.mean(fit.slips[:, 0] - fit.slips[:, 1])), 2 * scatter / len(slip) ** 0.5, 0.5
    )
    # A lost sample shows as a step in the chips' timing. What moves only the phase is the beacon's own.
    kinks = np.abs(np.diff(slip, 2))
    if kinks.max() > max(_LEAST_SLIP_CHIPS, 12 * np.median(kinks)):
        at = int(kinks.argmax()) + 1  # a phase that jumps disturbs one symbol's timing, and no later one's
        rest = slip - np.median(np.diff(slip)) * np.arange(len(slip))
        step = np.median(rest[at + 1 : at + 6]) - np.median(rest[max(0, at - 5) : at])
        burst.jumps |= bool(abs(step) > max(_LEAST_SLIP_CHIPS, 3 * np.median(kinks)))


def constellation(tracked: Tracked, span: int = SYMBOLS) -> Samples:
    """By symbol and arm: each gain over its arm's mean, less the phase's quadratic over each `span`. Ideally 1."""
    t, phase, aligned = tracked.fit.t, tracked.phase, tracked.aligned
    parts = np.array_split(np.arange(len(t)), max(1, round(len(t) / span)))
    rest = np.concatenate([phase[own] - np.polyval(np.polyfit(t[own], phase[own], 2), t[own]) for own in parts])
    result: Samples = (
        aligned * np.exp(1j * (rest - np.angle(aligned.sum(axis=1))))[:, None] / np.abs(aligned).mean(axis=0)
    )
    return result


def _carrier(burst: Burst, capture: Capture, tracked: Tracked, symbol_snr: float) -> None:
    t, phase, sizes = tracked.fit.t, tracked.phase, np.abs(tracked.fit.gains).mean(axis=0)
    burst.put("frequency_hz", capture.center_hz + (phase[-1] - phase[0]) / (t[-1] - t[0]) / (2 * np.pi))
    gated_hz = (phase[_GATE:] - phase[:-_GATE]) / (t[_GATE:] - t[:-_GATE]) / (2 * np.pi)
    moves_hz = np.ptp(sliding_window_view(gated_hz, min(_SPAN, len(gated_hz))), axis=1).max()
    gate_scatter_hz = symbol_snr**-0.5 / (2 * np.pi * _GATE * SYMBOL_CHIPS / CHIP_RATE)
    _put(burst, "short_term", moves_hz / CARRIER_HZ, 1.8 * gate_scatter_hz / CARRIER_HZ)
    _put(burst, "iq_imbalance_pct", 100 * (sizes.max() / sizes.min() - 1), 100 * (2 / symbol_snr / len(t)) ** 0.5)
    evm_pct, floor_pct = (
        100 * float(np.sqrt(np.mean(np.abs(constellation(tracked) - 1) ** 2))),
        100 * (2 / symbol_snr) ** 0.5,
    )
    _put(burst, "evm_pct", evm_pct, floor_pct / _SURE)
    # T.018 has a limit of its own for a phase that wanders slowly, and does not say that it counts here too.
    quick_pct = 100 * float(np.sqrt(np.mean(np.abs(constellation(tracked, _SPAN) - 1) ** 2)))
    burst.at_least["evm_pct"] = max(0.0, min(evm_pct, 1.06 * quick_pct) ** 2 - (1.3 * floor_pct) ** 2) ** 0.5


def _message(burst: Burst, tracked: Tracked, self_test: bool, end_s: float, noisy: bool) -> None:
    present, locked = tracked.present, tracked.locked
    if not present[PREAMBLE_SYMBOLS:].all():
        burst.drop(EARLY, *_OF_THE_CHIPS)
    elif not locked[PREAMBLE_SYMBOLS:].all():
        lost = PREAMBLE_SYMBOLS + int(locked[PREAMBLE_SYMBOLS:].argmin())
        cut = end_s - tracked.model.start_s < (lost + 2) * SYMBOL_CHIPS / CHIP_RATE
        bits = 2 * (lost - PREAMBLE_SYMBOLS)
        burst.jumps = not cut
        if noisy:
            burst.drop(Loss.of(LossCode.NOISY_MESSAGE), *_OF_THE_CHIPS)
        else:
            burst.spoil(Fault.of(FaultCode.CUT_OFF if cut else FaultCode.CHIPS_LOST, bits))
    else:
        text = "".join("01"[bit] for bit in tracked.bits[PREAMBLE_SYMBOLS:].ravel().astype(int))
        burst.message_hex = f"{int(('10' if self_test else '00') + text, 2):063X}"
    if (tracked.bits[:PREAMBLE_SYMBOLS].any(axis=1) & locked[:PREAMBLE_SYMBOLS]).any() and not noisy:
        burst.spoil(Fault.of(FaultCode.PREAMBLE_NOT_ZEROS))


def _edge(
    capture: Capture, tracked: Tracked | None, at_s: float, level: float, falling: bool
) -> tuple[float, float] | None:
    """When it passes 10 % and 90 %. The power is held against the ideal waveform's, since that may ripple."""
    first = max(0, round((at_s - _EDGE_S) * capture.rate_hz))
    power = np.abs(_part(capture, at_s - _EDGE_S, at_s + _EDGE_S)) ** 2
    ideal = np.ones(len(power))
    if tracked:
        model, sizes = tracked.model, np.abs(tracked.fit.gains).mean(axis=0)
        t = (first + np.arange(len(power))) / capture.rate_hz - model.start_s
        rippling = sum((sizes[arm] * model.arms[arm].at(model.chips(arm, t), model.pulse)[0]) ** 2 for arm in (0, 1))
        ideal = np.where((t > 0) & (t < 1), rippling / np.mean(rippling), 1)
    width = 2 * int(capture.rate_hz / CHIP_RATE / 2) + 1
    shape = smooth(power, width) / smooth(ideal, width)
    if (found := crossings(shape[::-1] if falling else shape, level)) is None:
        return None
    low, high = ((first + (len(power) - 1 - at if falling else at)) / capture.rate_hz for at in found)
    return low, high


def _envelope(burst: Burst, capture: Capture, tracked: Tracked | None, on_s: float, end_s: float, snr: float) -> None:
    def level(from_s: float) -> float:
        return float(np.mean(np.abs(_part(capture, from_s, from_s + 0.01)) ** 2))

    rise = _edge(capture, tracked, on_s, level(on_s + _EDGE_S), False)
    stays = end_s > capture.length_s - 3 * _BLOCK_S
    fall = None if stays else _edge(capture, tracked, end_s, level(end_s - _EDGE_S - 0.01), True)
    if stays:
        burst.on_at_least_ms = (capture.length_s - burst.time_s) * 1e3
        if burst.on_at_least_ms > _LONGEST_S * 1e3:
            stays_on = Fault.of(FaultCode.STAYS_ON, f": at least {burst.on_at_least_ms:.0f} ms")
            burst.spoil(stays_on, "duration_ms", "power_fall_ms")
        burst.drop(EARLY, "duration_ms", "power_fall_ms")
    if snr < _EDGE_SNR:
        burst.drop(Loss.of(LossCode.LOW_SIGNAL_TO_NOISE, "20 dB"), *_EDGES)
        return
    if rise:
        burst.time_s = rise[1]
        burst.put("power_rise_ms", rise[1] - rise[0], scale=1e3)
    elif on_s < _EDGE_S:
        burst.drop(LATE, "power_rise_ms", "duration_ms")
    else:
        burst.spoil(Fault.of(FaultCode.SLOW_RISE), "power_rise_ms", "duration_ms")
    if fall:
        burst.put("power_fall_ms", fall[0] - fall[1], scale=1e3)
        burst.put("duration_ms", fall[1] - burst.time_s, scale=1e3)
    elif not stays:
        burst.spoil(Fault.of(FaultCode.UNCLEAN_FALL), "power_fall_ms", "duration_ms")


def _between_bursts(burst: Burst, capture: Capture, on_s: float, end_s: float, carrier_hz: float) -> float | None:
    """Returns the power of the capture's own noise, if it shows a quiet time."""
    parts = [_part(capture, 0, on_s - _AWAY_S), _part(capture, end_s + _AWAY_S, capture.length_s)]
    levels, floors, size = [], [], int(_BETWEEN_S * capture.rate_hz)
    for part in [one for one in parts if len(one) > 0.003 * capture.rate_hz]:
        for piece in np.array_split(part, max(1, len(part) // size)):
            offset_hz, power = _spectrum(piece, capture.rate_hz, 2000)
            share = np.abs(offset_hz - carrier_hz) <= HALF_BAND_HZ
            levels.append(float(power[share].sum()) * (offset_hz[1] - offset_hz[0]) / 2000)
        offset_hz, power = _spectrum(part, capture.rate_hz, 2000)
        floors.append(float(np.median(power[np.abs(offset_hz) < USABLE_SHARE * capture.rate_hz / 2])) / 2000)
    if not levels:
        burst.drop(LATE, "pre_burst_dbm")
        return None
    level, noise = max(levels), min(floors) * 2 * HALF_BAND_HZ
    burst.put("pre_burst_dbm", dbm(level))
    burst.at_least["pre_burst_dbm"] = dbm(level - 1.6 * noise)
    return 1.1 * min(floors) * capture.rate_hz


def _is_spread(capture: Capture, on_s: float, end_s: float) -> bool:
    """A second long, and with no line in its spectrum."""
    if not 0.8 < end_s - on_s < 1.1:
        return False
    _, power = _spectrum(_part(capture, on_s, on_s + 0.1), capture.rate_hz, 100)
    return bool(power.max() < 0.03 * power.sum())


def _clipped(samples: Samples) -> bool:
    """Samples pile up on the highest value that a converter has."""
    _, counts = np.unique(samples.real, return_counts=True)
    return bool(len(counts) > 1 and counts[-1] > max(0.002 * len(samples), 4 * counts[-2]))


def examine(capture: Capture, steps: Sequence[tuple[float, float]], expected: bool = False) -> Spread | None:
    """None if it holds no such burst. If one is `expected`, any strong burst is one, and its lack of codes a fault."""
    if capture.rate_hz < LEAST_RATE_HZ or (extent := _extent(capture)) is None:
        return None
    on_s, end_s, blocks = extent
    found = acquire(capture, on_s)
    narrow, tracked = capture, None
    if found:
        if capture.rate_hz >= _THINNED_FROM_HZ:
            narrow = on_channel(capture, capture.center_hz + found.offset_hz)
        tracked = track(narrow, replace(found, offset_hz=capture.center_hz - narrow.center_hz + found.offset_hz))
    inner = blocks[int(on_s / _BLOCK_S) + 3 : int(min(end_s, on_s + 1) / _BLOCK_S) - 3]
    total = float(inner.mean())
    if tracked is None and not (total > 10 * blocks.min() and (expected or _is_spread(capture, on_s, end_s))):
        return None
    burst = Burst(max(0.0, tracked.model.start_s if tracked else on_s), generation=2)
    offset_hz = found.offset_hz if found else CARRIER_HZ - capture.center_hz
    # The band is 406.0 to 406.1 MHz, unless the capture's frequency is not known.
    middle_hz = (
        CARRIER_HZ - capture.center_hz if abs(capture.center_hz + offset_hz - CARRIER_HZ) < HALF_BAND_HZ else offset_hz
    )
    quiet = _between_bursts(burst, capture, on_s, end_s, middle_hz)
    unexplained = float(np.median(tracked.fit.rest)) * capture.rate_hz / narrow.rate_hz if tracked else total / 10
    noise = max(min(np.inf if quiet is None else quiet, unexplained), 1e-14 * total)
    level = max(total - noise, 1e-3 * total)
    burst.put("power_dbm", dbm(level))
    burst.put(MESSAGE_POWER, dbm(level))
    if tracked and found:
        symbol_snr = level / noise * capture.rate_hz / SYMBOLS
        _message(burst, tracked, found.self_test, end_s, noisy=symbol_snr < 30)
        _chip_clock(burst, tracked)
        _carrier(burst, narrow, tracked, symbol_snr)
        if symbol_snr > _CLEAR_CHIPS_SNR and not burst.faults and (wrong := wrong_chips(narrow, tracked)):
            burst.spoil(Fault.of(FaultCode.WRONG_CHIPS, wrong))
    elif on_s < _EDGE_S:
        burst.drop(LATE, *_OF_THE_CHIPS)
    else:
        burst.spoil(Fault.of(FaultCode.WRONG_MODULATION, "it has neither set of spreading codes"), *_OF_THE_CHIPS)
    _envelope(burst, narrow, tracked, on_s, end_s, level / noise)
    if (
        level > _CLEAR_SNR * noise
        and inner.min() < 0.5 * np.median(inner)
        and inner[10:-10].min() < 0.5 * np.median(inner)
    ):
        burst.spoil(Fault.of(FaultCode.DROP_OUT, f"{dbm(level) - dbm(float(inner[10:-10].min())):.0f} dB"))
    from_centre_hz, power = _spectrum(_part(capture, on_s + 0.002, min(end_s, on_s + 1) - 0.002), capture.rate_hz, 100)
    floor, outside = noise * 100 / capture.rate_hz, np.abs(from_centre_hz - middle_hz) > HALF_BAND_HZ
    whole = max(float((power - floor).sum()), 1e-30)
    _put(
        burst,
        "out_of_band_pct",
        max(0.0, 100 * float((power[outside] - floor).sum()) / whole),
        8 * floor * outside.sum() / whole,
    )
    if 100 * floor * outside.sum() / whole > 3:
        burst.vague.add("out_of_band_pct")
    usable = np.abs(from_centre_hz) <= max(USABLE_SHARE * capture.rate_hz / 2, HALF_BAND_HZ)
    away_hz, power = from_centre_hz[usable] - offset_hz, power[usable]
    allowed = level * 10 ** (mask_dbc(np.maximum(np.abs(away_hz), 1), steps) / 10)
    if 2 * floor < allowed.min():
        burst.put("mask_margin_db", -10 * np.log10(((power - floor) / allowed).max()))
    if "mask_margin_db" not in burst.values:
        burst.drop(Loss.of(LossCode.NOISY_MASK), "mask_margin_db")
    if _clipped(_part(capture, on_s + 0.01, on_s + 0.1)):
        burst.clipped = True
        clipping = Loss.of(LossCode.CLIPPING)
        burst.drop(clipping, "power_dbm", MESSAGE_POWER, "out_of_band_pct", "mask_margin_db", *CONSTELLATION, *_EDGES)
    return Spread(burst, tracked, away_hz, 10 * np.log10(np.maximum(power, 1e-30) / level))
