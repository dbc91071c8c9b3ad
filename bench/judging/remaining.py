"""What a campaign still lacks. A test that has failed lacks nothing, until the maker has changed the unit."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from bench.inputs.beacon import DECLARATIONS
from bench.inputs.rack import Rack
from bench.judging.evidence import latest
from bench.judging.judgement import judge_runs
from bench.judging.long_runs import gradient_runs, in_role
from bench.judging.rows import FAIL, INCOMPLETE, NOT_MEASURED, PASS, Row
from bench.record.description import Settings
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements

# First all that needs a person, at ambient and on one pack. Then the chamber, with the short tests still on that
# pack. Then those that each take a fresh one, with the lifetime straight after its discharge.
# The range is in another room.
ORDER = (
    *("coding", "return-link", "activation", "battery-current", "constant-temperature", "thermal-shock"),
    *("navigation", "gradient", "battery-discharge", "lifetime", "antenna"),
)
_ITEMS = {"coding": "16.", "return-link": "18.", "activation": "19.", "navigation": "17."}
_IMPORTS = {"ageing": "12.drift", "satellite": "14.", "antenna": "15."}
_OF_OTHER_RUNS = ("15.loss_db", "15.eirp_eol_dbm", "15.change_db")
_TEMPERATURES = ("ambient", "tmax", "tmin")  # the chamber crosses its range once


@dataclass(frozen=True)
class Remaining:
    run: list[tuple[str, Settings]] = field(default_factory=list)  # in their order, with the options that they need
    imports: list[str] = field(default_factory=list)
    declare: list[str] = field(default_factory=list)  # keys of the beacon file
    beyond: list[str] = field(default_factory=list)  # what no further run on this rack can give

    @property
    def procedures(self) -> list[str]:
        return list(dict.fromkeys(name for name, _ in self.run))


class _Rows:
    def __init__(self, runs: Sequence[RunRecord], requirements: Requirements, rack: Rack | None) -> None:
        self.requirements, self._rack = requirements, rack
        self.judgement = judge_runs(runs, requirements.limit_file, requirements.beacon) if runs else None
        self.all = self.judgement.rows if self.judgement else []
        self.beyond: dict[str, None] = {}

    def of(self, start: str, but: tuple[str, ...] = ()) -> list[Row]:
        """The measured ones: what somebody states needs no run."""
        own = [row for row in self.all if row.id.startswith(start) and not row.id.startswith(but)]
        return [row for row in own if row.quantity not in DECLARATIONS]

    def _settles(self, row: Row) -> bool:
        state = self.requirements.beacon.modification_state
        return row.run is not None and not row.run.options.get("quick") and row.run.beacon.modification_state == state

    def _is_beyond(self, row: Row) -> bool:
        """Whether a whole run on a rack like this one has left it open, for want of an instrument or a scale."""
        rack, run = self._rack, row.run
        why = ""
        if (
            rack
            and row.quantity.startswith("homer")
            and all(one.homer_loss_db is None for one in rack.instruments.values())
        ):
            why = "the homer: the rack file has no homer_loss_db"
        elif run and rack and run.rack and run.state == "finished" and run.rack.instruments == rack.instruments:
            why = "a verdict on frequency or power: the rack is pre-compliance" if run.unproven else ""
            why = "the track: the rack has no gnss instrument" if "needs a gnss" in row.comment else why
        self.beyond |= {why: None} if why else {}
        return bool(why)

    def open(self, rows: Sequence[Row]) -> bool:
        failed = [row for row in rows if row.verdict == FAIL]
        if failed:
            return not any(map(self._settles, failed))
        lacking = [row for row in rows if row.verdict in (INCOMPLETE, NOT_MEASURED) and not self._is_beyond(row)]
        return bool(lacking) or not any(row.run for row in rows)

    def lack(self, start: str, but: tuple[str, ...] = ()) -> bool:
        requirements = self.requirements
        applies = any(
            row_id.startswith(start) and line.applies(requirements.beacon) and requirements.edition.has_row(row_id)
            for row_id, line in requirements.family.lines.items()
            if not line.optional and not line.beyond and row_id.partition(".")[2] not in DECLARATIONS
        )
        return applies and self.open(self.of(start, but))

    def open_in(self, run: RunRecord | None, item: str) -> bool:
        return run is None or self.open([row for row in self.of(item) if row.run is run])


def _chamber(rows: _Rows) -> list[tuple[str, Settings]]:
    wanted: list[tuple[str, Settings]] = []
    lacking = [
        at
        for at in _TEMPERATURES
        if rows.open([row for row in rows.all if row.condition == at and row.id != "2.position_error_km"])
    ]
    if lacking:
        wanted.append(("constant-temperature", {"temperatures": lacking}))
    for role in rows.requirements.family.roles:
        runs = in_role(rows.judgement.claim.runs, role, rows.judgement.rules) if rows.judgement else []
        options: Settings = {"role": role} if role else {}
        if rows.lack("9.") and rows.open_in(latest(runs, "thermal-shock"), "9."):
            wanted.append(("thermal-shock", options))
        halves = [half for half, run in gradient_runs(runs).items() if rows.lack("11.") and rows.open_in(run, "11.")]
        if halves:
            wanted.append(("gradient", options | ({"half": halves[0]} if len(halves) == 1 else {})))
    return wanted


def _for_lifetime(rows: _Rows, runs: Sequence[RunRecord]) -> list[str]:
    requirements = rows.requirements
    pack, discharges = requirements.beacon.battery, requirements.edition.has_row("10.predischarge_h")
    wanted = pack is not None and pack.discharged_h is None and discharges
    if not rows.lack("10.", but=() if wanted else ("10.predischarge",)):
        return []
    spent = [index for index, run in enumerate(runs) if run.procedure == "lifetime" and run.burst_count]
    discharge = latest(runs[max(spent, default=-1) + 1 :], "battery-discharge")
    done = discharge and discharge.state == "finished" and discharge.last_s >= 3600 * (requirements.predischarge_h or 0)
    return ["battery-discharge", "lifetime"] if wanted and not done else ["lifetime"]


def remaining(runs: Sequence[RunRecord], requirements: Requirements, rack: Rack | None) -> Remaining:
    rows, beacon, lines = _Rows(runs, requirements, rack), requirements.beacon, requirements.family.lines
    names = [name for name, item in _ITEMS.items() if rows.lack(item)]
    if beacon.coding.family is None and "navigation" in names:  # it needs a beacon with a location protocol
        names.remove("navigation")
    names += _for_lifetime(rows, runs)
    imports = [kind for kind, start in _IMPORTS.items() if rows.lack(start, but=_OF_OTHER_RUNS)]
    currents = [run for run in runs if run.procedure in ("battery-current", "currents") and run.state == "finished"]
    if not currents and requirements.edition.has_row("10.predischarge_h"):
        if rack and "ammeter" in rack.instruments:
            names.append("battery-current")
        else:
            imports.append("currents")
    settled = {row.quantity for row in rows.all if row.verdict in (PASS, FAIL)}
    has_row = {row_id.partition(".")[2] for row_id in lines if requirements.edition.has_row(row_id)}
    declare = [key for key in beacon.declarations() if key in has_row and key not in settled]
    if beacon.position is None and any(row.verdict == INCOMPLETE for row in rows.of("2.position_error_km")):
        declare.append("position")
    if "lifetime" not in names and any(row.verdict != PASS for row in rows.of("10.predischarge")):
        declare.append("battery")
    wanted = [*_chamber(rows), *((name, {}) for name in names)]
    if (
        "antenna" in imports
        and rack
        and rack.range
        and beacon.generation == 1
        and (beacon.coding.test_coded or rack.range.screened)
    ):
        imports.remove("antenna")
        own = rows.of("15.", _OF_OTHER_RUNS)
        lacking = [n for n in beacon.antenna_configurations if rows.open([row for row in own if row.variant == str(n)])]
        wanted += [("antenna", {"configuration": number}) for number in lacking] or [("antenna", {})]
    return Remaining(sorted(wanted, key=lambda job: ORDER.index(job[0])), imports, declare, list(rows.beyond))
