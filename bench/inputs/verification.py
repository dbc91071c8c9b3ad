"""What t007 verify has found of a rack, as it is stored, and what a laboratory states of its own standards."""

import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime, Field, JsonValue, NonNegativeFloat, NonNegativeInt

from bench.errors import InputError
from bench.inputs.text import read_text
from bench.inputs.toml import MOST_MB, TomlTable, validate

FILE = "verification.json"


class Stated(TomlTable):
    """Expanded uncertainties (k = 2) that the verification cannot see, since they are part of its truth."""

    generator_db: NonNegativeFloat | None = None
    losses_db: NonNegativeFloat | None = None
    reference_ppb: NonNegativeFloat | None = None
    reference_stability: NonNegativeFloat | None = None  # a fraction, over 100 ms to 15 min


class Checked(TomlTable):
    """One quantity, as one instrument gives it."""

    quantity: str  # a key of a limit file's uncertainties
    role: str
    label: str
    unit: str
    allowance: NonNegativeFloat
    count: NonNegativeInt
    error: float | None = None  # the greatest of any case, in the mean
    scatter: NonNegativeFloat | None = None  # one standard deviation
    reported: bool = True  # whether this is the reading that a report shows
    judged: bool = True  # false where the rack has no scale for it, or its noise hides it
    cause: str = ""  # the likely one, if it is out

    @property
    def out(self) -> bool:
        """Whether the quantity could not be measured, or its error or scatter is over the allowance."""
        if not self.judged:
            return False
        if self.error is None:
            return True
        return max(abs(self.error), self.scatter or 0) > self.allowance


class Verification(TomlTable):
    """The result of one t007 verify."""

    format: Literal[1] = 1
    made_utc: AwareDatetime = Field(gt=datetime(2000, 1, 1, tzinfo=UTC), lt=datetime(3000, 1, 1, tzinfo=UTC))
    software: str
    laboratory: str
    simulated: bool
    level_dbm: float
    channel_mhz: float
    instruments: dict[str, str]  # by role: maker, model and serial number
    losses_db: dict[str, float]
    options: dict[str, dict[str, JsonValue]] = {}  # by role: what the rack file told its driver
    unproven: list[str]
    bursts: NonNegativeInt
    remarks: dict[str, NonNegativeInt] = {}  # what was noted of bursts, and of how many
    blind_s: float | None
    noise_floor_dbm: float | None
    checks: list[Checked] = Field(min_length=1)

    @property
    def out(self) -> list[Checked]:
        return [check for check in self.checks if check.out]

    @property
    def result(self) -> str:
        if self.out:
            return "NOT VERIFIED"
        unjudged = dict.fromkeys(check.label.lower() for check in self.checks if not check.judged)
        if unjudged:
            return f"verified, except for: {', '.join(unjudged)}"
        return "verified"


def read_verification(path: Path) -> Verification:
    """Reads a verification. `path` is the folder that t007 verify wrote, or the file in it."""
    if path.is_dir():
        path = path / FILE
    try:
        return validate(Verification, json.loads(read_text(path, MOST_MB)), path)
    except (ValueError, RecursionError):
        raise InputError(f"{path}: is not a verification; name the folder that t007 verify wrote") from None
