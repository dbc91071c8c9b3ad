"""What the software-defined receivers share: their options, and a link that carries no text."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, ClassVar

from bench.errors import InputError, LinkError
from bench.inputs.rack import Instrument
from bench.rack.driver import Driver, Link, Options

_RANGES = {"sample_rate_hz": (9e5, 1e7), "gain_db": (0, 90), "full_scale_dbm": (-100, 30), "ppm": (-200, 200)}


class NoCommands:
    """The link to a receiver. Two threads use it, so every call to the device is made under its lock."""

    clears = 0

    def __init__(self, config: Instrument, note: Callable[[str, str], None]) -> None:
        self.timeout_s = config.timeout_s
        self.note = note
        self.lock = threading.RLock()

    @contextmanager
    def guarded(self, what: str) -> Iterator[None]:
        """Holds the lock, and turns any failure within into a LinkError."""
        with self.lock:
            try:
                yield
            except ConnectionRefusedError:
                raise LinkError(f"{what}: nothing listens at this address") from None
            except (OSError, RuntimeError, UnicodeError) as error:  # SoapySDR raises the second
                raise LinkError(f"{what}: {' '.join(str(error).split()) or type(error).__name__}") from None

    def write(self, command: str) -> None:
        raise LinkError("a receiver takes no commands in text")

    def query(self, command: str, slow: bool = False) -> str:
        raise LinkError("a receiver takes no commands in text")

    def query_bytes(self, command: str, count: int) -> bytes:
        return self.query(command).encode()

    def query_block(self, command: str) -> bytes:
        return self.query(command).encode()


class Sdr(Driver):
    """A receiver that streams its samples without a break."""

    roles = ("analyzer",)
    has_trigger_output = False
    locks = False
    # full_scale_dbm and ppm are calibrations, and count only where the rack file states them.
    defaults: ClassVar[Options] = {"sample_rate_hz": 1_024_000.0, "gain_db": 0.0, "full_scale_dbm": 0.0, "ppm": 0.0}

    def __init__(self, link: Link, role: str, options: Mapping[str, Any], sleep: Callable[[float], None]) -> None:
        super().__init__(link, role, options, sleep)
        self.ppm: float | None = options.get("ppm")
        for key, (least, most) in _RANGES.items():
            if not least <= self.options[key] <= most:
                raise InputError(f"instruments.{role}.{key}: must be from {least:g} to {most:g}")
