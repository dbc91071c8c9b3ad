import shutil
import subprocess
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from harness import NARROW_CLASS, Lab, t007
from hypothesis import given
from hypothesis import strategies as st

import bench
from bench.judging.outcome import Curve
from bench.report import workbook
from bench.report.plots import thin

MODEL = "=1+1 \x07<b>&P"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A beacon with an awkward name and a battery that ends early, with a gap on the way."""
    with Lab(tmp_path_factory.mktemp("report")) as lab:
        lab.edition(classes=NARROW_CLASS)
        lab.beacon({"battery_life_h": 0.8}, model=MODEL, manufacturer="@SUM(A1)", serial="#REF!")
        own = lab.write("own.py", "def own(run):\n    run.switch_on()\n    run.measure('=cmd|x', bursts=1)\n")
        assert lab.run(own).status == 0
        lab.rack(faults=["drop:analyzer@20m+150s"])
        lab.edit_rack("[simulation]", "[uncertainty]\nshort_term = 1.99e-9\n[simulation]")
        assert lab.run("lifetime", "gradient", half="up").status == 1
        assert t007("report", lab.out).status == t007("report", lab.out, "--out", lab.out / "report.html").status == 1
        lab.book = openpyxl.load_workbook(lab.out / "report.xlsx")
        yield lab


def cells(sheet):
    return [cell for row in sheet.iter_rows() for cell in row if cell.value is not None]


def text(sheet):
    return "\n".join(str(cell.value) for cell in cells(sheet))


@pytest.mark.slow
def test_the_first_sheet_says_what_failed_and_when_and_every_link_leads_to_a_sheet(made):
    first = text(made.book.worksheets[0])
    for wanted in (
        "Overall verdict: FAIL",
        "Duration, to the first failure",
        "h after switch-on",
        "Smallest margins",
        "Decision rule",
    ):
        assert wanted in first
    links = {cell.hyperlink.location for sheet in made.book for cell in cells(sheet) if cell.hyperlink}
    assert "'02-lifetime'!A1" in links
    assert {link.partition("!")[0].strip("'") for link in links} <= set(made.book.sheetnames)


@pytest.mark.parametrize(("name", "items"), [("Table F.1", 18), ("Table C2", 17)])
def test_every_item_is_present_and_numbers_are_numbers(made, name, items):
    sheet = made.book[name]
    rows = list(sheet.iter_rows())
    assert [row[0].value for row in rows if isinstance(row[0].value, int)] == list(range(1, items + 1))
    assert "not measured" in text(sheet) and "†" in text(sheet)
    (duration,) = [row[4] for row in rows if row[1].value == "Duration, to the first failure"]
    assert duration.value == made.report().row("10.duration_h")["min"]
    assert ("✗" in duration.number_format, duration.border.left.style) == (True, "thick")
    assert (sheet.page_setup.fitToHeight, sheet.print_title_rows) == (0, "$1:$4")


def test_the_rack_files_uncertainty_flags_a_marginal_result(made):
    assert made.report().row("10.short_term")["marginal"]
    assert not made.report().row("10.residual")["marginal"]
    assert "the rack file" in text(made.book["Equipment"])


def test_every_sheet_says_that_it_is_simulated(made):
    assert all("SIMULATED" in text(sheet) for sheet in made.book)


def test_a_run_has_its_bursts_its_marks_and_six_charts_with_limits(made):
    sheet = made.book["02-lifetime"]
    header, *bursts = [row for row in sheet.iter_rows() if row[0].value == "burst" or isinstance(row[0].value, int)]
    names = [cell.value for cell in header]
    frame = bench.open_campaign(made.out)[1].bursts
    assert [row[names.index("f2_hz")].value for row in bursts] == pytest.approx(frame["f2_hz"], abs=1e-3)
    assert [row[names.index("power_dbm")].font.b for row in bursts] == list(frame["power_dbm"] < 35)
    assert len(sheet._charts) == 6
    assert all({"limit", "tolerance"} & {series.tx.v for series in chart.series} for chart in sheet._charts)
    marks = {series.tx.v for chart in made.book["03-gradient"]._charts for series in chart.series}
    assert {*"ABCD", "warm-up"} <= marks


def test_gaps_equipment_message_and_hashes_have_their_sheets(made):
    assert "the analyzer lost its connection" in text(made.book["Events"])
    assert "Errno" not in text(made.book["Events"])
    assert "N9020A" in text(made.book["Equipment"])
    assert "366 (USA)" in text(made.book["Message"])
    assert made.record.digest in text(made.book["Traceability"])


def test_users_text_stays_text(made):
    assert not [cell for sheet in made.book for cell in cells(sheet) if cell.data_type in "fe"]
    assert "=1+1 ␇<b>&P" in text(made.book["Summary"])
    assert "=cmd|x" in text(made.book["01-own"])
    page = (made.out / "report.html").read_text(encoding="utf-8")
    assert "=1+1 ␇&lt;b&gt;&amp;P" in page and "<b>" not in page
    t007("export", made.out, "--out", made.folder / "bursts.csv")
    assert pd.read_csv(made.folder / "bursts.csv")["step"].iloc[0] == "'=cmd|x"


def test_the_page_has_the_same_sheets_and_needs_no_other_file(made):
    page = (made.out / "report.html").read_text(encoding="utf-8")
    assert all(f'id="{sheet.title}"' in page for sheet in made.book if sheet.sheet_state == "visible")
    assert page.count('src="') == page.count('src="data:') >= 16
    assert page.count('href="') == page.count('href="#')


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_opens_the_workbook(made, tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "ods", "--outdir", tmp_path, made.out / "report.xlsx"]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    content = zipfile.ZipFile(tmp_path / "report.ods").read("content.xml").decode()
    assert "Overall verdict: FAIL" in content and "table:formula" not in content
    assert content.count("<draw:object ") >= 16


def test_a_workbook_that_is_open_or_fails_half_way_is_left_as_it_was(lab, monkeypatch):
    lab.import_("lifetime", lab.write("table.csv", "burst,power_dbm\n1,37\n"))
    old = lab.write("campaign/report.xlsx", "the old one")
    lock = lab.write("campaign/~$report.xlsx", "")
    with old.open("rb"):  # on Windows it is this that protects the file
        result = t007("report", lab.out)
    assert (result.status, "open in Excel" in result.err) == (2, True)
    lock.unlink()
    save = workbook.Workbook.save

    def fill_the_disk(book, file):
        save(book, file)
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(workbook.Workbook, "save", fill_the_disk)
    assert "No space left" in t007("report", lab.out).err
    assert (old.read_text(encoding="utf-8"), list(lab.out.glob(".*"))) == ("the old one", [])


@given(st.integers(2, 20_000), st.integers(0, 1000))
def test_thinning_never_hides_an_extreme(count, seed):
    y = np.random.default_rng(seed).standard_cauchy(count)
    y[count // 2] = np.nan
    thinned = thin(Curve("y", np.arange(count), y))
    assert (np.nanmin(thinned.y), np.nanmax(thinned.y)) == (np.nanmin(y), np.nanmax(y))
    assert len(thinned.y) <= 452 and np.isnan(thinned.y).any()
    assert np.array_equal(thinned.y, y[thinned.x.astype(int)], equal_nan=True)
