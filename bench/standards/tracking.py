"""The first-generation ELT(DT): stand-alone, crash-survivable, or combined with an automatic ELT."""

from dataclasses import replace

from bench.analysis.stability import WINDOW
from bench.errors import InputError
from bench.inputs.beacon import Beacon
from bench.message.bits import LONG
from bench.message.decode import decode
from bench.message.tracking import NO_DESIGNATOR, TRIGGERS
from bench.standards import tracking_rows
from bench.standards.edition import TRACKING, Edition, Limit
from bench.standards.family import Said
from bench.standards.ordinary import Ordinary
from bench.standards.schedule import ACTIVATION, CANCELLATION, CRASH, Phase, Schedule, Spread

AS_TRACKER, AS_ELT = "elt-dt", "elt"  # the roles of a combined unit
SPREAD = ("period_shortest_s", "period_longest_s", "period_std_s")
# What a combined unit has as an ordinary beacon does, while it is tested as one.
_AS_AN_ELT = (
    *("power_dbm", "warm_up_s", "shock_step_c", "ramp_c_per_h", "class_0_ramp_c_per_h", "gradient_down_dwell_s"),
    "settling_s",
)
# T.001 Figure 2.1: the bursts that carry the operator's designator, in each phase.
_DESIGNATORS = (range(2, 23, 4), range(26, 41, 7), range(62, 10**6, 31))
_EXTRAS_BEFORE_THE_CRASH_ENDS = 5


def with_tracking_ramps(edition: Edition) -> Edition:
    classes = {
        name: one.model_copy(
            update={"ramp_c_per_h": edition.get(f"class_{name}_ramp_c_per_h", edition["ramp_c_per_h"])}
        )
        for name, one in edition.classes.items()
    }
    return edition.model_copy(update={"classes": classes})


def choose_lifetime(edition: Edition, kind: str) -> None:
    if prefix := {"crash-survivable": "survivable_", "combined": "combined_"}.get(kind):
        edition.limits.update({key: edition.limits[prefix + key] for key in ("duration_h", "crash_min")})


def spread(edition: Edition, prefix: str, count: float, repeats: float = 0) -> Spread:
    limits = {name: edition.limits[prefix + name] for name in SPREAD if prefix + name in edition.limits}
    return Spread(int(count), limits, int(repeats))


def cancellation(edition: Edition) -> Schedule:
    return Schedule(edition.limits["cancel_first_s"], (Phase(edition.limits["cancel_period_s"]),))


def _in_flight(edition: Edition, designator: bool) -> tuple[Phase, Phase, Phase]:
    limits, fast = edition.limits, edition["fast_bursts"]
    middle = fast + edition["middle_bursts"] + (len(_DESIGNATORS[1]) if designator else 0)
    phases = (
        Phase(limits["fast_period_s"], fast),
        Phase(limits["middle_period_s"], middle),
        Phase(limits["period_s"], spread=spread(edition, "", WINDOW, edition["period_repeats"])),
    )
    if not designator:
        return phases
    return (
        replace(phases[0], designators=_DESIGNATORS[0]),
        replace(phases[1], designators=_DESIGNATORS[1], extra=limits["middle_extra_s"]),
        replace(phases[2], designators=_DESIGNATORS[2], extra=limits["extra_s"]),
    )


def _survived(edition: Edition, designator: bool) -> Schedule:
    """T.001 4.5.10.3 does not say whether extra bursts count toward the 95, and lets the designator be dropped."""
    *early, steady = _in_flight(edition, designator)
    steady = replace(
        steady, last=edition["crash_bursts"], spread=None, unsure=_EXTRAS_BEFORE_THE_CRASH_ENDS if designator else 0
    )
    slow = Phase(edition.limits["crash_period_s"], spread=spread(edition, "crash_", WINDOW, edition["period_repeats"]))
    if designator:
        slow = replace(slow, designators=None, extra=steady.extra)
    return Schedule(edition.limits["first_burst_s"], (*early, steady, slow))


def _as_an_elt(edition: Edition) -> Schedule:
    """T.001 4.5.11.3 gives no delay for the first burst, so it is only held not to be missed."""
    limits, missed_s = edition.limits, edition["elt_missed_burst_s"]
    periods = spread(edition, "elt_", WINDOW, edition["elt_period_repeats"])
    first = Limit(max=missed_s, clause="the bench's own rule", basis="bench")
    return Schedule(
        first, (Phase(limits["elt_period_s"], spread=periods, designators=None),), limits["elt_power_dbm"], missed_s
    )


class Tracking(Ordinary):
    items = tracking_rows.ITEMS
    tracks = cancels_at_off = True

    def __init__(self, kind: str, triggers: tuple[str, ...] = TRIGGERS, role: str | None = None) -> None:
        self._kind, self._role, self.triggers, combined = kind, role, triggers, kind == "combined"
        self.lines = tracking_rows.lines(medium_term=combined, crashes=kind != "stand-alone")
        self.roles = (AS_TRACKER, AS_ELT) if combined else (None,)
        if not combined or role == AS_TRACKER:
            self.followed = ("nominal_hz", "short_term", "power_dbm")

    def edition_for(self, edition: Edition) -> Edition:
        if f"{TRACKING}power_dbm" not in edition.limits:
            raise InputError(
                f"edition {edition.name} has no limits for an ELT(DT); use 2024, or a file that extends it"
            )
        own = edition.for_prefix(TRACKING, _AS_AN_ELT if self._role == AS_ELT else ())
        if self._kind == "combined":
            own.limits.update(
                {f"elt_{k}": edition.limits[k] for k in ("power_dbm", "period_s", *SPREAD) if k in edition.limits}
            )
            own.settings.update({f"elt_{k}": edition.settings[k] for k in ("missed_burst_s", "period_repeats")})
        choose_lifetime(own, self._kind)
        own.limits.pop("period_mean_s", None)
        return own if self._role == AS_ELT else with_tracking_ramps(own)

    def schedules(self, edition: Edition, beacon: Beacon) -> dict[str, Schedule]:
        designator = bool(beacon.operator_designator)
        found = {
            ACTIVATION: Schedule(edition.limits["first_burst_s"], _in_flight(edition, designator)),
            CANCELLATION: cancellation(edition),
        }
        if self._kind != "stand-alone":
            found[CRASH] = _as_an_elt(edition) if self._kind == "combined" else _survived(edition, designator)
        return found

    def said(self, message_hex: str) -> Said:
        message = decode(message_hex)
        named = message.family == "elt-dt" and not message.cancellation and message.bits.has(107, 108)
        trigger = (*TRIGGERS, "spare")[message.bits.get(107, 108)] if named else None
        return Said(message.cancellation, trigger, message.rotating)

    def message_faults(
        self, message_hex: str, beacon: Beacon, self_test: bool = False, cancellation: bool = False
    ) -> list[str]:
        faults, message = super().message_faults(message_hex, beacon, self_test), decode(message_hex)
        if message.cancellation != cancellation:
            faults.append(f"it is {'a' if message.cancellation else 'no'} cancellation message")
        if self_test and not message.bits.has(113, LONG):
            faults.append("the self-test of an ELT(DT) must be a long message")
        sent, wanted = message.value("rotating_operator"), beacon.operator_designator
        if message.rotating and sent != (wanted or (NO_DESIGNATOR if self_test else None)):
            faults.append(f"it has the designator {sent}, and the beacon file {wanted or 'no operator_designator'}")
        elif self_test and wanted and message.default_position and not message.rotating:
            faults.append("it lacks the operator's designator")
        return faults

    def is_wake_up(self, message_hex: str, time_s: float, edition: Edition) -> bool:
        return False
