"""A document in the format that its file's name asks for. Each writer is imported only when it is used."""

from pathlib import Path

from bench.errors import InputError
from bench.report.document import Document


def check_format(out: Path) -> None:
    if out.suffix.lower() not in (".xlsx", ".html", ".pdf"):
        raise InputError(f"--out {out}: must end in .xlsx, .html or .pdf")


def write_document(document: Document, out: Path) -> None:
    if out.suffix.lower() == ".xlsx":
        from bench.report.workbook import write_workbook as write
    elif out.suffix.lower() == ".pdf":
        from bench.report.pdf import write_pdf as write
    else:
        from bench.report.page import write_page as write
    write(document, out)
