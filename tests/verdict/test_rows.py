"""A row is declared once, and its result is built from evidence."""

import shutil
from dataclasses import FrozenInstanceError, replace

import pytest
from harness import ROOT

import bench
from bench.judging.judgement import judge_runs
from bench.judging.result import Evidence, Result, Verdict, failure, incomplete, remark
from bench.standards import elt_dt, families, t001, t018
from bench.standards.edition import Limit
from bench.standards.quantities import QUANTITIES
from bench.standards.rows import Check, Row, by_id


@pytest.fixture
def stored(lab):
    return bench.open_campaign(shutil.copytree(ROOT / "tests" / "format-1" / "campaign", lab.out))


@pytest.mark.parametrize(
    ("evidence", "reasons", "verdict"),
    [
        (Evidence.SEEN, [], "pass"),
        (Evidence.SEEN, [remark("a note")], "pass"),
        (Evidence.SEEN, [incomplete()], "incomplete"),
        (Evidence.SEEN, [incomplete(), failure()], "fail"),
        (Evidence.LACKING, [], "incomplete"),
        (Evidence.LACKING, [failure()], "fail"),
        (Evidence.NOT_MEASURED, [incomplete()], "not measured"),
        (Evidence.NOT_NEEDED, [incomplete()], "n/a"),
    ],
)
def test_only_evidence_with_nothing_against_it_passes(evidence, reasons, verdict):
    assert Result("1.power_dbm", evidence).given(*reasons).verdict == verdict


def test_a_result_cannot_be_changed():
    result = Result("1.power_dbm", Evidence.LACKING)
    with pytest.raises(FrozenInstanceError):
        result.evidence = Evidence.SEEN


def test_an_inconclusive_failure_keeps_its_words_and_a_later_failure_stands():
    result = Result("17.last_position_min", Evidence.SEEN, (failure("too short", 5.0),)).inconclusive("a gap")
    assert (result.verdict, result.comment, result.failed_s) == (Verdict.INCOMPLETE, "too short; a gap", None)
    assert result.given(failure("it moved", 9.0)).verdict == Verdict.FAIL


def test_a_result_knows_the_bursts_behind_its_extremes(stored):
    (result,) = [one for one in judge_runs(stored.runs).results if one.id == "10.power_dbm"]
    power_dbm = result.run.bursts.set_index("burst")["power_dbm"]
    assert (power_dbm[result.min_burst], power_dbm[result.max_burst]) == (result.min, result.max)


@pytest.mark.parametrize("family", [t001.FAMILY, elt_dt.family("combined"), t018.family("combined", (), True, None)])
def test_each_measured_row_has_a_declared_quantity(family):
    measured = [row for row in family.table.rows.values() if row.check in (Check.EVERY_BURST, Check.EVERY_WINDOW)]
    assert {row.quantity for row in measured} <= QUANTITIES.keys()


@pytest.mark.parametrize("row_id", ["5.f2_hz", "9.f2_hz", "10.f2_hz"])
@pytest.mark.parametrize(("highest_hz", "verdict"), [(407e6, "pass"), (406e6, "fail"), (None, None)])
def test_a_new_row_needs_only_its_declaration_and_its_limit(stored, monkeypatch, row_id, highest_hz, verdict):
    """Under an older limit file, which lacks the limit, the row does not appear."""
    rows = by_id([*t001.FAMILY.table.rows.values(), Row(row_id, Check.EVERY_BURST, optional=True)])
    monkeypatch.setattr(families.t001, "FAMILY", replace(t001.FAMILY, table=replace(t001.FAMILY.table, rows=rows)))
    edition = stored[0].edition
    if highest_hz:
        edition.limits["f2_hz"] = Limit(max=highest_hz)
    found = {result.verdict for result in judge_runs(stored.runs, edition).results if result.id == row_id}
    assert found == {verdict} - {None}
