"""The bursts of the loop, and their true values."""

from dataclasses import dataclass
from functools import cached_property

from bench.errors import InputError
from bench.inputs.beacon import Beacon
from bench.message.encode import encode

CHANNEL_MHZ = 406.031
NOMINAL_DBM = 37.0
PERIOD_S = 3.4  # an ordinary rack is ready again by then
FIRST_S = 0.2  # into the loop, at 90 % of the power
SLOPE_HZ_PER_S = 1.1e-9 * CHANNEL_MHZ * 1e6 / 60
SPUR_OFFSET_HZ = 20e3  # where the mask is at −35 dBc, clear of the modulation's own sidebands
# Gate S3 opens S3_AFTER_S after the end of bit S3_BIT.
S3_BIT = 22
S3_AFTER_S = 0.1
_BITS = 144
_USUAL_EDGE_US = 150.0
_MARK = 0x700700  # in the test data, ahead of the case's number


@dataclass(frozen=True)
class Case:
    """One burst of the loop. A field is the true value of the burst column of its name, if a nominal one has 37 dBm."""

    number: int
    name: str
    power_dbm: float = NOMINAL_DBM
    power_rise_ms: float = 0.8
    pre_burst_dbm: float | None = None
    preamble_ms: float = 160.0
    bit_rate_bps: float = 400.0
    phase_pos_rad: float = 1.1
    phase_neg_rad: float = -1.1
    mod_rise_us: float = _USUAL_EDGE_US
    mod_fall_us: float = _USUAL_EDGE_US
    symmetry: float = 0.01
    offset_hz: float = 0.0  # from the channel, beyond the slope
    step_hz: float = 0.0  # from the opening of gate S3
    spur_dbc: float | None = None
    turned: bool = False  # by half a cycle: a generator's own carrier then adds to one leak and takes from the other

    @property
    def is_healthy(self) -> bool:
        """Whether it has no spur, and its modulation is as a sound beacon has it."""
        return self.spur_dbc is None and self.mod_rise_us == _USUAL_EDGE_US

    @property
    def start_s(self) -> float:
        return FIRST_S + self.number * PERIOD_S

    @property
    def duration_ms(self) -> float:
        return self.preamble_ms + 1e3 * _BITS / self.bit_rate_bps

    @property
    def carrier_offset_hz(self) -> float:
        return self.offset_hz + SLOPE_HZ_PER_S * self.number * PERIOD_S

    @property
    def hex_id(self) -> str:
        """An ID of the standard test location protocol, with country 201 and no position."""
        bits = f"0{201:010b}1110{_MARK + self.number:024b}0{'1' * 9}0{'1' * 10}"
        return f"{int(bits, 2):015X}"

    @cached_property
    def message_hex(self) -> str:
        return encode(self.hex_id, self_test=True)


def _modulation(number: int, name: str, rad: float, edge_us: float, symmetry: float) -> Case:
    return Case(
        number, name, phase_pos_rad=rad, phase_neg_rad=-rad, mod_rise_us=edge_us, mod_fall_us=edge_us, symmetry=symmetry
    )


# Their number is a prime, so that a slow rack that measures every second or third burst still gets each.
CASES = (
    Case(0, "nominal"),
    Case(1, "weak, inside", power_dbm=35.3),
    Case(2, "weak, outside", power_dbm=34.7),
    Case(3, "strong, inside", power_dbm=38.7),
    Case(4, "strong, outside", power_dbm=39.3),
    Case(5, "short, inside", preamble_ms=158.7, bit_rate_bps=403.5),
    Case(6, "short, outside", preamble_ms=158.1, bit_rate_bps=404.5),
    Case(7, "long, inside", preamble_ms=161.3, bit_rate_bps=396.5),
    Case(8, "long, outside", preamble_ms=161.9, bit_rate_bps=395.5),
    _modulation(9, "small and fast, inside", 1.02, 56, 0.045),
    _modulation(10, "small and fast, outside", 0.98, 44, 0.055),
    _modulation(11, "large and slow, inside", 1.18, 240, 0.01),
    _modulation(12, "large and slow, outside", 1.22, 260, 0.01),
    Case(13, "slow rise and leak, inside", power_rise_ms=4.6, pre_burst_dbm=-11),
    Case(14, "slow rise and leak, outside", power_rise_ms=5.4, pre_burst_dbm=-9, turned=True),
    Case(15, "spur, inside", spur_dbc=-36),
    Case(16, "spur, outside", spur_dbc=-34),
    Case(17, "short-term step, inside", step_hz=1.05),
    Case(18, "short-term step, outside", step_hz=-1.25),
    Case(19, "low carrier, inside", offset_hz=-950),
    Case(20, "low carrier, outside", offset_hz=-1050),
    Case(21, "high carrier, inside", offset_hz=950),
    Case(22, "high carrier, outside", offset_hz=1050),
)
LOOP_S = len(CASES) * PERIOD_S


def case_of(message_hex: str | None) -> Case | None:
    """Returns the case that sends this message, or None if no case does."""
    return next((case for case in CASES if case.message_hex == message_hex), None)


def as_beacon(channel_mhz: float = CHANNEL_MHZ) -> Beacon:
    """Returns the loop described as a beacon, so that the rack can be set up for it."""
    if not 406.0 < channel_mhz < 406.1:
        raise InputError(f"--frequency {channel_mhz:g}: expected the channel in MHz, such as {CHANNEL_MHZ}")
    named = {"manufacturer": "", "model": "the reference loop", "serial": "", "hex_id": CASES[0].hex_id}
    declared = {"kind": "plb", "temperature_class": 2, "frequency_mhz": channel_mhz, "lifetime_h": 24, "homer": False}
    return Beacon.model_validate(named | declared)
