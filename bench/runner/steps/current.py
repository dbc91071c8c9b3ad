"""The battery current."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from bench.analysis.capture import Floats
from bench.errors import RackError
from bench.runner.loop.bench import Bench
from bench.runner.steps.kind import DryRunRack, Estimate, StepKind, StepStart
from bench.runner.steps.repeat import repeat_on_fault
from bench.steps import Current, Drawn

_INTERVAL_S = 0.01  # between two readings
_DRAIN_S = 10.0  # between two fetches
WaitUntil = Callable[[float], None]


def record_current(bench: Bench, range_a: float, during: Callable[[WaitUntil], None]) -> Floats:
    """Returns the current in mA while `during` runs. That must wait through the function that it is given."""
    ammeter = bench.station.ammeter
    assert ammeter  # the dry run has seen to it
    parts: list[Floats] = [np.zeros(0)]
    ammeter.do(lambda meter: meter.start(range_a, _INTERVAL_S))
    start_s = bench.now()

    def wait_until(until_s: float) -> None:
        while bench.now() < until_s - 1e-6:
            bench.wait_until(min(until_s, bench.now() + _DRAIN_S))
            parts.append(ammeter.once(lambda meter: meter.drain()))

    try:
        during(wait_until)
    finally:
        with suppress(RackError):
            ammeter.once(lambda meter: meter.stop())
    milliamperes: Floats = np.concatenate(parts) * 1e3
    if len(milliamperes) * _INTERVAL_S < 0.95 * (bench.now() - start_s) - 1:
        raise RackError("the ammeter gave too few readings")
    return milliamperes


def summarise_current(milliamperes: Floats) -> Drawn:
    interval_s = len(milliamperes) * _INTERVAL_S
    return Drawn(interval_s=interval_s, average_ma=float(milliamperes.mean()), peak_ma=float(milliamperes.max()))


def plan_current(rack: DryRunRack, step: Current) -> Estimate:
    rack.needs("ammeter", step)
    return Estimate(step.duration_s)


def current(bench: Bench, step: Current, start: StepStart) -> Drawn | None:
    def wait_out_the_step(wait_until: WaitUntil) -> None:
        wait_until(bench.now() + step.duration_s)

    def attempt() -> Drawn:
        return summarise_current(record_current(bench, step.range_a, wait_out_the_step))

    return repeat_on_fault(bench, step, attempt)


KINDS: list[StepKind[Any]] = [StepKind(Current, plan_current, current)]
