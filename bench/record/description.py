"""What a record holds to explain itself: its table `meta`."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import JsonValue

from bench.record.codes import CheckCode

Settings = dict[str, Any]  # a procedure's or an import's options, as JSON keeps them
TableRow = dict[str, Any]  # a row of a user's table, by column


@dataclass(frozen=True)
class CheckResult:
    """One line of the pre-run check."""

    level: Literal["ok", "note", "warning", "override", "error"]
    text: str
    code: CheckCode | None = None
    role: str = ""  # that of the instrument with a blind spot


@dataclass(frozen=True)
class Job:
    """A procedure with its options."""

    name: str
    file: str | None  # the laboratory's own .py file
    options: Settings
    waits_for_people: bool = False  # it starts only when all its visits fall within the working hours


@dataclass(frozen=True)
class Context:
    """What a procedure may know besides the beacon and the edition."""

    ambient_c: float = 20.0
    earlier: list[str] = field(default_factory=list)  # the procedures that had run to their end
    roles: list[str] = field(default_factory=list)  # those that an instrument plays, and not the operator
    static_gnss: bool = False  # the gnss instrument gives only positions that stand still
    switched_on_by_hand: bool = False
    pack_is_spent: bool = False  # the run before it was a lifetime
    is_another_unit: bool = False  # than that of the run before it


@dataclass(frozen=True)
class Source:
    """The file that an import came from."""

    name: str
    sha256: str


@dataclass(frozen=True)
class Exported:
    """What a table that the bench wrote says of its run."""

    simulated: bool
    failed: list[str]  # quantities
    shortfall: str
    unproven: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Description:
    procedure: str
    started_utc: str
    software: str
    beacon: JsonValue
    edition: JsonValue
    options: Settings = field(default_factory=dict)
    simulated: bool = False
    unproven: list[str] = field(default_factory=list)  # the scales that its rack lacked: frequency, power
    # Of a run on a rack.
    file: str | None = None
    own: bool = False  # a laboratory's own procedure
    context: Context = field(default_factory=Context)
    queue: list[Job] = field(default_factory=list)
    rack: JsonValue = None
    rack_file: str | None = None
    allow_expired: bool = False
    findings: list[CheckResult] = field(default_factory=list)
    # Of an import.
    source: Source | None = None
    table: list[TableRow] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    timed: bool = True  # whether the table had times of its own
    exported: Exported | None = None

    @property
    def job(self) -> Job:
        return Job(self.procedure, self.file, self.options)
