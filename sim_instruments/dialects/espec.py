"""ESPEC P300. Traps: a set point must lie between the two limits, and nothing moves outside constant mode."""

import re

from .chamber import SimulatedChamber


class SimulatedEspec(SimulatedChamber):
    request_end = b"\r\n"
    reply_end = b"\r\n"
    address = 0  # on an RS-485 line it answers only to its own

    def power_on(self) -> None:
        self._limits = {"L": -60.0, "H": 100.0}

    def _set_temperatures(self, text: str) -> str | None:
        """Sets the set point (S) and its high and low limits. Returns the reason if it refuses."""
        parts = re.findall(r"([SHL])(-?\d+(?:\.\d)?)", text)
        if not parts or "".join(letter + value for letter, value in parts) != text:
            return "PARA ERR"
        wanted = self._limits | {"S": self.world.climate.target_c}
        for letter, value in parts:
            wanted[letter] = float(value)
        if not wanted["L"] <= wanted["S"] <= wanted["H"]:
            return "DATA OUT OF RANGE"
        self.world.climate.aim(wanted.pop("S"), None)
        self._limits = wanted
        return None

    def _replies(self) -> dict[str, str]:
        """Returns the present reply to each query."""
        climate = self.world.climate
        mode = "CONSTANT" if climate.running else "STANDBY"
        return {
            "ROM?": "SIMULATED 3.00",
            "TYPE?": "T,P-310,160.0",
            "TEMP?": f"{climate.air_c:.1f},{climate.target_c:.1f},{self._limits['H']:.1f},{self._limits['L']:.1f}",
            "MON?": f"{climate.air_c:.1f},0,{mode},{climate.alarm:d}",
            "MODE?": mode,
            "ALARM?": "1,7" if climate.alarm else "0",
        }

    def _set(self, command: str) -> str | None:
        """Obeys a command that is no query. Returns the reason if it refuses."""
        if command in ("MODE,CONSTANT", "MODE,STANDBY", "MODE,OFF"):
            self.world.climate.running = command == "MODE,CONSTANT"
            return None
        if command.startswith("TEMP,"):
            return self._set_temperatures(command.removeprefix("TEMP,"))
        return "CMD ERR"

    def handle(self, line: str) -> bytes | None:
        if self.address:
            prefix = f"{self.address},"
            if not line.startswith(prefix):
                return None
            line = line.removeprefix(prefix)
        command = line.replace(" ", "").upper()
        replies = self._replies()
        if command in replies:
            return replies[command].encode()
        if refusal := self._set(command):
            return f"NA:{refusal}".encode()
        return f"OK:{line}".encode("latin-1")
