"""An edition applied to one beacon. The runner and the judging both get their limits here."""

from collections.abc import Sequence
from functools import cached_property

from bench.analysis.battery import predischarge
from bench.analysis.stability import WINDOW
from bench.errors import InputError
from bench.inputs.beacon import Beacon
from bench.message.bch import moffset
from bench.message.decode import decode
from bench.message.protocols import RLS_TEST_ID, family_of
from bench.standards.edition import NEWEST, Channel, Edition, Limit, Recorded, TemperatureClass, Uncalibrated
from bench.standards.families import family_for
from bench.standards.gradient import Leg, legs_of
from bench.standards.rows import LONG_RUNS, Check
from bench.standards.schedule import ACTIVATION, CANCELLATION, CRASH

RAISED = 4  # the antenna configuration with limits and a grid of its own
MEDIUM_TERM = ("slope_per_min", "residual")
AGREEMENT = {"f1_hz": ("Hz", 5.0), "power_dbm": ("dB", 1.0)}  # how far two instruments may differ
_LAST_CANCELLATION_S = 1.5  # the time for the last message itself

# The scales that a rack may lack: what it then has not, and how the names of the quantities on that scale end.
_SCALES = {
    "frequency": ("no locked reference", ("_hz", "_cps", "_cps2", "short_term", "slope_per_min", "residual")),
    "power": ("no calibrated power", ("power_dbm", "pre_burst_dbm", "analyzer_dbm", "min_dbm", "max_dbm")),
}


def _channel_of(beacon: Beacon, edition: Edition) -> Channel:
    for channel in edition.channels.values():
        if channel.hz == beacon.channel_hz:
            return channel
    known = ", ".join(f"{channel.mhz:.3f}" for channel in edition.channels.values())
    raise InputError(f"edition {edition.name} has no channel at {beacon.frequency_mhz} MHz; it has {known}")


def _class_of(beacon: Beacon, edition: Edition) -> TemperatureClass:
    if str(beacon.temperature_class) not in edition.classes:
        raise InputError(f"edition {edition.name} has no temperature class {beacon.temperature_class}")
    return edition.classes[str(beacon.temperature_class)]


class Requirements:
    """A procedure has this as `run.requirements`. docs/extending.md lists what a procedure may use of it."""

    window = WINDOW
    rls_test_id = RLS_TEST_ID
    position_family = staticmethod(family_of)
    moffset = staticmethod(moffset)

    def __init__(
        self, edition: Edition, beacon: Beacon, uncalibrated: Sequence[str] = (), role: str | None = None
    ) -> None:
        """`uncalibrated` names the scales that the rack lacked: "frequency", "power". `role` is a combined unit's."""
        if edition.generation != beacon.generation:
            raise InputError(
                f"edition {edition.name} is for beacons of generation {edition.generation}; "
                f"use {NEWEST[beacon.generation]}, or a file that extends it"
            )
        if role not in family_for(beacon).roles:
            role = None
        self._uncalibrated = uncalibrated
        self.beacon = beacon
        self.role = role
        self.family = family_for(beacon, role)
        self.table = self.family.table
        for number in beacon.items or []:
            if str(number) not in self.table.items:
                raise InputError(f"items: this kind of beacon has no item {number}")
        self.waveform = self.family.waveform
        self.limit_file = edition
        self.edition = self.family.limit_rules.edition_for(edition)
        self.channel = _channel_of(beacon, self.edition)
        self.temperatures = _class_of(beacon, self.edition)
        self.lifetime_s = max(self._least_lifetime_h, beacon.lifetime_h) * 3600
        self.limits = {name: self.as_measured(name, limit) for name, limit in self._all_limits().items()}
        self.schedules = self.family.limit_rules.schedules(self.edition, beacon)
        self.schedule = self.schedules[ACTIVATION]

    def in_role(self, role: str | None) -> "Requirements":
        return Requirements(self.limit_file, self.beacon, self._uncalibrated, role)

    def on_rack(self, uncalibrated: Sequence[str]) -> "Requirements":
        return Requirements(self.limit_file, self.beacon, uncalibrated, self.role)

    # Limits

    @property
    def _least_lifetime_h(self) -> float:
        return self.edition.limits["duration_h"].min or 0

    def _all_limits(self) -> dict[str, Limit]:
        """Returns the limit file's limits, and those that follow from the channel, the mask and the beacon file."""
        limits = dict(self.edition.limits)
        channel = self.channel
        mask = self.edition.mask
        lowest_hz, highest_hz = channel.aged_hz
        limits["nominal_hz"] = channel.limit
        limits["frequency_hz"] = channel.limit
        limits["drift_5y_hz"] = Limit(min=lowest_hz, max=highest_hz, clause=channel.clause, basis=channel.basis)
        limits["duration_h"] = limits["duration_h"].model_copy(update={"min": self.lifetime_s / 3600})
        limits["margin_db"] = Limit(min=0, clause=mask.clause, basis=mask.basis)
        limits.update(self.family.limit_rules.limits(self.edition, self.beacon))
        return limits

    def as_measured(self, quantity: str, limit: Limit) -> Limit:
        """Returns the limit, or a mere mention of it if this rack cannot check a beacon against it."""
        for scale in self._uncalibrated:
            lack, endings = _SCALES[scale]
            if quantity.endswith(endings) and not isinstance(limit, Recorded):
                return Uncalibrated(**limit.model_dump(), why=f"not judged: {lack}")
        return limit

    def limit_of(self, row_id: str) -> Limit | None:
        limit = self.limits.get(self.table.rows[row_id].limit_key)
        if isinstance(limit, Recorded):
            return None
        return limit

    def fix_error(self, family: str | None) -> Limit:
        """Returns the limit on the error of a position, for a family of location protocols."""
        if family == "user-location":
            return self.limits["user_fix_error_m"]
        return self.limits["fix_error_m"]

    # What is checked on each burst, and on each window

    def checked_in(self, item: str, *checks: Check) -> list[str]:
        """Returns the quantities that have a row with one of these checks, and a limit, in an item."""
        rows = self.table.rows_of(item, *checks)
        names = [row.quantity for row in rows if row.limit_key in self.limits]
        return [name for name in names if name not in self.family.exempt_in_role]

    def _in_long_runs(self, *checks: Check) -> tuple[str, ...]:
        names = [name for item in LONG_RUNS.values() for name in self.checked_in(item, *checks)]
        return tuple(dict.fromkeys(names))

    @cached_property
    def followed(self) -> tuple[str, ...]:
        """The quantities that have a row of their own in a long run."""
        return self._in_long_runs(Check.EVERY_BURST, Check.EVERY_WINDOW)

    @cached_property
    def ending_the_life(self) -> tuple[str, ...]:
        """The quantities that have a row of their own in the lifetime test. The first one to fail ends the life."""
        return (*self.checked_in(LONG_RUNS["lifetime"], Check.EVERY_BURST, Check.EVERY_WINDOW), "message_hex")

    @cached_property
    def windowed(self) -> tuple[str, ...]:
        """The quantities that are calculated from a window of bursts."""
        return self._in_long_runs(Check.EVERY_WINDOW)

    @cached_property
    def burst_limits(self) -> dict[str, Limit]:
        """The limits that each burst must keep by itself, by the column of the record."""
        limits = {name: self.limits[name] for name in self.waveform.quantities if name in self.limits}
        limits |= self.table.limits_of_every_burst(self.limits)
        limits["mask_margin_db"] = self.limits["margin_db"]
        return limits

    # Messages

    def message_faults(self, message_hex: str, self_test: bool = False, cancellation: bool = False) -> list[str]:
        """Returns what is wrong with a message. By default it should be that of a distress burst."""
        return self.family.messages.faults(message_hex, self.beacon, self_test, cancellation)

    def is_self_test_at_activation(self, message_hex: str, time_s: float) -> bool:
        """Whether the very first burst, `time_s` after switch-on, is a self-test and not yet a distress burst."""
        if not self.family.may_self_test_at_activation:
            return False
        return time_s < self.shortest_period_s and bool(decode(message_hex).self_test)

    # The schedule

    @property
    def generation(self) -> int:
        return self.beacon.generation

    @property
    def triggers(self) -> tuple[str, ...]:
        return self.family.triggers

    @property
    def tracks(self) -> bool:
        return self.family.tracks

    @property
    def crashes(self) -> bool:
        """Whether it goes on sending after a crash."""
        return CRASH in self.schedules

    @property
    def controls(self) -> tuple[str, ...]:
        """What acts on a beacon that is on, beside its triggers."""
        controls = []
        if self.crashes:
            controls.append("crash")
        if CANCELLATION in self.schedules and not self.family.cancels_at_off:
            controls.append("cancel")
        return tuple(controls)

    @property
    def phased(self) -> bool:
        return self.schedule.phased

    @property
    def shortest_period_s(self) -> float:
        return self.schedule.shortest_s

    @property
    def longest_period_s(self) -> float:
        return self.schedule.longest_s

    @property
    def missed_s(self) -> float:
        """The time within which a burst has come, under any of its schedules."""
        return max(schedule.missed_s for schedule in self.schedules.values())

    @property
    def cancelling_s(self) -> float:
        """For how long it may go on sending once it is cancelled."""
        schedule = self.schedules.get(CANCELLATION)
        if schedule is None:
            return 0.0
        periods = self.edition["cancellations"] - 1
        return (schedule.first.max or 0) + periods * schedule.longest_s + _LAST_CANCELLATION_S

    @property
    def after_off_s(self) -> float:
        """For how long it may go on sending once it is switched off."""
        if self.family.cancels_at_off:
            return self.cancelling_s
        return 0.0

    def band_as_read_hz(self, carrier_hz: float) -> tuple[float, float]:
        """Returns the band's edges. A rack with no locked reference misplaces them as it does the carrier."""
        low_hz, high_hz = self.edition.mask.band_hz
        if "frequency" not in self._uncalibrated:
            return low_hz, high_hz
        error_hz = carrier_hz - self.beacon.channel_hz
        return low_hz + error_hz, high_hz + error_hz

    def bursts_to_show(self, schedule: str = ACTIVATION) -> int:
        """Returns how many bursts it takes to show every phase of a schedule, and the spread of its last."""
        return self.schedules[schedule].bursts_to_show

    def period_windows_met(self, periods_s: list[float], slack_s: float = 0) -> bool:
        """Whether a set holds a short enough and a long enough period, where the edition asks for them."""
        ends = {"period_shortest_s": min(periods_s), "period_longest_s": max(periods_s)}
        return all(self.limits[name].margin(value) >= -slack_s for name, value in ends.items() if name in self.limits)

    # The tests

    def gradient_legs(self, half: str = "both") -> list[Leg]:
        return legs_of(self.edition, self.temperatures, half)

    @property
    def gradient_s(self) -> float:
        """For how long the whole gradient keeps the beacon on."""
        return self.edition["warm_up_s"] + sum(leg.duration_s for leg in self.gradient_legs())

    @property
    def predischarge_h(self) -> float | None:
        """The pre-discharge that Table F-E.2 asks for. It is None if the beacon file has no [battery]."""
        pack = self.beacon.battery
        if pack is None:
            return None
        return predischarge(pack.model_dump(), self.edition["battery_factor"]).hours

    @property
    def beyond_lifetime_s(self) -> float:
        """For how long after the declared lifetime the bursts are still judged.

        An ELT(DT) must neither stop nor change its schedule as it reaches the least lifetime (T.001 2.3.2).
        """
        declares_the_least = self.lifetime_s <= 3600 * self._least_lifetime_h + 60
        if self.tracks and not self.crashes and declares_the_least:
            return 2 * self.missed_s
        return 0

    def antenna_grid(self, configuration: int | None) -> tuple[list[int], list[int]]:
        """Returns the prescribed azimuths and elevations, in degrees."""
        step_deg = 30
        if configuration == RAISED and "raised_within_pct" in self.limits:
            step_deg = 90
        return list(range(0, 360, step_deg)), list(self.family.elevations_deg)
