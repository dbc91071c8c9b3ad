"""The beacon file's [simulation]: true values for the simulated beacon. Only the simulator reads them."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from bench.errors import InputError
from bench.inputs.surroundings import Interference, Neighbour, RackManners
from bench.inputs.toml import Folded, TomlTable, fold_keys
from bench.message.decode import decode


def _valid_id(text: str) -> str:
    """Returns a beacon's ID in its usual spelling, or says why it is none."""
    text = "".join(text.split()).upper()
    if len(text) not in (15, 23):
        raise ValueError(f"expected 15 hex digits, or 23 of a second-generation beacon, not {len(text)}")
    try:
        message = decode(text)
    except InputError as error:
        raise ValueError(str(error)) from None
    if message.generation == 2 and len(text) == 15:
        raise ValueError("is the start of a second-generation beacon's ID; give all its 23 digits")
    if message.errors:
        raise ValueError(f"is no valid ID: {message.errors[0]}")
    return message.hex_id


def _in_order(window: tuple[float, float]) -> tuple[float, float]:
    if window[0] >= window[1]:
        raise ValueError("expected the shortest and the longest press, such as [5, 10]")
    return window


HexId = Annotated[str, AfterValidator(_valid_id)]
PressWindow = Annotated[tuple[NonNegativeFloat, NonNegativeFloat], AfterValidator(_in_order)]
BurstKind = Literal["distress", "self-test", "held", "crash", "cancellation", "off", "armed"]
NOT_ACTIVATED = ("off", "armed")  # an ELT(DT) with no trigger in force is armed, and any other beacon is off
What = Literal[
    "gain", "phase", "frequency", "timing", "deviation", "edge", "skew", "tone", "noise",
    "schedule", "count", "field", "position",
]  # fmt: skip
_OVER_A_STRETCH = ("from_ms", "to_ms", "form", "rate_hz")


class _PartKind(NamedTuple):
    """What a part of one kind may be: the range of its amount, and the further keys that it takes."""

    least: float
    most: float
    unit: str
    keys: tuple[str, ...] = ()


_KINDS = {
    "gain": _PartKind(-120, 15, "dB", _OVER_A_STRETCH),
    "phase": _PartKind(-100, 100, "rad", _OVER_A_STRETCH),
    "frequency": _PartKind(-50e3, 50e3, "Hz", _OVER_A_STRETCH),
    "timing": _PartKind(-100e3, 100e3, "ppm", _OVER_A_STRETCH),
    "deviation": _PartKind(-200, 100, "%", _OVER_A_STRETCH),
    "edge": _PartKind(-500, 600, "µs", _OVER_A_STRETCH),
    "skew": _PartKind(-400, 400, "µs", _OVER_A_STRETCH),
    "tone": _PartKind(-120, 10, "dBc", ("from_ms", "to_ms", "offset_hz")),
    "noise": _PartKind(-120, 10, "dBc", ("from_ms", "to_ms", "offset_hz", "rate_hz")),
    "schedule": _PartKind(-120, 3600, "s"),
    "count": _PartKind(-1, 10, "bursts", ("spacing_s",)),
    "field": _PartKind(-1e15, 1e15, "counts", ("bits", "sealed")),
    "position": _PartKind(-2e7, 2e7, "m"),
}
_KEYS_OF_A_PART = {"amount"}.union(*(kind.keys for kind in _KINDS.values()))

# What `manners = "real"` gives to each key that the file leaves out.
_REAL_MANNERS = {
    "settle_rad": 0.05,
    "ring_pct": 4,
    "wobble_rad": 0.01,
    "droop_db": 0.2,
    "tail_ms": 0.5,
    "control_delay_s": 1,
    "receiver_error_m": 4,
}
_REAL_RACK = {"probe_lag_s": 120, "wild_pct": 0.5, "crystal_ppm": 30}


class Behaviour(TomlTable):
    """The true values that may differ from one burst to the next."""

    power_dbm: float | None = Field(None, ge=0, le=50)
    power_rise_ms: float | None = Field(None, gt=0, le=50)
    pre_burst_dbm: float = Field(-22, le=20)
    droop_db: float = Field(0, ge=0, le=10)
    message_sag_db: float = Field(0, ge=0, le=10)
    dropout_db: float = Field(0, ge=0, le=100)
    dropout_ms: float = Field(5, gt=0, le=100)
    edge_dip_db: float = Field(0, ge=0, le=10)

    settle_rad: float = Field(0, ge=-10, le=10)
    settle_ms: float = Field(5, gt=0, le=500)
    settle_cycles: float = Field(0, ge=0, le=10)
    ring_pct: float = Field(0, ge=0, le=30)
    ring_hz: float = Field(7000, ge=4000, le=20_000)
    wobble_rad: float = Field(0, ge=0, le=1)
    wobble_hz: float = Field(20, gt=0, le=1000)

    frequency_offset_hz: float | None = Field(None, ge=-50e3, le=50e3)
    short_term: float | None = Field(None, ge=0, le=1e-7)
    slope_per_min: float | None = Field(None, ge=-1e-7, le=1e-7)
    residual: float | None = Field(None, ge=0, le=1e-7)
    spur_dbc: float | None = Field(None, le=0)
    spur_offset_hz: float = Field(15e3, ge=-100e3, le=100e3)

    preamble_ms: float | None = Field(None, ge=120, le=200)
    tail_ms: float = Field(0, ge=0, le=600_000)
    periods_s: list[Annotated[float, Field(ge=2)]] = []
    extra_burst_s: float | None = Field(None, ge=0.6, le=3600)
    skip: bool = False
    homer_overlap: bool = False

    bit_rate_bps: float | None = Field(None, ge=360, le=440)
    phase_pos_rad: float | None = Field(None, ge=0.5, le=1.5)
    phase_neg_rad: float | None = Field(None, ge=-1.5, le=-0.5)
    mod_rise_us: float | None = Field(None, ge=10, le=500)
    mod_fall_us: float | None = Field(None, ge=10, le=500)
    symmetry: float | None = Field(None, ge=0, le=0.2)
    inverted: bool = False
    unmodulated: bool = False

    wrong_bit: int | None = Field(None, ge=1, le=250)
    sent_hex_id: HexId | None = None
    wrong_length: bool = False
    self_test_sync: bool = False
    position_error_m: NonNegativeFloat = 0

    self_test_bursts: int = Field(1, ge=0, le=10)
    self_test_gap_s: float = Field(8, ge=0.6, le=3600)
    self_test_cut: bool = False

    # Of the second generation.
    pulse: Annotated[Literal["half-sine", "rrc", "rectangular"], Folded] = "half-sine"
    power_fall_ms: float = Field(0.2, gt=0, le=5)
    duration_ms: float | None = Field(None, ge=500, le=1010)
    chip_rate_cps: float = Field(38400, ge=38397, le=38403)
    chip_drift_cps2: float = Field(0, ge=-3, le=3)
    iq_offset_chips: float = Field(0.5, ge=-1, le=1)
    iq_imbalance_pct: float = Field(1, ge=0, le=100)
    evm_pct: float = Field(0.5, ge=0, le=30)

    # Of a beacon with triggers.
    extra_late_s: float = Field(0, ge=-4, le=4)
    no_designator: bool = False
    sent_trigger: Annotated[Literal["manual", "sensor", "avionics"], Folded] | None = None
    altitude_error_m: float = 0
    position_lag_s: float = Field(0, ge=0, le=60)
    sent_age: int | None = Field(None, ge=1, le=3)


class BurstChange(Behaviour):
    """A change sets keys, or adds a part, or both. It holds from `after_s` on, for so many bursts in one state."""

    after_s: NonNegativeFloat = 0
    bursts: int | None = Field(None, ge=1)
    every: int = Field(1, ge=1)
    only: Annotated[Literal[BurstKind, "mismatch"], Folded] | None = None

    what: Annotated[What, Folded] | None = None
    amount: float = 0
    form: Annotated[Literal["step", "ramp", "sine", "random"], Folded] = "step"
    from_ms: float = Field(0, ge=-100, le=1100)
    to_ms: float | None = Field(None, ge=-100, le=1200)
    offset_hz: float = Field(0, ge=-100e3, le=100e3)
    rate_hz: float = Field(1000, gt=0, le=50e3)
    spacing_s: float = Field(10, ge=1.2, le=3600)
    bits: tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(le=250)]] | None = None
    sealed: bool = True

    @property
    def keys(self) -> set[str]:
        """The keys of `Behaviour` that this change sets."""
        return self.model_fields_set & Behaviour.model_fields.keys()

    @classmethod
    def _misplaced(cls, key: str) -> str | None:
        if key in Simulation.model_fields:
            return f"'{key}' cannot change; it belongs under [simulation]"
        if key in _KINDS:
            return f"'{key}' is a kind of part; write what = \"{key}\", and give its amount"
        return None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.what is None:
            if stray_keys := self.model_fields_set & _KEYS_OF_A_PART:
                raise ValueError(f'{min(stray_keys)} needs the kind of part too, such as what = "gain"')
            if not self.keys:
                raise ValueError("nothing is changed; add a key, such as power_dbm = 33")
        return self

    @model_validator(mode="after")
    def _is_a_whole_part(self) -> Self:
        if self.what is None:
            return self
        kind = _KINDS[self.what]
        if stray_keys := self.model_fields_set & (_KEYS_OF_A_PART - {"amount", *kind.keys}):
            raise ValueError(f"{min(stray_keys)} does not apply to a change of {self.what}")
        self._check_amount(kind)
        if self.what == "schedule" and self.only in (*NOT_ACTIVATED, "self-test", "held"):
            raise ValueError(f'a change of the schedule does not apply to only = "{self.only}", which has no period')
        if self.to_ms is not None and self.to_ms <= self.from_ms:
            raise ValueError("to_ms must be later than from_ms")
        if self.what == "field" and (self.bits is None or self.bits[0] > self.bits[1]):
            raise ValueError("a change of a field needs its first and last bit, such as bits = [27, 36]")
        return self

    def _check_amount(self, kind: _PartKind) -> None:
        if "amount" not in self.model_fields_set or not kind.least <= self.amount <= kind.most:
            raise ValueError(
                f"a change of {self.what} needs an amount from {kind.least:g} to {kind.most:g} {kind.unit}"
            )
        if self.what in ("count", "field") and self.amount % 1:
            raise ValueError(f"a change of {self.what} needs a whole number as its amount")
        if self.what == "count" and self.only in NOT_ACTIVATED and self.amount != 1:
            raise ValueError(f"while the beacon is {self.only}, a change of the count needs amount = 1")


class Simulation(Behaviour):
    """The whole [simulation] table: how the beacon's bursts are unless changed, and what holds for the whole run."""

    seed: int = Field(0, ge=0)
    manners: Annotated[Literal["ideal", "real"], Folded] = "ideal"
    control_delay_s: float = Field(0, ge=0, le=10)
    receiver_error_m: float = Field(0, ge=0, le=1000)
    first_burst_s: float | None = Field(None, ge=1)
    ppb_per_c: float | None = Field(None, ge=-1000, le=1000)
    battery_life_h: PositiveFloat | None = None
    homer_life_h: NonNegativeFloat | None = None
    time_to_fix_s: NonNegativeFloat = 20
    eirp_offset_db: float = Field(0, ge=-40, le=20)
    self_test_at_activation: bool = False
    self_test_window_s: PressWindow | None = None
    gnss_self_test_window_s: PressWindow | None = None
    update_interval_s: PositiveFloat | None = None
    position_hold_min: PositiveFloat = 240
    truncate_position: bool = False
    keep_position: bool = False
    accept_any_reply: bool = False
    phase_bursts: list[Annotated[int, Field(ge=2)]] = []
    crash_delay_s: PositiveFloat | None = None
    cancellations: int = Field(10, ge=0, le=30)
    cancel_delay_s: float = Field(3, ge=1)
    deaf_to: list[Annotated[Literal["sensor", "avionics", "crash", "new trigger"], Folded]] = []
    stop_on_any_lift: bool = False
    keep_schedule: bool = False
    changes: list[BurstChange] = []
    rack: RackManners = RackManners.model_construct()
    neighbour: Neighbour | None = None
    interference: Interference | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_real_manners(cls, data: Any) -> Any:
        data = fold_keys(data)
        if not isinstance(data, dict) or str(data.get("manners")).strip().lower() != "real":
            return data
        rack = fold_keys(data.get("rack", {}))
        if isinstance(rack, dict):
            rack = _REAL_RACK | rack
        return _REAL_MANNERS | data | {"rack": rack}

    @model_validator(mode="after")
    def _has_idle_bursts_to_change(self) -> Self:
        idle = [change for change in self.changes if change.only in NOT_ACTIVATED]
        if idle and not any(change.what == "count" for change in idle):
            raise ValueError(f'no burst is sent while the beacon is {idle[0].only}; add a change with what = "count"')
        return self

    @classmethod
    def _misplaced(cls, key: str) -> str | None:
        if key in BurstChange.model_fields:
            return f"'{key}' belongs under [[simulation.changes]]"
        if key == "parts":
            return "each part is a table of [[simulation.changes]]"
        if key in RackManners.model_fields:
            return f"'{key}' belongs under [simulation.rack]"
        return None
