"""The spreading codes, and an arm's ideal waveform at any instants (T.018 2.2.3 to 2.3.3)."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cache, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bench.analysis.capture import Floats

CHIP_RATE = 38400
SYMBOL_CHIPS = 256
SYMBOLS = 150
PREAMBLE_SYMBOLS = 25
_SEEDS = {False: (0x000001, 0x1AC1FC), True: (0x52C9F0, 0x3CE928)}  # of I and Q, by whether it is a self-test
_REACH = 3  # chips to each side that a pulse reaches
_PHASES = 256  # steps within one chip
_PAD = 1024  # chips beyond each end of the code
_ROLL_OFF = 0.8
_RECTANGLE_EDGE = 0.25


class PulseShape(Enum):
    HALF_SINE = auto()
    ROOT_RAISED_COSINE = auto()
    RECTANGULAR = auto()


@dataclass(frozen=True)
class Pulse:
    """The waveform of one chip."""

    shape: PulseShape
    band: float | None = None  # the cut-off of a receiver's filter, in cycles per chip


HALF_SINE = Pulse(PulseShape.HALF_SINE)


def pulses(rate_hz: float) -> list[Pulse]:
    """Returns the pulses that a capture at this rate may show.

    A receiver filters before it samples, and a computed file may not. The wrong pulse would alias into the timing.
    """
    band = 0.42 * rate_hz / CHIP_RATE
    return [
        HALF_SINE,
        Pulse(PulseShape.ROOT_RAISED_COSINE),
        Pulse(PulseShape.RECTANGULAR),
        Pulse(PulseShape.HALF_SINE, band),
        Pulse(PulseShape.RECTANGULAR, band),
    ]


@cache
def code(self_test: bool, arm: int) -> NDArray[np.uint8]:
    """Returns one second of an arm's spreading code. Arm 0 is I, and arm 1 is Q."""
    chips = [(_SEEDS[self_test][arm] >> cell) & 1 for cell in range(23)]
    for at in range(CHIP_RATE - 23):
        chips.append(chips[at] ^ chips[at + 18])
    return np.array(chips, np.uint8)


def _filtered(shape: PulseShape, band: float, chips: Floats) -> Floats:
    """Returns a pulse after a low-pass filter, at these distances from its middle."""
    within = (np.arange(128) + 0.5) / 128 - 0.5
    away = chips[..., None] - within
    kernel = 2 * band * np.sinc(2 * band * away) * np.cos(np.pi / 2 * np.clip(away / _REACH, -1, 1)) ** 2
    if shape is PulseShape.HALF_SINE:
        kernel = kernel * np.cos(np.pi * within)
    result: Floats = kernel.mean(axis=-1)
    return result


def _pulse(pulse: Pulse, chips: Floats) -> Floats:
    """Returns a pulse at these distances from its middle."""
    if pulse.band:
        return _filtered(pulse.shape, pulse.band, chips)
    if pulse.shape is PulseShape.HALF_SINE:
        return np.where(np.abs(chips) < 0.5, np.cos(np.pi * chips), 0)
    if pulse.shape is PulseShape.RECTANGULAR:  # with an edge, or it would have no derivative
        return np.clip((0.5 - np.abs(chips)) / _RECTANGLE_EDGE + 0.5, 0, 1)
    above = np.sin(np.pi * chips * (1 - _ROLL_OFF)) + 4 * _ROLL_OFF * chips * np.cos(np.pi * chips * (1 + _ROLL_OFF))
    result: Floats = above / (np.pi * chips * (1 - (4 * _ROLL_OFF * chips) ** 2))
    return result


@lru_cache(maxsize=12)
def _tables(pulse: Pulse) -> tuple[Floats, Floats]:
    """Returns the waveform and its derivative, by the pattern of the chips around and the phase within a chip."""
    neighbours = np.arange(-_REACH, _REACH + 1)
    patterns = np.arange(2 ** len(neighbours))
    bits = (patterns[:, None] >> np.arange(len(neighbours))) & 1
    signs = 1 - 2 * bits
    chips = (np.arange(_PHASES) + 0.5) / _PHASES - 0.5 - neighbours[:, None]
    step = 1e-4
    slope = (_pulse(pulse, chips + step) - _pulse(pulse, chips - step)) / (2 * step)
    values = signs @ _pulse(pulse, chips)
    derivatives = signs @ slope
    return values.astype(np.float32).ravel(), derivatives.astype(np.float32).ravel()


class Arm:
    """The ideal waveform of I or Q."""

    def __init__(self, self_test: bool, arm: int, bits: NDArray[np.bool_] | None = None) -> None:
        """With no bits it is the bare code. Beyond its ends it goes round, as a burst that is too long may."""
        chips = code(self_test, arm)
        if bits is not None:
            chips = chips ^ np.repeat(bits, SYMBOL_CHIPS)
        around = sliding_window_view(np.pad(chips, _PAD + _REACH, "wrap"), 2 * _REACH + 1)
        self._patterns = np.packbits(around, axis=1, bitorder="little")[:, 0].astype(np.int32)

    def at(self, chips: Floats, pulse: Pulse) -> tuple[Floats, Floats]:
        """Returns the waveform at these counts of chips, and its derivative by them."""
        steps = (chips + _PAD) * _PHASES
        whole = steps.astype(np.int32)
        chip = whole // _PHASES
        phase = whole - chip * _PHASES
        index = self._patterns.take(chip, mode="clip") * _PHASES + phase
        values, derivatives = _tables(pulse)
        derivative = derivatives.take(index)
        from_entry_chips = ((steps - whole).astype(np.float32) - 0.5) / _PHASES
        return values.take(index) + derivative * from_entry_chips, derivative
