"""Oscillator ageing (T.007 A.3.5), and the arithmetic of the TCXO procedure, C/S IP (TCXO)."""

from dataclasses import dataclass

import numpy as np

from bench.analysis.capture import Floats


@dataclass(frozen=True)
class LogFit:
    """A·ln(B·t + 1) + C, with t in days."""

    a_hz: float
    b_per_day: float
    c_hz: float

    def at(self, day: Floats) -> Floats:
        result: Floats = self.a_hz * np.log1p(self.b_per_day * day) + self.c_hz
        return result


def fit_ageing(day: Floats, offset_hz: Floats) -> LogFit:
    """Fits by least squares. For each B the fit is linear, so only B is searched: on a grid, and then finely."""
    from scipy.optimize import minimize_scalar

    def fitted(log_b: float) -> LogFit:
        design = np.column_stack((np.log1p(10**log_b * day), np.ones(len(day))))
        a, c = np.linalg.lstsq(design, offset_hz)[0]
        return LogFit(float(a), 10**log_b, float(c))

    def squares(log_b: float) -> float:
        return float(((fitted(log_b).at(day) - offset_hz) ** 2).sum())

    rough = min(np.linspace(-6, 4, 101).tolist(), key=squares)
    best = minimize_scalar(squares, bounds=(rough - 0.1, rough + 0.1), method="bounded")
    return fitted(float(best.x))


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
