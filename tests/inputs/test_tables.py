import csv
import io
from datetime import datetime

import openpyxl
import pytest
from harness import t007

from bench.errors import InputError
from bench.inputs import columns, table
from bench.inputs.table import read_table

CLEAN = "burst,time_s,f2_hz,power_dbm,slope_per_min,temperature_c\n1,0,406025234.25,37,,-40.5\n2,1800,406025234.5,30,-4.7E-10,-40\n"
EXPECTED = {
    "burst": [1, 2],
    "time_s": [0, 1800],
    "f2_hz": [406025234.25, 406025234.5],
    "power_dbm": [37, 30],
    "slope_per_min": [None, -4.7e-10],
    "temperature_c": [-40.5, -40],
}


def read(tmp_path, data, kind=columns.BURSTS, **renames):
    (tmp_path / "table.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_table(tmp_path / "table.csv", kind, renames).columns


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


ROWS = [list(EXPECTED), *zip(*EXPECTED.values(), strict=True)]
SAVED = {
    **{name: CLEAN.replace("\n", "\r\n").encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "code page": f"Essai à −40 °C\n\n{CLEAN}".replace("−", "-").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted commas": CLEAN.replace("-40.5", '"-40,5"').replace("406025234.25", '"406 025 234,25"').replace("406025234.5", '"406.025.234,5"').replace("-4.7E-10", '"-4,7E-10"'),
    "blanks, dashes and a total": CLEAN.replace(",,", ",–,").replace("\n2", "\n,,,,,\n\n2") + "Mean,,,33.5,,\n",
    "typographic minus": CLEAN.replace("-", "−"),
    "a header on each page": CLEAN.replace("\n2", "\n" + CLEAN.split("\n")[0] + "\n2"),
    "units": "No.,TIME [h],F2 (MHz),Power (dBW),Slope (ppb/min),Temp (°F)\n1,0,406.02523425,7,,-40.9\n2,0.5,406.0252345,0,-0.47,-40\n",
    "a row of units": "#,Time,F2,Power,Slope,Temp.\n,min,kHz,dBm,/min,°C\n1,0,406025.23425,37,,-40.5\n2,30,406025.2345,30,-4.7E-10,-40\n",
    "units in cells": "burst,time,f2,power,slope,temp\n1,0:00:00,406025234.25 Hz,5.011872336273W,,-40.5 °C\n2,0:30:00,406025234.5 Hz,1W,-4.7E-10,-40 °C\n",
    "xlsx": workbook([["Notes"]], [["A title"], [], *([None, *row] for row in ROWS)]),
}  # fmt: skip


@pytest.mark.parametrize("name", SAVED)
def test_a_table_as_people_save_it_reads_like_the_clean_one(tmp_path, name):
    assert read(tmp_path, SAVED[name]) == {
        key: [value and pytest.approx(value, rel=1e-12, abs=0) for value in values] for key, values in EXPECTED.items()
    }


@pytest.mark.parametrize(
    "written",
    [
        "2019-07-23T15:00:54Z",
        "2019-07-23 17:00:54+02:00",
        "23.07.2019 15:00:54",
        "7/23/2019 3:00:54 PM",
        "23-Jul-19 15:00:54",
        "2019/07/23 15:00:54 UTC",
    ],
)
def test_usual_date_spellings(tmp_path, written):
    assert read(tmp_path, f"time_utc,power_dbm\n{written},37\n")["time_utc"] == ["2019-07-23T15:00:54+00:00"]


def test_a_date_cell_of_a_workbook(tmp_path):
    data = workbook([["time_utc", "power_dbm"], [datetime(2019, 7, 3, 15), 37]])
    assert read(tmp_path, data)["time_utc"] == ["2019-07-03T15:00:00+00:00"]


@pytest.mark.parametrize(
    ("data", "said"),
    [
        ("Time,power_dbm\n1,37\n", "'Time' states no unit"),
        ("burst,Power\n1,5.0\n", "'Power' states no unit"),
        ("burst,Power (hp)\n1,5\n", "unknown unit"),
        ("burst,f2_hz\n1,406.025234\n", "Is the unit right"),
        ("burst,f2_hz\n1,4.06025E+08\n", "rounded to 1000 Hz"),
        ("burst;time_s\n1;1.234\n", "decimal mark or a thousands separator"),
        ("burst,power_dbm\n1,37,5\n", "line 2: has more cells"),
        ("burst,power_dbm\n1,37\n2,#DIV/0!\n", "line 3, column 'power_dbm'"),
        ("burst,power_dbm,P406\n1,37,36\n", "more than one column"),
        ("time_utc,power_dbm\n03/07/2019 15:00,37\n", "the day or the month first"),
        ("time_utc,power_dbm\n15:00:54,37\n", "holds times of day"),
        ("time_utc,power_dbm\n2019-07-23 15:00 CEST,37\n", "not a date and time"),
        ("a,b\n1,2\n", "--column THEIRS=OURS"),
        (workbook(ROWS, ROWS), "several sheets"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel"),
        (b"PK\x03\x04junk", "not a readable xlsx"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, data, said):
    with pytest.raises(InputError, match=said):
        read(tmp_path, data)


def test_column_maps_what_cannot_be_guessed_and_the_import_prints_how_it_read_each(lab):
    path = lab.write("table.csv", "Zeit;Leistung;Prüfer\n0,5;5,0;M\n")
    result = lab.import_("lifetime", path, "--column", "zeit=time_h", "--column", "Leistung=power_w")
    assert lab.record.bursts[["time_s", "power_dbm"]].iloc[0].tolist() == pytest.approx([1800, 36.99], abs=0.01)
    assert all(
        line in result.out
        for line in ("'Zeit' is time_s, from h", "'Leistung' is power_dbm, from w", "'Prüfer' is ignored")
    )
    assert (
        "has no column 'zit'"
        in lab.import_("lifetime", path, "--column", "Zit=time_h", "--column", "Leistung=power_w").err
    )


def test_an_export_imports_to_the_same_windows(lab):
    lab.run("thermal-shock")
    measured = lab.record.bursts
    t007("export", lab.out, "--out", lab.folder / "all.csv")
    with (lab.folder / "all.csv").open(encoding="utf-8") as file:
        rows = [[row[name] for name in ("time_s", "f1_hz", "f2_hz", "f3_hz")] for row in csv.DictReader(file)]
    table = lab.write("f.csv", "time_s,f1_hz,f2_hz,f3_hz\n" + "\n".join(map(",".join, rows)))
    lab.import_("thermal-shock", table, "--simulated")
    assert lab.record.bursts["residual"].dropna().tolist() == pytest.approx(
        measured["residual"].dropna().tolist(), rel=1e-5, abs=0
    )
    assert lab.import_("thermal-shock", lab.folder / "all.csv", "--soak-c", 20).status == 0
    assert lab.report()["items"]["9"] == "pass"


def test_too_many_rows_or_bytes_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "MOST_ROWS", 100)
    with pytest.raises(InputError, match="more than 100 rows"):
        read(tmp_path, "burst,power_dbm\n" + "1,37\n" * 101)
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(51_000_000)
    with pytest.raises(InputError, match="over the limit of 50 MB"):
        read_table(tmp_path / "big.csv", columns.BURSTS)


def test_a_hemisphere_may_stand_for_the_sign(tmp_path):
    found = read(tmp_path, "lat;lon\n50,821 N;1,2°W\n33,9s;151,25", columns.POSITIONS)
    assert found == {"latitude_deg": [50.821, -33.9], "longitude_deg": [-1.2, 151.25]}
