"""A simulated rack's clock and operator, as the bench sees them through its control port."""

import json
import mmap
import socket
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bench.inputs.rack import Simulated
from bench.rack.clock import Clock, SimulatorGone
from bench.rack.operator import Operator, Person
from bench.record.journal import Prompt
from bench.steps import Action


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
        self._now = 0.0
        self._replied_at = 0.0  # in real time. On Windows, time.monotonic moves in steps of 16 ms
        hello = self.call("hello")
        self._speed: float | None = hello["speed"]
        self._utc_at_zero: float = hello["utc_at_zero"]
        self._world: str = hello["world"]
        with Path(hello["time_file"]).open("rb") as file:
            self._shared = mmap.mmap(file.fileno(), 8, access=mmap.ACCESS_READ)

    def call(self, request: str, **arguments: Any) -> dict[str, Any]:
        try:
            self._socket.sendall(json.dumps({"request": request, **arguments}).encode() + b"\n")
            reply: dict[str, Any] = json.loads(self._replies.readline())
        except (OSError, ValueError):
            raise SimulatorGone(f"the simulated rack on port {self._port} has gone") from None
        self._now = max(self._now, reply["now"])
        self._replied_at = time.perf_counter()
        return reply

    def now(self) -> float:
        if self._speed:
            return self._now + (time.perf_counter() - self._replied_at) * self._speed
        self._now = max(self._now, *struct.unpack_from("d", self._shared))  # each reply has taken its time
        return self._now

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

    def check_restart(self) -> None:
        if self.epoch():
            raise SimulatorGone("this is not the simulated rack that the run started on")

    @contextmanager
    def kept_running(self) -> Iterator[bool]:
        yield True

    def close(self) -> None:
        self._replies.close()
        self._socket.close()
        self._shared.close()


class SimulatedOperator(Operator):
    """Does what is asked, at once."""

    name = "simulated operator"
    pause_s = 30.0
    answers_at_once = True

    def __init__(self, clock: SimulatedClock) -> None:
        self._clock = clock

    def answer(self, run: Path, prompt: Prompt, action: Action | None) -> str | None:
        typed: str | None = self._clock.call("operator", action=action, answer=prompt.answer)["typed"]
        return typed

    def has_done(self, action: Action | None) -> None:
        """It acted as it answered."""

    def tell_to(self, action: Action) -> None:
        self._clock.call("operator", action=action, answer="enter")


class PersonAtSimulator(Person):
    """A person cannot reach into the simulated world, so what they confirm is done there for them."""

    def __init__(self, clock: SimulatedClock) -> None:
        self._hands = SimulatedOperator(clock)

    def answer(self, run: Path, prompt: Prompt, action: Action | None) -> str | None:
        time.sleep(self.pause_s)  # or simulated time would race away from them
        return super().answer(run, prompt, action)

    def has_done(self, action: Action | None) -> None:
        if action:
            self.tell_to(action)

    def tell_to(self, action: Action) -> None:
        self._hands.tell_to(action)


def connect(simulation: Simulated) -> tuple[Clock, Operator]:
    clock = SimulatedClock(simulation.port)
    if simulation.operator:
        return clock, SimulatedOperator(clock)
    return clock, PersonAtSimulator(clock)
