"""Thermotron 8800 and 8200 (TCP 8888). It may refuse a fractional ramp rate, so the bench steps it."""

from bench import ChamberReading, Driver, Identity, LinkError, RackError

_PROCESS_ALARMS = 16 | 32  # a deviation alarm comes with every temperature step, and is no fault
_STOPPED_BY = {6: "open sensor", 7: "process alarm", 8: "system monitor", 10: "Therm-Alarm"}
_STOPPED = 0
_IN_PROGRAM_OR_HELD = (1, 2, 32)


class Thermotron(Driver):
    roles = ("chamber",)
    models = ".*8[28]00.*"
    write_termination = "\r"
    read_termination = "\r"
    ramps = False
    _old_stop = 0  # SCOD? keeps the cause of the last user's stop until the next start

    def blind_spots(self) -> list[str]:
        return ["its temperature limits", "its unit: set the panel to °C"]

    def forgive_old_stop(self) -> str | None:
        self._old_stop = int(self.number("SCOD?"))
        return _STOPPED_BY.get(self._old_stop)

    def _tripped_by(self) -> str | None:
        """Returns the alarm that has stopped it, unless that is the last user's and has been forgiven."""
        stop = int(self.number("SCOD?"))
        if stop == self._old_stop:
            return None
        self._old_stop = 0
        return _STOPPED_BY.get(stop)

    def _write(self, command: str) -> None:
        # A setting is answered too; left unread, that would shift every later reply.
        if code := self.number(command):
            raise RackError(f"{command} was refused: error {code:g}")

    def identify(self) -> Identity:
        return Identity("Thermotron", self.link.query("IDEN?"), firmware=self.link.query("VRSN?"))

    def read(self) -> ChamberReading:
        alarm = self._tripped_by()
        if not alarm and int(self.number("ALRM1?")) & _PROCESS_ALARMS:
            alarm = "process alarm"
        return ChamberReading(self.number("PVAR1?"), self.number("SETP1?"), alarm)

    def set(self, temperature_c: float, rate_c_per_h: float | None = None) -> None:
        set_point = f"SETP1,{temperature_c:.1f}"
        state = self.number("STAT?")
        if state == _STOPPED:
            cause = self._tripped_by()
            if cause:
                raise RackError(f"its {cause} has stopped it, so it is left stopped")
        if state in _IN_PROGRAM_OR_HELD:
            self._write("STOP")
        starting = state == _STOPPED or state in _IN_PROGRAM_OR_HELD
        if starting:
            # So that it does not set off towards an old set point. While stopped it may refuse this, or not show it.
            self.number(set_point)
            self._write("RUNM")
            self._old_stop = 0
        try:
            self._write("MRMP1,0")
            self._write(set_point)
            self.confirm("SETP1?", temperature_c, 0.06)
        except RackError as error:
            if starting and not isinstance(error, LinkError):
                self._write("STOP")  # or it would run on to the old set point
            raise

    def limits(self) -> tuple[float, float] | None:
        return None
