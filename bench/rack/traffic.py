"""A bounded log of what was said to the instruments and what they answered."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

MOST_BYTES = 2_000_000  # in each of two files


class Traffic:
    def __init__(self, utc: Callable[[], float]) -> None:
        self._utc = utc
        self._lines: deque[tuple[float, str, str, str]] = deque(maxlen=5000)
        self._last = ("", "", "")

    def note(self, role: str, command: str, reply: str) -> None:
        """A poll that repeats the one before it is left out."""
        if (role, command, reply) != self._last:
            self._last = (role, command, reply)
            self._lines.append((self._utc(), role, command, reply[:200]))

    def flush(self, folder: Path) -> None:
        path = folder / "traffic.log"
        lines = [self._lines.popleft() for _ in range(len(self._lines))]  # another thread goes on adding
        text = "".join(f"{utc:.3f} {role} {command!r} {reply!r}\n" for utc, role, command, reply in lines)
        # The log is worth less than the run: a full disk or a locked file only loses lines.
        with suppress(OSError):
            with path.open("a", encoding="utf-8") as file:
                file.write(text)
                full = file.tell() > MOST_BYTES
            if full:
                path.replace(folder / "traffic.old.log")
