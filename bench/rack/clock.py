"""The one clock that all waiting goes through: the computer's, or a simulated rack's."""

import json
import socket
import sys
import time
from pathlib import Path
from typing import Any

from bench.errors import BenchError


class SimulatorGone(BenchError):
    """A simulated rack ends with its process, and a run on it cannot go on."""


class Clock:
    """`now` is monotonic; only `utc` follows the wall clock."""

    def now(self) -> float:
        # Not time.monotonic: on Linux it stands still in a suspend, which would hide the gap, and on
        # Windows it moves in steps of 16 ms, which is more than a period may be off.
        return time.clock_gettime(time.CLOCK_BOOTTIME) if sys.platform == "linux" else time.perf_counter()

    def utc(self) -> float:
        return time.time()

    def epoch(self) -> str | None:
        """A name that stays the same for as long as `now` keeps its origin, where the system has one."""
        try:
            return Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii").strip()
        except OSError:
            return None

    def sleep(self, seconds: float) -> None:
        time.sleep(max(0.0, seconds))

    def poll(self, interval_s: float, until: float) -> float | None:
        """Waits for the next poll. If polls were skipped because nothing happened, the time of the last."""
        self.sleep(min(interval_s, until - self.now()))
        return None

    def close(self) -> None:
        """Ends the use of the clock."""


class SimulatedClock(Clock):
    """The client of a simulated rack's control port, where its operator is too."""

    def __init__(self, port: int) -> None:
        self._port = port
        try:
            self._socket = socket.create_connection(("127.0.0.1", port), timeout=60)
        except OSError:
            raise SimulatorGone(f"the simulated rack on port {port} is no longer running") from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._replies = self._socket.makefile("rb")
        self._now, self._heard = 0.0, 0.0
        hello = self.call("hello")
        self._speed: float | None = hello["speed"]
        self._utc_at_zero: float = hello["utc_at_zero"]
        self._world: str = hello["world"]

    def call(self, request: str, **arguments: Any) -> dict[str, Any]:
        try:
            self._socket.sendall(json.dumps({"request": request, **arguments}).encode() + b"\n")
            reply: dict[str, Any] = json.loads(self._replies.readline())
        except (OSError, ValueError):
            raise SimulatorGone(f"the simulated rack on port {self._port} has gone") from None
        self._now, self._heard = max(self._now, reply["now"]), time.monotonic()
        return reply

    def now(self) -> float:
        return self._now + (time.monotonic() - self._heard) * (self._speed or 0)

    def utc(self) -> float:
        return self._utc_at_zero + self.now()

    def epoch(self) -> str | None:
        return self._world

    def sleep(self, seconds: float) -> None:
        if self._speed:
            time.sleep(max(0.0, seconds) / self._speed)
        elif seconds > 0:
            self.call("sleep", seconds=seconds)

    def poll(self, interval_s: float, until: float) -> float | None:
        if self._speed:
            return super().poll(interval_s, until)
        quiet: float | None = self.call("poll", interval_s=interval_s, until=until)["quiet"]
        return quiet

    def close(self) -> None:
        self._replies.close()
        self._socket.close()
