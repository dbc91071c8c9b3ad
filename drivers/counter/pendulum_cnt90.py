"""Pendulum CNT-90 and CNT-91 with input C, armed through the rear input E by the analyzer's trigger output."""

from bench.rack.roles import Setup
from drivers.rf import Gated, Referenced


class PendulumCnt90(Gated, Referenced):
    roles = ("counter",)
    models = "CNT-9[01].*"
    max_input_dbm = 19

    def blind_spots(self) -> list[str]:
        return ["a lost 10 MHz reference; only its disagreement with the analyzer shows one"]

    def configure(self, setup: Setup) -> None:
        self.send(
            ":SYST:LANG NAT",
            ":ABOR;*CLS",
            ":CONF:FREQ (@3)",
            ":INIT:CONT 0",
            f":ACQ:APER {setup.gate_s:g}",
            ":ARM:SOUR EXT4",
            ":ARM:SLOP POS",
            f":ARM:DEL {setup.gate_delay_s:g}",
            ":CAL:INT:AUTO 0",
            ":SYST:TOUT OFF",
            ":FORM ASC",
            ":FORM:TINF 0",  # or a time stamp would follow the value
            f":ROSC:SOUR {'EXT' if self.external else 'INT'}",
        )
        self.confirm(":ARM:DEL?", setup.gate_delay_s, 1e-4)

    def arm(self) -> None:
        self.send_at_once(":ABOR;*CLS;:INIT;*OPC")

    def read(self) -> float | None:
        # With no signal, a fetch is never answered.
        return self.reading(":FETC?") if self.completed(ask_again=True) else None
