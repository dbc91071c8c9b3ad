"""HP 8566B. Traps: no SCPI, no error queue, units that must be given, a binary trace with no header or end."""

import re

import numpy as np

from .. import spectra
from ..instrument import Instrument

_UNITS = {"HZ": 1, "KZ": 1e3, "MZ": 1e6, "GZ": 1e9, "SC": 1, "MS": 1e-3, "DM": 1, "DB": 1}


class Hp8566(Instrument):
    reply_end = b""

    def power_on(self) -> None:
        self._preset()
        self._offset_db = 2.5  # the last user's

    def _preset(self) -> None:
        self._offset_db = 0.0
        self._v = {"CF": 12e9, "SP": 20e9, "RB": 3e6, "VB": 3e6, "ST": 0.5, "RL": 0.0, "AT": 10.0, "LG": 10.0}
        self._modes = {"A": "A1", "S": "S1", "O": "O3", "T": "T1"}
        self._start_s = self.world.now

    def _trace(self) -> bytes:
        v = self._v
        modes = self._modes
        sweep = spectra.Sweeping(
            self._start_s, v["CF"], v["SP"], v["RB"], v["ST"], 1001, modes["S"] == "S1", modes["A"] == "A2"
        )
        levels = spectra.trace(self, sweep) + self._offset_db
        words = np.clip(np.rint((levels - v["RL"]) * 100 / v["LG"] + 1000), 0, 1023)
        if modes["O"] == "O2":
            return bytes(words.astype(">u2").tobytes())
        return ",".join(f"{v['RL'] + (word - 1000) * v['LG'] / 100:.1f}" for word in words).encode() + b"\r\n"

    def handle(self, line: str) -> bytes | None:
        reply = None
        for code in filter(None, map(str.strip, line.split(";"))):
            setting = re.fullmatch(r"([A-Z]{2}) *([-+\d.]*\d) *([A-Z]{2})", code)
            if setting and setting[1] in self._v and setting[3] in _UNITS:
                self._v[setting[1]] = float(setting[2]) * _UNITS[setting[3]]
                self._start_s = self.world.now
            elif code in ("A1", "A2", "S1", "S2", "O2", "O3", "T1"):
                self._modes[code[0]] = code
                self._start_s = self.world.now if code in ("A1", "S2") else self._start_s
            elif code == "TA":
                reply = self._trace()
            elif code == "ID" or code.removesuffix("?") in self._v:
                reply = ("HP8566B" if code == "ID" else f"{self._v[code[:2]]:.3f}").encode() + b"\r\n"
            elif code == "IP":
                self._preset()
        return reply
