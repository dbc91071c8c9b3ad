"""The tuning that SDR programs write into a file's name."""

import re
from dataclasses import dataclass
from pathlib import Path

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc")
_CENTRE = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?)(?:([km]?)hz|(m)(?![a-z\d]))")
_RATE = re.compile(r"(?<![a-z\d.])(\d+(?:\.\d+)?)(?:([km]?)sps|(k))(?![a-z\d])")
_FACTORS = {"": 1, "k": 1e3, "m": 1e6}


@dataclass(frozen=True)
class Named:
    center_hz: float | None
    rate_hz: float | None
    by_gqrx: bool = False  # whose .raw files hold 32-bit floats


def is_on_band(center_hz: float) -> bool:
    """A receiver that was tuned further off had a converter ahead of it, or the number means something else."""
    return 396e6 < center_hz < 416e6


def _numbers(pattern: re.Pattern[str], stem: str) -> set[float]:
    return {round(float(number) * _FACTORS[one or other], 3) for number, one, other in pattern.findall(stem)}


def named(path: Path) -> Named:
    stem = path.stem.lower()
    if found := _GQRX.search(stem):
        return Named(float(found[1]) if is_on_band(float(found[1])) else None, float(found[2]), by_gqrx=True)
    rates = {rate for rate in _numbers(_RATE, stem) if not is_on_band(rate)}
    # "406MHz" tells what the file is about, and a bare M is metres unless a rate stands with it, as rtl_433 has it.
    stem = re.sub(r"(?<![\d.])406m" + ("" if rates else r"|\dm(?!hz)"), "", stem)
    centres = set(filter(is_on_band, _numbers(_CENTRE, stem)))
    return Named(centres.pop() if len(centres) == 1 else None, rates.pop() if len(rates) == 1 else None)
