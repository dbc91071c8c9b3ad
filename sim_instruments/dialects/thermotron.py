"""Thermotron 8800. Traps: a setting is answered too, a ramp rate is whole, RUNM works only when stopped."""

import re

from sim_instruments.instrument import Instrument


class Thermotron(Instrument):
    request_end, reply_end = b"\r", b"\r\n"

    def power_on(self) -> None:
        self._per_minute = 1

    def handle(self, line: str) -> bytes | None:
        climate, command = self.world.climate, line.strip().upper()
        replies = {
            "IDEN?": "8800 CHAMBER CONTROLLER",
            "VRSN?": "SIMULATED",
            "PVAR1?": f"{climate.air_c:.1f}",
            "SETP1?": f"{climate.target_c:.1f}",
            "MRMP1?": self._per_minute,
            "ALRM1?": 32 * climate.alarm + 2 * (climate.air_c > climate.target_c + 10),
            "SCOD?": 7 if climate.alarm else int(climate.running),
            "STAT?": 16 * climate.running,
        }
        if command in replies:
            return str(replies[command]).encode()
        if found := re.fullmatch(r"SETP1,(-?\d+\.?\d*)", command):
            climate.aim(float(found[1]), 60 * self._per_minute)
        elif found := re.fullmatch(r"MRMP1,(\d+)", command):
            self._per_minute = int(found[1])
        elif command == ("STOP" if climate.running else "RUNM"):
            climate.running = command == "RUNM"
        else:
            return b"5"
        return b"0"
