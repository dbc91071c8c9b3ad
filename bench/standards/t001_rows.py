"""The items and rows of Table F.1, for a first-generation EPIRB, PLB or ELT."""

from bench.inputs.beacon import Beacon
from bench.standards.rows import Check, ResultTable, Row, by_id, declared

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


def _has_long_message(beacon: Beacon) -> bool:
    return beacon.long


def _has_location_protocol(beacon: Beacon) -> bool:
    return beacon.coding.family is not None


def _has_navigation(beacon: Beacon) -> bool:
    return beacon.position_source != "none"


def _has_external_navigation(beacon: Beacon) -> bool:
    return beacon.position_source == "external"


def _has_gnss_self_test(beacon: Beacon) -> bool:
    return beacon.gnss_self_test


def _has_homer(beacon: Beacon) -> bool:
    return beacon.homer


def _has_separate_antenna(beacon: Beacon) -> bool:
    return not beacon.antenna.integral


def _has_return_link(beacon: Beacon) -> bool:
    return beacon.return_link


def _modulation(item: int) -> list[Row]:
    return [
        Row(f"{item}.mod_rise_us", Check.EVERY_BURST, "Rise time"),
        Row(f"{item}.mod_fall_us", Check.EVERY_BURST, "Fall time"),
        Row(f"{item}.phase_pos_rad", Check.EVERY_BURST, "Phase deviation, positive"),
        Row(f"{item}.phase_neg_rad", Check.EVERY_BURST, "Phase deviation, negative"),
        Row(f"{item}.symmetry", Check.EVERY_BURST, "Symmetry"),
    ]


def _stability(item: int, slope_limit: str = "") -> list[Row]:
    return [
        Row(f"{item}.short_term", Check.EVERY_WINDOW, own_unit="/100 ms"),
        Row(f"{item}.slope_per_min", Check.EVERY_WINDOW, "Medium-term stability: slope", limit=slope_limit),
        Row(f"{item}.residual", Check.EVERY_WINDOW, "Medium-term stability: residual"),
    ]


def message(item: int) -> Row:
    return Row(f"{item}.message_hex", Check.OWN, "Digital message", "correct")


def missed_bursts(item: int, optional: bool = False) -> Row:
    return Row(f"{item}.missed_bursts", Check.OWN, "Missed or broken bursts", "none", optional=optional)


def other_limits(item: int) -> Row:
    return Row(f"{item}.other_limits", Check.OTHER_LIMITS, "Every other limit, on every burst", "within limits")


def conditions(item: int) -> Row:
    return Row(f"{item}.conditions", Check.OWN, "Test conditions and coverage", "as prescribed")


def _long_run(item: int, slope_limit: str = "") -> list[Row]:
    """Returns the rows that the thermal shock, the lifetime and the gradient have in common."""
    return [
        Row(f"{item}.nominal_hz", Check.EVERY_WINDOW, "Nominal frequency"),
        *_stability(item, slope_limit),
        Row(f"{item}.power_dbm", Check.EVERY_BURST, "Transmitter power output"),
        message(item),
        missed_bursts(item),
        other_limits(item),
    ]


def _breach_if_any(item: int) -> Row:
    return Row(f"{item}.other_limits", Check.OTHER_LIMITS, "Limits of the signal", "within limits", optional=True)


def _gnss_self_test(name: str, wording: str = "", expected: str = "", limit: str = "") -> Row:
    return Row(f"8.{name}", Check.OWN, wording, expected, limit, applies=_has_gnss_self_test, in_c2=False)


def _homer(name: str) -> Row:
    return Row(f"10.{name}", Check.OWN, expected="recorded", applies=_has_homer, in_c2=False)


def _navigation(name: str, wording: str = "", expected: str = "", in_c2: bool = True) -> Row:
    return Row(f"17.{name}", Check.ON_THE_GROUND, wording, expected, applies=_has_navigation, in_c2=in_c2)


def _return_link(name: str, wording: str = "", expected: str = "") -> Row:
    return Row(f"18.{name}", Check.OWN, wording, expected, applies=_has_return_link, in_c2=False)


ROWS = by_id(
    [
        # 1. Power output
        Row("1.power_dbm", Check.EVERY_BURST, "Transmitter power output"),
        Row("1.power_rise_ms", Check.EVERY_BURST),
        Row("1.pre_burst_dbm", Check.EVERY_BURST, "Power 1 ms before the burst"),
        Row("1.other_limits", Check.OTHER_LIMITS, "All else that the beacon sent", "within limits", optional=True),
        Row("1.conditions", Check.OWN, "Test conditions of items 1 to 8", "as prescribed"),
        # 2. Digital message
        Row("2.bit_sync", Check.MESSAGE_FIELD, "Bit sync, bits 1–15", "15 ones"),
        Row("2.frame_sync", Check.MESSAGE_FIELD, "Frame sync, bits 16–24", "000101111"),
        Row("2.format_flag", Check.MESSAGE_FIELD, "Format flag, bit 25", "as declared"),
        Row("2.protocol_flag", Check.MESSAGE_FIELD, "Protocol flag, bit 26", "as declared"),
        Row("2.hex_id", Check.MESSAGE_FIELD, "Identification and position, bits 27–85", "correct"),
        Row("2.bch1", Check.MESSAGE_FIELD, "BCH code, bits 86–106", "correct"),
        Row("2.supplementary", Check.MESSAGE_FIELD, "Emergency code or supplementary data, bits 107–112", "shown"),
        Row(
            "2.bch2",
            Check.MESSAGE_FIELD,
            "Further data and BCH code, bits 113–144",
            "correct",
            applies=_has_long_message,
        ),
        Row("2.message_hex", Check.OWN, "Whole message", "correct"),
        Row("2.position_error_km", Check.OWN, applies=_has_navigation),
        # 3. Digital message generator
        Row("3.period_s", Check.PERIOD_SETS),
        Row("3.period_mean_s", Check.OWN, in_c2=False),
        Row("3.period_shortest_s", Check.OWN, in_c2=False),
        Row("3.period_longest_s", Check.OWN, in_c2=False),
        Row("3.period_std_s", Check.OWN, in_c2=False),
        Row("3.bit_rate_bps", Check.EVERY_BURST),
        Row("3.duration_ms", Check.EVERY_BURST, "Total transmission time"),
        Row("3.preamble_ms", Check.EVERY_BURST, "CW preamble"),
        Row("3.first_burst_s", Check.OWN),
        missed_bursts(3),
        # 4. Modulation
        Row("4.biphase", Check.BIPHASE, "Biphase-L", "correct"),
        *_modulation(4),
        # 5. Transmitted frequency
        Row("5.nominal_hz", Check.EVERY_WINDOW, "Nominal value"),
        *_stability(5),
        # 6. Spurious emissions
        Row("6.margin_db", Check.SPECTRUM, "Least margin to the mask, into 50 Ω"),
        # 7. VSWR check
        Row("7.nominal_hz", Check.MEAN_FREQUENCY, "Nominal frequency"),
        *_modulation(7),
        message(7),
        _breach_if_any(7),
        # 8. Self-test mode
        Row("8.frame_sync", Check.MESSAGE_FIELD, "Frame sync", "011010000"),
        Row("8.format_flag", Check.MESSAGE_FIELD, "Format flag", "as declared"),
        Row("8.bursts", Check.OWN, "Bursts sent", "one"),
        Row("8.held_bursts", Check.OWN, "Bursts sent with the control held", "one"),
        Row("8.duration_ms", Check.OWN, "Burst length", limit="long_self_test_ms"),
        Row("8.hex_id", Check.OWN, "15-hex ID and BCH", "correct"),
        Row("8.default_position", Check.MESSAGE_FIELD, "Default position", "correct", applies=_has_location_protocol),
        _breach_if_any(8),
        declared("8.self_test_description", "Description supplied"),
        declared("8.self_test_protection", "Protected against repeated bursts", in_c2=False),
        declared("8.self_test_indicators", "Indications seen", in_c2=False),
        _gnss_self_test("gnss_message", "GNSS self-test: sync, flag, ID and BCH", "correct"),
        _gnss_self_test("gnss_bursts", "GNSS self-test: bursts sent", "one"),
        _gnss_self_test("gnss_duration_ms", limit="long_self_test_ms"),
        _gnss_self_test("gnss_error_m", limit="fix_error_m"),
        declared(
            "8.gnss_self_test_bounded", "GNSS self-test: count and duration bounded", _has_gnss_self_test, in_c2=False
        ),
        # 9. Thermal shock
        Row("9.soak_c", Check.OWN, expected="in the class"),
        Row("9.temperature_c", Check.OWN, "Measurement temperature", "one step away"),
        Row("9.step_s", Check.OWN, expected="recorded", optional=True),
        *_long_run(9, slope_limit="shock_slope_per_min"),
        conditions(9),
        # 10. Operating lifetime
        Row("10.predischarge_h", Check.OWN, expected="Table F-E.2", in_c2=False),
        Row("10.predischarge_actual_h", Check.OWN, expected="≥ required", in_c2=False),
        Row(
            "10.battery_limits", Check.OWN, "Limits of the signal in the battery tests", "within limits", optional=True
        ),
        Row("10.duration_h", Check.OWN),
        Row("10.temperature_c", Check.OWN, expected="Tmin"),
        *_long_run(10),
        _homer("homer_h"),
        _homer("homer_mhz"),
        _homer("homer_power_dbm"),
        _homer("homer_duty_pct"),
        conditions(10),
        # 11. Temperature gradient
        Row("11.ramp_c_per_h", Check.OWN, expected="by class"),
        *_long_run(11),
        conditions(11),
        # 12. Oscillator ageing
        Row("12.drift_5y_hz", Check.OWN),
        Row("12.offset_5y_hz", Check.OWN, optional=True),
        Row("12.tcxo_residual", Check.OWN, limit="residual", optional=True, in_c2=False),
        Row("12.tcxo_slope_per_min", Check.OWN, optional=True, in_c2=False),
        # 13. Protection against continuous transmission
        Row(
            "13.continuous_transmission",
            Check.DECLARED,
            "Description supplied: a stuck transmitter stops",
            "yes",
            limit="continuous_s",
        ),
        Row("13.carrier_s", Check.OWN, limit="continuous_s", optional=True),
        # 14. Satellite test
        Row("14.passes", Check.OWN, "Eligible passes", "as prescribed"),
        Row("14.hex_id", Check.OWN, "15-hex ID from the ground station", "correct"),
        Row("14.success_pct", Check.OWN),
        # 15. Antenna
        Row("15.polarisation", Check.OWN, "Polarisation", "linear or RHCP"),
        Row("15.vswr", Check.OWN, applies=_has_separate_antenna),
        Row("15.eirp_dbm", Check.OWN, "EIRP, all points"),
        Row("15.within_pct", Check.ANTENNA_BY_SHARE),
        Row(
            "15.credited_pct",
            Check.OWN,
            "The same, crediting the range's uncertainty",
            "for information",
            optional=True,
        ),
        Row("15.loss_db", Check.OWN, expected="recorded"),
        Row("15.eirp_eol_dbm", Check.OWN, "EIRP at end of life, allowed points set aside", limit="eirp_dbm"),
        Row("15.spread_db", Check.OWN),
        conditions(15),
        # 16. Coding software
        Row("16.message_hex", Check.OWN, "Sample messages", "correct"),
        _breach_if_any(16),
        # 17. Navigation system
        _navigation("default_position", "Default values without input", "correct"),
        _navigation("acquisition_s"),
        _navigation("fix_error_m"),
        _navigation("update_interval_s"),
        _navigation("early_update_s", in_c2=False),
        _navigation("late_update_s", in_c2=False),
        _navigation("clearance", "Position cleared after deactivation", "cleared"),
        declared(
            "17.navigation_input_interval", "External input refreshed in time", _has_external_navigation, in_c2=False
        ),
        _navigation("last_position_min"),
        _navigation("encoding", "Position encoding", "correct"),
        _navigation("response_s", in_c2=False),
        declared("17.navigation_protection", "Design data on fault protection", _has_navigation),
        missed_bursts(17, optional=True),
        _breach_if_any(17),
        _navigation("conditions", "Test conditions and coverage", "as prescribed"),
        # 18. Return link service
        _return_link("hex_id", "Self-test ID", "the test ID"),
        _return_link("moffset", expected="the test ID's"),
        _return_link("request_bits", "Bits 109–114 before the return-link message", "100001"),
        _return_link("reply_bits", "Bits 109–114 after it", "101001"),
        _return_link("reply_min"),
        _return_link("scripts", "Additional scripts", "correct"),
        declared("18.request_indicated", "Request indicated, distinct and visible", _has_return_link, in_c2=False),
        declared("18.receiver_on", "Receiver on, and stays on", _has_return_link, in_c2=False),
        declared("18.reply_indicated", "Reply indicated, for its own ID only", _has_return_link, in_c2=False),
        declared("18.receiver_wakes", "Receiver wakes at Moffset", _has_return_link, in_c2=False),
        declared("18.utc_test", "UTC test", _has_return_link, in_c2=False),
        missed_bursts(18, optional=True),
        _breach_if_any(18),
    ]
)
TABLE = ResultTable(ITEMS, ROWS)
