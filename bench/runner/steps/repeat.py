"""A short step that a fault or a crash cuts is simply done again."""

from collections.abc import Callable
from typing import TypeVar

from bench.errors import RackError
from bench.record.codes import EventCode
from bench.runner.loop.bench import Bench
from bench.steps import AnyStep

ATTEMPTS = 4
_PAUSE_S = 30
T = TypeVar("T")


def repeat_on_fault(bench: Bench, step: AnyStep, attempt: Callable[[], T]) -> T | None:
    """Returns the first attempt's result that the rack did not lose.

    If it lost them all, the result is None. That leaves the step's rows incomplete, and lets the run go on.
    """
    for _ in range(ATTEMPTS):
        try:
            return attempt()
        except RackError as error:
            bench.journal.event(EventCode.REPEAT, f"{step.name} was spoilt: {error}")
            bench.wait(_PAUSE_S)
    return None
