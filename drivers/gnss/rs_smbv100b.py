"""Rohde & Schwarz SMBV100B with its GPS and Galileo options. It takes the longitude first."""

from collections.abc import Sequence
from datetime import UTC, datetime

from bench.record.journal import Fix

from .simulator import Simulator

_GNSS = ":SOUR1:BB:GNSS"


class RsSmbv100B(Simulator):
    models = "SMBV100B"

    def running(self) -> bool:
        if self.choice(f"{_GNSS}:STAT?", "0", "1") == "0":
            return False
        if self._sent is None:  # its output has not been switched on yet
            return True
        return self.choice(":OUTP1:STAT?", "0", "1") == "1"

    def start(self, fix: Fix, utc_s: float) -> None:
        now = datetime.fromtimestamp(utc_s, UTC)
        self.send(
            ":OUTP1:STAT 0",
            f"{_GNSS}:PRES",
            f"{_GNSS}:SYST:GPS:STAT 1",
            f"{_GNSS}:SYST:GAL:STAT 1",
            f"{_GNSS}:TIME:STAR:DATE {now.year},{now.month},{now.day}",
            f"{_GNSS}:TIME:STAR:TIME {now.hour},{now.minute},{now.second}",
        )
        self.move(fix)
        self.wait(f"{_GNSS}:STAT 1")

    def move(self, fix: Fix) -> None:
        latitude, longitude = fix.position
        if self._sent is None:
            self.send(f"{_GNSS}:REC:V1:POS STAT", f'{_GNSS}:REC:V1:LOC:SEL "User Defined"')
        self.send(f"{_GNSS}:REC:V1:LOC:COOR:DEC:WGS {longitude:.8f},{latitude:.8f},{fix.altitude_m:.1f}")

    def emit(self, on: bool) -> None:
        if on:
            self.send(f"{_GNSS}:SYST:GAL:STAT 1", f"{_GNSS}:POW:REF {self.options['level_dbm']:g}")
            self.reply(None)
        self.send(f":OUTP1:STAT {on:d}")
        self.confirm(":OUTP1:STAT?", on)

    def reply(self, words: Sequence[int] | None) -> None:
        """Puts a return-link message on the air, where it is repeated until None takes it away."""
        satellite = f"{_GNSS}:SVID{self.options['galileo_prn']}:GAL"
        message = f"{satellite}:NMES:INAV:EPH:SAR"
        self.send(f"{satellite}:SIGN:L1B:E1OS:DATA:NMES:CONT EDIT")  # or else it makes the message by itself
        self.send(*(f"{message}:RLM{number} {word}" for number, word in enumerate(words or (), 1)))
        mode = "SRLM" if words else "SPAR"
        self.send(f"{message}:MODE {mode}")
