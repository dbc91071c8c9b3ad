"""Pendulum CNT-90 and CNT-91 with input C, armed through the rear input E by the analyzer's trigger output."""

from bench.rack.driver import NOT_A_READING
from bench.rack.roles import Setup
from drivers.rf import Gated, Referenced


class PendulumCnt90(Gated, Referenced):
    roles = ("counter",)
    models = "CNT-9[01].*"
    max_input_dbm = 19
    needs_trigger = True
    _stamp_s: float | None = None

    def blind_spots(self) -> list[str]:
        lost = ["a lost 10 MHz reference; only its disagreement with the analyzer shows one"]
        return super().blind_spots() or lost

    def configure(self, setup: Setup) -> None:
        self.send(
            ":SYST:LANG NAT",
            ":ABOR;*CLS",
            ":CONF:FREQ (@3)",
            ":INIT:CONT 0",
            ":CALC:MATH:STAT OFF",
            f":ACQ:APER {setup.gate_s:g}",
            ":ARM:SOUR EXT4",
            ":ARM:SLOP POS",
            f":ARM:DEL {setup.gate_delay_s:g}",
            ":CAL:INT:AUTO 0",
            ":SYST:TOUT OFF",
            ":FORM ASC",
            ":FORM:TINF 1",  # a time stamp follows the value
            f":ROSC:SOUR {'EXT' if self.external else 'INT'}",
        )
        self.confirm(":ARM:DEL?", setup.gate_delay_s, 1e-4)

    def arm(self) -> None:
        self._stamp_s = None
        self.send_at_once(":ABOR;*CLS;:INIT;*OPC")

    def read(self) -> float | None:
        self._stamp_s = None
        if not self.completed(ask_again=True):  # with no signal, a fetch is never answered
            return None
        frequency_hz, stamp_s = self.numbers(":FETC?", 2, ",")
        if abs(frequency_hz) >= NOT_A_READING:
            return None
        self._stamp_s = stamp_s
        return frequency_hz

    def stamp_s(self) -> float | None:
        """When the gate of the latest reading opened. The origin is the counter's own, so only differences count."""
        return self._stamp_s
