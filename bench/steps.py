"""The steps that a procedure is made of, as values. `bench/runner/steps` plans and executes each kind.

A step has a name, for people, and a purpose, for the judges: rewording a name changes no verdict.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, ClassVar, Generic, Literal, TypeVar

from pydantic import JsonValue

Position = tuple[float, float]
Action = dict[str, JsonValue]  # what a prompt asks for, in the form that a simulated operator reads
AnswerKind = Literal["enter", "yes/no", "number"]
R = TypeVar("R")


class Aim(StrEnum):
    """What steps are for, where their kind alone does not say it."""

    NONE = ""
    DECLARATION = "declaration"
    # Items 1 to 8; the case is the temperature.
    MATCHED = "matched load"
    WARM_UP = "warm-up"
    BURST_SET = "burst set"
    OPEN = "open"
    SHORT = "short"
    MISMATCH = "mismatch"
    SELF_TEST = "self-test"
    HELD_SELF_TEST = "held self-test"
    GNSS_SELF_TEST = "GNSS self-test"
    # Items 10 and 11.
    REQUIRED_DISCHARGE = "required discharge"
    DISCHARGE = "discharge"
    HOMER_AT_START = "homer at start"
    HOMER_AT_END = "homer at end"
    RUN_ON = "run-on"
    RAMP_UP = "ramp up"
    RAMP_DOWN = "ramp down"
    # Item 16; the case is the protocol.
    SAMPLE_AT_A = "sample at A"
    SAMPLE_AT_B = "sample at B"
    # Items 17 and 18.
    DEFAULTS = "defaults"
    ACQUISITION = "acquisition"
    SHORT_UPDATE = "short update"
    LONG_UPDATE = "long update"
    CLEARANCE = "clearance"
    LAST_FIX = "last fix"
    LAST_POSITION = "last position"
    SCRIPT = "script"
    OWN_POSITION = "own position"
    AT_REST = "at rest"
    FLIGHT = "flight"
    # Item 19.
    RESTART = "restart"
    LATE_CANCELLATION = "late cancellation"
    CRASH = "crash"


@dataclass(frozen=True)
class Purpose:
    aim: Aim = Aim.NONE
    case: str = ""  # which temperature, place, protocol or declaration
    number: int = 0  # of a script

    def matches(self, aim: Aim | None, case: str | None, number: int | None) -> bool:
        """Returns whether it has each of these parts that is not None."""
        return aim in (None, self.aim) and case in (None, self.case) and number in (None, self.number)


@dataclass(frozen=True)
class Done:
    """The result of a step that has nothing to tell."""


@dataclass(frozen=True)
class Step(Generic[R]):
    """R is the type of its result. A step that the rack lost time after time ends with None."""

    kind: ClassVar[str]  # as the journal has it
    result_type: ClassVar[type] = Done
    name: str
    purpose: Purpose = field(default=Purpose(), kw_only=True)


@dataclass(frozen=True)
class Soaked:
    from_s: float  # since when the temperature has been in tolerance


@dataclass(frozen=True)
class Soak(Step[Soaked]):
    kind = "soak"
    result_type = Soaked
    to_c: float
    duration_s: float
    chamber_c: float | None = None  # the chamber's own set point, while the beacon soaks outside it


@dataclass(frozen=True)
class AwaitAmbient(Step[Done]):
    kind = "ambient"


@dataclass(frozen=True)
class Stepped:
    at_s: float
    transfer_s: float | None = None


@dataclass(frozen=True)
class StepTemperature(Step[Stepped]):
    kind = "temperature"
    result_type = Stepped
    to_c: float


@dataclass(frozen=True)
class Ramped:
    from_s: float
    to_s: float


@dataclass(frozen=True)
class Ramp(Step[Ramped]):
    kind = "ramp"
    result_type = Ramped
    to_c: float
    rate_c_per_h: float
    slope: str | None = None  # the slope limit's key; with it, bursts are judged as they come


@dataclass(frozen=True)
class SwitchedOn:
    on_s: float
    error_s: float


@dataclass(frozen=True)
class SwitchOn(Step[SwitchedOn]):
    kind = "on"
    result_type = SwitchedOn


@dataclass(frozen=True)
class Trigger(Step[SwitchedOn]):
    """Applies or lifts a trigger. Its result is the moment of that."""

    kind = "trigger"
    result_type = SwitchedOn
    trigger: Literal["manual", "sensor", "avionics", "crash", "cancel"]
    closed: bool


@dataclass(frozen=True)
class SwitchOff(Step[Done]):
    kind = "off"


@dataclass(frozen=True)
class Measured:
    """What a step of measuring has found. In a dry run nothing has failed, and nothing was measured."""

    failed: bool = False
    met: bool = True  # whether it got the bursts or the message that it waited for
    periods_s: list[float] = field(default_factory=list)
    from_s: float | None = None  # the first burst of the unbroken set
    counted: bool = True  # whether every burst since the schedule began was heard


@dataclass(frozen=True)
class Measure(Step[Measured]):
    kind = "measure"
    result_type = Measured
    duration_s: float | None = None
    until_s: float | None = None  # after switch-on
    bursts: int | None = None
    slope: str | None = None
    excused_s: float | None = None
    stop_on_failure: bool = False
    awaiting: str | None = None
    timing: bool = False

    @property
    def open_ended(self) -> bool:
        return self.duration_s is None and self.until_s is None and self.bursts is None


@dataclass(frozen=True)
class SetLoad(Step[Done]):
    kind = "load"
    load: str | None = None


@dataclass(frozen=True)
class Flight:
    """A flight along a meridian, towards the equator. At rest, it only gives the altitude."""

    altitude_m: float
    speed_m_s: float = 0.0
    climb_m_s: float = 0.0


@dataclass(frozen=True)
class Navigate(Step[Done]):
    kind = "navigate"
    position: Position | None = None
    move_every_s: float | None = None
    flight: Flight | None = None


@dataclass(frozen=True)
class Reply(Step[Done]):
    """A return-link message, which stays on the air until the beacon is switched off."""

    kind = "reply"
    hex_id: str
    type: Literal[1, 2]

    @property
    def text(self) -> str:
        return f"Send a type-{self.type} return-link message for {self.hex_id} from the GNSS simulator."


@dataclass(frozen=True)
class Radiate(Step[Done]):
    """Switches the beacon on or off on the antenna range, where the burst source does not hear it."""

    kind = "radiate"
    on: bool


@dataclass(frozen=True)
class Received:
    level_dbm: float  # at the receiver's input
    heard: bool  # if not, the level is that of the noise


@dataclass(frozen=True)
class Point(Step[Received]):
    kind = "point"
    result_type = Received
    azimuth_deg: float
    elevation_deg: float
    vertical: bool


@dataclass(frozen=True)
class Wait(Step[Done]):
    kind = "wait"
    duration_s: float


@dataclass(frozen=True)
class Answered:
    answer: bool | float | None = None


@dataclass(frozen=True)
class Ask(Step[Answered]):
    kind = "ask"
    result_type = Answered
    text: str
    answer: AnswerKind = "enter"
    action: Action | None = None
    takes_s: float = 0.0  # how long a person needs for it


@dataclass(frozen=True)
class Require(Step[Done]):
    kind = "require"
    step: str
    column: str
    min: float | None = None
    max: float | None = None


@dataclass(frozen=True, kw_only=True)
class Drawn:
    """The battery current, where it was recorded."""

    interval_s: float | None = None
    average_ma: float | None = None
    peak_ma: float | None = None


@dataclass(frozen=True)
class Current(Step[Drawn]):
    kind = "current"
    result_type = Drawn
    mode: str
    duration_s: float
    range_a: float


@dataclass(frozen=True)
class SelfTested(Drawn):
    from_s: float  # when the attempt that counts began
    blind_s: float | None = None  # the longest time in it in which a burst could not have been heard
    swept: int | None = None  # how many bursts a zero-span sweep showed, which has no such time


@dataclass(frozen=True)
class SelfTest(Step[SelfTested]):
    kind = "self_test"
    result_type = SelfTested
    contact: str
    held: bool
    mode: str | None = None  # the name under which its battery current is recorded


@dataclass(frozen=True)
class Trace:
    carrier_hz: float
    offset_hz: list[float]
    level_dbc: list[float]
    method: str | None = None  # the step's, unless the rack can only sweep


@dataclass(frozen=True)
class Spectrum(Step[Trace]):
    kind = "spectrum"
    result_type = Trace
    method: Literal["iq", "swept"]


@dataclass(frozen=True)
class HomerSeen:
    found: bool
    homer_mhz: float | None = None
    homer_power_dbm: float | None = None
    homer_duty_pct: float | None = None
    overlaps: bool | None = None  # whether it stayed on through a burst


@dataclass(frozen=True)
class Homer(Step[HomerSeen]):
    kind = "homer"
    result_type = HomerSeen


AnyStep = Step[Any]
KINDS: dict[str, type[AnyStep]] = {step.kind: step for step in Step.__subclasses__()}
