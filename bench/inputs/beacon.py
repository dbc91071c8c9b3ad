"""The beacon file: what is under test, and what its maker declares."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, StringConstraints, field_validator, model_validator

from bench.errors import suggest
from bench.inputs.paperwork import Circumstances, ItemNumber, Modification, Text
from bench.inputs.simulation import HexId, Simulation
from bench.inputs.toml import Folded, FoldedKeys, Name, TomlTable, beside, fold_keys, read_toml, validate
from bench.message import protocols
from bench.message.bits import LONG, SHORT
from bench.message.decode import Message, decode
from bench.message.encode import encode
from bench.message.second_encode import Content, encode_second

log = logging.getLogger(__name__)

Place = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]

# What the bench cannot measure, as the questions that it asks when the beacon file does not answer them.
DECLARATIONS = {
    "self_test_description": "Has the maker supplied a description of the self-test?",
    "self_test_protection": "Does the design prevent repeated self-test bursts, and end the mode by itself?",
    "self_test_indicators": "Were the self-test's indications seen: start, RF on each band, result, low battery?",
    "gnss_self_test_bounded": "Are the GNSS self-test's count and duration bounded, and its indications seen?",
    "continuous_transmission": "Does the maker's description show that a stuck transmitter stops in time?",
    "navigation_protection": "Has the maker supplied design data on protection against navigation faults?",
    "navigation_input_interval": "Is a position from the external input refreshed often enough before activation?",
    "satellite_test": "Has the beacon passed T.007's satellite test through MEOSAR?",
    "navigation_scripts": "Have T.007's own navigation scripts for an ELT(DT) been covered?",
    "activation_scripts": "Have T.007's own activation scripts been covered, with those on the ground?",
    "aircraft_power": "Does it keep its limits on aircraft power and through a changeover, or take none?",
    "health_checks": "Do its automatic health checks use neither self-test, and radiate nothing?",
}
_ONLY_FOR_ELT_DT = ("satellite_test", "navigation_scripts", "activation_scripts", "aircraft_power", "health_checks")
_SECOND_GENERATION_ID_DIGITS = 23
_SECOND_GENERATION_BITS = 250
_RETURN_LINK_FIELDS = (2, 4)  # the second of them is for two-way communication
TrackingKind = Literal["stand-alone", "crash-survivable", "combined"]
TriggerName = Literal["manual", "sensor", "avionics"]


class Battery(TomlTable):
    """The inputs of Table F-E.2."""

    capacity_ah: float = Field(gt=0, le=100)
    self_discharge_pct_per_year: float = Field(ge=0, lt=100)
    shelf_life_years: float = Field(ge=0, le=30)
    replacement_years: float = Field(gt=0, le=30)
    self_tests_per_year: NonNegativeFloat
    self_test_ma: NonNegativeFloat
    self_test_s: NonNegativeFloat
    gnss_self_tests: NonNegativeFloat = 0
    gnss_self_test_ma: NonNegativeFloat = 0
    gnss_self_test_s: NonNegativeFloat = 0
    standby_ma: NonNegativeFloat
    other_losses_mah: NonNegativeFloat = 0
    discharge_ma: float = Field(ge=1, le=10_000)
    discharged_h: NonNegativeFloat | None = None  # a pre-discharge done elsewhere
    chemistry: str = ""
    description: str = ""  # the cells, their maker, and the pack's part number


class Antenna(TomlTable):
    """What the maker declares of the beacon's antenna."""

    integral: bool = True
    vswr: float | None = Field(None, ge=1)
    polarisation: Annotated[Literal["linear", "rhcp"], Folded] | None = None


class Beacon(TomlTable):
    """The beacon under test. Each field is a key of the beacon file."""

    manufacturer: str
    model: str = Field(min_length=1)
    serial: str
    kind: Annotated[Literal["epirb", "plb", "elt", "elt-dt"], Folded]
    temperature_class: int = Field(ge=0, le=2)
    frequency_mhz: float
    lifetime_h: float = Field(gt=0, le=1000)
    hex_id: HexId
    models: list[Annotated[Text, Field(min_length=1)]] = []
    maintenance_years: float = Field(0, ge=0, le=50)
    edition: str = "2024"
    modification_state: str = Field("0", min_length=1)
    report_number: str = ""
    report_issue: str = ""
    customer: str = ""
    items: list[ItemNumber] | None = Field(None, min_length=1)  # those in scope; None stands for all
    approval: str = ""  # the one that a partial campaign adds to
    change: str = ""
    modifications: list[Modification] = []
    order: Text = ""
    received: Text = ""
    standards: list[str] = []
    issues: list[str] = []  # of the report, each with what it changed
    firmware: str = ""
    hardware: str = ""
    application: dict[str, Text] = {}  # further lines of the application form
    test: Circumstances = Circumstances.model_construct()
    elt_dt: Annotated[TrackingKind, Folded] = "stand-alone"
    triggers: Annotated[list[TriggerName], Folded] = Field(["manual", "sensor", "avionics"], min_length=1)
    operator_designator: Annotated[str, StringConstraints(to_upper=True, pattern="^([A-Za-z]{3})?$")] = ""
    rotating_field: int = Field(0, ge=0, le=4)
    cancel_control: bool | None = None  # by default an EPIRB and a PLB have one; an ELT cancels at switch-off
    long_message: bool | None = None
    homer: bool = True
    homer_mhz: float = Field(121.5, ge=100, le=250)
    navigation: Annotated[Literal["internal", "external", "none"], Folded] | None = None
    gnss_self_test: bool = False
    self_test_press_s: float = Field(2, gt=0, le=60)
    gnss_self_test_press_s: float | None = Field(None, gt=0, le=60)  # None: no particular press is needed
    position: Place | None = None
    protocols: list[Name] = []
    antenna_configurations: list[Annotated[int, Field(ge=1, le=4)]] = []
    satellite_configurations: list[Annotated[int, Field(ge=5, le=8)]] = []
    antenna: Antenna = Antenna.model_construct()
    battery: Battery | None = None
    declared: Annotated[dict[str, bool], FoldedKeys] = {}
    simulation: Simulation = Simulation.model_construct()

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_its_kind(cls, data: Any) -> Any:
        """Fills in the defaults that differ for an ELT(DT) and for a second-generation beacon."""
        data = fold_keys(data)
        if not isinstance(data, dict):
            return data
        kind_letters = "".join(filter(str.isalpha, str(data.get("kind")).lower()))
        is_elt_dt = kind_letters == "eltdt"
        id_digits = "".join(str(data.get("hex_id")).split())
        if len(id_digits) == _SECOND_GENERATION_ID_DIGITS:
            data = {"edition": "t018-2024", "frequency_mhz": 406.05, "rotating_field": int(is_elt_dt), **data}
        if is_elt_dt:
            data = {"gnss_self_test": True, **data, "kind": "elt-dt"}
        return data

    @field_validator("frequency_mhz")
    @classmethod
    def _in_band(cls, mhz: float) -> float:
        if not 406.0 < mhz < 406.1:
            raise ValueError("expected the channel in MHz, such as 406.031")
        return mhz

    @field_validator("items")
    @classmethod
    def _each_once(cls, items: list[int] | None) -> list[int] | None:
        if items is None:
            return None
        return sorted(set(items))

    @field_validator("application")
    @classmethod
    def _declared_once(cls, lines: dict[str, str]) -> dict[str, str]:
        """The form must not say one thing while the bench tests another."""
        for key in fold_keys(lines):
            if key in cls.model_fields:
                raise ValueError(f"'{key}' belongs at the top of the file, from where the form takes it")
        return lines

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        """Refuses keys that contradict each other."""
        self._check_names()
        if self.long_message is False and self.long:
            raise ValueError("long_message: a location protocol always has the long message")
        self._check_simulation()
        self._check_keys_of_its_generation()
        self._check_protocols_suit_its_kind()
        self._check_elt_dt_keys()
        return self

    def _check_names(self) -> None:
        for name in self.protocols:
            if name not in protocols.names():
                raise ValueError(f"protocols: unknown protocol '{name}'; {suggest(name, protocols.names())}")
        if self.models and self.model not in self.models:
            raise ValueError(f"models: lacks '{self.model}', which is the model of this unit")
        for key in self.declared:
            if key not in DECLARATIONS:
                raise ValueError(f"declared: unknown key '{key}'; {suggest(key, DECLARATIONS)}")

    def _check_simulation(self) -> None:
        bits = self._message_bits()
        for truth in (self.simulation, *self.simulation.changes):
            if truth.wrong_bit and truth.wrong_bit > bits:
                raise ValueError(f"simulation: wrong_bit is {truth.wrong_bit}, but the message has {bits} bits")
            if truth.sent_hex_id and len(truth.sent_hex_id) != len(self.hex_id):
                raise ValueError("simulation: sent_hex_id is of another generation")
        for change in self.simulation.changes:
            if change.bits and change.bits[1] > bits:
                raise ValueError(f"simulation: a field ends at bit {change.bits[1]}, but the message has {bits} bits")

    def _check_keys_of_its_generation(self) -> None:
        if self.generation == 2:
            foreign_keys = ["protocols", "operator_designator"]
            field_fits = (self.rotating_field == 1) == (self.kind == "elt-dt")
        else:
            foreign_keys = ["cancel_control", "maintenance_years"]
            field_fits = self.rotating_field == 0
        for key in foreign_keys:
            if key in self.model_fields_set:
                raise ValueError(f"{key}: is not for a beacon of this generation")
        if not field_fits:
            raise ValueError("rotating_field: is for the second generation, in which an ELT(DT) and no other has 1")

    def _check_protocols_suit_its_kind(self) -> None:
        is_elt_dt = self.kind == "elt-dt"
        if self.generation == 1 and is_elt_dt != (self.coding.family == "elt-dt"):
            raise ValueError(
                f"hex_id: has the {self.coding.protocol} protocol, which does not suit the kind {self.kind}"
            )
        for name in self.protocols:
            if is_elt_dt != name.startswith("elt-dt"):
                raise ValueError(f"protocols: {name} does not suit the kind {self.kind}")

    def _check_elt_dt_keys(self) -> None:
        if self.kind != "elt-dt":
            for key in ("elt_dt", "triggers", "operator_designator"):
                if key in self.model_fields_set:
                    raise ValueError(f'{key}: is only for kind = "elt-dt"')
        elif not self.gnss_self_test or self.position_source != "internal":
            raise ValueError("an ELT(DT) must have an internal receiver and a GNSS self-test (T.001 4.5.5.6, 4.5.4)")
        if "manual" not in self.triggers:
            raise ValueError("triggers: manual is missing, by which the bench switches a beacon on")

    def _message_bits(self) -> int:
        if self.generation == 2:
            return _SECOND_GENERATION_BITS
        if self.long:
            return LONG
        return SHORT

    @property
    def generation(self) -> int:
        """1 for a beacon of T.001 and 2 for one of T.018, as the length of its ID shows."""
        if len(self.hex_id) == _SECOND_GENERATION_ID_DIGITS:
            return 2
        return 1

    @property
    def kind_text(self) -> str:
        """The kind of beacon, as it stands in a sentence."""
        if self.kind == "elt-dt":
            return f"ELT(DT), {self.elt_dt},"
        return self.kind.upper()

    @property
    def has_121_5_homer(self) -> bool:
        return self.homer and self.homer_mhz == 121.5

    @property
    def channel_hz(self) -> float:
        return round(self.frequency_mhz * 1e6)

    @property
    def long(self) -> bool:
        """Whether the beacon sends the long message, as every location protocol does."""
        return self.generation == 2 or bool(self.long_message) or decode(self.hex_id).family is not None

    @property
    def coding(self) -> Message:
        """The beacon's message before it has a position."""
        if self.generation == 2:
            return decode(encode_second(self.hex_id, Content(self.kind, self.homer, field=self.rotating_field)))
        return decode(encode(self.hex_id, long=self.long))

    @property
    def position_source(self) -> str:
        """Where the beacon gets its position: as declared, or else as its protocols suggest."""
        if self.navigation:
            return self.navigation
        if self.coding.family or self.generation == 2 or any(map(protocols.family_of, self.protocols)):
            return "internal"
        return "none"

    @property
    def unit(self) -> tuple[str, str]:
        """What tells one unit from another. Two models may have the same serial number."""
        return self.model, self.serial

    def has_in_scope(self, item: str) -> bool:
        """A laboratory's own rows, and runs that are missing, are always in scope."""
        return self.items is None or not item.isdigit() or int(item) in self.items

    @property
    def all_models(self) -> list[str]:
        return self.models or [self.model]

    @property
    def all_protocols(self) -> list[str]:
        """The protocols to approve: those declared, or else the one of the beacon's ID."""
        return self.protocols or [self.coding.protocol]

    @property
    def return_link(self) -> bool:
        if self.generation == 2:
            return self.rotating_field in _RETURN_LINK_FIELDS
        return any(name.startswith("rls") for name in (self.coding.protocol, *self.protocols))

    def declarations(self) -> list[str]:
        """Returns the keys of DECLARATIONS that apply to this beacon."""
        applies = {
            "gnss_self_test_bounded": self.gnss_self_test,
            "navigation_protection": self.position_source != "none",
            "navigation_input_interval": self.position_source == "external",
            **dict.fromkeys(_ONLY_FOR_ELT_DT, self.kind == "elt-dt"),
        }
        return [key for key in DECLARATIONS if applies.get(key, True)]


def read_beacon(path: Path, of_the_test: Mapping[str, str] | None = None) -> Beacon:
    """Reads a beacon file. An edition that names a limit file is turned into that file's full path.

    `of_the_test` holds keys that take the place of those in its table [test].
    """
    beacon = validate(Beacon, read_toml(path), path)
    if of_the_test:
        given: dict[str, Any] = fold_keys(dict(of_the_test))
        if "equipment" in given:
            given["equipment"] = given["equipment"].split(";")
        test = validate(Circumstances, beacon.test.model_dump(exclude_unset=True) | given, "--test")
        beacon = beacon.model_copy(update={"test": test})
    for key in ("manufacturer", "serial"):
        if not getattr(beacon, key):
            log.warning(f"{path}: {key} is blank, so the report cannot say which unit was tested")
    if beacon.edition.lower().endswith(".toml") or beside(path, beacon.edition).is_file():
        return beacon.model_copy(update={"edition": str(beside(path, beacon.edition))})
    return beacon
