"""Pendulum CNT-91. Traps: continuous and unarmed at first, no lock query, a fetch that never answers."""

from typing import ClassVar

from sim_instruments.dialects.gated import Counter
from sim_instruments.scpi import Setting, command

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
        "language": Setting(":SYSTem:LANGuage", "NAT", ("NATive", "COMPatible")),
        "continuous": Setting(":INITiate:CONTinuous", True),
        "math": Setting(":CALCulate:MATH:STATe", False, left=True),
        "calibrate": Setting(":CALibration:INTerpolator:AUTO", True),
        "time_limit": Setting(":SYSTem:TOUT", False),
        "format": Setting(":FORMat[:DATA]", "ASC", ("ASCii", "REAL")),
        "stamps": Setting(":FORMat:TINFormation", False),
        "reference": Setting("[:SENSe]:ROSCillator:SOURce", "AUTO", ("INTernal", "EXTernal", "AUTO")),
    }

    def format(self, value: float) -> str:
        return f"{value:+.13E}"

    @command(":CONFigure[:SCALar]:FREQuency", ":CONFigure:ARRay:FREQuency[:BTB]")
    def _configure(self, argument: str) -> None:
        self.configure(argument, _MEASUREMENT)

    @command(":FETCh[:SCALar]?", ":FETCh:ARRay?")
    def _fetch(self, argument: str) -> str:
        """One gate is simulated, so an array holds one value."""
        return self.format(self.result()) + (f",{self.format(self.opened_s - _ORIGIN_S)}" if self.v["stamps"] else "")
