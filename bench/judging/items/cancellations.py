"""The cancellation messages that some beacons send whenever they are switched off (T.001 4.5.6.1, T.018 4.5.7)."""

import numpy as np
import pandas as pd

from bench.judging.bursts.limit_result import Span
from bench.judging.conditions.coverage import has_gap
from bench.judging.conditions.steps import between, commanded_at, into_the_mismatch
from bench.judging.items.other_signals import signal_of
from bench.judging.result import Reason, failure, remark
from bench.record.codes import EventCode, GapKind
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements
from bench.standards.schedule import CANCELLATION
from bench.steps import SwitchOff


def signal_of_cancellations(
    run: RunRecord, requirements: Requirements, span: Span = (-np.inf, np.inf), exempt: tuple[str, ...] = ()
) -> list[Reason]:
    """The limits of the signal hold for the cancellation messages too. Into the 3:1 load, the power has none."""
    chosen = (run.bursts["schedule"] == CANCELLATION) & run.bursts["run_s"].between(*span)
    mismatched = into_the_mismatch(run)
    where = "in a cancellation"
    reasons = signal_of(run.bursts[chosen & ~mismatched], requirements, where, exempt)
    return reasons + signal_of(run.bursts[chosen & mismatched], requirements, where, (*exempt, "power_dbm"))


def _is_no_distress_burst(message_hex: object, requirements: Requirements, any_coding: bool) -> bool:
    if not isinstance(message_hex, str):
        return True
    if any_coding:
        return requirements.family.messages.state_in(message_hex).cancellation
    return bool(requirements.message_faults(message_hex))


def _most_hidden(run: RunRecord, requirements: Requirements, span: Span) -> float:
    """Returns how many cancellation messages the gaps in a span may hide. One may be cut at each end of a gap."""
    start_s, end_s = span
    hidden = 0.0
    for gap in run.gaps:
        if gap.end_s > start_s and gap.start_s < end_s and gap.kind != GapKind.TEMPERATURE:
            length_s = gap.end_s - max(gap.start_s, start_s)
            hidden += length_s // requirements.schedules[CANCELLATION].quickest_s + 2
    return hidden


def _wrong_times(run: RunRecord, requirements: Requirements, sent: pd.DataFrame, span: Span) -> list[str]:
    """The first must be prompt, as far as the rack itself lifted the triggers. The others must keep their spacing."""
    schedule = requirements.schedules[CANCELLATION]
    least_error_s = requirements.edition.uncertainty.get("period_s", 0)
    faults = []
    for period_s, error_s in zip(sent["period_s"].iloc[1:], sent["period_error_s"].iloc[1:], strict=True):
        if schedule.phases[0].period.margin(period_s) < -max(error_s, least_error_s):
            faults.append(f"two came {period_s:.2f} s apart")
    _, end_s = span
    lifted_s = end_s - requirements.cancelling_s  # the step waits for just so long after the last trigger is lifted
    by_hand = any(span[0] <= event.run_s <= end_s for event in run.events(EventCode.ANSWER))
    if len(sent) and not by_hand and not has_gap(run, *span):
        delay_s = sent["run_s"].iloc[0] - lifted_s
        if schedule.first.margin(delay_s) < -max(sent["time_error_s"].iloc[0], least_error_s):
            faults.append(f"the first came after {delay_s:.1f} s")
    return faults


def _after_one_switch_off(run: RunRecord, requirements: Requirements, span: Span, any_coding: bool) -> list[Reason]:
    """A distress burst may still come while a control acts, or while a person is asked."""
    bursts = between(run.bursts, span)
    is_sent = [_is_no_distress_burst(message_hex, requirements, any_coding) for message_hex in bursts["message_hex"]]
    sent = bursts[np.array(is_sent, bool)]
    faults = []
    if not any_coding:
        for message_hex in sent["message_hex"].dropna():
            faults += requirements.message_faults(message_hex, cancellation=True)
    reasons = []
    hidden = _most_hidden(run, requirements, span)
    wanted = requirements.edition["cancellations"]
    if len(sent) + hidden < wanted or (len(sent) > wanted and not hidden):
        faults.append(f"{len(sent)} came, not {wanted:g}")
    elif hidden:  # item 19 is the evidence for them, so this is not worth a night
        reasons.append(remark("the cancellation messages at the end were not counted, since a gap lies among them"))
    faults += _wrong_times(run, requirements, sent, span)
    if faults:
        reasons.append(failure(f"the cancellation messages at the end: {faults[0]}", span[0]))
    return reasons


def cancellations_at_off(
    run: RunRecord,
    requirements: Requirements,
    span: Span = (-np.inf, np.inf),
    any_coding: bool = False,
    exempt: tuple[str, ...] = (),
) -> list[Reason]:
    """Checks the cancellation after each switch-off within a span. Into an open or a short, none can be seen.

    `exempt` names the quantities that have failed in another row already.
    """
    if not requirements.family.cancels_at_off or run.events(EventCode.SILENT):
        return []
    reasons = signal_of_cancellations(run, requirements, span, exempt)
    start_s, end_s = span
    for off in run.steps_of(SwitchOff):
        before = commanded_at(run, off.start_s)
        was_sending = before.on_s is not None and before.schedule != CANCELLATION
        can_be_seen = before.load not in ("open", "short")
        if off.end_s is not None and start_s <= off.start_s <= end_s and was_sending and can_be_seen:
            reasons += _after_one_switch_off(run, requirements, run.span(off), any_coding)
    return list(dict.fromkeys(reasons))
