"""The bench at work, as a step sees it. Whatever a step waits for, bursts, temperature and requests are served."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from math import inf
from pathlib import Path
from typing import Any, Protocol, TypeVar

from bench.acquisition.coverage import WatchQuality
from bench.acquisition.front_end import FrontEnd
from bench.errors import InputError, RackError
from bench.rack.connection import Connection
from bench.rack.operator import HOW_TO_ANSWER, parse_answer
from bench.record import folder
from bench.record.campaign import iso
from bench.record.codes import EntryKind, EventCode, GapKind, RunState
from bench.record.journal import Prompt
from bench.record.status import LiveStatus
from bench.runner.journal import Journal
from bench.runner.loop.bursts import BurstLog
from bench.runner.loop.climate import ClimateControl
from bench.runner.loop.limit_watch import LimitWatch
from bench.runner.loop.navigation import NavigationInput
from bench.runner.loop.silence import SilenceWatch
from bench.runner.unattended.background import BackgroundJobs
from bench.runner.unattended.ended import Ended
from bench.runner.unattended.requests import Requests
from bench.standards.schedule import ACTIVATION
from bench.steps import Action, AnswerKind, Flight, Position

R = TypeVar("R")
T = TypeVar("T")
_CONTROL_ACTS_S = 3.0  # after it is switched off, a beacon may take so long to stop
_STATUS_EVERY_S = 0.5  # real seconds
_LAST_STATUS_S = 5.0  # how long the last status file is waited for


class Display(Protocol):
    """The terminal. No call may wait for it."""

    def say(self, text: str) -> None: ...

    def show(self, status: LiveStatus, /) -> None: ...

    def failures(self, run: Path) -> list[str]:
        """Returns what the report would say has failed."""


@dataclass(frozen=True)
class Outlook:
    """What the dry run expects, in seconds from the end of the present step."""

    run_ends_s: float = 0.0
    queue_ends_s: float = 0.0
    person_s: float | None = None  # None if nobody is needed again


def _rack_failed(why: object) -> Ended:
    return Ended(f"{why}; repair the rack and run the procedure again")


class Bench:
    """A step may use every public attribute. Only the bench itself speaks to the burst source."""

    def __init__(self, front_end: FrontEnd, journal: Journal, requests: Requests, display: Display) -> None:
        station = front_end.station
        self.front_end = front_end
        self.station = station
        self.journal = journal
        self.requirements = journal.requirements
        self.edition = journal.requirements.edition
        self.climate = ClimateControl(station, journal)
        self.limit_watch = LimitWatch(journal)
        self.bursts = BurstLog(front_end, journal, self.climate, self.limit_watch)
        # Estimates, for the finishing time.
        self.step_ends_s = 0.0
        self.after_step = Outlook()
        # What the steps on the antenna range remember.
        self.mast_limits: tuple[float, float] | None = None
        self.turned_to: float | None = None  # the azimuth that the operator was last asked for
        self._requests = requests
        self._display = display
        self._source = front_end.source(journal)
        self._silence = SilenceWatch(station, journal, self._source, self.bursts, self.limit_watch)
        self._navigation = NavigationInput(station, journal)
        self._prompt: Prompt | None = None
        self._watches_while_off = False
        self._status_writer = BackgroundJobs()
        self._status_posted = -inf
        self._chores_done_for_s = self.climate.sampled_s  # the sample after which they were last done

    def now(self) -> float:
        return self.journal.now()

    def wait(self, duration_s: float, done: Callable[[], object] = lambda: False) -> None:
        self.wait_until(self.now() + duration_s, done)

    def wait_until(self, until_s: float, done: Callable[[], object] = lambda: False, fast: bool = False) -> None:
        """Runs the loop until that time, or until `done` is true. With `fast`, every burst is timed closely."""
        while True:
            self._requests.check()
            self.bursts.take_from(self._source)
            next_s = self._chores()
            if done() or self.now() >= until_s - 1e-6:
                return
            self._source.wait(min(until_s, next_s), fast)

    def _chores(self) -> float:
        """Does all that is due besides taking bursts, and returns when the next thing is due."""
        if self.now() >= self.climate.due_s - 1e-6:
            self.climate.sample()
        # Only just after a sample, and so after a burst: a dead link must not cost a burst its timing.
        if self.climate.sampled_s != self._chores_done_for_s:
            self._chores_done_for_s = self.climate.sampled_s
            self.station.keep_links_alive(self._is_left_alone)
            self.limit_watch.check_gaps()
            self.journal.watch_outages()
        self.journal.send_heartbeat()
        if time.monotonic() - self._status_posted > _STATUS_EVERY_S:
            self._requests.check(self.journal.record.folder)
            self.post_status()
        return min(self.climate.due_s, self._navigation.feed(), self._silence.check())

    def _is_left_alone(self, connection: Connection[Any]) -> bool:
        """Positioners are free for others until the run needs them. A query must not disturb a waiting analyzer."""
        if connection in self.station.axes:
            return not self.journal.commanded.ranging
        return connection is self.front_end.listener and self._source.status().needs_listener

    def calibrate(self) -> None:
        """Aligns and zeroes the instruments. The beacon must be off."""
        self.stop_listening()
        self._source.calibrate()

    def watch_while_off(self) -> None:
        """Listens to a beacon that is off or only armed, since it must send nothing."""
        commanded = self.journal.commanded
        if commanded.on_s is None and not commanded.ranging and not self._watches_while_off:
            self._watches_while_off = True
            self.bursts.silent_from_s = self.now() + _CONTROL_ACTS_S
            self._source.start()

    def _end_watch_while_off(self) -> None:
        if self._watches_while_off:
            self.bursts.take_from(self._source)
            self.wait_for_end_of_carrier()
        self._watches_while_off = False
        self.bursts.silent_from_s = inf

    def _is_listening(self) -> bool:
        return self._source.status().listening

    def listen(self) -> None:
        """Starts the burst source, and returns once the next burst will be heard."""
        self._end_watch_while_off()
        self.journal.break_series()
        self._source.start()
        self.wait_until_listening()

    def wait_until_listening(self) -> None:
        """Raises Ended if the burst source does not come back within the longest gap."""
        self.wait(self.edition["gap_longest_s"], self._is_listening)
        if not self._is_listening():
            raise _rack_failed(self._source.status().error)

    def stop_listening(self) -> None:
        self._end_watch_while_off()
        self._source.stop()

    def end_run(self) -> None:
        """Stops listening at once. Nothing is waited for, since the rack must be made safe."""
        self._source.stop()

    def start_schedule(self, schedule: str, error_s: float) -> None:
        """Notes that from now on the beacon must keep that schedule, from its first burst."""
        now = self.now()
        if schedule == ACTIVATION:
            self.journal.command(on_s=now, judged_from_s=None, schedule=schedule, restarted_s=None)
        elif self.journal.commanded.on_s is None:  # a cancellation wakes a beacon that was off
            self.journal.command(on_s=now, schedule=schedule, restarted_s=now)
        else:
            self.journal.command(schedule=schedule, restarted_s=now)
        self.journal.break_series()
        self._source.coverage.restart_schedule(error_s)

    def wait_until_between_bursts(self) -> None:
        """Waits until just after a burst, so that none is under way as a contact moves."""
        count = self.bursts.count
        self.wait(self.journal.schedule.missed_s, lambda: self.bursts.count > count and self._is_listening())

    def wait_for_end_of_carrier(self) -> None:
        """Follows a carrier that has stayed on to its end or its limit. Call it before the beacon is switched off."""
        if self._source.status().following_carrier:
            self.wait(inf, lambda: not self._source.status().following_carrier)

    @contextmanager
    def listening_throughout(self) -> Iterator[WatchQuality]:
        """Listens for bursts that keep no schedule. Raises RackError if a fault can have cost one."""
        self.listen()
        quality = self._source.coverage.start_watch()
        try:
            yield quality
            self.wait_for_end_of_carrier()
            if quality.outages or not self._silence.is_proven():
                raise RackError("the analyzer was not watching throughout")
        finally:
            self._source.stop()
            if self.journal.commanded.on_s is not None:  # its own bursts go on
                self._source.start(self._source.coverage.last_burst_s)

    @contextmanager
    def pausing(self, why: str) -> Iterator[None]:
        """Lends the source's instrument out. A planned pause is no gap."""
        self.wait_for_end_of_carrier()
        self._source.stop()
        self.journal.break_series()
        self.journal.event(EventCode.PAUSE, f"planned pause: {why}")
        try:
            yield
        finally:
            self._source.start(self._source.coverage.last_burst_s)

    def catch_up(self) -> None:
        """Reads the temperature, and takes a burst that was held through an outage.

        The source finds out by itself whether the beacon kept transmitting.
        """
        self.climate.sample()
        self.bursts.check_last_again()
        self.bursts.take_from(self._source)

    def check_contact(self) -> None:
        """Raises Ended if the contact that keeps the beacon on has opened."""
        self._silence.contact_holds()

    def navigate(
        self, position: Position | None, move_every_s: float | None, flight: Flight | None, by_hand: bool = False
    ) -> None:
        self._navigation.give(position, move_every_s, flight, by_hand)
        self._await_input()

    def reply(self, reply: tuple[str, int] | None) -> None:
        self._navigation.reply(reply)
        self._await_input()

    def _await_input(self) -> None:
        """Waits for the navigation input, since no time counts against the beacon before that is there."""
        if not self._navigation.delivered:
            self.wait(self.edition["gap_longest_s"], lambda: self._navigation.delivered)
        if not self._navigation.delivered:
            raise _rack_failed(self.journal.open_gaps[GapKind.GNSS].cause)

    def insist(self, connection: Connection[R], action: Callable[[R], T]) -> T:
        """Repeats an action that the run cannot go on without, for as long as a gap may last."""
        deadline_s = self.now() + self.edition["gap_longest_s"]
        while True:
            try:
                return connection.do(action)
            except RackError as error:
                if self.now() > deadline_s:
                    raise _rack_failed(error) from None
                self.wait(2)

    def ask(self, text: str, kind: AnswerKind = "enter", action: Action | None = None) -> bool | float | None:
        """Shows a prompt, and returns the operator's answer. The loop goes on meanwhile."""
        journal = self.journal
        operator = self.station.operator
        prompt = Prompt(text, kind, f"{self.now():.3f} {text}")
        self._prompt = prompt
        journal.write(EntryKind.STATE, state=RunState.WAITING, reason=text, prompt=asdict(prompt))
        operator.expect_prompt()
        self.post_status()
        journal.say(f"OPERATOR: {text} {HOW_TO_ANSWER[kind]}", tell=True)
        # A person at the beacon may work its controls, so what it sends meanwhile is recorded, and is no failure.
        self.bursts.silent_from_s = inf
        typed, answer = self._await_answer(prompt, action)
        operator.has_done(action)
        if self._watches_while_off:
            self.bursts.silent_from_s = self.now() + _CONTROL_ACTS_S + self.requirements.after_off_s
        self._prompt = None
        journal.write(EntryKind.STATE, state=RunState.RUNNING)
        if not typed:
            typed = "done" if kind == "enter" else "no answer"
        journal.event(EventCode.ANSWER, f"{operator.name}: {typed}", prompt=text)
        self.post_status()
        return answer

    def _await_answer(self, prompt: Prompt, action: Action | None) -> tuple[str, bool | float | None]:
        """Returns the first answer that makes sense: as it was typed, and as a value."""
        operator = self.station.operator
        while True:
            typed = operator.answer(self.journal.record.folder, prompt, action)
            if typed is not None:
                try:
                    return typed.strip(), parse_answer(prompt.answer, typed)
                except InputError as error:
                    self.journal.say(f"{error}. {HOW_TO_ANSWER[prompt.answer]}")
            self.wait(operator.pause_s)

    def _live_status(self) -> LiveStatus:
        now = self.now()
        bursts = self.bursts
        in_step_s = max(0.0, self.step_ends_s - now)
        remaining_s = in_step_s + self.after_step.queue_ends_s
        person_utc = None
        if self.after_step.person_s is not None:
            person_utc = iso(self.station.clock.utc() + in_step_s + self.after_step.person_s)
        instruments = dict.fromkeys(self.station.connections, "ok")
        for role, connection in self.station.connections.items():
            if connection.away_since is not None:
                instruments[role] = connection.error
        return LiveStatus(
            run=self.journal.record.name,
            step=bursts.step.step.name if bursts.step else "",
            run_s=now,
            bursts=bursts.count,
            entries=self.journal.writer.entries,
            last_burst_age_s=now - bursts.recent[-1].run_s if bursts.recent else None,
            temperature_c=self.climate.latest_c,
            target_c=self.journal.commanded.set_point_c(now),
            margins=self.limit_watch.margins,
            remaining_s=remaining_s,
            run_remaining_s=in_step_s + self.after_step.run_ends_s,
            person_utc=person_utc,
            finish_utc=iso(self.station.clock.utc() + remaining_s),
            prompt=self._prompt,
            instruments=instruments,
            posted=time.time(),
        )

    def post_status(self) -> None:
        """Shows how the run stands, and writes the status file that t007 status and the live page read."""
        status = self._live_status()
        self._status_posted = time.monotonic()
        self._status_writer.add(partial(self._write_status, status))
        self._display.show(status)

    def _write_status(self, status: LiveStatus) -> None:
        """Runs in the background. It may fail for a reader on Windows, or a full disk: the next one will do."""
        run = self.journal.record.folder
        self.station.traffic.flush(run)
        folder.post(run / folder.LIVE, asdict(status))

    def close(self) -> None:
        self.step_ends_s = 0
        self.bursts.step = None
        self.post_status()
        self.journal.writer.close()
        self._status_writer.finish(_LAST_STATUS_S)
