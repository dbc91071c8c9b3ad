"""Before a resume, the procedure is replayed against the journal: it must still ask for the same steps."""

from contextlib import suppress
from typing import Any

from bench.errors import BenchError, InputError
from bench.record import schema
from bench.record.journal import step_to_json
from bench.record.stored_run import RunRecord
from bench.runner import jobs
from bench.steps import AnyStep


class _UpToDate(BenchError):
    """The replay has reached the end of the journal."""


def _in_words(step: AnyStep) -> str:
    return f"'{step.name}' {step_to_json(step)['args']}"


class _Replay:
    def __init__(self, record: RunRecord) -> None:
        self.journalled = iter(record.steps)

    def execute(self, step: AnyStep) -> Any:
        executed = next(self.journalled, None)
        if executed and executed.step != step:
            raise InputError(
                f"it has changed: the journal has the step {_in_words(executed.step)}, "
                f"but it now asks for {_in_words(step)}. Restore it, or use t007 stop and run it anew"
            )
        if executed is None or executed.end_s is None:
            raise _UpToDate
        return executed.result


def check_journal(record: RunRecord) -> None:
    """Refuses a run that cannot go on as it began."""
    if record.format != schema.VERSION:
        raise InputError(
            f"{record.name} was begun by an earlier release, whose record (format {record.format}) has no room for "
            "what is measured now. Resume it with that release, or end it safely with t007 stop; its data stay readable"
        )
    replay = _Replay(record)
    with suppress(_UpToDate):
        jobs.follow_without_rack(record.about.job, record.requirements, record.about.context, replay)
        if left := next(replay.journalled, None):
            raise InputError(f"{record.procedure} has changed: it ends before the journal's step '{left.step.name}'")
