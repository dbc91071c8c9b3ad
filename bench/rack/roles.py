"""What the bench asks of each role. Levels are those at the instrument's input: the bench applies path loss."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Protocol, runtime_checkable

from bench.analysis.capture import Capture, Floats, Pairs
from bench.analysis.stamps import Stamps
from bench.errors import LinkError
from bench.record.journal import Fix

SLOW_POLL_S = 0.2  # between two questions to an analyzer
FAST_POLL_S = 0.005  # the same while a burst is due


@dataclass(frozen=True)
class Setup:
    """How an RF instrument is to see one burst. Gate S1 is timed from the trigger."""

    center_hz: float
    trigger_dbm: float
    full_scale_dbm: float
    pretrigger_s: float = 0.02
    length_s: float = 0.6
    gate_delay_s: float = 0.0125
    gate_s: float = 0.1
    free_run: bool = False  # capture at once, with no trigger: the check times the link by it


@dataclass(frozen=True)
class Health:
    reference_ok: bool = True
    overload: bool = False
    aligned: bool | None = None  # None if the instrument cannot tell


@dataclass(frozen=True)
class ChamberReading:
    temperature_c: float
    set_point_c: float
    alarm: str | None = None


@dataclass(frozen=True)
class Sweep:
    """A sweep with a peak detector. `hold` sweeps on and on in max-hold; otherwise there is one sweep."""

    center_hz: float
    span_hz: float
    resolution_hz: float
    time_s: float
    full_scale_dbm: float
    hold: bool
    points: int = 1001


@dataclass(frozen=True)
class Tuning:
    """What a receiver has really set."""

    rate_hz: float
    center_hz: float


@dataclass(frozen=True)
class Block:
    pairs: Pairs
    lost: int | None = 0  # the samples that it reports as lost before these; None if it cannot say how many


class AnalyzerRole(Protocol):
    def configure(self, setup: Setup) -> None: ...

    def configured(self, setup: Setup) -> bool:
        """Reads the settings back, without disturbing a capture."""

    def align(self) -> None:
        """Aligns it, with the beacon off. Automatic alignment stays off afterwards, since it loses bursts."""

    def arm(self) -> None: ...
    def completed(self, ask_again: bool = False) -> bool: ...

    def health(self) -> Health:
        """Returns its state since it was armed."""

    def fetch(self) -> Capture:
        """Returns the capture that it holds, as often as it is asked."""


class ReceiverRole(Protocol):
    """An analyzer that streams. `read` is called from a thread of its own, and never waits."""

    locks: bool  # whether it is locked to a reference, and can tell

    def tune(self, center_hz: float) -> Tuning:
        """Tunes it at a fixed gain, and starts the stream."""

    def read(self) -> Block | None: ...
    def health(self) -> Health: ...


class ZeroSpanRole(Protocol):
    """A swept analyzer that waits for a burst in zero span. The other methods are those of an `AnalyzerRole`."""

    def watch(self, setup: Setup) -> None: ...
    def watching(self, setup: Setup) -> bool: ...
    def envelope(self) -> Capture:
        """Returns the trace that it holds, in volts."""

    def align(self) -> None: ...
    def arm(self) -> None: ...
    def completed(self, ask_again: bool = False) -> bool: ...
    def health(self) -> Health: ...


class TimeStampingRole(Protocol):
    """A counter that stamps the cycles at its input, from the first that comes once it is armed."""

    def expect_cycles(self, setup: Setup) -> None: ...
    def arm(self) -> None: ...
    def health(self) -> Health: ...
    def stamps(self) -> Stamps:
        """Returns all stamps so far. It gives them only once."""


class GatedRole(Protocol):
    """A counter (Hz) or a power meter (dBm): one reading of gate S1 per burst."""

    polled: bool  # whether `poll` must be called while a burst is due

    def configure(self, setup: Setup) -> None: ...
    def zero(self) -> None: ...
    def arm(self) -> None: ...
    def poll(self) -> None: ...
    def health(self) -> Health: ...

    def read(self) -> float | None:
        """Returns at once, with None if it has no valid reading."""


@runtime_checkable
class KeepsItsStamps(Protocol):
    """A counter whose stamps can still be fetched by a bench that did not set it up."""

    def recall_cycles(self, setup: Setup) -> None:
        """Takes the counter as set up by `expect_cycles`. It sends nothing."""


@runtime_checkable
class TimesItsReadings(Protocol):
    """A gated counter that has a clock of its own."""

    def stamp_s(self) -> float | None:
        """Returns when the reading that `read` last gave began, on that clock."""


class ChamberRole(Protocol):
    ramps: bool  # if false, the bench steps the set point and never passes a rate

    def read(self) -> ChamberReading: ...

    def set(self, temperature_c: float, rate_c_per_h: float | None = None) -> None:
        """Starts the chamber if it is stopped."""

    def limits(self) -> tuple[float, float] | None: ...


class SwitchRole(Protocol):
    def wired(self, contact: str) -> bool: ...
    def set(self, contact: str, closed: bool) -> None: ...
    def is_closed(self, contact: str) -> bool: ...


class SpectrumRole(Protocol):
    def sweep(self, sweep: Sweep) -> None: ...
    def trace(self) -> Floats: ...


@runtime_checkable
class ReportsHealth(Protocol):
    """A swept analyzer that can tell of an overload."""

    def health(self) -> Health: ...


class ThermometerRole(Protocol):
    def temperature(self) -> float: ...


class AmmeterRole(Protocol):
    def start(self, range_a: float, interval_s: float) -> None: ...

    def drain(self) -> Floats:
        """Returns the amperes since the last call. An overload or a lost reading is a RackError."""

    def stop(self) -> None: ...


class GnssRole(Protocol):
    def report(self, position: tuple[float, float], utc_s: float) -> None: ...


@runtime_checkable
class GivesFlight(Protocol):
    """A GNSS output that also gives altitude and motion. `fly` is then used in place of `report`."""

    def fly(self, fix: Fix, utc_s: float) -> None: ...


@runtime_checkable
class SimulatesGnss(Protocol):
    """A GNSS simulator. It keeps its signal on the air by itself, until it is silenced."""

    def silence(self) -> None: ...


@runtime_checkable
class SendsReturnLink(Protocol):
    """A GNSS simulator that can send a return-link message."""

    def reply(self, words: Sequence[int] | None) -> None: ...


@dataclass(frozen=True)
class Motion:
    position: float  # in degrees or centimetres
    moving: bool
    fault: str | None = None


class TurntableRole(Protocol):
    """No method may write a limit, or redefine the position."""

    def limits(self) -> tuple[float, float]: ...
    def move(self, position: float) -> None: ...
    def motion(self) -> Motion: ...
    def stop(self) -> None: ...


class MastRole(Protocol):
    def limits(self) -> tuple[float, float]:
        """Returns the limits for the present polarisation."""

    def move(self, position: float) -> None: ...
    def motion(self) -> Motion: ...
    def stop(self) -> None: ...
    def polarise(self, vertical: bool) -> None: ...
    def is_vertical(self) -> bool | None:
        """Returns None if it cannot tell."""


def turntable_reading(azimuth_deg: float, limits: tuple[float, float]) -> float | None:
    """Returns the reading at which a turntable has that azimuth, or None if its limits allow none."""
    low_deg, high_deg = limits
    for reading_deg in (azimuth_deg, azimuth_deg - 360, azimuth_deg + 360):
        if low_deg <= reading_deg <= high_deg:
            return reading_deg
    return None


PROTOCOLS: dict[str, type] = {
    "analyzer": AnalyzerRole,
    "counter": GatedRole,
    "power_meter": GatedRole,
    "chamber": ChamberRole,
    "switch": SwitchRole,
    "spectrum": SpectrumRole,
    "mask": SpectrumRole,
    "thermometer": ThermometerRole,
    "ammeter": AmmeterRole,
    "gnss": GnssRole,
    "turntable": TurntableRole,
    "mast": MastRole,
}
PRESSED = ("self_test", "gnss_self_test")
LOADS = ("open", "short", "mismatch")
TRIGGERS = ("sensor", "avionics", "crash", "cancel")  # beside "on", which is the manual one
CONTACTS = ("on", *PRESSED, *LOADS, *TRIGGERS)


def _possible_c(reading: object) -> float:
    if not (isinstance(reading, Real) and -150 < float(reading) < 300):
        raise LinkError(f"{reading!r} is no temperature")
    return float(reading)


def read_thermometer(thermometer: ThermometerRole) -> float:
    return _possible_c(thermometer.temperature())


def read_chamber(chamber: ChamberRole) -> ChamberReading:
    reading = chamber.read()
    _possible_c(reading.temperature_c)
    return reading
