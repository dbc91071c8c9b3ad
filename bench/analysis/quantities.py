"""The names of what is measured on each burst."""

POWER = ("power_dbm", "power_rise_ms", "pre_burst_dbm")
TIMING = ("preamble_ms", "duration_ms", "bit_rate_bps")
MODULATION = ("phase_pos_rad", "phase_neg_rad", "mod_rise_us", "mod_fall_us", "symmetry")
FREQUENCIES = ("f1_hz", "f2_hz", "f3_hz")
QUANTITIES = (*POWER, *TIMING, *MODULATION, *FREQUENCIES)

# Of a second-generation burst.
CHIPS = ("chip_rate_cps", "chip_drift_cps2", "preamble_chip_rate_cps", "preamble_chip_drift_cps2")
CONSTELLATION = ("iq_offset_chips", "iq_imbalance_pct", "evm_pct")
SECOND_ONLY = ("power_fall_ms", "frequency_hz", *CHIPS, *CONSTELLATION, "out_of_band_pct")
SECOND_QUANTITIES = (*POWER, "duration_ms", "short_term", *SECOND_ONLY)
