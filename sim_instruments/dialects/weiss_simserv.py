"""Weiss SimServ. Traps: the single byte 0xB6, gradients per minute, a gradient left over from the last user."""

from ..climate import LIMITS_C
from .chamber import Chamber


class WeissSimServ(Chamber):
    request_end = b"\r"
    reply_end = b"\r\n"
    gradient_digits = 4  # some controllers keep only one

    def power_on(self) -> None:
        self._gradients = {"up": 0.5, "down": 0.5}

    def _values(self, command: str, arguments: list[str]) -> list[object] | None:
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
        match command, arguments:
            case _, ["1"] if command in readings:
                return [f"{readings[command]:.4f}"]
            case "99997", [field]:
                return [{"1": "VT 7010", "2": "2015", "3": "SIMULATED"}[field]]
            case "10012", []:
                return [1 + 2 * climate.running + 8 * climate.alarm]
            case "11068" | "11072", ["1", value]:
                self._gradients["up" if command == "11068" else "down"] = round(float(value), self.gradient_digits)
            case "11001", ["1", value] if LIMITS_C[0] <= float(value) <= LIMITS_C[1]:
                climate.aim(float(value), 60 * self._gradients["up" if float(value) > climate.set_point_c else "down"])
            case "14001", ["1", "0" | "1" as state]:
                climate.running = state == "1"
            case _:
                if command in (*readings, "99997", "10012", "11068", "11072", "11001", "14001"):
                    raise ValueError
                return None
        return []

    def handle(self, line: str) -> bytes | None:
        command, *rest = line.strip().split("¶")
        try:
            values = self._values(command, rest[1:]) if rest[:1] == ["1"] else None
        except (ValueError, KeyError):
            return b"-6"
        return b"-5" if values is None else "¶".join(map(str, [1, *values])).encode("latin-1")
