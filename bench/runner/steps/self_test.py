"""The self-test: press the control, and count what the beacon sends."""

from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from bench.acquisition.zero_span import ZeroSpanSweep
from bench.errors import RackError
from bench.judging.coverage import HIDES_NO_BURST_S
from bench.record.codes import EventCode
from bench.runner.loop.bench import Bench
from bench.runner.steps.contacts import set_contact
from bench.runner.steps.current import WaitUntil, drawn, record_current
from bench.runner.steps.kind import Begun, Estimate, Kind, PaperRack
from bench.runner.steps.repeat import until_sound
from bench.standards.family import CONDITIONS
from bench.steps import (
    Drawn,
    SelfTest,
    SelfTested,
)

_AFTER_RELEASE_S = 4.0  # a beacon may send as a held control is let go
_ACTIVE_SHARE = 0.002  # of the peak current: above it, a self-test is in progress
_NAMES = {"self_test": "self-test", "gnss_self_test": "GNSS self-test"}


def plan_self_test(paper: PaperRack, step: SelfTest) -> Estimate:
    if step.mode is not None:
        paper.needs("ammeter", step)
    return Estimate(paper.requirements.edition["self_test_watch_s"], paper.by_hand(step.contact))


def _watch_s(bench: Bench, step: SelfTest) -> float:
    return bench.edition["self_test_watch_s"] + (_AFTER_RELEASE_S if step.held else 0)


def _press(bench: Bench, step: SelfTest, wait_until: WaitUntil) -> None:
    """Returns when the time for a burst to follow is over."""
    beacon, contact = bench.requirements.beacon, step.contact
    press_s = beacon.self_test_press_s
    if contact == "gnss_self_test":
        press_s = beacon.gnss_self_test_press_s or press_s
    # A person could not keep a time of seconds between two prompts.
    by_hand = not step.held and not bench.station.wired(contact)
    try:
        if by_hand:
            text = f"As you confirm this, press the {_NAMES[contact]} control for {press_s:g} s, and release it."
            bench.ask(text, action={"do": "contact", "contact": contact, "closed": True})
        else:
            set_contact(bench, contact, True)
        start_s = bench.now()
        wait_until(start_s + (bench.edition["self_test_watch_s"] if step.held else press_s))
    except RackError:
        _release(bench, contact, by_hand)
        raise
    _release(bench, contact, by_hand)
    wait_until(start_s + max(_watch_s(bench, step), press_s + _AFTER_RELEASE_S))


def _release(bench: Bench, contact: str, by_hand: bool) -> None:
    if by_hand:
        bench.station.operator.tell_to({"do": "contact", "contact": contact, "closed": False})
    else:
        set_contact(bench, contact, False)


def _count(bench: Bench, sweep: ZeroSpanSweep, blind_s: float) -> int | None:
    """None unless the sweep shows the time after a burst in which the source was blind."""
    bench.wait_until(sweep.ready_s)
    on = sweep.read()
    edges = np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2)
    point_s = sweep.time_s / (len(on) - 1)
    if not len(edges) or sweep.time_s - edges[0, 1] * point_s < blind_s:
        return None
    # Two bursts that follow closely run into one. A peak detector adds up to a point at each end.
    longest_s = (bench.requirements.limits["long_self_test_ms"].max or 0) / 1e3 + 2 * point_s
    return sum(1 if (end - first) * point_s <= longest_s else 2 for first, end in edges)


def self_test(bench: Bench, step: SelfTest, begun: Begun) -> SelfTested | None:
    """The count of bursts needs a watch with no blind time. A second analyzer gives it; or else a second press."""
    front_end, counted = bench.front_end, step.purpose.case in CONDITIONS
    analyzer = front_end.listener

    def attempt() -> SelfTested:
        with bench.listening_throughout() as watched:
            from_s, current, before = bench.now(), Drawn(), bench.bursts.count
            beside = (
                ZeroSpanSweep(front_end.spare_analyzer, bench.journal, _watch_s(bench, step))
                if counted and front_end.spare_analyzer
                else None
            )
            if step.mode is None:
                _press(bench, step, bench.wait_until)
            else:
                milliamperes = record_current(bench, 3, partial(_press, bench, step))
                active = np.flatnonzero(milliamperes >= _ACTIVE_SHARE * milliamperes.max())
                current = drawn(milliamperes[active[0] : active[-1] + 1])
        blind_s, swept = watched.longest_dead_time_s, None
        if counted and blind_s > HIDES_NO_BURST_S and bench.bursts.count - before == 1:
            if beside:
                swept = _count(bench, beside, blind_s)
            elif analyzer.can_sweep:
                bench.journal.event(
                    EventCode.RECOUNT,
                    f"{step.name} is repeated in zero span: the analyzer was blind for {blind_s:.1f} s",
                )
                sweep = ZeroSpanSweep(analyzer, bench.journal, _watch_s(bench, step))
                _press(bench, step, bench.wait_until)
                swept = _count(bench, sweep, blind_s)
        return SelfTested(from_s, blind_s, swept, **asdict(current))

    if begun.resumed:  # a self-test that the outage cut must be over before the next
        bench.wait(_watch_s(bench, step))
    return until_sound(bench, step, attempt)


KINDS: list[Kind[Any]] = [Kind(SelfTest, plan_self_test, self_test)]
