"""What the drivers of the older, averaging power meters share."""

from ..rf import GatedDriver

# A burst's plateau is reached when one reading differs from the one before by no more than these.
_MOST_RISE_DB = 0.03
_MOST_DROOP_DB = 0.4


class Polled(GatedDriver):
    """A power meter that averages and has no trigger. It is read again and again, for the burst's plateau."""

    polled = True
    trigger_dbm: float

    def level_dbm(self) -> float | None:
        """Returns one reading, or None if the meter marks it as not valid."""
        raise NotImplementedError

    def arm(self) -> None:
        self._last_dbm: float | None = None
        self._plateau_dbm: float | None = None

    def poll(self) -> None:
        """Takes a reading, which lasts some 50 ms. It stops at the plateau, so as not to disturb timing the end."""
        if self._plateau_dbm is not None:
            return
        level_dbm = self.level_dbm()
        if level_dbm is None or level_dbm <= self.trigger_dbm:
            self._last_dbm = None
            return
        if self._last_dbm is not None and -_MOST_DROOP_DB < level_dbm - self._last_dbm < _MOST_RISE_DB:
            self._plateau_dbm = max(level_dbm, self._last_dbm)
        self._last_dbm = level_dbm

    def read(self) -> float | None:
        return self._plateau_dbm
