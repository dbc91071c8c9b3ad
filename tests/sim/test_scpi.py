import pytest
from harness import BEACON
from hypothesis import given
from hypothesis import strategies as st

from bench.inputs.beacon import Beacon
from bench.standards.edition import load_edition
from sim_instruments.dialects import DIALECTS
from sim_instruments.instrument import Busy
from sim_instruments.world import World

EDITION = load_edition("2024")


def make(role="analyzer", driver="keysight-x-series"):
    return DIALECTS[role][driver](World(Beacon(**BEACON), EDITION), role)


def test_long_and_short_forms_in_any_case_and_nothing_in_between():
    analyzer = make()
    assert analyzer.handle("sense:Frequency:CENT 406.025 MHz;span 0;:FREQ:CENT?") == b"+4.06025000000000E+008"
    assert analyzer.handle(":FREQU:CENT?") is None
    assert analyzer.handle("SYST:ERR?;ERR?") == b'-113,"Undefined header";+0,"No error"'


def test_after_a_semicolon_the_header_stays_in_its_branch():
    analyzer = make()
    analyzer.handle(":FREQ:CENT 1E6;SWE:TIME 1")
    assert analyzer.handle(":SYST:ERR?").startswith(b"-113")


def test_a_value_out_of_range_is_clamped_and_reported():
    assert make().handle(":POW:ATT 99;:POW:ATT?;:SYST:ERR?") == b'+7.00000000000000E+001;-222,"Data out of range"'


def test_it_starts_with_the_power_on_bit_and_an_early_fetch_holds_the_parser():
    counter = make("counter", "keysight-53230a")
    assert counter.handle("*ESR?;*ESR?;:TRIG:SLOP?") == b"+128;+0;NEG"
    with pytest.raises(Busy):
        counter.handle(":TRIG:SOUR EXT;:INIT;:FETC?")


def test_an_analyzer_misses_a_burst_that_it_was_not_armed_for():
    analyzer = make()
    analyzer.handle(":INST BASIC;:FREQ:CENT 406.028E6;:TRIG:WAV:SOUR VID;:CAL:AUTO OFF")
    analyzer.world.beacon.contact("on", True)
    analyzer.world.advance(60)
    assert analyzer.handle(":INIT;*OPC;*ESR?") == b"+128"
    analyzer.world.advance(110)
    assert analyzer.handle("*ESR?") == b"+1"


@given(
    st.sampled_from(
        [(role, name) for role in DIALECTS for name in DIALECTS[role] if name != "rtl-tcp"]
    ),  # it takes no lines
    st.text(":*;?, .¶(@)ACDEFINORST0123", max_size=30),
)
def test_no_line_brings_a_simulator_down(which, line):
    assert isinstance(make(*which).handle(line), bytes | None)
