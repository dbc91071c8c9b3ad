"""HP 437B. Traps: watts, offsets, conditions among its errors, a filter and autoranging slower than a burst.

A socket cannot address it to talk, so an empty line or TR1 is answered with a reading.
"""

import math
import re

from ..instrument import Instrument
from ..waveform import Transmission
from ..world import World

SETTLING_S = 0.015  # with one average, on a fixed range
_DUTY_CYCLE_DB = 10.0
_REFERENCE_DBM = 2.0
_SWITCHES = {"LG": ("log", 1), "LN": ("log", 0), "RA": ("RM", 0), "FA": ("FM", 0)}
_ENTRY = re.compile(r"(FR|OS|KB|FM|RM) *([-\d.]*\d)(GZ|EN|PCT)|(OF|RL|DC|TR)([0-3])")


class Averaging(Instrument):
    """A meter with a thermal sensor's lag and no trigger."""

    reply_end = b"\r\n"

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        world.rf_inputs.append(self._hear)

    def _hear(self, burst: Transmission) -> None:
        for after_s in (0.02, 0.12, 0.22, 0.32):  # moments at which a polling bench would read something new
            self.world.at(burst.start_s + after_s, self.world.wake)

    def milliwatts(self, settling_s: float) -> float:
        now = self.world.now
        milliwatts = 1e-6
        for burst in self.world.bursts_since(now):
            if burst.start_s < now < burst.end_s:
                settled = -math.expm1((burst.start_s - now) / settling_s)
                milliwatts += burst.milliwatts(now) * 10 ** (-self.loss_db / 10) * settled
        return milliwatts


class Hp437B(Averaging):
    condition = 0  # an error of 1 to 49 that lasts
    is_438a = False

    def power_on(self) -> None:
        self._v = {
            "log": 0.0,
            "FR": 0.05,
            "OS": 3.0,
            "KB": 90.0,
            "FM": 0.0,
            "RM": 0.0,
            "OF": 1.0,
            "RL": 1.0,
            "DC": 1.0,
            "TR": 3.0,
        }
        self._errors: list[int] = []

    def _reading(self) -> str:
        v = self._v
        milliwatts = self.milliwatts(SETTLING_S * (v["FM"] or 128) if v["RM"] else 2.0)
        level_dbm = 10 * math.log10(milliwatts * 100 / v["KB"]) + v["OS"] * v["OF"] - _REFERENCE_DBM * v["RL"]
        level_dbm += 0 if self.is_438a else _DUTY_CYCLE_DB * v["DC"]
        if v["RM"] and milliwatts > 1.2 * 10 ** (v["RM"] - 3):
            return "+9.0200E+40"
        return f"{level_dbm if v['log'] else 10 ** (level_dbm / 10 - 3):+.4E}"

    def _status(self) -> str:
        v = self._v
        steps = int(math.log2(v["FM"] or 1))
        return (
            f"000000{not v['RM']:d}{v['RM']:.0f}00{not v['FM']:d}{steps}00{v['log']:.0f}A0{v['RL']:.0f}{v['TR']:.0f}"
            f"2000{v['OF']:.0f}{v['DC']:.0f}{v['log']:.0f}"
        )

    def handle(self, line: str) -> bytes | None:
        code = line.strip().upper()
        if code in ("", "TR1", "TR2"):
            return self._reading().encode()
        if self.is_438a:
            if code in ("?ID", "*IDN?", "ERR?", "AP"):
                return b"HP438A,SIMULATED" if code == "?ID" else None
            if code.startswith("FM") and code[2:-2].isdigit():  # it takes the power of two
                code = f"FM{2 ** int(code[2:-2])}EN"
        if code == "ERR?":
            return f"{self._errors.pop(0) if self._errors else self.condition:03}".encode()
        if code in ("*IDN?", "SM"):
            return (self._status() if code == "SM" else "HEWLETT-PACKARD,437B,,SIMULATED").encode()
        if entry := _ENTRY.fullmatch(code):
            self._v[entry[1] or entry[4]] = float(entry[2] or entry[5])
            if entry[1] == "FR":  # from the sensor's table
                self._v["KB"] = 100.0
        elif code in _SWITCHES:
            self._v[_SWITCHES[code][0]] = _SWITCHES[code][1]
        elif code == "*CLS":
            self._errors.clear()
        elif code != "ZE":
            self._errors.append(91)  # invalid HP-IB code
        return None
