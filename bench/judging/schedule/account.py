"""Each due burst ends as exactly one of measured, missed, broken and lost. Any other signal is extra, or foreign."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bench.analysis.codes import FaultCode, faults_in
from bench.judging.bursts.limit_result import Span
from bench.judging.conditions.steps import between
from bench.judging.judge import Judge
from bench.judging.result import Result, remark
from bench.record.codes import EventCode, GapKind
from bench.record.journal import Gap
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements
from bench.standards.schedule import ACTIVATION, WHILE_OFF

# With any of these faults, what came is no whole burst.
BREAKING = frozenset(
    (FaultCode.BROKEN, FaultCode.CUT_OFF, FaultCode.BARE_CARRIER, FaultCode.WRONG_MODULATION, FaultCode.CHIPS_LOST)
)
_OF_HEARD_BURSTS = (GapKind.REFERENCE, GapKind.OVERLOAD, GapKind.STAMPS, GapKind.SAMPLES)
_TOO_EARLY_SHARE = 0.6  # of the shortest period. A burst that comes sooner fills no place


@dataclass(frozen=True)
class Account:
    """The counts of one run."""

    measured: int
    missed: int
    broken: int
    lost: int
    extra: int
    foreign: int


def missed_s(run: RunRecord, span: Span) -> list[float]:
    """Returns when each missed burst was due, within a span."""
    start_s, end_s = span
    events = [*run.events(EventCode.MISSED), *run.events(EventCode.SILENT)]
    due_s = {event.due_s for event in events if event.due_s is not None}
    return sorted(at_s for at_s in due_s if start_s <= at_s <= end_s)


def broken_s(run: RunRecord, span: Span) -> list[float]:
    """Returns when each broken burst came, within a span."""
    faulty = between(run.bursts[run.distress], span).dropna(subset="fault_codes")
    found = []
    for run_s, codes, texts in zip(faulty["run_s"], faulty["fault_codes"], faulty["faults"], strict=True):
        if any(fault.code in BREAKING for fault in faults_in(codes, texts)):
            found.append(float(run_s))
    return found


def missed_result(judge: Judge, run: RunRecord, row_id: str, span: Span) -> Result:
    """Returns the result of a row that allows no due burst to be missed or broken."""
    due_s = missed_s(run, span)
    came_broken_s = broken_s(run, span)
    at_s = [*due_s, *came_broken_s]
    result = judge.counted(row_id, len(at_s), wanted=0, at_s=min(at_s, default=None))
    if came_broken_s:
        result = result.given(remark(f"{len(came_broken_s)} came broken"))
    if due_s and any(event.due_s == due_s[-1] for event in run.events(EventCode.SILENT)):
        return result.given(remark("then silent"))
    return result


def missed_if_any(judge: Judge, run: RunRecord, row_id: str) -> list[Result]:
    """For a test that is not about the schedule. It has such a row only if a burst was missed."""
    result = missed_result(judge, run, row_id, (0, run.last_s))
    if result.failed:
        return [result]
    return []


def _usual_period_s(before: "pd.Series[Any]", requirements: Requirements) -> float:
    """Returns the mean period that follows a burst."""
    schedule = requirements.schedules.get(str(before["schedule"] or ACTIVATION), requirements.schedule)
    since_s = np.fmin(before["schedule_s"], before["time_s"])
    due = schedule.after(float(since_s))
    return (due.shortest_s + due.longest_s) / 2


def _hidden(gap: Gap, run: RunRecord, requirements: Requirements) -> tuple[int, Span] | None:
    """Returns how many due bursts lie between the two that were heard round a gap, and the time of their periods.

    None unless one burst came before the gap and one after it, under one switch-on.
    """
    bursts = run.bursts[run.distress]
    at = int(np.searchsorted(bursts["run_s"], (gap.start_s + gap.end_s) / 2))
    if not 0 < at < len(bursts):
        return None
    before = bursts.iloc[at - 1]
    after = bursts.iloc[at]
    apart_s = after["run_s"] - before["run_s"]
    if abs(after["time_s"] - before["time_s"] - apart_s) > 1:
        return None
    period_s = _usual_period_s(before, requirements)
    count = max(0, round(apart_s / period_s) - 1 - len(missed_s(run, (before["run_s"], after["run_s"]))))
    middle_s = (before["run_s"] + after["run_s"]) / 2
    return count, (middle_s - count * period_s / 2, middle_s + count * period_s / 2)


def in_whole_bursts(gaps: Sequence[Gap], run: RunRecord, requirements: Requirements) -> list[Gap]:
    """Returns the gaps as they count against the allowance: a period for each burst that the rack did not hear.

    So two seconds that hide a burst cost a whole period, and half a minute that hides none costs nothing.
    """
    counted = []
    for gap in gaps:
        if gap.kind == GapKind.ANALYZER and run.has_account and (hidden := _hidden(gap, run, requirements)):
            count, (start_s, end_s) = hidden
            if count == 0 or end_s - start_s > gap.end_s - gap.start_s:
                gap = replace(gap, start_s=start_s, end_s=end_s)
        elif gap.kind in _OF_HEARD_BURSTS and run.has_account and not gap.open:
            # It lasts until the next sound burst, whose period is not lost.
            spoilt_s = between(run.bursts, (gap.start_s, gap.end_s))["run_s"]
            gap = replace(gap, end_s=float(max(spoilt_s, default=gap.end_s)))
        counted.append(gap)
    return counted


def _count_unheard(run: RunRecord, requirements: Requirements) -> int:
    counts: dict[Span, int] = {}  # several gaps may lie between the same two bursts
    for gap in run.gaps:
        if gap.kind == GapKind.ANALYZER:
            by_its_length = int((gap.end_s - gap.start_s) // requirements.schedule.usual_s), (gap.start_s, gap.end_s)
            count, span = _hidden(gap, run, requirements) or by_its_length
            counts[span] = count
    return sum(counts.values())


def account_of(run: RunRecord, requirements: Requirements) -> Account:
    """Counts what became of each burst that was due in a run. Self-tests and cancellations have counts of their own."""
    bursts = run.bursts[run.distress]
    whole_run = (-np.inf, np.inf)
    is_broken = bursts["run_s"].isin(broken_s(run, whole_run))
    is_unread = bursts["message_hex"].isna() & bursts["faults"].isna()
    # Of two bursts that come close together, only one fills a place.
    is_extra = np.zeros(len(bursts), bool)
    too_early_s = _TOO_EARLY_SHARE * min(schedule.quickest_s for schedule in requirements.schedules.values())
    last_s = -np.inf
    for index, (run_s, time_s) in enumerate(zip(bursts["run_s"], bursts["time_s"], strict=True)):
        is_extra[index] = run_s - last_s < min(too_early_s, time_s)
        if not is_extra[index]:
            last_s = run_s
    return Account(
        measured=int((~is_broken & ~is_unread & ~is_extra).sum()),
        missed=len(missed_s(run, whole_run)),
        broken=int((is_broken & ~is_extra).sum()),
        lost=int((is_unread & ~is_extra).sum()) + _count_unheard(run, requirements),
        extra=int(is_extra.sum() + (run.bursts["schedule"] == WHILE_OFF).sum()),
        foreign=len(run.events(EventCode.FOREIGN)),
    )
