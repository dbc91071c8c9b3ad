"""The carrier's phase with the data removed: deviation, and the frequency in each gate."""

from functools import cache

import numpy as np
from scipy.linalg.lapack import dgesv

from bench.analysis.capture import Flags, Floats, Means
from bench.analysis.demodulate import Carrier, Symbols

# The part of a half-bit that is clear of 300 µs edges even at a symmetry of 0.1; late, for ringing's sake.
_SETTLED_FROM, _SETTLED_WIDTH = 0.45, 0.2
_STEP_FIT_S = 0.04
_CLASSES = np.arange(-2.0, 3)[:, None]
_OVER_TWO_BITS = np.array([1, 2, 2, 2, 1]) / 8
_identity = cache(np.eye)


def _fit(y: Floats, *terms: Floats | Flags) -> list[float]:
    """Least squares. A term that is zero throughout gets no weight."""
    table = np.array([*terms, y], float)
    products = table[:-1] @ table.T
    normal, right = products[:, :-1] + 1e-12 * _identity(len(terms)), products[:, -1]
    # np.linalg.solve does the same, but spends several times as long on checking its arguments.
    *_, solution, singular = dgesv(normal, right)
    weights: list[float] = (np.linalg.lstsq(normal, right)[0] if singular else solution).tolist()
    return weights


class PhaseTrack:
    """One settled phase reading per half-bit, on a grid that reaches back through the preamble."""

    def __init__(self, carrier: Carrier, symbols: Symbols | None) -> None:
        grid = symbols or Symbols(carrier.end_s - 0.003, 0.00125, np.zeros(0), biphase=False)
        ahead = max(0, int((grid.start_s - carrier.start_s - 0.006) / grid.half_bit_s))
        # The last half-bit may run into the fall of the power.
        self.signs = np.concatenate((np.zeros(ahead), grid.signs[:-1]))
        starts = grid.start_s + (np.arange(len(self.signs)) - ahead + _SETTLED_FROM) * grid.half_bit_s
        width_s = _SETTLED_WIDTH * grid.half_bit_s
        # Soft ends on the window keep ringing from leaking in, wherever the samples happen to fall.
        soft = carrier.samples * 2
        soft[1:-1] += carrier.samples[:-2] + carrier.samples[2:]
        means = Means(soft).over(starts * carrier.rate_hz, width_s * carrier.rate_hz)
        self.times_s = starts + width_s / 2
        self.phases, self._means = np.angle(means), means
        # Unwrapped with the nominal deviation taken out, since a true step can be nearly π.
        turns = (self.phases - 1.1 * self.signs) / (2 * np.pi)
        self.phases[1:] -= 2 * np.pi * np.rint(turns[1:] - turns[:-1]).cumsum()
        self.offset_hz = carrier.offset_hz
        self.start_s, self._ahead = grid.start_s, ahead
        # The second half of a long pulse has settled for longer, so it is a class of its own.
        self._classes = self.signs * (1 + (self.signs == np.concatenate(([0], self.signs[:-1]))[: len(self.signs)]))

    def _between(self, from_s: float, to_s: float) -> slice:
        return slice(*self.times_s.searchsorted((from_s, to_s)).tolist())

    def frequency_hz(self, start_s: float, gate_s: float) -> float | None:
        """Mean offset over a gate: the phase gained, from a cubic that leaves the data levels free."""
        if not len(self.times_s) or start_s < self.times_s[0] - 0.008 or start_s + gate_s > self.times_s[-1] + 0.004:
            return None
        inside = self._between(start_s, start_s + gate_s)
        x = (self.times_s[inside] - (start_s + gate_s / 2)) * (2 / gate_s)
        levels, square = self._classes[inside] == _CLASSES, x * x
        linear, cubic, *_ = _fit(self.phases[inside], x, square * x, square, x * self.signs[inside], *levels)
        return self.offset_hz + float(linear + cubic) / (np.pi * gate_s)

    def levels(self) -> tuple[float, float] | None:
        """The settled positive and negative deviation from the carrier."""
        # Their distance comes from the steps between half-bits, in which drift is small and smooth ...
        before, after = self._classes[:-1], self._classes[1:]
        rising, falling = (before < 0) & (after > 0), (before > 0) & (after < 0)
        if not (rising.any() and falling.any() and self._ahead > 8):
            return None
        x, steps = (self.times_s[1:] - self.start_s) / 0.2, self.phases[1:] - self.phases[:-1]
        # What a first half-bit lacks of the settled level is a term of its own, for each sign.
        first_high, first_low = (self._classes == 1).astype(float), (self._classes == -1).astype(float)
        unsettled = first_high[1:] - first_high[:-1], first_low[1:] - first_low[:-1]
        across = rising - falling.astype(float)
        onset = (before == 0) & (after != 0)
        swing, high, low, *_ = _fit(steps, across, *unsettled, onset, np.ones(len(x)), x, x * x)
        settled = self.phases - high * first_high - low * first_low
        # ... and their middle from the one place where the carrier is seen next to them.
        near = self._between(self.start_s - 1.5 * _STEP_FIT_S, self.start_s + 1.5 * _STEP_FIT_S)
        x, signs = (self.times_s[near] - self.start_s) / _STEP_FIT_S, self.signs[near]
        middle, *_ = _fit(settled[near] - swing / 2 * signs, signs != 0, np.ones(len(x)), x, x * x, x * x * x)
        return middle + swing / 2, middle - swing / 2

    def residual(self) -> Floats:
        """The phase less the data and the carrier. Taken step by step, so that one jump spoils nothing else."""
        sizes = np.abs(self._means)
        strong = sizes > 0.5 * np.median(sizes)
        steps, kinds = np.diff(self.phases[strong]), 5 * self._classes[strong][:-1] + self._classes[strong][1:]
        for kind in np.unique(kinds):
            own = kinds == kind
            steps[own] = np.angle(np.exp(1j * (steps[own] - np.angle(np.exp(1j * steps[own]).mean()))))
            steps[own] -= np.median(steps[own])
        return np.cumsum(steps)

    def carrier_phase(self, times_s: Floats, levels: tuple[float, float]) -> Floats:
        """The unmodulated carrier's phase against the capture's centre frequency."""
        drift = self.phases - levels[0] * (self.signs > 0) - levels[1] * (self.signs < 0)
        # Averaged over a bit either side, so that what ringing leaves on one level is not taken for drift.
        drift[2:-2] = np.correlate(drift, _OVER_TWO_BITS)
        phase: Floats = np.interp(times_s, self.times_s, drift) + 2 * np.pi * self.offset_hz * times_s
        return phase
