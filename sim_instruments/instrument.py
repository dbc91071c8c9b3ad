"""What the server needs of any simulated instrument."""

from typing import Any, ClassVar

from .world import World

# The path losses of the simulated cabling, at 406 MHz and at 121.5 MHz.
LOSS_DB = {"analyzer": 36.2, "counter": 40.5, "power_meter": 33.1, "spectrum": 36.8, "mask": 36.8}
HOMER_LOSS_DB = {"analyzer": 35.4, "spectrum": 35.9, "mask": 35.9}


class Busy(Exception):
    """The command holds the parser until an operation completes, and is tried again later."""


class SimulatedInstrument:
    """An instrument that takes commands line by line. Faults reach it through its flags."""

    request_end: ClassVar[bytes] = b"\n"
    reply_end: ClassVar[bytes] = b"\n"
    takes_time: ClassVar[bool] = True  # to reply
    rack_options: ClassVar[dict[str, Any]] = {}  # what the rack file must tell its driver

    def __init__(self, world: World, role: str) -> None:
        self.world = world
        self.role = role
        self.loss_db = LOSS_DB.get(role, 0.0)
        self.reference_lost = False
        self.overdriven = False
        self.alignment_expired = False
        self.filtered = False
        self.detuned = False
        self.scattering = False
        self.reference_lost_s = -1.0  # when it was last missing
        self.power_on()

    def power_on(self) -> None:
        """Takes on the state that the real instrument has after it is switched on."""

    def handle(self, line: str) -> bytes | None:
        """Obeys one line. Returns the reply without its termination, or None for no reply."""
        raise NotImplementedError

    def clear(self) -> None:
        """Is called when its connection has closed."""

    def device_clear(self) -> None:
        """Obeys the message of that name, which VXI-11, HiSLIP and GPIB carry."""
        self.clear()
