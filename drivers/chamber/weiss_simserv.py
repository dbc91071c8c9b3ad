"""Weiss and Vötsch over SimServ (TCP 2049). Every command is answered, with a status first."""

import math
from typing import ClassVar

from bench import ChamberReading, Driver, Identity, LinkError, RackError
from bench.rack.driver import Options

_ALARM = 8  # a bit of the status
# The numbers of its commands.
_GET_INFORMATION = 99997
_GET_STATUS = 10012
_SET_SET_POINT = 11001
_GET_SET_POINT = 11002
_GET_TEMPERATURE = 11004
_GET_LOWER_LIMIT = 11007
_GET_UPPER_LIMIT = 11009
_GET_GRADIENT_UP = 11066
_SET_GRADIENT_UP = 11068
_GET_GRADIENT_DOWN = 11070
_SET_GRADIENT_DOWN = 11072
_SET_RUNNING = 14001
_GET_RUNNING = 14003


class WeissSimServ(Driver):
    roles = ("chamber",)
    # Switch own_ramp off if the controller rounds 0.083 K/min; the bench then steps the set point.
    defaults: ClassVar[Options] = {"own_ramp": True}
    write_termination = "\r"

    @property
    def ramps(self) -> bool:
        return bool(self.options["own_ramp"])

    def _ask(self, command: int, *arguments: object) -> str:
        """Sends a command to chamber 1, and returns what follows the status in its reply."""
        reply = self.link.query("¶".join(map(str, (command, 1, *arguments))))
        status, _, value = reply.partition("¶")
        if status in ("-5", "-6", "-8") or "read failed" in reply:
            raise RackError(f"command {command} was refused with {reply!r}; is external control enabled at the panel?")
        if status != "1":
            raise LinkError(f"command {command} gave {reply[:60]!r}")
        return value

    def _number(self, command: int, *arguments: object) -> float:
        return self.parse(self._ask(command, *arguments), f"command {command}")

    def _write(self, command: int, read_back: int, value: float, tolerance: float) -> None:
        self._ask(command, 1, f"{value:.4f}")
        found = self._number(read_back, 1)
        if abs(found - value) > tolerance:
            raise RackError(f"command {read_back} reads {found:g} after it was set to {value:g}")

    def identify(self) -> Identity:
        model = self._ask(_GET_INFORMATION, 1)
        serial = self._ask(_GET_INFORMATION, 3)
        return Identity("Weiss", model, serial)

    def read(self) -> ChamberReading:
        alarm = None
        if int(self._number(_GET_STATUS)) & _ALARM:
            alarm = "see its panel"
        return ChamberReading(self._number(_GET_TEMPERATURE, 1), self._number(_GET_SET_POINT, 1), alarm)

    def set(self, temperature_c: float, rate_c_per_h: float | None = None) -> None:
        per_minute = (rate_c_per_h or 0) / 60
        # The gradients must come before the set point.
        self._write(_SET_GRADIENT_UP, _GET_GRADIENT_UP, per_minute, 0.02 * per_minute)
        self._write(_SET_GRADIENT_DOWN, _GET_GRADIENT_DOWN, per_minute, 0.02 * per_minute)
        tolerance_c = 0.06
        if rate_c_per_h:  # on a ramp the set point may read back as the moving one
            tolerance_c = math.inf
        self._write(_SET_SET_POINT, _GET_SET_POINT, temperature_c, tolerance_c)
        if not self._number(_GET_RUNNING, 1):
            self._ask(_SET_RUNNING, 1, 1)

    def limits(self) -> tuple[float, float] | None:
        return self._number(_GET_LOWER_LIMIT, 1), self._number(_GET_UPPER_LIMIT, 1)
