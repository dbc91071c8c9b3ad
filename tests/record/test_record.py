import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from harness import t007

import bench

COLUMNS = """time_s time_utc message_hex power_dbm power_rise_ms pre_burst_dbm preamble_ms duration_ms bit_rate_bps
phase_pos_rad phase_neg_rad mod_rise_us mod_fall_us symmetry f1_hz f2_hz f3_hz temperature_c counter_hz meter_dbm
nominal_hz short_term slope_per_min residual"""


def test_the_frame_and_the_csv_hold_every_column_with_all_its_digits(lab):
    lab.run("thermal-shock")
    assert t007("export", lab.out, "--out", lab.folder / "bursts.csv").status == 0
    frame, exported = bench.open_campaign(lab.out).runs[0].bursts, pd.read_csv(lab.folder / "bursts.csv")
    assert frame[COLUMNS.split()].iloc[17:].notna().all().all()
    assert exported[COLUMNS.split()].iloc[17:].notna().all().all()
    assert (exported["f2_hz"] - frame["f2_hz"]).abs().max() < 1e-6
    assert (pd.to_datetime(exported["time_utc"]) == frame["time_utc"]).all()


@pytest.fixture
def file(lab):
    lab.import_("lifetime", lab.write("table.csv", "burst,power_dbm\n1,37\n"))
    return lab.record.folder / "record.sqlite"


def test_the_record_is_append_only(file):
    with closing(sqlite3.connect(file)) as db, pytest.raises(sqlite3.IntegrityError, match="append-only"):
        db.execute("UPDATE bursts SET power_dbm = 38")


def test_a_newer_format_is_refused_by_name(lab, file):
    with closing(sqlite3.connect(file)) as db:
        db.execute("PRAGMA user_version = 4")
    assert "from a newer t007-bench" in t007("report", lab.out).err


def test_a_damaged_record_is_named(lab, file):
    file.write_bytes(b"not a database" * 100)
    result = t007("report", lab.out)
    assert (result.status, "is not a readable record" in result.err) == (2, True)


def test_a_damaged_import_costs_no_other_run(lab, file):
    lab.import_("thermal-shock", lab.write("shock.csv", "burst,power_dbm\n1,37\n"))
    file.write_bytes(b"not a database" * 100)
    result = t007("report", lab.out)
    assert (f"Run {file.parent.name}" in result.out, lab.report()["items"]["runs"]) == (True, "incomplete")
