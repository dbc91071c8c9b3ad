"""Settings and roles in words, for the places where a report has only their keys."""

_SETTINGS = {
    "soak_s": "Soak",
    "warm_up_s": "Warm-up",
    "tolerance_c": "Temperature tolerance",
    "shock_step_c": "Thermal shock: step",
    "shock_hold_s": "Thermal shock: time measured",
    "shock_lag_s": "Thermal shock: from step to switch-on",
    "shock_step_s": "Thermal shock: longest time for the step",
    "lifetime_excused_s": "Lifetime: medium-term stability excused for",
    "gradient_lead_s": "Gradient: A to B",
    "gradient_dwell_s": "Gradient: dwell",
    "gradient_extension_s": "Gradient: ramp's slope limit holds on for",
    "ramp_tolerance_pct": "Gradient: tolerance of the ramp",
    "period_repeats": "Repeats of a set of periods",
    "vswr_hold_s": "Time into an open and a short",
    "battery_factor": "Battery: worst-case factor",
    "ageing_years": "Ageing: extrapolated to",
    "ageing_days": "Ageing: shortest measurement",
    "tcxo_residual": "TCXO: ageing of the residual",
    "tcxo_slope_per_min": "TCXO: ageing of the slope",
    "satellite_passes": "Satellite passes",
    "linear_lead_db": "Linear polarisation: lead",
    "linear_share_pct": "Linear polarisation: share of points",
    "no_input_s": "Navigation: time without input",
    "defaults_s": "Navigation: defaults watched for",
    "update_step_s": "Navigation: position moved every",
    "early_updates_s": "Navigation: early updates last",
    "nearest_coarse": "Navigation: nearest coarse position",
    "wrong_reply_s": "Return link: wrong reply watched for",
    "gap_longest_s": "Longest gap",
    "gap_share_pct": "Gaps in all, as a share",
    "gap_floor_s": "Gaps in all, always allowed",
    "missed_burst_s": "A burst counts as missed after",
    "silent_s": "A beacon counts as silent after",
    "self_test_watch_s": "Self-test watched for",
    "ramp_c_per_h": "Gradient: rate, °C/h",
    "class_0_ramp_c_per_h": "Gradient: rate for class 0, °C/h",
    "gradient_down_dwell_s": "Gradient: dwell before the down half",
    "fast_bursts": "Bursts of the first phase",
    "middle_bursts": "Bursts of the second phase",
    "crash_bursts": "Bursts of the schedule after a crash",
    "two_way_middle_bursts": "Bursts of the second phase, two-way",
    "set_periods": "Periods in a set",
    "crash_set_periods": "Periods in a set after a crash",
    "cancellations": "Cancellation messages",
    "fresh_s": "A position is fresh for",
    "recent_s": "A position is recent for",
    "settling_s": "Temperature and medium-term stability settle in",
    "elt_missed_burst_s": "As an ELT, a burst counts as missed after",
    "elt_period_repeats": "As an ELT, repeats of a set of periods",
}
_OPTIONS = {"margin_h": "Hours to run on after the declared lifetime", "spurious": "Method for spurious emissions"}
_UNITS = {"s": "s", "c": "°C", "pct": "%", "db": "dB", "years": "years", "days": "days", "min": "/min"}


def setting_words(key: str, value: float) -> tuple[str, str]:
    """Returns the label of a setting, and its value with the unit that its key ends in."""
    unit = _UNITS.get(key.rpartition("_")[2], "")
    return _SETTINGS.get(key, spelt(key)), f"{value:g} {unit}".strip()


def option_words(key: str, value: object) -> tuple[str, str]:
    """Returns the label of a procedure's option, and its value as a text."""
    label = _OPTIONS.get(key, spelt(key))
    if isinstance(value, bool):
        return label, "yes" if value else "no"
    if isinstance(value, float):
        return label, f"{value:g}"
    return label, str(value)


def spelt(key: str) -> str:
    """Returns a key as words, such as "Power meter" for power_meter."""
    if key == "gnss":
        return "GNSS input"
    return key.replace("_", " ").capitalize()
