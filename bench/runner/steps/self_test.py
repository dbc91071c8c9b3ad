"""The self-test: press the control, and count what the beacon sends."""

from dataclasses import asdict
from typing import Any

import numpy as np

from bench.errors import RackError
from bench.runner.loop.bench import Bench
from bench.runner.steps.beacon import set_contact
from bench.runner.steps.current import WaitUntil, drawn, record_current
from bench.runner.steps.kind import Begun, Estimate, Kind, PaperRack
from bench.runner.steps.repeat import until_sound
from bench.steps import (
    Drawn,
    SelfTest,
    SelfTested,
)

_PRESS_S = 2.0
_ACTIVE_SHARE = 0.002  # of the peak current: above it, a self-test is in progress


def plan_self_test(paper: PaperRack, step: SelfTest) -> Estimate:
    if step.mode is not None:
        paper.needs("ammeter", step)
    return Estimate(paper.requirements.edition["self_test_watch_s"], paper.by_hand(step.contact))


def self_test(bench: Bench, step: SelfTest, begun: Begun) -> SelfTested | None:
    watch_s = bench.edition["self_test_watch_s"]

    def press(wait_until: WaitUntil) -> None:
        try:
            set_contact(bench, step.contact, True)
            end_s = bench.now() + watch_s
            wait_until(end_s if step.held else bench.now() + _PRESS_S)
        except RackError:
            set_contact(bench, step.contact, False)
            raise
        set_contact(bench, step.contact, False)
        wait_until(end_s + 2 * _PRESS_S if step.held else end_s)

    def attempt() -> SelfTested:
        with bench.listening_throughout():
            from_s, current = bench.now(), Drawn()
            if step.mode is None:
                press(bench.wait_until)
            else:
                milliamperes = record_current(bench, 3, press)
                active = np.flatnonzero(milliamperes >= _ACTIVE_SHARE * milliamperes.max())
                current = drawn(milliamperes[active[0] : active[-1] + 1])
        return SelfTested(from_s, **asdict(current))

    if begun.resumed:  # a self-test that the outage cut must be over before the next
        bench.wait(watch_s)
    return until_sound(bench, step, attempt)


KINDS: list[Kind[Any]] = [Kind(SelfTest, plan_self_test, self_test)]
