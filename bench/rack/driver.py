"""What every driver starts from: a link, its options, and strict reading of replies."""

import re
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Protocol

from bench.errors import LinkError, RackError
from bench.record.journal import Identity as Identity

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_ERROR = re.compile(r'([+-]?\d{1,6}) *, *".*"', re.ASCII)
_MOST_ERRORS = 30
NOT_A_READING = 9e37  # SCPI's not-a-number and overload values lie above it


Options = Mapping[str, bool | int | float | str]


class Link(Protocol):
    """Every call ends within its time-out, and any failure is a LinkError."""

    clears: int  # how many device clears it has sent. Each may have aborted a measurement

    def open(self, stuck: bool = False) -> None:
        """`stuck` asks for a device clear even where a new link should be clean without one."""

    def close(self) -> None: ...
    def write(self, command: str) -> None: ...

    def query(self, command: str, slow: bool = False) -> str: ...

    def query_bytes(self, command: str, count: int) -> bytes:
        """Reads a reply that has neither header nor termination."""

    def query_block(self, command: str) -> bytes:
        """Returns the payload of a definite-length block. A reply that is plain text is returned as it is."""


class Driver:
    """A driver adds the methods of its roles (docs/extending.md). Its helpers suit SCPI instruments."""

    name: ClassVar[str] = ""  # needed only in a plug-in file; an entry point has its own
    roles: ClassVar[tuple[str, ...]] = ()
    models: ClassVar[str] = ".*"  # a pattern for the identity's model field
    defaults: ClassVar[Options] = {}  # options that the rack file may set, typed by these values
    write_termination: ClassVar[str] = "\n"
    read_termination: ClassVar[str] = "\n"
    baud_rate: ClassVar[int] = 9600  # on a serial line, unless the rack file names another
    max_input_dbm: ClassVar[float] = 20
    manual: ClassVar[bool] = False
    needs_trigger: ClassVar[bool] = False  # from the analyzer's trigger output
    has_trigger_output = True
    own_link: ClassVar[Callable[..., Link] | None] = None  # a receiver's, which streams and knows no VISA

    def __init__(self, link: Link, role: str, options: Mapping[str, Any], sleep: Callable[[float], None]) -> None:
        self.link = link
        self.role = role
        self.options = {**self.defaults, **options}
        self.sleep = sleep

    def identify(self) -> Identity:
        reply = self.link.query("*IDN?")
        fields = [field.strip(' "') for field in reply.split(",")]
        if len(fields) < 4:
            raise LinkError(f"*IDN? gave {reply[:60]!r}, which is no identity")
        return Identity(*fields[:4])

    def prepare(self) -> None:
        """Is called on every connection. It must never reset a chamber or a switch."""

    def forgive_old_stop(self) -> str | None:
        """Lets a new run start on a chamber that still shows what stopped it last. Returns that cause."""
        return None

    def blind_spots(self) -> list[str]:
        """Returns the alarms and locks that this instrument cannot report."""
        return []

    def parse(self, text: str, query: str) -> float:
        if not _NUMBER.fullmatch(text.strip()) or abs(float(text)) == float("inf"):
            raise LinkError(f"{query} gave {text[:60]!r}, which is no number")
        return float(text)

    def number(self, query: str) -> float:
        return self.parse(self.link.query(query), query)

    def fields(self, query: str, count: int, separator: str = ";") -> list[str]:
        parts = self.link.query(query).split(separator)
        if len(parts) != count:
            raise LinkError(f"{query} gave {len(parts)} values, not {count}")
        return parts

    def numbers(self, query: str, count: int, separator: str = ";") -> list[float]:
        return [self.parse(part, query) for part in self.fields(query, count, separator)]

    def choice(self, query: str, *replies: str) -> str:
        reply = self.link.query(query).strip('"').upper()
        if reply not in replies:
            raise LinkError(f"{query} gave {reply[:60]!r}; expected {' or '.join(replies)}")
        return reply

    def send(self, *commands: str) -> None:
        """Sends each command and then reads the error queue, so that a refusal names its command."""
        for command in commands:
            self.link.write(command)
            if errors := self.errors():
                raise RackError(f"{command} was refused: {'; '.join(errors)}")

    def send_at_once(self, line: str) -> None:
        """Is like `send`, but takes one exchange in place of two. It suits what is sent on every burst."""
        if errors := self.errors(self.link.query(f"{line};:SYST:ERR?")):
            raise RackError(f"{line} was refused: {'; '.join(errors)}")

    def errors(self, first: str | None = None) -> list[str]:
        """Empties the error queue. `first` is its first entry, if that has been read already."""
        found: list[str] = []
        reply = first
        for _ in range(_MOST_ERRORS):
            if reply is None:
                reply = self.link.query(":SYST:ERR?")
            error = _ERROR.fullmatch(reply)
            if not error:
                raise LinkError(f":SYST:ERR? gave {reply[:60]!r}")
            code = int(error[1])
            if code == 0:
                break
            if self.is_refusal(code):
                found.append(reply)
            reply = None
        return found

    def is_refusal(self, code: int) -> bool:
        """Returns false for an entry of the error queue that says nothing of the last command."""
        return True

    def confirm(self, query: str, expected: float, tolerance: float = 0) -> None:
        found = self.number(query)
        if abs(found - expected) > tolerance:
            raise RackError(f"{query} reads {found:.12g} after it was set to {expected:.12g}")

    def wait(self, command: str) -> None:
        """Sends a slow command that needs no trigger, and waits for its end."""
        self.parse(self.link.query(f"{command};*OPC?", slow=True), command)
        if errors := self.errors():
            raise RackError(f"{command} failed: {'; '.join(errors)}")

    def completed(self, ask_again: bool = False) -> bool:
        """Polls for the *OPC sent when arming. Reading clears the flag; `ask_again` sets it anew."""
        query = "*OPC;*ESR?" if ask_again else "*ESR?"
        return bool(int(self.number(query)) & 1)
