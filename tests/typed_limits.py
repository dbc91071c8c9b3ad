"""Every figure of the four limit files, typed a second time from its source.

The sources are C/S T.001, C/S T.018, the published type-approval reports, and the manual for the bench's own rules.
Do not copy a figure from a limit file to here: a test would then compare the file with itself.
"""

from dataclasses import dataclass

MINUTE_S = 60
HOUR_S = 3600


@dataclass(frozen=True)
class Bounds:
    min: float | None
    max: float | None
    exclusive: bool


def between(low, high):
    return Bounds(low, high, exclusive=False)


def at_least(low):
    return Bounds(low, None, exclusive=False)


def at_most(high):
    return Bounds(None, high, exclusive=False)


def more_than(low):
    return Bounds(low, None, exclusive=True)


def less_than(high):
    return Bounds(None, high, exclusive=True)


def without(table, *names):
    """Return a copy of the table that lacks these entries."""
    rest = dict(table)
    for name in names:
        del rest[name]
    return rest


# The 2024 edition: T.001 Issue 4 Rev. 12, with the procedures of T.007 Issue 5.
#
# The shortest and the longest period of a set each have a window, such as 47.5 to 48.0 s.
# Only its inner bound is typed for them, since the limit of every period gives the outer one.

ITEMS_1_TO_11 = {
    # Item 1: power
    "power_dbm": between(35, 39),
    "power_rise_ms": less_than(5),
    "pre_burst_dbm": less_than(-10),
    # Item 2: message
    "position_error_km": less_than(5),
    # Item 3: timing
    "period_s": between(47.5, 52.5),
    "period_mean_s": between(48.5, 51.5),
    "period_shortest_s": at_most(48.0),
    "period_longest_s": at_least(52.0),
    "period_std_s": between(0.5, 2.0),
    "bit_rate_bps": between(396, 404),
    "rls_bit_rate_bps": between(399.6, 400.4),
    "short_duration_ms": between(435.6, 444.4),
    "long_duration_ms": between(514.8, 525.2),
    "preamble_ms": between(158.4, 161.6),
    "first_burst_s": at_least(47.5),
    # Item 4: modulation
    "mod_rise_us": between(50, 250),
    "mod_fall_us": between(50, 250),
    "phase_pos_rad": between(1.0, 1.2),
    "phase_neg_rad": between(-1.2, -1.0),
    "symmetry": at_most(0.05),
    # Item 5: frequency
    "short_term": at_most(2e-9),
    "slope_per_min": between(-1e-9, 1e-9),
    "residual": at_most(3e-9),
    # Item 8: a self-test burst may last 440 or 520 ms, and 1 % more.
    "short_self_test_ms": at_most(440 + 4.4),
    "long_self_test_ms": at_most(520 + 5.2),
    # Items 9 to 11: shock, lifetime and gradient
    "shock_slope_per_min": between(-2e-9, 2e-9),
    "duration_h": at_least(24),
    "ramp_slope_per_min": between(-2e-9, 2e-9),
}

# An attempt to get a fix comes 4 min 25 s to 15 min after the last one, and may take 90 s.
UPDATE_S = between(4 * MINUTE_S + 25, 15 * MINUTE_S + 90)

ITEMS_12_TO_18 = {
    # Item 13: continuous transmission
    "continuous_s": at_most(45),
    # Item 14: satellites
    "cross_track_deg": between(1, 21),
    "doppler_error_km": at_most(5),
    "success_pct": at_least(80),
    # Item 15: antenna. The beacon is raised in configuration 4.
    "vswr": at_most(1.5),
    "eirp_dbm": between(32, 43),
    "within_pct": at_least(90),
    "raised_eirp_dbm": between(30, 43),
    "raised_within_pct": at_least(80),
    # Item 16: coding
    "coding_distance_m": at_least(500),
    "user_coding_distance_m": at_least(10_000),
    # Item 17: navigation
    "internal_acquisition_s": at_most(10 * MINUTE_S),
    "external_acquisition_s": at_most(1 * MINUTE_S),
    "fix_error_m": at_most(500),
    "user_fix_error_m": at_most(5250),
    "update_interval_s": at_least(4 * MINUTE_S + 25),
    "early_update_s": UPDATE_S,
    "late_update_s": UPDATE_S,
    "last_position_min": between(240 - 5, 240 + 5),
    "response_s": at_most(52.5),
    "rls_response_s": at_most(62.5),
    # Item 18: return link
    "reply_min": at_most(30),
}

ELT_DT_LIMITS = {
    # Signal
    "dt_power_dbm": between(36, 39),
    "dt_power_rise_ms": less_than(2),
    "dt_bit_rate_bps": between(399.6, 400.4),
    "dt_mod_rise_us": between(50, 150),
    "dt_mod_fall_us": between(50, 150),
    # Schedule
    "dt_first_burst_s": at_most(5),
    "dt_fast_period_s": between(4.8, 5.0),
    "dt_middle_period_s": between(9.8, 10.0),
    "dt_period_s": between(27.0, 30.0),
    "dt_period_std_s": more_than(0.8),
    "dt_period_shortest_s": at_most(27.2),
    "dt_period_longest_s": at_least(29.8),
    "dt_middle_extra_s": between(5 - 0.5, 5 + 0.5),
    "dt_extra_s": between(15 - 0.5, 15 + 0.5),
    # Schedule after a crash
    "dt_crash_period_s": between(115, 125),
    "dt_crash_period_std_s": more_than(2.5),
    "dt_crash_period_shortest_s": at_most(115.2),
    "dt_crash_period_longest_s": at_least(124.8),
    # Cancellation
    "dt_cancel_first_s": at_most(5),
    "dt_cancel_period_s": between(10 - 0.5, 10 + 0.5),
    # Position
    "dt_fix_error_m": at_most(200),
    "dt_track_error_m": at_most(200),
    "dt_altitude_error_m": at_most(700),
    # Lifetime
    "dt_duration_h": at_least(370 / 60),
    "dt_survivable_duration_h": at_least(24),
    "dt_survivable_crash_min": between(10, 370),
    "dt_combined_duration_h": at_least(370 / 60 + 24),
    "dt_combined_crash_min": at_least(370),
    # Antenna: 36 to 39 dBm of power, and -2 to +6 dBi of gain.
    "dt_eirp_dbm": between(36 - 2, 39 + 6),
    "dt_raised_eirp_dbm": between(36 - 2, 39 + 6),
    "dt_raised_within_pct": at_least(90),
}

PROCEDURE_SETTINGS = {
    # Items 1 to 8
    "soak_s": 2 * HOUR_S,
    "warm_up_s": 15 * MINUTE_S,
    "tolerance_c": 3,
    "period_repeats": 3,
    "vswr_hold_s": 5 * MINUTE_S,
    # Item 9
    "shock_step_c": 30,
    "shock_hold_s": 2 * HOUR_S,
    # Item 10
    "lifetime_excused_s": 30 * MINUTE_S,
    "battery_factor": 1.65,
    # Item 11
    "gradient_lead_s": 1 * HOUR_S,
    "gradient_dwell_s": 2 * HOUR_S,
    "gradient_extension_s": 15 * MINUTE_S,
    # Item 12
    "ageing_years": 5,
    "tcxo_residual": 0.2e-9,
    "tcxo_slope_per_min": 0.1e-9,
    # Items 14 and 15
    "satellite_passes": 5,
    "linear_lead_db": 10,
    "linear_share_pct": 80,
    # Items 17 and 18
    "no_input_s": 4 * HOUR_S,
    "defaults_s": 30 * MINUTE_S,
    "update_step_s": 4 * MINUTE_S + 55,
    "early_updates_s": 6 * HOUR_S,
    "nearest_coarse": 1,  # It means yes.
    "wrong_reply_s": 5 * MINUTE_S,
}

BENCH_SETTINGS = {
    # docs/unattended.md
    "gap_longest_s": 10 * MINUTE_S,
    "gap_share_pct": 2,
    "gap_floor_s": 5 * MINUTE_S,
    "missed_burst_s": 75,
    "silent_s": 5 * MINUTE_S,
    # docs/procedures.md
    "shock_step_s": 2 * MINUTE_S,
    "ramp_tolerance_pct": 10,
    # docs/imports.md
    "ageing_days": 21,
    # The manual does not give these two, so they have no second source.
    "shock_lag_s": 1 * MINUTE_S,
    "self_test_watch_s": 3 * MINUTE_S,
}

ELT_DT_SETTINGS = {
    "dt_warm_up_s": 0,
    "dt_shock_step_c": 50,
    "dt_ramp_c_per_h": 33,
    "dt_class_0_ramp_c_per_h": 45,
    "dt_gradient_down_dwell_s": 1 * HOUR_S,
    "dt_fast_bursts": 24,
    "dt_middle_bursts": 42 - 24,
    "dt_crash_bursts": 95,
    "dt_cancellations": 10,
    "dt_fresh_s": 2,
    "dt_recent_s": 60,
    # These are the bench's own rules, from docs/elt-dt.md.
    "dt_period_repeats": 0,
    "dt_missed_burst_s": 1.5 * 30,
    "dt_settling_s": 15 * MINUTE_S,
}

EDITION_2024 = {
    "limits": ITEMS_1_TO_11 | ITEMS_12_TO_18 | ELT_DT_LIMITS,
    "settings": PROCEDURE_SETTINGS | BENCH_SETTINGS | ELT_DT_SETTINGS,
    "classes": {
        "0": {"tmin_c": -55, "tmax_c": 70, "ramp_c_per_h": 7},
        "1": {"tmin_c": -40, "tmax_c": 55, "ramp_c_per_h": 5},
        "2": {"tmin_c": -20, "tmax_c": 55, "ramp_c_per_h": 5},
    },
    "channels": {
        "b": {"mhz": 406.025, "tolerance_hz": 2000, "aged_hz": [-5000, 5000]},
        "c": {"mhz": 406.028, "tolerance_hz": 1000, "aged_hz": [-5000, 2000]},
        "d": {"mhz": 406.031, "tolerance_hz": 1000, "aged_hz": [-5000, 5000]},
        "f": {"mhz": 406.037, "tolerance_hz": 1000, "aged_hz": [-5000, 5000]},
        "g": {"mhz": 406.040, "tolerance_hz": 1000, "aged_hz": [-5000, 5000]},
        "s": {"mhz": 406.076, "tolerance_hz": 1000, "aged_hz": [-5000, 5000]},
    },
    "mask": {
        "band_hz": [406.0e6, 406.1e6],
        "resolution_hz": 100,
        "steps": [[3_000, -20], [7_000, -30], [12_000, -35], [24_000, -40]],
        "line_hz": None,
    },
    # These are the allowances of a test facility, from C/S T.008.
    "uncertainty": {
        "period_s": 0.01,
        "duration_ms": 1.0,
        "preamble_ms": 1.0,
        "bit_rate_bps": 0.6,
        "nominal_hz": 100,
        "short_term": 1e-10,
        "slope_per_min": 1e-10,
        "residual": 1e-10,
        "power_dbm": 0.5,
        "pre_burst_dbm": 0.5,
        "margin_db": 2,
        "power_rise_ms": 0.5,
        "mod_rise_us": 25,
        "mod_fall_us": 25,
        "symmetry": 0.01,
        "phase_pos_rad": 0.04,
        "phase_neg_rad": 0.04,
        "eirp_dbm": 3,
    },
}


# The 2019 edition: T.007 Issue 5 Rev. 3, as TÜV SÜD report 75946137-02 applies it.
# It has no ELT(DT), and no tight bit rate for a beacon with a return link.

KEPT_IN_2019 = without(ITEMS_1_TO_11 | ITEMS_12_TO_18, "rls_bit_rate_bps")
OWN_IN_2019 = {
    "duration_h": more_than(24),
    "update_interval_s": more_than(5 * MINUTE_S),
    "early_update_s": between(5 * MINUTE_S, 30 * MINUTE_S),
    "late_update_s": between(5 * MINUTE_S, 60 * MINUTE_S),
}
EDITION_2019 = EDITION_2024 | {
    "limits": KEPT_IN_2019 | OWN_IN_2019,
    "settings": PROCEDURE_SETTINGS | BENCH_SETTINGS,
}


# The 1998 edition: T.007 Issue 3 Rev. 5, as Intespace report M1469 prints its Table C2.
# Where that table says nothing, the figure is that of 2019.

KEPT_IN_1998 = without(
    EDITION_2019["limits"],
    "period_mean_s",
    "period_shortest_s",
    "period_longest_s",
    "period_std_s",
    "early_update_s",
    "late_update_s",
)
OWN_IN_1998 = {
    "first_burst_s": more_than(47.5),
    "shock_slope_per_min": between(-1e-9, 1e-9),
    "ramp_slope_per_min": between(-1e-9, 1e-9),
    "success_pct": more_than(0),  # A ground station must locate the beacon.
    "spread_db": at_most(3),
    "coding_distance_m": at_least(5_000),
    "user_coding_distance_m": at_least(5_000),
    "internal_acquisition_s": less_than(30 * MINUTE_S),
    "external_acquisition_s": less_than(30 * MINUTE_S),
    "update_interval_s": more_than(20 * MINUTE_S),
}
EDITION_1998 = EDITION_2019 | {
    "limits": KEPT_IN_1998 | OWN_IN_1998,
    "settings": EDITION_2019["settings"] | {"satellite_passes": 3, "nearest_coarse": 0},
    "classes": without(EDITION_2024["classes"], "0"),
    "channels": without(EDITION_2024["channels"], "d", "f", "g", "s"),
}


# The second generation: T.018 Issue 1 Rev. 12.
# What T.018 does not give is taken over from the 2024 edition.
# That includes an ELT(DT)'s schedule and lifetime, and the classes, which both standards give alike.

KEPT_LIMITS_IN_T018 = without(
    EDITION_2024["limits"],
    "period_mean_s",
    "dt_power_rise_ms",
    "dt_eirp_dbm",
    "dt_raised_eirp_dbm",
    "dt_raised_within_pct",
)
OWN_LIMITS_IN_T018 = {
    # Signal
    "short_term": at_most(7.4e-9),
    "chip_rate_cps": between(38_400 - 0.6, 38_400 + 0.6),
    "preamble_chip_rate_cps": between(38_400 - 0.6, 38_400 + 0.6),
    "chip_drift_cps2": between(-0.6, 0.6),
    "preamble_chip_drift_cps2": between(-0.6, 0.6),
    "iq_offset_chips": between(0.49, 0.51),
    "iq_imbalance_pct": at_most(15),
    "evm_pct": less_than(2.5),
    "long_duration_ms": between(999, 1001),
    "long_self_test_ms": between(999, 1001),
    "power_rise_ms": less_than(0.5),
    "power_fall_ms": less_than(0.5),
    "pre_burst_dbm": at_most(-10),
    "out_of_band_pct": less_than(1),
    "continuous_s": at_most(45),
    # Antenna, by elevation
    "vswr": at_most(1.5),
    "eirp_dbm": between(34, 45),
    "middle_eirp_dbm": between(34, 44),
    "high_eirp_dbm": between(33, 44),
    "within_pct": more_than(65),
    "low_within_pct": at_least(90),
    # Schedule
    "first_burst_s": at_most(5),
    "epirb_first_burst_s": at_most(8),
    "fast_period_s": between(4.8, 5.0),
    "middle_period_s": between(25, 35),
    "middle_period_std_s": more_than(2.5),
    "middle_period_shortest_s": at_most(25.2),
    "middle_period_longest_s": at_least(34.8),
    "period_s": between(115, 125),
    "period_std_s": more_than(2.5),
    "period_shortest_s": at_most(115.2),
    "period_longest_s": at_least(124.8),
    "cancel_first_s": at_most(5),
    "cancel_period_s": between(10 - 0.5, 10 + 0.5),
    # Lifetime
    "duration_h": at_least(24),
    # Navigation is not tested, so these are the bench's own rules and not T.018's 30 m.
    # The manual does not give them. They are the figures of an ordinary first-generation beacon.
    "position_error_km": less_than(5),
    "fix_error_m": at_most(500),
    "dt_fix_error_m": at_most(500),
}
KEPT_SETTINGS_IN_T018 = without(
    EDITION_2024["settings"],
    "tcxo_residual",
    "tcxo_slope_per_min",
    "satellite_passes",
    "no_input_s",
    "defaults_s",
    "update_step_s",
    "early_updates_s",
    "nearest_coarse",
    "wrong_reply_s",
    "dt_fresh_s",
    "dt_recent_s",
)
OWN_SETTINGS_IN_T018 = {
    # Temperature and lifetime
    "soak_s": 2 * HOUR_S,
    "warm_up_s": 0,
    "gradient_lead_s": 1 * HOUR_S,
    "gradient_dwell_s": 2 * HOUR_S,
    "shock_step_c": 50,
    "shock_step_s": 1 * MINUTE_S,
    "shock_hold_s": 2 * HOUR_S,
    "battery_factor": 1.65,
    # Schedule
    "fast_bursts": 6,
    "middle_bursts": 65 - 6,
    "two_way_middle_bursts": 125 - 6,
    "set_periods": 50,
    "dt_set_periods": 73,
    "dt_crash_set_periods": 20,
    "cancellations": 10,
    # These are the bench's own rules, as docs/elt-dt.md gives them for an ELT(DT).
    "period_repeats": 0,
    "missed_burst_s": round(1.5 * 125),
    "settling_s": 15 * MINUTE_S,
}
EDITION_T018 = {
    "limits": KEPT_LIMITS_IN_T018 | OWN_LIMITS_IN_T018,
    "settings": KEPT_SETTINGS_IN_T018 | OWN_SETTINGS_IN_T018,
    "classes": EDITION_2024["classes"],
    "channels": {
        "second": {"mhz": 406.050, "tolerance_hz": 1200, "aged_hz": [-1200, 1200]},
    },
    "mask": {
        "band_hz": [406.0e6, 406.1e6],
        "resolution_hz": 100,
        "steps": [[0, -20], [40_000, -35], [50_000, -40]],
        "line_hz": [40_000, 50_000],
    },
    # No allowances are known for this generation, so these are the first generation's.
    "uncertainty": {
        "period_s": 0.01,
        "power_dbm": 0.5,
        "pre_burst_dbm": 0.5,
        "margin_db": 2,
        "eirp_dbm": 3,
    },
}

EDITIONS = {
    "1998": EDITION_1998,
    "2019": EDITION_2019,
    "2024": EDITION_2024,
    "t018-2024": EDITION_T018,
}
