"""What the loop asks of a burst source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from bench.analysis.capture import Capture
from bench.analysis.codes import Fault, Loss, LossCode
from bench.rack.station import Connection
from bench.record.journal import Carrier
from bench.runner.journal import Journal
from bench.runner.sources.account import Account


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
    """All that the rack says of one burst."""

    values: Mapping[str, float]  # by column; what was not measured is absent, and the notes say why
    message_hex: str | None
    faults: Sequence[Fault]  # of the signal itself
    notes: Sequence[BurstNote]

    @property
    def loss_codes(self) -> list[LossCode]:
        """The rack's losses among the notes, each once."""
        codes = [note.reason.code for note in self.notes if isinstance(note.reason, Loss)]
        return list(dict.fromkeys(codes))


@dataclass(frozen=True)
class Heard:
    run_s: float  # of the burst's start
    error_s: float  # how far that may be off, either way
    reading: Reading
    capture: Capture
    digest: str  # by which a resumed run knows a capture that it has already
    wake_up: bool = False  # a self-test at activation, which the schedule does not count from


class Source(Protocol):
    account: Account
    gives: tuple[str, ...]  # the quantities that it measures

    @property
    def sure(self) -> bool:
        """Whether it was listening and answering at the last poll."""

    @property
    def error(self) -> str:
        """Why it is not."""

    @property
    def following(self) -> bool:
        """Whether it is watching a carrier that has stayed on."""

    def calibrate(self, zero: bool = True) -> None:
        """With the beacon off. A power sensor is zeroed only if no signal can come."""

    def start(self, last_burst_s: float | None = None) -> None:
        """Listens afresh; `poll` goes on trying if that fails."""

    def stop(self) -> None: ...

    def poll(self) -> Heard | None:
        """The caller commits what was heard, and then polls again: until then the source keeps it."""

    def wait(self, until_s: float, fast: bool) -> None:
        """Until the next poll is due. With `fast`, every burst is to be timed closely."""

    def question(self) -> None:
        """Has the next poll prove that it could have heard a burst."""

    def occupies(self, connection: Connection[Any]) -> bool:
        """Whether that instrument must be left alone now."""


def tell_of_carrier(journal: Journal, carrier: Carrier, start_seen: bool) -> None:
    """Of one that stayed on for longer than any burst (T.001 2.3.8)."""
    text = f"the carrier stayed on for {'' if carrier.ended else 'at least '}{carrier.on_s:.1f} s"
    journal.event("carrier", text, carrier=vars(carrier))
    if carrier.on_s > (journal.requirements.limits["continuous_s"].max or 0):
        journal.event("breach", f"FAILURE: {text}, and item 13 fails", tell=True, once="breach of item 13")
    elif not start_seen:  # no burst of the record shows it
        journal.event("breach", f"FAILURE: {text}", tell=True, once="breach of duration_ms")
