"""One suite for each role, on every driver of that role, over each transport. Each also keeps a transcript."""

import os
from pathlib import Path

import numpy as np
import pytest
from harness import t007

from bench import RackError
from bench.analysis.burst import measure_burst
from bench.inputs.rack import read_rack
from bench.rack.roles import Motion, Sweep
from bench.rack.station import open_station, setup_for
from sim_instruments.dialects import DIALECTS
from sim_instruments.links import LINKS
from sim_instruments.pace import AT_ONCE
from sim_instruments.scpi import Scpi

CHANNEL_HZ = 406.028e6
WITH_OWN_SUITES = [("analyzer", "rtl-tcp"), ("analyzer", "soapysdr"), ("counter", "yokogawa-ta720")]
TRANSCRIPTS = Path(__file__).parent / "transcripts"
PAIRS = [(role, driver) for role, drivers in DIALECTS.items() for driver in drivers if role != "mask"]
PAIRS = [pair for pair in PAIRS if pair not in WITH_OWN_SUITES]


def over_links(pairs, quick=lambda role, driver: False):
    """Each pair over a socket, and over the other links if it has them. Those are slow, unless `quick`."""
    return [
        pytest.param(role, driver, link, marks=[] if link == "socket" or quick(role, driver) else [pytest.mark.slow])
        for role, driver in pairs
        for link in LINKS
        if link == "socket" or issubclass(DIALECTS[role][driver], Scpi)
    ]


SHORT_TIME_OUT_S = 1.5  # it passes in real time; but a busy machine must not cause one


class Rig:
    def __init__(self, lab, role, driver, link="socket", short_time_outs=True):
        lab.beacon({"power_dbm": 37, "frequency_offset_hz": 300, "residual": 0, "first_burst_s": 10})
        timeout_s = SHORT_TIME_OUT_S if short_time_outs else None
        self.sim = lab.rack({role: driver}, timeout_s=timeout_s, link=link, pace=AT_ONCE)
        self.station = lab.enter_context(open_station(read_rack(lab.rack_file)))
        self.world, self.sleep = self.sim.world, self.station.clock.sleep
        self.connection = self.station.connections[role]
        self.do, self.setup = self.connection.do, setup_for(self.connection, CHANNEL_HZ)
        if driver == "thermotron":  # as the pre-run check does
            self.do(lambda chamber: chamber.forgive_old_stop())
            self.connection.close()
        self.said = []
        self.connection.driver.link._note = lambda command, reply: self.said.append(command)

    def burst(self, each_poll=lambda: None):
        """From switch-on to the end of the first burst's capture."""
        self.station.connections["analyzer"].do(
            lambda a: (a.configure(setup_for(self.station.connections["analyzer"], CHANNEL_HZ)), a.arm())
        )
        self.station.switch.do(lambda switch: switch.set("on", True))
        self.sleep(9.9)
        for _ in range(8):
            each_poll()
            self.sleep(0.1)


def analyzer(rig):
    rig.do(lambda a: (a.align(), a.configure(rig.setup), a.arm()))
    assert not rig.do(lambda a: a.completed())
    rig.burst()
    assert rig.do(lambda a: a.completed(ask_again=True))
    assert rig.do(lambda a: (a.configured(rig.setup), a.health().reference_ok, a.health().overload)) == (
        True,
        True,
        False,
    )
    burst = measure_burst(rig.do(lambda a: a.fetch()))
    assert burst.values["power_dbm"] == pytest.approx(37 - 36.2, abs=0.01)
    assert burst.values["f1_hz"] == pytest.approx(CHANNEL_HZ + 300, abs=0.01)
    assert (burst.faults, burst.time_s) == ([], pytest.approx(0.02, abs=0.002))


def gated(rig):
    rig.connection.restore = lambda instrument: instrument.configure(rig.setup)
    rig.do(lambda i: (i.zero(), i.arm()))
    assert rig.do(lambda i: i.read()) is None
    rig.burst(lambda: rig.do(lambda i: i.poll()))
    expected = CHANNEL_HZ + 300 if rig.connection.role == "counter" else 37 - 33.1
    assert rig.do(lambda i: (i.read(), i.health().reference_ok)) == (pytest.approx(expected, abs=0.08), True)
    rig.do(lambda i: i.arm())
    assert rig.do(lambda i: i.read()) is None


def spectrum(rig):
    rig.do(lambda s: s.sweep(Sweep(CHANNEL_HZ, 1000, 100, 0.1, 10, hold=True, points=101)))
    rig.burst()
    levels = rig.do(lambda s: s.trace())
    assert levels.max() == pytest.approx(37 - 36.8, abs=0.2)
    assert levels.argmax() / (len(levels) - 1) == pytest.approx(0.8, abs=0.015)
    rig.do(lambda s: s.sweep(Sweep(CHANNEL_HZ, 1000, 100, 0.1, 10, hold=True, points=101)))
    rig.sleep(1)
    assert rig.do(lambda s: s.trace()).max() < -60


def chamber(rig):
    rig.do(lambda c: (c.limits(), c.set(-20)))
    rig.sleep(1500)
    reading = rig.do(lambda c: c.read())
    assert (reading.temperature_c, reading.set_point_c, reading.alarm) == (pytest.approx(-20, abs=0.1), -20, None)
    if rig.connection.driver.ramps:
        rig.do(lambda c: c.set(0, 5))
        rig.sleep(3600)
        assert rig.world.climate.air_c == pytest.approx(-15, abs=0.2)
    rig.world.climate.alarm = True
    assert rig.do(lambda c: c.read()).alarm


def switch(rig):
    rig.do(lambda s: s.set("on", True))
    assert (rig.do(lambda s: (s.is_closed("on"), s.is_closed("open"))), rig.world.beacon.closed) == (
        (True, False),
        {"on"},
    )
    rig.do(lambda s: s.set("on", False))
    assert rig.world.beacon.closed == set()


def thermometer(rig):
    assert rig.do(lambda t: t.temperature()) == pytest.approx(22.2, abs=0.1)


def ammeter(rig):
    rig.do(lambda a: a.start(3, 0.01))
    rig.burst()
    amperes = rig.do(lambda a: a.drain())
    assert (len(amperes), (amperes > 1).sum()) == pytest.approx((1070, 52), abs=2)
    rig.sleep(600)
    with pytest.raises(RackError, match="lost readings"):
        rig.connection.once(lambda a: a.drain())


def gnss(rig):
    beacon, simulates = rig.world.beacon, hasattr(rig.connection.driver, "silence")
    rig.do(lambda g: g.report((-33.5, 151.25), 1.7e9))
    rig.sleep(21 if simulates else 1)
    assert beacon.receiver.live(rig.world.now) == (-33.5, 151.25)
    if hasattr(rig.connection.driver, "static_only"):
        rig.do(lambda g: g.silence())
        assert beacon.receiver.live(rig.world.now) is None
    elif simulates:
        beacon.hex_id = "193BFCE031BFDFF"
        beacon.contact("on", True)
        rig.sleep(30)
        rig.do(lambda g: g.reply((103359, 843825, 785919, 98304)))
        rig.do(lambda g: (g.reply(None), g.silence()))
        assert (beacon.reply_received, beacon.receiver.live(rig.world.now)) == (True, None)


def positioner(rig):
    role = rig.connection.role
    axis = rig.world.range.axes[role]
    assert rig.do(lambda p: p.limits()) == axis.limits
    rig.do(lambda p: p.move(200))
    rig.sleep(2)
    assert rig.do(lambda p: p.motion()).moving
    rig.sleep(30)
    assert rig.do(lambda p: p.motion()) == Motion(200, False)
    rig.do(lambda p: p.move(100))
    rig.sleep(2)
    rig.do(lambda p: p.stop())
    rig.sleep(30)
    assert 150 < axis.at(rig.world.now) < 195
    for vertical in (True, False) if role == "mast" else ():
        rig.do(lambda p: p.polarise(vertical))  # noqa: B023
        assert rig.do(lambda p: (p.motion(), p.is_vertical()))[1] == vertical
        assert rig.world.range.vertical == vertical


SUITES = {suite.__name__: suite for suite in (analyzer, spectrum, chamber, switch, thermometer, ammeter, gnss)}
SUITES |= {"counter": gated, "power_meter": gated, "turntable": positioner, "mast": positioner}


@pytest.mark.parametrize(("role", "driver", "link"), over_links(PAIRS, lambda role, driver: role == "analyzer"))
def test_it_fills_its_role_with_the_commands_of_its_transcript(lab, role, driver, link):
    """A transcript is read against the manual once; T007_WRITE_TRANSCRIPTS=1 writes it anew."""
    rig = Rig(lab, role, driver, link)
    SUITES[role](rig)
    said = "".join(f"{command}\n" for command in dict.fromkeys(rig.said))
    path = TRANSCRIPTS / f"{role}.{driver}.txt"
    if os.environ.get("T007_WRITE_TRANSCRIPTS"):
        path.write_text(said, encoding="utf-8")
    assert said == path.read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["cut", "late", "garbage", "truncate"])
@pytest.mark.parametrize(("role", "driver", "link"), over_links(pair for pair in PAIRS if pair[1] != "nmea"))
def test_it_still_does_when_a_reply_goes_wrong(lab, role, driver, link, kind):
    rig = Rig(lab, role, driver, link)
    rig.sim.ports[role].reply_faults.extend([None, kind])
    SUITES[role](rig)
    assert not rig.sim.ports[role].reply_faults


@pytest.mark.parametrize(("role", "driver", "link"), over_links(p for p in PAIRS if p[0] in ("chamber", "switch")))
def test_reconnecting_disturbs_neither_chamber_nor_switch(lab, role, driver, link):
    rig = Rig(lab, role, driver, link)
    rig.station.switch.do(lambda s: s.set("on", True))
    rig.station.chamber.do(lambda c: c.set(-20))
    rig.connection.close()
    rig.do(lambda instrument: None)
    assert (rig.world.beacon.activations, rig.world.beacon.closed) == (1, {"on"})
    assert (rig.world.climate.target_c, rig.world.climate.running) == (-20, True)


@pytest.mark.slow
@pytest.mark.parametrize(("role", "driver"), [pair for pair in PAIRS if pair[1] != "nmea"])
def test_it_refuses_another_instrument(lab, role, driver):
    sim = lab.rack({role: driver}, timeout_s=SHORT_TIME_OUT_S)
    other = sim.ports["counter" if role == "switch" else "switch"]
    lab.edit_rack(f"::{sim.ports[role].number}::", f"::{other.number}::")
    with open_station(read_rack(lab.rack_file)) as station, pytest.raises(RackError, match=role):
        station.connections[role].once(lambda instrument: None)


@pytest.mark.parametrize(("role", "driver", "link"), over_links(pair for pair in PAIRS if pair[0] == "analyzer"))
def test_an_analyzer_holds_its_capture_over_a_reconnection_and_notices_a_restart(lab, role, driver, link):
    rig = Rig(lab, role, driver, link)
    rig.burst()
    first = rig.do(lambda a: (a.completed(), a.fetch())[1])
    rig.connection.close()
    assert rig.do(lambda a: a.configured(rig.setup) and a.completed(ask_again=True))
    assert np.array_equal(rig.do(lambda a: a.fetch()).samples, first.samples)
    rig.sim.ports["analyzer"].instrument.reference_lost = True
    assert not rig.do(lambda a: a.health()).reference_ok
    rig.sim.ports["analyzer"].instrument.power_on()
    assert not rig.do(lambda a: a.configured(rig.setup))


@pytest.mark.parametrize("link", LINKS)
def test_an_analyzer_stays_armed_over_a_reconnection(lab, link):
    rig = Rig(lab, "analyzer", "keysight-x-series", link, short_time_outs=False)
    rig.do(lambda a: (a.configure(rig.setup), a.arm()))
    rig.connection.close()
    assert (rig.do(lambda a: a.completed(ask_again=True)), rig.connection.clears) == (False, 0)


@pytest.mark.parametrize("link", ["vxi11", "hislip"])
def test_an_analyzer_that_twice_gives_no_identity_is_cleared_and_the_connection_tells(lab, link):
    rig = Rig(lab, "analyzer", "keysight-x-series", link, short_time_outs=False)
    rig.do(lambda a: (a.configure(rig.setup), a.arm()))
    rig.connection.close()
    rig.sim.ports["analyzer"].reply_faults.extend(["cut", "cut"])
    assert (rig.do(lambda a: a.completed()), rig.connection.clears) == (False, 1)
    # It is idle, and has no capture. Yet it looked armed, and asked anew it looks as if it had one.
    assert not rig.sim.ports["analyzer"].instrument.pending()
    assert rig.do(lambda a: a.completed(ask_again=True))


@pytest.mark.parametrize(
    ("role", "driver", "right", "wrong"),
    [
        ("analyzer", "keysight-x-series", ":WAV:SRAT ", ":WAV:RATE "),
        ("analyzer", "keysight-x-series", "BORD SWAP", "BORD NORM"),
        ("analyzer", "keysight-x-series", "DEL:STAT ON", "DEL:STAT OFF"),
        ("analyzer", "rs-fsv", "FORM IQP", "FORM IQBL"),
        ("analyzer", "rs-fsv", ":INP:ATT", ":POW:ATT"),
        ("counter", "keysight-53230a", "SLOP POS", "SLOP NEG"),
        ("counter", "keysight-53230a", "(@3)", "(@1)"),
        ("counter", "pendulum-cnt90", "TINF 1", "TINF 0"),
        ("power_meter", "keysight-n1911a", "FUNC NORM", "FUNC AVER"),
        ("power_meter", "rs-nrp", "POW DBM", "POW W"),
        ("power_meter", "hp-437b", "FM1EN", "FA"),
        ("spectrum", "agilent-esa", "TRAC1:MODE", "TRAC1:TYPE"),
        ("spectrum", "hp-8566", "HZ;", ";"),
        ("chamber", "watlow-f4t", "HOURS", "MINUTES"),
        ("chamber", "watlow-f4t", "TEMPERATURE C", "TEMP C"),
    ],
)
def test_a_driver_with_one_wrong_command_fails_its_suite(lab, role, driver, right, wrong):
    rig = Rig(lab, role, driver)
    link = rig.connection.driver.link
    write = link.write
    link.write = lambda command: write(command.replace(right, wrong))
    with pytest.raises((AssertionError, RackError)):
        SUITES[role](rig)


def test_taking_keysights_peak_volts_for_rms_is_caught(lab):
    rig = Rig(lab, "analyzer", "keysight-x-series")
    pairs = rig.connection.driver.pairs
    rig.connection.driver.pairs = lambda *query: pairs(*query) * 2**0.5
    with pytest.raises(RackError, match="samples average"):
        analyzer(rig)


def test_every_driver_is_listed_and_has_a_simulator():
    listed = {(role, driver["name"]) for driver in t007("drivers", "--json").json for role in driver["roles"]}
    assert {pair for pair in listed if pair[1] != "manual"} == {*PAIRS, *WITH_OWN_SUITES}
