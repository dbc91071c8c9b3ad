"""Item 15, the antenna (T.007 Annex B, and T.018 2.4.2): its polarisation, and its EIRP over a grid of angles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bench.analysis import antenna
from bench.analysis.capture import Flags
from bench.judging.claim import Submission
from bench.judging.conditions.coverage import how_it_ended
from bench.judging.items.configurations import in_each_configuration, others_before
from bench.judging.items.item_15_pattern import ANGLE_TOLERANCE_DEG, Pattern, exhibits_of, pattern_of
from bench.judging.items.item_15_power import AmbientPower, ambient_power, power_at_end_of_life_dbm
from bench.judging.judge import Judge
from bench.judging.outcome import Outcome
from bench.judging.result import Evidence, Result, failure, incomplete, remark
from bench.judging.scope import modifications_that_touch
from bench.record.codes import RunState
from bench.record.stored_run import RunRecord
from bench.standards.edition import Limit
from bench.standards.requirements import RAISED
from bench.standards.rows import Check

_SHEET = "F-B Antenna"
_SPREAD_AT_DEG = 40
_ROUNDING_DB = 0.051
# T.018's limits on the EIRP: the key of each, and the elevations that it is for.
_LOW_BELOW_DEG = 52.5
_HIGH_FROM_DEG = 62.5
_BANDS = {
    "eirp_dbm": (-np.inf, _LOW_BELOW_DEG),
    "middle_eirp_dbm": (_LOW_BELOW_DEG, _HIGH_FROM_DEG),
    "high_eirp_dbm": (_HIGH_FROM_DEG, np.inf),
}
_SHARE_BELOW_DEG = {"15.within_pct": 90, "15.low_within_pct": _LOW_BELOW_DEG}


@dataclass(frozen=True)
class _AntennaTest:
    submission: Submission
    earlier: Outcome
    run: RunRecord
    pattern: Pattern

    @cached_property
    def judge(self) -> Judge:
        return self.submission.judge(self.run, sheet=_SHEET)

    def ambient_power_of(self, run: RunRecord) -> AmbientPower | None:
        """Returns the power at ambient of the unit that a run was made with."""
        return ambient_power(run.beacon.unit, self.run, self.submission, self.earlier)

    def outcome(self, results: list[Result], outside: Flags, limit: Limit | None) -> Outcome:
        ambient_dbm = None
        if ambient := self.ambient_power_of(self.run):
            ambient_dbm = ambient.dbm
        exhibits = exhibits_of(self.run, self.pattern, outside, limit, ambient_dbm)
        unmet = self.pattern.unmet + _copied(self) + _lacks_a_component(self)
        return Outcome(self.judge.under_conditions(results, "15.conditions", unmet), {_SHEET: exhibits})


def _are_alike(one: Pattern, other: Pattern) -> bool:
    """Returns whether two patterns differ by no more than rounding, at the points that both have."""
    levels_dbm = dict(zip(zip(other.azimuth_deg, other.elevation_deg, strict=True), other.eirp_dbm, strict=True))
    points = zip(one.azimuth_deg, one.elevation_deg, one.eirp_dbm, strict=True)
    apart_db = [dbm - levels_dbm[az, el] for az, el, dbm in points if (az, el) in levels_dbm]
    return bool(apart_db) and max(map(abs, apart_db)) <= _ROUNDING_DB


def _copied(test: _AntennaTest) -> list[str]:
    """One table cannot stand for two configurations."""
    for other in others_before(test.run, test.submission):
        pattern = pattern_of(other, test.submission.requirements_of(other))
        if test.run.imported and pattern and _are_alike(test.pattern, pattern):
            return [f"it is the same table as that of configuration {other.options.get('configuration')}"]
    return []


def _lacks_a_component(test: _AntennaTest) -> list[str]:
    """A circular antenna has half of its power in each."""
    components = {name for row in test.run.about.table for name in row} & {"vertical_dbm", "horizontal_dbm"}
    is_circular = test.submission.claimed.beacon.antenna.polarisation == "rhcp"
    if is_circular and len(components) == 1 and test.run.options.keys() & {"range_factor", "distance"}:
        return ["a circular antenna needs both the vertical and the horizontal level"]
    return []


def _polarisation(test: _AntennaTest) -> Result:
    """A linear antenna shows itself by one component that leads. A circular one's sense can only be declared."""
    judge = test.judge
    edition = judge.requirements.edition
    declared = test.submission.claimed.beacon.antenna.polarisation
    if test.pattern.lead_db is None:
        if declared:
            return judge.seen("15.polarisation", text=declared, declared=True)
        return judge.lacking("15.polarisation", "not shown to be linear or right-handed")
    share_pct = 100 * float(np.mean(test.pattern.lead_db >= edition["linear_lead_db"]))
    seen = f"one component leads by {edition['linear_lead_db']:g} dB at {share_pct:.0f} % of the points"
    if share_pct >= edition["linear_share_pct"]:
        return judge.seen("15.polarisation", remark(seen), text="linear")
    if declared == "rhcp":
        return judge.seen("15.polarisation", remark(seen), text=declared, declared=True)
    return judge.lacking("15.polarisation", f"{seen}: not shown to be linear or right-handed")


def _polarisation_and_vswr(test: _AntennaTest) -> Iterator[Result]:
    yield _polarisation(test)
    declared = test.submission.claimed.beacon.antenna
    if declared.vswr or not declared.integral:
        result = test.judge.within("15.vswr", declared.vswr or np.nan, declared=True)
        claim = test.submission.claim
        stating = [run for run in claim.with_damaged if run.beacon.antenna.vswr]
        if stating and all(modifications_that_touch("15", run, claim) for run in stating):
            result = result.given(incomplete("state antenna.vswr again, for the modified beacon"))
        yield result


def _share_within(judge: Judge, row_id: str, outside: Flags, missing: int, limit: Limit | None = None) -> Result:
    """A part of a table fails only if the missing points could not make up for it."""
    within = int((~outside).sum())
    result = judge.within(row_id, 100 * within / len(outside), limit, note=f"{within} of {len(outside)}")
    at_best = judge.within(row_id, 100 * (within + missing) / (len(outside) + missing), limit)
    if result.failed and not at_best.failed:
        return result.inconclusive("the missing points decide")
    return result


# The first generation


def _all_points(test: _AntennaTest, limit: Limit, share: Result) -> Result:
    """Some points may be outside the limits. Their share decides."""
    each = test.judge.within("15.eirp_dbm", test.pattern.eirp_dbm, limit)
    result = replace(each, reasons=(remark(each.comment),))
    if share.failed:
        return result.given(failure())
    return result


def _crediting_the_uncertainty(test: _AntennaTest, limit: Limit) -> Result:
    """This row is only for information, and so has no verdict."""
    allowed_db = test.judge.stated_error("eirp_dbm")
    count = len(test.pattern.eirp_dbm)
    credited = sum(limit.margin(dbm) >= -allowed_db for dbm in test.pattern.eirp_dbm)
    note = f"{credited} of {count} with ±{allowed_db:g} dB"
    return replace(test.judge.recorded("15.credited_pct", 100 * credited / count, note), evidence=Evidence.NOT_NEEDED)


def _at_end_of_life(test: _AntennaTest, limit: Limit, least_share_pct: float) -> list[Result]:
    """The EIRP is lowered by the power that a cold, spent battery costs. Both powers must be sound in their items."""
    lifetime = test.submission.latest("lifetime")
    end_dbm = None
    ambient = None
    if lifetime:
        end_dbm = power_at_end_of_life_dbm(lifetime, test.judge.requirements)
        ambient = test.ambient_power_of(lifetime)
    if ambient is None or end_dbm is None:
        needs = (
            "a lifetime run to the declared time, and that unit's power at ambient (constant-temperature, or --power)"
        )
        return [test.judge.not_measured("15.loss_db", f"needs {needs}")]
    loss_db = ambient.dbm - end_dbm
    count = len(test.pattern.eirp_dbm)
    may_be_outside = math.floor(test.pattern.prescribed * (100 - least_share_pct) / 100 + 1e-9)
    eirp_dbm = antenna.end_of_life(test.pattern.eirp_dbm, loss_db, *limit.bounds, min(count - 1, may_be_outside))
    at_the_end = test.judge.within("15.eirp_eol_dbm", eirp_dbm, limit)
    if count <= may_be_outside:
        at_the_end = at_the_end.inconclusive("the missing points decide")
    loss = test.judge.recorded("15.loss_db", loss_db, f"{ambient.dbm:.2f} dBm at ambient, {end_dbm:.2f} dBm at the end")
    doubts = []
    if not any(result.id == "10.temperature_c" and result.passed for result in test.earlier.results):
        doubts.append(incomplete("the lifetime run is not shown to be as prescribed"))
    if not ambient.is_as_prescribed:
        doubts.append(incomplete("the power at ambient was not measured as prescribed"))
    return [loss.given(*doubts), at_the_end.given(*doubts)]


def _spread_in_azimuth(test: _AntennaTest) -> Result:
    ring_dbm = test.pattern.eirp_dbm[np.abs(test.pattern.elevation_deg - _SPREAD_AT_DEG) <= ANGLE_TOLERANCE_DEG]
    if len(ring_dbm) < 2:
        return test.judge.within("15.spread_db", [])
    return test.judge.within("15.spread_db", np.ptp(ring_dbm))


def _by_share(test: _AntennaTest) -> Outcome:
    requirements = test.judge.requirements
    configuration = test.run.options.get("configuration")
    prefix = ""
    if configuration == RAISED:
        prefix = "raised_"
    limit = requirements.limits[f"{prefix}eirp_dbm"]
    share_limit = requirements.limits[f"{prefix}within_pct"]
    least_share_pct = share_limit.min or 0
    outside = limit.outside(test.pattern.eirp_dbm)

    share = _share_within(test.judge, "15.within_pct", outside, test.pattern.missing, share_limit)
    results = [share, _all_points(test, limit, share), _crediting_the_uncertainty(test, limit)]
    results += _at_end_of_life(test, limit, least_share_pct)
    if "spread_db" in requirements.limits:
        results.append(_spread_in_azimuth(test))
    return test.outcome([*_polarisation_and_vswr(test), *results], outside, limit)


# The second generation


def _changes_of_power(test: _AntennaTest) -> tuple[list[float], bool]:
    """Returns each change of the power into 50 Ω from that at ambient, and whether they are all known."""
    powers = [result for result in test.earlier.results if result.id in ("1.power_dbm", "10.power_dbm")]
    changes_db = [0.0]
    sound = []
    for result in powers:
        ambient = result.run and test.ambient_power_of(result.run)
        if result.run and ambient:
            changes_db += [dbm - ambient.dbm for dbm in (result.min, result.max) if dbm is not None]
            if result.passed and "power" not in result.run.unproven:
                sound.append(result)
    three_temperatures_and_the_lifetime = 4
    return changes_db, len(sound) == len(powers) == three_temperatures_and_the_lifetime


def _by_elevation(test: _AntennaTest) -> Outcome:
    """Each change of the power, with temperature or over the lifetime, counts against both bounds."""
    judge = test.judge
    pattern = test.pattern
    changes_db, all_known = _changes_of_power(test)
    results = [*_polarisation_and_vswr(test), judge.recorded("15.eirp_dbm", pattern.eirp_dbm)]
    if all_known:
        results.append(judge.recorded("15.change_db", changes_db))
    else:
        needs = (
            "needs the power at all three temperatures and over the lifetime, each with that unit's power at ambient"
        )
        results.append(judge.recorded("15.change_db", [], needs))

    outside = np.zeros(len(pattern.eirp_dbm), bool)
    for key, (from_deg, below_deg) in _BANDS.items():
        limit = judge.requirements.limits[key]
        in_band = (pattern.elevation_deg >= from_deg) & (pattern.elevation_deg < below_deg)
        for change_db in (min(changes_db), max(changes_db)):
            outside |= in_band & limit.outside(pattern.eirp_dbm + change_db)

    azimuths_deg, elevations_deg = judge.requirements.antenna_grid(test.run.options.get("configuration"))
    for row in judge.requirements.table.rows_of("15", Check.ANTENNA_BY_ELEVATION):
        counted = pattern.elevation_deg < _SHARE_BELOW_DEG[row.id]
        if counted.any():
            prescribed = len(azimuths_deg) * sum(one < _SHARE_BELOW_DEG[row.id] for one in elevations_deg)
            share = _share_within(judge, row.id, outside[counted], prescribed - int(counted.sum()))
            if not all_known:
                share = share.given(incomplete("the change of power is not known"))
            results.append(share)
    return test.outcome(results, outside, limit=None)


_METHODS = {Check.ANTENNA_BY_SHARE: _by_share, Check.ANTENNA_BY_ELEVATION: _by_elevation}


def _of_one_run(submission: Submission, earlier: Outcome, run: RunRecord) -> Outcome:
    if pattern := pattern_of(run, submission.requirements_of(run)):
        method = _METHODS[submission.requirements_of(run).table.rows["15.within_pct"].check]
        return method(_AntennaTest(submission, earlier, run, pattern))
    why = "no burst was received"
    if run.imported:
        why = "no point of the table is at the prescribed angles"
    elif run.state != RunState.FINISHED:
        why = how_it_ended(run)
    return Outcome([submission.judge(run, sheet=_SHEET).lacking("15.conditions", why)])


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    vswr = submission.claimed.beacon.antenna.vswr
    if vswr and not submission.by_configuration("antenna"):
        declared = Judge(submission.claimed).within("15.vswr", vswr, declared=True)
        if declared.failed:
            return Outcome([declared])
    return in_each_configuration(
        submission,
        "antenna",
        lambda run: _of_one_run(submission, earlier, run),
        declared=submission.claimed.beacon.antenna_configurations,
        main_row="15.within_pct",
    )
