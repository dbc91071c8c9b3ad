"""Two ways to end a call that overruns.

pyvisa-py's time-out is not a total deadline, and some of its calls hang or spin for ever once the
peer has gone.
"""

import math
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")
_TICK_S = 0.5


class OnOwnThread:
    """A deadline for any transport. The call runs on a thread that is abandoned if it overruns."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[Callable[[], Any] | None] = SimpleQueue()
        self._results: SimpleQueue[tuple[Any, Exception | None]] = SimpleQueue()
        self._deadline = math.inf
        threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        while job := self._jobs.get():
            try:
                self._results.put((job(), None))
            except Exception as error:  # each back end and transport has exceptions of its own
                self._results.put((None, error))

    def _outcome(self) -> tuple[Any, Exception | None]:
        """Waits for the job's value or error. The job may put the deadline off meanwhile."""
        while (left_s := self._deadline - time.monotonic()) > 0:
            with suppress(Empty):
                return self._results.get(timeout=left_s)
        raise TimeoutError

    def allow(self, more_s: float) -> None:
        """Puts off the deadline of the job in progress, once that knows that it needs longer."""
        self._deadline += more_s

    def call(self, job: Callable[[], T], limit_s: float) -> T:
        self._deadline = time.monotonic() + limit_s
        self._jobs.put(job)
        value, error = self._outcome()
        if error:
            raise error
        result: T = value
        return result

    def end(self) -> None:
        self._jobs.put(None)


class WithWatchdog:
    """A deadline for a link over a socket. Closing that ends any call, and spares two thread switches a query."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._deadline = math.inf
        self._ended = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        while not self._ended.wait(_TICK_S):
            if time.monotonic() > self._deadline:
                self._ended.set()
                with suppress(OSError):
                    self._connection.shutdown(socket.SHUT_RDWR)
                self._connection.close()

    def call(self, job: Callable[[], T], limit_s: float) -> T:
        self._deadline = time.monotonic() + limit_s
        try:
            return job()
        finally:
            self._deadline = math.inf
            if self._ended.is_set():
                raise TimeoutError

    def allow(self, more_s: float) -> None:
        self._deadline += more_s

    def end(self) -> None:
        self._ended.set()
