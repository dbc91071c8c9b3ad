"""What reaches a running bench from outside: signals, and `t007 stop`."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

from bench.record import folder
from bench.record.codes import RunState
from bench.runner.unattended.ended import Ended

_SIGNAL_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def _signals_to_catch() -> list[signal.Signals]:
    if threading.current_thread() is not threading.main_thread():
        return []
    numbers = []
    for name in _SIGNAL_NAMES:
        number = getattr(signal, name, None)  # each system has only some of them
        if number is None:
            continue
        if name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN:
            continue  # under nohup, it is ignored on purpose
        numbers.append(number)
    return numbers


class Requests:
    """A signal only leaves a note, so the exchange or commit in progress is never cut."""

    def __init__(self) -> None:
        self._signal: signal.Signals | None = None

    def _note(self, number: int, frame: FrameType | None) -> None:
        if self._signal is None:
            self._signal = signal.Signals(number)

    @contextmanager
    def listening(self) -> Iterator["Requests"]:
        handlers_before = {number: signal.signal(number, self._note) for number in _signals_to_catch()}
        try:
            yield self
        finally:
            for number, handler in handlers_before.items():
                signal.signal(number, handler)

    def check(self, run: Path | None = None) -> None:
        """Raises Ended if a signal has come, or if the folder `run` holds a request to stop."""
        if self._signal is signal.SIGINT:
            raise Ended("stopped by Ctrl-C")
        if self._signal is not None:
            # A shutdown must not cost the run, so only Ctrl-C ends it.
            raise Ended(f"{self._signal.name} arrived; beacon and chamber are left as they are", RunState.INTERRUPTED)
        if run and (run / folder.STOP).exists():
            raise Ended("stopped by t007 stop")
