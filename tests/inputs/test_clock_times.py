"""Tables whose times are a clock's: each must read as the same table in seconds from switch-on."""

import html
import math
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest
from harness import t007
from truth import RLB33

import bench

ON = datetime(2024, 3, 14, 23, 0)
TIMES_S = [50 * n for n in range(1, 171)]
VALUES = ["f1_hz", "f2_hz", "f3_hz", "power_dbm", "temperature_c", "message_hex"]


def values(time_s):
    """It settles within its warm-up."""
    return [round(406_028_000.001 + 20 * math.exp(-time_s / 100), 3)] * 3 + [37, -10, RLB33]


def table(lab, header, times):
    lines = [",".join(map(str, [times(ON + timedelta(seconds=s)), *values(s)])) for s in TIMES_S]
    return lab.write("log.csv", "\n".join([",".join([header, *VALUES]), *lines]))


def imported(lab, path, *words, kind="thermal-shock"):
    lab.beacon(edition="2019", lifetime_h=24)
    words += ("--soak-c", 20) * (kind == "thermal-shock")
    return t007("import", kind, path, "--beacon", lab.beacon_file, "--out", lab.out, *words)


def stored_s(lab):
    return list(bench.open_campaign(lab.out).bursts["time_s"])


@pytest.mark.parametrize(
    ("header", "times", "switch_on"),
    [
        ("Date,Time", "{:%Y-%m-%d,%H:%M:%S}".format, "2024-03-14 23:00"),
        ("Date,Time", "{:%m/%d/%Y,%I:%M:%S %p}".format, "11:00 PM"),
        ("Date,Time", "{:%d.%m.%Y,%H:%M:%S}".format, "14.03.2024 23:00:00"),
        ("Time", "{:%m/%d/%Y %H:%M:%S}:000".format, "2024-03-14T23:00:00"),
        ("Time", "{:%H:%M:%S}".format, "23:00"),
        ("Timestamp,Time", "{0:%Y-%m-%d %H:%M:%S},{0:%H:%M:%S}".format, "23:00"),
        ("Date,Time (s)", "{:%Y-%m-%d,%H:%M:%S}".format, "23:00"),
        ("Date,Time (UTC)", "{:%Y-%m-%d,%H:%M:%S}".format, "23:00Z"),
        ("Date,Time", lambda at: f"2024-03-14,{at.hour + 24 * (at.day - 14)}:{at:%M:%S}", "23:00"),
        ("Time", "{:%Y-%m-%dT%H:%M:%S}-05:00".format, "23:00-05:00"),
        ("Timestamp", "{:%H:%M:%S}".format, "2024-03-14 23:00"),
        ("Time", lambda at: at.replace(tzinfo=UTC).timestamp(), "2024-03-15T00:00+01:00"),
        ("timestamp", lambda at: int(at.replace(tzinfo=UTC).timestamp() * 1000), "1710457200"),
    ],
)
def test_a_shock_asks_for_its_switch_on_and_counts_from_it_across_midnight(lab, header, times, switch_on):
    path = table(lab, header, times)
    asked = imported(lab, path)
    assert (asked.status, "--switch-on" in asked.err, lab.out.exists()) == (2, True, False)
    result = imported(lab, path, "--switch-on", switch_on)
    assert (result.status, stored_s(lab), result.out.split()[-1]) == (0, TIMES_S, "pass")


def test_a_workbooks_own_dates_and_times_are_joined(lab):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", *VALUES])
    for time_s in TIMES_S:
        at = ON + timedelta(seconds=time_s)
        book.active.append([at.date(), at.time(), *values(time_s)])
    book.save(lab.folder / "log.xlsx")
    assert (imported(lab, lab.folder / "log.xlsx", "--switch-on", "23:00").status, stored_s(lab)) == (0, TIMES_S)


def test_hours_and_minutes_that_start_from_nothing_are_elapsed_time(lab):
    result = imported(lab, table(lab, "Time", lambda at: at - ON))
    assert (result.status, stored_s(lab)) == (0, TIMES_S)
    guess = "'Time' is taken as time since switch-on"
    t007("report", lab.out, "--out", lab.folder / "report.html")
    assert guess in result.out and guess in html.unescape((lab.folder / "report.html").read_text(encoding="utf-8"))


def test_a_clock_that_starts_just_after_midnight_counts_from_its_switch_on(lab):
    path = table(lab, "Time", lambda at: f"{at + timedelta(minutes=65):%H:%M:%S}")
    result = imported(lab, path, "--switch-on", "00:05")
    assert (result.status, stored_s(lab), "is taken as" in result.out) == (0, TIMES_S, False)


def test_other_tables_ask_only_if_a_verdict_hangs_on_it(lab):
    path = table(lab, "time_utc", datetime.isoformat)
    path.write_text(path.read_text().replace(",-10,", ",-20,"))
    assert "--switch-on" in imported(lab, path, kind="lifetime").err
    lines = path.read_text().split("\n")
    path.write_text("\n".join(lines[:1] + lines[30:]))
    assert "the first row is taken as switch-on" in imported(lab, path, kind="lifetime").out


@pytest.mark.parametrize(
    ("header", "switch_on", "cause"),
    [
        ("time_utc", "2024-03-15 00:00", "-0.99 h"),
        ("time_utc", "2023-03-14 23:00", "by the table's clock"),
        ("time_utc", "after lunch", "is not a date and time"),
        ("time_utc", "2024-03-14", "has no time of day"),
        ("remark", "23:00", "has no dates or times of day"),
    ],
)
def test_a_switch_on_that_cannot_be_is_refused(lab, header, switch_on, cause):
    result = imported(lab, table(lab, header, datetime.isoformat), "--switch-on", switch_on)
    assert (result.status, cause in result.err, lab.out.exists()) == (2, True, False)


def test_export_replaces_its_own_file_and_no_other(lab):
    path = table(lab, "time_s", lambda at: (at - ON).seconds)
    imported(lab, path)
    before, own = path.read_bytes(), lab.folder / "own.csv"
    assert (t007("export", lab.out, "--out", path).status, path.read_bytes()) == (2, before)
    assert [t007("export", lab.out, "--out", own).status for _ in range(2)] == [0, 0]
    own.write_text(own.read_text().replace("\n", ",my remarks\n", 1))
    assert "not a table that the bench exported" in t007("export", lab.out, "--out", own).err


def test_a_table_with_a_zone_wants_one_for_its_switch_on(lab):
    result = imported(lab, table(lab, "Time", "{:%Y-%m-%dT%H:%M:%S}-05:00".format), "--switch-on", "23:00")
    assert "end it with -05:00" in result.err


def test_times_of_day_take_their_date_from_the_switch_on(lab):
    imported(lab, table(lab, "Time", "{:%H:%M:%S}".format), "--switch-on", "2024-03-14 23:00")
    assert bench.open_campaign(lab.out).bursts["time_utc"].max() == ON.replace(tzinfo=UTC) + timedelta(seconds=8500)


def test_elapsed_seconds_beside_a_clock_need_no_switch_on(lab):
    path = table(lab, "Date,Time,Elapsed (s)", lambda at: f"{at:%Y-%m-%d,%H:%M:%S},{(at - ON).seconds}")
    assert (imported(lab, path).status, stored_s(lab)) == (0, TIMES_S)
