"""The one clock that all waiting goes through. A simulated rack has its own."""

import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from bench.errors import BenchError


class SimulatorGone(BenchError):
    """A simulated rack ends with its process, and a run on it cannot go on."""


class Clock:
    """`now` is monotonic; only `utc` follows the wall clock."""

    def now(self) -> float:
        # Not time.monotonic: on Linux it stands still in a suspend, which would hide the gap, and on
        # Windows it moves in steps of 16 ms, which is more than a period may be off.
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        return time.perf_counter()

    def utc(self) -> float:
        return time.time()

    def epoch(self) -> str | None:
        """Returns a name that stays the same for as long as `now` keeps its origin, where the system has one."""
        try:
            return Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii").strip()
        except OSError:
            return None

    def sleep(self, seconds: float) -> None:
        time.sleep(max(0.0, seconds))

    def poll(self, interval_s: float, until: float) -> float | None:
        """Waits for the next poll. If polls were skipped because nothing happened, returns the time of the last."""
        self.sleep(min(interval_s, until - self.now()))
        return None

    def check_restart(self) -> None:
        """Raises if a run cannot go on once the epoch has changed. A real rack outlasts a reboot."""

    @contextmanager
    def kept_running(self) -> Iterator[bool]:
        """Keeps the computer awake, and yields whether that has worked."""
        from wakepy import keep

        with ExitStack() as stack:
            with warnings.catch_warnings(action="ignore"):
                mode = stack.enter_context(keep.running(on_fail="pass"))
            yield bool(mode.active)

    def close(self) -> None:
        """Ends the use of the clock."""
