"""What every kind of rack offers: the instruments that measure bursts, taken as a whole."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar, Protocol

from bench.acquisition.log import RunLog
from bench.acquisition.source import BurstSource, HeardBurst
from bench.rack.connection import Connection
from bench.rack.roles import GatedRole, Health, Setup, SpectrumRole
from bench.rack.station import Station, setup_for
from bench.record.codes import CheckCode
from bench.record.description import CheckResult
from bench.standards.requirements import Requirements


class BurstDetector(Protocol):
    """An instrument that shows whether a burst came while the only analyzer was sweeping."""

    def arm(self) -> None: ...

    def saw_whole_burst(self) -> bool: ...


class FrontEnd(ABC):
    """The base of each kind of rack. Its defaults describe an analyzer, with other instruments beside it."""

    captures_spectrum: ClassVar[bool] = True  # if false, the mask can only be swept
    frequency_hints: ClassVar[tuple[str, ...]] = ()  # what else can put the carrier off its channel

    def __init__(self, station: Station, listener_role: str = "analyzer") -> None:
        self.station = station
        # The listener is the instrument that finds the bursts, and gives their envelope.
        self.listener: Connection[Any] = station.connections[listener_role]
        self.phase_role = listener_role  # the instrument that gives their phase and frequency
        self.spare_analyzer: Connection[SpectrumRole] | None = station.connections.get("spectrum")
        self.burst_detector: BurstDetector | None = None
        self.has_own_scale = True  # whether the listener's levels are true without a power meter
        self.gated: list[Connection[GatedRole]] = station.having("counter", "power_meter")

    @property
    def swept_analyzer(self) -> Connection[Any]:
        """The instrument that is asked for sweeps. If it is the listener, it may be unable to sweep."""
        return self.spare_analyzer or self.listener

    @property
    def uncalibrated(self) -> list[str]:
        """The scales that this rack lacks: "frequency", "power", both or none."""
        return []

    @property
    def uncalibrated_in_captures(self) -> list[str]:
        """The scales that a capture lacks by itself, without the readings of the other instruments."""
        return self.uncalibrated

    def gated_for(self, requirements: Requirements) -> list[Connection[GatedRole]]:
        """Returns the gated instruments that can measure this beacon. A counter needs a plain carrier."""
        if has_plain_carrier(requirements):
            return list(self.gated)
        return [connection for connection in self.gated if connection.role != "counter"]

    def refusal(self, requirements: Requirements) -> str | None:
        """Returns why this kind of rack cannot measure the beacon, or None if it can."""
        return None

    def try_setup(self, connection: Connection[Any], setup: Setup) -> Health:
        """Sets up the listener, the counter or the power meter as a run will, and returns its health."""
        instrument: Any = connection.driver
        instrument.configure(setup)
        instrument.arm()
        health: Health = instrument.health()
        return health

    @abstractmethod
    def source(self, log: RunLog) -> BurstSource:
        """Returns what listens for the bursts of one run."""

    @abstractmethod
    def check(self, requirements: Requirements) -> Iterator[CheckResult]:
        """Measures the rack itself with the beacon off, and tells what follows for the report."""

    @abstractmethod
    def explain_silence(self) -> str:
        """Returns what to tell a person when no burst came at all."""

    @abstractmethod
    def explain_loss(self, heard: HeardBurst) -> str | None:
        """Returns what to tell a person when the rack has lost a part of this burst, or None if it has not."""

    def close(self) -> None:  # noqa: B027
        """Ends whatever the rack does in the background."""


def has_plain_carrier(requirements: Requirements) -> bool:
    """Returns whether the beacon's burst has a carrier whose cycles can be counted."""
    return "f1_hz" in requirements.waveform.quantities


def capture_setup(connection: Connection[Any], requirements: Requirements) -> Setup:
    """Returns the setup with which an instrument captures one whole burst of this beacon."""
    pretrigger_s, length_s = requirements.waveform.capture_s
    setup = setup_for(connection, requirements.beacon.channel_hz)
    return replace(setup, pretrigger_s=pretrigger_s, length_s=length_s)


def cannot_give(rows: str, why: str) -> CheckResult:
    """Returns the warning that some rows of the report are beyond this rack."""
    return CheckResult("warning", f"this rack cannot give {rows}: {why}", CheckCode.BEYOND_THE_RACK)
