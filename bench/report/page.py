"""The document as one self-contained page."""

import base64
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from bench.record.folder import replacing
from bench.record.photos import Photo
from bench.report.document import Bulk, Cell, Document, Table, clean
from bench.report.figures import image

_KINDS = {Cell: "text", Table: "table", Bulk: "bulk", Photo: "photo"}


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
    environment.globals["photo"] = lambda part: "data:image/jpeg;base64," + base64.b64encode(part.jpeg).decode()
    environment.globals["kind"] = lambda part: _KINDS.get(type(part), "plots")
    return environment


def write_page(document: Document, path: Path) -> None:
    with replacing(path) as scratch:
        templates("bench.report").get_template("page.html").stream(document=document).dump(str(scratch), "utf-8")
