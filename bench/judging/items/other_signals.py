"""What a beacon may send beside its distress bursts: self-tests, a stuck carrier, or anything while it is off."""

import numpy as np
import pandas as pd

from bench.counting import counted
from bench.judging.bursts.checked import CheckedBursts
from bench.judging.bursts.limit_result import BurstConditions, Span
from bench.judging.conditions.steps import between, bursts_in, into_the_mismatch
from bench.judging.result import Reason, failure, finding, remark
from bench.message.decode import decode
from bench.record.codes import EventCode
from bench.record.stored_run import RunRecord
from bench.standards.edition import Recorded
from bench.standards.requirements import Requirements
from bench.standards.schedule import WHILE_OFF
from bench.steps import SelfTest, SwitchOff

# These have no meaning for a burst that is outside the schedule of an activation.
_OF_A_DISTRESS_BURST = ("period_s", "first_burst_s", "designator", "position_error_km", "message length")
# Where the power has no limit, it may fall by the width of the first generation's limit, and by more into the 3:1 load.
_FALL_DB = 4.0
_MISMATCHED_FALL_DB = 10.0


def signal_of(
    bursts: pd.DataFrame, requirements: Requirements, where: str, exempt: tuple[str, ...] = ()
) -> list[Reason]:
    """Checks bursts that are no distress bursts against the limits of the signal. `where` says what they are."""
    if bursts.empty:
        return []
    checked = CheckedBursts.singly(bursts, requirements, BurstConditions(any_coding=True))
    quantities = [name for name in checked.results if name not in (*_OF_A_DISTRESS_BURST, *exempt)]
    return checked.breaches(quantities, where=where)


def faults_at_activation(
    bursts: pd.DataFrame, requirements: Requirements, any_coding: bool = False, exempt: tuple[str, ...] = ()
) -> list[Reason]:
    """Checks self-tests that came at activation: their message, their length, and the limits of the signal."""
    reasons = []
    for index in range(len(bursts)):
        reasons += _one_self_test(bursts.iloc[[index]], requirements, any_coding, "the self-test at activation")
    return reasons + signal_of(bursts, requirements, "in the self-test at activation", ("duration_ms", *exempt))


def self_tests_at_activation(run: RunRecord, requirements: Requirements, span: Span) -> list[Reason]:
    """Such a self-test is allowed, if it has the beacon's own message, and keeps the limits of the signal."""
    bursts = between(run.bursts[run.wake_ups], span)
    remarks = [remark("a self-test came at activation")] * len(bursts)
    return faults_at_activation(bursts, requirements) or remarks


def not_for_distress(run: RunRecord) -> list[Reason]:
    """Whatever a beacon is coded with, each distress burst must carry a whole distress message."""
    is_being_switched_off = run.during(*run.steps_of(SwitchOff))
    bursts = run.bursts[run.distress & ~is_being_switched_off].dropna(subset="message_hex")
    for burst in bursts.drop_duplicates("message_hex").to_dict("records"):
        message = decode(burst["message_hex"])
        why = ""
        if message.self_test:
            why = "is marked as a self-test"
        elif message.cancellation:
            why = "is a cancellation message"
        elif message.family and not message.bits.has(113, 144):
            why = "has a long message that ends at bit 112"
        if why:
            return [failure(f"burst {burst['burst']} {why}", burst["run_s"])]
    return []


def _one_self_test(
    bursts: pd.DataFrame, requirements: Requirements, any_coding: bool, where: str = "in a self-test"
) -> list[Reason]:
    reasons = []
    if len(bursts) > 1:
        reasons.append(failure(f"one self-test sent {len(bursts)} bursts", bursts["run_s"].iloc[1]))
    for burst in bursts.dropna(subset="message_hex").to_dict("records"):
        message = decode(burst["message_hex"])
        faults = []
        if not any_coding:
            faults = requirements.message_faults(burst["message_hex"], self_test=True)
        elif not message.self_test:
            faults = ["it is not marked as a self-test"]
        longest = requirements.edition.self_test_length(message.bits.has(113, 144))
        if longest.outside(burst["duration_ms"]):
            faults.append(f"it lasts {burst['duration_ms']:.1f} ms")
        reasons += [failure(f"{where}: {fault}", burst["run_s"]) for fault in faults[:1]]
    return reasons


def self_tests(run: RunRecord, requirements: Requirements, any_coding: bool) -> list[Reason]:
    """Checks the self-tests of a run that is not about them."""
    steps = run.steps_of(SelfTest)
    reasons = []
    for step in steps:
        reasons += _one_self_test(bursts_in(run, step), requirements, any_coding)
    return reasons + signal_of(bursts_in(run, *steps), requirements, "in a self-test", exempt=("duration_ms",))


def stuck_carrier(run: RunRecord, span: Span) -> list[Reason]:
    """Returns the first carrier that stayed on. One that came on in a gap is in no burst of the record."""
    start_s, end_s = span
    for event in run.events(EventCode.CARRIER):
        if event.carrier and start_s <= event.carrier.start_s <= end_s:
            return [failure(event.text, event.carrier.start_s)]
    return []


def sent_while_off(run: RunRecord, span: Span = (-np.inf, np.inf)) -> list[Reason]:
    """A beacon that is off, or only armed, must send nothing."""
    bursts = between(run.bursts[run.bursts["schedule"] == WHILE_OFF], span)
    if bursts.empty:
        return []
    count = counted(len(bursts), "burst")
    text = f"{count} came while the beacon was off or only armed, first burst {bursts['burst'].iloc[0]}"
    return [failure(text, float(bursts["run_s"].iloc[0]))]


def fall_of_power(run: RunRecord, requirements: Requirements, span: Span = (-np.inf, np.inf)) -> list[Reason]:
    """T.018 limits only the EIRP, which is measured once. So a power that falls in another test is a finding."""
    if not isinstance(requirements.limits["power_dbm"], Recorded):
        return []
    mismatched = into_the_mismatch(run)
    strongest_dbm = run.bursts["power_dbm"][run.distress & ~mismatched].max()
    fall_db = strongest_dbm - run.bursts["power_dbm"]
    has_fallen = (fall_db > np.where(mismatched, _MISMATCHED_FALL_DB, _FALL_DB)) & run.bursts["run_s"].between(*span)
    if not has_fallen.any():
        return []
    text = f"the power is up to {fall_db[has_fallen].max():.1f} dB under that of the run's strongest burst"
    return [finding("fall-of-power", text, run.bursts["burst"][has_fallen])]
