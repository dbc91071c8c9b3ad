"""Figures and limits as text, with the units and decimals of bench/standards/quantities.py."""

from collections.abc import Iterable

from bench.report.cells import Notation
from bench.standards.edition import Limit
from bench.standards.quantities import quantity_of


def listed(texts: Iterable[str | None], between: str = "; ") -> str:
    """Joins those texts that are not empty."""
    return between.join(text for text in texts if text)


def distinct(texts: Iterable[str]) -> list[str]:
    """Returns each text once, in the order in which they came."""
    return list(dict.fromkeys(texts))


def rounded(value: float, sign: str = "") -> str:
    """Returns a value to two figures, as an error is given."""
    if 10 <= abs(value) < 1e6:
        return f"{value:{sign}.0f}"
    return f"{value:{sign}.2g}".replace("e-0", "E-").replace("e-", "E-")


def in_shown_unit(quantity: str, value: float) -> float:
    """Returns a stored value in the unit of the report, which shows a carrier in MHz."""
    if quantity_of(quantity).in_mhz:
        return value * 1e-6
    return value


def notation_of(name: str) -> Notation:
    quantity = quantity_of(name)
    return Notation(quantity.decimals, quantity.scientific)


def shown(quantity: str, value: float) -> str:
    """Returns a stored value as the report shows it, without its unit."""
    return notation_of(quantity).text(in_shown_unit(quantity, value))


def _common_digits(bounds: list[float]) -> str:
    """Returns the format in which all these bounds show in full."""
    texts = [f"{bound:.7g}" for bound in bounds]
    if any("e" in text for text in texts):
        return "G"
    decimals = max(len(text.partition(".")[2]) for text in texts)
    return f".{decimals}f"


def range_of(limit: Limit, quantity: str) -> str:
    """Returns a limit as the table gives it, such as "35 to 39" or "≤ 5"."""
    digits = _common_digits([in_shown_unit(quantity, bound) for bound in (limit.min, limit.max) if bound is not None])

    def number(value: float) -> str:
        text = format(in_shown_unit(quantity, value), digits).replace("E-0", "E-")
        if value < 0:
            return f"−{text[1:]}"
        return text

    if limit.max is None:
        sign = ">" if limit.exclusive else "≥"
        return f"{sign} {number(limit.min or 0)}"
    if limit.min is None:
        sign = "<" if limit.exclusive else "≤"
        return f"{sign} {number(limit.max)}"
    if limit.min == -limit.max:
        return f"±{number(limit.max)}"
    return f"{number(limit.min)} to {number(limit.max)}"
