"""An edition applied to one beacon. The runner and the verdicts both judge through it."""

from collections.abc import Sequence
from functools import cache

from bench.analysis.battery import predischarge
from bench.analysis.stability import STABILITY, WINDOW
from bench.errors import InputError, suggest
from bench.inputs.beacon import Beacon
from bench.message.bch import moffset
from bench.message.protocols import RLS_TEST_ID, family_of
from bench.standards.edition import NEWEST, Channel, Edition, Limit, Recorded, Unproven, load_edition
from bench.standards.family import Family
from bench.standards.ordinary import Ordinary
from bench.standards.schedule import ACTIVATION, CANCELLATION, CRASH
from bench.standards.second import Second
from bench.standards.tracking import Tracking

RAISED = 4  # the antenna configuration with limits and a grid of its own
MEDIUM_TERM = ("slope_per_min", "residual")
AGREEMENT = {"f1_hz": ("Hz", 5.0), "power_dbm": ("dB", 1.0)}  # how far two instruments may differ


# What a rack may lack a scale for: why, and how the names of the quantities end.
_SCALES = {
    "frequency": ("no locked reference", ("_hz", "_cps", "_cps2", "short_term", "slope_per_min", "residual")),
    "power": ("no calibrated power", ("power_dbm", "pre_burst_dbm", "analyzer_dbm")),
}
_ORDINARY = Ordinary()
_tracking, _second = cache(Tracking), cache(Second)


def family_for(beacon: Beacon, role: str | None = None) -> Family:
    if beacon.generation == 2:
        tracks, control = beacon.kind == "elt-dt", beacon.cancel_control
        cancels_at_off = beacon.kind.startswith("elt") if control is None else not control
        return _second(
            beacon.elt_dt if tracks else None, tuple(beacon.triggers) if tracks else ("manual",), cancels_at_off, role
        )
    return _tracking(beacon.elt_dt, tuple(beacon.triggers), role) if beacon.kind == "elt-dt" else _ORDINARY


def checked_edition(name: str) -> Edition:
    """A limit file that omits only rows that exist; "1" would otherwise take items 10 to 18 with it."""
    edition = load_edition(name)
    known = {
        row_id for family in (_ORDINARY, Tracking("combined"), Second(None, (), False, None)) for row_id in family.lines
    }
    known.add("16.self_test")  # the self-test columns of item 16
    for start in edition.omit:
        if "." not in start or not any(row_id.startswith(start) for row_id in known):
            hint = f"for a whole item write '{start}.'" if start.isdigit() else suggest(start, known)
            raise InputError(f"{name}: omit: '{start}' is not the start of a row's id; {hint}")
    return edition


def channel_limit(channel: Channel) -> Limit:
    hz = round(channel.mhz * 1e6)
    return Limit(
        min=hz - channel.tolerance_hz, max=hz + channel.tolerance_hz, clause=channel.clause, basis=channel.basis
    )


class Requirements:
    """A procedure has it as `run.requirements`; docs/extending.md lists what it may use of it."""

    window = WINDOW
    rls_test_id = RLS_TEST_ID
    position_family = staticmethod(family_of)
    moffset = staticmethod(moffset)

    def __init__(self, edition: Edition, beacon: Beacon, unproven: Sequence[str] = (), role: str | None = None) -> None:
        """`unproven` names the scales that the run's rack lacked: "frequency", "power". `role` is a combined unit's."""
        self._unproven, self.limit_file = unproven, edition
        self.beacon, self.role = beacon, role if role in family_for(beacon).roles else None
        self.family, self.generation = family_for(beacon, self.role), beacon.generation
        if edition.generation != beacon.generation:
            raise InputError(
                f"edition {edition.name} is for beacons of generation {edition.generation}; "
                f"use {NEWEST[beacon.generation]}, or a file that extends it"
            )
        self.edition = edition = self.family.edition_for(edition)
        channel = next((c for c in edition.channels.values() if round(c.mhz * 1e6) == beacon.channel_hz), None)
        if channel is None:
            known = ", ".join(f"{c.mhz:.3f}" for c in edition.channels.values())
            raise InputError(f"edition {edition.name} has no channel at {beacon.frequency_mhz} MHz; it has {known}")
        if str(beacon.temperature_class) not in edition.classes:
            raise InputError(f"edition {edition.name} has no temperature class {beacon.temperature_class}")
        self.channel, self.temperatures = channel, edition.classes[str(beacon.temperature_class)]
        limits, life = edition.limits, edition.limits["duration_h"]
        self.lifetime_s = max(life.min or 0, beacon.lifetime_h) * 3600
        low, high = channel.aged_hz
        self.limits: dict[str, Limit] = limits | {
            **dict.fromkeys(("nominal_hz", "frequency_hz"), channel_limit(channel)),
            "duration_h": life.model_copy(update={"min": self.lifetime_s / 3600}),
            "margin_db": Limit(min=0, clause=edition.mask.clause, basis=edition.mask.basis),
            "drift_5y_hz": Limit(min=low, max=high, clause=channel.clause, basis=channel.basis),
        }
        self.limits |= self.family.limits(edition, beacon)
        self.limits = {name: self.as_measured(name, limit) for name, limit in self.limits.items()}
        self.schedules = self.family.schedules(edition, beacon)
        self.schedule = self.schedules[ACTIVATION]
        self.triggers, self.tracks, self.crashes = self.family.triggers, self.family.tracks, CRASH in self.schedules
        self.windowed = tuple(
            name for name in self.family.followed if name in STABILITY and name not in self.family.quantities
        )

    def in_role(self, role: str | None) -> "Requirements":
        return Requirements(self.limit_file, self.beacon, self._unproven, role)

    def on_rack(self, unproven: Sequence[str]) -> "Requirements":
        return Requirements(self.limit_file, self.beacon, unproven, self.role)

    @property
    def controls(self) -> tuple[str, ...]:
        """What acts on a beacon that is on, beside its triggers."""
        cancel = CANCELLATION in self.schedules and not self.family.cancels_at_off
        return (*(["crash"] if self.crashes else []), *(["cancel"] if cancel else []))

    @property
    def phased(self) -> bool:
        return len(self.schedule.phases) > 1

    @property
    def missed_s(self) -> float:
        """Under any of its schedules, a burst has come within this time."""
        return max(schedule.missed_s for schedule in self.schedules.values())

    @property
    def cancelling_s(self) -> float:
        """For how long it may go on sending once it is cancelled."""
        if (schedule := self.schedules.get(CANCELLATION)) is None:
            return 0.0
        return (schedule.first.max or 0) + (self.edition["cancellations"] - 1) * schedule.longest_s + 1.5

    @property
    def after_off_s(self) -> float:
        return self.cancelling_s if self.family.cancels_at_off else 0.0

    def bursts_to_show(self, schedule: str = ACTIVATION) -> int:
        """Every phase of a schedule, and the spread of its last."""
        return self.schedules[schedule].bursts_to_show

    @property
    def gradient_s(self) -> float:
        """For how long the whole gradient keeps the beacon on."""
        edition, temperatures = self.edition, self.temperatures
        ramp_s = (temperatures.tmax_c - temperatures.tmin_c) / temperatures.ramp_c_per_h * 3600
        return edition["warm_up_s"] + edition["gradient_lead_s"] + 2 * (ramp_s + edition["gradient_dwell_s"])

    def as_measured(self, quantity: str, limit: Limit) -> Limit:
        """The limit, as far as this rack can hold a beacon to it."""
        for scale in self._unproven:
            why, endings = _SCALES[scale]
            if quantity.endswith(endings) and not isinstance(limit, Recorded):
                return Unproven(**limit.model_dump(), why=f"not judged: {why}")
        return limit

    @property
    def longest_period_s(self) -> float:
        return self.schedule.longest_s

    @property
    def shortest_period_s(self) -> float:
        return self.schedule.shortest_s

    @property
    def predischarge_h(self) -> float | None:
        """By Table F-E.2; None if the beacon file has no [battery]."""
        pack = self.beacon.battery
        return predischarge(pack.model_dump(), self.edition["battery_factor"]).hours if pack else None

    @property
    def beyond_lifetime_s(self) -> float:
        """An ELT(DT) must neither stop nor change its schedule as it reaches the least lifetime (T.001 2.3.2)."""
        least_s = 3600 * (self.edition.limits["duration_h"].min or 0)
        return 2 * self.missed_s if self.tracks and not self.crashes and self.lifetime_s <= least_s + 60 else 0

    def antenna_grid(self, configuration: int | None) -> tuple[list[int], list[int]]:
        """Azimuths and elevations, in degrees."""
        return list(range(0, 360, 90 if configuration == RAISED else 30)), list(self.family.elevations_deg)

    def limit_of(self, row_id: str) -> Limit | None:
        limit = self.limits.get(self.family.lines[row_id].limit or row_id.partition(".")[2])
        return None if isinstance(limit, Recorded) else limit

    def message_faults(self, message_hex: str) -> list[str]:
        """What is wrong with a distress burst's message."""
        return self.family.message_faults(message_hex, self.beacon)

    def fix_error(self, family: str | None) -> Limit:
        return self.limits["user_fix_error_m" if family == "user-location" else "fix_error_m"]

    def period_windows_met(self, periods_s: list[float], slack_s: float = 0) -> bool:
        """Whether a set holds a short enough and a long enough period, where the edition asks for them."""
        ends = {"period_shortest_s": min(periods_s), "period_longest_s": max(periods_s)}
        return all(self.limits[name].margin(value) >= -slack_s for name, value in ends.items() if name in self.limits)
