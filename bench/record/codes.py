"""The codes of a run's journal. Their values are stored in records, and so never change."""

from enum import StrEnum, auto


class EntryKind(StrEnum):
    """What a row of the journal holds."""

    START = auto()
    STATE = auto()
    STEP = auto()
    STEP_END = auto()
    SITUATION = auto()  # what the rack was commanded to do
    EVENT = auto()
    GAP = auto()
    GAP_END = auto()
    SERIES = auto()
    ALIGNED = auto()  # how long the analyzer's alignment took


class RunState(StrEnum):
    RUNNING = auto()
    WAITING = auto()  # for the operator
    INTERRUPTED = auto()  # it can be resumed
    STOPPED = auto()
    FINISHED = auto()

    @property
    def is_active(self) -> bool:
        """Whether a bench is at work on the run."""
        return self in (RunState.RUNNING, RunState.WAITING)


class GapKind(StrEnum):
    """Why a stretch of a run is no evidence."""

    ANALYZER = auto()  # no burst could have been heard
    REFERENCE = auto()
    OVERLOAD = auto()
    STAMPS = auto()
    SAMPLES = auto()
    TEMPERATURE = auto()
    SWITCH = auto()
    GNSS = auto()
    TABLE = auto()  # an imported table has no rows there
    VALUES = auto()  # the rack lost a value of these bursts; the judges derive it, and no record holds it


class EventCode(StrEnum):
    # The beacon.
    FAILURE = auto()  # one that ends a lifetime run
    BREACH = auto()  # a failure that says nothing of the battery
    MISSED = auto()
    SILENT = auto()
    CARRIER = auto()
    WAKE_UP = auto()
    FINDING = auto()  # something that a person must see, although it breaks no limit
    # The instruments that measure bursts.
    ZERO = auto()
    ALIGNMENT = auto()
    REALIGNMENT = auto()
    UNALIGNED = auto()
    FALSE_TRIGGER = auto()
    FOREIGN = auto()
    NO_READING = auto()
    DISAGREEMENT = auto()
    PAUSE = auto()
    RECOUNT = auto()
    HOMER = auto()
    # The rest of the rack.
    LINK_LOST = auto()
    LINK_BACK = auto()
    OUTAGE = auto()
    SET_POINT = auto()
    SOAK = auto()
    WILD_READING = auto()
    DISK = auto()
    HEARTBEAT = auto()
    UNSAFE = auto()
    BY_HAND = auto()  # what a person must still do to make the rack safe
    # The run.
    ANSWER = auto()
    REPEAT = auto()
    RESUMED = auto()
    HOPELESS = auto()  # it can no longer pass
    DAMAGED = auto()  # its file was spoilt, and this is a new one with what could be saved
    CANCELLED = auto()  # the queue behind it was dropped


class CheckCode(StrEnum):
    """Those lines of the pre-run check that other code must be able to tell."""

    BLIND_SPOT = auto()  # an alarm or a lock that an instrument cannot report
    BEYOND_THE_RACK = auto()  # rows of the report that this rack cannot give


def disagreement_key(role: str) -> str:
    """Returns the key of the event that the instrument in this role disagrees with the analyzer."""
    return f"{role} disagrees"
