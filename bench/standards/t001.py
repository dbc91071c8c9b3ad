"""The first-generation EPIRB, PLB and ELT of C/S T.001."""

from bench.analysis.burst import measure_burst
from bench.analysis.capture import Capture
from bench.analysis.jumps import phase_jumps
from bench.analysis.measured import Burst
from bench.analysis.quantities import EXTREMES, FREQUENCIES, QUANTITIES
from bench.analysis.spectrum import burst_mask_margin_db
from bench.inputs.beacon import Beacon
from bench.message.bits import LONG, SHORT
from bench.message.decode import message_faults
from bench.standards import t001_rows
from bench.standards.edition import Edition, Limit
from bench.standards.family import BeaconState, Family, Keying, Waveform
from bench.standards.schedule import ACTIVATION, Phase, Schedule

ELEVATIONS_DEG = range(10, 51, 10)
_SYNC_BITS = 24


def measure(capture: Capture, edition: Edition, near_hz: float | None = None) -> Burst | None:
    """Measures a burst and its mask. Where there are several signals, `near_hz` says which is meant."""
    burst = measure_burst(capture, near_hz)
    if burst is None or burst.clipped:
        return burst
    mask = edition.mask
    margin_db = burst_mask_margin_db(capture, burst, mask.steps, mask.resolution_hz, mask.band_hz)
    if margin_db is not None:
        burst.values["mask_margin_db"] = margin_db
    return burst


WAVEFORM = Waveform(
    keying=Keying.BIPHASE,
    capture_s=(0.02, 0.6),
    quantities=QUANTITIES,
    carrier="f1_hz",
    on_reference=(*FREQUENCIES, "bit_rate_bps"),
    length_limits=("short_duration_ms", "long_duration_ms"),
    measure=measure,
    lost_samples=phase_jumps,
    details=(*EXTREMES, "message_power_dbm"),
)


class OrdinaryMessages:
    def state_in(self, message_hex: str) -> BeaconState:
        return BeaconState()

    def faults(
        self, message_hex: str, beacon: Beacon, self_test: bool = False, cancellation: bool = False
    ) -> list[str]:
        return message_faults(message_hex, beacon.hex_id, self_test)

    def wrong_length(self, message_hex: str, beacon: Beacon) -> str | None:
        """An imported table may leave out the sync bits."""
        sent = 4 * len(message_hex)
        wanted = SHORT
        if beacon.long:
            wanted = LONG
        if sent in (wanted, wanted - _SYNC_BITS):
            return None
        return f"the message has {sent} bits, not {wanted}"


def limits_by_coding(edition: Edition, long_message: bool, return_link: bool) -> dict[str, Limit]:
    """Returns the limits that depend on the message which a beacon sends."""
    limits = {"duration_ms": edition.limits["short_duration_ms"]}
    if long_message:
        limits["duration_ms"] = edition.limits["long_duration_ms"]
    if return_link and "rls_bit_rate_bps" in edition.limits:
        limits["bit_rate_bps"] = edition.limits["rls_bit_rate_bps"]
    return limits


class OrdinaryLimits:
    def edition_for(self, edition: Edition) -> Edition:
        return edition.for_ordinary_beacons()

    def limits(self, edition: Edition, beacon: Beacon) -> dict[str, Limit]:
        limits = limits_by_coding(edition, beacon.long, beacon.return_link)
        if beacon.position_source != "none":
            limits["acquisition_s"] = edition.limits[f"{beacon.position_source}_acquisition_s"]
        return limits

    def schedules(self, edition: Edition, beacon: Beacon) -> dict[str, Schedule]:
        phase = Phase(edition.limits["period_s"])
        return {ACTIVATION: Schedule(edition.limits["first_burst_s"], (phase,), overdue_s=edition["missed_burst_s"])}


FAMILY = Family(
    name="ordinary",
    table=t001_rows.TABLE,
    waveform=WAVEFORM,
    messages=OrdinaryMessages(),
    limit_rules=OrdinaryLimits(),
    elevations_deg=ELEVATIONS_DEG,
    may_self_test_at_activation=True,
)
