"""The rows of a second-generation beacon. Its items have the first generation's numbers."""

from dataclasses import replace

from bench.inputs.beacon import Beacon
from bench.standards import elt_dt_rows, t001_rows
from bench.standards.rows import Check, Heading, ResultTable, Row, by_id

_TITLE = "406 MHz beacon: test of conformance to C/S T.018"
_HEADING = Heading(
    title=_TITLE,
    pre_compliance_title=_TITLE,
    table="T.018 results",
    caveats=("This is no type approval under C/S T.021, which was not available. Each method is the bench's own.",),
    has_table_c2=False,
    methods_are_t007s=False,
)
_ITEMS = {number: title for number, title in elt_dt_rows.ITEMS.items() if number != "16"} | {
    "3": "Burst length and schedule",
    "4": "Chips and modulation",
    "14": "Satellite test",
}
RETURN_LINK_FIELD = 2
NATIONAL_FIELD = 3
TWO_WAY_FIELD = 4


def has_return_link(beacon: Beacon) -> bool:
    return beacon.return_link


def _as_in_t001(item: int, *names: str) -> list[Row]:
    return [t001_rows.ROWS[f"{item}.{name}"] for name in names]


def _power(item: int) -> Row:
    return Row(f"{item}.power_dbm", Check.EVERY_BURST, "Power into 50 Ω", "recorded")


def _frequency(item: int) -> list[Row]:
    return [
        Row(f"{item}.frequency_hz", Check.EVERY_BURST),
        Row(f"{item}.short_term", Check.EVERY_BURST, own_unit="/167 ms"),
    ]


def _chip_rate(item: int) -> list[Row]:
    return [
        Row(f"{item}.chip_rate_cps", Check.EVERY_BURST, "Chip rate, whole burst"),
        Row(f"{item}.chip_drift_cps2", Check.EVERY_BURST, "Its variation, whole burst"),
    ]


def _long_run(item: int) -> list[Row]:
    """Returns the rows that the thermal shock, the lifetime and the gradient have in common."""
    return [
        *_frequency(item),
        *_chip_rate(item),
        Row(f"{item}.evm_pct", Check.EVERY_BURST),
        _power(item),
        t001_rows.message(item),
        t001_rows.missed_bursts(item),
        t001_rows.other_limits(item),
    ]


_SPREAD_OF_THE_PERIODS = _as_in_t001(3, "period_shortest_s", "period_longest_s", "period_std_s")
_ROWS = [
    # 1. Power output
    _power(1),
    Row("1.power_rise_ms", Check.EVERY_BURST),
    Row("1.power_fall_ms", Check.EVERY_BURST),
    Row("1.pre_burst_dbm", Check.EVERY_BURST, "Level 25 to 50 ms from a burst"),
    *_as_in_t001(1, "other_limits", "conditions"),
    # 2. Digital message
    Row("2.message_hex", Check.OWN, "Codes, preamble, ID, fields and BCH", "correct"),
    *_as_in_t001(2, "position_error_km"),
    # 3. Burst length and schedule
    Row("3.duration_ms", Check.EVERY_BURST, "Burst length"),
    *_as_in_t001(3, "first_burst_s"),
    elt_dt_rows.PERIODS,
    *(replace(row, optional=True) for row in _SPREAD_OF_THE_PERIODS),
    t001_rows.missed_bursts(3),
    # 4. Chips and modulation
    *_chip_rate(4),
    Row("4.preamble_chip_rate_cps", Check.EVERY_BURST),
    Row("4.preamble_chip_drift_cps2", Check.EVERY_BURST, "Its variation, preamble"),
    Row("4.iq_offset_chips", Check.EVERY_BURST),
    Row("4.iq_imbalance_pct", Check.EVERY_BURST),
    Row("4.evm_pct", Check.EVERY_BURST),
    # 5. Transmitted frequency
    *_frequency(5),
    # 6. Spurious emissions
    replace(t001_rows.ROWS["6.margin_db"], check=Check.SPECTRUM_OF_EVERY_BURST),
    Row("6.out_of_band_pct", Check.EVERY_BURST),
    # 7. VSWR check
    Row("7.frequency_hz", Check.EVERY_BURST),
    Row("7.chip_rate_cps", Check.EVERY_BURST, "Chip rate, whole burst"),
    Row("7.evm_pct", Check.EVERY_BURST),
    t001_rows.message(7),
    t001_rows.other_limits(7),
    # 8. Self-test mode
    *_as_in_t001(8, "bursts", "held_bursts", "duration_ms"),
    Row("8.hex_id", Check.OWN, "Self-test codes, ID and BCH", "correct"),
    Row("8.other_limits", Check.OTHER_LIMITS, "Self-test burst: power, and the signal's limits", "within limits"),
    Row("8.default_position", Check.MESSAGE_FIELD, "Default position", "correct"),
    *_as_in_t001(8, "self_test_description", "self_test_protection", "self_test_indicators"),
    *_as_in_t001(8, "gnss_message", "gnss_bursts", "gnss_duration_ms", "gnss_error_m", "gnss_self_test_bounded"),
    # 9. Thermal shock
    *_as_in_t001(9, "soak_c", "temperature_c", "step_s"),
    *_long_run(9),
    t001_rows.conditions(9),
    # 10. Operating lifetime
    *_as_in_t001(10, "predischarge_h", "predischarge_actual_h", "battery_limits", "duration_h", "temperature_c"),
    elt_dt_rows.CRASH_TIME,
    *_long_run(10),
    *_as_in_t001(10, "homer_h", "homer_mhz", "homer_power_dbm", "homer_duty_pct"),
    t001_rows.conditions(10),
    # 11. Temperature gradient
    *_as_in_t001(11, "ramp_c_per_h"),
    *_long_run(11),
    t001_rows.conditions(11),
    # 12 to 14. Ageing, continuous transmission, and the satellite test
    *_as_in_t001(12, "drift_5y_hz", "offset_5y_hz"),
    *_as_in_t001(13, "continuous_transmission", "carrier_s"),
    Row("14.satellite", Check.NO_TEST, "Detection through MEOSAR", "not in this bench"),
    # 15. Antenna
    *_as_in_t001(15, "polarisation", "vswr"),
    Row("15.eirp_dbm", Check.OWN, "EIRP at ambient, all points", "by elevation", limit="none"),
    Row("15.change_db", Check.OWN, expected="recorded"),
    Row("15.within_pct", Check.ANTENNA_BY_ELEVATION, "Points within the EIRP limits, with that change"),
    Row("15.low_within_pct", Check.ANTENNA_BY_ELEVATION, "The same, below 55°"),
    t001_rows.conditions(15),
    # 17 and 18. Navigation, and the return link
    Row("17.navigation", Check.NO_TEST, "Position and its updates", "not in this bench"),
    Row("18.return_link", Check.NO_TEST, "Return link and two-way", "not in this bench", applies=has_return_link),
    # 19. Activation and cancellation
    *elt_dt_rows.ACTIVATION,
    Row("19.late_cancellation", Check.OWN, "Cancellation up to 180 s after switch-off", "ten messages", optional=True),
    *elt_dt_rows.AFTER_A_CRASH,
    t001_rows.other_limits(19),
    t001_rows.conditions(19),
]


def table(tracks: bool, crashes: bool) -> ResultTable:
    """An ELT(DT) has no limit on its antenna's low points alone, and only some survive a crash."""
    rows = _ROWS
    if tracks:
        rows = [row for row in rows if row.id != "15.low_within_pct"]
    if not crashes:
        rows = [row for row in rows if row not in (elt_dt_rows.CRASH_TIME, *elt_dt_rows.AFTER_A_CRASH)]
    return ResultTable(_ITEMS, by_id(rows), _HEADING)
