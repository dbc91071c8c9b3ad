"""Measuring the beacon's bursts: for a time, for a number of them, or until one has an awaited message."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from bench.analysis.timing import periods
from bench.errors import InputError
from bench.message.decode import Message, decode
from bench.record.rows import BurstRow
from bench.runner.loop.bench import Bench
from bench.runner.steps.kind import DryRunRack, Estimate, StepKind, StepStart
from bench.runner.steps.temperature import record_temperature
from bench.steps import Measure, Measured, Position

_RUN_ON_SHARE = 0.25  # a guess at how far a battery outlasts its declared life
_SET_ATTEMPTS = 5
_PERIODS_UNTIL = {"position": 1.5, "reply": 1, "new position": 6}  # a guess at when each message comes


def plan_measure(rack: DryRunRack, step: Measure) -> Estimate:
    period_s = rack.requirements.schedule.usual_s
    if rack.on_s is None:
        raise InputError(f"step '{step.name}' measures a beacon that is off; call switch_on first")
    if step.awaiting not in (None, "default position"):
        guess_s = _PERIODS_UNTIL.get(step.awaiting or "", 1) * period_s
        if step.duration_s is not None:
            guess_s = min(guess_s, step.duration_s)
        return Estimate(guess_s)
    if step.until_s is not None:
        return Estimate(max(0.0, rack.on_s + step.until_s - rack.now))
    if step.duration_s is not None:
        return Estimate(step.duration_s)
    if step.bursts is None:
        return Estimate(rack.requirements.lifetime_s * _RUN_ON_SHARE)
    if rack.now - rack.schedule_start_s < 60:
        return Estimate(rack.requirements.schedules[rack.schedule].usual_length_s(step.bursts))
    return Estimate(step.bursts * period_s)


def timed_end_s(step: Measure, start_s: float, on_s: float) -> float | None:
    """Returns when the step ends, or None if it does not go by the clock."""
    if step.duration_s is not None:
        return start_s + step.duration_s
    if step.until_s is not None:
        return on_s + step.until_s
    return None


def _latest_end_s(bench: Bench, step: Measure, start_s: float) -> float:
    end_s = timed_end_s(step, start_s, bench.journal.commanded.on_s or 0)
    if end_s is not None:
        return end_s
    if step.bursts:
        # A gap starts a set of bursts again; a rack that never lets one finish must not hold the run for ever.
        return bench.now() + _SET_ATTEMPTS * (step.bursts + 1) * bench.journal.schedule.missed_s
    return inf


def _sound_messages(rows: list[BurstRow]) -> list[Message]:
    messages = [decode(row.message_hex) for row in rows if row.message_hex]
    return [message for message in messages if not message.errors]


def _position_before(bench: Bench, start_s: float) -> Position | None:
    earlier = _sound_messages([row for row in bench.bursts.recent if row.run_s < start_s])
    if not earlier:
        return None
    return earlier[-1].position


def _test_for(bench: Bench, awaiting: str, start_s: float) -> Callable[[Message], bool]:
    """Returns what tells the awaited message from any other."""
    before = _position_before(bench, start_s)
    tests: dict[str, Callable[[Message], bool]] = {
        "position": lambda message: message.has_fix,
        "new position": lambda message: message.position not in (None, before),
        "default position": lambda message: message.default_position,
        "reply": lambda message: message.bits.span(111, 111) == "1",
    }
    return tests[awaiting]


class _Goal:
    """What ends the step before its time: its bursts, its message, or a failure."""

    def __init__(self, bench: Bench, step: Measure, start_s: float) -> None:
        self._bench = bench
        self._step = step
        self._start_s = start_s
        self._on_s = bench.journal.commanded.on_s or 0
        self._is_awaited = None
        if step.awaiting:
            self._is_awaited = _test_for(bench, step.awaiting, start_s)
        self._checked_count = -1
        self.met = False

    @property
    def failed(self) -> bool:
        """Whether the beacon has failed since it was switched on."""
        failed_s = self._bench.limit_watch.failed_s
        return failed_s is not None and failed_s >= self._on_s

    def burst_set(self) -> list[BurstRow]:
        return self._bench.bursts.consecutive(self._start_s, self._step.timing)

    def _is_met(self) -> bool:
        if self._step.bursts:
            return len(self.burst_set()) >= self._step.bursts
        if self._is_awaited:
            return any(map(self._is_awaited, _sound_messages(self._bench.bursts.since(self._start_s))))
        return False

    def ends_step(self) -> bool:
        if self._checked_count != self._bench.bursts.count:
            self._checked_count = self._bench.bursts.count
            self.met = self._is_met()
        return self.met or (self._step.stop_on_failure and self.failed)


def _begin_to_hold_temperature(bench: Bench, step: Measure) -> None:
    """Makes the temperature tolerance apply, once a judged step finds that the time to settle is over."""
    journal = bench.journal
    if bench.climate.step_began_s is not None and not bench.climate.has_sensor:
        journal.command(holding=True)
        record_temperature(bench, settled=True)  # which times the temperature step
    commanded = journal.commanded
    settled = bench.now() >= (commanded.on_s or 0) + bench.edition.get("settling_s") - 1
    if step.slope and settled and not commanded.holding and commanded.to_c is not None:
        journal.command(holding=True)
        record_temperature(bench)


def _result_of_set(bench: Bench, rows: list[BurstRow], failed: bool) -> Measured:
    times = [(row.run_s, row.time_error_s, row.values.get("stamp_s"), row.series) for row in rows]
    periods_s, _ = periods(*np.array(times, float).T)
    # With a single phase, a burst's place in the schedule does not matter.
    counted = "schedule_number" in rows[-1].values or len(bench.requirements.schedule.phases) == 1
    return Measured(failed, met=True, periods_s=periods_s[1:].tolist(), from_s=rows[0].run_s, counted=counted)


def measure(bench: Bench, step: Measure, start: StepStart) -> Measured:
    end_s = _latest_end_s(bench, step, start.start_s)
    _begin_to_hold_temperature(bench, step)
    goal = _Goal(bench, step, start.start_s)
    bench.wait_until(end_s, goal.ends_step, fast=step.timing)
    if step.bursts and goal.met:
        return _result_of_set(bench, goal.burst_set(), goal.failed)
    had_no_goal = not step.bursts and not step.awaiting
    return Measured(goal.failed, met=goal.met or had_no_goal)


KINDS: list[StepKind[Any]] = [StepKind(Measure, plan_measure, measure)]
