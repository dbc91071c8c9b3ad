"""The rack file: which instrument plays which role, and the laboratory's own limits."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, PositiveFloat, field_validator, model_validator

from bench.errors import suggest
from bench.inputs.toml import Folded, FoldedKeys, Name, Table, beside, read_toml, validate
from bench.inputs.verification import Stated, Verification, read_verification

RF_ROLES = ("analyzer", "counter", "power_meter", "spectrum")
ROLES = (*RF_ROLES, "chamber", "switch", "thermometer", "ammeter", "gnss")


class Instrument(Table):
    """Keys beyond these are the driver's options, and are checked against it."""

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


class Simulated(Table):
    """Written by `t007 sim`: where the simulated clock and operator are."""

    port: int = Field(gt=0, lt=65536)
    operator: bool = True


class Rack(Table):
    laboratory: str = ""
    tested_by: str = ""
    approved_by: str = ""
    visa_library: str = "@py"
    ambient_c: float = Field(20, ge=10, le=35)
    min_c: float = Field(-70, ge=-100)
    max_c: float = Field(85, le=200)
    overheat_margin_c: PositiveFloat = 10
    slew_c_per_min: PositiveFloat = 1
    give_up_h: PositiveFloat = 2
    keep_captures: Annotated[Literal["some", "all"], Folded] = "some"
    failing_captures: int = Field(20, ge=0)
    plugins: list[str] = []
    notify: list[str] = Field([], exclude=True, repr=False)
    heartbeat: str = Field("", exclude=True, repr=False)
    uncertainty: Annotated[dict[str, Annotated[float, Field(ge=0)]], FoldedKeys] = {}
    verification: str = ""
    budget: Stated = Stated()
    verified: Verification | None = None  # what `verification` names, so that a record holds it
    instruments: Annotated[dict[str, Instrument], FoldedKeys]
    simulation: Simulated | None = None

    @field_validator("plugins", "notify", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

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
    rack = validate(Rack, read_toml(path), path)
    verified = read_verification(beside(path, rack.verification)) if rack.verification and with_verification else None
    return rack.model_copy(update={"plugins": [str(beside(path, name)) for name in rack.plugins], "verified": verified})
