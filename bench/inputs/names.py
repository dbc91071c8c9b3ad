"""The tuning that SDR programs write into a file's name."""

import re
from dataclasses import dataclass
from pathlib import Path

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc")
_CENTRE = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?)(?:([km]?)hz|(m)(?![a-z\d]))")
_RATE = re.compile(r"(?<![a-z\d.])(\d+(?:\.\d+)?)(?:([km]?)sps|(k))(?![a-z\d])")
_FACTORS = {"": 1, "k": 1e3, "m": 1e6}


@dataclass(frozen=True)
class NamedTuning:
    """What a file's name states of its recording. None stands for what it does not state, or states twice."""

    center_hz: float | None
    rate_hz: float | None
    by_gqrx: bool = False  # whose .raw files hold 32-bit floats


def is_on_band(center_hz: float) -> bool:
    """Returns whether a receiver with this centre is tuned near 406 MHz.

    If it is not, it had a converter ahead of it, or the number means something else.
    """
    return 396e6 < center_hz < 416e6


def _numbers(pattern: re.Pattern[str], stem: str) -> set[float]:
    """Returns the numbers that the pattern finds, each multiplied by its k or M."""
    numbers = set()
    for digits, prefix, bare_prefix in pattern.findall(stem):
        numbers.add(round(float(digits) * _FACTORS[prefix or bare_prefix], 3))
    return numbers


def _only(numbers: set[float]) -> float | None:
    if len(numbers) == 1:
        return next(iter(numbers))
    return None


def tuning_in_name(path: Path) -> NamedTuning:
    stem = path.stem.lower()
    if gqrx := _GQRX.search(stem):
        center_hz = float(gqrx[1])
        return NamedTuning(center_hz if is_on_band(center_hz) else None, float(gqrx[2]), by_gqrx=True)
    rates = {rate for rate in _numbers(_RATE, stem) if not is_on_band(rate)}
    not_a_centre = r"(?<![\d.])406m"  # "406MHz" only tells what the file is about
    if not rates:
        not_a_centre += r"|\dm(?!hz)"  # a bare M is metres, unless a rate stands with it, as rtl_433 has it
    stem = re.sub(not_a_centre, "", stem)
    centres = {centre for centre in _numbers(_CENTRE, stem) if is_on_band(centre)}
    return NamedTuning(_only(centres), _only(rates))
