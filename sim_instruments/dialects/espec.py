"""ESPEC P300. Traps: a set point must lie between the two limits, and nothing moves outside constant mode."""

import re

from .chamber import Chamber


class Espec(Chamber):
    request_end = reply_end = b"\r\n"
    address = 0  # on an RS-485 line it answers only to its own

    def power_on(self) -> None:
        self._limits = {"L": -60.0, "H": 100.0}

    def _set_temperatures(self, text: str) -> str | None:
        """Why not, if it refuses."""
        parts = re.findall(r"([SHL])(-?\d+(?:\.\d)?)", text)
        if not parts or "".join(letter + value for letter, value in parts) != text:
            return "PARA ERR"
        wanted = self._limits | {"S": self.world.climate.target_c} | {letter: float(value) for letter, value in parts}
        if not wanted["L"] <= wanted["S"] <= wanted["H"]:
            return "DATA OUT OF RANGE"
        self.world.climate.aim(wanted.pop("S"), None)
        self._limits = wanted
        return None

    def handle(self, line: str) -> bytes | None:
        prefix = f"{self.address}," if self.address else ""
        if not line.startswith(prefix):
            return None
        line = line.removeprefix(prefix)
        climate = self.world.climate
        command = line.replace(" ", "").upper()
        mode = "CONSTANT" if climate.running else "STANDBY"
        replies = {
            "ROM?": "SIMULATED 3.00",
            "TYPE?": "T,P-310,160.0",
            "TEMP?": f"{climate.air_c:.1f},{climate.target_c:.1f},{self._limits['H']:.1f},{self._limits['L']:.1f}",
            "MON?": f"{climate.air_c:.1f},0,{mode},{climate.alarm:d}",
            "MODE?": mode,
            "ALARM?": "1,7" if climate.alarm else "0",
        }
        if command in replies:
            return replies[command].encode()
        refusal: str | None = "CMD ERR"
        if command in ("MODE,CONSTANT", "MODE,STANDBY", "MODE,OFF"):
            climate.running = command == "MODE,CONSTANT"
            refusal = None
        elif command.startswith("TEMP,"):
            refusal = self._set_temperatures(command.removeprefix("TEMP,"))
        return (f"NA:{refusal}" if refusal else f"OK:{line}").encode("latin-1")
