"""A run that is gone may have been a failure. So the campaign does not pass until a person has said what it was."""

import re
from collections.abc import Sequence

from bench.judging.result import Effect, Evidence, Noticed, Reason, Result, incomplete
from bench.record.absent import AbsentRun
from bench.record.folder import run_number
from bench.record.stored_run import RunRecord

ITEM = "runs"
TITLE = "Runs that are missing or damaged"


def as_absent(damaged: RunRecord) -> AbsentRun:
    """A damaged run is not judged. But a failure that it told of must not vanish with it."""
    why = f"{damaged.damage}. {damaged.burst_count} of its bursts are saved"
    if failures := [event.text for event in damaged.failures]:
        why += f", and it had told of a failure ({failures[0]})"
    return AbsentRun(run_number(damaged.folder) or 0, damaged.name, why, is_damaged=True)


def _reason(gone: AbsentRun) -> Reason:
    if gone.is_damaged:
        return incomplete(f"run {gone.name} is damaged: {gone.why}")
    text = f"run {gone.name} is missing: {gone.why}"
    return Reason(Effect.INCOMPLETE, text, finding=Noticed("missing", text, absent_run=gone.name))


def _is_of_its_test(run: RunRecord, gone: AbsentRun) -> bool:
    return gone.test == re.sub(r"[^a-z0-9]+", "-", run.procedure.lower())


def _would_have_replaced(gone: AbsentRun, run: RunRecord | None) -> bool:
    return run is not None and _is_of_its_test(run, gone) and (run_number(run.folder) or 0) < gone.number


def _was_repeated(gone: AbsentRun, results: Sequence[Result]) -> bool:
    own = [result.run for result in results if result.run and _is_of_its_test(result.run, gone) and not result.declared]
    return bool(own) and not any(_would_have_replaced(gone, run) for run in own)


def with_absent_runs(results: Sequence[Result], absent: Sequence[AbsentRun]) -> list[Result]:
    """Returns the results, with a row for each run that is gone. An earlier run of its test no longer passes.

    A damaged run needs no row once its test has been made again.
    """
    found = []
    for result in results:
        later = [gone for gone in absent if _would_have_replaced(gone, result.run) and not result.declared]
        found.append(result.given(*map(_reason, later)))
    for gone in absent:
        if not (gone.is_damaged and _was_repeated(gone, results)):
            found.append(Result(f"{ITEM}.missing", Evidence.SEEN, (_reason(gone),), own_label=f"Run {gone.name}"))
    return found
