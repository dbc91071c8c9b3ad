"""What a campaign still lacks. A test that has failed lacks nothing, until the maker has changed the unit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from bench.inputs.rack import Rack
from bench.judging.claim import gradient_runs, latest, unspent_discharge
from bench.judging.judgement import judge_runs
from bench.judging.result import Need, Result, Verdict
from bench.judging.scope import modifications_that_touch, unexplained_states
from bench.record.claim import Claim
from bench.record.codes import RunState
from bench.record.description import Settings
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements
from bench.standards.rows import Check, Row

ORDER = (
    # First all that needs a person, at ambient and on one pack.
    "coding",
    "return-link",
    "activation",
    "battery-current",
    # Then the chamber, with the short tests still on that pack.
    "constant-temperature",
    "thermal-shock",
    # Then those that each take a fresh pack, with the lifetime straight after its discharge.
    "navigation",
    "gradient",
    "battery-discharge",
    "lifetime",
    # The range is in another room.
    "antenna",
)
# The start of the ids of the rows that a procedure, or an import, fills.
_ROWS_OF_A_PROCEDURE = {"coding": "16.", "return-link": "18.", "activation": "19.", "navigation": "17."}
_ROWS_OF_AN_IMPORT = {"ageing": "12.drift", "satellite": "14.", "antenna": "15."}
_FILLED_BY_OTHER_RUNS = ("15.loss_db", "15.eirp_eol_dbm", "15.change_db")
_TEMPERATURES = ("ambient", "tmax", "tmin")  # in this order the chamber crosses its range only once
# The rows of item 18 that the operator answers as its procedure runs. No beacon file declares them.
_ANSWERED_IN_A_RUN = "18."

Wanted = tuple[str, Settings]  # a procedure, and the options that it needs


@dataclass(frozen=True)
class Remaining:
    run: list[Wanted] = field(default_factory=list)  # in their order
    imports: list[str] = field(default_factory=list)
    declare: list[str] = field(default_factory=list)  # keys of the beacon file
    beyond: list[str] = field(default_factory=list)  # what no further run on this rack can give

    @property
    def procedures(self) -> list[str]:
        return list(dict.fromkeys(name for name, _ in self.run))


def _is_for_the_beacon_file(row: Row | None) -> bool:
    return row is not None and row.check == Check.DECLARED and not row.id.startswith(_ANSWERED_IN_A_RUN)


class _Campaign:
    """A campaign's results, and the questions that are asked of them."""

    def __init__(self, runs: Sequence[RunRecord], requirements: Requirements, rack: Rack | None) -> None:
        self.runs = runs
        self.requirements = requirements
        self.rack = rack
        self.results: list[Result] = []
        self.runs_by_role: dict[str | None, list[RunRecord]] = {}
        self.claimed = requirements.beacon
        self.in_view: set[str] = set()  # also items outside the scope, if they have failed
        self.unexplained_states: list[str] = []
        self.beyond: list[str] = []  # it is filled as the questions are answered
        self._claim: Claim | None = None
        if runs:
            judgement = judge_runs(runs, requirements.limit_file, requirements.beacon)
            self._claim = judgement.claim
            self.results = judgement.results
            self.claimed = judgement.requirements.beacon
            self.in_view = set(judgement.items_in_scope)
            self.unexplained_states = unexplained_states(judgement.claim)
            self.runs_by_role = {role: judgement.submission.in_role(role) for role in requirements.family.roles}

    def measured(self, start: str, but: tuple[str, ...] = ()) -> list[Result]:
        """Returns the results whose ids start so, and that need a run."""
        own = [result for result in self.results if result.id.startswith(start) and not result.id.startswith(but)]
        return [result for result in own if not _is_for_the_beacon_file(result.row)]

    def is_stale(self, run: RunRecord, item: str) -> bool:
        return self._claim is not None and bool(modifications_that_touch(item, run, self._claim))

    def _is_final(self, failed: Result) -> bool:
        """Whether a failure stands for the unit as it is now."""
        if failed.run is None or failed.run.options.get("quick"):
            return False
        return failed.run.beacon.modification_state == self.requirements.beacon.modification_state

    def _why_beyond(self, result: Result) -> str | None:
        """Returns the instrument or the scale for want of which a run on this rack cannot complete a result."""
        rack = self.rack
        run = result.run
        if rack is None:
            return None
        if result.quantity.startswith("homer") and all(one.homer_loss_db is None for one in rack.instruments.values()):
            return "the homer: the rack file has no homer_loss_db"
        if (
            run is None
            or run.rack is None
            or run.state != RunState.FINISHED
            or run.rack.instruments != rack.instruments
        ):
            return None
        if any(reason.need == Need.GNSS_INSTRUMENT for reason in result.reasons):
            return "the track: the rack has no gnss instrument"
        if run.unproven:
            return "a verdict on frequency or power: the rack is pre-compliance"
        return None

    def are_open(self, results: Sequence[Result]) -> bool:
        """Whether a further run could change these results."""
        if failed := [result for result in results if result.failed]:
            return not any(self._is_final(result) for result in failed)
        lacking = [result for result in results if result.verdict in (Verdict.INCOMPLETE, Verdict.NOT_MEASURED)]
        obstacles = [self._why_beyond(result) for result in lacking]
        self.beyond += [why for why in obstacles if why]
        return None in obstacles or not any(result.run for result in results)

    def _is_needed(self, row: Row) -> bool:
        if row.optional or row.check == Check.NO_TEST or _is_for_the_beacon_file(row):
            return False
        return row.applies(self.claimed) and self.asks_for(row.id)

    def asks_for(self, row_id: str) -> bool:
        item, _, _ = row_id.partition(".")
        is_covered = item in self.in_view or self.claimed.has_in_scope(item)
        return is_covered and self.requirements.edition.has_row(row_id)

    def lacks(self, start: str, but: tuple[str, ...] = ()) -> bool:
        """Whether the beacon needs rows whose ids start so, and they are still open."""
        rows = self.requirements.table.rows.values()
        is_needed = any(row.id.startswith(start) and self._is_needed(row) for row in rows)
        return is_needed and self.are_open(self.measured(start, but))

    def lacks_a_run(self, start: str, run: RunRecord | None) -> bool:
        """Whether an item is open, and the part of it that `run` is for is open too."""
        if not self.lacks(start):
            return False
        return run is None or self.are_open([result for result in self.measured(start) if result.run is run])


def _constant_temperature(campaign: _Campaign) -> Iterator[Wanted]:
    """The position error can be open only for want of a key in the beacon file."""
    if not any(row.by_temperature and campaign.asks_for(row.id) for row in campaign.requirements.table.rows.values()):
        return
    results = [one for one in campaign.results if one.id != "2.position_error_km" and campaign.asks_for(one.id)]
    lacking = [at for at in _TEMPERATURES if campaign.are_open([one for one in results if one.condition == at])]
    if lacking:
        yield "constant-temperature", {"temperatures": lacking}


def _shock_and_gradient(campaign: _Campaign) -> Iterator[Wanted]:
    for role in campaign.requirements.family.roles:
        runs = campaign.runs_by_role.get(role, [])
        options: Settings = {}
        if role:
            options["role"] = role
        if campaign.lacks_a_run("9.", latest(runs, "thermal-shock")):
            yield "thermal-shock", options
        halves = [half for half, run in gradient_runs(runs).items() if campaign.lacks_a_run("11.", run)]
        if len(halves) == 2:
            yield "gradient", dict(options)
        elif halves:
            yield "gradient", options | {"half": halves[0]}


def _navigation(campaign: _Campaign) -> list[Wanted]:
    """A run in a named configuration is repeated in that configuration, since no other can replace it."""
    wanted: list[Wanted] = []
    results = campaign.measured("17.")
    for run in campaign.runs:
        own = [result for result in results if result.run is run]
        if own and run.options.get("gnss_configuration") and campaign.are_open(own):
            wanted.append(("navigation", {"gnss_configuration": run.options["gnss_configuration"]}))
    return wanted or [("navigation", {})]


def _at_ambient(campaign: _Campaign) -> Iterator[Wanted]:
    has_a_location_protocol = campaign.claimed.coding.family is not None
    for procedure, start in _ROWS_OF_A_PROCEDURE.items():
        if campaign.lacks(start) and procedure != "navigation":
            yield procedure, {}
        elif campaign.lacks(start) and has_a_location_protocol:
            yield from _navigation(campaign)


def _lifetime(campaign: _Campaign) -> list[Wanted]:
    requirements = campaign.requirements
    pack = requirements.beacon.battery
    discharges_here = pack and pack.discharged_h is None and requirements.edition.has_row("10.predischarge_h")
    if not discharges_here:
        if campaign.lacks("10.", but=("10.predischarge",)):
            return [("lifetime", {})]
        return []
    if not campaign.lacks("10."):
        return []
    discharge = unspent_discharge(campaign.runs)
    if (
        discharge
        and discharge.state == RunState.FINISHED
        and discharge.last_s >= 3600 * (requirements.predischarge_h or 0)
    ):
        return [("lifetime", {})]
    return [("battery-discharge", {}), ("lifetime", {})]


def _lacks_the_currents(campaign: _Campaign) -> bool:
    if not campaign.asks_for("10.predischarge_h"):
        return False
    measured = [run for run in campaign.runs if run.procedure in ("battery-current", "currents")]
    return not any(run.state == RunState.FINISHED and not campaign.is_stale(run, "10") for run in measured)


def _can_measure_the_antenna(campaign: _Campaign) -> bool:
    """A beacon may radiate only with a test coding, or in a screened room."""
    if campaign.rack is None or campaign.rack.range is None:
        return False
    if not campaign.requirements.table.rows_of("15", Check.ANTENNA_BY_SHARE):  # the range has no other method
        return False
    return campaign.requirements.beacon.coding.test_coded or campaign.rack.range.screened


def _antenna(campaign: _Campaign) -> list[Wanted]:
    results = campaign.measured("15.", _FILLED_BY_OTHER_RUNS)
    wanted: list[Wanted] = []
    for number in campaign.requirements.beacon.antenna_configurations:
        if campaign.are_open([result for result in results if result.variant == str(number)]):
            wanted.append(("antenna", {"configuration": number}))
    return wanted or [("antenna", {})]


def _declarations(campaign: _Campaign, lifetime_is_planned: bool) -> list[str]:
    requirements = campaign.requirements
    decided = {result.quantity for result in campaign.results if result.passed or result.failed}
    asked = {row.quantity for row in requirements.table.rows.values() if campaign.asks_for(row.id)}
    keys = [key for key in requirements.beacon.declarations() if key in asked - decided]
    position_errors = campaign.measured("2.position_error_km")
    if requirements.beacon.position is None and any(one.verdict == Verdict.INCOMPLETE for one in position_errors):
        keys.append("position")
    pack_is_proved = all(result.passed for result in campaign.measured("10.predischarge"))
    if campaign.claimed.has_in_scope("10") and not (lifetime_is_planned or pack_is_proved):
        keys.append("battery")
    if campaign.unexplained_states:
        keys.append("modifications")
    return keys


def remaining(runs: Sequence[RunRecord], requirements: Requirements, rack: Rack | None) -> Remaining:
    campaign = _Campaign(runs, requirements, rack)
    wanted = list(_at_ambient(campaign))
    lifetime = _lifetime(campaign)
    imports = [kind for kind, start in _ROWS_OF_AN_IMPORT.items() if campaign.lacks(start, _FILLED_BY_OTHER_RUNS)]
    wanted += [*lifetime, *_constant_temperature(campaign), *_shock_and_gradient(campaign)]
    if _lacks_the_currents(campaign):
        if rack and "ammeter" in rack.instruments:
            wanted.append(("battery-current", {}))
        else:
            imports.append("currents")
    if "antenna" in imports and _can_measure_the_antenna(campaign):
        imports.remove("antenna")
        wanted += _antenna(campaign)
    return Remaining(
        run=sorted(wanted, key=lambda job: ORDER.index(job[0])),
        imports=imports,
        declare=_declarations(campaign, lifetime_is_planned=bool(lifetime)),
        beyond=list(dict.fromkeys(campaign.beyond)),
    )
