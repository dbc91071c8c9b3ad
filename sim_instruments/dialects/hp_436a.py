"""HP 436A. Traps: watts and autoranging at first, the panel's calibration factor, a zeroing that outlasts its code."""

import math

from .hp_437b import SETTLING_S, Averaging

_PANEL_PCT = 92.0
_ZEROING_S = 4.0


class Hp436A(Averaging):
    def power_on(self) -> None:
        self._range = 9
        self._mode = "A"
        self._panel = True
        self._zeroing_until_s = -1.0

    def _reading(self) -> str:
        milliwatts = self.milliwatts(2.0 if self._range == 9 else SETTLING_S) * (100 / _PANEL_PCT if self._panel else 1)
        number = min(max(math.ceil(math.log10(milliwatts)) + 3, 1), 5) if self._range == 9 else self._range
        top_mw = 1.2 * 10.0 ** (number - 3)
        status = "P"
        if self.world.now < self._zeroing_until_s:
            status = "V" if milliwatts > 1e-3 else "T"
        elif not top_mw / 12 <= milliwatts <= top_mw:
            status = "R" if milliwatts > top_mw else "S"
        value, exponent = (
            (1000 * math.log10(milliwatts), 2) if self._mode == "D" else (milliwatts / top_mw * 1200, 9 - number)
        )
        digits = f"{'-' if value < 0 else ' '}{min(abs(value), 9999):04.0f}"
        return f"{status}{'IJKLM'[number - 1]}{self._mode}{digits}E-{exponent:02}"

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
        return self._reading().encode() if set(line) & set("IT") else None
