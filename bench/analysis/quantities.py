"""The names of what is measured on each burst."""

POWER = ("power_dbm", "power_rise_ms", "pre_burst_dbm")
TIMING = ("preamble_ms", "duration_ms", "bit_rate_bps")
MODULATION = ("phase_pos_rad", "phase_neg_rad", "mod_rise_us", "mod_fall_us", "symmetry")
FREQUENCIES = ("f1_hz", "f2_hz", "f3_hz")
QUANTITIES = (*POWER, *TIMING, *MODULATION, *FREQUENCIES)
# The extremes within one burst, by the quantity that is their mean. The two levels count without their signs.
EXTREMES_OF = {
    "power_dbm": ("power_min_dbm", "power_max_dbm"),
    "phase_pos_rad": ("phase_min_rad", "phase_max_rad"),
    "mod_rise_us": ("edge_min_us", "edge_max_us"),
    "symmetry": ("symmetry_max",),
    "bit_rate_bps": ("bit_rate_min_bps", "bit_rate_max_bps"),
}
EXTREMES = tuple(name for names in EXTREMES_OF.values() for name in names)

# Of a second-generation burst.
CHIPS = ("chip_rate_cps", "chip_drift_cps2", "preamble_chip_rate_cps", "preamble_chip_drift_cps2")
CONSTELLATION = ("iq_offset_chips", "iq_imbalance_pct", "evm_pct")
SECOND_ONLY = ("power_fall_ms", "frequency_hz", *CHIPS, *CONSTELLATION, "out_of_band_pct")
SECOND_QUANTITIES = (*POWER, "duration_ms", "short_term", *SECOND_ONLY)
