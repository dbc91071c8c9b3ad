"""The second-generation beacon of T.018, of any kind."""

from collections.abc import Mapping
from dataclasses import replace

from bench.analysis.burst import Burst
from bench.analysis.capture import Capture, Flags, Floats
from bench.analysis.codes import FaultCode
from bench.analysis.quantities import CHIPS, SECOND_QUANTITIES
from bench.analysis.spread.measure import examine
from bench.inputs.beacon import Beacon
from bench.message.decode import decode
from bench.message.second_fields import CANCELLATION_FIELD
from bench.standards import second_rows
from bench.standards.edition import TRACKING, Edition, Limit, Recorded
from bench.standards.family import Heading, Said
from bench.standards.ordinary import Ordinary
from bench.standards.schedule import ACTIVATION, CANCELLATION, CRASH, Phase, Schedule
from bench.standards.tracking import (
    AS_ELT,
    AS_TRACKER,
    SPREAD,
    cancellation,
    choose_lifetime,
    spread,
    with_tracking_ramps,
)

RETURN_LINK, NATIONAL, TWO_WAY = 2, 3, 4  # rotating fields
_ODD = range(1, 10**6, 2)
_OF_THE_USUAL_SCHEDULE = (
    *("fast_period_s", "middle_period_s", "period_s", *SPREAD, *(f"middle_{name}" for name in SPREAD)),
    *("fast_bursts", "middle_bursts", "set_periods"),
)


def _usual(edition: Edition, field: int, prefix: str = "") -> tuple[Phase, ...]:
    limits, fast, repeats = edition.limits, edition[f"{prefix}fast_bursts"], edition["period_repeats"]
    middle = edition["two_way_middle_bursts" if field == TWO_WAY else f"{prefix}middle_bursts"]
    phases = (
        Phase(limits[f"{prefix}fast_period_s"], fast),
        Phase(limits[f"{prefix}middle_period_s"], fast + middle, spread(edition, f"{prefix}middle_", middle)),
        Phase(limits[f"{prefix}period_s"], spread=spread(edition, prefix, edition[f"{prefix}set_periods"], repeats)),
    )
    alternate = _ODD if field in (RETURN_LINK, TWO_WAY) else ()
    return tuple(replace(one, designators=alternate, spread=None if field == TWO_WAY else one.spread) for one in phases)


class Second(Ordinary):
    generation = 2
    heading: Heading | None = second_rows.HEADING
    items: Mapping[str, str] = second_rows.ITEMS
    capture_s, carrier = (0.05, 1.1), "frequency_hz"
    quantities: tuple[str, ...] = SECOND_QUANTITIES
    followed: tuple[str, ...] = second_rows.FOLLOWED
    measured: Mapping[str, tuple[str, ...]] = second_rows.MEASURED
    on_reference: tuple[str, ...] = ("frequency_hz", "short_term", *CHIPS)
    elevations_deg = range(10, 86, 5)

    def __init__(self, tracking: str | None, triggers: tuple[str, ...], cancels_at_off: bool, role: str | None) -> None:
        """`tracking` is the kind of an ELT(DT)."""
        self._tracking, self._role, self.triggers, self.cancels_at_off = tracking, role, triggers, cancels_at_off
        self.tracks = tracking is not None
        self.roles: tuple[str | None, ...] = (AS_TRACKER, AS_ELT) if tracking == "combined" else (None,)
        self.lines = second_rows.lines(self.tracks, crashes=tracking not in (None, "stand-alone"))

    def edition_for(self, edition: Edition) -> Edition:
        if self._tracking is None:
            return edition.for_prefix(None)
        own = edition.for_prefix(TRACKING, ("gradient_down_dwell_s",) if self._role == AS_ELT else ())
        for key in _OF_THE_USUAL_SCHEDULE if self._tracking == "combined" else ():
            if key in edition.limits:
                own.limits[f"elt_{key}"] = edition.limits[key]
            elif key in edition.settings:
                own.settings[f"elt_{key}"] = edition.settings[key]
        choose_lifetime(own, self._tracking)
        return own if self._role == AS_ELT else with_tracking_ramps(own)

    def limits(self, edition: Edition, beacon: Beacon) -> dict[str, Limit]:
        first = edition.limits["epirb_first_burst_s" if beacon.kind == "epirb" else "first_burst_s"]
        return {"duration_ms": edition.limits["long_duration_ms"], "power_dbm": Recorded(), "first_burst_s": first}

    def schedules(self, edition: Edition, beacon: Beacon) -> dict[str, Schedule]:
        first, phases = self.limits(edition, beacon)["first_burst_s"], _usual(edition, beacon.rotating_field)
        if self._tracking:
            phases = (phases[0], replace(phases[1], spread=None), phases[2])
        found = {ACTIVATION: Schedule(first, phases), CANCELLATION: cancellation(edition)}
        if self._tracking == "combined":
            found[CRASH] = Schedule(first, _usual(edition, beacon.rotating_field, "elt_"))
        elif self._tracking == "crash-survivable":
            periods = spread(edition, "crash_", edition["crash_set_periods"], edition["period_repeats"])
            steady = replace(phases[2], last=edition["crash_bursts"], spread=None)
            found[CRASH] = Schedule(
                first, (*phases[:2], steady, Phase(edition.limits["crash_period_s"], spread=periods))
            )
        return found

    def said(self, message_hex: str) -> Said:
        message = decode(message_hex)
        trigger, field = message.value("activation"), message.value("rotating_field")
        return Said(message.cancellation, None if trigger is None else str(trigger), field in (RETURN_LINK, TWO_WAY))

    def measure(self, capture: Capture, edition: Edition) -> Burst | None:
        found = examine(capture, edition.mask.all_steps, expected=True)
        return found.burst if found else None

    def lost_samples(self, capture: Capture, burst: Burst) -> bool:
        whole = abs(burst.values.get("duration_ms", 0) - 1000) < 1
        return burst.jumps or (not whole and any(fault.code is FaultCode.WRONG_MODULATION for fault in burst.faults))

    def message_faults(
        self, message_hex: str, beacon: Beacon, self_test: bool = False, cancellation: bool = False
    ) -> list[str]:
        message, own = decode(message_hex), beacon.rotating_field
        faults, field = list(message.errors), message.value("rotating_field")
        if message.hex_id != beacon.hex_id:
            faults.append(f"the ID is {message.hex_id}, not {beacon.hex_id}")
        if message.self_test is (not self_test):
            faults.append(f"it has the spreading codes of {'operation' if self_test else 'a self-test'}")
        if message.value("beacon_type") != beacon.kind:
            faults.append(f"it calls itself {message.value('beacon_type')}, not {beacon.kind}")
        if own != NATIONAL and message.value("rls") != (own in (RETURN_LINK, TWO_WAY)):
            faults.append(f"its return-link bit does not suit rotating_field = {own}")
        allowed = {CANCELLATION_FIELD} if cancellation else {own} if self_test or self.tracks else {own, 0}
        if field not in allowed:
            faults.append(f"it has rotating field {field}, not {' or '.join(map(str, sorted(allowed)))}")
        return faults

    def wrong_length(self, message_hex: str, beacon: Beacon) -> str | None:
        return None

    def fits_no_message(self, duration_ms: Floats, edition: Edition) -> Flags:
        result: Flags = edition.limits["long_duration_ms"].outside(duration_ms)
        return result

    def is_wake_up(self, message_hex: str, time_s: float, edition: Edition) -> bool:
        return False
