"""Units, notes and the PDF, of a campaign with two units."""

import openpyxl
import pytest
from harness import ROOT, Lab, t007
from PIL import Image
from pypdf import PdfReader

LIMITS = ROOT / "limits"
MARKUP = '#panic("x") *bold* $x$ <b> @ref'


def note(lab, text, *flags):
    return t007("note", lab.out, text, "--by", "The tester", *flags)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("submitted")) as lab:
        lab.beacon(serial="UNIT-A").rack(top='tested_by = "First signatory"\napproved_by = "Second signatory"')
        assert lab.run("thermal-shock").status == 0
        lab.beacon(serial="UNIT-B", modification_state="1", report_number="R-17", report_issue="2", customer=MARKUP)
        assert lab.run("coding").status == 0
        lab.before = lab.report()["items"]
        Image.new("RGB", (3000, 2000), "navy").save(lab.folder / "set-up.jpg")
        assert note(lab, "The door was opened once", "--item", 9, "--deviation").status == 0
        assert note(lab, f"=1+1 {MARKUP}", "--photo", lab.folder / "set-up.jpg").status == 0
        for ending in ("pdf", "xlsx"):
            assert t007("report", lab.out, "--out", lab.folder / f"report.{ending}").status == 0
        yield lab


@pytest.fixture(scope="module")
def pdf(lab):
    return PdfReader(lab.folder / "report.pdf")


@pytest.fixture(scope="module")
def pages(pdf):
    return [" ".join(page.extract_text().split()) for page in pdf.pages]


def texts(sheet):
    return " | ".join(str(value) for row in sheet.iter_rows(values_only=True, max_row=400) for value in row if value)


@pytest.mark.slow
def test_each_run_and_item_shows_its_own_unit(lab):
    book = openpyxl.load_workbook(lab.folder / "report.xlsx")
    shock, coding, table = (texts(book[name]) for name in ("01-thermal-shock", "02-coding", "Table F.1"))
    assert ("UNIT-A" in shock, "UNIT-B" in shock, "UNIT-A" in coding) == (True, False, False)
    assert "serial UNIT-A, state 0, " in table and "serial UNIT-B, state 1, " in table
    assert "No beacon file says what was changed for modification state 1" in texts(book["Summary"])


def test_a_deviation_stands_on_the_first_page_and_beside_its_item_and_changes_nothing(lab):
    book = openpyxl.load_workbook(lab.folder / "report.xlsx")
    assert all("The door was opened once" in texts(book[name]) for name in ("Summary", "Table F.1", "Table C2"))
    assert lab.report()["items"] == lab.before
    assert len(book["Amendments and notes"]._images) == 1


def test_the_pdf_has_cover_contents_numbers_and_bookmarks(pdf, pages):
    assert all(text in pages[0] for text in ("R-17, issue 2", "SIMULATED", "INCOMPLETE"))
    assert "Contents" in pages[1]
    assert all(f"page {number} of {len(pages)}" in page for number, page in enumerate(pages[1:], 2))
    marks = {one.title: pdf.get_destination_page_number(one) for one in pdf.outline if not isinstance(one, list)}
    assert [title.split(":")[0] for title in marks][:2] == ["Summary", "Table F.1"]
    assert not any("C2" in title for title in marks)
    section = pages[marks["Thermal shock (run 01)"]]
    assert all(text in section for text in ("UNIT-A", "N9020A", "T.007 A.2.2", "Nominal frequency"))
    assert "Second signatory" in " ".join(pages) and sum(len(page.images) for page in pdf.pages) == 1


def test_users_text_stays_text_in_it(pages):
    assert MARKUP in pages[0] and sum(MARKUP in page for page in pages) > 2


def test_under_the_1998_edition_it_has_table_c2(lab):
    t007("report", lab.out, "--edition", "1998", "--out", lab.folder / "old.pdf")
    titles = [one.title[:9] for one in PdfReader(lab.folder / "old.pdf").outline if not isinstance(one, list)]
    assert ("Table C2:" in titles, "Table F.1" in titles) == (True, False)


def test_no_sheet_shows_a_key_for_a_word_or_a_plot_that_tells_nothing(lab):
    book = openpyxl.load_workbook(lab.folder / "report.xlsx")
    assert not any(key in texts(book[name]) for name in ("Equipment", "Traceability") for key in ("_us", "_s |", "_db"))
    assert (bool(book["01-thermal-shock"]._charts), book["02-coding"]._charts) == (True, [])


def test_a_bad_note_is_refused(lab):
    lab.write("not.jpg", "text")
    for flags, cause in ((("--item", 19), "1 to 18"), (("--photo", lab.folder / "not.jpg"), "not a readable picture")):
        result = note(lab, "A remark", *flags)
        assert (result.status, cause in result.err) == (2, True)
    assert len(lab.report()["notes"]) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "table"),
    [
        ('extends = "2024"\ntitle = "Ours, Issue 3"\nomit = ["3.period_mean_s"]', "Table F.1"),
        ('extends = "2024"\nwithout = ["limits.period_mean_s"]\nlimits.spread_db = { max = 3 }', "Table F.1"),
        ('extends = "2024"\nresult_table = "C2"', "Table C2:"),
        ('extends = "1998"\ntitle = "Ours"\nomit = []\nwithout = ["limits.spread_db"]', "Table C2:"),
        pytest.param((LIMITS / "2024.toml").read_text(encoding="utf-8"), "Table F.1", id="a copy of 2024"),
        pytest.param(
            (LIMITS / "1998.toml").read_text(encoding="utf-8").replace('result_table = "C2"', ""),
            "Table C2:",
            id="an older copy of 1998",
        ),
    ],
)
def test_neither_a_title_nor_a_limit_chooses_the_table(lab, text, table):
    limits = lab.write("titled.toml", text)
    t007("report", lab.out, "--edition", limits, "--out", lab.folder / "titled.pdf")
    titles = {one.title[:9] for one in PdfReader(lab.folder / "titled.pdf").outline if not isinstance(one, list)}
    assert titles & {"Table F.1", "Table C2:"} == {table}
