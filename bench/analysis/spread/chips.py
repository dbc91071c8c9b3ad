"""The spreading codes, and an arm's ideal waveform at any instants (T.018 2.2.3 to 2.3.3)."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bench.analysis.capture import Floats

CHIP_RATE, SYMBOL_CHIPS, SYMBOLS, PREAMBLE_SYMBOLS = 38400, 256, 150, 25
_SEEDS = {False: (0x000001, 0x1AC1FC), True: (0x52C9F0, 0x3CE928)}  # of I and Q, by whether it is a self-test
_REACH, _PHASES, _PAD = 3, 256, 1024  # chips to each side; steps within one; chips beyond each end
_ROLL_OFF, _RECTANGLE_EDGE = 0.8, 0.25


@dataclass(frozen=True)
class Pulse:
    shape: str
    band: float | None = None  # the cut-off of a receiver's filter, in cycles per chip


HALF_SINE = Pulse("half-sine")


def pulses(rate_hz: float) -> list[Pulse]:
    """A receiver filters before it samples, and a computed file may not. The wrong one would alias into the timing."""
    filtered = [Pulse(shape, 0.42 * rate_hz / CHIP_RATE) for shape in ("half-sine", "rectangular")]
    return [HALF_SINE, Pulse("root-raised cosine"), Pulse("rectangular"), *filtered]


@cache
def code(self_test: bool, arm: int) -> NDArray[np.uint8]:
    chips = [_SEEDS[self_test][arm] >> cell & 1 for cell in range(23)]
    for at in range(CHIP_RATE - 23):
        chips.append(chips[at] ^ chips[at + 18])
    return np.array(chips, np.uint8)


def _filtered(name: str, band: float, chips: Floats) -> Floats:
    within = (np.arange(128) + 0.5) / 128 - 0.5
    away = chips[..., None] - within
    kernel = 2 * band * np.sinc(2 * band * away) * np.cos(np.pi / 2 * np.clip(away / _REACH, -1, 1)) ** 2
    result: Floats = (kernel * (np.cos(np.pi * within) if name == "half-sine" else 1)).mean(axis=-1)
    return result


def _pulse(pulse: Pulse, chips: Floats) -> Floats:
    """Counted from its middle."""
    name = pulse.shape
    if pulse.band:
        return _filtered(name, pulse.band, chips)
    if name == "half-sine":
        return np.where(np.abs(chips) < 0.5, np.cos(np.pi * chips), 0)
    if name == "rectangular":  # with an edge, or it would have no derivative
        return np.clip((0.5 - np.abs(chips)) / _RECTANGLE_EDGE + 0.5, 0, 1)
    above = np.sin(np.pi * chips * (1 - _ROLL_OFF)) + 4 * _ROLL_OFF * chips * np.cos(np.pi * chips * (1 + _ROLL_OFF))
    result: Floats = above / (np.pi * chips * (1 - (4 * _ROLL_OFF * chips) ** 2))
    return result


@lru_cache(maxsize=12)
def _tables(pulse: Pulse) -> tuple[Floats, Floats]:
    """The waveform and its derivative, by the pattern of the chips around and the phase within the middle one."""
    offsets = np.arange(-_REACH, _REACH + 1)
    signs = 1 - 2 * (np.arange(1 << len(offsets))[:, None] >> np.arange(len(offsets)) & 1)
    chips, step = (np.arange(_PHASES) + 0.5) / _PHASES - 0.5 - offsets[:, None], 1e-4
    slope = (_pulse(pulse, chips + step) - _pulse(pulse, chips - step)) / (2 * step)
    value, derivative = (
        np.einsum("pk,kn->pn", signs, one).astype(np.float32).ravel() for one in (_pulse(pulse, chips), slope)
    )
    return value, derivative


class Arm:
    def __init__(self, self_test: bool, arm: int, bits: NDArray[np.bool_] | None = None) -> None:
        """With no bits it is the bare code. Beyond its ends it goes round, as a burst that is too long may."""
        chips = code(self_test, arm) if bits is None else code(self_test, arm) ^ np.repeat(bits, SYMBOL_CHIPS)
        around = sliding_window_view(np.pad(chips, _PAD + _REACH, "wrap"), 2 * _REACH + 1)
        self._patterns = np.packbits(around, axis=1, bitorder="little")[:, 0].astype(np.int32) * _PHASES

    def at(self, chips: Floats, pulse: Pulse) -> tuple[Floats, Floats]:
        """The waveform at these counts of chips, and its derivative by them."""
        steps = (chips + _PAD) * _PHASES
        whole = steps.astype(np.int32)
        index = self._patterns.take(whole >> 8, mode="clip") + (whole & _PHASES - 1)
        value, derivative = (table.take(index) for table in _tables(pulse))
        value += derivative * ((steps - whole).astype(np.float32) - np.float32(0.5)) / np.float32(_PHASES)
        return value, derivative
