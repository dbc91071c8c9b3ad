"""The names of what is measured on each burst."""

POWER = ("power_dbm", "power_rise_ms", "pre_burst_dbm")
TIMING = ("preamble_ms", "duration_ms", "bit_rate_bps")
MODULATION = ("phase_pos_rad", "phase_neg_rad", "mod_rise_us", "mod_fall_us", "symmetry")
FREQUENCIES = ("f1_hz", "f2_hz", "f3_hz")
QUANTITIES = (*POWER, *TIMING, *MODULATION, *FREQUENCIES)
