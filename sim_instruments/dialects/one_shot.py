"""What counters and gated power meters have in common: armed, triggered, then one reading."""

from ..scpi import Refused, Scpi, ScpiError, command


class OneShotInstrument(Scpi):
    """An instrument that makes one reading each time it is armed."""

    def power_on(self) -> None:
        self.armed = False
        self.done_s = 0.0
        self.reading: float | None = None
        super().power_on()

    def abort(self, argument: str = "") -> None:
        if self.pending():
            self.reading = None
        self.armed = False
        self.done_s = 0.0

    def pending(self) -> bool:
        return self.armed or self.world.now < self.done_s

    def free_reading(self) -> float | None:
        """Returns what it reads at once because it is not set to wait for a trigger, or None if it waits."""
        raise NotImplementedError

    @command(":INITiate#[:IMMediate]")
    def initiate(self, argument: str = "") -> None:
        if self.pending() or self.values.get("continuous"):
            raise Refused(ScpiError.INIT_IGNORED)
        self.reading = self.free_reading()
        self.armed = self.reading is None
        self.armed_s = self.world.now

    def finish(self, reading: float, after_s: float) -> None:
        """Keeps the reading of a trigger. It can be fetched after this time."""
        self.armed = False
        self.reading = reading
        self.done_s = self.world.now + after_s

    def result(self) -> float:
        self._wait("")
        if self.reading is None:
            raise Refused(ScpiError.STALE_DATA)
        return self.reading
