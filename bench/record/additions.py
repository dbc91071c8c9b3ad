"""What people add to a campaign after its runs: amendments, notes and acceptances. Lines are only appended."""

import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path

from pydantic import JsonValue, ValidationError

from bench.errors import InputError
from bench.record import folder
from bench.record.journal import typed

FILE = "additions.jsonl"
PHOTOS = "photos"
ANNEXES = "annexes"


@dataclass(frozen=True)
class Change:
    key: str  # as it is typed: hex_id, battery.capacity_ah, power_meter.loss_db
    file: str  # "beacon" or "rack"
    new: JsonValue  # None takes the key away
    old: dict[str, JsonValue]  # by the name of each run that it changes
    limits: JsonValue = None  # the limit set itself, if the key is the edition


@dataclass(frozen=True)
class Amendment:
    utc: str
    by: str
    reason: str
    changes: list[Change]
    verdicts: list[str] = field(default_factory=list)  # those that it changed when it was made


@dataclass(frozen=True)
class Note:
    utc: str
    by: str
    text: str
    item: str | None = None
    deviation: bool = False
    photo: str | None = None  # a file in PHOTOS
    annex: str | None = None  # a file in ANNEXES
    is_logo: bool = False  # the photograph is the laboratory's logo


@dataclass(frozen=True)
class Withdrawal:
    utc: str
    by: str
    note: int  # its number, from 1
    reason: str


@dataclass(frozen=True)
class Acceptance:
    """A person has seen a finding, and has accepted it."""

    utc: str
    by: str
    reason: str
    finding: str  # its id
    text: str  # what the person was shown
    bursts: list[int]
    record: str  # the digest of its run


_KEYS = {Amendment: "amendment", Note: "note", Acceptance: "acceptance", Withdrawal: "withdrawal"}


@dataclass(frozen=True)
class Additions:
    amendments: list[Amendment] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    acceptances: list[Acceptance] = field(default_factory=list)
    withdrawals: list[Withdrawal] = field(default_factory=list)

    @property
    def standing_notes(self) -> dict[int, Note]:
        """The notes that are not withdrawn, by their numbers."""
        withdrawn = {withdrawal.note for withdrawal in self.withdrawals}
        return {number: note for number, note in enumerate(self.notes, 1) if number not in withdrawn}

    def changes_of(self, run: str) -> list[Change]:
        """Returns the changes that alter the run of that name, the oldest first."""
        found = []
        for amendment in self.amendments:
            found += [change for change in amendment.changes if run in change.old]
        return found


def read(campaign: Path) -> Additions:
    path = campaign / FILE
    found = Additions()
    if not path.is_file():
        return found
    for number, line in enumerate(path.read_bytes().splitlines(), 1):
        if not line.strip():
            continue
        try:
            entry = json.loads(line)
            if "amendment" in entry:
                found.amendments.append(typed(Amendment, entry["amendment"]))
            elif "acceptance" in entry:
                found.acceptances.append(typed(Acceptance, entry["acceptance"]))
            elif "withdrawal" in entry:
                found.withdrawals.append(typed(Withdrawal, entry["withdrawal"]))
            elif entry:
                found.notes.append(typed(Note, entry["note"]))
        except (ValueError, ValidationError, KeyError, TypeError, RecursionError):
            raise InputError(f"{path}, line {number}: is damaged; restore the file from a copy") from None
    return found


def append(campaign: Path, entry: Amendment | Note | Acceptance | Withdrawal) -> None:
    """Adds a line. The file is replaced whole, so that a crash cannot leave half a line."""
    path = campaign / FILE
    kind = _KEYS[type(entry)]
    with folder.hold(campaign / "additions.lock", InputError(f"{campaign}: somebody else is adding to it; try again")):
        before = b""
        if path.is_file():
            before = path.read_bytes().rstrip() + b"\n"
        with folder.replacing(path) as scratch, scratch.open("wb") as file:
            file.write(before + json.dumps({kind: asdict(entry)}).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
