"""What the world tells an observer, such as a test, of what really happened. No instrument reads it."""

from dataclasses import dataclass

from bench.inputs.simulation import BurstKind

from .waveform import Transmission


@dataclass(frozen=True)
class Sent:
    """The beacon has sent a burst."""

    burst: Transmission
    kind: BurstKind
    load: str | None  # "open", "short" or "mismatch"; None for 50 Ω
    right_hex: str  # the message before any field of it was changed
    position_error_m: float | None  # None if the message has no position


@dataclass(frozen=True)
class Entered:
    """A control has acted, and the beacon has entered a state. Its schedule counts from here."""

    at_s: float
    kind: BurstKind  # of the bursts that are now due
    load: str | None


Event = Sent | Entered
