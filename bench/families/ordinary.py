"""The first-generation EPIRB, PLB and ELT of T.001."""

from collections.abc import Mapping

from bench.analysis.burst import Burst, measure_burst
from bench.analysis.capture import Capture
from bench.analysis.quantities import QUANTITIES
from bench.analysis.stability import NOMINAL_PERIOD_S, STABILITY
from bench.editions.edition import Edition, Limit
from bench.families import ordinary_rows
from bench.families.family import Line, Schedule
from bench.inputs.beacon import Beacon
from bench.message.decode import message_faults


class Ordinary:
    items: Mapping[str, str] = ordinary_rows.ITEMS
    lines: Mapping[str, Line] = ordinary_rows.LINES
    quantities: tuple[str, ...] = QUANTITIES
    followed: tuple[str, ...] = (*STABILITY, "power_dbm")

    def limits(self, edition: Edition, beacon: Beacon) -> dict[str, Limit]:
        limits = edition.limits
        chosen = {"duration_ms": limits["long_duration_ms" if beacon.long else "short_duration_ms"]}
        if beacon.return_link and "rls_bit_rate_bps" in limits:
            chosen["bit_rate_bps"] = limits["rls_bit_rate_bps"]
        if beacon.position_source != "none":
            chosen["acquisition_s"] = limits[f"{beacon.position_source}_acquisition_s"]
        return chosen

    def schedule(self, edition: Edition) -> Schedule:
        period, missed_s = edition.limits["period_s"], edition["missed_burst_s"]
        return Schedule(period.min or 0.0, period.max or missed_s, NOMINAL_PERIOD_S, missed_s)

    def measure(self, capture: Capture, edition: Edition) -> Burst | None:
        return measure_burst(capture)

    def message_faults(self, message_hex: str, beacon: Beacon, self_test: bool = False) -> list[str]:
        return message_faults(message_hex, beacon.hex_id, self_test)
