"""The bench at work, as a step sees it. Whatever a step waits for, bursts, temperature and requests are served."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from functools import partial
from math import inf
from pathlib import Path
from typing import Protocol, TypeVar

from bench.acquisition.coverage import WatchQuality
from bench.acquisition.front_end import FrontEnd
from bench.errors import InputError, RackError
from bench.rack.connection import Connection
from bench.rack.operator import HOW_TO_ANSWER, parse_answer
from bench.record import folder
from bench.record.campaign import iso
from bench.record.codes import EntryKind, EventCode, GapKind
from bench.record.journal import Prompt
from bench.record.status import Pulse
from bench.runner.journal import Journal
from bench.runner.loop.bursts import BurstLog
from bench.runner.loop.climate import ClimateControl
from bench.runner.loop.navigation import NavigationInput
from bench.runner.loop.referee import Referee
from bench.runner.loop.silence import Silence
from bench.runner.unattended.ended import Ended
from bench.runner.unattended.errands import Errands
from bench.runner.unattended.requests import Requests
from bench.standards.schedule import ACTIVATION
from bench.steps import Action, AnswerKind, Flight, Position

R = TypeVar("R")
T = TypeVar("T")
_KEEP_ALIVE_S = 180.0  # some networks drop a link after five idle minutes
_PULSE_S = 0.5  # real seconds
_LAST_POST_S = 5.0


class Display(Protocol):
    """No call may wait for the terminal."""

    def say(self, text: str) -> None: ...

    def show(self, pulse: Pulse) -> None: ...

    def failures(self, run: Path) -> list[str]:
        """What the report would say has failed."""


class Bench:
    """A step uses the station, the journal, the climate, the bursts and the referee. Never the source."""

    def __init__(self, front_end: FrontEnd, journal: Journal, requests: Requests, display: Display) -> None:
        self.front_end = front_end
        station = front_end.station
        self.station, self.journal, self._requests, self._display = station, journal, requests, display
        self.requirements, self.edition = journal.requirements, journal.requirements.edition
        self.climate = ClimateControl(station, journal)
        self.referee = Referee(journal)
        self.bursts = BurstLog(station, journal, self.climate, self.referee)
        self._source = front_end.source(journal)
        self._silence = Silence(station, journal, self._source, self.bursts, self.referee)
        self._navigation = NavigationInput(station, journal)
        self.step_ends_s = self.after_step_s = 0.0  # estimates, for the finishing time
        self.mast_limits: tuple[float, float] | None = None
        self.turned_to: float | None = None  # the azimuth that the operator was last asked for
        self._prompt: Prompt | None = None
        self._posting, self._posted = Errands(), -inf

    def now(self) -> float:
        return self.journal.now()

    def wait(self, duration_s: float, done: Callable[[], object] = lambda: False) -> None:
        self.wait_until(self.now() + duration_s, done)

    def wait_until(self, until_s: float, done: Callable[[], object] = lambda: False, fast: bool = False) -> None:
        while True:
            self._requests.check()
            self.bursts.take_from(self._source)
            next_s = self._chores()
            if done() or self.now() >= until_s - 1e-6:
                return
            self._source.wait(min(until_s, next_s), fast)

    def _chores(self) -> float:
        """Returns when the next one is due."""
        if self.now() >= self.climate.due_s - 1e-6:
            self.climate.sample()
        # Only just after a sample, and so after a burst: a dead link must not spoil a burst's timing.
        if self.now() - self.climate.sampled_s < 0.1:
            self._keep_alive()
            self.referee.mind_gaps()
            self.journal.watch_outages()
        self.journal.send_heartbeat()
        if time.monotonic() - self._posted > _PULSE_S:
            self._requests.check(self.journal.record.folder)
            self.post()
        return min(self.climate.due_s, self._navigation.feed(), self._silence.mind())

    def _keep_alive(self) -> None:
        for connection in self.station.connections.values():
            idle = self.station.clock.now() - connection.used_at > _KEEP_ALIVE_S
            unused = connection in self.station.axes and not self.journal.commanded.ranging
            occupied = connection is self.front_end.listener and self._source.status().needs_listener
            if idle and not unused and not occupied:
                with suppress(RackError):
                    connection.keep_alive()

    def calibrate(self) -> None:
        """With the beacon off."""
        self._source.calibrate()

    def listen(self) -> None:
        """Returns once the next burst will be heard."""
        self.journal.break_series()
        self._source.start()
        self.wait(self.edition["gap_longest_s"], lambda: self._source.status().listening)
        if not self._source.status().listening:
            raise Ended(f"{self._source.status().error}; mend the rack and run the procedure again")

    def restart(self, schedule: str, error_s: float) -> None:
        """From now on the beacon must keep that schedule, from its first burst."""
        journal, now = self.journal, self.now()
        if schedule == ACTIVATION:
            journal.command(on_s=now, judged_from_s=None, schedule=schedule, restarted_s=None)
        else:
            journal.command(schedule=schedule, restarted_s=now)
        journal.break_series()
        self._source.coverage.restart_schedule(error_s)

    def await_lull(self) -> None:
        """Until just after a burst, so that none is under way as a contact moves."""
        count = self.bursts.count
        self.wait(self.journal.schedule.missed_s, lambda: self.bursts.count > count and self._source.status().listening)

    def see_it_out(self) -> None:
        """Before the beacon is switched off: a carrier that has stayed on is followed to its end or its limit."""
        if self._source.status().following_carrier:
            self.wait(inf, lambda: not self._source.status().following_carrier)

    def stop_listening(self) -> None:
        self._source.stop()

    @contextmanager
    def listening_throughout(self) -> Iterator[WatchQuality]:
        """For bursts that keep no schedule. RackError if a fault can have cost one."""
        self.listen()
        watched = self._source.coverage.start_watch()
        try:
            yield watched
            self.see_it_out()
            if watched.outages or not self._silence.confirmed():
                raise RackError("the analyzer was not watching throughout")
        finally:
            self._source.stop()

    @contextmanager
    def pausing(self, why: str) -> Iterator[None]:
        """Lends the source's instrument out. A planned pause is no gap."""
        self.see_it_out()
        self._source.stop()
        self.journal.break_series()
        self.journal.event(EventCode.PAUSE, f"planned pause: {why}")
        try:
            yield
        finally:
            self._source.start(self._source.coverage.last_burst_s)

    def take_stock(self) -> None:
        """After an outage. The source finds out by itself whether the beacon kept transmitting."""
        self.bursts.take_from(self._source)
        self.climate.sample()

    def check_contact(self) -> None:
        self._silence.contact_holds()

    def navigate(self, position: Position | None, move_every_s: float | None, flight: Flight | None) -> None:
        self._navigation.give(position, move_every_s, flight)
        self._await_input()

    def reply(self, reply: tuple[str, int] | None) -> None:
        self._navigation.reply(reply)
        self._await_input()

    def _await_input(self) -> None:
        """No time counts against the beacon before its input is there."""
        if not self._navigation.delivered:
            self.wait(self.edition["gap_longest_s"], lambda: self._navigation.delivered)
        if not self._navigation.delivered:
            raise Ended(f"{self.journal.open_gaps[GapKind.GNSS].cause}; mend the rack and run the procedure again")

    def insist(self, connection: Connection[R], action: Callable[[R], T]) -> T:
        """For what the run cannot go on without."""
        deadline_s = self.now() + self.edition["gap_longest_s"]
        while True:
            try:
                return connection.do(action)
            except RackError as error:
                if self.now() > deadline_s:
                    raise Ended(f"{error}; mend the rack and run the procedure again") from None
                self.wait(2)

    def ask(self, text: str, kind: AnswerKind = "enter", action: Action | None = None) -> bool | float | None:
        journal, operator = self.journal, self.station.operator
        prompt = self._prompt = Prompt(text, kind, f"{self.now():.3f} {text}")
        journal.write(EntryKind.STATE, state="waiting", reason=text, prompt=asdict(prompt))
        operator.expect_prompt()
        self.post()
        journal.say(f"OPERATOR: {text} {HOW_TO_ANSWER[kind]}", tell=True)
        while True:
            typed = operator.answer(journal.record.folder, prompt, action)
            if typed is not None:
                try:
                    answer = parse_answer(kind, typed)
                    break
                except InputError as error:
                    journal.say(f"{error}. {HOW_TO_ANSWER[kind]}")
            self.wait(operator.pause_s)
        operator.has_done(action)
        self._prompt = None
        journal.write(EntryKind.STATE, state="running")
        typed = typed.strip() or ("done" if kind == "enter" else "no answer")
        journal.event(EventCode.ANSWER, f"{operator.name}: {typed}", prompt=text)
        self.post()
        return answer

    def post(self) -> None:
        """The pulse that status and the monitor read."""
        journal, bursts, now = self.journal, self.bursts, self.now()
        remaining_s = max(0.0, self.step_ends_s - now) + self.after_step_s
        pulse = Pulse(
            run=journal.record.name,
            step=bursts.step.step.name if bursts.step else "",
            run_s=now,
            bursts=bursts.count,
            last_burst_age_s=now - bursts.recent[-1].run_s if bursts.recent else None,
            temperature_c=self.climate.latest_c,
            target_c=journal.commanded.set_point_c(now),
            margins=self.referee.margins,
            remaining_s=remaining_s,
            finish_utc=iso(self.station.clock.utc() + remaining_s),
            prompt=self._prompt,
            instruments={c.role: "ok" if c.away_since is None else c.error for c in self.station.connections.values()},
            posted=time.time(),
        )
        self._posted = time.monotonic()
        self._posting.add(partial(self._write, pulse))
        self._display.show(pulse)

    def _write(self, pulse: Pulse) -> None:
        """It may fail for a reader on Windows, or a full disk: the next one will do."""
        self.station.traffic.flush(self.journal.record.folder)
        folder.post(self.journal.record.folder / folder.LIVE, asdict(pulse))

    def close(self) -> None:
        self.step_ends_s, self.bursts.step = 0, None
        self.post()
        self.journal.writer.close()
        self._posting.finish(_LAST_POST_S)
