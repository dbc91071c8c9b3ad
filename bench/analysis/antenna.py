"""EIRP from the levels received on an antenna range (T.007 Annex B)."""

import numpy as np

from bench.analysis.capture import Floats

_DBM_TO_DBUV = 107.0


def by_antenna_factor(
    received_dbm: Floats, elevation_deg: Floats, factor_db: float, cable_db: float, distance_m: float, vertical: bool
) -> Floats:
    """Returns one component of the EIRP, in dBm.

    The distance is horizontal, and a vertical dipole is off its axis when raised.
    """
    elevation = np.radians(elevation_deg)
    field_v_m = 10 ** ((received_dbm + _DBM_TO_DBUV + factor_db + cable_db - 120) / 20)
    if vertical:
        field_v_m = field_v_m * np.cos(elevation) / np.cos(np.pi / 2 * np.sin(elevation))
    result: Floats = 10 * np.log10((field_v_m * distance_m / np.cos(elevation)) ** 2 / 30) + 30
    return result


def power_sum(one_dbm: Floats, other_dbm: Floats) -> Floats:
    result: Floats = 10 * np.log10(10 ** (one_dbm / 10) + 10 ** (other_dbm / 10))
    return result


def end_of_life(eirp_dbm: Floats, loss_db: float, low_dbm: float, high_dbm: float, spare: int) -> tuple[float, float]:
    """Returns the extremes over the beacon's life, with up to `spare` points that are out of limits set aside."""
    least = eirp_dbm - max(loss_db, 0)
    most = eirp_dbm - min(loss_db, 0)
    excess = np.maximum(low_dbm - least, most - high_dbm)
    set_aside = min(spare, int(np.count_nonzero(excess > 0)))
    kept = np.argsort(-excess)[set_aside:]
    return float(least[kept].min()), float(most[kept].max())
