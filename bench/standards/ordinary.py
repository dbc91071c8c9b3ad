"""The first-generation EPIRB, PLB and ELT of T.001."""

from collections.abc import Mapping

from bench.analysis.burst import Burst, measure_burst
from bench.analysis.capture import Capture, Flags, Floats
from bench.analysis.codes import FaultCode
from bench.analysis.jumps import phase_jump_rad
from bench.analysis.quantities import FREQUENCIES, MODULATION, POWER, QUANTITIES, TIMING
from bench.analysis.spectrum import quick_mask_margin_db
from bench.analysis.stability import STABILITY
from bench.inputs.beacon import Beacon
from bench.message.bits import LONG, SHORT
from bench.message.decode import decode, message_faults
from bench.standards import ordinary_rows
from bench.standards.edition import Edition, Limit
from bench.standards.family import Heading, Line, Said
from bench.standards.schedule import ACTIVATION, Phase, Schedule

# The quantity that each fault counts against. Any other is a fault of the message.
FAULTS = {
    FaultCode.DROP_OUT: "power_dbm",
    FaultCode.STAYS_ON: "duration_ms",
    FaultCode.UNCLEAN_FALL: "duration_ms",
    FaultCode.SLOW_RISE: "power_rise_ms",
    FaultCode.NO_PREAMBLE: "preamble_ms",
    FaultCode.NO_CLEAR_EDGES: "mod_rise_us",
    FaultCode.UNEVEN_RISING_EDGES: "mod_rise_us",
    FaultCode.UNEVEN_FALLING_EDGES: "mod_fall_us",
}


class Ordinary:
    generation = 1
    heading: Heading | None = None
    capture_s = (0.02, 0.6)
    carrier = "f1_hz"
    on_reference: tuple[str, ...] = (*FREQUENCIES, "bit_rate_bps")
    measured: Mapping[str, tuple[str, ...]] = {"1": POWER, "3": TIMING, "4": MODULATION, "7": MODULATION}
    items: Mapping[str, str] = ordinary_rows.ITEMS
    lines: Mapping[str, Line] = ordinary_rows.LINES
    quantities: tuple[str, ...] = QUANTITIES
    followed: tuple[str, ...] = (*STABILITY, "power_dbm")
    roles: tuple[str | None, ...] = (None,)
    triggers: tuple[str, ...] = ()
    elevations_deg = range(10, 51, 10)
    tracks = cancels_at_off = False

    def edition_for(self, edition: Edition) -> Edition:
        return edition.for_prefix(None)

    def limits(self, edition: Edition, beacon: Beacon) -> dict[str, Limit]:
        limits = edition.limits
        chosen = {"duration_ms": limits["long_duration_ms" if beacon.long else "short_duration_ms"]}
        if beacon.return_link and "rls_bit_rate_bps" in limits:
            chosen["bit_rate_bps"] = limits["rls_bit_rate_bps"]
        if beacon.position_source != "none":
            chosen["acquisition_s"] = limits[f"{beacon.position_source}_acquisition_s"]
        return chosen

    def schedules(self, edition: Edition, beacon: Beacon) -> dict[str, Schedule]:
        phase = Phase(edition.limits["period_s"])
        return {ACTIVATION: Schedule(edition.limits["first_burst_s"], (phase,), overdue_s=edition["missed_burst_s"])}

    def said(self, message_hex: str) -> Said:
        return Said()

    def measure(self, capture: Capture, edition: Edition) -> Burst | None:
        burst, mask = measure_burst(capture), edition.mask
        if burst and not burst.clipped:
            margin_db = quick_mask_margin_db(capture, burst, mask.steps, mask.resolution_hz, mask.band_hz)
            if margin_db is not None:
                burst.values["mask_margin_db"] = margin_db
        return burst

    def lost_samples(self, capture: Capture, burst: Burst) -> bool:
        return phase_jump_rad(capture) is not None

    def message_faults(
        self, message_hex: str, beacon: Beacon, self_test: bool = False, cancellation: bool = False
    ) -> list[str]:
        return message_faults(message_hex, beacon.hex_id, self_test)

    def wrong_length(self, message_hex: str, beacon: Beacon) -> str | None:
        sent, wanted = 4 * len(message_hex), LONG if beacon.long else SHORT
        # A table may leave out the 24 bits of sync.
        return None if sent in (wanted, wanted - 24) else f"the message has {sent} bits, not {wanted}"

    def fits_no_message(self, duration_ms: Floats, edition: Edition) -> Flags:
        short, long = (edition.limits[f"{form}_duration_ms"].outside(duration_ms) for form in ("short", "long"))
        result: Flags = short & long
        return result

    def quantity_of(self, fault: FaultCode) -> str:
        return FAULTS.get(fault, "message_hex")

    def is_wake_up(self, message_hex: str, time_s: float, edition: Edition) -> bool:
        return time_s < (edition.limits["period_s"].min or 0) and bool(decode(message_hex).self_test)
