"""The judge of the antenna test (T.007 Annex B)."""

import numpy as np

from benchmarks.search.judge import limits
from benchmarks.search.judge.calls import Call, Grade, Limit, at_most
from benchmarks.search.judge.truth import Plan, Run, Track


def prescribed_points(generation: int, raised: bool) -> list[tuple[int, int]]:
    """Returns the azimuth and the elevation of each point, in degrees."""
    azimuths = range(0, 360, 30)
    elevations = range(10, 51, 10)
    if generation == 2:
        elevations = range(10, 86, 5)
    elif raised:
        azimuths = range(0, 360, 90)
    return [(azimuth, elevation) for azimuth in azimuths for elevation in elevations]


def limits_of(tracks: bool, raised: bool) -> tuple[Limit, float]:
    """Returns the limit of the EIRP, and the share of the points that must keep it."""
    if tracks:
        return limits.TRACKING_EIRP_DBM, limits.EIRP_SHARE
    if raised:
        return limits.RAISED_EIRP_DBM, limits.RAISED_EIRP_SHARE
    return limits.EIRP_DBM, limits.EIRP_SHARE


def judge_points(least_dbm: Track, most_dbm: Track, limit: Limit, share: float) -> Call:
    """Grades the share of the prescribed points whose EIRP is within its limit. Each lies between two levels."""
    surely_inside = (least_dbm > limit.low + limit.inside) & (most_dbm < limit.high - limit.inside)
    surely_outside = (most_dbm < limit.low - limit.outside) | (least_dbm > limit.high + limit.outside)
    if surely_inside.mean() >= share:
        return Call("EIRP", Grade.GOOD, float(surely_inside.mean()))
    if 1 - surely_outside.mean() < share - 1e-9:
        return Call("EIRP", Grade.BAD, float(1 - surely_outside.mean()))
    return Call("EIRP", Grade.UNCLEAR, float(surely_inside.mean()))


def judge_radiated(run: Run, plan: Plan) -> list[Call]:
    """Grades a run on the range. A beacon that was silent for a third of it cannot have been measured."""
    limit, share = limits_of(plan.kind == "elt-dt", plan.raised)
    calls = []
    for state in run.states:
        if state.kind != "distress":
            continue
        gaps_s = np.diff([state.from_s, *(burst.start_s for burst in state.bursts), state.to_s])
        silent = gaps_s[gaps_s > 300].sum() / gaps_s.sum()
        calls.append(at_most(0, inside=0, outside=1 / 3).call("silence on the range", silent))
        if peaks_dbm := [float(burst.signal.power_dbm.max()) for burst in state.bursts]:
            # A sweep's points may miss a brief peak, but not the level that the burst has for most of its time.
            usual_dbm = [float(np.median(burst.signal.power_dbm)) for burst in state.bursts]
            calls.append(judge_points(min(usual_dbm) + run.gains_dbi, max(peaks_dbm) + run.gains_dbi, limit, share))
    return calls
