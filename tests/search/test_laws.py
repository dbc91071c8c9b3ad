"""Each law of the search can be broken, and holds where a bench does right."""

from functools import partial
from math import log

import pytest

from benchmarks.search import laws
from benchmarks.search.judge.calls import Grade, grade_of
from benchmarks.search.judge.tables import FIVE_YEARS_DAYS, judge_ageing

RUN = {"name": "01-antenna", "procedure": "antenna", "serial": "1", "modification_state": "2"}


def report(items, failed=(), **rows):
    """A row's name is its id with an underscore for the dot, and then its variant."""
    listed = []
    for name, verdict in rows.items():
        _, item, quantity, *variant = name.split("_")
        row = {"id": f"{item}.{quantity}", "variant": "".join(variant), "condition": None, "declared": False}
        listed.append(row | {"verdict": verdict, "run": RUN["name"], "min": None, "max": None})
    return {"verdict": "incomplete", "items": items, "rows": listed, "runs": [RUN | {"failed": list(failed)}]}


FAILED = report({"15": "fail"}, row_15_vswr="fail")
OPEN = report({"15": "incomplete"}, row_15_vswr="not measured")
PASSED = report({"15": "pass"}, row_15_vswr="pass")
REPLACED = report({"15": "pass"}, failed=["15.vswr"], row_15_vswr="pass")
OPEN_ITEM = {"15": "incomplete"}
WHOLE_TABLE = report(OPEN_ITEM, row_15_conditions="pass")
SHORT_TABLE = report(OPEN_ITEM, row_15_conditions="incomplete")
FAILING_TABLE = report({"15": "fail"}, row_15_conditions="fail")
DROPPED = report({"15": "n/a"}, row_15_vswr="n/a")


@pytest.mark.parametrize(
    ("law", "before", "right", "wrong"),
    [
        (laws.changes_nothing, PASSED, PASSED, FAILED),
        (laws.improves_no_item, OPEN, FAILED, PASSED),
        (laws.improves_nothing, FAILED, OPEN, report({"15": "fail"}, row_15_vswr="pass")),
        (laws.improves_no_table, SHORT_TABLE, FAILING_TABLE, WHOLE_TABLE),
        (laws.decides_nothing, WHOLE_TABLE, SHORT_TABLE, FAILING_TABLE),
        (laws.decides_nothing, FAILING_TABLE, FAILING_TABLE, WHOLE_TABLE),
        (partial(laws.clears_no_later_failure, 1), FAILED, FAILED, REPLACED),
        (partial(laws.amends_the_run_alike, RUN["name"]), FAILED, FAILED, PASSED),
        (laws.makes_nothing_not_applicable, OPEN, PASSED, DROPPED),
        (laws.names_every_failure, FAILED, REPLACED, PASSED),
    ],
)
def test_a_law_holds_for_a_right_report_and_is_broken_by_a_wrong_one(law, before, right, wrong):
    assert law(before, right) is None
    assert law(before, wrong)


def test_evidence_clears_rows_only_of_its_own_items():
    assert laws.clears_only(["15"], OPEN, PASSED) is None
    assert laws.clears_only(["14"], OPEN, PASSED) == "15.vswr was not measured, and is pass"


def test_a_row_that_is_split_by_configuration_has_not_vanished_but_a_configuration_may_not():
    both = report({"15": "incomplete"}, row_15_vswr_3="pass", row_15_vswr_4="not measured")
    assert laws.clears_only([], OPEN, both) is None
    assert laws.clears_only([], both, report({"15": "pass"}, row_15_vswr_3="pass"))


def test_a_deleted_run_takes_no_failure_with_it_unless_the_report_names_the_run():
    assert laws.names_the_missing_run("02-antenna", FAILED, OPEN)
    assert laws.names_the_missing_run("02-antenna", FAILED, OPEN | {"missing": "Run 2 is gone"}) is None
    assert laws.names_the_missing_run("02-antenna", FAILED, PASSED | {"missing": "run 02", "verdict": "pass"})
    assert laws.names_the_missing_run("02-antenna", FAILED, OPEN | {"amendments": ["02-antenna"]})


def test_a_repeat_may_clear_a_failure_of_its_own_state():
    assert laws.clears_no_later_failure(2, FAILED, REPLACED) is None


def test_the_loss_at_the_end_of_life_needs_both_powers_of_one_unit():
    def joined(serial):
        loss = {"id": "15.loss_db", "condition": None, "variant": None, "verdict": "pass"}
        return laws.joins_no_two_units({"rows": [loss], "runs": [RUN, {"procedure": "lifetime", "serial": serial}]})

    assert joined("1") is None
    assert joined("2")


def test_an_amended_id_leaves_no_pass_that_rests_on_messages():
    assert laws.passes_no_other_id(PASSED) is None
    assert laws.passes_no_other_id(report({"17": "pass"}))


def test_a_table_whose_failing_column_is_blank_has_not_passed():
    def shock(power_verdict):
        run = RUN | {"procedure": "thermal-shock"}
        row = {"run": run["name"], "declared": False}
        rows = [row | {"id": "9.conditions", "verdict": "pass"}, row | {"id": "9.power_dbm", "verdict": power_verdict}]
        return {"items": {}, "runs": [run], "rows": rows}

    assert laws.improves_no_table(shock("fail"), shock("not measured")) is None
    assert laws.improves_no_table(shock("fail"), shock("pass"))


@pytest.mark.parametrize(
    ("row", "item", "campaign", "holds"),
    [
        ("fail", "fail", "fail", True),
        ("not measured", "incomplete", "incomplete", True),
        ("n/a", "pass", "pass", True),
        ("fail", "incomplete", "incomplete", False),
        ("not measured", "pass", "incomplete", False),
        ("fail", "fail", "incomplete", False),
        ("incomplete", "incomplete", "pass", False),
    ],
)
def test_a_verdict_is_no_better_than_its_parts(row, item, campaign, holds):
    whole = report({"15": item}, row_15_vswr=row) | {"verdict": campaign}
    assert (laws.sums_up_no_better(whole) is None) == holds


@pytest.mark.parametrize(
    ("row", "item", "campaign", "holds"),
    [
        ("pass", "pass", "pass", True),
        ("fail", "fail", "fail", True),
        ("pass", "fail", "fail", False),
        ("pass", "incomplete", "incomplete", False),
        ("pass", "pass", "fail", False),
    ],
)
def test_nor_is_it_worse(row, item, campaign, holds):
    whole = report({"15": item}, row_15_vswr=row) | {"verdict": campaign}
    assert (laws.sums_up_no_worse(whole) is None) == holds


@pytest.mark.parametrize(
    ("drift_hz", "grade"),
    [
        (lambda day: -40 * log(5 * day + 1) + 7 * day, Grade.BAD),  # it turns round
        (lambda day: 5 * day, Grade.BAD),  # a straight line is the slowest logarithm
        (lambda day: 300 * log(0.1 * day + 1) + 3 * day, Grade.UNCLEAR),  # in 30 days, it is just another logarithm
    ],
)
def test_an_ageing_table_is_bad_only_if_it_shows_its_fault(drift_hz, grade):
    days = range(0, 31, 2)
    offsets_hz = [drift_hz(day) for day in days]
    assert grade_of(judge_ageing(days, offsets_hz, drift_hz(FIVE_YEARS_DAYS), 90, 406.031e6)) == grade
