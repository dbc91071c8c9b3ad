"""The limits that each burst must keep by itself, and the time since the one before it."""

import numpy as np

from bench.analysis.capture import Flags, Floats
from bench.analysis.codes import FaultCode, faults_in
from bench.analysis.geo import distance_m
from bench.judging import timing
from bench.judging.ruling import ASTRAY, Ruling, Table, Terms, overlapping
from bench.message.decode import decode
from bench.standards.edition import Limit
from bench.standards.requirements import AGREEMENT, Requirements

DISPUTED = "meter and analyzer disagree across the limit: check each loss_db"
UNREAD = "the rack lost its message, so it may have been a self-test at activation"
COLUMNS = (
    *(*timing.COLUMNS, "message_hex", "faults", "fault_codes"),
    *("message_power_dbm", "meter_dbm", "analyzer_dbm", "on_at_least_ms", "mask_margin_db"),
)


def _against(values: Floats, limit: Limit, excused: Flags) -> Ruling:
    return Ruling(values, limit.outside(values), excused, limit)


def _blank(excused: Flags) -> Ruling:
    return Ruling(np.full(len(excused), np.nan), np.zeros(len(excused), bool), excused)


def _power(table: Table, limit: Limit, excused: Flags) -> Ruling:
    """Of gate S1, and over the message. Where meter and analyzer differ, nobody knows which path loss is wrong."""
    first, second = table["power_dbm"], table["message_power_dbm"]
    first_out, second_out = limit.outside(first), limit.outside(second)
    ruling = Ruling(first, first_out | second_out, excused, limit, second)
    for index in (second_out & ~first_out).nonzero()[0].tolist():
        ruling.reasons[index] = f"the power over the message is {second[index]:.2f} dBm"
    apart_db = table["meter_dbm"] - table["analyzer_dbm"]
    by_analyzer = limit.outside(first - apart_db) | limit.outside(second - apart_db)
    ruling.doubts[DISPUTED] = (np.abs(apart_db) > AGREEMENT["power_dbm"][1]) & (by_analyzer != ruling.outside)
    return ruling


def _messages(table: Table, requirements: Requirements, terms: Terms, excused: Flags) -> dict[str, Ruling]:
    beacon, limit = requirements.beacon, requirements.limits["position_error_km"]
    message, length, errors_km = _blank(excused), _blank(excused), np.full(len(excused), np.nan)
    where: dict[str, list[int]] = {}
    for index, text in enumerate(table["message_hex"]):
        if isinstance(text, str):
            where.setdefault(text, []).append(index)
    for text, indices in where.items():
        message.values[indices] = length.values[indices] = 0
        decoded = decode(text)
        if terms.any_coding:
            faults, wrong_length = list(decoded.errors), None
        else:
            faults, wrong_length = requirements.message_faults(text), requirements.family.wrong_length(text, beacon)
        for index in indices:
            if faults:
                message.blame(index, faults[0])
            if wrong_length:
                length.blame(index, wrong_length)
        if beacon.position and decoded.present_position and not faults and not terms.any_coding:
            errors_km[indices] = distance_m(decoded.present_position, beacon.position) / 1e3
    return {"message_hex": message, "message length": length, "position_error_km": _against(errors_km, limit, excused)}


def rule_carrier(table: Table, requirements: Requirements) -> dict[str, Ruling]:
    """Each burst's own frequency, for bursts that lie in no window."""
    if "nominal_hz" not in requirements.windowed:
        return {}
    return {"f1_hz": _against(table["f1_hz"], requirements.limits["nominal_hz"], np.zeros(len(table["f1_hz"]), bool))}


def rule_bursts(table: Table, requirements: Requirements, terms: Terms) -> dict[str, Ruling]:
    """By quantity. A value that a fault of the signal has cost is the beacon's, and fails."""
    limits, family, run_s = requirements.limits, requirements.family, table["run_s"]
    excused = run_s < terms.judged_from_s
    rulings = {name: _against(table[name], limits[name], excused) for name in family.quantities if name in limits}
    rulings["power_dbm"] = _power(table, limits["power_dbm"], excused)
    for name, schedule in requirements.schedules.items():
        if schedule.power:
            relaxed = _power(table, requirements.as_measured("power_dbm", schedule.power), excused)
            rulings["power_dbm"].adopt(relaxed, table["schedule"] == name)
    rulings["mask_margin_db"] = _against(table["mask_margin_db"], limits["margin_db"], excused)
    duration = rulings["duration_ms"]
    if terms.any_coding:
        duration.outside = family.fits_no_message(duration.values, requirements.edition)
    duration.values = np.where(np.isnan(duration.values), table["on_at_least_ms"], duration.values)
    if terms.excursions:
        astray = overlapping(run_s, run_s, terms.excursions)
        for ruling in rulings.values():
            ruling.doubt(ASTRAY, astray)
    rulings |= timing.rule_timing(table, requirements, terms, excused) | _messages(table, requirements, terms, excused)
    if rulings["first_burst_s"].outside.any() and not requirements.phased:
        sound = np.array([not isinstance(faults, str) for faults in table["faults"]])
        rulings["first_burst_s"].doubt(UNREAD, np.isnan(rulings["message_hex"].values) & sound)
    # No warm-up excuses a wrong message, or a carrier that stays on.
    rulings["message_hex"].excused = rulings["message length"].excused = np.zeros(len(run_s), bool)
    duration.excused = excused.copy()
    for index, faults in enumerate(table["faults"]):
        for fault in faults_in(table["fault_codes"][index], faults):
            rulings[family.quantity_of(fault.code)].blame(index, fault.text)
            if fault.code is FaultCode.STAYS_ON:
                duration.excused[index] = False
    return rulings
