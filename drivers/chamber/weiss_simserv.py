"""Weiss and Vötsch over SimServ (TCP 2049). Every command is answered, with a status first."""

from typing import ClassVar

from bench import ChamberReading, Driver, Identity, LinkError, RackError
from bench.rack.driver import Options

_ALARM = 8


class WeissSimServ(Driver):
    roles = ("chamber",)
    # Switch own_ramp off if the controller rounds 0.083 K/min; the bench then steps the set point.
    defaults: ClassVar[Options] = {"own_ramp": True}
    write_termination = "\r"

    @property
    def ramps(self) -> bool:
        return bool(self.options["own_ramp"])

    def _ask(self, command: int, *arguments: object) -> str:
        reply = self.link.query("¶".join(map(str, (command, 1, *arguments))))
        status, _, value = reply.partition("¶")
        if status in ("-5", "-6", "-8") or "read failed" in reply:
            raise RackError(f"command {command} was refused with {reply!r}; is external control enabled at the panel?")
        if status != "1":
            raise LinkError(f"command {command} gave {reply[:60]!r}")
        return value

    def _number(self, command: int, *arguments: object) -> float:
        return self.parse(self._ask(command, *arguments), f"command {command}")

    def _write(self, command: int, read_back: int, value: float, tolerance: float) -> None:
        self._ask(command, 1, f"{value:.4f}")
        if abs((found := self._number(read_back, 1)) - value) > tolerance:
            raise RackError(f"command {read_back} reads {found:g} after it was set to {value:g}")

    def identify(self) -> Identity:
        return Identity("Weiss", self._ask(99997, 1), self._ask(99997, 3))

    def read(self) -> ChamberReading:
        alarm = "see its panel" if int(self._number(10012)) & _ALARM else None
        return ChamberReading(self._number(11004, 1), self._number(11002, 1), alarm)

    def set(self, temperature_c: float, rate_c_per_h: float | None = None) -> None:
        per_minute = (rate_c_per_h or 0) / 60
        for gradient in ((11068, 11066), (11072, 11070)):  # up and down, before the set point
            self._write(*gradient, per_minute, 0.02 * per_minute)
        # On a ramp the set point may read back as the moving one.
        self._write(11001, 11002, temperature_c, float("inf") if rate_c_per_h else 0.06)
        if not self._number(14003, 1):
            self._ask(14001, 1, 1)

    def limits(self) -> tuple[float, float] | None:
        return self._number(11007, 1), self._number(11009, 1)
