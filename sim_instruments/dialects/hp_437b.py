"""HP 437B. Traps: watts, offsets, conditions among its errors, a filter and autoranging slower than a burst.

A socket cannot address it to talk, so an empty line or TR1 is answered with a reading.
"""

import math
import re

from .power_meter import AUTORANGE_SETTLING_S, SETTLING_S, AveragingPowerMeter

_DUTY_CYCLE_DB = 10.0
_REFERENCE_DBM = 2.0
_INVALID_CODE = 91
_SWITCHES = {"LG": ("log", 1), "LN": ("log", 0), "RA": ("RM", 0), "FA": ("FM", 0)}  # the setting, and its new value
_NUMERIC_ENTRY = re.compile(r"(FR|OS|KB|FM|RM) *([-\d.]*\d)(?:GZ|EN|PCT)")
_DIGIT_ENTRY = re.compile(r"(OF|RL|DC|TR)([0-3])")


class SimulatedHp437B(AveragingPowerMeter):
    condition = 0  # an error of 1 to 49 that lasts
    is_438a = False

    def power_on(self) -> None:
        self._values = {
            "log": 0.0,
            "FR": 0.05,  # the frequency in GHz
            "OS": 3.0,  # the offset in dB
            "KB": 90.0,  # the calibration factor in %
            "FM": 0.0,  # the filter's number of averages; 0 is automatic
            "RM": 0.0,  # the range; 0 is automatic
            "OF": 1.0,  # whether the offset is on
            "RL": 1.0,  # whether it reads relative to a reference
            "DC": 1.0,  # whether it corrects for a duty cycle
            "TR": 3.0,  # the trigger mode
        }
        self._errors: list[int] = []

    def _reading(self) -> str:
        values = self._values
        settling_s = AUTORANGE_SETTLING_S
        if values["RM"]:
            settling_s = SETTLING_S * (values["FM"] or 128)
        milliwatts = self.milliwatts(settling_s)
        if values["RM"] and milliwatts > 1.2 * 10 ** (values["RM"] - 3):
            return "+9.0200E+40"  # over its range
        level_dbm = 10 * math.log10(milliwatts * 100 / values["KB"])
        if values["OF"]:
            level_dbm += values["OS"]
        if values["RL"]:
            level_dbm -= _REFERENCE_DBM
        if values["DC"] and not self.is_438a:
            level_dbm += _DUTY_CYCLE_DB
        if values["log"]:
            return f"{level_dbm:+.4E}"
        return f"{10 ** (level_dbm / 10 - 3):+.4E}"

    def _status(self) -> str:
        """Returns the status message, in which each setting has its fixed place."""
        values = self._values
        range_state = f"{not values['RM']:d}{values['RM']:.0f}"
        filter_state = f"{not values['FM']:d}{int(math.log2(values['FM'] or 1))}"
        log, relative, trigger, offset, duty = (f"{values[name]:.0f}" for name in ("log", "RL", "TR", "OF", "DC"))
        return f"000000{range_state}00{filter_state}00{log}A0{relative}{trigger}2000{offset}{duty}{log}"

    def _next_error(self) -> int:
        if self._errors:
            return self._errors.pop(0)
        return self.condition

    def _set(self, code: str) -> None:
        if entry := _NUMERIC_ENTRY.fullmatch(code) or _DIGIT_ENTRY.fullmatch(code):
            name, value = entry.groups()
            self._values[name] = float(value)
            if name == "FR":  # the calibration factor then comes from the sensor's table
                self._values["KB"] = 100.0
        elif code in _SWITCHES:
            name, state = _SWITCHES[code]
            self._values[name] = state
        elif code == "*CLS":
            self._errors.clear()
        elif code != "ZE":
            self._errors.append(_INVALID_CODE)

    def handle(self, line: str) -> bytes | None:
        code = line.strip().upper()
        if code in ("", "TR1", "TR2"):
            return self._reading().encode()
        if self.is_438a:
            if code == "?ID":
                return b"HP438A,SIMULATED"
            if code in ("*IDN?", "ERR?", "AP"):
                return None
            if code.startswith("FM") and code[2:-2].isdigit():  # it takes the power of two
                code = f"FM{2 ** int(code[2:-2])}EN"
        if code == "ERR?":
            return f"{self._next_error():03}".encode()
        if code == "*IDN?":
            return b"HEWLETT-PACKARD,437B,,SIMULATED"
        if code == "SM":
            return self._status().encode()
        self._set(code)
        return None
