"""A SCPI parser that can say no: long and short forms, the header path, the error queue, *OPC."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, ClassVar, TypeVar

from .instrument import Busy, Instrument

F = TypeVar("F", bound=Callable[..., Any])
_UNITS = {"": 1, "HZ": 1, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "S": 1, "MS": 1e-3, "US": 1e-6, "DB": 1, "DBM": 1}
_TEXTS = {
    -104: "Data type error",
    -109: "Missing parameter",
    -113: "Undefined header",
    -213: "INIT ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -350: "Queue overflow",
    580: "No valid external timebase",
}


class Refused(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


def _forms(word: str) -> str:
    """FREQuency is FREQ or FREQUENCY; a # after it is a suffix 1 that may be left out."""
    stem = word.rstrip("#0123456789")
    suffix = word[len(word.rstrip("#0123456789")) :]
    return f"(?:{re.escape(re.sub('[a-z]', '', stem))}|{re.escape(stem.upper())}){suffix.replace('#', '1?')}"


@cache
def _header(pattern: str) -> re.Pattern[str]:
    words = re.sub(r"[*A-Za-z][A-Za-z]*[#\d]*", lambda word: _forms(word[0]).replace("?", "\0"), pattern)
    return re.compile(words.replace("?", r"\?").replace("[", "(?:").replace("]", ")?").replace("\0", "?"))


@lru_cache(maxsize=64)
def _commands(line: str) -> tuple[tuple[str, str], ...]:
    """Each one's whole header, and its argument. A header with no leading colon goes on from the branch before it."""
    found = []
    branch = ""
    for part in filter(None, map(str.strip, line.split(";"))):
        header, _, argument = part.partition(" ")
        header = header.upper() if header[0] in ":*" else f"{branch}:{header.upper()}"
        if header[0] == ":":
            branch = header.rpartition(":")[0]
        found.append((header, argument.strip()))
    return tuple(found)


def number(text: str) -> float:
    found = re.fullmatch(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?) *([A-Z]*)", text.strip().upper())
    if not found or found[2] not in _UNITS:
        raise Refused(-104 if text.strip() else -109)
    return float(found[1]) * _UNITS[found[2]]


def block(payload: bytes | memoryview) -> bytes:
    return b"".join((b"#%d%d" % (len(str(len(payload))), len(payload)), payload))


@dataclass(frozen=True)
class Setting:
    """A bool, a number within `allowed`, or one of the words in `allowed`; by the type of its reset value.

    `left` is what the last user left, where that spoils a result. A reset clears it, unless it is `lasting`.
    """

    header: str
    reset: bool | float | str
    allowed: tuple[Any, ...] = ()
    left: bool | float | str | None = None
    lasting: bool = False

    def parse(self, text: str) -> tuple[bool | float | str, bool]:
        """The value, and whether it had to be clamped."""
        word = text.strip("\"' ").upper()
        if isinstance(self.reset, bool):
            word = word.removesuffix(".0")
            if word not in ("0", "1", "ON", "OFF"):
                raise Refused(-224)
            return word in ("1", "ON"), False
        if isinstance(self.reset, str):
            for choice in self.allowed:
                if _header(choice).fullmatch(word.replace(", ", ",")):
                    return re.sub("[a-z#]", "", choice), False
            raise Refused(-224)
        value = self.allowed[1] if word in ("INF", "MAX") else number(word)
        clamped = float(min(max(value, self.allowed[0]), self.allowed[1]))
        return clamped, clamped != value


def command(*headers: str) -> Callable[[F], F]:
    """Marks a method that takes the argument text. A header ends in ? for a query."""

    def mark(method: F) -> F:
        method.headers = headers  # type: ignore[attr-defined]
        return method

    return mark


class Scpi(Instrument):
    identity: ClassVar[str]
    settings: ClassVar[Mapping[str, Setting]] = {}
    no_error: ClassVar[str] = '+0,"No error"'

    def power_on(self) -> None:
        self.errors: list[str] = []
        self.esr = 128
        self._opc = False
        self.cleared_s = self.world.now
        self._known: dict[str, Callable[[str], Any] | None] = {}
        self._unfinished: tuple[int, list[bytes]] | None = None
        self.as_new()
        self.v |= {name: setting.left for name, setting in self.settings.items() if setting.left is not None}

    def as_new(self) -> None:
        """With nothing left by a last user."""
        self.v: dict[str, Any] = {name: setting.reset for name, setting in self.settings.items()}
        self.reset()

    @command("*RST")
    def reset(self, argument: str = "") -> None:
        self.v = {name: self.v[name] if one.lasting else one.reset for name, one in self.settings.items()}
        self.abort()

    @command(":ABORt#")
    def abort(self, argument: str = "") -> None:
        """Also completes a pending *OPC, with no data."""

    def pending(self) -> bool:
        return False

    def changed(self, name: str) -> None:
        """A setting has a new value."""

    def lost_reference_lately(self) -> bool:
        """As an event register tells it: since it was last read or cleared."""
        lost = self.reference_lost or self.reference_lost_s > self.cleared_s
        self.cleared_s = self.world.now
        return lost

    def format(self, value: float) -> str:
        mantissa, exponent = f"{value:+.14E}".split("E")
        return f"{mantissa}E{int(exponent):+04}"

    def refuse(self, code: int) -> None:
        self.esr |= 32 if -200 < code <= -100 else 16
        code = -350 if len(self.errors) >= 20 else code
        self.errors[19:] = [f'{code:+},"{_TEXTS[code]}"']

    @command("*IDN?")
    def _identity(self, argument: str) -> str:
        return self.identity

    @command("*CLS")
    def _clear_status(self, argument: str) -> None:
        self.errors, self.esr, self._opc, self.cleared_s = [], 0, False, self.world.now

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
        return self.errors.pop(0) if self.errors else self.no_error

    def _access(self, name: str, query: bool) -> Callable[[str], Any]:
        def read(argument: str) -> str:
            value = self.v[name]
            whole = isinstance(value, bool) or self.settings[name].header.endswith(("POINts", "COUNt", "RLENgth"))
            return value if isinstance(value, str) else str(int(value)) if whole else self.format(value)

        def write(argument: str) -> None:
            self.v[name], clamped = self.settings[name].parse(argument)
            self.changed(name)
            if clamped:
                raise Refused(-222)

        return read if query else write

    def _find(self, header: str) -> Callable[[str], Any] | None:
        for owner in type(self).__mro__:
            for name, member in vars(owner).items():
                if any(_header(pattern).fullmatch(header) for pattern in getattr(member, "headers", ())):
                    method: Callable[[str], Any] = getattr(self, name)
                    return method
        for name, setting in self.settings.items():
            if _header(setting.header).fullmatch(header.removesuffix("?")):
                return self._access(name, header.endswith("?"))
        return None

    def clear(self) -> None:
        self._unfinished = None

    def device_clear(self) -> None:
        """As on Keysight's instruments, it aborts. A waiting *OPC is forgotten (IEEE 488.2)."""
        self.esr = self.esr | (self._opc and not self.pending())
        self._opc = False
        self.clear()
        self.abort()

    def handle(self, line: str) -> bytes | None:
        first, replies = self._unfinished or (0, [])
        self._unfinished = None
        for index, (header, argument) in enumerate(_commands(line)[first:], first):
            if self._opc and not self.pending():
                self.esr = self.esr | 1
                self._opc = False
            if header not in self._known:
                self._known[header] = self._find(header)
            try:
                if (action := self._known[header]) is None:
                    raise Refused(-113)
                reply = action(argument)
            except Refused as refusal:
                self.refuse(refusal.code)
                reply = None
            except Busy:
                self._unfinished = index, replies
                raise
            if reply is not None:
                replies.append(reply if isinstance(reply, bytes) else reply.encode("latin-1"))
        return b";".join(replies) if replies else None
