"""The rack file: which instrument plays which role, and the laboratory's own limits."""

import math
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, PositiveFloat, field_validator, model_validator

from bench.errors import suggest
from bench.inputs.toml import Folded, FoldedKeys, Name, TomlTable, beside, read_toml, validate
from bench.inputs.verification import Stated, Verification, read_verification
from bench.inputs.working_hours import WorkingHours

RF_ROLES = ("analyzer", "counter", "power_meter", "spectrum", "mask")
ROLES = (*RF_ROLES, "chamber", "switch", "thermometer", "ammeter", "gnss", "turntable", "mast")


class Instrument(TomlTable):
    """One instrument of the rack. Keys beyond these are the driver's options, and are checked against it."""

    model_config = ConfigDict(extra="allow")

    driver: Name
    resource: str = ""
    adapter: str = ""  # a Prologix adapter's own resource
    baud_rate: int | None = Field(None, gt=0)
    timeout_s: float = Field(5, gt=0, le=30)
    slow_timeout_s: float = Field(300, gt=0, le=1800)  # for an alignment, a zeroing or a change of mode
    loss_db: float | None = Field(None, ge=0, le=120)
    homer_loss_db: float | None = Field(None, ge=0, le=120)
    max_input_dbm: float | None = None
    calibration_due: date | None = None
    serial: str = ""  # for an instrument that does not report its own
    asset: str = ""


class Equipment(TomlTable):
    """A part of the set-up that has no driver, such as an attenuator."""

    name: str = Field(min_length=1)
    maker: str = ""
    model: str = ""
    serial: str = ""
    asset: str = ""
    calibration_due: date | None = None
    procedures: list[Name] = []  # those in which it is used; by default all


class Range(TomlTable):
    """The antenna range. Its probe's cable goes to the swept analyzer, or else to the analyzer."""

    distance_m: float = Field(ge=1, le=30)  # from the beacon to the mast, along the ground
    antenna_factor_db: float = Field(ge=0, le=50)  # per metre
    cable_loss_db: float = Field(ge=0, le=60)
    level_cm: float = Field(0, ge=0, le=300)  # what the mast reads with the probe level with the beacon
    settle_s: float = Field(5, ge=0, le=120)  # after a move. Nothing senses that the boom has finished turning
    screened: bool = False

    def height_cm(self, elevation_deg: float) -> float:
        """Returns the mast's height at which the probe sees the beacon from this elevation."""
        return round(self.level_cm + 100 * self.distance_m * math.tan(math.radians(elevation_deg)), 1)


class Simulated(TomlTable):
    """Where the simulated clock and operator can be reached. `t007 sim` writes this table."""

    port: int = Field(gt=0, lt=65536)
    operator: bool = True


class Rack(TomlTable):
    """The laboratory's rack. Each field is a key of the rack file."""

    laboratory: str = ""
    tested_by: str = ""
    approved_by: str = ""
    clauses: list[str] = []  # the laboratory's own, for the end of its report
    working_hours: str = ""
    visa_library: str = "@py"
    ambient_c: float = Field(20, ge=10, le=35)
    min_c: float = Field(-70, ge=-100)
    max_c: float = Field(85, le=200)
    overheat_margin_c: PositiveFloat = 10
    slew_c_per_min: PositiveFloat = 1
    give_up_h: PositiveFloat = 2
    keep_captures: Annotated[Literal["few", "some", "all"], Folded] = "some"
    failing_captures: int = Field(20, ge=0)
    plugins: list[str] = []
    notify: list[str] = Field([], exclude=True, repr=False)
    heartbeat: str = Field("", exclude=True, repr=False)
    uncertainty: Annotated[dict[str, Annotated[float, Field(ge=0)]], FoldedKeys] = {}
    verification: str = ""
    budget: Stated = Stated()
    verified: Verification | None = None  # what `verification` names, so that a record holds it
    instruments: Annotated[dict[str, Instrument], FoldedKeys]
    equipment: list[Equipment] = []
    range: Range | None = None
    simulation: Simulated | None = None

    @field_validator("plugins", "notify", "clauses", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        if isinstance(value, str):
            return [value]
        return value

    @field_validator("working_hours")
    @classmethod
    def _readable(cls, text: str) -> str:
        WorkingHours.read(text)
        return text

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for role, instrument in self.instruments.items():
            if role not in ROLES:
                raise ValueError(f"instruments: unknown role '{role}'; {suggest(role, ROLES)}")
            if not instrument.resource.isascii():
                raise ValueError(f"instruments.{role}.resource: holds a character that is not ASCII")
        if "analyzer" not in self.instruments and not {"counter", "spectrum"} <= self.instruments.keys():
            raise ValueError("[instruments.analyzer] is missing; a rack needs one, or else a counter and a spectrum")
        return self


def read_rack(path: Path, with_verification: bool = False) -> Rack:
    """Reads a rack file, and on request the verification that it names. Plug-ins get their full paths."""
    rack = validate(Rack, read_toml(path), path)
    verified = None
    if rack.verification and with_verification:
        verified = read_verification(beside(path, rack.verification))
    plugins = [str(beside(path, name)) for name in rack.plugins]
    return rack.model_copy(update={"plugins": plugins, "verified": verified})
