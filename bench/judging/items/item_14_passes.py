"""The passes in a ground station's listing. It may give several solutions for one pass, which still counts once."""

import re
from dataclasses import dataclass
from datetime import datetime

from bench.analysis.geo import distance_m
from bench.message.decode import decode
from bench.record.description import TableRow
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements

_ONE_PASS_S = 1200  # a low satellite is in view for less than this, and comes again after 100 min
_SAME_TIME_S = 120  # two stations' times of closest approach differ by less
_SAME_ANGLE_DEG = 1.0
_TIME_ZONES_S = 14 * 3600  # by which two stations' clocks may differ
_MIRROR_KM = 150  # a Doppler fix has a mirror image on the other side of the track, at least 200 km away


@dataclass(frozen=True)
class Solution:
    """One row of the listing."""

    row: TableRow
    is_eligible: bool  # by its cross-track angle
    has_id: bool
    has_right_id: bool
    error_km: float | None
    is_near: bool


def _solution_in(row: TableRow, run: RunRecord, requirements: Requirements) -> Solution:
    limits = requirements.limits
    fix = (row["latitude_deg"], row["longitude_deg"])
    error_km = None
    if None not in fix:
        error_km = distance_m(fix, run.options["position"]) / 1e3
    return Solution(
        row,
        is_eligible=row["cta_deg"] is not None and not limits["cross_track_deg"].outside(abs(row["cta_deg"])),
        has_id=bool(row["hex_id"]),
        has_right_id=bool(row["hex_id"]) and decode(row["hex_id"]).hex_id == run.beacon.hex_id,
        error_km=error_km,
        is_near=error_km is not None and not limits["doppler_error_km"].outside(error_km),
    )


def _both_have(one: TableRow, other: TableRow, column: str) -> bool:
    return one.get(column) is not None and other.get(column) is not None


def _number_in(name: str) -> str:
    """Stations write one satellite as S10, SARSAT-10 or 010, and one pass as 417 or 417.0."""
    return re.sub(r"^(SARSAT|S)?[-_ 0]*", "", name.upper().removesuffix(".0"))


def _differ_in(one: TableRow, other: TableRow, column: str) -> bool:
    return _both_have(one, other, column) and _number_in(one[column]) != _number_in(other[column])


def _apart_deg(one: TableRow, other: TableRow) -> float:
    if not _both_have(one, other, "cta_deg"):
        return 0.0
    return abs(abs(float(one["cta_deg"])) - abs(float(other["cta_deg"])))


def _both_are_timed(one: TableRow, other: TableRow) -> bool:
    """A date alone is read as midnight, and tells no two passes of a day apart."""
    return _both_have(one, other, "tca_utc") and not all("T00:00:00" in row["tca_utc"] for row in (one, other))


def is_one_pass(one: TableRow, other: TableRow) -> bool:
    """The time and the pass's number decide. With neither, only a row that is simply repeated is known."""
    if _differ_in(one, other, "satellite"):
        return False
    has_one_number = _both_have(one, other, "pass") and not _differ_in(one, other, "pass")
    if _both_are_timed(one, other):
        apart_s = abs(datetime.fromisoformat(one["tca_utc"]) - datetime.fromisoformat(other["tca_utc"])).total_seconds()
        has_one_angle = _apart_deg(one, other) < _SAME_ANGLE_DEG
        if has_one_number and has_one_angle and apart_s < _TIME_ZONES_S:
            return True
        if _both_have(one, other, "satellite"):
            return apart_s < _ONE_PASS_S
        return apart_s < _SAME_TIME_S and has_one_angle
    if _both_have(one, other, "tca_utc") and one["tca_utc"][:10] != other["tca_utc"][:10]:
        return False
    if _both_have(one, other, "pass"):
        return has_one_number
    return all(one[column] == other[column] for column in ("cta_deg", "latitude_deg", "longitude_deg"))


@dataclass(frozen=True)
class Pass:
    solutions: list[Solution]

    @property
    def counting(self) -> Solution:
        """The worst of its eligible solutions counts. Beside a fix, its mirror image and an empty row do not."""
        own = [one for one in self.solutions if one.is_eligible] or self.solutions
        own = [one for one in own if one.error_km is not None] or own
        own = [one for one in own if (one.error_km or 0) < _MIRROR_KM] or own
        return max(own, key=lambda one: one.error_km or 0)

    @property
    def has_a_wrong_id(self) -> bool:
        return any(one.has_id and not one.has_right_id for one in self.solutions)

    @property
    def has_id(self) -> bool:
        return any(one.has_id for one in self.solutions)

    @property
    def is_good(self) -> bool:
        return self.counting.is_near and self.has_id and not self.has_a_wrong_id

    def may_be(self, other: "Pass") -> bool:
        """Returns whether two passes have one angle, and nothing that tells them apart."""
        one_row = self.counting.row
        other_row = other.counting.row
        if _both_are_timed(one_row, other_row) or _both_have(one_row, other_row, "pass"):
            return False
        if _differ_in(one_row, other_row, "satellite") or one_row.get("tca_utc") != other_row.get("tca_utc"):
            return False
        return _apart_deg(one_row, other_row) < _SAME_ANGLE_DEG

    @property
    def may_be_a_mirror(self) -> bool:
        return (self.counting.error_km or 0) > _MIRROR_KM


def passes_in(run: RunRecord, requirements: Requirements) -> list[Pass]:
    passes: list[Pass] = []
    for row in run.about.table:
        solution = _solution_in(row, run, requirements)
        known = [one for one in passes if any(is_one_pass(row, other.row) for other in one.solutions)]
        if known:
            known[0].solutions.append(solution)
        else:
            passes.append(Pass([solution]))
    return passes
