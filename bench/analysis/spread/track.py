"""Follows a burst symbol by symbol: its bits, and each arm's gain and timing.

Both arms and their derivatives are fitted together. One arm alone would pick up 3 % of the other.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bench.analysis.capture import Capture, Floats, Indices, Samples, phasor, smooth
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
    """Polynomials in the time since the first chip, highest power first."""

    start_s: float
    slips: tuple[Floats, Floats]  # by how many chips each arm is ahead of the nominal count
    phase: Floats
    arms: tuple[Arm, Arm]
    pulse: Pulse = HALF_SINE

    def chips(self, arm: int, t: Floats) -> Floats:
        curve, slope, offset = self.slips[arm]
        result: Floats = (curve * t + (slope + CHIP_RATE)) * t + offset
        return result


@dataclass(frozen=True)
class Fit:
    """By symbol. Gains and slips have a column for each arm."""

    symbols: Indices
    t: Floats
    gains: Samples  # against the model's phase
    slips: Floats
    rest: Floats  # the power that the model does not explain
    power: Floats


def _cut(capture: Capture, model: Model, symbols: Indices) -> tuple[Indices, Floats, Samples]:
    """Those that the capture holds, with a row for each: the times, and the samples with the carrier taken out."""
    rate_hz, length = capture.rate_hz, int(_SYMBOL_S * capture.rate_hz) - 1
    firsts = np.ceil((model.start_s + symbols * _SYMBOL_S) * rate_hz).astype(int)
    inside = (firsts >= 0) & (firsts + length <= len(capture.samples))
    t = (firsts[inside] / rate_hz - model.start_s)[:, None] + np.arange(length) / rate_hz
    turned = phasor(-((model.phase[0] * t + model.phase[1]) * t))
    return symbols[inside], t, sliding_window_view(capture.samples, length)[firsts[inside]] * turned


def _fit(capture: Capture, model: Model, symbols: Indices) -> Fit:
    symbols, t, samples = _cut(capture, model, symbols)
    length = t.shape[1]
    columns = np.empty((len(t), 6, length), np.float32)
    for arm in (0, 1):
        columns[:, arm], columns[:, 2 + arm] = model.arms[arm].at(model.chips(arm, t), model.pulse)
    columns[:, 4], columns[:, 5] = samples.real, samples.imag
    sums = (columns @ columns.transpose(0, 2, 1)).astype(float) / length
    matches, power = sums[:, :4, 4] + 1j * sums[:, :4, 5], sums[:, 4, 4] + sums[:, 5, 5]
    solved = np.linalg.solve(sums[:, :4, :4] + 1e-12 * np.eye(4), matches[..., None])[..., 0]
    middle_s, gains = t.mean(axis=1), solved[:, :2]
    ahead = (solved[:, 2:] * gains.conj()).real / np.maximum(np.abs(gains) ** 2, 1e-30)
    slips = np.column_stack([np.polyval(one, middle_s) for one in model.slips]) + np.clip(ahead, -0.6, 0.6)
    return Fit(symbols, middle_s, gains, slips, power - (solved * matches.conj()).real.sum(axis=1), power)


def _locked(fit: Fit) -> NDArray[np.bool_]:
    size = np.abs(fit.gains).sum(axis=1)
    result: NDArray[np.bool_] = size > _LOCKED * np.median(size[: max(3, len(size) // 8)])
    return result


def _retimed(model: Model, fit: Fit, degree: int) -> Model:
    """Both arms have one clock."""
    good = _locked(fit)
    if good.sum() <= degree + 2:
        return model
    shared = np.pad(np.polyfit(fit.t[good], fit.slips[good].mean(axis=1), degree), (2 - degree, 0))
    apart = np.array([0, 0, np.mean(fit.slips[good, 0] - fit.slips[good, 1]) / 2])
    return replace(model, slips=(shared + apart, shared - apart))


@dataclass(frozen=True)
class Tracked:
    bits: NDArray[np.bool_]  # by symbol and arm, with the preamble
    present: NDArray[np.bool_]  # by symbol: whether the capture holds it
    locked: NDArray[np.bool_]  # and whether its chips were found
    q_sign: int
    model: Model
    fit: Fit  # of the locked symbols, less the first and the last, which hold the power's edges

    @property
    def aligned(self) -> Samples:
        """The gains with Q turned onto I."""
        result: Samples = self.fit.gains * np.array([1, -1j * self.q_sign])
        return result

    @property
    def phase(self) -> Floats:
        modelled = (self.model.phase[0] * self.fit.t + self.model.phase[1]) * self.fit.t
        result: Floats = modelled + np.unwrap(np.angle(self.aligned.sum(axis=1)))
        return result


def wrong_chips(capture: Capture, tracked: Tracked) -> int:
    """How many have the other sign than the code and the bits call for. It needs each chip well out of the noise."""
    model, gains = tracked.model, tracked.fit.gains.astype(np.complex64)
    _, t, samples = _cut(capture, model, tracked.fit.symbols)
    counts = [model.chips(arm, t) for arm in (0, 1)]
    waves = [model.arms[arm].at(counts[arm], model.pulse)[0] for arm in (0, 1)]
    rest, wrong = samples - gains[:, :1] * waves[0] - gains[:, 1:] * waves[1], 0
    for arm in (0, 1):
        chip = (counts[arm].ravel() + SYMBOL_CHIPS).astype(np.intp).clip(0)
        energy = np.bincount(chip, waves[arm].ravel() ** 2)
        against = -np.bincount(chip, ((rest / gains[:, arm, None]).real * waves[arm]).ravel())
        wrong += int(np.count_nonzero((against > energy) & (energy > 0.3 * energy.max())))
    return wrong


def _unwrapped(squared: Samples) -> Floats:
    """By way of its frequency, which a bad carrier takes beyond half a turn a symbol."""
    steps = np.unwrap(np.angle(smooth(squared[1:] * squared[:-1].conj(), 15)))
    rough = np.append(0, np.cumsum(steps))
    result: Floats = rough + np.unwrap(np.angle(squared * np.exp(-1j * rough)))
    return result


def _timed(capture: Capture, model: Model) -> Model:
    """On ever longer stretches, since a chip rate at its limit slips by more than half a chip."""
    for last, step, degree in ((24, 4, 0), (24, 2, 1), (70, 5, 1), (110, 8, 2), (148, 10, 2)):
        model = _retimed(model, _fit(capture, model, np.arange(last, 0, -step)[::-1]), degree)
        if (last, degree) == (24, 1):
            rests = {
                pulse: _fit(capture, replace(model, pulse=pulse), np.arange(8, 24, 2)).rest.sum()
                for pulse in pulses(capture.rate_hz)
            }
            model = replace(model, pulse=min(rests, key=rests.__getitem__))
    return model


def track(capture: Capture, found: Acquired) -> Tracked | None:
    """None if too little of the preamble is in the capture."""
    start_s, arms = found.starts_s[0], (Arm(found.self_test, 0), Arm(found.self_test, 1))
    if not -0.06 < start_s < capture.length_s - (PREAMBLE_SYMBOLS + 1) * _SYMBOL_S:
        return None
    slips = (np.zeros(3), np.array([0, 0, (start_s - found.starts_s[1]) * CHIP_RATE]))
    model = _timed(capture, Model(start_s, slips, np.array([0, 2 * np.pi * found.offset_hz]), arms))
    bare = _fit(capture, model, np.arange(SYMBOLS))
    good, early = _locked(bare), bare.symbols < PREAMBLE_SYMBOLS
    q_sign = 1 if (bare.gains[early, 1] * bare.gains[early, 0].conj()).imag.sum() > 0 else -1
    aligned = bare.gains * np.array([1, -1j * q_sign])
    phase = _unwrapped((aligned**2).sum(axis=1)) / 2  # squaring takes the bits away
    levels = (aligned * np.exp(-1j * phase)[:, None]).real
    bits, present, locked = np.zeros((SYMBOLS, 2), bool), np.zeros(SYMBOLS, bool), np.zeros(SYMBOLS, bool)
    bits[bare.symbols] = levels * np.sign(levels[early].sum()) < 0
    present[bare.symbols], locked[bare.symbols] = True, good
    if good.sum() < 12:
        return None
    model = replace(
        _retimed(model, bare, 2 if good.sum() > 50 else 1),
        phase=model.phase + np.polyfit(bare.t[good], phase[good], 2)[:2],
        arms=(Arm(found.self_test, 0, bits[:, 0]), Arm(found.self_test, 1, bits[:, 1])),
    )
    inner = bare.symbols[good]
    inner = inner[(inner > 0) & (inner < inner[-1])]
    fit = _fit(capture, model, inner)
    better = _retimed(model, fit, 2)
    if (
        max(np.abs(np.polyval(new - old, fit.t)).max() for new, old in zip(better.slips, model.slips, strict=True))
        > _SETTLED_CHIPS
    ):
        model, fit = better, _fit(capture, better, inner)
    return Tracked(bits, present, locked, q_sign, model, fit)
