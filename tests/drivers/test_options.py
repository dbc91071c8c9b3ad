"""Every option of every driver, set in the rack file, on an instrument that needs it."""

import json
from unittest import mock

import numpy as np
import pytest
from harness import NARROW_CLASS
from test_conformance import CHANNEL_HZ, SUITES, Rig

from bench import RackError
from bench.rack import plugins
from bench.rack.roles import CONTACTS
from sim_instruments.dialects import DIALECTS

COVERED = set()


def covers(*options):
    """Each as driver.option."""
    COVERED.update(options)
    return lambda test: test


def build(lab, role, driver, options, **traits):
    """Makes the next simulated rack have these options in its file, and these traits in its instrument."""
    dialect = DIALECTS[role][driver]
    written = dialect.rack_options | {key: json.dumps(value) for key, value in options.items()}
    made = type(dialect.__name__, (dialect,), traits | {"rack_options": written})
    lab.enter_context(mock.patch.dict(DIALECTS[role], {driver: made}))


def rig_with(lab, role, driver, options, **traits):
    build(lab, role, driver, options, **traits)
    return Rig(lab, role, driver)


REFERENCED = [
    ("analyzer", "keysight-x-series"),
    ("analyzer", "rs-fsv"),
    ("counter", "keysight-53230a"),
    ("counter", "pendulum-cnt90"),
]


@covers(*(f"{driver}.external_reference" for _, driver in REFERENCED))
@pytest.mark.parametrize(("role", "driver"), REFERENCED)
def test_on_its_internal_reference_it_misses_no_cable(lab, role, driver):
    rig = rig_with(lab, role, driver, {"external_reference": False})
    instrument = rig.sim.ports[role].instrument
    instrument.reference_lost, instrument.values["reference"] = True, "EXT"
    assert rig.do(lambda i: (i.configure(rig.setup), i.arm(), i.health())[2]).reference_ok
    assert instrument.values["reference"] == "INT"
    assert "internal reference" in rig.connection.driver.blind_spots()[0]


@covers("keysight-x-series.sample_rate_hz", "rs-fsv.sample_rate_hz")
@pytest.mark.parametrize("driver", ["keysight-x-series", "rs-fsv"])
def test_an_analyzer_takes_another_sample_rate(lab, driver):
    rig = rig_with(lab, "analyzer", driver, {"sample_rate_hz": 250e3})
    SUITES["analyzer"](rig)
    capture = rig.do(lambda analyzer: analyzer.fetch())
    assert (capture.rate_hz, len(capture.samples)) == (250e3, pytest.approx(150_000, abs=1))


@covers("rs-fsv.trigger_port")
@pytest.mark.parametrize(("port", "output", "starts"), [(0, "fixed", True), (2, "port 2", True), (0, "port 2", False)])
def test_the_trigger_port_starts_the_counter(lab, port, output, starts):
    rig = rig_with(lab, "analyzer", "rs-fsv", {"trigger_port": port}, trigger_output=output)
    counter = rig.station.connections["counter"]
    counter.do(lambda c: (c.configure(rig.setup), c.arm()))
    rig.burst()
    assert counter.do(lambda c: c.read()) == (pytest.approx(CHANNEL_HZ + 300, abs=0.1) if starts else None)


def plateau_dbm(rig):
    rig.do(lambda meter: (meter.configure(rig.setup), meter.arm()))
    rig.burst(lambda: rig.do(lambda meter: meter.poll()))
    return rig.do(lambda meter: meter.read())


@covers("hp-437b.range")
@pytest.mark.parametrize(("number", "level_dbm"), [(5, pytest.approx(3.9, abs=0.05)), (3, None)])
def test_a_437b_reads_only_within_its_range(lab, number, level_dbm):
    assert plateau_dbm(rig_with(lab, "power_meter", "hp-437b", {"range": number})) == level_dbm


@covers("hp-437b.cal_factor_pct", "hp-437b.is_438a")
@pytest.mark.parametrize("is_438a", [False, True])
def test_a_calibration_factor_of_50_percent_adds_3_db(lab, is_438a):
    rig = rig_with(lab, "power_meter", "hp-437b", {"cal_factor_pct": 50, "is_438a": is_438a}, is_438a=is_438a)
    assert plateau_dbm(rig) == pytest.approx(3.9 + 3.01, abs=0.05)


@covers("watlow-f4t.cascade", "weiss-simserv.own_ramp")
@pytest.mark.parametrize(
    ("driver", "options", "traits"),
    [
        ("watlow-f4t", {"cascade": True}, {"loops": (":SOURCE:CASCADE1:",)}),
        ("weiss-simserv", {"own_ramp": False}, {"gradient_digits": 1}),
    ],
)
class TestAChamberThatCannotRamp:
    def test_it_fills_its_role(self, lab, driver, options, traits):
        SUITES["chamber"](rig_with(lab, "chamber", driver, options, **traits))

    @pytest.mark.slow
    def test_it_does_not_without_the_option(self, lab, driver, options, traits):
        with pytest.raises(RackError):
            SUITES["chamber"](rig_with(lab, "chamber", driver, {}, **traits))

    @pytest.mark.slow
    def test_the_bench_steps_it_at_5_degrees_an_hour(self, lab, driver, options, traits):
        build(lab, "chamber", driver, options, **traits)
        lab.edition(classes=NARROW_CLASS)
        lab.rack({"chamber": driver, "thermometer": "none"})
        assert lab.run("gradient", half="up").status == 0
        assert lab.report().row("11.ramp_c_per_h")["min"] == pytest.approx(5, abs=0.4)


@covers("watlow-f4t.run_event")
@pytest.mark.parametrize(("event", "started"), [(3, True), (0, False)])
def test_a_watlow_is_started_by_its_run_event_if_it_has_one(lab, event, started):
    rig = rig_with(lab, "chamber", "watlow-f4t", {"run_event": event}, run_event=3)
    rig.do(lambda chamber: chamber.set(-20))
    assert (rig.world.climate.target_c, rig.world.climate.running) == (-20, started)


@covers("espec.address")
def test_an_espec_is_reached_at_its_address(lab):
    SUITES["chamber"](rig_with(lab, "chamber", "espec", {"address": 7}, address=7))


@covers(*(f"keysight-34970a.{contact}_channel" for contact in CONTACTS))
@pytest.mark.parametrize("contact", CONTACTS)
@pytest.mark.parametrize("channel", [215, 0])
def test_each_contact_is_on_its_channel_or_not_wired(lab, contact, channel):
    rig = rig_with(lab, "switch", "keysight-34970a", {f"{contact}_channel": channel})
    assert rig.station.wired(contact) == bool(channel)
    if channel:
        assert rig.do(lambda switch: (switch.set(contact, True), switch.is_closed(contact))[1])
        assert rig.sim.ports["switch"].instrument._closed == {channel}


@covers("keysight-34465a.four_wire")
def test_a_two_wire_probe_is_read_with_its_leads(lab):
    rig = rig_with(lab, "thermometer", "keysight-34465a", {"four_wire": False}, probe_wires=2)
    assert rig.do(lambda thermometer: thermometer.temperature()) == pytest.approx(22.2 + 1.2, abs=0.1)


@pytest.mark.slow
@covers("nmea.interval_s")
def test_sentences_go_out_at_their_interval(lab):
    times_s = []

    def handle(self, line):
        if "GGA" in line:
            times_s.append(self.world.now)
        return usual(self, line)

    usual = DIALECTS["gnss"]["nmea"].handle
    build(lab, "gnss", "nmea", {"interval_s": 7}, handle=handle)
    lab.edition(
        settings={"early_updates_s": {"value": 1500}, "defaults_s": {"value": 200}},
        limits={"last_position_min": {"min": 15, "max": 25}},
    )
    lab.beacon({"position_hold_min": 20}).run("navigation")
    assert np.median(np.diff(times_s)) == pytest.approx(7, abs=0.3)


@covers("hp-436a.range", "hp-436a.cal_factor_pct")
@pytest.mark.parametrize(
    ("options", "level_dbm"), [({"cal_factor_pct": 50}, 6.91), ({"range": 3}, None), ({"range": 5}, None)]
)
def test_a_436a_reads_within_its_range_and_by_its_sensors_factor(lab, options, level_dbm):
    assert plateau_dbm(rig_with(lab, "power_meter", "hp-436a", options)) == pytest.approx(level_dbm, abs=0.05)


@covers("ets-lindgren.axis", "maturo.axis", "innco.axis")
@pytest.mark.parametrize(
    ("driver", "axis", "command"),
    [("ets-lindgren", "2A", "2ACP?"), ("maturo", "0", "LD 0 DV"), ("innco", "MA1", "LD MA1 DV")],
)
def test_a_positioner_is_reached_at_its_axis(lab, driver, axis, command):
    rig = rig_with(lab, "mast", driver, {"axis": axis})
    SUITES["mast"](rig)
    assert command in rig.said
    with pytest.raises(RackError, match="axis = "):
        rig_with(lab, "mast", driver, {"axis": "1;ST"}).do(lambda mast: mast.motion())


SIMULATORS = ("rs-smbv100b", "safran-gsg")


@covers(*(f"{name}.{key}" for name in SIMULATORS for key in ("level_dbm", "galileo_prn")), "safran-gsg.scenario")
@pytest.mark.parametrize(
    ("driver", "options", "words"),
    [
        (SIMULATORS[0], {}, ["POW:REF -118", "SVID7:"]),
        (SIMULATORS[1], {"scenario": "sar"}, ["POW -118", "RLM 0,7,", "sar"]),
    ],
)
def test_a_gnss_simulator_is_given_its_level_satellite_and_scenario(lab, driver, options, words):
    def handle(self, line):  # the simulated SMBV knows only satellite 1
        return usual(self, line.replace("SVID7", "SVID1"))

    usual = DIALECTS["gnss"][driver].handle
    rig = rig_with(lab, "gnss", driver, {"level_dbm": -118, "galileo_prn": 7, **options}, handle=handle)
    SUITES["gnss"](rig)
    assert [word for word in words if word not in str(rig.said)] == []


@covers("spirent.level_dbm", "spirent.scenario")
def test_a_spirent_is_given_its_level_and_scenario(lab):
    rig = rig_with(lab, "gnss", "spirent", {"level_dbm": -118, "scenario": "D:/static.scn"})
    rig.do(lambda gnss: gnss.report((1, 2), 0))
    assert [word for word in ("REF_DBM,-118.0", "SC,D:/static.scn") if word not in str(rig.said)] == []


@covers("yokogawa-ta720.external_reference")
@pytest.mark.parametrize("external", [True, False])
def test_a_ta720_on_its_own_reference_is_named(lab, external):
    build(lab, "counter", "yokogawa-ta720", {"external_reference": external})
    lab.rack({"analyzer": "none", "counter": "yokogawa-ta720"})
    assert ("internal reference" in lab.check().out) != external


@covers(*(f"{name}.interval_s" for name in (*SIMULATORS, "spirent")))
@pytest.mark.parametrize("driver", [*SIMULATORS, "spirent"])
def test_a_gnss_simulator_is_asked_at_its_interval(lab, driver):
    times_s, usual = set(), DIALECTS["gnss"][driver].handle

    def handle(self, line):
        times_s.add(round(self.world.now))
        return usual(self, line)

    build(lab, "gnss", driver, {"interval_s": 100}, handle=handle)
    lab.rack({"gnss": driver})
    lab.run(lab.write("own.py", "def own(run):\n    run.navigate('here', (1, 2))\n    run.wait('idle', 800)\n"))
    assert max(np.diff(sorted(times_s))) == pytest.approx(100, abs=5)


# These need a rack of another kind: see test_counter_rack.py, test_sdr_rack.py and test_soapysdr.py.
COVERED |= {"keysight-53230a.lo_hz", "pendulum-cnt90.lo_hz", "soapysdr.clock_source"}
COVERED |= {"yokogawa-ta720.lo_hz", "rtl-tcp.ppm", "soapysdr.ppm"}  # also in test_makers_facts.py
COVERED |= {
    f"{sdr}.{key}" for sdr in ("rtl-tcp", "soapysdr") for key in ("sample_rate_hz", "gain_db", "full_scale_dbm")
}


def test_every_option_of_every_driver_has_a_case():
    names = {name for drivers in DIALECTS.values() for name in drivers} | {"manual", "soapysdr"}
    assert {f"{name}.{option}" for name in names for option in plugins.find("driver", name).defaults} == COVERED
