"""The document as one self-contained page."""

import base64
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from bench.record.annexes import Annex
from bench.record.folder import replacing
from bench.record.photos import Photo
from bench.report.cells import LONGEST_TEXT, Cell, clean
from bench.report.document import Bulk, Document, Table
from bench.report.figures import image

_KINDS = {Cell: "text", Table: "table", Bulk: "bulk", Photo: "photo", Annex: "annex"}


def _shown(value: object) -> object:
    """Returns what a template prints for a value. Markup is left as it is, and so is a picture's long data URL."""
    if value is None:
        return ""
    if type(value) is str and len(value) < LONGEST_TEXT:
        return clean(value)
    return value


def _css_escaped(text: str) -> str:
    return "".join(f"\\{ord(character):06x}" for character in text)


def _photo_url(photo: Photo) -> str:
    return "data:image/jpeg;base64," + base64.b64encode(photo.jpeg).decode()


def _kind_of(part: object) -> str:
    return _KINDS.get(type(part), "plots")


@cache
def templates(package: str) -> Environment:
    """Returns the templates of a package. They escape every text."""
    environment = Environment(
        loader=PackageLoader(package, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_shown,
    )
    environment.filters["css"] = _css_escaped
    environment.globals["image"] = image
    environment.globals["photo"] = _photo_url
    environment.globals["kind"] = _kind_of
    return environment


def write_page(document: Document, path: Path) -> None:
    with replacing(path) as scratch:
        templates("bench.report").get_template("page.html").stream(document=document).dump(str(scratch), "utf-8")
