"""HP 437B and 438A. They average and have no trigger, so they are polled for the burst's plateau."""

from collections.abc import Mapping
from typing import ClassVar

from bench import Identity, RackError
from bench.rack.driver import Options
from bench.rack.roles import Setup

from .polled import Polled

_ZEROING_S = 20.0
# Lower codes are conditions of the measurement, such as a drifted zero. Most affect only the reading that shows them.
_FIRST_REFUSAL = 50
_NO_SENSOR = {31: "it has no sensor", 33: "it has sensors on both its inputs"}
_NOT_ZEROED = {1: "it cannot zero its sensor; is there RF at the input?"}


class Hp437B(Polled):
    roles = ("power_meter",)
    models = "(HP)?43(7B|8A)"
    # A fixed range, since changing it takes longer than a burst. The 438A has no sensor table, so it needs the
    # sensor's calibration factor at 406 MHz. On the 437B any but 100 % takes the table's place.
    defaults: ClassVar[Options] = {"range": 4, "is_438a": False, "cal_factor_pct": 100.0}

    def blind_spots(self) -> list[str]:
        if self.options["is_438a"]:
            return ["a refused setting: it has no error query"]
        if self.options["cal_factor_pct"] == 100:
            return ["whether the selected sensor table is its sensor's; cal_factor_pct takes the table's place"]
        return []

    def identify(self) -> Identity:
        if self.options["is_438a"]:
            return Identity("Hewlett-Packard", self.link.query("?ID").partition(",")[0])
        return super().identify()

    def _check(self, command: str, faults: Mapping[int, str]) -> None:
        """Reads the error queue, and raises if the command was refused or one of these conditions is there."""
        if self.options["is_438a"]:
            return
        seen = {0}  # a condition that lasts is told again and again
        while (code := int(self.number("ERR?"))) not in seen:
            if code >= _FIRST_REFUSAL:
                raise RackError(f"{command} was refused: error {code}")
            if code in faults:
                raise RackError(f"{faults[code]} (error {code})")
            seen.add(code)

    def _settings_of_438a(self) -> list[str]:
        return ["AP", f"KB{self.options['cal_factor_pct']:.1f}EN", "OS0EN", "LG", "RL0", "FM0EN"]

    def _settings_of_437b(self, setup: Setup) -> list[str]:
        commands = ["*CLS", f"FR{setup.center_hz / 1e9:.4f}GZ", "OF0", "DC0"]  # no offset, no duty cycle
        if self.options["cal_factor_pct"] != 100:
            commands.append(f"KB{self.options['cal_factor_pct']:.1f}PCT")
        return [*commands, "LG", "RL0", "FM1EN"]

    def configure(self, setup: Setup) -> None:
        """Sets plain dBm with one average, on a fixed range."""
        self.trigger_dbm = setup.trigger_dbm
        commands = self._settings_of_438a() if self.options["is_438a"] else self._settings_of_437b(setup)
        for command in (*commands, f"RM{self.options['range']}EN"):
            self.link.write(command)
            self._check(command, _NO_SENSOR)

    def zero(self) -> None:
        self.link.write("ZE")
        self.sleep(_ZEROING_S)
        self._check("ZE", _NO_SENSOR | _NOT_ZEROED)

    def level_dbm(self) -> float | None:
        return self.reading("TR1")
