"""Beacons that break one requirement each, and odd ones that break none, as keys of the simulation."""

# What one burst can break, and the row of items 1 to 8 that must then fail.
OF_ONE_BURST = {
    "weak": ({"power_dbm": 34.5}, "1.power_dbm"),
    "strong": ({"power_dbm": 39.5}, "1.power_dbm"),
    "sag in the message": ({"power_dbm": 35.4, "message_sag_db": 2.7}, "1.power_dbm"),
    "drop-out": ({"dropout_db": 4, "dropout_ms": 1.5}, "1.power_dbm"),
    "slow rise": ({"power_rise_ms": 6}, "1.power_rise_ms"),
    "very slow rise": ({"power_rise_ms": 45}, "1.power_rise_ms"),
    "leak before the burst": ({"pre_burst_dbm": -8}, "1.pre_burst_dbm"),
    "wrong bit": ({"wrong_bit": 90}, "2.message_hex"),
    "wrong ID": ({"sent_hex_id": "2DDC048006FFBFF"}, "2.message_hex"),
    "wrong length": ({"wrong_length": True}, "2.message_hex"),
    "self-test sync": ({"self_test_sync": True}, "2.frame_sync"),
    "wrong position": ({"position_error_m": 6000}, "2.position_error_km"),
    "long preamble": ({"preamble_ms": 163}, "3.preamble_ms"),
    "long tail": ({"tail_ms": 20}, "3.duration_ms"),
    "tail beyond the capture": ({"tail_ms": 300}, "3.duration_ms"),
    "slow bits": ({"bit_rate_bps": 370}, "3.bit_rate_bps"),
    "small deviation": ({"phase_pos_rad": 0.6, "phase_neg_rad": -0.6}, "4.phase_pos_rad"),
    "slow edges": ({"mod_rise_us": 300}, "4.mod_rise_us"),
    "fast edges": ({"mod_fall_us": 30}, "4.mod_fall_us"),
    "asymmetry": ({"symmetry": 0.08}, "4.symmetry"),
    "inverted": ({"inverted": True}, "4.biphase"),
    "bare carrier": ({"unmodulated": True}, "4.biphase"),
    "spur": ({"spur_dbc": -28}, "6.margin_db"),
}
HEALTHY = {
    "droop": {"power_dbm": 37, "droop_db": 1},
    "dips at the edges": {"edge_dip_db": 3},
    "at the limit before the burst": {"pre_burst_dbm": -10.3},
    "short tail": {"tail_ms": 2},
}
# What only shows from burst to burst.
IN_TIME = {
    "periods": {"periods_s": [10, 70]},
    "extra burst": {"extra_burst_s": 5},
    "missed burst": {"skip": True},
    "stuck for 46 s": {"tail_ms": 46000},
    "frequency step": {"frequency_offset_hz": 12},
    "off channel": {"frequency_offset_hz": 30000},
}
# Of the second generation, each just outside its limit.
OF_ONE_SPREAD_BURST = {
    "off its carrier": ({"frequency_offset_hz": 1210}, "5.frequency_hz"),
    "drifting": ({"short_term": 7.8e-9}, "5.short_term"),
    "chip rate": ({"chip_rate_cps": 38400.65}, "4.chip_rate_cps"),
    "chip drift": ({"chip_drift_cps2": -0.65}, "4.chip_drift_cps2"),
    "chip rate of the preamble": ({"chip_rate_cps": 38400.5, "chip_drift_cps2": -0.4}, "4.preamble_chip_rate_cps"),
    "I/Q offset": ({"iq_offset_chips": 0.512}, "4.iq_offset_chips"),
    "Q leading": ({"iq_offset_chips": -0.5}, "4.iq_offset_chips"),
    "imbalance": ({"iq_imbalance_pct": 15.6}, "4.iq_imbalance_pct"),
    "EVM": ({"evm_pct": 2.7}, "4.evm_pct"),
    "short": ({"duration_ms": 998.8}, "3.duration_ms"),
    "stuck": ({"tail_ms": 46000}, "13.carrier_s constant-temperature"),
    "slow rise": ({"power_rise_ms": 0.55}, "1.power_rise_ms"),
    "slow fall": ({"power_fall_ms": 0.55}, "1.power_fall_ms"),
    "leak": ({"pre_burst_dbm": -9}, "1.pre_burst_dbm"),
    "drop-out": ({"dropout_db": 6}, "1.power_dbm"),
    "rectangular chips": ({"pulse": "rectangular"}, "6.out_of_band_pct"),
    "spur": ({"spur_dbc": -38, "spur_offset_hz": 60e3}, "6.margin_db"),
    "wrong bit": ({"wrong_bit": 240}, "2.message_hex"),
    "self-test codes": ({"self_test_sync": True}, "2.message_hex"),
    "bare carrier": ({"unmodulated": True}, "2.message_hex"),
    "missed": ({"skip": True}, "3.missed_bursts"),
}
