"""The battery current."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from bench.analysis.capture import Floats
from bench.errors import RackError
from bench.runner.loop.bench import Bench
from bench.runner.steps.kind import Begun, Estimate, Kind, PaperRack
from bench.runner.steps.repeat import until_sound
from bench.steps import (
    Current,
    Drawn,
)

_INTERVAL_S, _DRAIN_S = 0.01, 10.0
WaitUntil = Callable[[float], None]


def record_current(bench: Bench, range_a: float, during: Callable[[WaitUntil], None]) -> Floats:
    """The current in mA while `during` runs. It waits through the function that it is given."""
    ammeter, parts = bench.station.ammeter, []
    assert ammeter  # the dry run has seen to it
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
    milliamperes: Floats = np.concatenate([np.zeros(0), *parts]) * 1e3
    if len(milliamperes) * _INTERVAL_S < 0.95 * (bench.now() - start_s) - 1:
        raise RackError("the ammeter gave too few readings")
    return milliamperes


def drawn(milliamperes: Floats) -> Drawn:
    interval_s = len(milliamperes) * _INTERVAL_S
    return Drawn(interval_s=interval_s, average_ma=float(milliamperes.mean()), peak_ma=float(milliamperes.max()))


def plan_current(paper: PaperRack, step: Current) -> Estimate:
    paper.needs("ammeter", step)
    return Estimate(step.duration_s)


def current(bench: Bench, step: Current, begun: Begun) -> Drawn | None:
    def during(wait_until: WaitUntil) -> None:
        wait_until(bench.now() + step.duration_s)

    return until_sound(bench, step, lambda: drawn(record_current(bench, step.range_a, during)))


KINDS: list[Kind[Any]] = [Kind(Current, plan_current, current)]
