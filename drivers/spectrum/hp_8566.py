"""HP 8566B and 8568B. No SCPI and no error queue, so each setting is read back."""

import numpy as np

from bench import Driver, Identity, LinkError
from bench.analysis.capture import Floats
from bench.rack.roles import Sweep

from ..rf import attenuation_db

_POINTS = 1001


class Hp8566(Driver):
    roles = ("spectrum",)
    models = "HP856[68]B"
    max_input_dbm = 30
    _preset = False

    def prepare(self) -> None:
        self._preset = False  # the preset waits, since it may hold a trace

    def blind_spots(self) -> list[str]:
        return ["its reference, which a rear switch chooses", "an overload or an uncalibrated sweep"]

    def identify(self) -> Identity:
        return Identity("Hewlett-Packard", self.link.query("ID"))

    def sweep(self, sweep: Sweep) -> None:
        if not self._preset:
            self.link.write("IP;")  # its last user's offsets, unit, video filter and trace arithmetic
            self._preset = True
        self._level_dbm = round(sweep.full_scale_dbm)
        self._center_hz = round(sweep.center_hz)
        settings = {
            "CF": (self._center_hz, "HZ"),
            "SP": (round(sweep.span_hz), "HZ"),
            "RB": (round(sweep.resolution_hz), "HZ"),
            "ST": (sweep.time_s, "SC"),
            "RL": (self._level_dbm, "DM"),
            "AT": (attenuation_db(sweep.full_scale_dbm), "DB"),
            "LG": (10, "DB"),
        }
        for code, (value, unit) in settings.items():
            self.link.write(f"{code} {value}{unit};")
            tolerance = 0.1 * value if code == "ST" else 1
            self.confirm(f"{code}?", value, tolerance)
        start = "KSb;T1;A1;"  # positive peak, free run, and clear the trace
        if sweep.hold:
            self.link.write(f"{start}A2;S1;")  # hold the maximum, and sweep on
        else:
            self.link.write(f"{start}S2;")  # sweep once
        self.confirm("RL?", self._level_dbm, 1)

    def trace(self) -> Floats:
        # Bare big-endian words, in tenths of a dB above the bottom of the screen.
        words = np.frombuffer(self.link.query_bytes("O2;TA", 2 * _POINTS), ">u2")
        self.link.write("O3;")
        self.confirm("CF?", self._center_hz, 1)  # somebody may have pressed the preset key meanwhile
        if words.max() > 1023:
            raise LinkError("O2;TA gave words that are no trace")
        levels: Floats = self._level_dbm - 100 + words / 10.0
        return levels
