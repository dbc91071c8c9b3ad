"""The self-test: press the control, and count what the beacon sends."""

from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from bench.acquisition.zero_span import ZeroSpanSweep
from bench.errors import RackError
from bench.judging.conditions.coverage import HIDES_NO_BURST_S
from bench.record.codes import EventCode
from bench.runner.loop.bench import Bench
from bench.runner.steps.contacts import set_contact
from bench.runner.steps.current import WaitUntil, record_current, summarise_current
from bench.runner.steps.kind import DryRunRack, Estimate, StepKind, StepStart
from bench.runner.steps.repeat import repeat_on_fault
from bench.standards.rows import CONDITIONS
from bench.steps import Drawn, SelfTest, SelfTested

_AFTER_RELEASE_S = 4.0  # a beacon may send as a held control is let go
_ACTIVE_SHARE = 0.002  # of the peak current: above it, a self-test is in progress
_CURRENT_RANGE_A = 3
_NAMES = {"self_test": "self-test", "gnss_self_test": "GNSS self-test"}


def plan_self_test(rack: DryRunRack, step: SelfTest) -> Estimate:
    if step.mode is not None:
        rack.needs("ammeter", step)
    return Estimate(rack.requirements.edition["self_test_watch_s"], rack.by_hand(step.contact))


def _watch_s(bench: Bench, step: SelfTest) -> float:
    """Returns for how long after the press a burst is listened for."""
    watch_s = bench.edition["self_test_watch_s"]
    if step.held:
        watch_s += _AFTER_RELEASE_S
    return watch_s


def _press_s(bench: Bench, contact: str) -> float:
    beacon = bench.requirements.beacon
    if contact == "gnss_self_test" and beacon.gnss_self_test_press_s:
        return beacon.gnss_self_test_press_s
    return beacon.self_test_press_s


def _release(bench: Bench, contact: str, by_hand: bool) -> None:
    if by_hand:
        bench.station.operator.tell_to({"do": "contact", "contact": contact, "closed": False})
    else:
        set_contact(bench, contact, False)


def _press(bench: Bench, step: SelfTest, wait_until: WaitUntil) -> None:
    """Presses and releases the control, and returns when the time for a burst to follow is over."""
    contact = step.contact
    press_s = _press_s(bench, contact)
    hold_s = bench.edition["self_test_watch_s"] if step.held else press_s
    # A person could not keep a time of seconds between two prompts.
    by_hand = not step.held and not bench.station.wired(contact)
    try:
        if by_hand:
            text = f"As you confirm this, press the {_NAMES[contact]} control for {press_s:g} s, and release it."
            bench.ask(text, action={"do": "contact", "contact": contact, "closed": True})
        else:
            set_contact(bench, contact, True)
        start_s = bench.now()
        wait_until(start_s + hold_s)
    except RackError:
        _release(bench, contact, by_hand)
        raise
    _release(bench, contact, by_hand)
    wait_until(start_s + max(_watch_s(bench, step), press_s + _AFTER_RELEASE_S))


def _press_and_measure_current(bench: Bench, step: SelfTest) -> Drawn:
    """Presses the control, and returns the battery current of the self-test if the step asks for it."""
    if step.mode is None:
        _press(bench, step, bench.wait_until)
        return Drawn()
    milliamperes = record_current(bench, _CURRENT_RANGE_A, partial(_press, bench, step))
    active = np.flatnonzero(milliamperes >= _ACTIVE_SHARE * milliamperes.max())
    return summarise_current(milliamperes[active[0] : active[-1] + 1])


def _count_in_sweep(bench: Bench, sweep: ZeroSpanSweep, dead_time_s: float) -> int | None:
    """Returns how many bursts the sweep shows, or None unless it covers the source's dead time after the first."""
    bench.wait_until(sweep.ready_s)
    on = sweep.read()
    pulses = np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2)
    point_s = sweep.time_s / (len(on) - 1)
    if not len(pulses) or sweep.time_s - pulses[0, 1] * point_s < dead_time_s:
        return None
    # Two bursts that follow closely run into one. A peak detector adds up to a point at each end.
    longest_s = (bench.requirements.limits["long_self_test_ms"].max or 0) / 1e3 + 2 * point_s
    count = 0
    for first, end in pulses:
        count += 1
        if (end - first) * point_s > longest_s:
            count += 1
    return count


def _count_by_second_press(bench: Bench, step: SelfTest, dead_time_s: float) -> int | None:
    analyzer = bench.front_end.listener
    if not analyzer.can_sweep:
        return None
    text = f"{step.name} is repeated in zero span: the analyzer had a dead time of {dead_time_s:.1f} s"
    bench.journal.event(EventCode.RECOUNT, text)
    sweep = ZeroSpanSweep(analyzer, bench.journal, _watch_s(bench, step))
    _press(bench, step, bench.wait_until)
    return _count_in_sweep(bench, sweep, dead_time_s)


def _attempt(bench: Bench, step: SelfTest) -> SelfTested:
    """The count of bursts needs a watch with no dead time. A second analyzer gives it, or else a second press."""
    count_matters = step.purpose.case in CONDITIONS
    spare = bench.front_end.spare_analyzer
    foreign_before = bench.journal.event_codes[EventCode.FOREIGN]
    with bench.listening_throughout() as quality:
        from_s = bench.now()
        count_before = bench.bursts.count
        sweep = None
        if count_matters and spare:
            sweep = ZeroSpanSweep(spare, bench.journal, _watch_s(bench, step))
        current = _press_and_measure_current(bench, step)
    heard_a_neighbour = bench.journal.event_codes[EventCode.FOREIGN] > foreign_before
    if count_matters and heard_a_neighbour and bench.bursts.count - count_before == 1:  # the sweep would count both
        raise RackError("a foreign signal came during the self-test")
    dead_time_s = quality.longest_dead_time_s
    swept = None
    if count_matters and dead_time_s > HIDES_NO_BURST_S and bench.bursts.count - count_before == 1:
        if sweep:
            swept = _count_in_sweep(bench, sweep, dead_time_s)
        else:
            swept = _count_by_second_press(bench, step, dead_time_s)
    return SelfTested(from_s, dead_time_s, swept, **asdict(current))


def self_test(bench: Bench, step: SelfTest, start: StepStart) -> SelfTested | None:
    if start.resumed:  # a self-test that the outage cut must be over before the next
        bench.wait(_watch_s(bench, step))
    return repeat_on_fault(bench, step, partial(_attempt, bench, step))


KINDS: list[StepKind[Any]] = [StepKind(SelfTest, plan_self_test, self_test)]
