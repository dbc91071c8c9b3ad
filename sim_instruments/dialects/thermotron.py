"""Thermotron 8800.

Traps: a setting is answered too, and is taken only in manual mode; a ramp rate is whole; RUNM works only when stopped;
the cause of an old stop stays until the next start.
"""

import re

from ..climate import LIMITS_C
from .chamber import SimulatedChamber

_MANUAL = 16


class SimulatedThermotron(SimulatedChamber):
    request_end = b"\r"
    reply_end = b"\r\n"
    stop_code = 10  # the last user's run ended by the Therm-Alarm
    running_as = _MANUAL

    def power_on(self) -> None:
        self._per_minute = 1

    def _stop_code(self) -> int:
        climate = self.world.climate
        if climate.alarm:
            return 7
        if climate.running:
            return 1
        return self.stop_code

    def _alarm_bits(self) -> int:
        climate = self.world.climate
        bits = 0
        if climate.alarm:
            bits |= 32
        if climate.air_c > climate.target_c + 10:  # a deviation alarm, which any large step brings
            bits |= 2
        return bits

    def _replies(self) -> dict[str, object]:
        """Returns the present reply to each query."""
        climate = self.world.climate
        return {
            "IDEN?": "8800 CHAMBER CONTROLLER",
            "VRSN?": "SIMULATED",
            "PVAR1?": f"{climate.air_c:.1f}",
            "SETP1?": f"{climate.target_c:.1f}",
            "MRMP1?": self._per_minute,
            "ALRM1?": self._alarm_bits(),
            "SCOD?": self._stop_code(),
            "STAT?": self.running_as if climate.running else 0,
        }

    def _set(self, command: str) -> bytes:
        """Obeys a command that is no query, and returns its error code."""
        climate = self.world.climate
        manual = climate.running and self.running_as == _MANUAL
        set_point = re.fullmatch(r"SETP1,(-?\d+\.?\d*)", command)
        ramp = re.fullmatch(r"MRMP1,(\d+)", command)
        starts = command == "RUNM" and not climate.running
        stops = command == "STOP" and climate.running
        if manual and set_point:
            celsius = float(set_point[1])
            if not LIMITS_C[0] <= celsius <= LIMITS_C[1]:
                return b"6"
            climate.aim(celsius, 60 * self._per_minute)
        elif manual and ramp:
            self._per_minute = int(ramp[1])
        elif starts or stops:
            climate.running = starts
            self.running_as = _MANUAL
            self.stop_code = 5
        else:
            return b"5"
        return b"0"

    def handle(self, line: str) -> bytes | None:
        command = line.strip().upper()
        replies = self._replies()
        if command in replies:
            return str(replies[command]).encode()
        return self._set(command)
