"""The port through which a bench reaches the simulated clock and the simulated operator."""

import json
import time
import uuid
from pathlib import Path
from typing import Any

from .instrument import SimulatedInstrument
from .person import operate
from .world import World


class Control(SimulatedInstrument):
    """Takes requests in lines of JSON. Every reply gives the simulated time."""

    takes_time = False

    def __init__(self, world: World, speed: float | None, time_file: Path, later_s: float) -> None:
        super().__init__(world, "control")
        self._hello = {
            "speed": speed,
            "utc_at_zero": time.time() + later_s,
            "world": uuid.uuid4().hex,
            "time_file": str(time_file),
        }

    def handle(self, line: str) -> bytes | None:
        try:
            request = json.loads(line)
        except json.JSONDecodeError:
            return None
        world = self.world
        reply: dict[str, Any] = {}
        match request:
            case {"request": "hello"}:
                reply = dict(self._hello)
            case {"request": "sleep", "seconds": seconds}:
                world.advance(world.now + seconds)
            case {"request": "poll", "interval_s": interval_s, "until": until}:
                reply = {"quiet": world.poll(interval_s, until)}
            case {"request": "operator", "action": action, "answer": answer}:
                reply = {"typed": operate(world, action, answer)}
        return json.dumps(reply | {"now": world.now}).encode()
