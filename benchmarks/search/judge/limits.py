"""The judges' own copy of the limits, typed from C/S T.001 Issue 4 Rev. 12 and T.018 Issue 1 Rev. 12.

A value is clearly bad once it is further outside than a test facility's allowance (C/S T.008). Where no allowance is
known, the margin is several times the bench's own error.
"""

from dataclasses import dataclass
from math import inf

from benchmarks.search.judge.calls import Limit, at_least, at_most

BAND_HZ = (406.0e6, 406.1e6)
LEVEL_OUTSIDE_DBM = at_most(-10, inside=2, outside=3)  # T.001 2.3.2 and T.018 2.4.1

# The first generation.
CHANNELS_HZ = {406.025e6: 2000, 406.028e6: 1000, 406.031e6: 1000, 406.037e6: 1000, 406.040e6: 1000, 406.076e6: 1000}
PREAMBLE_MS = Limit(158.4, 161.6, inside=0.2, outside=1)  # 2.2.3
DURATION_MS = {112: Limit(435.6, 444.4, inside=0.3, outside=1), 144: Limit(514.8, 525.2, inside=0.3, outside=1)}
DEVIATION_RAD = Limit(1.0, 1.2, inside=0.02, outside=0.04)  # 2.3.6
SYMMETRY = at_most(0.05, inside=0.008, outside=0.01)  # 2.3.6
MASK = ((3000, -20), (7000, -30), (12000, -35), (24000, -40))  # 2.3.4: from each offset in Hz outwards, in dBc
WINDOW = 18  # the bursts over which stability is taken
SHORT_TERM = at_most(2e-9, inside=3e-10, outside=3e-10)  # 2.3.1
RESIDUAL = at_most(3e-9, inside=3e-10, outside=3e-10)
STEADY_SLOPE_PER_MIN = at_most(1e-9, inside=2e-10, outside=2e-10)
CHANGING_SLOPE_PER_MIN = at_most(2e-9, inside=2e-10, outside=2e-10)  # in a shock or on a ramp


@dataclass(frozen=True)
class Transmitter:
    """The limits that differ between first-generation beacons."""

    power_dbm: Limit  # 2.3.2
    rise_ms: Limit  # 2.3.2
    bit_rate_bps: Limit  # 2.2.4
    edge_us: Limit  # 2.3.6


ORDINARY = Transmitter(
    power_dbm=Limit(35, 39, inside=0.2, outside=0.5),
    rise_ms=at_most(5, inside=0.3, outside=0.5),
    bit_rate_bps=Limit(396, 404, inside=0.4, outside=0.6),
    edge_us=Limit(50, 250, inside=12, outside=25),
)
TRACKING = Transmitter(
    power_dbm=Limit(36, 39, inside=0.2, outside=0.5),
    rise_ms=at_most(2, inside=0.2, outside=0.5),
    bit_rate_bps=Limit(399.6, 400.4, inside=0.08, outside=0.6),
    edge_us=Limit(50, 150, inside=12, outside=25),
)
RETURN_LINK = Transmitter(ORDINARY.power_dbm, ORDINARY.rise_ms, TRACKING.bit_rate_bps, ORDINARY.edge_us)
# Into the 3:1 load the power has no limit (2.3.7), but it must still be there.
MISMATCHED_POWER_DBM = Limit(31, 39, inside=0.2, outside=16)

# The second generation.
# Its power has no limit into 50 Ω. A change of it counts against the EIRP, whose whole range is 11 dB (2.4.2).
SECOND_FALL_DB = at_most(1, inside=0, outside=7)
SECOND_MISMATCHED_FALL_DB = at_most(3, inside=0, outside=17)
SECOND_CARRIER_HZ = Limit(406.05e6 - 1200, 406.05e6 + 1200, inside=50, outside=100)  # 2.3.1.1
SECOND_SHORT_TERM = at_most(7.4e-9, inside=1e-9, outside=1e-9)  # 2.3.1.1
SECOND_DURATION_MS = Limit(999, 1001, inside=0.15, outside=0.4)  # 2.2.2
SECOND_RAMP_MS = at_most(0.5, inside=0.08, outside=0.15)  # 2.4.1
SECOND_GUARD_S = 0.025  # 2.4.1: so near to a burst, the level has no limit
CHIP_RATE_CPS = Limit(38399.4, 38400.6, inside=0.1, outside=0.15)  # 2.3.1.2
CHIP_DRIFT_CPS2 = Limit(-0.6, 0.6, inside=0.25, outside=0.3)  # 2.3.1.2
IQ_OFFSET_CHIPS = Limit(0.49, 0.51, inside=0.003, outside=0.004)  # 2.3.3
IQ_IMBALANCE_PCT = at_most(15, inside=2, outside=3)  # 2.3.3
EVM_PCT = at_most(2.5, inside=0.5, outside=0.7)  # 2.3.3
OUT_OF_BAND_PCT = at_most(1, inside=0.15, outside=0.3)  # 2.3.2
SECOND_MASK = ((0, -20), (39_999, -20), (40_000, -35), (50_000, -40))  # 2.3.2: with straight lines between


@dataclass(frozen=True)
class Phase:
    """A stretch of a schedule with one period."""

    last: float  # the number of its last burst
    period_s: Limit
    extremes_s: float | None = None  # if the period is random: how near to each bound some period must come
    first_set: int | None = None  # T.018 takes that over the first periods alone, and T.001 over any 18


def _periods(low_s: float, high_s: float) -> Limit:
    return Limit(low_s, high_s, inside=0.04, outside=0.1)


# T.001 2.2.1, 4.5.6 and 4.5.10.3; T.018 2.2.1 and 4.5.7.
ORDINARY_FIRST_S = at_least(47.5, inside=0.3, outside=0.5)
PROMPT_FIRST_S = at_most(5, inside=0.3, outside=0.5)
SECOND_EPIRB_FIRST_S = at_most(8, inside=0.3, outside=0.5)
ORDINARY_PHASES = (Phase(inf, _periods(47.5, 52.5), extremes_s=0.5),)
ORDINARY_MEAN_S = Limit(48.5, 51.5, inside=0.1, outside=inf)
ORDINARY_DEVIATION_S = Limit(0.5, 2.0, inside=0.05, outside=inf)
TRACKING_PHASES = (Phase(24, _periods(4.8, 5)), Phase(42, _periods(9.8, 10)), Phase(inf, _periods(27, 30), 0.2))
SURVIVED_PHASES = (*TRACKING_PHASES[:2], Phase(95, _periods(27, 30)), Phase(inf, _periods(115, 125), 0.2))
SECOND_PHASES = (Phase(6, _periods(4.8, 5)), Phase(65, _periods(25, 35), 0.2), Phase(inf, _periods(115, 125), 0.2))
CANCELLATION_PHASES = (Phase(inf, _periods(9.5, 10.5)),)
CANCELLATIONS = 10

# T.001 4.5.5. Only a position that was not moved at all is clearly good, since the scripts want every bit right.
# It is rounded before it is sent, and a laboratory knows its own place less well than one that it gives to the beacon.
GIVEN_POSITION_M = at_most(500, inside=500, outside=150)
GIVEN_TRACKING_POSITION_M = at_most(200, inside=200, outside=400)  # in flight it moves 250 m in a second
USER_POSITION_M = at_most(5250, inside=5250, outside=5250)
OWN_POSITION_M = at_most(5000, inside=5000, outside=500)

# T.001 4.2 and T.018 4.2.
WARM_UP_S = 900
CLASSES_C = {0: {"tmin": -55, "tmax": 70}, 1: {"tmin": -40, "tmax": 55}, 2: {"tmin": -20, "tmax": 55}}
SHOCK_C = 30
TRACKING_OR_SECOND_SHOCK_C = 50
FAR_OFF_C = 5  # the tolerance of 3 °C, and a facility's allowance

# T.007 Annex B and A.2.5; T.001 2.3.1.
EIRP_DBM = Limit(32, 43, inside=0.3, outside=0.5)
RAISED_EIRP_DBM = Limit(30, 43, inside=0.3, outside=0.5)  # in configuration 4
TRACKING_EIRP_DBM = Limit(34, 45, inside=0.3, outside=0.5)
EIRP_SHARE = 0.9
RAISED_EIRP_SHARE = 0.8
CROSS_TRACK_DEG = (1, 21)
DOPPLER_ERROR_KM = 5
DOPPLER_SHARE = 0.8
LEAST_PASSES = 5
# A month's data say little of five years, and the carrier may be set some hundred hertz off.
AGED_HZ = Limit(-5000, 5000, inside=1300, outside=2000)
CHANNEL_C_HZ = 406.028e6
CHANNEL_C_AGED_HZ = Limit(-5000, 2000, inside=1300, outside=2000)
