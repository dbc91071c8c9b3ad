"""Watlow F4T over SCPI. It has no error queue and takes one command a line, so each setting is read back."""

from typing import ClassVar

from bench import ChamberReading, Driver, RackError
from bench.rack.driver import Options


class WatlowF4T(Driver):
    roles = ("chamber",)
    models = "F4T.*"
    # There is no universal run command: run_event is the event output that starts the chamber, or 0.
    defaults: ClassVar[Options] = {"run_event": 1, "cascade": False}

    @property
    def ramps(self) -> bool:
        return not self.options["cascade"]  # the ramp commands exist for a plain loop only

    @property
    def _loop(self) -> str:
        if self.options["cascade"]:
            return ":SOURCE:CASCADE1"
        return ":SOURCE:CLOOP1"

    @property
    def _sensors(self) -> list[str]:
        """The headers of its sensors, the air's first. A cascade has the product's too, and no reading of its own."""
        if self.options["cascade"]:
            return [f"{self._loop}:INNER", f"{self._loop}:OUTER"]
        return [self._loop]

    def _write(self, command: str) -> None:
        self.link.write(command)
        self.sleep(0.5)

    def blind_spots(self) -> list[str]:
        spots = ["alarms or a tripped limit controller, only a sensor fault", "its temperature limits"]
        if not self.ramps:
            spots.append("a ramp that is set for its cascade: switch it off at the panel")
        return spots

    def prepare(self) -> None:
        # Its Ethernet unit is apart from the screen's, and is often Fahrenheit.
        if self.choice(":UNIT:TEMPERATURE?", "C", "F") == "F":
            self._write(":UNIT:TEMPERATURE C")
            self.choice(":UNIT:TEMPERATURE?", "C")

    def read(self) -> ChamberReading:
        alarm = None
        if any(self.choice(f"{sensor}:ERROR?", "NONE", "ERROR") == "ERROR" for sensor in self._sensors):
            alarm = "sensor fault"
        actual_c = self.number(f"{self._sensors[0]}:PVALUE?")
        set_point_c = self.number(f"{self._loop}:SPOINT?")
        return ChamberReading(actual_c, set_point_c, alarm)

    def set(self, temperature_c: float, rate_c_per_h: float | None = None) -> None:
        self.prepare()
        if rate_c_per_h:
            self._write(f"{self._loop}:RSCALE HOURS")
            self._write(f"{self._loop}:RRATE {rate_c_per_h:g}")
            self.confirm(f"{self._loop}:RRATE?", rate_c_per_h, 0.01)
        if self.ramps:
            ramp_action = "SETPOINT" if rate_c_per_h else "OFF"
            self._write(f"{self._loop}:RACTION {ramp_action}")
        self._write(f"{self._loop}:SPOINT {temperature_c:.2f}")
        # On a ramp SPOINT? gives the moving set point, which the bench follows through `read`.
        if not rate_c_per_h:
            self.confirm(f"{self._loop}:SPOINT?", temperature_c, 0.06)
        if self.options["run_event"]:
            self._start(self.options["run_event"])

    def _start(self, event: int) -> None:
        """Switches on the event output that runs the chamber, unless it is on."""
        state = f":OUTPUT{event}:STATE"
        if self.choice(f"{state}?", "ON", "OFF") == "ON":
            return
        self._write(f"{state} ON")
        if self.choice(f"{state}?", "ON", "OFF") == "OFF":
            raise RackError(f"event {event} does not switch on; check run_event")

    def limits(self) -> tuple[float, float] | None:
        return None
