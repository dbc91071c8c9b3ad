"""What reaches a running bench from outside: signals, and `t007 stop`."""

import ctypes
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import FrameType

from bench.record import folder
from bench.record.codes import RunState
from bench.runner.unattended.ended import Ended

_SIGNAL_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
# The events of a Windows console.
_CLOSE = 2
_LOG_OFF = 5
_SHUT_DOWN = 6
_LONGEST_CLOSE_S = 20.0  # Windows itself may give only 5 s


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


@contextmanager
def _hearing_the_console_close(handle: Callable[[int], bool]) -> Iterator[None]:
    """Windows ends the process as soon as the handler of that event returns, so a signal's handler is too late."""
    with ExitStack() as stack:
        if sys.platform == "win32":
            handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handle)
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
            stack.callback(ctypes.windll.kernel32.SetConsoleCtrlHandler, handler, False)
        yield


class Requests:
    """A signal only leaves a note, so the exchange or commit in progress is never cut."""

    def __init__(self) -> None:
        self._signal: signal.Signals | None = None
        self._console_is_closing = False
        self._has_ended = threading.Event()

    def console_event(self, event: int) -> bool:
        """Holds the end of the process back until the run has ended. Windows calls it on a thread of its own."""
        if event == _LOG_OFF:  # that is another user's, and is sent only to a task in the background
            return True
        if event not in (_CLOSE, _SHUT_DOWN):
            return False
        self._console_is_closing = True
        self._has_ended.wait(_LONGEST_CLOSE_S)
        return True

    def _note(self, number: int, frame: FrameType | None) -> None:
        if self._signal is None:
            self._signal = signal.Signals(number)

    @contextmanager
    def listening(self) -> Iterator["Requests"]:
        handlers_before = {number: signal.signal(number, self._note) for number in _signals_to_catch()}
        try:
            with _hearing_the_console_close(self.console_event):
                try:
                    yield self
                finally:
                    self._has_ended.set()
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
        if self._console_is_closing:
            raise Ended("the console was closed; beacon and chamber are left as they are", RunState.INTERRUPTED)
        if run and (run / folder.STOP).exists():
            raise Ended("stopped by t007 stop")
