"""Builds the chips that a second-generation burst should have, and compares the capture with them."""

from dataclasses import dataclass

import numpy as np

from bench.analysis.anomalies import Remainder
from bench.analysis.capture import Capture, Floats, Samples
from bench.analysis.spread.chips import SYMBOL_CHIPS, SYMBOLS
from bench.analysis.spread.track import Tracked, cut

_BLOCKS_IN_A_SYMBOL = 16


@dataclass(frozen=True)
class Despread:
    """A capture beside its ideal waveforms, with a row for each symbol. Times count from the first chip."""

    tracked: Tracked
    symbols: Floats
    t: Floats
    samples: Samples  # without the model's carrier
    counts: list[Floats]  # by arm, of chips
    waves: list[Floats]

    @classmethod
    def of(cls, capture: Capture, tracked: Tracked) -> "Despread":
        model = tracked.model
        symbols, t, samples = cut(capture, model, np.arange(SYMBOLS))
        counts = [model.chips(arm, t) for arm in (0, 1)]
        waves = [model.arms[arm].at(counts[arm], model.pulse)[0] for arm in (0, 1)]
        return cls(tracked, symbols.astype(float), t, samples, counts, waves)

    def wrong_chips(self) -> int:
        """Counts the chips whose sign is not what the code and the bits call for. Each must be well out of noise."""
        fitted = np.isin(self.symbols, self.tracked.fit.symbols)
        gains = self.tracked.fit.gains.astype(np.complex64)[np.isin(self.tracked.fit.symbols, self.symbols)]
        waves = [wave[fitted] for wave in self.waves]
        rest = self.samples[fitted] - gains[:, :1] * waves[0] - gains[:, 1:] * waves[1]
        wrong = 0
        for arm in (0, 1):
            chip = (self.counts[arm][fitted].ravel() + SYMBOL_CHIPS).astype(np.intp).clip(0)
            energy = np.bincount(chip, waves[arm].ravel() ** 2)
            against = -np.bincount(chip, ((rest / gains[:, arm, None]).real * waves[arm]).ravel())
            wrong += int(np.count_nonzero((against > energy) & (energy > 0.3 * energy.max())))
        return wrong

    def remainder(self, on_s: tuple[float, float]) -> Remainder:
        """Returns the burst without its chips, between two times of the capture."""
        model = self.tracked.model
        size_i, size_q = np.abs(self.tracked.fit.gains).mean(axis=0).astype(np.float32)
        expected = size_i * self.waves[0] + np.complex64(1j * self.tracked.q_sign * size_q) * self.waves[1]
        starts = np.linspace(0, self.t.shape[1], _BLOCKS_IN_A_SYMBOL + 1).astype(int)
        matches = np.add.reduceat(self.samples * expected.conj(), starts[:-1], axis=1)
        energies = np.add.reduceat(np.abs(expected) ** 2, starts[:-1], axis=1)
        first_s = self.t[:, starts[:-1]].ravel()
        last_s = self.t[:, starts[1:] - 1].ravel()
        middle_s = (first_s + last_s) / 2
        is_on = (model.start_s + middle_s > on_s[0]) & (model.start_s + last_s < on_s[1])
        ratios = (matches / energies).ravel()[is_on]
        # The symbols' phases say how many whole turns there are, since a block alone may be too noisy.
        turned_rad = self.tracked.phase - model.carrier_phase(self.tracked.fit.t)
        rough_rad = np.interp(middle_s[is_on], self.tracked.fit.t, turned_rad)
        phase_rad = model.carrier_phase(middle_s[is_on]) + rough_rad + np.angle(ratios * np.exp(-1j * rough_rad))
        return Remainder(model.start_s + middle_s[is_on], phase_rad, np.abs(ratios), float(middle_s[1] - middle_s[0]))
