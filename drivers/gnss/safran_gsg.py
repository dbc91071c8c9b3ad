"""Safran (Orolia, Spectracom) GSG-5 and GSG-6, with the options RSG and GAL. It takes the latitude first."""

from collections.abc import Sequence
from typing import ClassVar

from bench import RackError
from bench.rack.driver import Options
from bench.record.journal import Fix

from .simulator import Simulator

_SCENARIO = ":SOUR:SCEN"
_STATES = ("START", "STOP", "HOLD", "WAIT", "ARMING", "ARMED")
_ON_ITS_WAY = ("WAIT", "ARMING")
_START_S = 240  # on NTP time it waits for two minutes, and then for a whole one


class SafranGsg(Simulator):
    models = "GSG-[56].*"
    defaults: ClassVar[Options] = {**Simulator.defaults, "scenario": ""}  # by default, the one that is loaded

    def running(self) -> bool:
        return self.choice(f"{_SCENARIO}:CONT?", *_STATES) == "START"

    def start(self, fix: Fix, utc_s: float) -> None:
        name = str(self.options["scenario"])
        if not name.isascii() or not all(character.isalnum() or character in "._-" for character in name):
            raise RackError("scenario: a name may hold only letters, digits and . _ -")
        if self.choice(f"{_SCENARIO}:CONT?", *_STATES) not in _ON_ITS_WAY:
            self.send(f"{_SCENARIO}:CONT STOP")
            if name:
                self.send(f"{_SCENARIO}:LOAD {name}")
            self._place(fix)  # which an armed scenario would refuse
            self.send(f"{_SCENARIO}:CONT START")
        for _ in range(_START_S):
            if self.running():
                return
            self.sleep(1)
        raise RackError(f"its scenario has not started within {_START_S} s")

    def _place(self, fix: Fix) -> None:
        latitude, longitude = fix.position
        self.send(f"{_SCENARIO}:POS IMM,{latitude:.8f},{longitude:.8f},{fix.altitude_m:.2f}")

    def move(self, fix: Fix) -> None:
        self._place(fix)
        if self._sent is None or (fix.north_m_s, fix.climb_m_s) != (self._sent.north_m_s, self._sent.climb_m_s):
            self.send(f"{_SCENARIO}:ENUVEL IMM,0,{fix.north_m_s:.2f},{fix.climb_m_s:.2f}")

    def emit(self, on: bool) -> None:
        if on:
            self.send(f":SOUR:POW {self.options['level_dbm']:g}", f"{_SCENARIO}:POW ON")
            return
        state = self.choice(f"{_SCENARIO}:CONT?", *_STATES)
        if state == "START":
            self.send(f"{_SCENARIO}:POW OFF")
        elif state in _ON_ITS_WAY:  # it would begin to emit by itself
            self.send(f"{_SCENARIO}:CONT STOP")

    def reply(self, words: Sequence[int] | None) -> None:
        """Sends a return-link message once."""
        if words:
            self.send(f"{_SCENARIO}:RLM 0,{self.options['galileo_prn']},{','.join(map(str, words))}")
