"""Item 14 and appendix F-A, the satellite test (T.007 A.2.5).

In enough eligible passes, a ground station must have given the beacon's ID and a Doppler fix near its true position.
"""

from collections.abc import Iterator
from itertools import combinations, product
from typing import Any

from bench.judging.claim import Submission
from bench.judging.items.configurations import in_each_configuration, others_before, title_of
from bench.judging.items.item_14_passes import Pass, Solution, is_one_pass, passes_in
from bench.judging.judge import Judge
from bench.judging.outcome import Listing, Outcome
from bench.judging.result import Reason, Result, failure, incomplete, remark
from bench.record.description import TableRow
from bench.record.stored_run import RunRecord

_SHEET = "F-A Satellite"
_ROUNDING = {"cta_deg": 0.051, "latitude_deg": 0.001, "longitude_deg": 0.001}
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


def _outcome_of(one_pass: Pass, solution: Solution) -> str:
    if solution is not one_pass.counting:
        return "the same pass"
    if solution.row["cta_deg"] is None:
        return "no position"
    if not solution.is_eligible:
        return "not eligible"
    if one_pass.is_good:
        return "good"
    return "bad"


def _cells(one_pass: Pass, solution: Solution) -> list[Any]:
    row = solution.row
    time = (row.get("tca_utc") or "")[:19].replace("T", " ")
    error_km = None
    if solution.error_km is not None:
        error_km = round(solution.error_km, 3)
    figures = [row["cta_deg"], row["hex_id"], row["latitude_deg"], row["longitude_deg"], error_km]
    return [row.get("satellite"), row.get("pass"), time, *figures, _outcome_of(one_pass, solution)]


def _listing(run: RunRecord, passes: list[Pass]) -> Listing:
    rows: list[list[Any]] = []
    bad = set()
    for one_pass in passes:
        for solution in one_pass.solutions:
            counts = solution is one_pass.counting and solution.is_eligible
            if (counts or solution.has_id) and one_pass.counting.is_eligible and not solution.has_right_id:
                bad.add((len(rows), _HEADER.index("ID from the LUT")))
            if counts and not solution.is_near:
                bad.add((len(rows), _HEADER.index("Error, km")))
            rows.append(_cells(one_pass, solution))
    return Listing(title_of("Satellite test", run), _HEADER, rows, bad)


def _doubts(eligible: list[Pass], run: RunRecord, submission: Submission) -> Iterator[Reason]:
    """Each pass must be known to be another, and to have been made in this configuration."""
    if any(one.may_be(other) for one, other in combinations(eligible, 2)):
        yield incomplete("some rows may be of one pass: give the table a column tca_utc or pass")
    own = [one.counting.row for one in eligible if one.counting.error_km is not None]
    for other in others_before(run, submission):
        if any(_is_the_same_fix(*rows) for rows in product(own, other.about.table)):
            yield incomplete(f"it has the same passes as configuration {other.options.get('configuration')}")


def _is_the_same_fix(one: TableRow, other: TableRow) -> bool:
    """Returns whether two rows differ by no more than rounding."""
    if one["hex_id"] != other["hex_id"]:
        return False
    if one.get("tca_utc") and other.get("tca_utc") and not is_one_pass(one, other):
        return False
    return all(other[name] is not None and abs(one[name] - other[name]) <= most for name, most in _ROUNDING.items())


def _count(judge: Judge, eligible: list[Pass]) -> Result:
    least = judge.requirements.edition["satellite_passes"]
    result = judge.seen("14.passes", remark(f"at least {least:g} are needed"), min=len(eligible), max=len(eligible))
    if len(eligible) < least:
        return result.given(incomplete())
    return result


def _ids(judge: Judge, eligible: list[Pass]) -> Result:
    if wrong := sum(one.has_a_wrong_id for one in eligible):
        return judge.seen("14.hex_id", failure(f"wrong in {wrong} passes"))
    if without := sum(not one.has_id for one in eligible):
        return judge.lacking("14.hex_id", f"{without} passes have no ID")
    return judge.all_right("14.hex_id", eligible)


def _success(judge: Judge, eligible: list[Pass]) -> Result:
    """A fix with no ID is not shown to be this beacon's. So it is no success, and it is no cause of a failure."""
    if not eligible:
        return judge.within("14.success_pct", [])
    good = sum(one.is_good for one in eligible)
    result = judge.within("14.success_pct", 100 * good / len(eligible), note=f"{good} of {len(eligible)}")
    without_id = sum(one.counting.is_near and not one.has_id for one in eligible)
    if result.failed and not judge.within("14.success_pct", 100 * (good + without_id) / len(eligible)).failed:
        return result.inconclusive("the passes with no ID decide")
    mirrors = [
        one for one in eligible if one.may_be_a_mirror and any(one.may_be(two) for two in eligible if two.is_good)
    ]
    if (
        result.failed
        and mirrors
        and not judge.within("14.success_pct", 100 * good / (len(eligible) - len(mirrors))).failed
    ):
        return result.inconclusive("some rows may be mirror images")
    return result


def _of_one_table(submission: Submission, run: RunRecord) -> Outcome:
    judge = submission.judge(run, sheet=_SHEET)
    passes = passes_in(run, judge.requirements)
    eligible = [one for one in passes if one.counting.is_eligible]
    doubts = list(_doubts(eligible, run, submission))
    results = [_count(judge, eligible), _ids(judge, eligible), _success(judge, eligible)]
    latitude, longitude = run.options["position"]
    good = sum(one.is_good for one in eligible)
    about = f"ID {run.beacon.hex_id}; true position {latitude}, {longitude}; {good} of {len(eligible)} passes are good."
    return Outcome([result.given(*doubts) for result in results], {_SHEET: [_listing(run, passes), about]})


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    return in_each_configuration(
        submission,
        "satellite",
        lambda run: _of_one_table(submission, run),
        declared=submission.claimed.beacon.satellite_configurations,
        main_row="14.success_pct",
    )
