"""Spirent GSS6700 and GSS7000, by SimREMOTE. No manual was seen: each command is from other people's programs.

It gives static positions only. For each new one, its scenario is ended and run again.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

from bench import Driver, Identity, LinkError, RackError
from bench.rack.driver import Options
from bench.record.journal import Fix

_NO_SCENARIO = 0
_READY = 2
_ARMING = 3
_UNDER_WAY = (4, 5, 6)  # armed, running or paused
_RUNNING = 5
_ENDED = 7
_READY_WITHIN_S = 60
_RUNS_WITHIN_S = 60  # one client allows 40 s for the arming
_FURTHER_SYSTEMS = ("GALILEO", "GLONASS", "BEIDOU")


@dataclass(frozen=True)
class _Reply:
    status: int
    data: str


def _element(name: str, reply: str) -> str:
    found = re.search(rf"<{name}>(.*?)</{name}>", reply, re.DOTALL)
    if found is None:
        return ""
    return " ".join(found[1].split())


class Spirent(Driver):
    roles = ("gnss",)
    read_termination = "</msg>"
    static_only = True
    # By default, the scenario is the one that is loaded when the bench first needs one.
    defaults: ClassVar[Options] = {"interval_s": 10.0, "level_dbm": -125.0, "scenario": ""}
    _sent: Fix | None = None  # the fix that is on the air
    _scenario = ""

    def blind_spots(self) -> list[str]:
        return ["whether its signal reaches the beacon, or its time goes on from one position to the next"]

    def _ask(self, command: str, slow: bool = False) -> _Reply:
        reply = self.link.query(command, slow)
        status = _element("status", reply)
        if not status.isdecimal():
            raise LinkError(f"{command} gave {reply[:60]!r}, which has no status")
        if error := _element("error", reply) or _element("fatal", reply):
            raise RackError(f"{command} was refused: {error[:80]}")
        return _Reply(int(status), _element("data", reply))

    def _set(self, command: str, slow: bool = False) -> None:
        """It may refuse a setting in plain words, as data."""
        if words := self._ask(command, slow).data:
            raise RackError(f"{command} was refused: {words[:80]}")

    def identify(self) -> Identity:
        text = self._ask("*IDN?").data
        if "spirent" not in text.lower():
            raise LinkError(f"*IDN? gave {text[:60]!r}, which is no Spirent")
        fields = [field.strip() for field in text.split(",")]
        if len(fields) < 2:
            return Identity("Spirent", text)
        return Identity(*fields[:4])

    def prepare(self) -> None:
        """A scenario that is running is left so."""
        self._sent = None

    def _run(self) -> None:
        """It may still be arming when it answers."""
        self._set("RU", slow=True)
        for _ in range(_RUNS_WITHIN_S):
            if self._ask("NULL").status == _RUNNING:
                return
            self.sleep(1)
        raise RackError(f"its scenario does not run within {_RUNS_WITHIN_S} s")

    def _status_after_arming(self) -> int:
        """A scenario that is arming may begin to emit by itself, and takes no command until then."""
        for _ in range(_RUNS_WITHIN_S):
            status = self._ask("NULL").status
            if status != _ARMING:
                return status
            self.sleep(1)
        raise RackError(f"it is still arming after {_RUNS_WITHIN_S} s")

    def _rewind(self) -> str:
        """Brings it to the start of its scenario. Returns the scenario's time until then, if it was running."""
        status = self._status_after_arming()
        time = ""
        if status == _RUNNING:
            time = self._ask("-,UTC_TIME").data
        elif status in _UNDER_WAY:  # only a scenario that runs can be ended
            self._run()
        if status in _UNDER_WAY:
            self._set("-,EN,1", slow=True)
        elif status == _ENDED:
            self._set("RW", slow=True)
        for _ in range(_READY_WITHIN_S):
            if self._ask("NULL").status in (_NO_SCENARIO, _READY):
                return time
            self.sleep(1)
        raise RackError(f"it is not ready within {_READY_WITHIN_S} s")

    def _load(self) -> None:
        """The operator may have loaded another scenario meanwhile, for a position that moves."""
        loaded = ""
        if self._ask("NULL").status != _NO_SCENARIO:
            loaded = self._ask("SC_NAME,includepath").data
        self._scenario = self._scenario or str(self.options["scenario"]) or loaded
        if not self._scenario:
            raise RackError("it has no scenario: load a static one, or name one with the key scenario")
        if not (self._scenario.isascii() and self._scenario.isprintable()) or "," in self._scenario:
            raise RackError("scenario: its path may hold no comma, and only plain ASCII")
        if loaded != self._scenario:
            self._set(f"SC,{self._scenario}", slow=True)

    def _emit(self, on: bool) -> None:
        self._set(f"-,POW_ON,v1_a1,{on:d},GPS,0,0,1,1,1")
        for system in _FURTHER_SYSTEMS:
            reply = self.link.query(f"-,POW_ON,v1_a1,{on:d},{system},0,0,1,1,1")  # one that it lacks is refused
            if not _element("status", reply):
                raise LinkError(f"POW_ON gave {reply[:60]!r}, which has no status")

    def _run_at(self, fix: Fix) -> None:
        time = self._rewind()
        self._load()
        latitude, longitude = fix.position
        self._set(f"-,INIT_POS,v1_m1,{latitude:.8f},{longitude:.8f},{fix.altitude_m:.2f}")
        if re.fullmatch(r"[\w :.-]+", time):
            # A receiver may refuse a time that runs backwards. That it takes this form of a date is not confirmed.
            with suppress(RackError):
                self._set(f"START_TIME,{time}")
        self._set(f"REF_DBM,{self.options['level_dbm']:.1f}")
        self._set("TR,0")
        self._run()
        self._emit(True)

    def report(self, position: tuple[float, float], utc_s: float) -> None:
        self.fly(Fix(position), utc_s)

    def fly(self, fix: Fix, utc_s: float) -> None:
        """Gives a position with its altitude. It must stand still."""
        if fix.north_m_s or fix.climb_m_s:
            raise RackError("it cannot be told to move")
        if fix != self._sent:
            self._run_at(fix)
        self._sent = fix
        if self._ask("NULL").status != _RUNNING:
            raise LinkError("its scenario has stopped")

    def silence(self) -> None:
        self._sent = None
        if self._status_after_arming() in _UNDER_WAY:
            self._emit(False)
