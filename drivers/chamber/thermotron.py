"""Thermotron 8800 and 8200 (TCP 8888). It may refuse a fractional ramp rate, so the bench steps it."""

from bench import ChamberReading, Driver, Identity, RackError

_PROCESS_ALARMS = 16 | 32  # a deviation alarm comes with every temperature step, and is no fault
_STOPPED_BY = {6: "open sensor", 7: "process alarm", 8: "system monitor", 10: "Therm-Alarm"}


class Thermotron(Driver):
    roles = ("chamber",)
    models = ".*8[28]00.*"
    write_termination = read_termination = "\r"
    ramps = False

    def blind_spots(self) -> list[str]:
        return ["its temperature limits", "its unit: set the panel to °C"]

    def _write(self, command: str) -> None:
        # A setting is answered too; left unread, that would shift every later reply.
        if code := self.number(command):
            raise RackError(f"{command} was refused: error {code:g}")

    def identify(self) -> Identity:
        return Identity("Thermotron", self.link.query("IDEN?"), firmware=self.link.query("VRSN?"))

    def read(self) -> ChamberReading:
        alarm = _STOPPED_BY.get(int(self.number("SCOD?")))
        alarm = alarm or ("process alarm" if int(self.number("ALRM1?")) & _PROCESS_ALARMS else None)
        return ChamberReading(self.number("PVAR1?"), self.number("SETP1?"), alarm)

    def set(self, temperature_c: float, rate_c_per_h: float | None = None) -> None:
        self._write("MRMP1,0")
        self._write(f"SETP1,{temperature_c:.1f}")
        self.confirm("SETP1?", temperature_c, 0.06)
        if self.number("STAT?") == 0:
            self._write("RUNM")

    def limits(self) -> tuple[float, float] | None:
        return None
