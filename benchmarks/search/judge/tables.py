"""The judge of a table that was measured elsewhere. It reads the true values from which the table was written."""

from collections.abc import Sequence

import numpy as np

from benchmarks.search.judge import limits
from benchmarks.search.judge.antenna import judge_points, limits_of
from benchmarks.search.judge.calls import Call, Grade, Limit, at_least, blemish, must

FIVE_YEARS_DAYS = 5 * 365.25
_HEALTHY_RESIDUAL_HZ = 2  # rms. A real oscillator's published table lies 0.7 Hz off its logarithm


def judge_antenna(eirp_dbm: Sequence[float], tracks: bool, raised: bool) -> list[Call]:
    """`eirp_dbm` holds the prescribed points, and no others."""
    return [judge_points(np.array(eirp_dbm), np.array(eirp_dbm), *limits_of(tracks, raised))]


def judge_satellite(passes: Sequence[tuple[float, float, bool]]) -> list[Call]:
    """Each pass has its cross-track angle, its error in km, and whether the ID was right."""
    least_deg, most_deg = limits.CROSS_TRACK_DEG
    counted = [(error_km, right_id) for angle, error_km, right_id in passes if least_deg <= abs(angle) <= most_deg]
    near = sum(error_km <= limits.DOPPLER_ERROR_KM for error_km, _ in counted)
    return [
        must("count of satellite passes", len(counted) >= limits.LEAST_PASSES),
        must("share of good fixes", near >= limits.DOPPLER_SHARE * len(counted) - 1e-9),
        must("ID from the ground station", all(right_id for _, right_id in counted)),
    ]


def _best_logarithm(days: Sequence[float], offsets_hz: Sequence[float]) -> tuple[float, float]:
    """Fits A·ln(B·t + 1) + C. Returns the rms residual, and the drift that the fit gives for five years."""

    def fit(per_day: float) -> tuple[float, float]:
        logarithm = np.log(per_day * np.array(days) + 1)
        size_hz, origin_hz = np.polyfit(logarithm, offsets_hz, 1)
        residual_hz = np.std(size_hz * logarithm + origin_hz - offsets_hz)
        aged_hz = size_hz * (np.log(per_day * FIVE_YEARS_DAYS + 1) - logarithm[0])
        return float(residual_hz), float(aged_hz)

    rough_per_day = min(np.logspace(-4, 4, 81), key=fit)
    return min(fit(per_day) for per_day in rough_per_day * np.logspace(-0.1, 0.1, 81))


def judge_ageing(
    days: Sequence[float], offsets_hz: Sequence[float], aged_hz: float, off_the_law_hz: float, channel_hz: float
) -> list[Call]:
    """`aged_hz` is the true drift after five years. It is clearly bad only if the table shows that.

    Its last days must point outside the limit. So must the best logarithm, unless no logarithm fits it.
    `off_the_law_hz` is how far the table leaves the logarithm of time, by which a healthy crystal ages.
    """
    limit = limits.AGED_HZ
    if channel_hz == limits.CHANNEL_C_HZ:
        limit = limits.CHANNEL_C_AGED_HZ
    last_hz_per_day = (offsets_hz[-1] - offsets_hz[-3]) / (days[-1] - days[-3])
    carried_on_hz = offsets_hz[-1] - offsets_hz[0] + last_hz_per_day * (FIVE_YEARS_DAYS - days[-1])
    calls = [limit.call("drift in five years", aged_hz), blemish("drift off its law", off_the_law_hz, most=0.1)]
    residual_hz, fitted_hz = _best_logarithm(days, offsets_hz)
    fit_shows_it = residual_hz > _HEALTHY_RESIDUAL_HZ or limit.call("drift in five years", fitted_hz).grade == Grade.BAD
    if fit_shows_it and limit.call("drift in five years", carried_on_hz).grade == Grade.BAD:
        return calls
    return [call.at_most(Grade.UNCLEAR) for call in calls]


def judge_bursts(powers_dbm: Sequence[float], off_temperature_c: float, lasted_s: float, needed_s: float) -> list[Call]:
    """For a shock or a lifetime of an ordinary beacon. `powers_dbm` are those of the bursts that count."""
    return [
        limits.ORDINARY.power_dbm.call("power", powers_dbm),
        Limit(-3, 3, inside=1, outside=2).call("temperature of the test", off_temperature_c),
        at_least(needed_s, inside=0, outside=150).call("length of the test", lasted_s),
    ]
