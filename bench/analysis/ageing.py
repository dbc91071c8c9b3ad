"""Oscillator ageing (T.007 A.3.5), and the arithmetic of the TCXO procedure, C/S IP (TCXO)."""

from dataclasses import dataclass

import numpy as np

from bench.analysis.capture import Floats

_ONSETS = 15


@dataclass(frozen=True)
class LogFit:
    """A·ln(B·t + 1) + C, with t in days. From some day on it may have a steady drift too."""

    a_hz: float
    b_per_day: float
    c_hz: float
    rms_hz: float  # of the points about it, by its degrees of freedom
    hz_per_day: float = 0.0
    from_day: float = 0.0

    def at(self, day: Floats) -> Floats:
        steady_hz = self.hz_per_day * np.maximum(day - self.from_day, 0)
        result: Floats = self.a_hz * np.log1p(self.b_per_day * day) + self.c_hz + steady_hz
        return result

    def drift_hz(self, from_day: float, to_day: float) -> float:
        from_hz, to_hz = self.at(np.array([from_day, to_day]))
        return float(to_hz - from_hz)


def fit_ageing(day: Floats, offset_hz: Floats, steady_from_day: float | None = None) -> LogFit:
    """Fits by least squares. For each B the fit is linear, so only B is searched: on a grid, and then finely."""
    from scipy.optimize import minimize_scalar

    steady = np.zeros(len(day))
    parameters = 3
    if steady_from_day is not None:
        steady = np.maximum(day - steady_from_day, 0)
        parameters = 5

    def fitted(log_b: float) -> LogFit:
        design = np.column_stack((np.log1p(10**log_b * day), np.ones(len(day)), steady))
        weights = np.linalg.lstsq(design, offset_hz)[0]
        squares = float(((design @ weights - offset_hz) ** 2).sum())
        a_hz, c_hz, hz_per_day = weights.tolist()
        rms_hz = np.sqrt(squares / max(1, len(day) - parameters))
        return LogFit(a_hz, 10**log_b, c_hz, float(rms_hz), hz_per_day, steady_from_day or 0.0)

    def rms_hz(log_b: float) -> float:
        return fitted(log_b).rms_hz

    rough = min(np.linspace(-6, 4, 101).tolist(), key=rms_hz)
    best = minimize_scalar(lambda log_b: rms_hz(log_b) ** 2, bounds=(rough - 0.1, rough + 0.1), method="bounded")
    return fitted(float(best.x))


def fit_with_steady_drift(day: Floats, offset_hz: Floats) -> LogFit:
    """Returns the best fit of a logarithm, together with a steady drift that sets in on some day."""
    onsets_day = np.linspace(day.min(), day.max(), _ONSETS, endpoint=False).tolist()
    return min((fit_ageing(day, offset_hz, from_day) for from_day in onsets_day), key=lambda fit: fit.rms_hz)


def residual_share(total: Floats, oscillator: Floats) -> Floats:
    """Returns the beacon's own part of each point's residual."""
    return np.where(oscillator > total, total, np.sqrt(np.abs(total**2 - oscillator**2)))


def slope_share(total: Floats, oscillator: Floats) -> Floats:
    """Returns the beacon's own part of each point's slope.

    The document's six formulae are this one, with each square keeping its sign.
    """
    difference = total * np.abs(total) - oscillator * np.abs(oscillator)
    result: Floats = np.sign(difference) * np.sqrt(np.abs(difference))
    return result
