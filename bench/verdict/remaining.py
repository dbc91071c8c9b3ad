"""What a campaign still lacks. A test that has failed lacks nothing: it has its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from bench.families.requirements import Requirements
from bench.inputs.beacon import DECLARATIONS
from bench.record.stored_run import RunRecord
from bench.verdict.evidence import latest
from bench.verdict.judgement import judge_runs
from bench.verdict.rows import FAIL, INCOMPLETE, NOT_MEASURED, PASS, Row

# First all that needs a person, at ambient and on one pack. Then the chamber, with the short tests still on that
# pack. Then those that each take a fresh one, with the lifetime straight after its discharge.
ORDER = (
    *("coding", "return-link", "battery-current", "constant-temperature", "thermal-shock"),
    *("navigation", "gradient", "battery-discharge", "lifetime"),
)
_ITEMS = {"coding": "16", "return-link": "18", "thermal-shock": "9", "navigation": "17", "gradient": "11"}
_IMPORTS = {"ageing": "12.drift", "satellite": "14.", "antenna": "15."}
_TEMPERATURES = ("ambient", "tmax", "tmin")  # the chamber crosses its range once


@dataclass(frozen=True)
class Remaining:
    run: dict[str, dict[str, str]] = field(default_factory=dict)  # in their order, with the options that they need
    imports: list[str] = field(default_factory=list)
    declare: list[str] = field(default_factory=list)  # keys of the beacon file


def _lacks(rows: Sequence[Row]) -> bool:
    return not any(row.verdict == FAIL for row in rows) and any(
        row.verdict in (INCOMPLETE, NOT_MEASURED) for row in rows
    )


class _Rows:
    def __init__(self, runs: Sequence[RunRecord], requirements: Requirements) -> None:
        self._requirements = requirements
        self.judgement = judge_runs(runs, requirements.edition) if runs else None
        self.all = self.judgement.rows if self.judgement else []

    def of(self, start: str) -> list[Row]:
        """The measured ones: what somebody states needs no run."""
        return [row for row in self.all if row.id.startswith(start) and row.quantity not in DECLARATIONS]

    def lack(self, start: str, but: str = "?") -> bool:
        requirements = self._requirements
        applies = any(
            row_id.startswith(start) and line.applies(requirements.beacon) and requirements.edition.has_row(row_id)
            for row_id, line in requirements.family.lines.items()
            if not line.optional
        )
        own = [row for row in self.of(start) if not row.id.startswith(but)]
        return applies and (_lacks(own) or not any(row.run for row in own))


def _temperatures(rows: _Rows) -> list[str]:
    def lacks(at: str) -> bool:
        own = [row for row in rows.all if row.condition == at and row.id != "2.position_error_km"]
        return not own or _lacks(own)

    return list(filter(lacks, _TEMPERATURES))


def _for_lifetime(rows: _Rows, runs: Sequence[RunRecord], requirements: Requirements) -> list[str]:
    longer = rows.judgement is not None and requirements.lifetime_s > rows.judgement.requirements.lifetime_s
    if not rows.lack("10.", but="10.predischarge") and not longer:
        return []
    spent = [index for index, run in enumerate(runs) if run.procedure == "lifetime" and run.burst_count]
    discharge, pack = latest(runs[max(spent, default=-1) + 1 :], "battery-discharge"), requirements.beacon.battery
    wanted = pack is not None and pack.discharged_h is None and requirements.edition.has_row("10.predischarge_h")
    return (
        ["battery-discharge", "lifetime"]
        if wanted and not (discharge and discharge.state == "finished")
        else ["lifetime"]
    )


def remaining(runs: Sequence[RunRecord], requirements: Requirements, has_ammeter: bool) -> Remaining:
    rows, beacon = _Rows(runs, requirements), requirements.beacon
    wanted: dict[str, dict[str, str]] = {name: {} for name, item in _ITEMS.items() if rows.lack(f"{item}.")}
    if beacon.coding.family is None:  # it refuses a beacon that is not coded with a location protocol
        wanted.pop("navigation", None)
    halves = [row.variant.split()[0] for row in rows.of("11.conditions") if row.variant and row.verdict != PASS]
    if "gradient" in wanted and len(halves) == 1:
        wanted["gradient"] = {"half": halves[0]}
    if temperatures := _temperatures(rows):
        wanted["constant-temperature"] = {"temperatures": ",".join(temperatures)}
    wanted |= {name: {} for name in _for_lifetime(rows, runs, requirements)}
    imports = [kind for kind, start in _IMPORTS.items() if rows.lack(start, but="15.loss_db")]
    currents = [run for run in runs if run.procedure in ("battery-current", "currents") and run.state == "finished"]
    if not currents and requirements.edition.has_row("10.predischarge_h"):
        if has_ammeter:
            wanted["battery-current"] = {}
        else:
            imports.append("currents")
    settled = {row.quantity for row in rows.all if row.verdict in (PASS, FAIL)}
    has_row = {row_id.partition(".")[2] for row_id in requirements.family.lines if requirements.edition.has_row(row_id)}
    declare = [key for key in beacon.declarations() if key in has_row and key not in settled]
    if beacon.position is None and any(row.verdict == INCOMPLETE for row in rows.of("2.position_error_km")):
        declare.append("position")
    if "lifetime" not in wanted and _lacks(rows.of("10.predischarge")) and beacon.battery is None:
        declare.append("battery")
    return Remaining({name: wanted[name] for name in ORDER if name in wanted}, imports, declare)
