"""HP 436A. Traps: watts and autoranging at first, the panel's calibration factor, a zeroing that outlasts its code."""

import math

from .power_meter import AUTORANGE_SETTLING_S, SETTLING_S, AveragingPowerMeter

_PANEL_PCT = 92.0
_ZEROING_S = 4.0
_AUTORANGE = 9


class SimulatedHp436A(AveragingPowerMeter):
    reply_end = b"\r\n"

    def power_on(self) -> None:
        self._range = _AUTORANGE
        self._mode = "A"  # A reads watts, and D reads dBm
        self._panel = True  # whether the panel's calibration factor is applied
        self._zeroing_until_s = -1.0

    def _status(self, milliwatts: float, top_mw: float) -> str:
        if self.world.now < self._zeroing_until_s:
            if milliwatts > 1e-3:
                return "V"  # zeroing, with power at the sensor
            return "T"  # zeroing
        if milliwatts > top_mw:
            return "R"  # over its range
        if milliwatts < top_mw / 12:
            return "S"  # under its range
        return "P"

    def _reading(self) -> str:
        """Returns the status, the range and the mode as one letter each, and then the value."""
        autoranging = self._range == _AUTORANGE
        milliwatts = self.milliwatts(AUTORANGE_SETTLING_S if autoranging else SETTLING_S)
        if self._panel:
            milliwatts *= 100 / _PANEL_PCT
        range_number = self._range
        if autoranging:
            range_number = min(max(math.ceil(math.log10(milliwatts)) + 3, 1), 5)
        top_mw = 1.2 * 10.0 ** (range_number - 3)
        if self._mode == "D":
            value = 1000 * math.log10(milliwatts)
            exponent = 2
        else:
            value = milliwatts / top_mw * 1200
            exponent = 9 - range_number
        letters = self._status(milliwatts, top_mw) + "IJKLM"[range_number - 1] + self._mode
        sign = "-" if value < 0 else " "
        return f"{letters}{sign}{min(abs(value), 9999):04.0f}E-{exponent:02}"

    def handle(self, line: str) -> bytes | None:
        for code in line:
            if code in "123459":
                self._range = int(code)
            elif code in "AD":
                self._mode = code
            elif code in "+-":
                self._panel = code == "-"
            elif code == "Z":
                self._zeroing_until_s = self.world.now + _ZEROING_S
        if "I" in line or "T" in line:  # the two codes that trigger a reading
            return self._reading().encode()
        return None
