"""A family of beacons: all that differs between an ordinary beacon, an ELT(DT) and the second generation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from bench.analysis.capture import Capture
from bench.analysis.measured import Burst
from bench.inputs.beacon import Beacon
from bench.standards.edition import Edition, Limit
from bench.standards.rows import Check, ResultTable
from bench.standards.schedule import Schedule

# The roles of a combined unit, which is an ELT(DT) in flight and an ELT after a crash.
AS_TRACKER = "elt-dt"
AS_ELT = "elt"


class Keying(Enum):
    """How the message is put on the carrier."""

    BIPHASE = auto()
    SPREAD = auto()


@dataclass(frozen=True)
class Waveform:
    """What a burst looks like on the air, and how it is measured."""

    keying: Keying
    capture_s: tuple[float, float]  # how long before the burst a capture starts, and how long it is
    quantities: tuple[str, ...]  # what is measured on each burst
    carrier: str  # the quantity that is a burst's frequency
    on_reference: tuple[str, ...]  # the quantities that rest on the rack's 10 MHz
    length_limits: tuple[str, ...]  # the limits on the length of each form of message
    measure: Callable[[Capture, Edition], Burst | None]  # it returns None if the capture holds no burst
    lost_samples: Callable[[Capture, Burst], bool]  # whether the burst jumps as if a receiver had lost samples
    details: tuple[str, ...] = ()  # what else is recorded of each burst, such as the extremes within it

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.quantities, *self.details)


@dataclass(frozen=True)
class BeaconState:
    """What a message tells of the beacon's state."""

    cancellation: bool = False
    trigger: str | None = None  # the latest that is in force
    designator: bool = False  # it has the rotating field that only some bursts have


class MessageRules(Protocol):
    """What a beacon must send."""

    def state_in(self, message_hex: str) -> BeaconState:
        """Returns what the message tells of the beacon's state."""

    def faults(
        self, message_hex: str, beacon: Beacon, self_test: bool = False, cancellation: bool = False
    ) -> list[str]:
        """Returns why this is not what the beacon must send. The list is empty for a right message."""

    def wrong_length(self, message_hex: str, beacon: Beacon) -> str | None:
        """Returns what is wrong with the number of bits, if anything is."""


class LimitRules(Protocol):
    """Which entries of a limit file apply to a beacon."""

    def edition_for(self, edition: Edition) -> Edition:
        """Returns the edition with this family's own limits and settings in the places of the usual ones."""

    def limits(self, edition: Edition, beacon: Beacon) -> Mapping[str, Limit]:
        """Returns the limits that depend on the beacon, by quantity."""

    def schedules(self, edition: Edition, beacon: Beacon) -> dict[str, Schedule]:
        """Returns the beacon's schedules, by what starts them."""


@dataclass(frozen=True)
class Family:
    name: str  # beacons whose families have one name are checked against the same limits
    table: ResultTable
    waveform: Waveform
    messages: MessageRules
    limit_rules: LimitRules
    elevations_deg: range  # of the antenna test
    roles: tuple[str | None, ...] = (None,)  # the versions of the shock and the gradient that it must pass
    exempt_in_role: tuple[str, ...] = ()  # the quantities that have a row, but no limit in its present role
    triggers: tuple[str, ...] = ()  # what activates it, if there is a test of that
    tracks: bool = False  # it follows a flight, and each burst has a fresh position
    may_halve_the_gradient: bool = False  # it is planned as two runs if one battery cannot last the whole of it
    cancels_at_off: bool = False  # it sends its cancellation messages when it is switched off
    may_self_test_at_activation: bool = False  # many ordinary beacons send a self-test burst as they start

    def __post_init__(self) -> None:
        """The frequency and the mask have checks of their own, which would overrule the limit of such a row."""
        for row in self.table.rows.values():
            can_be_checked = row.quantity in self.waveform.columns and row.quantity != "f1_hz"
            if row.check == Check.EVERY_BURST and not can_be_checked:
                raise ValueError(f"row {row.id}: each burst cannot be checked for that quantity; give it Check.OWN")
