"""What a beacon may send beside its distress bursts: a self-test at activation, cancellations, or a stuck carrier."""

from bench.judging.bursts.checked import CheckedBursts
from bench.judging.bursts.limit_result import BurstConditions, Span
from bench.judging.conditions.steps import between
from bench.judging.result import Reason, failure, remark
from bench.record.codes import EventCode, GapKind
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements
from bench.standards.schedule import CANCELLATION
from bench.steps import SwitchOff

_OF_A_DISTRESS_BURST = ("period_s", "first_burst_s", "message_hex", "designator", "position_error_km")


def self_tests_at_activation(run: RunRecord, requirements: Requirements, span: Span) -> list[Reason]:
    """Such a self-test is allowed, if it has the beacon's own message."""
    reasons = []
    bursts = between(run.bursts[run.wake_ups], span)
    for run_s, message_hex in zip(bursts["run_s"], bursts["message_hex"], strict=True):
        if faults := requirements.message_faults(message_hex, self_test=True):
            reasons.append(failure(f"the self-test at activation: {faults[0]}", run_s))
        else:
            reasons.append(remark("a self-test came at activation"))
    return reasons


def stuck_carrier(run: RunRecord, span: Span) -> list[Reason]:
    """Returns the first carrier that stayed on. One that came on in a gap is in no burst of the record."""
    start_s, end_s = span
    for event in run.events(EventCode.CARRIER):
        if event.carrier and start_s <= event.carrier.start_s <= end_s:
            return [failure(event.text, event.carrier.start_s)]
    return []


def signal_of_cancellations(run: RunRecord, requirements: Requirements) -> list[Reason]:
    """The limits of the signal hold for the cancellation messages too."""
    bursts = run.bursts[run.bursts["schedule"] == CANCELLATION]
    checked = CheckedBursts.singly(bursts, requirements, BurstConditions()).with_carriers(requirements)
    reasons = []
    for name, result in checked.results.items():
        if name not in _OF_A_DISTRESS_BURST and result.fails.any():
            reasons += [*checked.reasons(name), remark(f"{name}, in a cancellation")]
    return reasons


def _cancellations_in(run: RunRecord, requirements: Requirements, span: Span) -> tuple[int, list[str]]:
    """Returns how many bursts were no distress bursts, and what is wrong with them as cancellation messages."""
    count = 0
    faults = []
    for message_hex in between(run.bursts, span)["message_hex"]:
        if not isinstance(message_hex, str):
            count += 1
        elif requirements.message_faults(message_hex):
            count += 1
            faults += requirements.message_faults(message_hex, cancellation=True)
    return count, faults


def _most_hidden(run: RunRecord, requirements: Requirements, from_s: float) -> float:
    """Returns how many cancellation messages the gaps after a time may hide. One may be cut at each end of a gap."""
    hidden = 0.0
    for gap in run.gaps:
        if gap.end_s > from_s and gap.kind != GapKind.TEMPERATURE:
            length_s = gap.end_s - max(gap.start_s, from_s)
            hidden += length_s // requirements.schedules[CANCELLATION].quickest_s + 2
    return hidden


def cancellation_at_the_end(run: RunRecord, requirements: Requirements) -> list[Reason]:
    """Checks the cancellation that ends a chamber run. A distress burst may still come while a person is asked."""
    off = run.last(SwitchOff)
    if not requirements.family.cancels_at_off or off is None or off.end_s is None or run.events(EventCode.SILENT):
        return []
    reasons = signal_of_cancellations(run, requirements)
    sent, faults = _cancellations_in(run, requirements, run.span(off))
    hidden = _most_hidden(run, requirements, off.start_s)
    wanted = requirements.edition["cancellations"]
    if sent + hidden < wanted or (sent > wanted and not hidden):
        faults.append(f"{sent} came, not {wanted:g}")
    elif hidden:  # item 19 is the evidence for them, so this is not worth a night
        reasons.append(remark("the cancellation messages at the end were not counted, since a gap lies among them"))
    if faults:
        reasons.append(failure(f"the cancellation messages at the end: {faults[0]}", off.start_s))
    return reasons
