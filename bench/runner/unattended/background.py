"""Work that must never hold the loop up: a terminal may be paused, a disk slow, a server away."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress


class BackgroundJobs:
    """Does jobs in their order, on a thread of their own. If more than `most` wait, the oldest is dropped."""

    def __init__(self, most: int = 1) -> None:
        self._waiting: deque[Callable[[], object]] = deque(maxlen=most)
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None

    def add(self, job: Callable[[], object]) -> None:
        with self._lock:
            self._waiting.append(job)
            if self._thread is None:
                self._thread = threading.Thread(target=self._work, daemon=True)
                self._thread.start()

    def _work(self) -> None:
        while True:
            with self._lock:
                if not self._waiting:
                    self._thread = None
                    return
                job = self._waiting.popleft()
            with suppress(Exception):  # each is worth less than the run, and than the next one
                job()

    def finish(self, timeout_s: float | None = None) -> None:
        """Waits for the jobs that are left."""
        if thread := self._thread:
            thread.join(timeout_s)
