"""Follows a burst symbol by symbol: its bits, and each arm's gain and timing.

Both arms and their derivatives are fitted together. One arm alone would pick up 3 % of the other.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.analysis.capture import Capture, Flags, Floats, Indices, Samples, phasor, smooth
from bench.analysis.spread.acquire import Acquired
from bench.analysis.spread.chips import (
    CHIP_RATE,
    HALF_SINE,
    PREAMBLE_SYMBOLS,
    SYMBOL_CHIPS,
    SYMBOLS,
    Arm,
    Pulse,
    pulses,
)

_SYMBOL_S = SYMBOL_CHIPS / CHIP_RATE
_SETTLED_CHIPS = 0.004
_LOCKED = 0.4  # of the usual gain


@dataclass(frozen=True)
class Model:
    """The burst that should have come. Its polynomials are in the time since the first chip, highest power first."""

    start_s: float
    slips: tuple[Floats, Floats]  # by how many chips each arm is ahead of the nominal count
    phase: Floats
    arms: tuple[Arm, Arm]
    pulse: Pulse = HALF_SINE

    def chips(self, arm: int, t: Floats) -> Floats:
        """Returns an arm's count of chips at these times."""
        curve, slope, offset = self.slips[arm]
        result: Floats = (curve * t + (slope + CHIP_RATE)) * t + offset
        return result

    def carrier_phase(self, t: Floats) -> Floats:
        """Returns the carrier's phase at these times."""
        curve, slope = self.phase
        result: Floats = (curve * t + slope) * t
        return result


@dataclass(frozen=True)
class Fit:
    """How a capture differs from the model, symbol by symbol. Gains and slips have a column for each arm."""

    symbols: Indices
    t: Floats
    gains: Samples  # against the model's phase
    slips: Floats
    rest: Floats  # the power that the model does not explain
    power: Floats


def cut(capture: Capture, model: Model, symbols: Indices) -> tuple[Indices, Floats, Samples]:
    """Returns the symbols that the capture holds, and for each a row of times and of samples without the carrier."""
    rate_hz = capture.rate_hz
    length = int(_SYMBOL_S * capture.rate_hz) - 1
    firsts = np.ceil((model.start_s + symbols * _SYMBOL_S) * rate_hz).astype(int)
    inside = (firsts >= 0) & (firsts + length <= len(capture.samples))
    t = (firsts[inside] / rate_hz - model.start_s)[:, None] + np.arange(length) / rate_hz
    turned = phasor(-model.carrier_phase(t))
    return symbols[inside], t, sliding_window_view(capture.samples, length)[firsts[inside]] * turned


def _fit(capture: Capture, model: Model, symbols: Indices) -> Fit:
    """Fits each symbol by least squares, with four terms: the waveforms of I and Q, and their derivatives."""
    symbols, t, samples = cut(capture, model, symbols)
    wave_i, slope_i = model.arms[0].at(model.chips(0, t), model.pulse)
    wave_q, slope_q = model.arms[1].at(model.chips(1, t), model.pulse)
    # For each symbol, the mean product of every pair of these six.
    rows = np.stack((wave_i, wave_q, slope_i, slope_q, samples.real, samples.imag), axis=1, dtype=np.float32)
    products = (rows @ rows.transpose(0, 2, 1)).astype(float) / t.shape[1]
    normal = products[:, :4, :4] + 1e-12 * np.eye(4)
    matches = products[:, :4, 4] + 1j * products[:, :4, 5]
    power = products[:, 4, 4] + products[:, 5, 5]
    weights = np.linalg.solve(normal, matches[..., None])[..., 0]

    gains = weights[:, :2]
    # A waveform that is early by a small time is itself, plus that time by its derivative.
    ahead_chips = (weights[:, 2:] * gains.conj()).real / np.maximum(np.abs(gains) ** 2, 1e-30)
    middle_s = t.mean(axis=1)
    modelled_slips = np.column_stack([np.polyval(slip, middle_s) for slip in model.slips])
    explained = (weights * matches.conj()).real.sum(axis=1)
    return Fit(symbols, middle_s, gains, modelled_slips + np.clip(ahead_chips, -0.6, 0.6), power - explained, power)


def _locked(fit: Fit) -> Flags:
    """Returns the symbols whose chips were found."""
    size = np.abs(fit.gains).sum(axis=1)
    result: Flags = size > _LOCKED * np.median(size[: max(3, len(size) // 8)])
    return result


def _retimed(model: Model, fit: Fit, degree: int) -> Model:
    """Returns the model with the timing that the fit shows. Both arms have one clock."""
    good = _locked(fit)
    if good.sum() <= degree + 2:
        return model
    shared = np.pad(np.polyfit(fit.t[good], fit.slips[good].mean(axis=1), degree), (2 - degree, 0))
    apart = np.array([0, 0, np.mean(fit.slips[good, 0] - fit.slips[good, 1]) / 2])
    return replace(model, slips=(shared + apart, shared - apart))


@dataclass(frozen=True)
class Tracked:
    """A burst that has been followed to its end."""

    bits: Flags  # by symbol and arm, with the preamble
    present: Flags  # by symbol: whether the capture holds it
    locked: Flags  # and whether its chips were found
    q_sign: int
    model: Model
    fit: Fit  # of the locked symbols, less the first and the last, which hold the power's edges
    start: Fit  # of the first two symbols

    @property
    def aligned(self) -> Samples:
        """The gains with Q turned onto I."""
        result: Samples = self.fit.gains * np.array([1, -1j * self.q_sign])
        return result

    @property
    def phase(self) -> Floats:
        """The carrier's phase in each symbol."""
        modelled = self.model.carrier_phase(self.fit.t)
        result: Floats = modelled + np.unwrap(np.angle(self.aligned.sum(axis=1)))
        return result


def _unwrapped(squared: Samples) -> Floats:
    """Unwraps the phase by way of its frequency, which a bad carrier takes beyond half a turn a symbol."""
    steps = np.unwrap(np.angle(smooth(squared[1:] * squared[:-1].conj(), 15)))
    rough = np.append(0, np.cumsum(steps))
    result: Floats = rough + np.unwrap(np.angle(squared * np.exp(-1j * rough)))
    return result


def _best_pulse(capture: Capture, model: Model) -> Pulse:
    """Returns the pulse that leaves the least of the preamble unexplained."""

    def unexplained(pulse: Pulse) -> float:
        return float(_fit(capture, replace(model, pulse=pulse), np.arange(8, 24, 2)).rest.sum())

    return min(pulses(capture.rate_hz), key=unexplained)


def _retimed_up_to(capture: Capture, model: Model, last: int, step: int, degree: int) -> Model:
    symbols = np.arange(last, 0, -step)[::-1]
    return _retimed(model, _fit(capture, model, symbols), degree)


def _timed(capture: Capture, model: Model) -> Model:
    """Finds the timing on ever longer stretches, since a chip rate at its limit slips by more than half a chip."""
    model = _retimed_up_to(capture, model, last=24, step=4, degree=0)
    model = _retimed_up_to(capture, model, last=24, step=2, degree=1)
    model = replace(model, pulse=_best_pulse(capture, model))
    model = _retimed_up_to(capture, model, last=70, step=5, degree=1)
    model = _retimed_up_to(capture, model, last=110, step=8, degree=2)
    return _retimed_up_to(capture, model, last=148, step=10, degree=2)


def _settled(capture: Capture, model: Model, symbols: Indices) -> tuple[Model, Fit]:
    """Fits these symbols, and fits them once more if that has moved the timing."""
    fit = _fit(capture, model, symbols)
    better = _retimed(model, fit, 2)
    moved_chips = [np.polyval(better.slips[arm] - model.slips[arm], fit.t) for arm in (0, 1)]
    if np.abs(moved_chips).max() > _SETTLED_CHIPS:
        return better, _fit(capture, better, symbols)
    return model, fit


def track(capture: Capture, found: Acquired) -> Tracked | None:
    """Follows the burst from its preamble on. None if too little of the preamble is in the capture."""
    start_s, start_q_s = found.starts_s
    if not -0.06 < start_s < capture.length_s - (PREAMBLE_SYMBOLS + 1) * _SYMBOL_S:
        return None
    first_guess = Model(
        start_s,
        slips=(np.zeros(3), np.array([0, 0, (start_s - start_q_s) * CHIP_RATE])),
        phase=np.array([np.pi * found.drift_hz_per_s, 2 * np.pi * found.offset_hz]),
        arms=(Arm(found.self_test, 0), Arm(found.self_test, 1)),
    )
    model = _timed(capture, first_guess)

    # Against the bare codes, each symbol's gain has the sign of its bit.
    bare = _fit(capture, model, np.arange(SYMBOLS))
    good = _locked(bare)
    if good.sum() < 12:
        return None
    in_preamble = bare.symbols < PREAMBLE_SYMBOLS
    q_leads = (bare.gains[in_preamble, 1] * bare.gains[in_preamble, 0].conj()).imag.sum() > 0
    q_sign = 1 if q_leads else -1
    aligned = bare.gains * np.array([1, -1j * q_sign])
    phase = _unwrapped((aligned**2).sum(axis=1)) / 2  # squaring takes the bits away
    levels = (aligned * np.exp(-1j * phase)[:, None]).real
    bits = np.zeros((SYMBOLS, 2), bool)
    bits[bare.symbols] = levels * np.sign(levels[in_preamble].sum()) < 0
    present = np.isin(np.arange(SYMBOLS), bare.symbols)
    locked = np.isin(np.arange(SYMBOLS), bare.symbols[good])

    degree = 2 if good.sum() > 50 else 1
    model = replace(
        _retimed(model, bare, degree),
        phase=model.phase + np.polyfit(bare.t[good], phase[good], 2)[:2],
        arms=(Arm(found.self_test, 0, bits[:, 0]), Arm(found.self_test, 1, bits[:, 1])),
    )
    inner = bare.symbols[good]
    inner = inner[(inner > 0) & (inner < inner[-1])]
    model, fit = _settled(capture, model, inner)
    return Tracked(bits, present, locked, q_sign, model, fit, _fit(capture, model, np.arange(2)))
