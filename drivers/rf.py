"""What the drivers of RF instruments share."""

import math
from typing import ClassVar

from bench import Driver, Health
from bench.rack.driver import NOT_A_READING, Options


class Referenced(Driver):
    """An instrument whose frequencies rest on the laboratory's 10 MHz."""

    defaults: ClassVar[Options] = {"external_reference": True}

    @property
    def external(self) -> bool:
        return bool(self.options["external_reference"])

    @property
    def reference_source(self) -> str:
        """SCPI's word for the reference that it is to use."""
        if self.external:
            return "EXT"
        return "INT"

    def blind_spots(self) -> list[str]:
        if self.external:
            return []
        return ["a reference fault: it runs on its internal reference"]


class GatedDriver(Driver):
    """A counter or a power meter. It has the parts of those roles that most instruments have no use for."""

    polled = False

    def zero(self) -> None:
        """Does nothing, since only power sensors are zeroed."""

    def poll(self) -> None:
        """Does nothing, since only averaging meters are polled."""

    def health(self) -> Health:
        return Health()

    def reading(self, query: str) -> float | None:
        """Returns the query's number, or None if the instrument answers with its sign for no reading."""
        value = self.number(query)
        if abs(value) < NOT_A_READING:
            return value
        return None


def attenuation_db(full_scale_dbm: float, step_db: int = 10) -> int:
    """Returns the least attenuation that keeps the mixer at −10 dBm or less."""
    return max(0, math.ceil((full_scale_dbm + 10) / step_db) * step_db)
