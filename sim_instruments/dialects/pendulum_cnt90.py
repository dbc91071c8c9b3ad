"""Pendulum CNT-91. Traps: continuous and unarmed at first, no lock query, a fetch that never answers."""

from typing import ClassVar

import numpy as np

from ..scpi import Setting, block, command
from .gated import INPUT_1, Counter

_ORIGIN_S = -4321.0  # of its time stamps
_MEASUREMENT = {
    "gate": Setting("[:SENSe]:ACQuisition:APERture", 0.01, (2e-8, 1000)),
    "source": Setting(":ARM[:STARt]:SOURce", "IMM", ("IMMediate", "EXTernal1", "EXTernal2", "EXTernal4")),
    "slope": Setting(":ARM[:STARt]:SLOPe", "POS", ("POSitive", "NEGative")),
    "delay": Setting(":ARM[:STARt]:DELay", 0, (0, 2)),
}


class PendulumCnt91(Counter):
    identity = "PENDULUM, CNT-91, SIMULATED, V1.14 28 Jun 2006"
    no_error = '0,"No error"'
    settings: ClassVar[dict[str, Setting]] = {
        **_MEASUREMENT,
        **INPUT_1,
        "pacing": Setting(":TRIGger:SOURce", "IMM", ("IMMediate", "TIMer")),
        "pacing_s": Setting(":TRIGger:TIMer", 0.02, (2e-6, 500)),
        "language": Setting(":SYSTem:LANGuage", "NAT", ("NATive", "COMPatible")),
        "continuous": Setting(":INITiate:CONTinuous", True),
        "math": Setting(":CALCulate:MATH:STATe", False, left=True),
        "calibrate": Setting(":CALibration:INTerpolator:AUTO", True),
        "time_limit": Setting(":SYSTem:TOUT", False),
        "format": Setting(":FORMat[:DATA]", "ASC", ("ASCii", "REAL", "PACKed")),
        "stamps": Setting(":FORMat:TINFormation", False),
        "reference": Setting("[:SENSe]:ROSCillator:SOURce", "AUTO", ("INTernal", "EXTernal", "AUTO")),
    }

    _packed = b""

    @command(":CONFigure:ARRay:STSTamp")
    def _configure_stamps(self, argument: str) -> None:
        self.configure_stamps(argument, _MEASUREMENT)

    def abort(self, argument: str = "") -> None:
        """What it has stamped can then be fetched."""
        self._packed = b""
        if self.armed and self.v.get("stamp_count") and self.v["channel"] != 3:
            every, times_s = self.cycle_ends_s(1 / self.v["pacing_s"] if self.v["pacing"] == "TIM" else 50, 50e-12)
            order = "<" if self.v["byte_order"] == "SWAP" else ">"
            pairs = np.zeros(len(times_s), [("cycles", f"{order}f8"), ("picoseconds", f"{order}i8")])
            pairs["cycles"] = every * np.arange(len(pairs))
            pairs["picoseconds"] = np.rint(times_s * 1e12)
            pairs["picoseconds"] += round((self.armed_s - _ORIGIN_S) * 1e12)
            self._packed = pairs.tobytes()
        super().abort(argument)

    def format(self, value: float) -> str:
        return f"{value:+.13E}"

    @command(":CONFigure[:SCALar]:FREQuency", ":CONFigure:ARRay:FREQuency[:BTB]")
    def _configure(self, argument: str) -> None:
        self.configure(argument, _MEASUREMENT)

    @command(":FETCh[:SCALar]?", ":FETCh:ARRay?")
    def _fetch(self, argument: str) -> bytes | str:
        """One gate is simulated, so an array of frequencies holds one value."""
        if self.v.get("stamp_count") and self.v["format"] == "PACK" and self.v["stamps"]:
            self._wait("")
            piece = self._packed[: 16 * 10_000]
            self._packed = self._packed[16 * 10_000 :]
            return block(piece) if piece else ""
        return self.format(self.result()) + (f",{self.format(self.opened_s - _ORIGIN_S)}" if self.v["stamps"] else "")
