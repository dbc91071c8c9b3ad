"""ESPEC with a P300, SCP-220 or J-series controller. Constant mode has no ramp, so the bench steps it."""

from typing import ClassVar

from bench import ChamberReading, Driver, Identity, LinkError, RackError
from bench.rack.driver import Options


class Espec(Driver):
    roles = ("chamber",)
    models = r"[A-Z]{1,4}-?\d+\w*"
    defaults: ClassVar[Options] = {"address": 0}  # on an RS-485 line
    write_termination = "\r\n"
    ramps = False

    def _ask(self, command: str) -> str:
        reply = self.link.query(f"{self.options['address']},{command}" if self.options["address"] else command)
        self.sleep(0.2 if command.endswith("?") else 0.5)  # it ignores what comes sooner
        if reply.startswith("NA:"):
            raise RackError(f"{command} was refused: {reply}")
        if not command.endswith("?") and not reply.startswith("OK:"):
            raise LinkError(f"{command} gave {reply[:60]!r}")
        return reply

    def _temperatures(self) -> list[float]:
        """Actual, set point, upper limit, lower limit."""
        parts = self._ask("TEMP?").split(",")
        if len(parts) != 4:
            raise LinkError(f"TEMP? gave {len(parts)} values, not 4")
        return [self.parse(part, "TEMP?") for part in parts]

    def identify(self) -> Identity:
        parts = self._ask("TYPE?").split(",")
        if len(parts) < 3:
            raise LinkError("TYPE? gave no controller")
        return Identity("ESPEC", parts[-2].strip(), firmware=self._ask("ROM?"))

    def read(self) -> ChamberReading:
        count, _, codes = self._ask("ALARM?").partition(",")
        actual, set_point, *_ = self._temperatures()
        return ChamberReading(actual, set_point, f"code {codes}" if self.parse(count, "ALARM?") else None)

    def set(self, temperature_c: float, rate_c_per_h: float | None = None) -> None:
        self._ask(f"TEMP, S{temperature_c:.1f}")
        if abs((found := self._temperatures()[1]) - temperature_c) > 0.06:
            raise RackError(f"its set point reads {found:g} after it was set to {temperature_c:g}")
        if self._ask("MODE?") != "CONSTANT":
            self._ask("MODE,CONSTANT")

    def limits(self) -> tuple[float, float] | None:
        *_, upper, lower = self._temperatures()
        return lower, upper
