"""Each law of the search can be broken, and holds where a bench does right."""

import pytest

from benchmarks.search import laws


def report(items, failed=(), **rows):
    """A row's name is its id with an underscore for the dot, and then its variant."""
    listed = []
    for name, verdict in rows.items():
        _, item, quantity, *variant = name.split("_")
        row = {"id": f"{item}.{quantity}", "variant": "".join(variant), "condition": None, "declared": False}
        listed.append(row | {"verdict": verdict})
    return {"items": items, "rows": listed, "runs": [{"name": "01-antenna", "failed": list(failed)}]}


FAILED = report({"15": "fail"}, row_15_vswr="fail")
OPEN = report({"15": "incomplete"}, row_15_vswr="not measured")
PASSED = report({"15": "pass"}, row_15_vswr="pass")
REPLACED = report({"15": "pass"}, failed=["15.vswr"], row_15_vswr="pass")
DROPPED = report({"15": "n/a"}, row_15_vswr="n/a")


@pytest.mark.parametrize(
    ("law", "before", "right", "wrong"),
    [
        (laws.changes_nothing, PASSED, PASSED, FAILED),
        (laws.improves_no_item, OPEN, FAILED, PASSED),
        (laws.improves_nothing, FAILED, OPEN, report({"15": "fail"}, row_15_vswr="pass")),
        (laws.decides_nothing, PASSED, OPEN, FAILED),
        (laws.decides_nothing, FAILED, FAILED, PASSED),
        (laws.clears_no_failure, FAILED, FAILED, REPLACED),
        (laws.makes_nothing_not_applicable, OPEN, PASSED, DROPPED),
        (laws.names_every_failure, FAILED, REPLACED, PASSED),
    ],
)
def test_a_law_holds_for_a_right_report_and_is_broken_by_a_wrong_one(law, before, right, wrong):
    assert law(before, right) is None
    assert "15" in law(before, wrong)


def test_evidence_clears_rows_only_of_its_own_items():
    assert laws.clears_only(["15"], OPEN, PASSED) is None
    assert laws.clears_only(["14"], OPEN, PASSED) == "15.vswr was not measured, and is pass"


def test_a_row_that_is_split_by_configuration_has_not_vanished_but_a_configuration_may_not():
    both = report({"15": "incomplete"}, row_15_vswr_3="pass", row_15_vswr_4="not measured")
    assert laws.clears_only([], OPEN, both) is None
    assert laws.clears_only([], both, report({"15": "pass"}, row_15_vswr_3="pass"))


def test_a_deleted_run_takes_no_failure_with_it_unless_the_report_names_the_run():
    assert laws.names_the_missing_run("02-antenna", FAILED, OPEN)
    assert laws.names_the_missing_run("02-antenna", FAILED, OPEN | {"missing": "run 02"}) is None
    assert laws.names_the_missing_run("02-antenna", FAILED, PASSED | {"missing": "run 02"})


def test_an_amended_id_leaves_no_pass_that_rests_on_messages():
    assert laws.passes_no_other_id(PASSED) is None
    assert laws.passes_no_other_id(report({"17": "pass"}))
