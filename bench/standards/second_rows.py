"""The results of a second-generation beacon. The items have the first generation's numbers."""

from dataclasses import replace

from bench.standards import ordinary_rows, tracking_rows
from bench.standards.family import Heading, Line

HEADING = Heading(
    "406 MHz beacon: test of conformance to C/S T.018",
    "T.018 results",
    "This is no type approval under C/S T.021, which was not available. Each method is the bench's own.",
)
ITEMS = {number: title for number, title in tracking_rows.ITEMS.items() if number != "16"} | {
    "3": "Burst length and schedule",
    "4": "Chips and modulation",
    "14": "Satellite test",
}
_OF_A_BURST = {
    "power_dbm": Line("Power into 50 Ω", "dBm", "recorded"),
    "power_rise_ms": Line("Power rise time", "ms"),
    "power_fall_ms": Line("Power fall time", "ms"),
    "pre_burst_dbm": Line("Level 25 to 50 ms from a burst", "dBm"),
    "duration_ms": Line("Burst length", "ms"),
    "chip_rate_cps": Line("Chip rate, whole burst", "chip/s"),
    "chip_drift_cps2": Line("Its variation, whole burst", "chip/s²"),
    "preamble_chip_rate_cps": Line("Chip rate, preamble", "chip/s"),
    "preamble_chip_drift_cps2": Line("Its variation, preamble", "chip/s²"),
    "iq_offset_chips": Line("Lead of I over Q", "chip"),
    "iq_imbalance_pct": Line("Difference of the I and Q amplitudes", "%"),
    "evm_pct": Line("Error vector magnitude", "%"),
    "frequency_hz": Line("Carrier frequency", "Hz"),
    "short_term": Line("Short-term stability", "/167 ms"),
    "out_of_band_pct": Line("Power outside the band", "%"),
}
FOLLOWED = ("frequency_hz", "short_term", "chip_rate_cps", "chip_drift_cps2", "evm_pct", "power_dbm")
MEASURED = {
    "1": ("power_dbm", "power_rise_ms", "power_fall_ms", "pre_burst_dbm"),
    "3": ("duration_ms",),
    "4": tuple(_OF_A_BURST)[5:12],
    "5": ("frequency_hz", "short_term"),
    "6": ("out_of_band_pct",),
    "7": ("frequency_hz", "chip_rate_cps", "evm_pct"),
}
_LATER = ("message_hex", "missed_bursts", "other_limits")


def _same(item: int, *names: str) -> dict[str, Line]:
    return {f"{item}.{name}": ordinary_rows.LINES[f"{item}.{name}"] for name in names}


def _own(item: int, names: tuple[str, ...] | None = None) -> dict[str, Line]:
    return {f"{item}.{name}": _OF_A_BURST[name] for name in names or MEASURED[str(item)]}


def _beyond(label: str) -> Line:
    return Line(label, "", "not in this bench", beyond=True)


def lines(tracks: bool, crashes: bool) -> dict[str, Line]:
    gnss = ("gnss_message", "gnss_bursts", "gnss_duration_ms", "gnss_error_m", "gnss_self_test_bounded")
    homer = ("homer_h", "homer_mhz", "homer_power_dbm", "homer_duty_pct")
    return {
        **_own(1),
        **_same(1, "conditions"),
        "2.message_hex": Line("Codes, preamble, ID, fields and BCH", "", "correct"),
        **_same(2, "position_error_km"),
        **_own(3),
        **_same(3, "first_burst_s", "period_s"),
        **{
            row: replace(line, optional=True)
            for row, line in _same(3, "period_shortest_s", "period_longest_s", "period_std_s").items()
        },
        **_same(3, "missed_bursts"),
        **_own(4),
        **_own(5),
        **_same(6, "margin_db"),
        **_own(6),
        **_own(7),
        **_same(7, "message_hex"),
        "7.other_limits": ordinary_rows.LINES["9.other_limits"],
        **_same(8, "bursts", "held_bursts", "duration_ms"),
        "8.hex_id": Line("Self-test codes, ID and BCH", "", "correct"),
        "8.other_limits": Line("Self-test burst: power, and the signal's limits", "", "kept"),
        "8.default_position": Line("Default position", "", "correct"),
        **_same(8, "self_test_description", "self_test_protection", "self_test_indicators", *gnss),
        **_same(9, "soak_c", "temperature_c", "step_s"),
        **_own(9, FOLLOWED),
        **_same(9, *_LATER, "conditions"),
        **_same(10, "predischarge_h", "predischarge_actual_h", "duration_h", "temperature_c"),
        **({"10.crash_min": tracking_rows.CRASH_TIME} if crashes else {}),
        **_own(10, FOLLOWED),
        **_same(10, *_LATER, *homer, "conditions"),
        **_same(11, "ramp_c_per_h"),
        **_own(11, FOLLOWED),
        **_same(11, *_LATER, "conditions"),
        **_same(12, "drift_5y_hz", "offset_5y_hz"),
        **_same(13, "continuous_transmission", "carrier_s"),
        "14.satellite": _beyond("Detection through MEOSAR"),
        **_same(15, "polarisation", "vswr"),
        "15.eirp_dbm": Line("EIRP at ambient, all points", "dBm", "by elevation", limit="none"),
        "15.change_db": Line("Change of power with temperature and over the lifetime", "dB", "recorded"),
        "15.within_pct": Line("Points within the EIRP limits, with that change", "%"),
        **({} if tracks else {"15.low_within_pct": Line("The same, below 55°", "%")}),
        **_same(15, "conditions"),
        "17.navigation": _beyond("Position and its updates"),
        "18.return_link": replace(
            _beyond("Return link and two-way"), applies=lambda beacon: beacon.rotating_field in (2, 4)
        ),
        **tracking_rows.ACTIVATION,
        **(tracking_rows.CRASH if crashes else {}),
        **tracking_rows.ACTIVATION_END,
    }
