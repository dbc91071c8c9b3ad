"""Positioners. Traps: CP with a number redefines the position, BU is 0 just after GO, and P? differs in its sense."""

import re

from ..antenna_range import Axis
from ..instrument import Instrument

_SLOW_TO_START_S = 0.3


class EtsLindgren(Instrument):
    """A 2090; or, for a command that starts with a slot and a letter, an EMCenter."""

    def power_on(self) -> None:
        self._digits = 0
        self._asked = False
        self._complete = False
        self.errors = 0

    @property
    def _axis(self) -> Axis:
        return self.world.range.axes[self.role]

    def _obey(self, command: str, carded: bool) -> str | None:
        axis = self._axis
        now = self.world.now
        site = self.world.range
        if self._asked and not axis.moving(now):
            self._asked = False
            self._complete = True
        if axis.stuck and axis.target != axis.at(now):
            self.errors |= 1 << 2
        low, high = ("CL?", "WL?") if self.role == "turntable" else ("LL?", "UL?")
        readings = {"CP?": axis.at(now), low: axis.limits[0], high: axis.limits[1]}
        match command.split():
            case ["*IDN?"]:
                model = "2090-TT" if self.role == "turntable" else "2090-TWR"
                return "ETS-Lindgren, EMControl 7006-001, SIMULATED" if carded else f"EMCO,{model},SIMULATED,REV 3.11"
            case [query] if query in readings:
                return f"{readings[query]:.{1 if carded else self._digits}f}"
            case ["*OPC?"]:
                return str(int(not axis.moving(now)))
            case ["*ESR?"]:
                complete = self._complete
                self._complete = False
                return str(int(complete))
            case ["ERR?"]:
                errors = self.errors
                self.errors = 0
                return str(errors)
            case ["P?"]:
                return str(int(not site.vertical))
            case ["*OPC"]:
                self._asked = True
            case ["N1" | "N2" as mode]:
                self._digits = int(mode == "N2")
            case ["SK", target] if re.fullmatch(r"-?\d+(\.\d)?", target) and not self.errors:
                if not axis.seek(now, float(target)):
                    return "ERROR 3" if carded else None
            case ["CP", position] if position.isdecimal():
                axis.place(float(position))
            case ["ST"]:
                axis.stop(now)
            case ["PV" | "PH" as sense] if self.role == "mast":
                site.polarise(now, sense == "PV")
            case _:
                return "ERROR 1" if carded else None
        return "OK" if carded else None

    def handle(self, line: str) -> bytes | None:
        carded = bool(re.match("[1-7][AB]", line))
        reply = self._obey(line[2:] if carded else line, carded)
        return None if reply is None else reply.encode()


class Maturo(Instrument):
    reply_end = b"\0"
    identity = "Maturo,NCD_266,SIMULATED"
    names = {"1": "turntable", "0": "mast"}

    def power_on(self) -> None:
        self._selected = ""
        self._went_s = -1.0

    def _obey(self, command: str) -> str | None:
        site = self.world.range
        now = self.world.now
        match command.split():
            case ["*IDN?"]:
                return self.identity
            case ["LD", name, "DV"] if name in self.names:
                self._selected = self.names[name]
                return None
        if not self._selected:
            return "E - D"
        axis = site.axes[self._selected]
        turns = self._selected == "turntable"
        low, high = ("CL", "WL") if turns else ("LL", "UL")
        readings = {"RP": axis.at(now), "CP": round(axis.at(now)), low: axis.limits[0], high: axis.limits[1]}
        match command.split():
            case [query] if query in readings:
                return f"{readings[query]:.1f}"
            case ["BU"]:
                return str(int(axis.moving(now) and now > self._went_s + _SLOW_TO_START_S))
            case ["P?"]:
                return str(int(site.vertical))
            case ["LD", target, unit, "NP", "GO"] if unit == ("DG" if turns else "CM") and re.fullmatch(
                r"-?\d+\.?\d*", target
            ):
                self._went_s = now
                return None if axis.seek(now, float(target)) else "E - V"
            case ["ST"]:
                axis.stop(now)
            case ["PV" | "PH" as sense] if not turns:
                site.polarise(now, sense == "PV")
            case _:
                return "E - S"
        return None

    def handle(self, line: str) -> bytes | None:
        reply = self._obey(line)
        return None if reply is None else reply.encode()


class Innco(Maturo):
    reply_end = b"\n"
    identity = "innco GmbH,CO3000,SIMULATED,1.02"
    names = {"DS1": "turntable", "MA1": "mast"}

    def handle(self, line: str) -> bytes | None:
        return (self._obey(line) or "1").encode()
