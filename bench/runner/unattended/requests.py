"""What reaches a running bench from outside: signals, and `t007 stop`."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

from bench.record import folder
from bench.runner.unattended.ended import Ended

# A shutdown must not cost the run, so only Ctrl-C ends it.
_SIGNALS = {"SIGINT": "stopped", "SIGTERM": "interrupted", "SIGHUP": "interrupted", "SIGBREAK": "interrupted"}


class Requests:
    """A signal only leaves a note, so the exchange or commit in progress is never cut."""

    def __init__(self) -> None:
        self._signal: str | None = None

    def _note(self, number: int, frame: FrameType | None) -> None:
        self._signal = self._signal or signal.Signals(number).name

    @contextmanager
    def listening(self) -> Iterator["Requests"]:
        numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
        # Under nohup, SIGHUP is ignored on purpose.
        numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
        main = threading.current_thread() is threading.main_thread()
        before = {number: signal.signal(number, self._note) for number in numbers if main}
        try:
            yield self
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def check(self, run: Path | None = None) -> None:
        if self._signal == "SIGINT":
            raise Ended("stopped by Ctrl-C")
        if self._signal:
            raise Ended(f"{self._signal} arrived; beacon and chamber are left as they are", "interrupted")
        if run and (run / folder.STOP).exists():
            raise Ended("stopped by t007 stop")
