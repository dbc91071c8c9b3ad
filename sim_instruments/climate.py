"""The chamber's air, with lag and a greatest slew rate, and the beacon's thermal mass within it."""

import math

ROOM_C = 22.0
LIMITS_C = (-70.0, 150.0)
SLEW_C_PER_MIN = 60.0  # as a shock chamber
_RUNAWAY_C_PER_MIN = 3.0
_AIR_LAG_S = 5.0
_BEACON_LAG_S = 1200.0
_IDLE_LAG_S = 3600.0
_STEP_S = 15.0
_DEFROST_C = 12.0
_DEFROST_LAG_S = 10.0


def _limited(change: float, most: float) -> float:
    return max(-most, min(most, change))


def _lagging_share(step_s: float, time_constant_s: float) -> float:
    """Returns the share of the way to its goal that a first-order lag covers in this time."""
    return -math.expm1(-step_s / time_constant_s)


class ChamberClimate:
    """The temperatures of the air, the beacon and the probe, and the state of the chamber."""

    def __init__(self, probe_lag_s: float = 0) -> None:
        self._probe_lag_s = probe_lag_s
        self._probe_c = ROOM_C
        self.air_c = ROOM_C
        self.beacon_c = ROOM_C
        self.target_c = ROOM_C
        self.set_point_c = ROOM_C  # during a ramp, it is on its way to the target
        self.rate_c_per_h: float | None = None
        self.running = False
        self.stalled = False
        self.runaway = False
        self.alarm = False
        self.defrosting = False
        self._defrost_c = 0.0  # what a defrost has added to the air
        self.outside_c: float | None = None  # the beacon's surroundings, while it is not in the chamber

    @property
    def around_c(self) -> float:
        """The temperature of the air around the beacon."""
        if self.outside_c is None:
            return self.air_c
        return self.outside_c

    @property
    def probe_c(self) -> float:
        """The temperature of the thermometer's probe. On the beacon's case, it lags behind the air."""
        if self._probe_lag_s:
            return self._probe_c
        return self.around_c

    def aim(self, target_c: float, rate_c_per_h: float | None) -> None:
        """Sets a new target. Without a rate, the set point steps to it at once."""
        self.target_c = target_c
        self.rate_c_per_h = rate_c_per_h
        if not rate_c_per_h:
            self.set_point_c = target_c

    def advance(self, seconds: float) -> None:
        steps = math.ceil(seconds / _STEP_S)
        for _ in range(steps):
            self._step(seconds / steps)

    def _step(self, step_s: float) -> None:
        if self.rate_c_per_h:
            self.set_point_c += _limited(self.target_c - self.set_point_c, self.rate_c_per_h * step_s / 3600)
        self.air_c -= self._defrost_c  # the controller does not act against a defrost
        self._move_air(step_s)
        defrost_goal_c = _DEFROST_C if self.defrosting else 0.0
        self._defrost_c += (defrost_goal_c - self._defrost_c) * _lagging_share(step_s, _DEFROST_LAG_S)
        self.air_c += self._defrost_c
        self.beacon_c += (self.around_c - self.beacon_c) * step_s / _BEACON_LAG_S
        if self._probe_lag_s:
            self._probe_c += (self.around_c - self._probe_c) * _lagging_share(step_s, self._probe_lag_s)

    def _move_air(self, step_s: float) -> None:
        if self.runaway:
            self.air_c = min(self.air_c + _RUNAWAY_C_PER_MIN * step_s / 60, LIMITS_C[1])
        elif self.running and not self.stalled:
            change_c = (self.set_point_c - self.air_c) * _lagging_share(step_s, _AIR_LAG_S)
            self.air_c += _limited(change_c, SLEW_C_PER_MIN * step_s / 60)
        else:
            self.air_c += (ROOM_C - self.air_c) * step_s / _IDLE_LAG_S
