"""The simulated beacon's navigation input, and the position that it encodes."""

import math
import random
from collections import deque
from dataclasses import dataclass

from bench.inputs.simulation import Simulation

Position = tuple[float, float]
_STALE_S = 15.0
METRES_PER_DEGREE = 111_125


def north_of(position: Position, metres: float) -> Position:
    return max(-90.0, min(90.0, position[0] + metres / METRES_PER_DEGREE)), position[1]


@dataclass
class _Fix:
    from_s: float
    until_s: float
    position: Position
    altitude_m: float


class Receiver:
    def __init__(self, truth: Simulation, interval_s: float) -> None:
        self._truth = truth
        self._interval_s = truth.update_interval_s or interval_s
        self._input: Position | None = None
        self._input_until_s = self._fixed_s = -math.inf
        self._fix: Position | None = None
        self._on_s = self._heard_s = 0.0
        self._move_every_s = math.inf
        self._signal_s: float | None = None
        self._scatter = random.Random(truth.seed + 4)
        self._log: deque[_Fix] = deque(maxlen=100)

    def hear(
        self,
        position: Position | None,
        now: float,
        steady: bool = False,
        move_every_s: float | None = None,
        altitude_m: float = 0,
    ) -> None:
        """A sentence goes stale; an input that the operator has set is steady."""
        if self._log and self._log[-1].until_s > now:
            self._log[-1].until_s = now
        if position:
            self._log.append(_Fix(now, math.inf if steady else now, position, altitude_m))
        self._input = position
        self._input_until_s = math.inf if steady else now + _STALE_S
        self._heard_s = now
        self._move_every_s = move_every_s or math.inf

    def tune_in(self, place: tuple[float, float, float] | None, now: float) -> None:
        """Satellites' signals, on which the beacon's own receiver takes its time to lock."""
        if place is None:
            self._signal_s = None
            self.hear(None, now)
            return
        self._signal_s = now if self._signal_s is None else self._signal_s
        self.hear(
            self._as_received(place[:2]),
            max(now, self._signal_s + self._truth.time_to_fix_s),
            True,
            altitude_m=place[2],
        )

    def _as_received(self, position: Position) -> Position:
        """A receiver's own fix is some metres out, in any direction."""
        error_m = self._truth.receiver_error_m
        if not error_m:
            return position
        bearing = self._scatter.uniform(0, 2 * math.pi)
        latitude, longitude = north_of(position, error_m * math.cos(bearing))
        east_deg = error_m * math.sin(bearing) / METRES_PER_DEGREE / max(math.cos(math.radians(latitude)), 1e-6)
        return latitude, (longitude + east_deg + 180) % 360 - 180

    def locked(self, now: float) -> bool:
        return self.live(now) is not None and now - self._on_s >= self._truth.time_to_fix_s

    def cold_start(self, now: float) -> None:
        self._on_s = now
        if not self._truth.keep_position:
            self._fix = None

    def live(self, now: float) -> Position | None:
        if self._input is None or not self._heard_s <= now <= self._input_until_s:
            return None
        moved_deg = 0.1 * ((now - self._heard_s) // self._move_every_s % 50)
        return north_of((self._input[0] + moved_deg, self._input[1]), self._truth.position_error_m)

    def position(self, now: float, resolution_s: int) -> Position | None:
        live = self.live(now)
        due = self._fix is None or self._fixed_s < self._on_s or now - self._fixed_s >= self._interval_s
        if live and due and now - self._on_s >= self._truth.time_to_fix_s:
            self._fix = live
            self._fixed_s = now
        if now - self._fixed_s > self._truth.position_hold_min * 60:
            self._fix = None
        return self._fix and self._as_sent(self._fix, resolution_s)

    def _as_sent(self, position: Position, resolution_s: int) -> Position:
        if not self._truth.truncate_position:
            return position
        latitude, longitude = (math.trunc(degrees * 3600 / resolution_s) * resolution_s / 3600 for degrees in position)
        return latitude, longitude

    def latest(self, now: float, lag_s: float) -> tuple[Position | None, float, float]:
        """Of a receiver that runs while the beacon is only armed: position, altitude, and the age that it believes."""
        fix = next((fix for fix in reversed(self._log) if fix.from_s <= now - lag_s), None)
        age_s = max(0.0, now - self._log[-1].until_s) if fix else math.inf
        if fix is None or age_s > self._truth.position_hold_min * 60:
            return None, 0.0, age_s
        return self._as_sent(north_of(fix.position, self._truth.position_error_m), 4), fix.altitude_m, age_s
