"""The antenna range: its two axes, and what the probe receives of a pattern that is known in closed form."""

import math

DISTANCE_M = 3.0
ANTENNA_FACTOR_DB = 20.2
CABLE_LOSS_DB = 6.0
_HORIZONTAL_SHARE = 0.02  # of the radiated power
_BOOM_S = 3.0  # the time that the probe takes to turn to the other polarisation


def gain_dbi(azimuth_deg: float, elevation_deg: float) -> float:
    """Returns the gain of the simulated beacon's antenna."""
    return 2 - 6 * ((elevation_deg - 25) / 60) ** 2 + 0.8 * math.cos(math.radians(azimuth_deg))


class Axis:
    """The turntable in degrees, or the mast in centimetres. It moves towards its target at a steady speed."""

    def __init__(self, position: float, limits: tuple[float, float], speed: float) -> None:
        self.limits = limits
        self._speed = speed
        self.stuck = False
        self._from = position
        self.target = position
        self._since_s = 0.0

    def at(self, now: float) -> float:
        """Returns its position."""
        if self.stuck:
            return self._from
        reach = self._speed * max(0.0, now - self._since_s)
        return self._from + max(-reach, min(reach, self.target - self._from))

    def moving(self, now: float) -> bool:
        arrival = self._from + (self.target - self._from)  # rounded just as `at` rounds it
        return not self.stuck and self.at(now) != arrival

    def seek(self, now: float, target: float) -> bool:
        """Starts a move. Returns False if the target is beyond its limits."""
        if self.limits[0] <= target <= self.limits[1]:
            self._from = self.at(now)
            self.target = target
            self._since_s = now
        return self.target == target

    def stop(self, now: float) -> None:
        self.place(self.at(now))

    def place(self, position: float) -> None:
        """Puts it at a position at once."""
        self._from = position
        self.target = position


class AntennaRange:
    """The turntable, the mast, and the probe on it."""

    def __init__(self, offset_db: float) -> None:
        self.axes = {"turntable": Axis(77.0, (-5, 365), speed=6), "mast": Axis(120.0, (40, 400), speed=10)}
        self.in_use = False
        self.vertical = False
        self._turned_s = -math.inf
        self._offset_db = offset_db

    def polarise(self, now: float, vertical: bool) -> None:
        if vertical != self.vertical:
            self.vertical = vertical
            self._turned_s = now

    def _polarisation_share(self, now: float) -> float:
        """Returns the share of the power that the probe takes in, as it stands now."""
        if now - self._turned_s < _BOOM_S:
            return 0.5
        if self.vertical:
            return 1 - _HORIZONTAL_SHARE
        return _HORIZONTAL_SHARE

    def loss_db(self, now: float) -> float:
        """Returns the loss from the beacon's terminal to the end of the probe's cable."""
        height_m = self.axes["mast"].at(now) / 100
        elevation = math.atan2(height_m, DISTANCE_M)
        slant_m = math.hypot(height_m, DISTANCE_M)
        gain = 10 ** ((gain_dbi(self.axes["turntable"].at(now), math.degrees(elevation)) + self._offset_db) / 10)
        share = self._polarisation_share(now)
        volts_per_m = math.sqrt(30 * 1e-3 * gain * share) / slant_m  # of a milliwatt
        if self.vertical:  # an upright half-wave dipole
            volts_per_m *= math.cos(math.pi / 2 * math.sin(elevation)) / math.cos(elevation)
        volts = volts_per_m / 10 ** ((ANTENNA_FACTOR_DB + CABLE_LOSS_DB) / 20)
        return -10 * math.log10(volts**2 / 50 * 1e3)
