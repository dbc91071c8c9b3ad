"""What t007 verify has found of a rack, as it is stored, and what a laboratory states of its own standards."""

import json
from datetime import datetime
from pathlib import Path

from pydantic import NonNegativeFloat

from bench.errors import InputError
from bench.inputs.text import read_text
from bench.inputs.toml import MOST_MB, Table, validate

FILE = "verification.json"


class Stated(Table):
    """Expanded uncertainties (k = 2) that the verification cannot see, since they are part of its truth."""

    generator_db: NonNegativeFloat | None = None
    losses_db: NonNegativeFloat | None = None
    reference_ppb: NonNegativeFloat | None = None


class Checked(Table):
    """One quantity, as one instrument gives it."""

    quantity: str  # a key of a limit file's uncertainties
    role: str
    label: str
    unit: str
    allowance: float
    count: int
    error: float | None = None  # the greatest of any case, in the mean
    scatter: float | None = None  # one standard deviation
    reported: bool = True  # whether this is the reading that a report shows
    judged: bool = True  # false where the rack has no scale for it, or its noise hides it
    cause: str = ""  # the likely one, if it is out

    @property
    def out(self) -> bool:
        if not self.judged:
            return False
        return self.error is None or abs(self.error) > self.allowance or (self.scatter or 0) > self.allowance


class Verification(Table):
    format: int = 1
    made_utc: datetime
    software: str
    laboratory: str
    simulated: bool
    level_dbm: float
    channel_mhz: float
    instruments: dict[str, str]  # by role: maker, model and serial number
    losses_db: dict[str, float]
    unproven: list[str]
    bursts: int
    blind_s: float | None
    noise_floor_dbm: float | None
    checks: list[Checked]

    @property
    def out(self) -> list[Checked]:
        return [check for check in self.checks if check.out]


def read_verification(path: Path) -> Verification:
    """From the folder that t007 verify wrote, or from the file in it."""
    path = path / FILE if path.is_dir() else path
    try:
        return validate(Verification, json.loads(read_text(path, MOST_MB)), path)
    except (ValueError, RecursionError):
        raise InputError(f"{path}: is no verification; name the folder that t007 verify wrote") from None
