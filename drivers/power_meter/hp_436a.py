"""HP 436A. It has no identity, no error queue and no trigger: single letters, and a reading of twelve characters."""

import math
import re
from typing import ClassVar

from bench import Identity, LinkError, RackError
from bench.rack.driver import Options
from bench.rack.roles import Setup

from .polled import Polled

_READING = re.compile(r"([P-V])([I-M])([A-D])([ -]\d{4}E[+-]\d\d)")
_VALID = "P"
_ZEROING = "TU"
_POWER_APPLIED = "V"
_ZEROING_S = 5.0
_ZEROING_TRIES = 6


class Hp436A(Polled):
    roles = ("power_meter",)
    reply_bytes = 14  # a reading with its CR and LF
    # A fixed range, since changing it takes longer than a burst. The panel's calibration factor is switched off.
    defaults: ClassVar[Options] = {"range": 4, "cal_factor_pct": 100.0}

    def blind_spots(self) -> list[str]:
        return ["its serial number, or a refused setting"]

    def _read(self, codes: str) -> tuple[str, float]:
        """Sends these codes, and returns the status letter and the value of the reading."""
        reply = self.link.query(codes)
        found = _READING.fullmatch(reply)
        if not found:
            raise LinkError(f"{codes} gave {reply[:40]!r}, which is no reading of a 436A")
        return found[1], float(found[4])

    def _in_dbm(self) -> tuple[str, float]:
        if self.options["range"] not in range(1, 6) or not 50 <= self.options["cal_factor_pct"] <= 120:
            raise RackError("range must be 1 to 5, and cal_factor_pct 50 to 120")
        return self._read(f"{self.options['range']}D+I")

    def identify(self) -> Identity:
        self._in_dbm()
        return Identity("Hewlett-Packard", "436A")

    def configure(self, setup: Setup) -> None:
        """Sends nothing, since every reading sets all that it rests on."""
        self.trigger_dbm = setup.trigger_dbm

    def zero(self) -> None:
        status, _ = self._read("Z1I")
        if status == _POWER_APPLIED:
            self._in_dbm()
            raise RackError("it cannot zero its sensor; is there RF at the input?")
        for _ in range(_ZEROING_TRIES):
            self.sleep(_ZEROING_S)
            status, _ = self._in_dbm()
            if status not in _ZEROING:
                return
        raise RackError("its zeroing does not end")

    def level_dbm(self) -> float | None:
        status, level_dbm = self._in_dbm()
        if status != _VALID:
            return None
        return level_dbm - 10 * math.log10(self.options["cal_factor_pct"] / 100)
