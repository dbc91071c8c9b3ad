"""Whole runs on other racks, and other ways to an instrument."""

import os
import re
import selectors
import sys
import threading

import pytest
from harness import NARROW_CLASS, Lab
from prologix import Adapter
from storm import weather_storm

from bench.drivers.link import VisaLink
from bench.drivers.power_meter.hp_437b import Hp437B
from bench.inputs.rack import Instrument
from sim_instruments.dialects import DIALECTS

SWAPS = [(role, driver) for role, drivers in DIALECTS.items() for driver in list(drivers)[1:]]
SWAPS = [swap for swap in SWAPS if swap[0] not in ("gnss", "turntable", "mast")]  # a shock uses none of these
SWAPS.remove(("analyzer", "rtl-tcp"))  # it has no reference, and so passes no item; test_sdr_rack.py has its runs
SWAPS.remove(("counter", "yokogawa-ta720"))  # it serves only a rack with no analyzer; see test_makers_facts.py
SWAPS += [("counter", "none"), ("power_meter", "none"), ("chamber", "manual"), ("switch", "manual")]


def results(lab):
    assert lab.run("thermal-shock").status == 0
    report = lab.report()
    assert report["items"]["9"] == "pass"
    assert lab.record.bursts["notes"].isna().all()
    return report.row("9.power_dbm")["min"], report.row("9.nominal_hz")["max"]


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("usual")) as lab:
        return results(lab)


@pytest.mark.slow
@pytest.mark.parametrize(("role", "driver"), SWAPS)
def test_with_any_one_role_swapped_the_check_and_thermal_shock_give_the_same(lab, usual, role, driver):
    lab.rack({role: driver})
    assert lab.check("--live").status == 0
    power_dbm, nominal_hz = results(lab)
    assert (power_dbm, nominal_hz) == (pytest.approx(usual[0], abs=0.1), pytest.approx(usual[1], abs=1))


@pytest.mark.parametrize(
    ("seed", "use"),
    [
        (10, {"analyzer": "rs-fsv", "counter": "pendulum-cnt90", "power_meter": "rs-nrp", "chamber": "weiss-simserv"}),
        (12, {"power_meter": "hp-437b", "chamber": "espec", "spectrum": "hp-8566"}),
        (13, {"analyzer": "rs-fsv", "chamber": "thermotron", "spectrum": "agilent-esa"}),
    ],
)
@pytest.mark.slow
def test_other_racks_weather_a_storm_too(lab, seed, use):
    assert weather_storm(lab, seed, use) in ("fail" if seed % 2 else "pass", "incomplete")


@pytest.mark.slow
@pytest.mark.parametrize("chamber", ["weiss-simserv", "espec", "thermotron", "manual"])
def test_every_chamber_ramps_at_5_degrees_an_hour(lab, chamber):
    lab.edition(classes=NARROW_CLASS)
    lab.rack({"chamber": chamber, "thermometer": "none"})
    assert lab.run("gradient", half="up").status == 0
    assert lab.report().row("11.ramp_c_per_h")["min"] == pytest.approx(5, abs=0.4)


def test_the_live_check_exposes_a_wrong_path_loss_and_leaves_the_beacon_off(lab):
    lab.rack()
    lab.edit_rack("loss_db = 33.1", "loss_db = 30.1")
    result = lab.check("--live")
    assert (result.status, lab.sim.world.beacon.on_s) == (3, None)
    assert re.search(r"the power_meter reads -(3\.0|2\.9)\d dB from the analyzer", result.out)


def test_the_live_check_exposes_a_wrong_channel(lab):
    lab.rack()
    assert "the carrier is -8.8 kHz from the channel" in lab.beacon(frequency_mhz=406.037).check("--live").out


def test_the_check_knows_a_chambers_own_limits(lab):
    lab.beacon(temperature_class=0).rack({"chamber": "espec"})
    lab.sim.ports["chamber"].instrument._limits["L"] = -40
    assert "cannot reach -55 °C" in lab.check().out


def test_the_438a_gets_its_own_codes():
    class Link(list):
        write = list.append

        def query(self, command):
            self.append(command)
            return "HP438A,VER1.00"

    meter = Hp437B(link := Link(), "power_meter", {"is_438a": True, "cal_factor_pct": 98.5}, None)
    meter.configure(type("Setup", (), {"trigger_dbm": -6})())
    assert (meter.identify().model, link) == (
        "HP438A",
        ["AP", "KB98.5EN", "OS0EN", "LG", "RL0", "FM0EN", "RM4EN", "?ID"],
    )


def test_two_instruments_behind_one_prologix_adapter_serve_a_run_through_a_fault(lab):
    sim = lab.rack(faults=["garbage:counter@25m", "drop:analyzer@30m"])
    addresses = {18: "analyzer", 3: "counter"}
    adapter = lab.enter_context(Adapter({address: sim.ports[role].number for address, role in addresses.items()}))
    for address, role in addresses.items():
        lab.edit_rack(f'"{sim.ports[role].resource}"', f'"GPIB0::{address}::INSTR"\nadapter = "{adapter.resource}"')
    assert lab.run("thermal-shock").status == 0
    assert lab.record.bursts["counter_hz"].isna().sum() <= 2
    assert len(lab.record.events("link_back")) >= 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_serial_line_is_drained_when_it_is_opened():
    import tty

    from bench.drivers.chamber.espec import Espec

    near, far = os.openpty()
    tty.setraw(far)
    link = VisaLink(
        Instrument(driver="espec", resource=f"ASRL{os.ttyname(far)}::INSTR"), Espec, "@py", lambda *said: None
    )
    threading.Timer(0.05, os.write, (near, b"a late reply\r\n")).start()
    link.open()
    threading.Timer(0.3, os.write, (near, b"CONSTANT\r\n")).start()
    assert link.query("MODE?") == "CONSTANT"
    with selectors.DefaultSelector() as selector:
        selector.register(near, selectors.EVENT_READ)
        assert selector.select(5) and os.read(near, 100) == b"MODE?\r\n"
    link.close()
