"""The second-generation beacon of C/S T.018, of any kind."""

from dataclasses import dataclass, replace
from functools import cache

from bench.analysis.broken import measure_broken
from bench.analysis.capture import Capture
from bench.analysis.codes import FaultCode
from bench.analysis.measured import MESSAGE_POWER, Burst
from bench.analysis.quantities import CHIPS, SECOND_QUANTITIES
from bench.analysis.spread.measure import examine
from bench.inputs.beacon import Beacon
from bench.message.decode import decode
from bench.message.second_fields import CANCELLATION_FIELD
from bench.standards import elt_dt, t018_rows
from bench.standards.edition import Edition, Limit, Recorded
from bench.standards.family import BeaconState, Family, Keying, Waveform
from bench.standards.schedule import ACTIVATION, CANCELLATION, CRASH, SPREAD, Phase, Schedule, spread_in
from bench.standards.t018_rows import NATIONAL_FIELD, RETURN_LINK_FIELD, TWO_WAY_FIELD, has_return_link

_ODD_BURSTS = range(1, 10**6, 2)
_BURST_MS = 1000
_USUAL_FIELD = 0
# The entries of the usual schedule, which a combined unit needs after a crash. It gets them with the prefix elt_.
_AFTER_A_CRASH = (
    "fast_period_s",
    "middle_period_s",
    "period_s",
    *SPREAD,
    *(f"middle_{name}" for name in SPREAD),
    "fast_bursts",
    "middle_bursts",
    "set_periods",
)


def _measure(capture: Capture, edition: Edition) -> Burst | None:
    found = examine(capture, edition.mask.all_steps, expected=True)
    if found is None:
        return measure_broken(capture, (*SECOND_QUANTITIES, MESSAGE_POWER), generation=2)
    return found.burst


def _lost_samples(capture: Capture, burst: Burst) -> bool:
    """Lost samples make the chips jump. If they fall into the preamble, they hide the codes and shorten the burst."""
    has_its_length = abs(burst.values.get("duration_ms", 0) - _BURST_MS) < 1
    lacks_its_codes = any(fault.code == FaultCode.WRONG_MODULATION for fault in burst.faults)
    return burst.jumps or (lacks_its_codes and not has_its_length)


WAVEFORM = Waveform(
    keying=Keying.SPREAD,
    capture_s=(0.05, 1.1),
    quantities=SECOND_QUANTITIES,
    carrier="frequency_hz",
    on_reference=("frequency_hz", "short_term", *CHIPS),
    length_limits=("long_duration_ms",),
    measure=_measure,
    lost_samples=_lost_samples,
)


def _usual_phases(edition: Edition, beacon: Beacon, prefix: str = "") -> tuple[Phase, ...]:
    """Returns the three phases of a schedule, from the entries with this prefix."""
    limits = edition.limits
    is_two_way = beacon.rotating_field == TWO_WAY_FIELD
    fast_bursts = edition[f"{prefix}fast_bursts"]
    middle_bursts = edition[f"{prefix}middle_bursts"]
    if is_two_way:
        middle_bursts = edition["two_way_middle_bursts"]
    middle_spread = spread_in(edition, f"{prefix}middle_", middle_bursts)
    last_spread = spread_in(edition, prefix, edition[f"{prefix}set_periods"], edition["period_repeats"])
    phases = [
        Phase(limits[f"{prefix}fast_period_s"], fast_bursts),
        Phase(limits[f"{prefix}middle_period_s"], fast_bursts + middle_bursts, middle_spread),
        Phase(limits[f"{prefix}period_s"], spread=last_spread),
    ]
    if has_return_link(beacon):
        phases = [replace(phase, designators=_ODD_BURSTS) for phase in phases]
    if is_two_way:
        phases = [replace(phase, spread=None) for phase in phases]
    return tuple(phases)


def limits_of_every_burst(edition: Edition) -> dict[str, Limit]:
    """T.018 has one length of burst. It limits the EIRP, and not the power into 50 Ω."""
    return {"duration_ms": edition.limits["long_duration_ms"], "power_dbm": Recorded()}


def _first_burst(edition: Edition, beacon: Beacon) -> Limit:
    if beacon.kind == "epirb":
        return edition.limits["epirb_first_burst_s"]
    return edition.limits["first_burst_s"]


@dataclass(frozen=True)
class SecondGenerationLimits:
    elt_dt_kind: str | None
    role: str | None

    def edition_for(self, edition: Edition) -> Edition:
        if self.elt_dt_kind is None:
            return edition.for_ordinary_beacons()
        as_an_elt = ("gradient_down_dwell_s",)
        return elt_dt.tracking_edition(edition, self.elt_dt_kind, self.role, as_an_elt, _AFTER_A_CRASH)

    def limits(self, edition: Edition, beacon: Beacon) -> dict[str, Limit]:
        return limits_of_every_burst(edition) | {"first_burst_s": _first_burst(edition, beacon)}

    def schedules(self, edition: Edition, beacon: Beacon) -> dict[str, Schedule]:
        first = _first_burst(edition, beacon)
        fast, middle, steady = _usual_phases(edition, beacon)
        if self.elt_dt_kind:
            middle = replace(middle, spread=None)
        schedules = {
            ACTIVATION: Schedule(first, (fast, middle, steady)),
            CANCELLATION: elt_dt.cancellation_schedule(edition),
        }
        if self.elt_dt_kind == "combined":
            schedules[CRASH] = Schedule(first, _usual_phases(edition, beacon, "elt_"))
        elif self.elt_dt_kind == "crash-survivable":
            steady = replace(steady, last=edition["crash_bursts"], spread=None)
            spread = spread_in(edition, "crash_", edition["crash_set_periods"], edition["period_repeats"])
            slow = Phase(edition.limits["crash_period_s"], spread=spread)
            schedules[CRASH] = Schedule(first, (fast, middle, steady, slow))
        return schedules


def _allowed_fields(beacon: Beacon, self_test: bool, cancellation: bool) -> list[int]:
    """Returns the rotating fields that a message may have."""
    if cancellation:
        return [CANCELLATION_FIELD]
    if self_test or beacon.kind == "elt-dt":
        return [beacon.rotating_field]
    return sorted({_USUAL_FIELD, beacon.rotating_field})


class SecondGenerationMessages:
    def state_in(self, message_hex: str) -> BeaconState:
        message = decode(message_hex)
        trigger = None
        if message.value("activation") is not None:
            trigger = str(message.value("activation"))
        has_other_field = message.value("rotating_field") in (RETURN_LINK_FIELD, TWO_WAY_FIELD)
        return BeaconState(message.cancellation, trigger, has_other_field)

    def faults(
        self, message_hex: str, beacon: Beacon, self_test: bool = False, cancellation: bool = False
    ) -> list[str]:
        message = decode(message_hex)
        faults = list(message.errors)
        if message.hex_id != beacon.hex_id:
            faults.append(f"the ID is {message.hex_id}, not {beacon.hex_id}")
        if self_test and message.self_test is False:
            faults.append("it has the spreading codes of operation")
        if message.self_test and not self_test:
            faults.append("it has the spreading codes of a self-test")
        if message.value("beacon_type") != beacon.kind:
            faults.append(f"it calls itself {message.value('beacon_type')}, not {beacon.kind}")
        if beacon.rotating_field != NATIONAL_FIELD and message.value("rls") != has_return_link(beacon):
            faults.append(f"its return-link bit does not suit rotating_field = {beacon.rotating_field}")
        field = message.value("rotating_field")
        allowed = _allowed_fields(beacon, self_test, cancellation)
        if field not in allowed:
            faults.append(f"it has rotating field {field}, not {' or '.join(map(str, allowed))}")
        return faults

    def wrong_length(self, message_hex: str, beacon: Beacon) -> str | None:
        """There is only one length, and a message of any other is not read as one of this generation."""
        return None


@cache
def family(elt_dt_kind: str | None, triggers: tuple[str, ...], cancels_at_off: bool, role: str | None) -> Family:
    """`elt_dt_kind` is None for a beacon that is no ELT(DT)."""
    tracks = elt_dt_kind is not None
    return Family(
        name="second generation",
        table=t018_rows.table(tracks, crashes=tracks and elt_dt_kind != "stand-alone"),
        waveform=WAVEFORM,
        messages=SecondGenerationMessages(),
        limit_rules=SecondGenerationLimits(elt_dt_kind, role),
        elevations_deg=range(10, 86, 5),
        roles=elt_dt.roles_of(elt_dt_kind),
        triggers=triggers,
        tracks=tracks,
        may_halve_the_gradient=tracks,
        cancels_at_off=cancels_at_off,
    )
