"""Watlow F4T. Traps: Fahrenheit, a ramp left on, no error queue, long forms only, one command a line, a run event."""

from contextlib import suppress

from ..climate import LIMITS_C
from .chamber import SimulatedChamber

_LOOP = ":SOURCE:CLOOP1:"
_CASCADE = ":SOURCE:CASCADE1:"


class SimulatedWatlowF4T(SimulatedChamber):
    loops: tuple[str, ...] = (_LOOP, _CASCADE)  # a real one has one of them
    run_event = 1

    def power_on(self) -> None:
        self._unit = "F"
        self._action = "SETPOINT"
        self._scale = "MINUTES"
        self._rate = 1.0

    def _shown(self, celsius: float) -> str:
        if self._unit == "F":
            return f"{celsius * 1.8 + 32:.4f}"
        return f"{celsius:.4f}"

    def handle(self, line: str) -> bytes | None:
        climate = self.world.climate
        header, _, argument = line.strip().upper().partition(" ")
        if header.startswith(":SOURCE:") and not header.startswith(self.loops):
            return None
        error = "ERROR" if climate.alarm else "NONE"
        replies = {
            "*IDN?": '"Watlow Electric","F4T1L4EAA1H1AAA",SIMULATED,"4.08"',
            ":UNIT:TEMPERATURE?": self._unit,
            f"{_LOOP}PVALUE?": self._shown(climate.air_c),
            f"{_LOOP}SPOINT?": self._shown(climate.set_point_c),
            f"{_LOOP}RRATE?": f"{self._rate:.4f}",
            f"{_LOOP}ERROR?": error,
            f"{_CASCADE}SPOINT?": self._shown(climate.target_c),
            f"{_CASCADE}INNER:PVALUE?": self._shown(climate.air_c),
            f"{_CASCADE}OUTER:PVALUE?": self._shown(climate.beacon_c),
            f"{_CASCADE}INNER:ERROR?": "NONE",
            f"{_CASCADE}OUTER:ERROR?": error,
            f":OUTPUT{self.run_event}:STATE?": "ON" if climate.running else "OFF",
        }
        if header in replies:
            return replies[header].encode()
        with suppress(ValueError):
            self._set(header.removeprefix(_LOOP), argument)
        return None

    def _set(self, header: str, argument: str) -> None:
        climate = self.world.climate
        match header, argument:
            case ":UNIT:TEMPERATURE", "C" | "F":
                self._unit = argument
            case _, "ON" | "OFF" if header == f":OUTPUT{self.run_event}:STATE":
                climate.running = argument == "ON"
            case "RACTION", "OFF" | "STARTUP" | "SETPOINT" | "BOTH":
                self._action = argument
            case "RSCALE", "HOURS" | "MINUTES":
                self._scale = argument
            case "RRATE", _:
                self._rate = float(argument)
            case "SPOINT" | ":SOURCE:CASCADE1:SPOINT", _:
                ramping = header == "SPOINT" and self._action in ("SETPOINT", "BOTH")
                self._aim(float(argument), ramping)

    def _aim(self, set_point: float, ramping: bool) -> None:
        """Takes a set point in the unit that is set. It ignores one beyond its limits."""
        celsius = set_point
        rate_c_per_h = self._rate
        if self._unit == "F":
            celsius = (set_point - 32) / 1.8
            rate_c_per_h /= 1.8
        if self._scale == "MINUTES":
            rate_c_per_h *= 60
        if LIMITS_C[0] <= celsius <= LIMITS_C[1]:
            self.world.climate.aim(celsius, rate_c_per_h if ramping else None)
