"""The first-generation ELT(DT): stand-alone, crash-survivable, or combined with an automatic ELT."""

from dataclasses import dataclass, replace
from functools import cache

from bench.analysis.stability import WINDOW
from bench.errors import InputError
from bench.inputs.beacon import Beacon
from bench.message.bits import LONG
from bench.message.decode import Message, decode
from bench.message.tracking import NO_DESIGNATOR, TRIGGERS
from bench.standards import elt_dt_rows, t001
from bench.standards.edition import Edition, Limit
from bench.standards.family import AS_ELT, AS_TRACKER, BeaconState, Family
from bench.standards.schedule import ACTIVATION, CANCELLATION, CRASH, SPREAD, Phase, Schedule, spread_in

# The entries in which a combined unit is an ordinary beacon, while it is tested as an ELT.
_AS_AN_ELT = (
    "power_dbm",
    "warm_up_s",
    "shock_step_c",
    "ramp_c_per_h",
    "class_0_ramp_c_per_h",
    "gradient_down_dwell_s",
    "settling_s",
)
# The ordinary entries that a combined unit needs after a crash. It gets them with the prefix elt_.
_AFTER_A_CRASH = ("power_dbm", "period_s", *SPREAD, "missed_burst_s", "period_repeats")
_LIFETIME_PREFIXES = {"crash-survivable": "survivable_", "combined": "combined_"}

# T.001 Figure 2.1: the bursts that carry the operator's designator, in each phase.
_FAST_DESIGNATORS = range(2, 23, 4)
_MIDDLE_DESIGNATORS = range(26, 41, 7)
_STEADY_DESIGNATORS = range(62, 10**6, 31)
_EXTRAS_BEFORE_THE_CRASH_ENDS = 5


def roles_of(kind: str | None) -> tuple[str | None, ...]:
    if kind == "combined":
        return (AS_TRACKER, AS_ELT)
    return (None,)


def tracking_edition(
    edition: Edition, kind: str, role: str | None, as_an_elt: tuple[str, ...], after_a_crash: tuple[str, ...]
) -> Edition:
    """Returns an edition as it applies to an ELT(DT) of either generation.

    A combined unit keeps the ordinary entries `as_an_elt` in that role, and gets those `after_a_crash` as elt_KEY.
    """
    if role == AS_ELT:
        own = edition.for_elt_dt(but=as_an_elt)
    else:
        own = _with_its_own_ramps(edition.for_elt_dt())
    if kind == "combined":
        own.limits.update({f"elt_{key}": edition.limits[key] for key in after_a_crash if key in edition.limits})
        own.settings.update({f"elt_{key}": edition.settings[key] for key in after_a_crash if key in edition.settings})
    if kind in _LIFETIME_PREFIXES:
        for key in ("duration_h", "crash_min"):
            own.limits[key] = own.limits[_LIFETIME_PREFIXES[kind] + key]
    return own


def _with_its_own_ramps(edition: Edition) -> Edition:
    classes = {}
    for name, temperatures in edition.classes.items():
        rate = edition.get(f"class_{name}_ramp_c_per_h", edition["ramp_c_per_h"])
        classes[name] = temperatures.model_copy(update={"ramp_c_per_h": rate})
    return edition.model_copy(update={"classes": classes})


def cancellation_schedule(edition: Edition) -> Schedule:
    return Schedule(edition.limits["cancel_first_s"], (Phase(edition.limits["cancel_period_s"]),))


def _phases_in_flight(edition: Edition, designator: bool) -> tuple[Phase, Phase, Phase]:
    limits = edition.limits
    fast = Phase(limits["fast_period_s"], last=edition["fast_bursts"])
    middle = Phase(limits["middle_period_s"], last=fast.last + edition["middle_bursts"])
    steady = Phase(limits["period_s"], spread=spread_in(edition, "", WINDOW, edition["period_repeats"]))
    if not designator:
        return fast, middle, steady
    with_extras = middle.last + len(_MIDDLE_DESIGNATORS)
    return (
        replace(fast, designators=_FAST_DESIGNATORS),
        replace(middle, last=with_extras, designators=_MIDDLE_DESIGNATORS, extra=limits["middle_extra_s"]),
        replace(steady, designators=_STEADY_DESIGNATORS, extra=limits["extra_s"]),
    )


def _schedule_of_a_survivor(edition: Edition, designator: bool) -> Schedule:
    """T.001 4.5.10.3 does not say whether extra bursts count toward the 95, and lets the designator be dropped."""
    fast, middle, steady = _phases_in_flight(edition, designator)
    steady = replace(steady, last=edition["crash_bursts"], spread=None)
    spread = spread_in(edition, "crash_", WINDOW, edition["period_repeats"])
    slow = Phase(edition.limits["crash_period_s"], spread=spread)
    if designator:
        steady = replace(steady, unsure=_EXTRAS_BEFORE_THE_CRASH_ENDS)
        slow = replace(slow, designators=None, extra=steady.extra)
    return Schedule(edition.limits["first_burst_s"], (fast, middle, steady, slow))


def _schedule_of_an_elt(edition: Edition) -> Schedule:
    """T.001 4.5.11.3 gives no delay for the first burst, so that burst only must not be missed."""
    missed_s = edition["elt_missed_burst_s"]
    first = Limit(max=missed_s, clause="the bench's own rule", basis="bench")
    spread = spread_in(edition, "elt_", WINDOW, edition["elt_period_repeats"])
    phase = Phase(edition.limits["elt_period_s"], spread=spread, designators=None)
    return Schedule(first, (phase,), power=edition.limits["elt_power_dbm"], overdue_s=missed_s)


@dataclass(frozen=True)
class TrackingLimits(t001.OrdinaryLimits):
    kind: str
    role: str | None

    def edition_for(self, edition: Edition) -> Edition:
        if not edition.has_elt_dt:
            raise InputError(
                f"edition {edition.name} has no limits for an ELT(DT); use 2024, or a file that extends it"
            )
        own = tracking_edition(edition, self.kind, self.role, _AS_AN_ELT, _AFTER_A_CRASH)
        own.limits.pop("period_mean_s", None)
        return own

    def schedules(self, edition: Edition, beacon: Beacon) -> dict[str, Schedule]:
        designator = bool(beacon.operator_designator)
        schedules = {
            ACTIVATION: Schedule(edition.limits["first_burst_s"], _phases_in_flight(edition, designator)),
            CANCELLATION: cancellation_schedule(edition),
        }
        if self.kind == "combined":
            schedules[CRASH] = _schedule_of_an_elt(edition)
        elif self.kind == "crash-survivable":
            schedules[CRASH] = _schedule_of_a_survivor(edition, designator)
        return schedules


def _designator_faults(message: Message, beacon: Beacon, self_test: bool) -> list[str]:
    declared = beacon.operator_designator
    if not message.rotating:
        if self_test and declared and message.default_position:
            return ["it lacks the operator's designator"]
        return []
    wanted = declared or None
    if self_test and not declared:
        wanted = NO_DESIGNATOR
    sent = message.value("rotating_operator")
    if sent == wanted:
        return []
    return [f"it has the designator {sent}, and the beacon file {declared or 'no operator_designator'}"]


class TrackingMessages(t001.OrdinaryMessages):
    def state_in(self, message_hex: str) -> BeaconState:
        message = decode(message_hex)
        trigger = None
        if message.family == "elt-dt" and not message.cancellation and message.bits.has(107, 108):
            trigger = (*TRIGGERS, "spare")[message.bits.get(107, 108)]
        return BeaconState(message.cancellation, trigger, message.rotating)

    def faults(
        self, message_hex: str, beacon: Beacon, self_test: bool = False, cancellation: bool = False
    ) -> list[str]:
        message = decode(message_hex)
        faults = super().faults(message_hex, beacon, self_test)
        if message.cancellation and not cancellation:
            faults.append("it is a cancellation message")
        if cancellation and not message.cancellation:
            faults.append("it is no cancellation message")
        if self_test and not message.bits.has(113, LONG):
            faults.append("the self-test of an ELT(DT) must be a long message")
        return faults + _designator_faults(message, beacon, self_test)


@cache
def family(kind: str, triggers: tuple[str, ...] = TRIGGERS, role: str | None = None) -> Family:
    exempt: tuple[str, ...] = ()
    if role == AS_TRACKER:
        exempt = ("slope_per_min", "residual")
    return Family(
        name="ELT(DT)",
        table=elt_dt_rows.table(medium_term=kind == "combined", crashes=kind != "stand-alone"),
        waveform=t001.WAVEFORM,
        messages=TrackingMessages(),
        limit_rules=TrackingLimits(kind, role),
        elevations_deg=t001.ELEVATIONS_DEG,
        roles=roles_of(kind),
        exempt_in_role=exempt,
        triggers=triggers,
        tracks=True,
        may_halve_the_gradient=True,
        cancels_at_off=True,
    )
