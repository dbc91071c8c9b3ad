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


class Climate:
    def __init__(self, probe_lag_s: float = 0) -> None:
        self._probe_lag_s = probe_lag_s
        self._probe_c = ROOM_C
        self.air_c = self.beacon_c = self.set_point_c = self.target_c = ROOM_C
        self.rate_c_per_h: float | None = None
        self.running = self.stalled = self.runaway = self.alarm = self.defrosting = False
        self._defrost_c = 0.0  # what a defrost has added to the air
        self.outside_c: float | None = None  # the beacon's surroundings, while it is not in the chamber

    @property
    def around_c(self) -> float:
        return self.air_c if self.outside_c is None else self.outside_c

    @property
    def probe_c(self) -> float:
        """The temperature of the thermometer's probe. On the beacon's case, it lags behind the air."""
        if self._probe_lag_s:
            return self._probe_c
        return self.around_c

    def aim(self, target_c: float, rate_c_per_h: float | None) -> None:
        self.target_c = target_c
        self.rate_c_per_h = rate_c_per_h
        if not rate_c_per_h:
            self.set_point_c = target_c

    def advance(self, seconds: float) -> None:
        steps = math.ceil(seconds / _STEP_S)
        for _ in range(steps):
            dt = seconds / steps
            if self.rate_c_per_h:
                most = self.rate_c_per_h * dt / 3600
                self.set_point_c += max(-most, min(most, self.target_c - self.set_point_c))
            most = SLEW_C_PER_MIN * dt / 60
            self.air_c -= self._defrost_c
            if self.runaway:
                self.air_c = min(self.air_c + _RUNAWAY_C_PER_MIN * dt / 60, LIMITS_C[1])
            elif self.running and not self.stalled:
                self.air_c += max(-most, min(most, (self.set_point_c - self.air_c) * -math.expm1(-dt / _AIR_LAG_S)))
            else:
                self.air_c += (ROOM_C - self.air_c) * dt / _IDLE_LAG_S
            self._defrost_c += (_DEFROST_C * self.defrosting - self._defrost_c) * -math.expm1(-dt / _DEFROST_LAG_S)
            self.air_c += self._defrost_c
            self.beacon_c += (self.around_c - self.beacon_c) * dt / _BEACON_LAG_S
            if self._probe_lag_s:
                self._probe_c += (self.around_c - self._probe_c) * -math.expm1(-dt / self._probe_lag_s)
