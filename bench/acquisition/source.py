"""What a burst source gives to the loop of a run."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from bench.acquisition.coverage import CoverageLog
from bench.analysis.capture import Capture
from bench.analysis.codes import Anomaly, Fault, Loss, LossCode
from bench.analysis.measured import Burst
from bench.rack.roles import Health
from bench.record.codes import GapKind


@dataclass(frozen=True)
class BurstNote:
    """One reason why a burst lacks values, or why the rack cannot vouch for them."""

    reason: Fault | Loss
    lacking: tuple[str, ...] = ()  # the quantities that it cost
    substituted: str | None = None  # a quantity that was taken from the analyzer instead

    @property
    def text(self) -> str:
        if self.lacking:
            return f"{self.reason.text}: no {', '.join(self.lacking)}"
        if self.substituted:
            return f"{self.reason.text}: {self.substituted} is the analyzer's"
        return self.reason.text


@dataclass(frozen=True)
class Reading:
    """All that the rack's instruments together say of one burst."""

    values: Mapping[str, float]  # by column; what was not measured is absent, and the notes say why
    message_hex: str | None
    faults: Sequence[Fault]  # of the signal itself
    notes: Sequence[BurstNote]
    anomalies: Sequence[Anomaly] = ()

    @property
    def loss_codes(self) -> list[LossCode]:
        """The rack's losses among the notes, each once."""
        codes = [note.reason.code for note in self.notes if isinstance(note.reason, Loss)]
        return list(dict.fromkeys(codes))


@dataclass(frozen=True)
class Measurement:
    """A capture, what it alone shows of its burst, and the state of the instruments that took it."""

    capture: Capture
    burst: Burst
    health: Health
    loss: Loss | None = None  # a part of the capture that is missing: time stamps or samples
    time_doubt_s: float = 0.0  # where two bursts overlap, the start that was found may be the other's

    @property
    def troubles(self) -> list[GapKind]:
        """The kinds of gap that this burst falls into."""
        found = []
        if not self.health.reference_ok:
            found.append(GapKind.REFERENCE)
        if self.health.overload or self.burst.clipped:
            found.append(GapKind.OVERLOAD)
        if self.loss and self.loss.code is LossCode.LOST_SAMPLES:
            found.append(GapKind.SAMPLES)
        elif self.loss:
            found.append(GapKind.STAMPS)
        return found


@dataclass(frozen=True)
class HeardBurst:
    run_s: float  # the time of its start
    error_s: float  # how far that may be off, either way
    measurement: Measurement
    reading: Reading
    digest: str  # by which a resumed run knows a capture that it has already
    wake_up: bool  # whether it is a self-test at activation, which the schedule does not count from


@dataclass(frozen=True)
class SourceStatus:
    listening: bool  # whether it was listening and answering at the last poll
    error: str  # why it was not
    following_carrier: bool  # whether it is watching a carrier that has stayed on
    needs_listener: bool  # whether nothing else may speak to the listening instrument now


class BurstSource(Protocol):
    """Listens for bursts, and tells its coverage log of every moment. Nothing outside knows of arming or fetching."""

    coverage: CoverageLog

    def status(self) -> SourceStatus: ...

    def calibrate(self, zero: bool = True) -> None:
        """Aligns and zeroes, with the beacon off. `zero` must be false if any signal can reach a power sensor."""

    def start(self, last_burst_s: float | None = None) -> None:
        """Listens afresh. If that fails, `poll` goes on trying."""

    def stop(self) -> None: ...

    def poll(self) -> HeardBurst | None:
        """Returns a burst, if one has come. The source keeps it until the caller has committed it and polls again."""

    def wait(self, until_s: float, fast: bool) -> None:
        """Waits until the next poll is due. With `fast`, every burst is to be timed closely."""

    def demand_proof(self) -> None:
        """Makes the next poll prove that the source could have heard a burst."""


def digest_of(capture: Capture) -> str:
    """Returns a short checksum that tells one capture from another."""
    return f"{zlib.crc32(capture.samples[::61].tobytes()):08x}"
