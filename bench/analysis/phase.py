"""The carrier's phase with the data removed: deviation, and the frequency in each gate."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.analysis.capture import Flags, Floats, Means
from bench.analysis.demodulate import Carrier, Symbols

# The part of a half-bit that is clear of 300 µs edges even at a symmetry of 0.1. It is late, because edges ring.
_SETTLED_FROM = 0.45
_SETTLED_WIDTH = 0.2
_NOMINAL_HALF_BIT_S = 0.00125
_NOMINAL_DEVIATION_RAD = 1.1
# These are counts of readings.
_LEAST_PREAMBLE = 8
_FEW_READINGS = 8
_MANY_READINGS = 48
_PREDICTED_FROM = 16
_SETTLING = 20  # at the start, while a loop may still be settling
_OVER_TWO_BITS = np.array([1, 2, 2, 2, 1]) / 8


def _fit(y: Floats, *terms: Floats | Flags) -> list[float]:
    """Returns each term's weight, by least squares. A term that is zero throughout gets no weight."""
    design = np.array(terms, float).T
    weights: list[float] = np.linalg.lstsq(design, y)[0].tolist()
    return weights


@cache
def _parabola_weights(count: int) -> Floats:
    """Returns the matrix that turns so many evenly spaced readings into their parabola, by least squares."""
    weights: Floats = np.linalg.pinv(np.vander(np.arange(count), 3))
    return weights


def _step_at(radians: Floats, index: int) -> float:
    """Returns by how much the readings step at this index, although the carrier may drift and wobble.

    Elsewhere in the burst, each change of the phase can be predicted from those before it. The step is the part of
    the changes here that this prediction does not explain.
    """
    changes = np.diff(radians)
    changes = changes - np.median(changes)
    order = min(_PREDICTED_FROM, index - 2, len(changes) - index)
    rows = sliding_window_view(changes, order + 1)  # each change, after those that it is predicted from
    has_step = np.zeros(len(rows), bool)
    has_step[index - 1 - order : index] = True
    is_usual = ~has_step
    is_usual[: min(_SETTLING, index // 4)] = False
    weights = _fit(rows[is_usual, -1], *rows[is_usual, :-1].T)
    predictor = np.append(-np.array(weights), 1)
    unexplained = rows[has_step] @ predictor
    step, *_ = _fit(unexplained, predictor[::-1])
    return step


@dataclass(frozen=True)
class _Data:
    """What the modulation adds to the carrier's phase."""

    radians: Floats  # in each reading
    high: float  # the two settled levels
    low: float


class PhaseTrack:
    """One settled phase reading per half-bit, on a grid that reaches back through the preamble."""

    def __init__(self, carrier: Carrier, symbols: Symbols | None) -> None:
        if symbols is None or not symbols.biphase:  # the whole burst is then taken as preamble
            symbols = Symbols(carrier.end_s - 0.003, _NOMINAL_HALF_BIT_S, np.zeros(0), biphase=False)
        self.offset_hz = carrier.offset_hz
        self.start_s = symbols.start_s
        self._in_preamble = max(0, int((symbols.start_s - carrier.start_s - 0.006) / symbols.half_bit_s))
        # The last half-bit may run into the fall of the power.
        self.signs = np.concatenate((np.zeros(self._in_preamble), symbols.signs[:-1]))
        # A half-bit's class is 0 in the preamble, ±1 just after an edge, and ±2 once it has settled for longer.
        repeated = np.diff(self.signs, prepend=0) == 0
        self._classes = np.where(repeated, 2 * self.signs, self.signs)

        half_bits = np.arange(len(self.signs)) - self._in_preamble
        starts_s = symbols.start_s + (half_bits + _SETTLED_FROM) * symbols.half_bit_s
        width_s = _SETTLED_WIDTH * symbols.half_bit_s
        self.times_s = starts_s + width_s / 2
        self._spacing_s = symbols.half_bit_s
        # Soft ends on the window keep ringing from leaking in, wherever the samples happen to fall.
        soft = carrier.samples * 2
        soft[1:-1] += carrier.samples[:-2] + carrier.samples[2:]
        means = Means(soft).over(starts_s * carrier.rate_hz, width_s * carrier.rate_hz)
        # Unwrapped with the nominal deviation taken out, since a true step can be nearly π.
        nominal = _NOMINAL_DEVIATION_RAD * self.signs
        self.phases = np.unwrap(np.angle(means) - nominal) + nominal

    @cached_property
    def _data(self) -> _Data:
        """The modulation's share of each reading.

        The distance between the levels comes from the steps between half-bits, in which drift is small and smooth.
        What a first half-bit lacks of the settled level is a term of its own, for each sign.
        """
        if not self.signs.any():
            return _Data(np.zeros(len(self.signs)), 0.0, 0.0)
        first_high = (self._classes == 1).astype(float)
        first_low = (self._classes == -1).astype(float)
        onset = (self.signs[:-1] == 0) & (self.signs[1:] != 0)
        x = (self.times_s[1:] - self.start_s) / 0.2
        terms = (np.diff(self.signs / 2), np.diff(first_high), np.diff(first_low), onset, np.ones(len(x)), x, x**2)
        swing, unsettled_high, unsettled_low, *_ = _fit(np.diff(self.phases), *terms)
        about_middle = swing / 2 * self.signs + unsettled_high * first_high + unsettled_low * first_low
        middle = 0.0
        if self._in_preamble > _LEAST_PREAMBLE:
            middle = _step_at(self.phases - about_middle, self._in_preamble)
        return _Data(about_middle + middle * (self.signs != 0), middle + swing / 2, middle - swing / 2)

    @cached_property
    def carrier_rad(self) -> Floats:
        """The unmodulated carrier's phase at each reading, against a steady one of `offset_hz`."""
        result: Floats = self.phases - self._data.radians
        return result

    @cached_property
    def _scatter_rad(self) -> float:
        """The noise of one reading. Fourth differences leave out all that is smooth, and have √70 times the noise."""
        return 1.48 * float(np.median(np.abs(np.diff(self.carrier_rad, 4))) / np.sqrt(70))

    def _parabola_at(self, at_s: float, count: int, share_before: float = 0.5) -> float:
        """Returns the value at one instant of a parabola through so many readings, of which a share lies before it."""
        first = int(np.searchsorted(self.times_s, at_s)) - int(count * share_before)
        first = max(0, min(first, len(self.times_s) - count))
        curve, slope, start = _parabola_weights(count) @ self.carrier_rad[first : first + count]
        x = (at_s - self.times_s[first]) / self._spacing_s
        return float(curve * x**2 + slope * x + start)

    def _carrier_at(self, at_s: float) -> float:
        """Returns the carrier's phase at one instant. Many readings have less noise, but only few follow a wobble."""
        from_few = self._parabola_at(at_s, _FEW_READINGS)
        from_many = self._parabola_at(at_s, _MANY_READINGS)
        if abs(from_many - from_few) < 2 * self._scatter_rad:
            return from_many
        # Where the frequency steps just here, the phase has a corner. Its two sides then meet beside that parabola.
        counts = (_FEW_READINGS, 2 * _FEW_READINGS)
        from_one_side = [self._parabola_at(at_s, count, share) for count in counts for share in (0, 1)]
        corner = float(np.mean(from_one_side))
        if abs(corner - from_few) > 3 * (self._scatter_rad + np.ptp(from_one_side)):
            return corner
        return from_few

    def frequency_hz(self, start_s: float, gate_s: float) -> float | None:
        """Returns the mean offset over a gate, or None if the burst does not fill the gate.

        As in a counter, that is the phase gained between the gate's two ends, divided by its length.
        """
        if len(self.times_s) < _MANY_READINGS:
            return None
        if start_s < self.times_s[0] - 0.002 or start_s + gate_s > self.times_s[-1] + 0.002:
            return None
        gained_rad = self._carrier_at(start_s + gate_s) - self._carrier_at(start_s)
        return self.offset_hz + gained_rad / (2 * np.pi * gate_s)

    def levels(self) -> tuple[float, float] | None:
        """Returns the settled positive and negative deviation from the carrier. It needs a preamble and edges."""
        steps = np.diff(self.signs)
        if self._in_preamble <= _LEAST_PREAMBLE or not ((steps == 2).any() and (steps == -2).any()):
            return None
        return self._data.high, self._data.low

    def carrier_phase(self, times_s: Floats) -> Floats:
        """Returns the unmodulated carrier's phase against the capture's centre frequency."""
        drift = self.carrier_rad.copy()
        # Averaged over a bit either side, so that what ringing leaves on one level is not taken for drift.
        drift[2:-2] = np.correlate(drift, _OVER_TWO_BITS)
        phase: Floats = np.interp(times_s, self.times_s, drift) + 2 * np.pi * self.offset_hz * times_s
        return phase
