"""The document as one self-contained page."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from bench.record.folder import replacing
from bench.report.document import Bulk, Cell, Document, Table, clean
from bench.report.figures import image


@cache
def templates(package: str) -> Environment:
    environment = Environment(
        loader=PackageLoader(package, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: (
            "" if value is None else clean(value) if type(value) is str and len(value) < 30_000 else value
        ),
    )
    environment.filters["css"] = lambda text: "".join(f"\\{ord(character):06x}" for character in text)
    environment.globals["image"] = image
    environment.globals["kind"] = lambda part: {Cell: "text", Table: "table", Bulk: "bulk"}.get(type(part), "plots")
    return environment


def write_page(document: Document, path: Path) -> None:
    with replacing(path) as scratch:
        templates("bench.report").get_template("page.html").stream(document=document).dump(str(scratch), "utf-8")
