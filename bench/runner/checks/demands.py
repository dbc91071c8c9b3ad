"""What the planned runs will ask of the rack."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Demands:
    duration_s: float
    temperatures_c: tuple[float, ...]
    folder: Path
    allow_expired: bool = False
    warnings: tuple[str, ...] = ()  # what the dry run has foreseen
    ramp_c_per_h: float = 0.0
    points: tuple[tuple[float, float], ...] = ()  # of the antenna range: azimuth and elevation
