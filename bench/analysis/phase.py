"""The carrier's phase with the data removed: deviation, and the frequency in each gate."""

import numpy as np

from bench.analysis.capture import Flags, Floats, Means
from bench.analysis.demodulate import Carrier, Symbols

# The part of a half-bit that is clear of 300 µs edges even at a symmetry of 0.1. It is late, because edges ring.
_SETTLED_FROM = 0.45
_SETTLED_WIDTH = 0.2
_NOMINAL_HALF_BIT_S = 0.00125
_NOMINAL_DEVIATION_RAD = 1.1
_STEP_FIT_S = 0.04
# A half-bit's class is 0 in the preamble, ±1 just after an edge, and ±2 in the second half of a long pulse.
_CLASSES = (-2, -1, 0, 1, 2)
_OVER_TWO_BITS = np.array([1, 2, 2, 2, 1]) / 8


def _fit(y: Floats, *terms: Floats | Flags) -> list[float]:
    """Returns each term's weight, by least squares. A term that is zero throughout gets no weight."""
    design = np.array(terms, float).T
    weights: list[float] = np.linalg.lstsq(design, y)[0].tolist()
    return weights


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
        # The second half of a long pulse has settled for longer, so it is a class of its own.
        repeated = np.diff(self.signs, prepend=0) == 0
        self._classes = np.where(repeated, 2 * self.signs, self.signs)

        half_bits = np.arange(len(self.signs)) - self._in_preamble
        starts_s = symbols.start_s + (half_bits + _SETTLED_FROM) * symbols.half_bit_s
        width_s = _SETTLED_WIDTH * symbols.half_bit_s
        self.times_s = starts_s + width_s / 2
        # Soft ends on the window keep ringing from leaking in, wherever the samples happen to fall.
        soft = carrier.samples * 2
        soft[1:-1] += carrier.samples[:-2] + carrier.samples[2:]
        self._means = Means(soft).over(starts_s * carrier.rate_hz, width_s * carrier.rate_hz)
        # Unwrapped with the nominal deviation taken out, since a true step can be nearly π.
        nominal = _NOMINAL_DEVIATION_RAD * self.signs
        self.phases = np.unwrap(np.angle(self._means) - nominal) + nominal

    def _between(self, from_s: float, to_s: float) -> slice:
        first, end = np.searchsorted(self.times_s, (from_s, to_s))
        return slice(first, end)

    def frequency_hz(self, start_s: float, gate_s: float) -> float | None:
        """Returns the mean offset over a gate, or None if the burst does not fill the gate.

        It is the phase gained, from a cubic that leaves the data levels free.
        """
        if len(self.times_s) == 0:
            return None
        if start_s < self.times_s[0] - 0.008 or start_s + gate_s > self.times_s[-1] + 0.004:
            return None
        inside = self._between(start_s, start_s + gate_s)
        x = (self.times_s[inside] - (start_s + gate_s / 2)) / (gate_s / 2)  # from −1 to 1
        levels = [self._classes[inside] == one for one in _CLASSES]
        linear, cubic, *_ = _fit(self.phases[inside], x, x**3, x**2, x * self.signs[inside], *levels)
        gained_rad = 2 * (linear + cubic)
        return self.offset_hz + gained_rad / (2 * np.pi * gate_s)

    def levels(self) -> tuple[float, float] | None:
        """Returns the settled positive and negative deviation from the carrier. It needs a preamble and edges."""
        before = self._classes[:-1]
        after = self._classes[1:]
        rising = (before < 0) & (after > 0)
        falling = (before > 0) & (after < 0)
        if not (rising.any() and falling.any() and self._in_preamble > 8):
            return None

        # The distance between the levels comes from the steps between half-bits, in which drift is small and smooth.
        # What a first half-bit lacks of the settled level is a term of its own, for each sign.
        first_high = (self._classes == 1).astype(float)
        first_low = (self._classes == -1).astype(float)
        across = rising.astype(float) - falling.astype(float)
        onset = (before == 0) & (after != 0)
        x = (self.times_s[1:] - self.start_s) / 0.2
        terms = (across, np.diff(first_high), np.diff(first_low), onset, np.ones(len(x)), x, x**2)
        swing, unsettled_high, unsettled_low, *_ = _fit(np.diff(self.phases), *terms)
        settled = self.phases - unsettled_high * first_high - unsettled_low * first_low

        # Their middle comes from the one place where the carrier is seen next to them.
        near = self._between(self.start_s - 1.5 * _STEP_FIT_S, self.start_s + 1.5 * _STEP_FIT_S)
        x = (self.times_s[near] - self.start_s) / _STEP_FIT_S
        signs = self.signs[near]
        middle, *_ = _fit(settled[near] - swing / 2 * signs, signs != 0, np.ones(len(x)), x, x**2, x**3)
        return middle + swing / 2, middle - swing / 2

    def residual(self) -> Floats:
        """Returns the phase less the data and the carrier. It goes step by step, so one jump affects nothing else."""
        sizes = np.abs(self._means)
        strong = sizes > 0.5 * np.median(sizes)
        steps = np.diff(self.phases[strong])
        classes = self._classes[strong]
        kinds = len(_CLASSES) * classes[:-1] + classes[1:]  # a number for each pair of classes
        for kind in np.unique(kinds):
            own = kinds == kind
            usual = np.angle(np.mean(np.exp(1j * steps[own])))
            steps[own] = np.angle(np.exp(1j * (steps[own] - usual)))
            steps[own] -= np.median(steps[own])
        return np.cumsum(steps)

    def carrier_phase(self, times_s: Floats, levels: tuple[float, float]) -> Floats:
        """Returns the unmodulated carrier's phase against the capture's centre frequency."""
        high, low = levels
        drift = self.phases.copy()
        drift[self.signs > 0] -= high
        drift[self.signs < 0] -= low
        # Averaged over a bit either side, so that what ringing leaves on one level is not taken for drift.
        drift[2:-2] = np.correlate(drift, _OVER_TWO_BITS)
        phase: Floats = np.interp(times_s, self.times_s, drift) + 2 * np.pi * self.offset_hz * times_s
        return phase
