"""Tables and typed values as loggers, ground stations and spreadsheets write them."""

import openpyxl
import pytest
from harness import BEACON, t007

from bench.errors import InputError
from bench.inputs import columns
from bench.inputs.beacon import read_beacon
from bench.inputs.table import read_table
from benchmarks.search.command import toml

ID = BEACON["hex_id"]


def read(lab, text, known, **renames):
    return read_table(lab.write("table.csv", text), known, {theirs: ours for ours, theirs in renames.items()}).columns


@pytest.mark.parametrize(
    ("header", "ours", "cell", "value"),
    [
        ("Frequency error (kHz)", "offset_hz", -8.574, -8574),
        ("Error [kHz]", "offset", -8.574, -8574),
        ("Error in kHz", "offset_hz", -8.574, -8574),
        ("error_khz", "offset_hz", -8.574, -8574),
        ("Error (corrected)", "offset_hz", -8, -8),
        ("Error", "offset_khz", -8, -8000),
        ("Oven (°F)", "temperature_c", -4, -20),
        ("Oven °F", "temperature_c", -4, -20),
        ("Oven / K", "temperature_c", 253.15, -20),
        ("Oven C", "temperature_c", -20, -20),
        ("Probe K", "temp_c", -20, -20),
        ("Level (W)", "power_dbm", 10, 40),
    ],
)
def test_a_renamed_column_keeps_the_unit_of_its_header(lab, header, ours, cell, value):
    known = (*columns.BURSTS, columns.Column("offset_hz", "", "hz"))
    ((found,),) = read(lab, f"{header}\n{cell}\n", known, **{ours: header}).values()
    assert found == pytest.approx(value)


def test_also_where_the_unit_stands_below_it(lab):
    assert read(lab, "Day,Error\nd,kHz\n1,2\n", columns.AGEING, offset_hz="Error")["offset_hz"] == [2000]


@pytest.mark.parametrize(
    ("header", "ours", "cause"),
    [
        ("Error (kHz)", "drift_hz", "seems to be in khz"),
        ("Error (ppm)", "offset_hz", "unknown unit"),
        ("Probe K", "temperature_c", "seems to be in k"),
    ],
)
def test_units_that_disagree_are_refused(lab, header, ours, cause):
    known = (*columns.BURSTS, columns.Column("offset_hz", "drift", "hz"))
    with pytest.raises(InputError, match=cause):
        read(lab, f"{header}\n2\n", known, **{ours: header})


@pytest.mark.parametrize(
    "text",
    [
        "lat,NS,lon,EW\n33.92,S,70.6,W",
        "lat,,lon,\n33.92,South,70.6,West",
        "lat,lon\nS 33.92,W70.6",
        "lat;lon\n33°55'12\"S;70°36'00\"W",
        "lat;lon\n-33 55 12;-70 36",
        "lat;lon\n33°55,2′ S;70:36:00 W",
        "lat;lon\n-33,920;-70,600",
    ],
)
def test_a_place_may_be_written_in_many_ways(lab, text):
    found = read(lab, text, columns.POSITIONS)
    assert (*found["latitude_deg"], *found["longitude_deg"]) == pytest.approx((-33.92, -70.6))


@pytest.mark.parametrize(
    "text", ["lat,NS,lon\n1,S,2\n1,,2", "lat;lon\n33°75';1", "lat;lon\n-33 S;1", "lat;lon\n33 W;1"]
)
def test_a_place_that_is_not_clear_is_refused_with_its_line(lab, text):
    with pytest.raises(InputError, match=r"line \d"):
        read(lab, text, columns.POSITIONS)


def test_an_empty_cell_of_a_route_names_its_file_and_line(lab):
    refused = lab.run("navigation", positions=lab.write("route.csv", "lat,lon\n1,2\n3,\n"))
    assert (refused.status, "route.csv, line 3: has no longitude_deg" in refused.err) == (2, True)


@pytest.mark.parametrize(
    "text",
    [
        "Timestamp,power_dbm\n45365.375,37",
        "Time;power_dbm\n45365,375000;37",
        "Date,Time,power_dbm\n45365,0.375,37",
        '"Date Time, GMT+01:00",power_dbm\n03/14/24 10:00:00 AM,37',
        "Timestamp (UTC-5),power_dbm\n2024-03-14 04:00:00,37",
        '"TOA5","Bench"\n"TIMESTAMP","RECORD","Power"\n"TS","RN","dBm"\n"","","Smp"\n"2024-03-14 09:00:00",0,37',
    ],
)
def test_a_loggers_time_is_read(lab, text):
    assert read(lab, text, columns.BURSTS) == {"time_utc": ["2024-03-14T09:00:00+00:00"], "power_dbm": [37]}


def test_a_switch_on_is_by_the_clock_whose_zone_the_header_states(lab):
    table = lab.write("log.csv", '"Date Time, GMT+01:00",power_dbm\n03/14/24 09:00:20 AM,37\n')
    lab.import_("thermal-shock", table, "--switch-on", "2024-03-14 09:00:00")
    (row,) = lab.record.bursts.to_dict("records")
    assert (row["time_s"], row["time_utc"].hour) == (20, 8)


@pytest.mark.parametrize("cell", ["9.91E37", "+9.910000E+37", "-9.9e+037", "*"])
def test_an_instruments_no_reading_is_an_empty_cell(lab, cell):
    assert read(lab, f"power_dbm,burst\n37,1\n{cell},2", columns.BURSTS)["power_dbm"] == [37, None]


def test_also_in_a_workbook(lab):
    workbook = openpyxl.Workbook()
    for row in (["burst", "power_dbm"], [1, 37], [2, 9.91e37]):
        workbook.active.append(row)
    workbook.save(lab.folder / "table.xlsx")
    assert read_table(lab.folder / "table.xlsx", columns.BURSTS).columns["power_dbm"] == [37, None]


def test_a_ground_stations_listing_has_its_id_and_its_year_in_the_heading(lab):
    heading = f"Beacon: {ID}\nSearch of 15/03/2024\n\nTCA\tSAT\tLAT\tLONG\tCTA\n"
    found = read(lab, heading + "04/03 06H42\tS12\t45.006\t5.001\t7.2\n04/03 12H24\tS10\t*\t*\t*\n", columns.SATELLITE)
    assert (found["hex_id"], found["cta_deg"]) == ([ID, ID], [7.2, None])
    assert found["tca_utc"][0] == "2024-03-04T06:42:00+00:00"


def typed(lab, key, text):
    others = {name: value for name, value in BEACON.items() if name != key}
    return lab.write("typed.toml", f"{key} = {text}\n{toml(others)}")


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("serial", "1.10", "1.10"),
        ("serial", "12E5  # on its label", "12E5"),
        ("serial", "007", "007"),
        ("serial", "0x1F", "0x1F"),
        ("modification_state", "1.10", "1.10"),
        ("model", r'"RLB\new"', r"RLB\new"),
        ("model", r'"RLB\41"', r"RLB\41"),
        ("model", r'"RLB\\new \"B\""', r'RLB\new "B"'),
        ("manufacturer", r'"ACME\radio"', r"ACME\radio"),
        ("customer", r'"ACME\nMain Street"', "ACME\nMain Street"),
    ],
)
def test_a_name_stays_as_it_is_typed(lab, key, text, value):
    assert getattr(read_beacon(typed(lab, key, text)), key) == value


def test_a_blank_serial_number_is_remarked_on(lab):
    assert "serial is blank" in t007("declare", "--beacon", typed(lab, "serial", '" "'), "--out", lab.out).err


@pytest.mark.parametrize(
    ("position", "words"),
    [([50, 81], "50° north, 81° east. These are whole degrees"), ([-33.92, -70.6], "33.92° south, 70.6° west\n")],
)
def test_the_check_says_the_position_in_words(lab, position, words):
    lab.beacon(position=position).rack()
    assert words in lab.check().out
