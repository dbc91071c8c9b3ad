"""ESPEC with a P300, SCP-220 or J-series controller. Constant mode has no ramp, so the bench steps it."""

from typing import ClassVar, NamedTuple

from bench import ChamberReading, Driver, Identity, LinkError, RackError
from bench.rack.driver import Options

# It ignores a command that comes sooner than this after a reply.
_PAUSE_AFTER_QUERY_S = 0.2
_PAUSE_AFTER_SETTING_S = 0.5


class _Temperatures(NamedTuple):
    actual_c: float
    set_point_c: float
    upper_limit_c: float
    lower_limit_c: float


class Espec(Driver):
    roles = ("chamber",)
    models = r"[A-Z]{1,4}-?\d+\w*"
    defaults: ClassVar[Options] = {"address": 0}  # on an RS-485 line
    write_termination = "\r\n"
    ramps = False

    def _ask(self, command: str) -> str:
        line = command
        if self.options["address"]:
            line = f"{self.options['address']},{command}"
        reply = self.link.query(line)
        is_query = command.endswith("?")
        self.sleep(_PAUSE_AFTER_QUERY_S if is_query else _PAUSE_AFTER_SETTING_S)
        if reply.startswith("NA:"):
            raise RackError(f"{command} was refused: {reply}")
        if not is_query and not reply.startswith("OK:"):
            raise LinkError(f"{command} gave {reply[:60]!r}")
        return reply

    def _temperatures(self) -> _Temperatures:
        parts = self._ask("TEMP?").split(",")
        if len(parts) != 4:
            raise LinkError(f"TEMP? gave {len(parts)} values, not 4")
        return _Temperatures(*(self.parse(part, "TEMP?") for part in parts))

    def identify(self) -> Identity:
        parts = self._ask("TYPE?").split(",")
        if len(parts) < 3:
            raise LinkError("TYPE? gave no controller")
        return Identity("ESPEC", parts[-2].strip(), firmware=self._ask("ROM?"))

    def read(self) -> ChamberReading:
        count, _, codes = self._ask("ALARM?").partition(",")
        temperatures = self._temperatures()
        alarm = None
        if self.parse(count, "ALARM?"):
            alarm = f"code {codes}"
        return ChamberReading(temperatures.actual_c, temperatures.set_point_c, alarm)

    def set(self, temperature_c: float, rate_c_per_h: float | None = None) -> None:
        self._ask(f"TEMP, S{temperature_c:.1f}")
        found_c = self._temperatures().set_point_c
        if abs(found_c - temperature_c) > 0.06:
            raise RackError(f"its set point reads {found_c:g} after it was set to {temperature_c:g}")
        if self._ask("MODE?") != "CONSTANT":
            self._ask("MODE,CONSTANT")

    def limits(self) -> tuple[float, float] | None:
        temperatures = self._temperatures()
        return temperatures.lower_limit_c, temperatures.upper_limit_c
