"""Reads the messages that a run's steps have heard."""

from collections.abc import Iterable

from bench.judging.conditions.coverage import has_gap
from bench.judging.conditions.steps import bursts_in
from bench.message.decode import Message, decode
from bench.record.journal import ExecutedStep
from bench.record.stored_run import RunRecord
from bench.steps import Aim, AnyStep, Measure, Measured, SelfTest

TimedMessage = tuple[float, Message]  # a burst's time in its run, and its message


def different_messages(cells: Iterable[object]) -> list[Message]:
    """Returns each message of a `message_hex` column once, in the order in which they first came."""
    return [decode(cell) for cell in dict.fromkeys(cells) if isinstance(cell, str)]


def bits_sent(messages: Iterable[Message], first: int, last: int) -> str:
    """Returns each pattern that the messages had in these bits, for the table."""
    return ", ".join(dict.fromkeys(message.bits.span(first, last) for message in messages))


def has_default_position(message: Message) -> bool:
    """A user-location message that is cut at bit 112 has no position bits at all, which counts as the default."""
    return message.default_position or (message.family == "user-location" and not message.bits.has(113, 132))


def finished_measurement(
    run: RunRecord, aim: Aim, case: str | None = None, number: int | None = None
) -> ExecutedStep[Measure] | None:
    """Returns the last measurement of that purpose, if it has ended."""
    step = run.last(Measure, aim, case, number)
    if step is None or step.end_s is None:
        return None
    return step


def heard_in(run: RunRecord, step: ExecutedStep[AnyStep] | None) -> list[TimedMessage]:
    """Returns the messages of a step.

    They are no evidence if the navigation input was away during a self-test, or while the step waited in vain.
    """
    if step is None:
        return []
    waited_in_vain = isinstance(step.result, Measured) and not step.result.met
    if (waited_in_vain or isinstance(step.step, SelfTest)) and has_gap(run, *run.span(step), "gnss"):
        return []
    bursts = bursts_in(run, step).dropna(subset="message_hex")
    return [(run_s, decode(text)) for run_s, text in zip(bursts["run_s"], bursts["message_hex"], strict=True)]
