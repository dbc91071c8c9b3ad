"""The messages and times of a navigation run's steps."""

from typing import Any

from bench.judging import evidence
from bench.judging.evidence import gap_between
from bench.judging.rows import FAIL, Judge, Row
from bench.judging.self_test import has_defaults
from bench.message.decode import Message, decode
from bench.record.journal import Taken
from bench.record.stored_run import RunRecord
from bench.steps import Aim, AnyStep, Measure, Measured, SelfTest

SHEET = "F-C Navigation"
Heard = list[tuple[float, Message]]


def heard(run: RunRecord, step: Taken[AnyStep] | None) -> Heard:
    """Nothing, where the navigation input was away during a self-test, or while the step waited in vain."""
    unmet = step is not None and isinstance(step.result, Measured) and not step.result.met
    if step and (unmet or isinstance(step.step, SelfTest)) and gap_between(run, *run.span(step), "gnss"):
        return []
    bursts = evidence.step_bursts(run, step).dropna(subset="message_hex")
    return [(run_s, decode(text)) for run_s, text in zip(bursts["run_s"], bursts["message_hex"], strict=True)]


def done(run: RunRecord, aim: Aim, case: str | None = None, number: int | None = None) -> Taken[Measure] | None:
    """The measurement of that purpose, if it has ended."""
    step = run.last(Measure, aim, case, number)
    return step if step and step.end_s is not None else None


def timed(
    judge: Judge,
    run: RunRecord,
    row_id: str,
    start_s: float,
    end_s: float,
    limit: str = "",
    scale: float = 1,
    **fields: Any,
) -> Row:
    """A gap that may hide the burst in question leaves the time unsure, either way."""
    row = judge.values(row_id, (end_s - start_s) / scale, limit, at_s=[end_s], **fields)
    if gap_between(run, end_s - 2 * judge.requirements.schedule.longest_s, end_s):
        row.excuse("a gap lies just before this burst")
    elif row.verdict == FAIL and gap_between(run, start_s, end_s, "gnss"):
        row.excuse("the navigation input was away meanwhile")
    return row


def all_default(judge: Judge, run: RunRecord, row_id: str, aim: Aim) -> Row | None:
    if not (step := done(run, aim)):
        return None
    found = heard(run, step)
    wrong = [at_s for at_s, message in found if not has_defaults(message) or message.errors]
    comment = f"{len(wrong)} of {len(found)} bursts have no valid default" if wrong else ""
    return judge.tick(row_id, not wrong if found else None, comment, failed_s=min(wrong, default=None))
