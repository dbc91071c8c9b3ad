"""The one check of distress bursts, for the live run and the report: signal, timing and message."""

from dataclasses import replace

import numpy as np

from bench.analysis.capture import Flags
from bench.judging.bursts import signal
from bench.judging.bursts.limit_result import (
    BurstConditions,
    Columns,
    LimitResult,
    LimitResults,
    Unsure,
    none_of,
    overlapping,
)
from bench.judging.bursts.messages import check_messages
from bench.judging.schedule import timing
from bench.standards.requirements import Requirements


def columns_needed(requirements: Requirements) -> list[str]:
    """Returns the columns of the record that `check_bursts` reads."""
    return list(dict.fromkeys((*timing.COLUMNS, *signal.COLUMNS, "message_hex", *requirements.burst_limits)))


def _either(usual: LimitResult, other: LimitResult, use_other: Flags) -> LimitResult:
    """Returns one result of two that have the same values and different limits."""
    reasons = {index: why for index, why in usual.reasons.items() if not use_other[index]}
    for index, why in other.reasons.items():
        if use_other[index]:
            reasons[index] = why
    unsure = {why: np.where(use_other, other.unsure[why], flags) for why, flags in usual.unsure.items()}
    return replace(usual, outside=np.where(use_other, other.outside, usual.outside), reasons=reasons, unsure=unsure)


def _power_by_schedule(power: LimitResult, columns: Columns, requirements: Requirements) -> LimitResult:
    """After a crash, a combined unit need only have the power of an ELT."""
    for name, schedule in requirements.schedules.items():
        if schedule.power:
            limit = requirements.as_measured("power_dbm", schedule.power)
            power = _either(power, signal.check_power(columns, limit, power.exempt), columns["schedule"] == name)
    return power


def _duration_of_any_message(duration: LimitResult, columns: Columns, requirements: Requirements) -> LimitResult:
    """Where the coding is not known, a burst is outside only if its length fits no form of message."""
    limits = [requirements.edition.limits[key] for key in requirements.waveform.length_limits]
    fits_none = np.all([limit.outside(columns["duration_ms"]) for limit in limits], axis=0)
    return replace(duration, outside=fits_none)


def _first_burst_if_unread(results: LimitResults, columns: Columns) -> LimitResult:
    """An early first burst whose message the rack lost may have been a self-test at activation."""
    has_no_fault = np.array([not isinstance(faults, str) for faults in columns["faults"]], bool)
    unread = np.isnan(results["message_hex"].values) & has_no_fault
    return results["first_burst_s"].unsure_where(Unsure.MESSAGE_LOST, unread)


def _carrier(columns: Columns, requirements: Requirements, conditions: BurstConditions, exempt: Flags) -> LimitResult:
    """In a window, the standard limits only the mean frequency. One burst that is outside is then a finding."""
    carrier = signal.check_carrier(columns, requirements.limits["nominal_hz"], exempt)
    if not conditions.in_windows:
        return carrier
    texts = {index: carrier.text("f1_hz", index) for index in np.flatnonzero(carrier.fails).tolist()}
    return replace(carrier, outside=none_of(columns)).unexplained_at(Unsure.IN_ONE_BURST, texts)


def check_bursts(columns: Columns, requirements: Requirements, conditions: BurstConditions) -> LimitResults:
    """Checks each burst against every limit that one burst can break."""
    run_s = columns["run_s"]
    exempt = run_s < conditions.judged_from_s

    results = signal.check_values(columns, requirements.burst_limits, exempt)
    results["power_dbm"] = _power_by_schedule(results["power_dbm"], columns, requirements)
    if conditions.any_coding:
        results["duration_ms"] = _duration_of_any_message(results["duration_ms"], columns, requirements)
    if "nominal_hz" in requirements.windowed:  # otherwise the frequency is among the limits of each burst
        results["f1_hz"] = _carrier(columns, requirements, conditions, exempt)
    if conditions.excursions:
        off_temperature = overlapping(run_s, run_s, conditions.excursions)
        results = {name: one.unsure_where(Unsure.OFF_TEMPERATURE, off_temperature) for name, one in results.items()}

    results |= timing.check_timing(columns, requirements, conditions.switch_error_s, exempt)
    results |= check_messages(columns, requirements, conditions.any_coding, exempt)
    if requirements.family.may_self_test_at_activation and results["first_burst_s"].outside.any():
        results["first_burst_s"] = _first_burst_if_unread(results, columns)
    results |= signal.check_anomalies(columns, exempt)
    return signal.with_faults(results, columns, exempt)
