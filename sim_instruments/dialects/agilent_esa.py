"""Agilent E4407B. Traps: blanks in its identity, 401 points, MODE where the X-Series has TYPE."""

from typing import ClassVar

from sim_instruments.dialects.analyzer import SWEPT, Analyzer
from sim_instruments.scpi import Setting, command


class AgilentEsa(Analyzer):
    identity = "Hewlett-Packard, E4407B, SIMULATED, A.14.01"
    settings: ClassVar[dict[str, Setting]] = {
        **SWEPT,
        "points": Setting("[:SENSe]:SWEep:POINts", 401, (101, 8192)),
        "attenuation": Setting("[:SENSe]:POWer[:RF]:ATTenuation", 10, (0, 65)),
        "align": Setting(":CALibration:AUTO", True),
        "source": Setting(":TRIGger[:SEQuence]:SOURce", "IMM", ("IMMediate", "VIDeo", "EXTernal")),
        "detector": Setting("[:SENSe]:DETector[:FUNCtion]", "POS", ("POSitive", "NEGative", "SAMPle")),
        "trace": Setting(":TRACe#:MODE", "WRIT", ("WRITe", "MAXHold")),
    }

    @command(":TRACe[:DATA]?")
    def _trace(self, argument: str) -> bytes | str:
        return self.data(self.levels(), ">")

    @command(":STATus:QUEStionable:FREQuency:CONDition?")
    def _unlocked(self, argument: str) -> str:
        return "+0"  # it falls back to its own reference without a word

    @command(":STATus:QUEStionable:INTegrity:CONDition?")
    def _integrity(self, argument: str) -> str:
        return "+16" if self.overdriven else "+0"
