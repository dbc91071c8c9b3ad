"""Bursts that were due and did not come, while the rack was listening."""

from bench.judging.bursts.limit_result import Span
from bench.judging.judge import Judge
from bench.judging.result import Result, remark
from bench.record.codes import EventCode
from bench.record.stored_run import RunRecord


def missed_s(run: RunRecord, span: Span) -> list[float]:
    """Returns when each missed burst was due, within a span."""
    start_s, end_s = span
    events = [*run.events(EventCode.MISSED), *run.events(EventCode.SILENT)]
    due_s = {event.due_s for event in events if event.due_s is not None}
    return sorted(at_s for at_s in due_s if start_s <= at_s <= end_s)


def missed_result(judge: Judge, run: RunRecord, row_id: str, span: Span) -> Result:
    """Returns the result of a row that allows no missed burst."""
    due_s = missed_s(run, span)
    result = judge.counted(row_id, len(due_s), wanted=0, at_s=min(due_s, default=None))
    if due_s and any(event.due_s == due_s[-1] for event in run.events(EventCode.SILENT)):
        return result.given(remark("then silent"))
    return result


def missed_if_any(judge: Judge, run: RunRecord, row_id: str) -> list[Result]:
    """For a test that is not about the schedule. It has such a row only if a burst was missed."""
    result = missed_result(judge, run, row_id, (0, run.last_s))
    if result.failed:
        return [result]
    return []
