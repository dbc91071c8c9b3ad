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
    """Returns the position so far north of this one, but not beyond a pole."""
    latitude, longitude = position
    latitude += metres / METRES_PER_DEGREE
    return max(-90.0, min(90.0, latitude)), longitude


@dataclass
class _Fix:
    """A position, and the time for which the input gave it."""

    from_s: float
    until_s: float
    position: Position
    altitude_m: float


class GnssReceiver:
    """The beacon's own GNSS receiver, or its input for NMEA sentences."""

    def __init__(self, truth: Simulation, interval_s: float) -> None:
        self._truth = truth
        self._interval_s = truth.update_interval_s or interval_s
        self._input: Position | None = None
        self._input_from_s = 0.0
        self._input_until_s = -math.inf
        self._fix: Position | None = None  # the position that the beacon encodes
        self._fixed_s = -math.inf  # when it took that from the input
        self._on_s = 0.0
        self._move_every_s = math.inf
        self._signal_s: float | None = None
        self._scatter = random.Random(truth.seed + 4)
        self._log: deque[_Fix] = deque(maxlen=100)

    def take_input(
        self,
        position: Position | None,
        now: float,
        steady: bool = False,
        move_every_s: float | None = None,
        altitude_m: float = 0,
    ) -> None:
        """Takes a new input. That of a sentence goes stale, while one that the operator has set is `steady`."""
        if self._log and self._log[-1].until_s > now:
            self._log[-1].until_s = now
        if steady:
            fresh_until_s = math.inf
            self._input_until_s = math.inf
        else:
            fresh_until_s = now
            self._input_until_s = now + _STALE_S
        if position:
            self._log.append(_Fix(now, fresh_until_s, position, altitude_m))
        self._input = position
        self._input_from_s = now
        self._move_every_s = move_every_s or math.inf

    def tune_in(self, place: tuple[float, float, float] | None, now: float) -> None:
        """Takes the satellites' signals for this place, or their end. The receiver needs its time to lock on them."""
        if place is None:
            self._signal_s = None
            self.take_input(None, now)
            return
        if self._signal_s is None:
            self._signal_s = now
        latitude, longitude, altitude_m = place
        locked_s = max(now, self._signal_s + self._truth.time_to_fix_s)
        self.take_input(self._as_received((latitude, longitude)), locked_s, steady=True, altitude_m=altitude_m)

    def _as_received(self, position: Position) -> Position:
        """Returns the position as the receiver finds it, which is some metres out in a random direction."""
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
        """Returns the position that the input gives now, or None if it gives none."""
        if self._input is None or not self._input_from_s <= now <= self._input_until_s:
            return None
        moved_deg = 0.1 * ((now - self._input_from_s) // self._move_every_s % 50)
        return north_of((self._input[0] + moved_deg, self._input[1]), self._truth.position_error_m)

    def position(self, now: float, resolution_s: int) -> Position | None:
        """Returns the position for a message. The beacon updates it at its interval, and drops it when too old."""
        live = self.live(now)
        update_is_due = self._fix is None or self._fixed_s < self._on_s or now - self._fixed_s >= self._interval_s
        if update_is_due and self.locked(now):
            self._fix = live
            self._fixed_s = now
        if now - self._fixed_s > self._truth.position_hold_min * 60:
            self._fix = None
        if self._fix is None:
            return None
        return self._as_sent(self._fix, resolution_s)

    def _as_sent(self, position: Position, resolution_s: int) -> Position:
        """Returns the position as the encoder gets it. A faulty beacon truncates it where it ought to round."""
        if not self._truth.truncate_position:
            return position
        latitude, longitude = (math.trunc(degrees * 3600 / resolution_s) * resolution_s / 3600 for degrees in position)
        return latitude, longitude

    def latest(self, now: float, lag_s: float) -> tuple[Position | None, float, float]:
        """Returns the position, the altitude and the age that it believes they have.

        This is for an ELT(DT), whose receiver runs even while the beacon is only armed.
        """
        fix = next((fix for fix in reversed(self._log) if fix.from_s <= now - lag_s), None)
        if fix is None:
            return None, 0.0, math.inf
        age_s = max(0.0, now - self._log[-1].until_s)
        if age_s > self._truth.position_hold_min * 60:
            return None, 0.0, age_s
        position = north_of(fix.position, self._truth.position_error_m)
        return self._as_sent(position, resolution_s=4), fix.altitude_m, age_s
