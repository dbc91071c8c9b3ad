"""The signal of each burst against its limits. A run, a report and `t007 analyze` all check it here."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bench.analysis.capture import Flags
from bench.analysis.codes import Fault, FaultCode, faults_in
from bench.judging.bursts.limit_result import Columns, LimitResult, LimitResults, Unsure, against, without_values
from bench.standards.edition import Limit
from bench.standards.requirements import AGREEMENT

COLUMNS = ("message_power_dbm", "meter_dbm", "analyzer_dbm", "on_at_least_ms", "faults", "fault_codes")
# The quantity that each fault counts against. Any other fault is one of the message.
_QUANTITY_OF_A_FAULT = {
    FaultCode.DROP_OUT: "power_dbm",
    FaultCode.STAYS_ON: "duration_ms",
    FaultCode.UNCLEAN_FALL: "duration_ms",
    FaultCode.SLOW_RISE: "power_rise_ms",
    FaultCode.NO_PREAMBLE: "preamble_ms",
    FaultCode.NO_CLEAR_EDGES: "mod_rise_us",
    FaultCode.UNEVEN_RISING_EDGES: "mod_rise_us",
    FaultCode.UNEVEN_FALLING_EDGES: "mod_fall_us",
}


def counts_against(fault: Fault) -> str:
    """Returns the quantity that a fault of the signal fails."""
    return _QUANTITY_OF_A_FAULT.get(fault.code, "message_hex")


def faults_of(columns: Columns) -> list[tuple[int, Fault]]:
    """Returns each fault of these bursts, with the index of its burst."""
    found = []
    for index, (codes, texts) in enumerate(zip(columns["fault_codes"], columns["faults"], strict=True)):
        found += [(index, fault) for fault in faults_in(codes, texts)]
    return found


def check_power(columns: Columns, limit: Limit, exempt: Flags) -> LimitResult:
    """The power must keep its limit both in gate S1 and over the message.

    Where the meter and the analyzer lie on either side of the limit, nobody knows which path loss is wrong.
    """
    in_gate_dbm = columns["power_dbm"]
    in_message_dbm = columns["message_power_dbm"]
    gate_is_out = limit.outside(in_gate_dbm)
    message_is_out = limit.outside(in_message_dbm)
    outside = gate_is_out | message_is_out
    reasons = {}
    for index in np.flatnonzero(message_is_out & ~gate_is_out).tolist():
        reasons[index] = f"the power over the message is {in_message_dbm[index]:.2f} dBm"

    apart_db = columns["meter_dbm"] - columns["analyzer_dbm"]
    _, allowed_db = AGREEMENT["power_dbm"]
    outside_by_analyzer = limit.outside(in_gate_dbm - apart_db) | limit.outside(in_message_dbm - apart_db)
    disputed = (np.abs(apart_db) > allowed_db) & (outside_by_analyzer != outside)
    unsure = {Unsure.INSTRUMENTS_DISAGREE: disputed}
    return LimitResult(in_gate_dbm, outside, exempt, limit, in_message_dbm, reasons, unsure)


def _check_duration(columns: Columns, limit: Limit, exempt: Flags) -> LimitResult:
    """A carrier that outlasts its capture is shown with the time for which it was seen."""
    measured_ms = columns["duration_ms"]
    shown_ms = np.where(np.isnan(measured_ms), columns["on_at_least_ms"], measured_ms)
    return LimitResult(shown_ms, limit.outside(measured_ms), exempt, limit)


def check_values(columns: Columns, limits: Mapping[str, Limit], exempt: Flags) -> LimitResults:
    """Checks each column that has a limit."""
    results = {}
    for name, limit in limits.items():
        if name == "power_dbm":
            results[name] = check_power(columns, limit, exempt)
        elif name == "duration_ms":
            results[name] = _check_duration(columns, limit, exempt)
        else:
            results[name] = against(columns[name], limit, exempt)
    return results


def with_faults(results: LimitResults, columns: Columns, exempt: Flags) -> LimitResults:
    """Returns the results with each fault of the signal as a failure of its quantity.

    No warm-up exempts a carrier that stays on.
    """
    reasons: dict[str, dict[int, str]] = {}
    stays_on = np.zeros(len(exempt), bool)
    for index, fault in faults_of(columns):
        reasons.setdefault(counts_against(fault), {}).setdefault(index, fault.text)
        stays_on[index] |= fault.code == FaultCode.STAYS_ON
    results = dict(results)
    for name, texts in reasons.items():
        results[name] = results.get(name, without_values(exempt)).outside_at(texts)
    if stays_on.any():
        results["duration_ms"] = replace(results["duration_ms"], exempt=exempt & ~stays_on)
    return results
