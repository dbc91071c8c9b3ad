"""The loop of a live run. Whatever a step waits for, bursts, temperature and requests are served meanwhile."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol, TypeVar

from bench.errors import InputError, RackError
from bench.rack.clock import SimulatedClock
from bench.rack.station import Connection
from bench.record import folder
from bench.record.campaign import iso
from bench.runner import requests
from bench.runner.climate import SAMPLE_S, Climate
from bench.runner.logbook import Logbook
from bench.runner.readings import Readings
from bench.runner.session import Ended, Session
from bench.runner.watch import Watch

R = TypeVar("R")
T = TypeVar("T")
FOREVER = float("inf")
_KEEP_ALIVE_S = 180.0  # some networks drop a link after five idle minutes
_STATUS_S = 0.5  # real seconds


class Display(Protocol):
    def say(self, text: str) -> None: ...
    def status(self, status: dict[str, Any]) -> None: ...

    def failures(self, run: Path) -> list[str]:
        """What the report would say has failed. The runner itself follows only a few quantities."""


class Live:
    def __init__(self, session: Session, asked: requests.Requests, display: Display) -> None:
        self.session, self.station, self._requests, self._display = session, session.station, asked, display
        self.climate = Climate(session)
        self.readings = Readings(session)
        self.logbook = Logbook(session, self.readings, self.climate)
        self.watch = Watch(session, self.readings, self.logbook.add)
        self.step_ends_s = self.after_step_s = 0.0  # estimates, for the finishing time
        self._prompt: dict[str, str] | None = None
        self._posted = -FOREVER
        self._nmea_s = self._missed_after_s = -FOREVER

    def pump(self, until_s: float, done: Callable[[], object] = lambda: False, fast: bool = False) -> None:
        session = self.session
        while True:
            self._requests.check()
            self.watch.poll()
            next_s = self._chores()
            if done() or session.now() >= until_s - 1e-6:
                return
            self.watch.wait(min(until_s, next_s), fast)

    def _chores(self) -> float:
        """Returns when the next one is due."""
        session = self.session
        if session.now() >= self.climate.sampled_s + SAMPLE_S - 1e-6:
            self.climate.sample()
        # Only just after a sample, and so after a burst: a dead link must not spoil a burst's timing.
        if session.now() - self.climate.sampled_s < 0.1:
            for connection in self.station.connections.values():
                if session.clock.now() - connection.used_at > _KEEP_ALIVE_S and not self._is_busy(connection):
                    with suppress(RackError):
                        connection.do(lambda driver: driver.identify())
            session.watch_outages()
        if time.monotonic() - self._posted > _STATUS_S:
            self._requests.check(session.record.folder)
            self.post()
        return min(self.climate.sampled_s + SAMPLE_S, self._navigate(), self._mind_silence())

    def _is_busy(self, connection: Connection[Any]) -> bool:
        return connection is self.station.analyzer and self.watch.listening

    def _navigate(self) -> float:
        session, gnss, position = (
            self.session,
            self.station.gnss,
            self.session.situation.position_at(self.session.now()),
        )
        if gnss is None or position is None:
            return FOREVER
        if session.now() >= self._nmea_s - 1e-6:
            self._nmea_s = session.now() + gnss.driver.options.get("interval_s", 1.0)
            with suppress(RackError):
                gnss.do(lambda output: output.report(position, session.clock.utc()))
        if gnss.up:
            session.close_gap("gnss")
        else:
            session.open_gap("gnss", gnss.error, session.now())
        return self._nmea_s

    def navigate(self, position: list[float] | None, move_every_s: float | None) -> None:
        self.session.change(position=position, moving=move_every_s and [self.session.now(), move_every_s])
        self.session.close_gap("gnss")
        self._nmea_s = -FOREVER
        self._navigate()

    def _mind_silence(self) -> float:
        """Silence is the beacon's failure only with the analyzer shown to be armed and the switch closed."""
        session, watch, situation = self.session, self.watch, self.session.situation
        if situation.on_s is None or not watch.sure or situation.load in ("open", "short"):
            return FOREVER
        heard_s = max(situation.on_s, watch.armed_since_s, watch.last_burst_s or 0)
        silent_s = heard_s + session.edition["silent_s"]
        first = watch.last_burst_s is None or self._missed_after_s == heard_s
        due_s = silent_s if first else heard_s + session.edition["missed_burst_s"]
        if session.now() < due_s - 1e-6:
            return due_s
        if not watch.confirm() or not self.contact_holds():
            return session.now() + 5
        if due_s == silent_s:
            hint = "" if watch.last_burst_s else " None ever came: check the cables and loss_db too."
            text = f"the beacon sent nothing for {session.edition['silent_s']:g} s with the analyzer armed.{hint}"
            session.event("silent", text, due_s=heard_s + session.requirements.longest_period_s)
            self.logbook.fail("the beacon fell silent")
            raise Ended("the beacon fell silent", "finished")
        self._missed_after_s = heard_s
        session.event("missed", "the beacon missed a burst", due_s=heard_s + session.requirements.longest_period_s)
        session.break_series()
        if self.logbook.judging:
            self.logbook.fail("the beacon missed a burst")
        return silent_s

    def contact_holds(self) -> bool:
        """False if the switch cannot be asked. A contact that has opened ends the run."""
        session, switch = self.session, self.station.switch
        if switch is None or not self.station.wired("on"):
            return True
        try:
            closed = switch.do(lambda relays: relays.is_closed("on"))
        except RackError as error:
            session.open_gap("switch", f"no burst came, and the {error}", self.watch.last_burst_s or session.now())
            return False
        if not closed:
            session.open_gap("switch", "the switch had opened", self.watch.last_burst_s or session.now())
            raise Ended("the switch has opened, so the beacon was off; run the procedure again with a fresh battery")
        session.close_gap("switch")
        return True

    def insist(self, connection: Connection[R], action: Callable[[R], T]) -> T:
        """For what the run cannot go on without."""
        deadline_s = self.session.now() + self.session.edition["gap_longest_s"]
        while True:
            try:
                return connection.do(action)
            except RackError as error:
                if self.session.now() > deadline_s:
                    raise Ended(f"{error}; mend the rack and run the procedure again") from None
                self.pump(self.session.now() + 2)

    def ask(self, text: str, kind: str = "enter", action: dict[str, Any] | None = None) -> Any:
        session, clock, rack = self.session, self.session.clock, self.station.rack
        self._prompt = {"text": text, "answer": kind, "id": f"{session.now():.3f} {text}"}
        session.log("state", state="waiting", reason=text)
        simulated = rack.simulation and rack.simulation.operator
        if not simulated:
            requests.forget_typing()
        self.post()
        session.say(f"OPERATOR: {text} {requests.HOW_TO_ANSWER[kind]}", tell=True)
        while True:
            if simulated and isinstance(clock, SimulatedClock):
                typed, pause_s = clock.call("operator", action=action, answer=kind)["typed"], 30.0
            else:
                typed, pause_s = requests.given_answer(session.record.folder, self._prompt["id"]), 0.1
            if typed is not None:
                try:
                    answer = requests.parse_answer(kind, typed)
                    break
                except InputError as error:
                    session.say(f"{error}. {requests.HOW_TO_ANSWER[kind]}")
            if rack.simulation and not simulated:
                time.sleep(pause_s)  # or simulated time would race away from a real person
            self.pump(session.now() + pause_s)
        if not simulated and isinstance(clock, SimulatedClock):
            clock.call("operator", action=action, answer=kind)  # a person cannot reach into the simulated world
        self._prompt = None
        session.log("state", state="running")
        typed = typed.strip() or ("done" if kind == "enter" else "no answer")
        session.event("answer", f"{'simulated ' if simulated else ''}operator: {typed}", prompt=text)
        self.post()
        return answer

    def post(self) -> None:
        """The heartbeat that status and the monitor read."""
        session, now = self.session, self.session.now()
        last = self.logbook.recent[-1] if self.logbook.recent else None
        status = {
            "run": session.record.name,
            "step": self.logbook.step,
            "run_s": now,
            "bursts": self.logbook.count,
            "last_burst_age_s": last and now - last["run_s"],
            "temperature_c": self.climate.latest_c,
            "target_c": session.situation.set_point_c(now),
            "margins": self.logbook.margins,
            "remaining_s": (remaining_s := max(0.0, self.step_ends_s - now) + self.after_step_s),
            "finish_utc": iso(session.clock.utc() + remaining_s),
            "prompt": self._prompt,
            "instruments": {
                c.role: "ok" if c.away_since is None else c.error for c in self.station.connections.values()
            },
            "posted": time.time(),
        }
        self._posted = time.monotonic()
        with suppress(InputError):  # a reader on Windows, or a full disk: the next one will do
            folder.post(session.record.folder / folder.LIVE, status)
        self.station.traffic.flush(session.record.folder)
        self._display.status(status)
