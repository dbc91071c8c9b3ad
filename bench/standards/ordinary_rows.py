"""The items and rows of Table F.1, in order."""

from collections.abc import Callable

from bench.inputs.beacon import Beacon
from bench.standards.family import Line

ITEMS = {
    "1": "Power output",
    "2": "Digital message",
    "3": "Digital message generator",
    "4": "Modulation",
    "5": "406 MHz transmitted frequency",
    "6": "Spurious emissions",
    "7": "406 MHz VSWR check",
    "8": "Self-test mode",
    "9": "Thermal shock",
    "10": "Operating lifetime at minimum temperature",
    "11": "Temperature gradient",
    "12": "Oscillator ageing",
    "13": "Protection against continuous transmission",
    "14": "Satellite qualitative test",
    "15": "Antenna characteristics",
    "16": "Beacon coding software",
    "17": "Navigation system",
    "18": "Return link service",
}


def _located(beacon: Beacon) -> bool:
    return beacon.position_source != "none"


def _has_gnss_self_test(beacon: Beacon) -> bool:
    return beacon.gnss_self_test


def _has_homer(beacon: Beacon) -> bool:
    return beacon.homer


def _tick(
    label: str, expected: str = "correct", applies: Callable[[Beacon], bool] = lambda b: True, in_c2: bool = True
) -> Line:
    return Line(label, "", expected, applies=applies, in_c2=in_c2)


def _declared(label: str, applies: Callable[[Beacon], bool] = lambda b: True, in_c2: bool = True) -> Line:
    return Line(label, "", "yes", applies=applies, in_c2=in_c2, by_condition=False)


def _navigation(label: str, unit: str = "", expected: str = "", limit: str = "", in_c2: bool = True) -> Line:
    return Line(label, unit, expected, limit, _located, in_c2=in_c2)


def _return_link(label: str, expected: str, unit: str = "") -> Line:
    return Line(label, unit, expected, applies=lambda beacon: beacon.return_link, in_c2=False)


_POWER = Line("Transmitter power output", "dBm")
_NOMINAL = Line("Nominal value", "Hz")
_SHORT_TERM = Line("Short-term stability", "/100 ms")
_SLOPE = Line("Medium-term stability: slope", "/min")
_RESIDUAL = Line("Medium-term stability: residual", "")
_MESSAGE = _tick("Digital message")
_MISSED = Line("Missed bursts", "", "none")
_MISSED_IF_ANY = Line("Missed bursts", "", "none", optional=True)
_BREACH_IF_ANY = Line("Limits of the signal", "", "kept", optional=True)
_CONDITIONS = Line("Test conditions and coverage", "", "as prescribed")
_MODULATION = {
    "mod_rise_us": Line("Rise time", "µs"),
    "mod_fall_us": Line("Fall time", "µs"),
    "phase_pos_rad": Line("Phase deviation, positive", "rad"),
    "phase_neg_rad": Line("Phase deviation, negative", "rad"),
    "symmetry": Line("Symmetry"),
}


def _followed(slope: str = "") -> dict[str, Line]:
    return {
        "nominal_hz": Line("Nominal frequency", "Hz"),
        "short_term": _SHORT_TERM,
        "slope_per_min": Line(_SLOPE.label, _SLOPE.unit, limit=slope),
        "residual": _RESIDUAL,
        "power_dbm": _POWER,
        "message_hex": _MESSAGE,
        "missed_bursts": _MISSED,
        "other_limits": Line("Every other limit, on every burst", "", "kept"),
    }


_BY_ITEM: dict[str, dict[str, Line]] = {
    "1": {
        "power_dbm": _POWER,
        "power_rise_ms": Line("Power rise time", "ms"),
        "pre_burst_dbm": Line("Power 1 ms before the burst", "dBm"),
        "conditions": Line("Test conditions of items 1 to 8", "", "as prescribed"),
    },
    "2": {
        "bit_sync": _tick("Bit sync, bits 1–15", "15 ones"),
        "frame_sync": _tick("Frame sync, bits 16–24", "000101111"),
        "format_flag": _tick("Format flag, bit 25", "as declared"),
        "protocol_flag": _tick("Protocol flag, bit 26", "as declared"),
        "hex_id": _tick("Identification and position, bits 27–85"),
        "bch1": _tick("BCH code, bits 86–106"),
        "supplementary": _tick("Emergency code or supplementary data, bits 107–112", "shown"),
        "bch2": _tick("Further data and BCH code, bits 113–144", applies=lambda beacon: beacon.long),
        "message_hex": _tick("Whole message"),
        "position_error_km": Line("Position error, if encoded", "km", applies=_located),
    },
    "3": {
        "period_s": Line("Repetition period", "s"),
        "period_mean_s": Line("Mean period", "s", in_c2=False),
        "period_shortest_s": Line("Shortest period of a set", "s", in_c2=False),
        "period_longest_s": Line("Longest period of a set", "s", in_c2=False),
        "period_std_s": Line("Standard deviation of the period", "s", in_c2=False),
        "bit_rate_bps": Line("Bit rate", "bit/s"),
        "duration_ms": Line("Total transmission time", "ms"),
        "preamble_ms": Line("CW preamble", "ms"),
        "first_burst_s": Line("First-burst delay", "s"),
        "missed_bursts": _MISSED,
    },
    "4": {"biphase": _tick("Biphase-L"), **_MODULATION},
    "5": {"nominal_hz": _NOMINAL, "short_term": _SHORT_TERM, "slope_per_min": _SLOPE, "residual": _RESIDUAL},
    "6": {"margin_db": Line("Least margin to the mask, into 50 Ω", "dB")},
    "7": {"nominal_hz": Line("Nominal frequency", "Hz"), **_MODULATION, "message_hex": _MESSAGE},
    "8": {
        "frame_sync": _tick("Frame sync", "011010000"),
        "format_flag": _tick("Format flag", "as declared"),
        "bursts": Line("Bursts sent", "", "one"),
        "held_bursts": Line("Bursts sent with the control held", "", "one"),
        "duration_ms": Line("Burst length", "ms", limit="long_self_test_ms"),
        "hex_id": _tick("15-hex ID and BCH"),
        "default_position": _tick("Default position", applies=lambda beacon: beacon.coding.family is not None),
        "self_test_description": _declared("Description supplied"),
        "self_test_protection": _declared("Protected against repeated bursts", in_c2=False),
        "self_test_indicators": _declared("Indications seen", in_c2=False),
        "gnss_message": _tick("GNSS self-test: sync, flag, ID and BCH", "correct", _has_gnss_self_test, False),
        "gnss_bursts": Line("GNSS self-test: bursts sent", "", "one", applies=_has_gnss_self_test, in_c2=False),
        "gnss_duration_ms": Line(
            "GNSS self-test: burst length", "ms", "", "long_self_test_ms", _has_gnss_self_test, in_c2=False
        ),
        "gnss_error_m": Line(
            "GNSS self-test: position error", "m", "", "fix_error_m", _has_gnss_self_test, in_c2=False
        ),
        "gnss_self_test_bounded": _declared("GNSS self-test: count and duration bounded", _has_gnss_self_test, False),
    },
    "9": {
        "soak_c": Line("Soak temperature", "°C", "in the class"),
        "temperature_c": Line("Measurement temperature", "°C", "one step away"),
        "step_s": Line("Time that the step took", "s", "recorded", optional=True),
        **_followed("shock_slope_per_min"),
        "conditions": _CONDITIONS,
    },
    "10": {
        "predischarge_h": Line("Pre-discharge, required", "h", "Table F-E.2", in_c2=False),
        "predischarge_actual_h": Line("Pre-discharge, actual", "h", "≥ required", in_c2=False),
        "duration_h": Line("Duration, to the first failure", "h"),
        "temperature_c": Line("Temperature", "°C", "Tmin"),
        **_followed(),
        "homer_h": Line("Homer: running time", "h", "recorded", applies=_has_homer, in_c2=False),
        "homer_mhz": Line("Homer: frequency", "MHz", "recorded", applies=_has_homer, in_c2=False),
        "homer_power_dbm": Line("Homer: peak power", "dBm", "recorded", applies=_has_homer, in_c2=False),
        "homer_duty_pct": Line("Homer: duty cycle", "%", "recorded", applies=_has_homer, in_c2=False),
        "conditions": _CONDITIONS,
    },
    "11": {"ramp_c_per_h": Line("Ramp rate", "°C/h", "by class"), **_followed(), "conditions": _CONDITIONS},
    "12": {
        "drift_5y_hz": Line("Carrier drift in five years", "Hz"),
        "offset_5y_hz": Line("Offset from the channel after five years", "Hz", optional=True),
        "tcxo_residual": Line("TCXO: residual after five years", limit="residual", optional=True, in_c2=False),
        "tcxo_slope_per_min": Line("TCXO: slope after five years", "/min", optional=True, in_c2=False),
    },
    "13": {
        "continuous_transmission": Line("Description supplied: a stuck transmitter stops", "s", "yes", "continuous_s"),
        "carrier_s": Line("Carrier seen to stay on", "s", limit="continuous_s", optional=True),
    },
    "14": {
        "passes": Line("Eligible passes", "", "enough"),
        "hex_id": _tick("15-hex ID from the ground station"),
        "success_pct": Line("Doppler fixes within the error allowed", "%"),
    },
    "15": {
        "polarisation": _tick("Polarisation", "linear or RHCP"),
        "vswr": Line("VSWR", applies=lambda beacon: not beacon.antenna.integral),
        "eirp_dbm": Line("EIRP, all points", "dBm"),
        "within_pct": Line("Points within the EIRP limits", "%"),
        "credited_pct": Line("The same, crediting the range's uncertainty", "%", "for information", optional=True),
        "loss_db": Line("Loss of power at end of life", "dB", "recorded"),
        "eirp_eol_dbm": Line("EIRP at end of life, allowed points set aside", "dBm", limit="eirp_dbm"),
        "spread_db": Line("Gain spread in azimuth at 40° elevation", "dB"),
        "conditions": _CONDITIONS,
    },
    "16": {"message_hex": _tick("Sample messages"), "other_limits": _BREACH_IF_ANY},
    "17": {
        "default_position": _navigation("Default values without input", expected="correct"),
        "acquisition_s": _navigation("Position acquisition time", "s"),
        "fix_error_m": _navigation("Position error", "m"),
        "update_interval_s": _navigation("Update interval, short test", "s"),
        "early_update_s": _navigation("Update interval, first 6 h", "s", in_c2=False),
        "late_update_s": _navigation("Update interval, later", "s", in_c2=False),
        "clearance": _navigation("Position cleared after deactivation", expected="cleared"),
        "navigation_input_interval": Line(
            "External input refreshed in time",
            "",
            "yes",
            applies=lambda b: b.position_source == "external",
            in_c2=False,
        ),
        "last_position_min": _navigation("Last valid position kept for", "min"),
        "encoding": _navigation("Position encoding", expected="correct"),
        "response_s": _navigation("Response time, script 2", "s", in_c2=False),
        "navigation_protection": _navigation("Design data on fault protection", expected="yes"),
        "missed_bursts": _MISSED_IF_ANY,
        "other_limits": _BREACH_IF_ANY,
        "conditions": _navigation(_CONDITIONS.label, expected=_CONDITIONS.expected),
    },
    "18": {
        "hex_id": _return_link("Self-test ID", "the test ID"),
        "moffset": _return_link("Moffset", "the test ID's", "min"),
        "request_bits": _return_link("Bits 109–114 before the return-link message", "100001"),
        "reply_bits": _return_link("Bits 109–114 after it", "101001"),
        "reply_min": _return_link("Time from activation to the acknowledgement", "", "min"),
        "scripts": _return_link("Additional scripts", "correct"),
        "request_indicated": _return_link("Request indicated, distinct and visible", "yes"),
        "receiver_on": _return_link("Receiver on, and stays on", "yes"),
        "reply_indicated": _return_link("Reply indicated, for its own ID only", "yes"),
        "receiver_wakes": _return_link("Receiver wakes at Moffset", "yes"),
        "utc_test": _return_link("UTC test", "yes"),
        "missed_bursts": _MISSED_IF_ANY,
        "other_limits": _BREACH_IF_ANY,
    },
}
LINES = {f"{item}.{quantity}": line for item, lines in _BY_ITEM.items() for quantity, line in lines.items()}
