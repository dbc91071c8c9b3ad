"""The signal of each burst against its limits. A run, a report and `t007 analyze` all check it here."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bench.analysis.capture import Flags, Floats
from bench.analysis.codes import AnomalyCode, Fault, FaultCode, anomalies_in, faults_in
from bench.analysis.quantities import EXTREMES, EXTREMES_OF
from bench.judging.bursts.limit_result import Columns, LimitResult, LimitResults, Unsure, against, without_values
from bench.standards.edition import Limit
from bench.standards.quantities import quantity_of
from bench.standards.requirements import AGREEMENT

COLUMNS = (
    *("message_power_dbm", "meter_dbm", "analyzer_dbm", "on_at_least_ms", *EXTREMES),
    *("f1_hz", "counter_hz"),
    *("faults", "fault_codes", "anomalies", "anomaly_codes"),
)
ANOMALY = "anomaly-"  # with an anomaly's code, it names the result of that kind
# An extreme counts once it is outside by so much, which is half of what a test facility is allowed on the mean.
_SLACK = {"power_dbm": 0.25, "phase_pos_rad": 0.02, "mod_rise_us": 12.5, "symmetry": 0.005, "bit_rate_bps": 0.3}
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


def _with_extremes(name: str, result: LimitResult, columns: Columns) -> LimitResult:
    """A mean within its limit proves nothing of a burst that is outside it for a part of its length."""
    limit = result.limit
    if name not in EXTREMES_OF or limit is None:
        return result
    reasons = {}
    for column in EXTREMES_OF[name]:
        values = columns[column]
        quantity = quantity_of(column)
        for index in np.flatnonzero(limit.outside(values)).tolist():
            if -limit.margin(values[index]) > _SLACK[name]:
                figure = f"{values[index]:.{quantity.decimals}f} {quantity.unit}"
                reasons[index] = f"the {quantity.label.lower()} is {figure.strip()}"
    return result.unexplained_at(Unsure.IN_A_PART, reasons)


def check_anomalies(columns: Columns, exempt: Flags) -> LimitResults:
    """Returns a result for each kind of anomaly that these bursts have."""
    by_code: dict[AnomalyCode, dict[int, str]] = {}
    for index, (codes, texts) in enumerate(zip(columns["anomaly_codes"], columns["anomalies"], strict=True)):
        for anomaly in anomalies_in(codes, texts):
            by_code.setdefault(anomaly.code, {})[index] = anomaly.text
    blank = without_values(exempt, seen=True)
    return {ANOMALY + code: blank.unexplained_at(Unsure.UNEXPLAINED, texts) for code, texts in by_code.items()}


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
    result = LimitResult(in_gate_dbm, outside, exempt, limit, in_message_dbm, reasons, unsure)
    return _with_extremes("power_dbm", result.with_lone_readings(columns["meter_dbm"], "dBm"), columns)


def counter_apart_hz(columns: Columns) -> Floats:
    """Returns how far the counter is from each burst's frequency. Where the two disagree, that is the analyzer's."""
    result: Floats = np.nan_to_num(columns["counter_hz"] - columns["f1_hz"])
    return result


def check_carrier(columns: Columns, limit: Limit, exempt: Flags) -> LimitResult:
    """Checks each burst's own frequency."""
    _, allowed_hz = AGREEMENT["f1_hz"]
    own_hz = columns["f1_hz"]
    result = against(own_hz, limit, exempt).disputed_by(own_hz + counter_apart_hz(columns), allowed_hz)
    return result.with_lone_readings(columns["counter_hz"], "Hz")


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
            results[name] = _with_extremes(name, against(columns[name], limit, exempt), columns)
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
