"""What GNSS simulators have in common. They hold a position by themselves, so it is sent only when it changes."""

from typing import ClassVar

from bench import Driver, LinkError
from bench.rack.driver import Options
from bench.record.journal import Fix


class Simulator(Driver):
    """A GNSS simulator. Its driver supplies `running`, `start`, `move` and `emit`."""

    roles = ("gnss",)
    defaults: ClassVar[Options] = {"interval_s": 10.0, "level_dbm": -125.0, "galileo_prn": 1}
    _sent: Fix | None = None  # the fix that is on the air

    def blind_spots(self) -> list[str]:
        return ["whether its signal reaches the beacon, or the satellite galileo_prn is in view"]

    def prepare(self) -> None:
        """Clears its errors. A scenario that is running is left so."""
        self._sent = None
        self.send("*CLS")

    def running(self) -> bool:
        raise NotImplementedError

    def start(self, fix: Fix, utc_s: float) -> None:
        raise NotImplementedError

    def move(self, fix: Fix) -> None:
        raise NotImplementedError

    def emit(self, on: bool) -> None:
        raise NotImplementedError

    def report(self, position: tuple[float, float], utc_s: float) -> None:
        self.fly(Fix(position), utc_s)

    def fly(self, fix: Fix, utc_s: float) -> None:
        if not self.running():
            if self._sent is not None:
                raise LinkError("its scenario has stopped")
            self.start(fix, utc_s)
        if fix != self._sent:
            self.move(fix)
        if self._sent is None:
            self.emit(True)
        self._sent = fix

    def silence(self) -> None:
        self._sent = None
        self.emit(False)
