"""The limit files of the search. They shorten durations, and touch no limit on the signal."""

from benchmarks.search.beacons import generation_of
from benchmarks.search.command import Keys

LIFETIME_H = 0.35
SET_PERIODS = 9  # in the last phase of a second-generation schedule, in place of 50
_FAST_BURSTS = 6  # of a second-generation schedule
_REAL_MIDDLE_BURSTS = 59
_MIDDLE_BURSTS = 9
_POSITION_HOLD_MIN = 10

_SETTINGS = {
    "shock_hold_s": 1100,
    "lifetime_excused_s": 180,
    "gradient_lead_s": 1000,
    "gradient_dwell_s": 1050,
    "dt_gradient_down_dwell_s": 1050,
    "vswr_hold_s": 20,
    "self_test_watch_s": 130,
}
_FIRST_GENERATION = {"no_input_s": 100, "defaults_s": 120, "early_updates_s": 700, "wrong_reply_s": 110}
_SECOND_GENERATION = {"set_periods": SET_PERIODS, "dt_set_periods": 18}
_LIMITS = {
    "duration_h": {"min": LIFETIME_H},
    "dt_duration_h": {"min": LIFETIME_H},
    "dt_survivable_duration_h": {"min": LIFETIME_H},
    "dt_combined_duration_h": {"min": LIFETIME_H},
    "dt_survivable_crash_min": {"min": 2, "max": 4},
    "dt_combined_crash_min": {"min": 2},
    "last_position_min": {"min": _POSITION_HOLD_MIN - 2, "max": _POSITION_HOLD_MIN + 2},
}
_RAMP_H = 0.2


def middle_bursts(design: Keys) -> int:
    """After a crash, a combined unit has a second schedule, which the simulator cannot shorten beside the first."""
    if design["kind"] == "elt-dt":
        return _REAL_MIDDLE_BURSTS
    return _MIDDLE_BURSTS


def simulation_to_suit(design: Keys) -> Keys:
    """Returns the keys of [simulation] with which a healthy beacon keeps the shortened durations."""
    keys: Keys = {"position_hold_min": _POSITION_HOLD_MIN}
    if generation_of(design) == 2 and design["kind"] != "elt-dt":
        keys["phase_bursts"] = [_FAST_BURSTS, _FAST_BURSTS + _MIDDLE_BURSTS]
    return keys


def limit_file(design: Keys, soak_s: float, warm_up_s: float, ramp_c_per_h: float | None = None) -> Keys:
    """With a ramp's rate, each class is made so narrow that the ramp takes 12 minutes at that rate.

    Class 0 ramps faster, and takes about 9 minutes.
    """
    settings: dict[str, float] = _SETTINGS | {"soak_s": soak_s}
    if generation_of(design) == 1:
        keys: Keys = {"extends": "2024"}
        settings |= _FIRST_GENERATION | {"warm_up_s": warm_up_s}
    else:
        keys = {"extends": "t018-2024"}
        settings |= _SECOND_GENERATION | {"middle_bursts": middle_bursts(design)}
    keys["settings"] = {name: {"value": value} for name, value in settings.items()}
    keys["limits"] = _LIMITS
    if ramp_c_per_h:
        keys["classes"] = {name: {"tmin_c": 20, "tmax_c": 20 + _RAMP_H * ramp_c_per_h} for name in "012"}
    return keys
