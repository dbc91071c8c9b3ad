"""Puts the bench's keys into words, for a reader who has never seen its files. The JSON keeps the keys."""

import re

from bench.standards.quantities import QUANTITIES

# Such as "power_dbm", "6.margin_db" or "power_dbm = 34.85". The name of a file is left as it is.
_KEY = re.compile(
    r"(?<![\w./-])(?:\d+\.)?([a-z][a-z0-9]*(?:_[a-z0-9]+)*)(?: = (-?\d+\.?\d*(?:e[-+]\d+)?))?(?![\w-]|\.\w)"
)


def _words(found: re.Match[str]) -> str:
    name, figure = found.groups()
    if name not in QUANTITIES or (figure is None and "_" not in name):
        return found[0]
    quantity = QUANTITIES[name]
    label = quantity.label
    if not label[:2].isupper():
        label = label[0].lower() + label[1:]
    if figure is None:
        return label
    return f"{label} {quantity.text(float(figure))}"


def in_plain_words(text: str) -> str:
    return _KEY.sub(_words, text)
