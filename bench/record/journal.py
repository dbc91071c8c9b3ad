"""What a run's journal holds, as typed values, and their form on the disk."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cache
from typing import Any, Generic, TypeVar

from pydantic import TypeAdapter

from bench.record.codes import EventCode, GapKind, RunState
from bench.steps import KINDS, AnswerKind, AnyStep, Done, Flight, Position, Step

T = TypeVar("T")
R = TypeVar("R")
S = TypeVar("S", bound=AnyStep, covariant=True)
Json = Mapping[str, Any]
_METRES_A_DEGREE = 111_000.0
# The codes of the events that tell of a failure. Only the first ends a lifetime run.
FAILURES = (EventCode.FAILURE, EventCode.BREACH)


@dataclass(frozen=True)
class Entry:
    """A row of the journal, as it is stored."""

    run_s: float
    kind: str
    data: Json


@dataclass(frozen=True)
class Identity:
    maker: str
    model: str
    serial: str = ""
    firmware: str = ""

    @property
    def text(self) -> str:
        return " ".join(f"{self.maker} {self.model} {self.serial}".split())


@dataclass(frozen=True)
class Start:
    """The bench has begun or resumed the run. It ties the run's time to the clocks."""

    run_s: float
    utc_s: float
    epoch: str | None
    origin: float
    software: str
    equipment: dict[str, Identity]


@dataclass(frozen=True)
class Prompt:
    text: str
    answer: AnswerKind
    id: str


@dataclass(frozen=True)
class StateChange:
    run_s: float
    state: RunState
    reason: str = ""
    safe: bool = True
    prompt: Prompt | None = None


@dataclass(frozen=True)
class LongCarrier:
    """A carrier that outlasted its capture."""

    start_s: float
    on_s: float  # for how long it was seen
    ended: bool  # whether it was seen to end then


@dataclass(frozen=True)
class Event:
    run_s: float
    code: str  # an `EventCode`; a record of an earlier release may hold others
    text: str
    key: str | None = None  # of an event that is recorded once in a run
    prompt: str | None = None
    due_s: float | None = None  # of a burst that did not come
    heard_s: float | None = None  # of a foreign signal
    carrier: LongCarrier | None = None


@dataclass(frozen=True)
class Gap:
    kind: GapKind
    cause: str
    start_s: float
    end_s: float
    open: bool = False


@dataclass(frozen=True)
class Fix:
    """Where a navigation input is to be."""

    position: Position
    altitude_m: float = 0.0
    north_m_s: float = 0.0
    climb_m_s: float = 0.0


def _towards_equator(latitude: float) -> int:
    """Returns 1 if the equator lies to the north, and -1 if it lies to the south."""
    if latitude > 0:
        return -1
    return 1


@dataclass(frozen=True)
class Commanded:
    """What the bench has asked of the rack. It is journalled before it is done, so a resume knows it."""

    on_s: float | None = None
    from_c: float | None = None
    to_c: float | None = None
    ramp_start_s: float = 0.0
    rate_c_per_h: float | None = None
    holding: bool = False  # whether the temperature tolerance applies
    outside_c: float | None = None  # the beacon's soak, while it is not in the chamber
    load: str | None = None
    position: Position | None = None
    moving: tuple[float, float] | None = None  # since when, and every how many seconds, the position moves on
    moved_by_hand: bool = False  # although the rack has an instrument for positions that stand still
    judged_from_s: float | None = None
    flight: Flight | None = None
    given_s: float | None = None  # when the position was given, or taken away
    reply: tuple[str, int] | None = None  # the ID and type of a return-link message that is on the air
    ranging: bool = False  # the beacon radiates on the antenna range, whose axes may move
    triggers: tuple[str, ...] = ()  # those in force, the latest last
    schedule: str = ""  # which of the beacon's schedules holds
    restarted_s: float | None = None  # when that began, if not at switch-on

    @property
    def origin_s(self) -> float | None:
        """When the present schedule began."""
        if self.restarted_s is None:
            return self.on_s
        return self.restarted_s

    def fix_at(self, now: float) -> Fix | None:
        """Returns where the navigation input is to be, with its altitude and motion."""
        position = self.position_at(now)
        if position is None:
            return None
        latitude, longitude = position
        flight = self.flight or Flight(0)
        flown_s = now - (self.given_s or 0)
        north_m_s = _towards_equator(latitude) * flight.speed_m_s
        latitude += north_m_s * flown_s / _METRES_A_DEGREE
        altitude_m = flight.altitude_m + flight.climb_m_s * flown_s
        return Fix((latitude, longitude), altitude_m, north_m_s, flight.climb_m_s)

    def position_at(self, now: float) -> Position | None:
        """Returns the position. A moving one goes 11 km towards the equator a step, and starts over after fifty."""
        if self.position is None or self.moving is None:
            return self.position
        latitude, longitude = self.position
        since_s, every_s = self.moving
        steps = (now - since_s) // every_s % 50
        return latitude + _towards_equator(latitude) * steps * 0.1, longitude

    def set_point_c(self, now: float) -> float | None:
        """Returns where the chamber's profile is at that time."""
        if self.to_c is None or self.from_c is None or not self.rate_c_per_h:
            return self.to_c
        moved_c = max(0.0, now - self.ramp_start_s) * self.rate_c_per_h / 3600
        return self.from_c + max(-moved_c, min(moved_c, self.to_c - self.from_c))


@dataclass(frozen=True)
class ExecutedStep(Generic[S]):
    """A step that the run has begun. Steps are numbered from 1."""

    step: S
    number: int
    start_s: float
    end_s: float | None = None
    outcome: object = field(default=None, repr=False)

    @property
    def result(self: "ExecutedStep[Step[R]]") -> R | None:
        """The result. It is None until the step has ended, and for one that the rack lost."""
        return self.outcome  # type: ignore[return-value]


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def typed(kind: type[T], data: Json) -> T:
    value: T = _adapter(kind).validate_python(data)  # type: ignore[arg-type]
    return value


def step_to_json(step: AnyStep) -> Json:
    args = {key: value for key, value in asdict(step).items() if value is not None}
    name = args.pop("name")
    purpose = args.pop("purpose")
    return {"kind": step.kind, "name": name, "purpose": purpose, "args": args}


def step_from_json(data: Json) -> AnyStep:
    return typed(KINDS[data["kind"]], {"name": data["name"], "purpose": data["purpose"], **data["args"]})


def result_from_json(step: AnyStep, data: Json) -> object:
    if step.result_type is Done:
        return Done()
    if not data:
        return None
    return typed(step.result_type, data)
