"""HP 8566B. Traps: no SCPI, no error queue, units that must be given, a binary trace with no header or end."""

import re

import numpy as np

from .. import spectra
from ..instrument import SimulatedInstrument

_UNITS = {"HZ": 1, "KZ": 1e3, "MZ": 1e6, "GZ": 1e9, "SC": 1, "MS": 1e-3, "DM": 1, "DB": 1}


class SimulatedHp8566(SimulatedInstrument):
    reply_end = b""

    def power_on(self) -> None:
        self._preset()
        self._offset_db = 2.5  # the last user's

    def _preset(self) -> None:
        self._offset_db = 0.0
        self._values = {"CF": 12e9, "SP": 20e9, "RB": 3e6, "VB": 3e6, "ST": 0.5, "RL": 0.0, "AT": 10.0, "LG": 10.0}
        self._modes = {"A": "A1", "S": "S1", "O": "O3", "T": "T1"}
        self._start_s = self.world.now

    def _trace(self) -> bytes:
        values = self._values
        modes = self._modes
        sweep = spectra.Sweeping(
            start_s=self._start_s,
            center_hz=values["CF"],
            span_hz=values["SP"],
            resolution_hz=values["RB"],
            time_s=values["ST"],
            points=1001,
            repeat=modes["S"] == "S1",
            hold=modes["A"] == "A2",
        )
        levels = spectra.trace(self, sweep) + self._offset_db
        # The display has 1000 units from its bottom to the reference level, and 100 to a division.
        words = np.clip(np.rint((levels - values["RL"]) * 100 / values["LG"] + 1000), 0, 1023)
        if modes["O"] == "O2":
            return bytes(words.astype(">u2").tobytes())
        shown_dbm = values["RL"] + (words - 1000) * values["LG"] / 100
        return ",".join(f"{level:.1f}" for level in shown_dbm).encode() + b"\r\n"

    def _obey(self, code: str) -> bytes | None:
        """Obeys one code, and returns its reply if it has one. It ignores a code that it does not know."""
        if code == "TA":
            return self._trace()
        if code == "ID":
            return b"HP8566B\r\n"
        if code.removesuffix("?") in self._values:
            return f"{self._values[code[:2]]:.3f}\r\n".encode()
        if code == "IP":
            self._preset()
        elif code in ("A1", "A2", "S1", "S2", "O2", "O3", "T1"):
            self._modes[code[0]] = code
            if code in ("A1", "S2"):  # clear-write and single sweep start the trace anew
                self._start_s = self.world.now
        elif setting := re.fullmatch(r"([A-Z]{2}) *([-+\d.]*\d) *([A-Z]{2})", code):
            name, value, unit = setting.groups()
            if name in self._values and unit in _UNITS:
                self._values[name] = float(value) * _UNITS[unit]
                self._start_s = self.world.now
        return None

    def handle(self, line: str) -> bytes | None:
        last_reply = None
        for code in line.split(";"):
            last_reply = self._obey(code.strip()) or last_reply
        return last_reply
