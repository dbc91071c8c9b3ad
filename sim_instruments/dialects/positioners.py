"""Positioners. Traps: CP with a number redefines the position, BU is 0 just after GO, and P? differs in its sense."""

import re

from ..antenna_range import Axis
from ..instrument import SimulatedInstrument

_SLOW_TO_START_S = 0.3
_LIMIT_WORDS = {"turntable": ("CL", "WL"), "mast": ("LL", "UL")}  # for the lower and the upper limit
_UNIT_WORDS = {"turntable": "DG", "mast": "CM"}
_EMCENTER_UNITS = {"turntable": "DEGREES", "mast": "CM"}
_MODELS_2090 = {"turntable": "2090-TT", "mast": "2090-TWR"}
_MOTOR_NOT_MOVING = 1 << 2  # a bit of the 2090's error register


class SimulatedEtsLindgren(SimulatedInstrument):
    """A 2090. A command that starts with a slot and a letter is answered as by an EMCenter."""

    def power_on(self) -> None:
        self._digits = 0
        self._awaits_completion = False
        self._complete = False
        self.errors = 0

    @property
    def _axis(self) -> Axis:
        return self.world.range.axes[self.role]

    def _update_registers(self) -> None:
        axis = self._axis
        now = self.world.now
        if self._awaits_completion and not axis.moving(now):
            self._awaits_completion = False
            self._complete = True
        if axis.stuck and axis.target != axis.at(now):
            self.errors |= _MOTOR_NOT_MOVING

    def _query(self, words: list[str], is_emcenter: bool) -> str | None:
        """Returns the reply to a query, or None if the command is none."""
        axis = self._axis
        now = self.world.now
        low, high = _LIMIT_WORDS[self.role]
        readings = {"CP?": axis.at(now), f"{low}?": axis.limits[0], f"{high}?": axis.limits[1]}
        match words:
            case ["*IDN?"] if is_emcenter:
                return "ETS-Lindgren, EMControl 7006-001, SIMULATED"
            case ["*IDN?"]:
                return f"EMCO,{_MODELS_2090[self.role]},SIMULATED,REV 3.11"
            case ["CP?"] if is_emcenter:
                return f"{axis.at(now):.1f} {_EMCENTER_UNITS[self.role]}"
            case [query] if query in readings:
                digits = 1 if is_emcenter else self._digits
                return f"{readings[query]:.{digits}f}"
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
                return str(int(not self.world.range.vertical))
        return None

    def _set(self, words: list[str]) -> str:
        """Obeys a command that is no query, and returns what an EMCenter answers to it."""
        axis = self._axis
        now = self.world.now
        match words:
            case ["*OPC"]:
                self._awaits_completion = True
            case ["N1"]:
                self._digits = 0
            case ["N2"]:
                self._digits = 1
            case ["SK", target] if re.fullmatch(r"-?\d+(\.\d)?", target) and not self.errors:
                if not axis.seek(now, float(target)):
                    return "ERROR 3"
            case ["CP", position] if position.isdecimal():
                axis.place(float(position))
            case ["ST"]:
                axis.stop(now)
            case ["PV" | "PH" as sense] if self.role == "mast":
                self.world.range.polarise(now, vertical=sense == "PV")
            case _:
                return "ERROR 1"
        return "OK"

    def handle(self, line: str) -> bytes | None:
        is_emcenter = bool(re.match("[1-7][AB]", line))
        if is_emcenter:
            line = line[2:]
        self._update_registers()
        reply = self._query(line.split(), is_emcenter)
        if reply is not None:
            return reply.encode()
        outcome = self._set(line.split())
        if is_emcenter:
            return outcome.encode()
        return None


class SimulatedMaturo(SimulatedInstrument):
    """One controller for both axes. A command goes to the axis that was last selected."""

    reply_end = b"\0"
    identity = "Maturo,NCD_266,SIMULATED"
    names = {"1": "turntable", "0": "mast"}
    knows_vertical_limit = True

    def power_on(self) -> None:
        self._selected = ""
        self._went_s = -1.0
        self.vertical_limit_cm: float | None = None  # None if it is the general one

    def _obey(self, command: str) -> str | None:
        match command.split():
            case ["*IDN?"]:
                return self.identity
            case ["LD", name, "DV"] if name in self.names:
                self._selected = self.names[name]
                return None
            case words if self._selected:
                return self._obey_on_axis(words)
        return "E - D"  # no device is selected

    def _obey_on_axis(self, words: list[str]) -> str | None:
        site = self.world.range
        now = self.world.now
        axis = site.axes[self._selected]
        low, high = _LIMIT_WORDS[self._selected]
        own_unit = _UNIT_WORDS[self._selected]
        readings = {"RP": axis.at(now), "CP": round(axis.at(now)), low: axis.limits[0], high: axis.limits[1]}
        match words:
            case [query] if query in readings:
                return f"{readings[query]:.1f}"
            case ["UV"] if self._selected == "mast" and self.knows_vertical_limit:
                return f"{self.vertical_limit_cm or axis.limits[1]:<5.0f}"
            case ["BU"]:
                return str(int(axis.moving(now) and now > self._went_s + _SLOW_TO_START_S))
            case ["P?"]:
                return str(int(site.vertical))
            case ["LD", target, unit, "NP", "GO"] if unit == own_unit and re.fullmatch(r"-?\d+\.?\d*", target):
                self._went_s = now
                if not axis.seek(now, float(target)):
                    return "E - V"  # a wrong value
            case ["ST"]:
                axis.stop(now)
            case ["PV" | "PH" as sense] if self._selected == "mast":
                site.polarise(now, vertical=sense == "PV")
            case _:
                return "E - S"  # a wrong syntax
        return None

    def handle(self, line: str) -> bytes | None:
        reply = self._obey(line)
        if reply is None:
            return None
        return reply.encode()


class SimulatedInnco(SimulatedMaturo):
    """It takes the same commands, but answers each that succeeds with 1."""

    reply_end = b"\n"
    identity = "inncoCO3000/SIMULATED/1.02"
    names = {"DT1": "turntable", "MA1": "mast"}
    knows_vertical_limit = False

    def handle(self, line: str) -> bytes | None:
        if line == "*OPT?":
            return ",".join(["MA1", "DT1", *["0"] * 14]).encode()
        return (self._obey(line) or "1").encode()
