"""Item 14 and appendix F-A, the satellite test (T.007 A.2.5).

In enough eligible passes, a ground station must have given the beacon's ID and a Doppler fix near its true position.
"""

from dataclasses import dataclass
from typing import Any

from bench.analysis.geo import distance_m
from bench.judging.claim import Submission
from bench.judging.items.configurations import in_each_configuration, title_of
from bench.judging.judge import Judge
from bench.judging.outcome import Listing, Outcome
from bench.judging.result import Result, failure, incomplete, remark
from bench.message.decode import decode
from bench.record.description import TableRow
from bench.record.stored_run import RunRecord

_SHEET = "F-A Satellite"
_HEADER = (
    "Satellite",
    "Pass",
    "TCA (UTC)",
    "CTA, °",
    "ID from the LUT",
    "Latitude, °",
    "Longitude, °",
    "Error, km",
    "Result",
)


@dataclass(frozen=True)
class _Pass:
    row: TableRow
    is_eligible: bool  # by its cross-track angle
    has_right_id: bool
    error_km: float | None
    is_near: bool

    def cells(self) -> list[Any]:
        row = self.row
        result = "bad"
        if not self.is_eligible:
            result = "not eligible"
        elif self.is_near and self.has_right_id:
            result = "good"
        time = (row.get("tca_utc") or "")[:19].replace("T", " ")
        error_km = None
        if self.error_km is not None:
            error_km = round(self.error_km, 3)
        figures = [row["cta_deg"], row["hex_id"], row["latitude_deg"], row["longitude_deg"], error_km]
        return [row.get("satellite"), row.get("pass"), time, *figures, result]


def _pass_in(row: TableRow, run: RunRecord, judge: Judge) -> _Pass:
    limits = judge.requirements.limits
    fix = (row["latitude_deg"], row["longitude_deg"])
    error_km = None
    if None not in fix:
        error_km = distance_m(fix, run.options["position"]) / 1e3
    return _Pass(
        row,
        is_eligible=not limits["cross_track_deg"].outside(abs(row["cta_deg"])),
        has_right_id=bool(row["hex_id"]) and decode(row["hex_id"]).hex_id == run.beacon.hex_id,
        error_km=error_km,
        is_near=error_km is not None and not limits["doppler_error_km"].outside(error_km),
    )


def _count(judge: Judge, eligible: list[_Pass]) -> Result:
    least = judge.requirements.edition["satellite_passes"]
    result = judge.seen("14.passes", remark(f"at least {least:g} are needed"), min=len(eligible), max=len(eligible))
    if len(eligible) < least:
        return result.given(incomplete())
    return result


def _ids(judge: Judge, eligible: list[_Pass]) -> Result:
    with_an_id = [one for one in eligible if one.row["hex_id"]]
    if not with_an_id:
        return judge.lacking("14.hex_id")
    if wrong := sum(not one.has_right_id for one in with_an_id):
        return judge.seen("14.hex_id", failure(f"wrong in {wrong} passes"))
    return judge.seen("14.hex_id")


def _listing(run: RunRecord, passes: list[_Pass]) -> Listing:
    bad = set()
    for index, one in enumerate(passes):
        if one.is_eligible and not one.has_right_id:
            bad.add((index, _HEADER.index("ID from the LUT")))
        if one.is_eligible and not one.is_near:
            bad.add((index, _HEADER.index("Error, km")))
    return Listing(title_of("Satellite test", run), _HEADER, [one.cells() for one in passes], bad)


def _of_one_table(judge: Judge, run: RunRecord) -> Outcome:
    passes = [_pass_in(row, run, judge) for row in run.about.table]
    eligible = [one for one in passes if one.is_eligible]
    near = sum(one.is_near for one in eligible)
    shares_pct = []
    if eligible:
        shares_pct.append(100 * near / len(eligible))
    success = judge.within("14.success_pct", shares_pct, note=f"{near} of {len(eligible)}")
    latitude, longitude = run.options["position"]
    about = f"ID {run.beacon.hex_id}; true position {latitude}, {longitude}; {near} of {len(eligible)} fixes are near."
    return Outcome([_count(judge, eligible), _ids(judge, eligible), success], {_SHEET: [_listing(run, passes), about]})


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    return in_each_configuration(
        submission,
        "satellite",
        lambda run: _of_one_table(submission.judge(run, sheet=_SHEET), run),
        declared=submission.claimed.beacon.satellite_configurations,
        main_row="14.success_pct",
    )
