"""HP 437B and 438A. They average and have no trigger, so they are polled for the burst's plateau."""

from typing import ClassVar

from bench import Identity, RackError
from bench.rack.driver import Options
from bench.rack.roles import Setup
from drivers.rf import Gated

_SETTLED_DB = 0.03
_ZEROING_S = 20.0
_NO_FAULT = (0, 21, 23)  # the last two only say that a limit line was crossed


class Hp437B(Gated):
    roles = ("power_meter",)
    models = "(HP)?43(7B|8A)"
    # A fixed range, since changing it takes longer than a burst. The 438A has no sensor table, so it needs the
    # sensor's calibration factor at 406 MHz.
    defaults: ClassVar[Options] = {"range": 4, "is_438a": False, "cal_factor_pct": 100.0}
    polled = True

    def blind_spots(self) -> list[str]:
        return ["a refused setting: it has no error query"] * self.options["is_438a"]

    def identify(self) -> Identity:
        if self.options["is_438a"]:
            return Identity("Hewlett-Packard", self.link.query("?ID").partition(",")[0])
        return super().identify()

    def _check(self, command: str) -> None:
        if not self.options["is_438a"] and (code := self.number("ERR?")) not in _NO_FAULT:
            raise RackError(f"{command} was refused: error {code:g}")

    def configure(self, setup: Setup) -> None:
        self._trigger_dbm = setup.trigger_dbm
        own = ("AP", f"KB{self.options['cal_factor_pct']:.1f}EN", "OS0EN")
        own = own if self.options["is_438a"] else ("*CLS", f"FR{setup.center_hz / 1e9:.4f}GZ", "OF0")
        for command in (*own, "LG", "RL0", f"FM{int(not self.options['is_438a'])}EN", f"RM{self.options['range']}EN"):
            self.link.write(command)
            self._check(command)

    def zero(self) -> None:
        self.link.write("ZE")
        self.sleep(_ZEROING_S)
        self._check("ZE")

    def arm(self) -> None:
        self._last_dbm: float | None = None
        self._plateau_dbm: float | None = None

    def poll(self) -> None:
        """Each reading takes some 50 ms. It stops at the plateau, so that the burst's end is timed undisturbed."""
        if self._plateau_dbm is None:
            level_dbm = self.reading("TR1")
            level_dbm = level_dbm if level_dbm is not None and level_dbm > self._trigger_dbm else None
            if level_dbm is not None and self._last_dbm is not None and abs(level_dbm - self._last_dbm) < _SETTLED_DB:
                self._plateau_dbm = level_dbm
            self._last_dbm = level_dbm

    def read(self) -> float | None:
        return self._plateau_dbm
