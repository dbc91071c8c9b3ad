"""Quantities and roles in words, for the places where a report has only their keys."""

_QUANTITIES = {
    "power_dbm": ("Power", "dB"),
    "power_rise_ms": ("Power rise time", "ms"),
    "pre_burst_dbm": ("Power before the burst", "dB"),
    "period_s": ("Repetition period", "s"),
    "preamble_ms": ("Preamble", "ms"),
    "duration_ms": ("Transmission time", "ms"),
    "bit_rate_bps": ("Bit rate", "bit/s"),
    "phase_pos_rad": ("Positive deviation", "rad"),
    "phase_neg_rad": ("Negative deviation", "rad"),
    "mod_rise_us": ("Modulation rise time", "µs"),
    "mod_fall_us": ("Modulation fall time", "µs"),
    "symmetry": ("Modulation symmetry", ""),
    "nominal_hz": ("Carrier frequency", "Hz"),
    "short_term": ("Short-term stability", ""),
    "slope_per_min": ("Medium-term slope", "/min"),
    "residual": ("Residual variation", ""),
    "margin_db": ("Spurious level", "dB"),
    "eirp_dbm": ("EIRP", "dB"),
}


def label_and_unit(quantity: str) -> tuple[str, str]:
    """The unit is that of a difference."""
    return _QUANTITIES.get(quantity, (spelt(quantity), ""))


def spelt(key: str) -> str:
    return "GNSS input" if key == "gnss" else key.replace("_", " ").capitalize()
