"""Spirent GSS6700 behind SimREMOTE.

Its traps are replies of several lines, and a position that only a ready scenario takes.
"""

from datetime import datetime, timedelta

from ..instrument import SimulatedInstrument

_READY = 2
_ARMING = 3
_RUNNING = 5
_ENDED = 7
_TIME = "%d-%b-%Y %H:%M:%S"


class _Refused(Exception):
    """The simulator's reason."""


class SimulatedSpirent(SimulatedInstrument):
    arming_s = 0.0  # for so long after RU, its scenario does not yet run

    def power_on(self) -> None:
        self.status = _READY
        self.scenario = "C:\\scenarios\\static.scn"
        self.start_time = datetime(2020, 6, 1, 12)
        self._place = (50.4, -3.6, 30.0)
        self._ran_from_s = 0.0
        self._emits = True

    def _tell_the_beacon(self) -> None:
        place = None
        if self.status == _RUNNING and self._emits:
            place = self._place
        self.world.beacon.receiver.tune_in(place, self.world.now)

    def _need(self, status: int) -> None:
        if self.status != status:
            raise _Refused("Not allowed in the present state")

    def _go_to(self, status: int, only_from: int) -> None:
        self._need(only_from)
        self.status = status
        self._ran_from_s = self.world.now
        self._tell_the_beacon()

    def _obey(self, fields: list[str]) -> str:
        """Returns the reply's data."""
        match fields:
            case ["*IDN?"]:
                return "Spirent,GSS6700,SIMULATED,V5.05"
            case ["SC_NAME", "includepath"]:
                return self.scenario
            case ["-", "UTC_TIME"]:
                self._need(_RUNNING)
                return f"{self.start_time + timedelta(seconds=self.world.now - self._ran_from_s):{_TIME}}"
            case ["SC", path]:
                self._need(_READY)
                self.scenario = path
            case ["-", "INIT_POS", "v1_m1", latitude, longitude, height]:
                self._need(_READY)
                self._place = (float(latitude), float(longitude), float(height))
            case ["START_TIME", when]:
                self._need(_READY)
                self.start_time = datetime.strptime(when, _TIME)
            case ["RU"]:
                self._go_to(_ARMING, only_from=_READY)
            case ["-", "EN", "1"]:
                self._go_to(_READY, only_from=_RUNNING)
            case ["RW"]:
                self._go_to(_READY, only_from=_ENDED)
            case ["-", "POW_ON", "v1_a1", "0" | "1" as on, "GPS", "0", "0", "1", "1", "1"]:
                self._emits = on == "1"
                self._tell_the_beacon()
            case ["NULL"] | ["TR", "0"] | ["REF_DBM", _]:
                pass
            case _:
                raise _Refused("Unknown command, or a signal that is not licensed")
        return ""

    def handle(self, line: str) -> bytes | None:
        more = ""
        if self.status == _ARMING and self.world.now >= self._ran_from_s + self.arming_s:
            self._go_to(_RUNNING, only_from=_ARMING)
        try:
            if data := self._obey(line.strip().split(",")):
                more = f"  <data> {data} </data>\n"
        except (_Refused, ValueError) as why:
            more = f"  <error> {why} </error>\n"
        return f"<msg>\n  <status> {self.status} </status>\n{more}</msg>".encode()
