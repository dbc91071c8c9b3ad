"""Item 7, the VSWR check (T.007 A.3.3): after an open and a short, the beacon must work into a 3:1 load."""

from collections.abc import Iterator

import numpy as np

from bench.analysis.stability import WINDOW
from bench.judging.bursts.checked import CheckedBursts
from bench.judging.bursts.limit_result import Span
from bench.judging.bursts.signal import faults_of
from bench.judging.conditions.steps import between, bursts_in, into_the_mismatch, switch_error_s
from bench.judging.items.at_temperature import AtTemperature
from bench.judging.items.other_signals import faults_at_activation
from bench.judging.result import Reason, Result, failure, incomplete
from bench.judging.schedule.account import missed_s
from bench.judging.schedule.randomness import randomness
from bench.standards.requirements import MEDIUM_TERM
from bench.standards.rows import Check
from bench.steps import Aim, Measure

# T.001 2.3.7 exempts only the power. These bursts come straight after a switch-on, while an oscillator may still drift.
_NOT_REQUIRED = ("power_dbm", *MEDIUM_TERM)


def _mean_frequency(test: AtTemperature, row_id: str, checked: CheckedBursts) -> Result:
    """The mean of all the bursts is shown. Each window has the same limit, and says whether that is in doubt."""
    frequencies_hz = checked.columns["f1_hz"]
    frequencies_hz = frequencies_hz[~np.isnan(frequencies_hz)]
    if len(frequencies_hz) < WINDOW:
        return test.judge.within(row_id, [])
    result = test.judge.recorded(row_id, frequencies_hz.mean(), limit=checked["nominal_hz"].limit)
    return result.given(*checked.reasons("nominal_hz"))


def _message(test: AtTemperature, checked: CheckedBursts, span: Span) -> Result:
    """This row also answers for a fault of the signal, and for a burst that did not come."""
    result = checked.messages_result(test.judge, "7.message_hex")
    if faults := faults_of(checked.columns):
        first, _ = faults[0]
        text = f"burst {checked.number(first)}: {checked.columns['faults'][first]}"
        result = result.unless_failed(failure(text, checked.run_s[first]))
    wake_ups = between(test.run.bursts[test.run.wake_ups & into_the_mismatch(test.run)], test.whole_span)
    result = result.unless_failed(*faults_at_activation(wake_ups, test.requirements, exempt=("power_dbm",)))
    if due_s := missed_s(test.run, span):
        result = result.given(failure("bursts were missed into the 3:1 load", due_s[0]))
    return result


def _into_the_mismatch(test: AtTemperature, checked: CheckedBursts, span: Span) -> Iterator[Result]:
    table = test.requirements.table
    for row in table.rows_of("7", Check.MEAN_FREQUENCY):
        yield _mean_frequency(test, row.id, checked)
    yield from test.measured_rows("7", checked)
    for row in table.rows_of("7", Check.OTHER_LIMITS):
        others = [name for name in checked.results if f"7.{name}" not in table.rows and name not in _NOT_REQUIRED]
        stuck = randomness(checked, test.requirements, whole=False)
        if row.optional:
            yield from test.judge.if_any(row.id, checked.breaches(others) + stuck)
        else:
            yield checked.other_limits_result(test.judge, row.id, others).given(*stuck)
    yield _message(test, checked, span)


def _too_brief_loads(test: AtTemperature) -> Iterator[Reason]:
    for load in (Aim.OPEN, Aim.SHORT):
        held_s = test.run.lasted_s(test.run.last(Measure, load, test.at))
        if held_s < test.requirements.edition["vswr_hold_s"]:
            yield incomplete(f"too little time into the {load}")


def judge(test: AtTemperature) -> Iterator[Result]:
    step = test.run.last(Measure, Aim.MISMATCH, test.at)
    if step is None:
        return
    checked = test.checked(bursts_in(test.run, step), switch_error_s(test.run))
    for result in _into_the_mismatch(test, checked, test.run.span(step)):
        yield result.given(*_too_brief_loads(test))
