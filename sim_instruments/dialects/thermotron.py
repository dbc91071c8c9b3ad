"""Thermotron 8800.

Traps: a setting is answered too, and is taken only in manual mode; a ramp rate is whole; RUNM works only when stopped;
the cause of an old stop stays until the next start.
"""

import re

from ..climate import LIMITS_C
from .chamber import Chamber

_MANUAL = 16


class Thermotron(Chamber):
    request_end = b"\r"
    reply_end = b"\r\n"
    stop_code = 10  # the last user's run ended by the Therm-Alarm
    running_as = _MANUAL

    def power_on(self) -> None:
        self._per_minute = 1

    def handle(self, line: str) -> bytes | None:
        climate = self.world.climate
        command = line.strip().upper()
        replies = {
            "IDEN?": "8800 CHAMBER CONTROLLER",
            "VRSN?": "SIMULATED",
            "PVAR1?": f"{climate.air_c:.1f}",
            "SETP1?": f"{climate.target_c:.1f}",
            "MRMP1?": self._per_minute,
            "ALRM1?": 32 * climate.alarm + 2 * (climate.air_c > climate.target_c + 10),
            "SCOD?": 7 if climate.alarm else 1 if climate.running else self.stop_code,
            "STAT?": self.running_as * climate.running,
        }
        if command in replies:
            return str(replies[command]).encode()
        manual = climate.running and self.running_as == _MANUAL
        if manual and (found := re.fullmatch(r"SETP1,(-?\d+\.?\d*)", command)):
            if not LIMITS_C[0] <= float(found[1]) <= LIMITS_C[1]:
                return b"6"
            climate.aim(float(found[1]), 60 * self._per_minute)
        elif manual and (found := re.fullmatch(r"MRMP1,(\d+)", command)):
            self._per_minute = int(found[1])
        elif command == ("STOP" if climate.running else "RUNM"):
            climate.running = command == "RUNM"
            self.running_as = _MANUAL
            self.stop_code = 5
        else:
            return b"5"
        return b"0"
