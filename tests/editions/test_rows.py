"""What a new row may do, and what it may not."""

from dataclasses import replace

import pytest
from harness import BEACON

from bench.inputs.beacon import Beacon
from bench.inputs.toml import validate
from bench.standards.edition import Edition, load_edition
from bench.standards.requirements import Requirements
from bench.standards.rows import Check, Row
from bench.standards.t001_rows import TABLE


def with_row(row):
    return replace(TABLE, rows={**TABLE.rows, row.id: row})


def test_a_new_row_cannot_replace_the_limit_of_another():
    with pytest.raises(ValueError, match=r"rows 3\.preamble_ms and 9\.preamble_ms name different limits"):
        with_row(Row("9.preamble_ms", Check.EVERY_BURST, limit="shock_preamble_ms"))


@pytest.mark.parametrize(("item", "ends_the_life"), [("9", False), ("10", True)])
def test_only_a_row_of_the_lifetime_test_ends_the_life(item, ends_the_life):
    requirements = Requirements(load_edition("2024"), validate(Beacon, BEACON, "beacon.toml"))
    requirements.table = with_row(Row(f"{item}.bit_rate_bps", Check.EVERY_BURST))
    assert ("bit_rate_bps" in requirements.ending_the_life) == ends_the_life


def test_the_1998_edition_of_an_older_record_is_still_the_same_edition():
    today = load_edition("1998")
    stored = Edition.model_validate(today.model_dump(mode="json", exclude={"result_table"}))
    assert stored.asks_for_table_c2
    assert stored.model_copy(update={"omit": ["18."]}).asks_for_table_c2
    assert stored.is_same_as(today)
    assert not stored.is_same_as(load_edition("2019"))
