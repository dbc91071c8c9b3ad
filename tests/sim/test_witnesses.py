"""Drivers that other people wrote against real hardware, against our simulators."""

import pytest
from espec_pr3j import EspecPr3j, OperationMode
from pymeasure.adapters import VISAAdapter
from pymeasure.instruments.agilent import AgilentE4408B
from pymeasure.instruments.hp import HP437B
from pymeasure.instruments.pendulum import CNT91
from pymeasure.instruments.rohdeschwarz.fsseries import FSL, FSW
from pyvisa import ResourceManager

from bench.inputs.rack import read_rack
from bench.rack.station import open_station, setup_for
from sim_instruments.pace import AT_ONCE
from sim_instruments.scpi import Scpi

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
CHANNEL_HZ = 406.028e6


@pytest.fixture
def rig(lab):
    def make(role, driver, witness):
        lab.beacon({"power_dbm": 37, "frequency_offset_hz": 0, "residual": 0, "first_burst_s": 10})
        sim = lab.rack({role: driver}, pace=AT_ONCE)
        if isinstance(simulated := sim.ports[role].instrument, Scpi):
            simulated.as_new()
        station = lab.enter_context(open_station(read_rack(lab.rack_file)))
        resource = f"TCPIP0::127.0.0.1::{sim.ports[role].number}::SOCKET"

        def burst(after_s=11):
            station.connections["analyzer"].do(
                lambda a: (a.configure(setup_for(station.connections["analyzer"], CHANNEL_HZ)), a.arm())
            )
            station.switch.do(lambda switch: switch.set("on", True))
            station.clock.sleep(after_s)

        if witness is EspecPr3j:
            return EspecPr3j(resource_path=resource, resource_manager=ResourceManager("@py")), station.clock.sleep
        ends = {"read_termination": "\n", "write_termination": "\n", "timeout": 5000}
        instrument = witness(VISAAdapter(resource, visa_library="@py", **ends))
        lab.callback(instrument.adapter.connection.close)
        instrument.adapter.close = lambda: None  # it would close the one resource manager that all links share
        return instrument, burst

    return make


def test_pymeasures_cnt91(rig):
    counter, burst = rig("counter", "pendulum-cnt90", CNT91)
    counter.configure_frequency_array_measurement(4, "C")
    counter.format, counter.continuous, counter.gate_time = "ASCII", False, 0.1
    counter.interpolator_autocalibrated = False
    counter.external_start_arming_source, counter.external_arming_start_slope = "E", "POS"
    counter.write(":ARM:DEL 0.012;:ROSC:SOUR EXT;:INIT")
    assert (counter.gate_time, counter.external_start_arming_source, counter.continuous) == (0.1, "E", False)
    burst()
    assert counter.read_buffer(4)[0] == pytest.approx(CHANNEL_HZ, abs=0.1)
    assert counter.check_errors() == []


@pytest.mark.parametrize("witness", [FSL, FSW])
def test_pymeasures_rohde_schwarz_analyzers(rig, witness):
    analyzer, burst = rig("spectrum", "rs-fsv", witness)
    analyzer.freq_center, analyzer.freq_span, analyzer.res_bandwidth = CHANNEL_HZ, 1000, 100
    analyzer.sweep_time, analyzer.attenuation, analyzer.trace_mode = 0.1, 20, "MAXH"
    analyzer.continuous_sweep_enabled = True
    assert (analyzer.freq_start, analyzer.res_bandwidth, analyzer.trace_mode) == (CHANNEL_HZ - 500, 100, "MAXH")
    burst()
    frequency_hz, level_dbm = FSL.read_trace(analyzer)
    assert (frequency_hz[level_dbm.argmax()], level_dbm.max()) == (
        pytest.approx(CHANNEL_HZ, abs=10),
        pytest.approx(0.2, abs=0.2),
    )
    assert analyzer.check_errors() == []


def test_pymeasures_e4408b(rig):
    analyzer, burst = rig("spectrum", "agilent-esa", AgilentE4408B)
    analyzer.center_frequency, analyzer.frequency_points, analyzer.sweep_time = CHANNEL_HZ, 201, 0.1
    analyzer.write(":FREQ:SPAN 1000;:BAND 100;:TRAC1:MODE MAXH")
    assert (analyzer.stop_frequency, analyzer.frequency_points, analyzer.sweep_time) == (CHANNEL_HZ + 500, 201, 0.1)
    burst()
    assert (analyzer.trace().argmax(), analyzer.trace().max()) == pytest.approx((100, 0.2), abs=0.5)
    assert analyzer.check_errors() == []


def test_pymeasures_hp437b(rig):
    meter, burst = rig("power_meter", "hp-437b", HP437B)
    meter.frequency, meter.linear_display_enabled, meter.filter, meter.range = CHANNEL_HZ, False, 1, 4
    meter.offset_enabled = meter.relative_mode_enabled = meter.duty_cycle_enabled = False
    assert (meter.filter, meter.range, meter.linear_display_enabled, meter.offset_enabled) == (1, 4, False, False)
    burst(after_s=10.3)
    assert (meter.power, meter.check_errors()) == (pytest.approx(3.9, abs=0.01), [])


def test_espec_pr3j(rig):
    chamber, sleep = rig("chamber", "espec", EspecPr3j)
    chamber.set_temperature_limits(80, 0)
    chamber.set_target_temperature(55)
    chamber.set_mode(OperationMode.CONSTANT)
    sleep(1500)
    status = chamber.get_temperature_status()
    assert (status.current_temperature, status.target_temperature, status.upper_limit) == (55, 55, 80)
    assert chamber.get_mode() == chamber.get_test_area_state().operation_state == OperationMode.CONSTANT
    chamber.close()
