"""A SCPI parser that can say no: long and short forms, the header path, the error queue, *OPC."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, lru_cache, partial
from typing import Any, ClassVar, TypeVar

from .instrument import Busy, SimulatedInstrument

F = TypeVar("F", bound=Callable[..., Any])
_UNITS = {"": 1, "HZ": 1, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "S": 1, "MS": 1e-3, "US": 1e-6, "DB": 1, "DBM": 1}
_MOST_ERRORS = 20
# Bits of the event status register (IEEE 488.2).
_OPERATION_COMPLETE = 1
_EXECUTION_ERROR = 16
_COMMAND_ERROR = 32
_POWER_ON = 128


class ScpiError(IntEnum):
    DATA_TYPE = -104
    MISSING_PARAMETER = -109
    UNDEFINED_HEADER = -113
    INIT_IGNORED = -213
    SETTINGS_CONFLICT = -221
    OUT_OF_RANGE = -222
    ILLEGAL_VALUE = -224
    STALE_DATA = -230
    QUEUE_OVERFLOW = -350
    NO_TIMEBASE = 580


_TEXTS = {
    ScpiError.DATA_TYPE: "Data type error",
    ScpiError.MISSING_PARAMETER: "Missing parameter",
    ScpiError.UNDEFINED_HEADER: "Undefined header",
    ScpiError.INIT_IGNORED: "INIT ignored",
    ScpiError.SETTINGS_CONFLICT: "Settings conflict",
    ScpiError.OUT_OF_RANGE: "Data out of range",
    ScpiError.ILLEGAL_VALUE: "Illegal parameter value",
    ScpiError.STALE_DATA: "Data corrupt or stale",
    ScpiError.QUEUE_OVERFLOW: "Queue overflow",
    ScpiError.NO_TIMEBASE: "No valid external timebase",
}


class Refused(Exception):
    """The instrument refuses a command, and puts this error in its queue."""

    def __init__(self, code: ScpiError) -> None:
        self.code = code


def _forms(word: str) -> str:
    """Returns the pattern of a keyword. FREQuency is FREQ or FREQUENCY, and a # is a suffix 1 that may be left out."""
    stem = word.rstrip("#0123456789")
    suffix = word.removeprefix(stem).replace("#", "1?")
    short_form = re.sub("[a-z]", "", stem)
    return f"(?:{re.escape(short_form)}|{re.escape(stem.upper())}){suffix}"


def _translate(token: re.Match[str]) -> str:
    signs = {"?": r"\?", "[": "(?:", "]": ")?"}
    return signs.get(token[0]) or _forms(token[0])


@cache
def _header(pattern: str) -> re.Pattern[str]:
    """Turns a header as a manual prints it, with its optional parts in brackets, into a regular expression."""
    return re.compile(re.sub(r"[?\[\]]|[*A-Za-z][A-Za-z]*[#\d]*", _translate, pattern))


@lru_cache(maxsize=64)
def _commands(line: str) -> tuple[tuple[str, str], ...]:
    """Returns the whole header and the argument of each command in a line."""
    found = []
    branch = ""
    for part in line.split(";"):
        header, _, argument = part.strip().partition(" ")
        if not header:
            continue
        header = header.upper()
        if not header.startswith((":", "*")):  # it goes on from the branch of the command before it
            header = f"{branch}:{header}"
        if header.startswith(":"):
            branch = header.rpartition(":")[0]
        found.append((header, argument.strip()))
    return tuple(found)


def number(text: str) -> float:
    """Reads a numeric argument, which may have a unit."""
    text = text.strip().upper()
    if not text:
        raise Refused(ScpiError.MISSING_PARAMETER)
    found = re.fullmatch(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?) *([A-Z]*)", text)
    if not found or found[2] not in _UNITS:
        raise Refused(ScpiError.DATA_TYPE)
    return float(found[1]) * _UNITS[found[2]]


def block(payload: bytes | memoryview) -> bytes:
    """Returns the payload as a block of definite length (IEEE 488.2)."""
    length = str(len(payload))
    return f"#{len(length)}{length}".encode() + payload


def register(bits: int, is_set: bool) -> str:
    """Returns a status register's reply: these bits if their condition holds, and otherwise zero."""
    if is_set:
        return f"{bits:+}"
    return "+0"


@dataclass(frozen=True)
class ScpiSetting:
    """One setting. By the type of its reset value it is a bool, a number within `allowed`, or a word of `allowed`.

    `left` is what the last user left, where that would falsify a result. A reset clears it, unless it is `lasting`.
    """

    header: str
    reset: bool | float | str
    allowed: tuple[Any, ...] = ()
    left: bool | float | str | None = None
    lasting: bool = False

    def parse(self, text: str) -> tuple[bool | float | str, bool]:
        """Returns the argument's value, and whether it had to be clamped."""
        word = text.strip("\"' ").upper()
        if isinstance(self.reset, bool):
            word = word.removesuffix(".0")
            if word not in ("0", "1", "ON", "OFF"):
                raise Refused(ScpiError.ILLEGAL_VALUE)
            return word in ("1", "ON"), False
        if isinstance(self.reset, str):
            for choice in self.allowed:
                if choice == word or _header(choice).fullmatch(word.replace(", ", ",")):
                    return re.sub("[a-z#]", "", choice), False
            raise Refused(ScpiError.ILLEGAL_VALUE)
        least, most = self.allowed
        if word in ("INF", "MAX"):
            return float(most), False
        value = number(word)
        clamped = float(min(max(value, least), most))
        return clamped, clamped != value


def command(*headers: str) -> Callable[[F], F]:
    """Marks a method that takes the argument text. A header ends in ? for a query."""

    def mark(method: F) -> F:
        method.headers = headers  # type: ignore[attr-defined]
        return method

    return mark


class Scpi(SimulatedInstrument):
    """An instrument that speaks SCPI. A dialect gives a table of `settings`, and marks methods with `@command`."""

    identity: ClassVar[str]
    settings: ClassVar[Mapping[str, ScpiSetting]] = {}
    no_error: ClassVar[str] = '+0,"No error"'

    def power_on(self) -> None:
        self.errors: list[str] = []
        self.esr = _POWER_ON
        self._opc = False  # whether an *OPC waits for the present operation
        self.cleared_s = self.world.now
        self._actions: dict[str, Callable[[str], Any] | None] = {}  # by header, once it has been looked up
        self._unfinished: tuple[int, list[bytes]] | None = None  # the command that waits, and the replies before it
        self.as_new()
        for name, setting in self.settings.items():
            if setting.left is not None:
                self.values[name] = setting.left

    def as_new(self) -> None:
        """Resets it, so that nothing of its last user is left."""
        self.values: dict[str, Any] = {name: setting.reset for name, setting in self.settings.items()}
        self.reset()

    def preset(self, settings: Mapping[str, ScpiSetting]) -> None:
        """Gives these settings their reset values."""
        for name, setting in settings.items():
            self.values[name] = setting.reset

    @command("*RST")
    def reset(self, argument: str = "") -> None:
        lasting = {name: self.values[name] for name, setting in self.settings.items() if setting.lasting}
        self.values = {}
        self.preset(self.settings)
        self.values |= lasting
        self.abort()

    @command(":ABORt#")
    def abort(self, argument: str = "") -> None:
        """Ends the present operation. That also completes a waiting *OPC, with no data."""

    def pending(self) -> bool:
        """Returns whether an operation is still under way."""
        return False

    def changed(self, name: str) -> None:
        """Is called when a setting has been given a value."""

    def lost_reference_lately(self) -> bool:
        """Returns whether the reference has been missing since this was last read or cleared, as an event register."""
        lost = self.reference_lost or self.reference_lost_s > self.cleared_s
        self.cleared_s = self.world.now
        return lost

    def format(self, value: float) -> str:
        mantissa, exponent = f"{value:+.14E}".split("E")
        return f"{mantissa}E{int(exponent):+04}"

    def byte_order(self) -> str:
        """Returns numpy's sign for the byte order that :FORMat:BORDer has set."""
        if self.values["byte_order"] == "SWAP":
            return "<"
        return ">"

    def refuse(self, code: ScpiError) -> None:
        """Queues an error. In a full queue, the last place tells of the overflow."""
        if -200 < code <= -100:
            self.esr |= _COMMAND_ERROR
        else:
            self.esr |= _EXECUTION_ERROR
        if len(self.errors) >= _MOST_ERRORS:
            code = ScpiError.QUEUE_OVERFLOW
            del self.errors[_MOST_ERRORS - 1 :]
        self.errors.append(f'{code:+},"{_TEXTS[code]}"')

    @command("*IDN?")
    def _identity(self, argument: str) -> str:
        return self.identity

    @command("*CLS")
    def _clear_status(self, argument: str) -> None:
        self.errors = []
        self.esr = 0
        self._opc = False
        self.cleared_s = self.world.now

    @command("*OPC")
    def _ask_completion(self, argument: str) -> None:
        self._opc = True

    @command("*OPC?")
    def _await_completion(self, argument: str) -> str:
        self._wait(argument)
        return "1"

    @command("*WAI")
    def _wait(self, argument: str) -> None:
        if self.pending():
            raise Busy

    @command("*ESR?")
    def _event_status(self, argument: str) -> str:
        value = self.esr
        self.esr = 0
        return f"{value:+}"

    @command(":SYSTem:ERRor[:NEXT]?")
    def _next_error(self, argument: str) -> str:
        if self.errors:
            return self.errors.pop(0)
        return self.no_error

    def _read_setting(self, name: str, argument: str) -> str:
        value = self.values[name]
        if isinstance(value, str):
            return value
        if isinstance(value, bool) or self.settings[name].header.endswith(("POINts", "COUNt", "RLENgth")):
            return str(int(value))
        return self.format(value)

    def _write_setting(self, name: str, argument: str) -> None:
        self.values[name], clamped = self.settings[name].parse(argument)
        self.changed(name)
        if clamped:
            raise Refused(ScpiError.OUT_OF_RANGE)

    def _find(self, header: str) -> Callable[[str], Any] | None:
        """Returns what this header does: a marked method, or else the reading or writing of a setting."""
        for owner in type(self).__mro__:
            for name, member in vars(owner).items():
                if any(_header(pattern).fullmatch(header) for pattern in getattr(member, "headers", ())):
                    method: Callable[[str], Any] = getattr(self, name)
                    return method
        for name, setting in self.settings.items():
            if _header(setting.header).fullmatch(header.removesuffix("?")):
                if header.endswith("?"):
                    return partial(self._read_setting, name)
                return partial(self._write_setting, name)
        return None

    def clear(self) -> None:
        self._unfinished = None

    def device_clear(self) -> None:
        """Aborts, as Keysight's instruments do. A waiting *OPC is forgotten (IEEE 488.2)."""
        self._note_completion()
        self._opc = False
        self.clear()
        self.abort()

    def _note_completion(self) -> None:
        if self._opc and not self.pending():
            self.esr |= _OPERATION_COMPLETE
            self._opc = False

    def _obey_command(self, header: str, argument: str) -> bytes | None:
        """Obeys one command, or queues its error. Returns its reply, if it has one."""
        self._note_completion()
        if header not in self._actions:
            self._actions[header] = self._find(header)
        action = self._actions[header]
        if action is None:
            self.refuse(ScpiError.UNDEFINED_HEADER)
            return None
        try:
            reply: bytes | str | None = action(argument)
        except Refused as refusal:
            self.refuse(refusal.code)
            return None
        if isinstance(reply, str):
            return reply.encode("latin-1")
        return reply

    def handle(self, line: str) -> bytes | None:
        """Obeys the commands of a line. If one must wait, the next call goes on from that one."""
        first, replies = self._unfinished or (0, [])
        self._unfinished = None
        for index, (header, argument) in enumerate(_commands(line)[first:], first):
            try:
                reply = self._obey_command(header, argument)
            except Busy:
                self._unfinished = (index, replies)
                raise
            if reply is not None:
                replies.append(reply)
        if not replies:
            return None
        return b";".join(replies)
