"""Weiss SimServ. Traps: the single byte 0xB6, gradients per minute, a gradient left over from the last user."""

from ..climate import LIMITS_C
from .chamber import SimulatedChamber

_INFORMATION = "99997"
_STATUS = "10012"
_SET_GRADIENT_UP = "11068"
_SET_GRADIENT_DOWN = "11072"
_SET_TEMPERATURE = "11001"
_SET_RUNNING = "14001"
_SETTINGS = (_SET_GRADIENT_UP, _SET_GRADIENT_DOWN, _SET_TEMPERATURE, _SET_RUNNING)
_UNKNOWN_COMMAND = b"-5"
_WRONG_ARGUMENTS = b"-6"


class SimulatedWeissSimServ(SimulatedChamber):
    request_end = b"\r"
    reply_end = b"\r\n"
    gradient_digits = 4  # some controllers keep only one

    def power_on(self) -> None:
        self._gradients = {"up": 0.5, "down": 0.5}

    def _status(self) -> int:
        status = 1
        if self.world.climate.running:
            status += 2
        if self.world.climate.alarm:
            status += 8
        return status

    def _set(self, command: str, value: str) -> None:
        climate = self.world.climate
        if command == _SET_GRADIENT_UP:
            self._gradients["up"] = round(float(value), self.gradient_digits)
        elif command == _SET_GRADIENT_DOWN:
            self._gradients["down"] = round(float(value), self.gradient_digits)
        elif command == _SET_TEMPERATURE and LIMITS_C[0] <= float(value) <= LIMITS_C[1]:
            direction = "up" if float(value) > climate.set_point_c else "down"
            climate.aim(float(value), 60 * self._gradients[direction])
        elif command == _SET_RUNNING and value in ("0", "1"):
            climate.running = value == "1"
        else:
            raise ValueError

    def _obey(self, command: str, arguments: list[str]) -> list[object] | None:
        """Returns the values of the reply, or None for an unknown command. Wrong arguments raise an error."""
        climate = self.world.climate
        readings = {
            "11002": climate.target_c,
            "11004": climate.air_c,
            "11007": LIMITS_C[0],
            "11009": LIMITS_C[1],
            "11066": self._gradients["up"],
            "11070": self._gradients["down"],
            "14003": climate.running,
        }
        if command not in (*readings, *_SETTINGS, _INFORMATION, _STATUS):
            return None
        match arguments:
            case ["1"] if command in readings:
                return [f"{readings[command]:.4f}"]
            case [field] if command == _INFORMATION:
                return [{"1": "VT 7010", "2": "2015", "3": "SIMULATED"}[field]]
            case [] if command == _STATUS:
                return [self._status()]
            case ["1", value] if command in _SETTINGS:
                self._set(command, value)
                return []
        raise ValueError

    def handle(self, line: str) -> bytes | None:
        """Obeys a line of the command's number, the chamber's number, and the arguments."""
        command, *rest = line.strip().split("¶")
        if rest[:1] != ["1"]:
            return _UNKNOWN_COMMAND
        try:
            values = self._obey(command, rest[1:])
        except (ValueError, KeyError):
            return _WRONG_ARGUMENTS
        if values is None:
            return _UNKNOWN_COMMAND
        return "¶".join(map(str, [1, *values])).encode("latin-1")
