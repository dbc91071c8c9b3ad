"""What the makers' manuals say of their instruments, and the racks of the published reports."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from harness import PUBLISHED, t007
from pyvisa.constants import StatusCode
from test_conformance import CHANNEL_HZ, Rig
from tracker import tracker

from bench import RackError
from bench.drivers.reply import ReplyReader, VisaChannel
from bench.inputs.rack import read_rack
from bench.rack.roles import Sweep
from sim_instruments.pace import Pace

slow = pytest.mark.slow
TUV = {role: one.driver for role, one in read_rack(PUBLISHED / "tuv-rack.toml").instruments.items()} | {
    "analyzer": "none"
}
LOOK = "def own(run):\n    run.switch_on()\n    run.measure('look', bursts=4)\n"
AT_AMBIENT = {"temperatures": "ambient", "vswr": False, "self_test": False}


def bus_with(reply, at_a_full_count):
    """A bus on which only a count or the instrument's own sign ends a read."""
    left = bytearray(reply)

    def read(session, count):
        if at_a_full_count is StatusCode.success_max_count_read and count > len(left):
            raise TimeoutError  # it gives no EOI
        piece = bytes(left[:count])
        del left[:count]
        return piece, at_a_full_count

    return SimpleNamespace(visalib=SimpleNamespace(read=read), session=1, resource_class="INSTR")


def text_from(bus, reply_bytes=None):
    return ReplyReader(VisaChannel.of(bus, None, "\n", reply_bytes), 1, lambda seconds: None).text()


def test_a_long_text_over_usb_is_read_to_its_end():
    trace = b",".join([b"-1.234567890E+01"] * 1001) + b"\n"
    assert text_from(bus_with(trace, StatusCode.success)) == trace


def test_a_436a_needs_no_eoi():
    assert text_from(bus_with(b"PLD 0390E-02\r\n", StatusCode.success_max_count_read), 14) == b"PLD 0390E-02\r\n"


@pytest.mark.parametrize("identity", ["inncoCO3000/1234/1.02", "innco GmbH,CO3000,1234,1.02"])
def test_an_innco_is_known_by_either_identity(lab, identity):
    rig = Rig(lab, "turntable", "innco")
    rig.sim.ports["turntable"].instrument.identity = identity
    assert (rig.do(lambda axis: axis.motion()).position, rig.connection.identity.serial) == (77, "1234")


@pytest.mark.parametrize("driver", ["maturo", "innco"])
def test_two_axes_of_one_controller_share_one_link(lab, driver):
    ports = lab.rack({"turntable": driver, "mast": driver}).ports
    lab.edit_rack(ports["mast"].resource, ports["turntable"].resource)
    links = []
    usual = ports["turntable"].instrument.handle
    ports["turntable"].instrument.handle = lambda line: links.append(len(ports["turntable"].peers)) or usual(line)
    assert (lab.check().status, set(links)) == (0, {1})


def test_the_check_finds_that_a_mast_cannot_rise_far_enough_when_vertical(lab):
    lab.rack({"mast": "maturo"}).ports["mast"].instrument.vertical_limit_cm = 300
    assert "mast: cannot reach elevation 50° at 358 cm" in lab.check().out


def test_a_gsg_on_ntp_time_is_waited_for(lab):
    rig = Rig(lab, "gnss", "safran-gsg")
    rig.sim.ports["gnss"].instrument.on_ntp_time = True
    rig.sleep(1)
    rig.connection.once(lambda gnss: gnss.report((50.0, 1.0), 0))
    rig.sleep(21)
    assert (rig.world.beacon.receiver.live(rig.world.now), rig.world.now > 180) == ((50, 1), True)


def test_an_esa_with_401_points_sweeps_but_cannot_time_a_burst(lab):
    rig = Rig(lab, "spectrum", "agilent-esa")
    instrument = rig.sim.ports["spectrum"].instrument
    points = instrument.settings["points"]
    instrument.settings = instrument.settings | {"points": type(points)(points.header, 401, (401, 401))}
    rig.do(lambda analyzer: analyzer.sweep(Sweep(CHANNEL_HZ, 1000, 100, 0.1, 10, hold=True, points=101)))
    assert len(rig.do(lambda analyzer: analyzer.trace())) == 401
    with pytest.raises(RackError, match="only 401 points"):
        rig.do(lambda analyzer: analyzer.watch(rig.setup))


def test_a_slow_hand_over_shows_in_the_live_check(lab):
    tracker(lab).rack({"analyzer": "none", "counter": "pendulum-cnt90"}, pace=Pace((2, 15), handover_s=5))
    result = lab.check("--live")
    assert (result.status, "over one burst" in result.out + result.err) == (3, True)


@pytest.mark.parametrize(("keys", "error_hz"), [("", 0), ("ppm = 0", -20_300), ("ppm = 40", -4060)])
def test_a_dongles_own_correction_stays_unless_the_rack_file_has_one(lab, keys, error_hz):
    sim = lab.beacon({"rack": {"crystal_ppm": 50}, "frequency_offset_hz": 0, "first_burst_s": 3}).rack(
        {"analyzer": "rtl-tcp"}
    )
    sim.ports["analyzer"].instrument.obey(5, 50)  # as rtl_tcp -P 50 does
    lab.edit_rack('driver = "rtl-tcp"', f'driver = "rtl-tcp"\n{keys}')
    lab.run(lab.write("own.py", LOOK.replace("4", "1")))
    assert lab.record.bursts["f1_hz"][0] - CHANNEL_HZ == pytest.approx(error_hz, abs=10)


def test_keysights_endings_hold_bare_pairs_and_the_encrypted_one_is_warned_of(lab, monkeypatch):
    monkeypatch.setattr("bench.reference.files.pairs", lambda order: [order.encode()])
    for ending in ("waveform", "wiq", "bin", "wfm"):
        result = t007("reference", "--out", lab.folder / f"loop.{ending}")
        assert ((lab.folder / f"loop.{ending}").read_bytes(), "encrypted" in result.err) == (b">", ending == "wfm")


@pytest.mark.parametrize("order", "<>")
def test_a_ta720_gives_the_true_frequency_in_either_byte_order(lab, order):
    lab.beacon({"residual": 0, "short_term": 0}).rack(TUV).ports["counter"].instrument.order = order
    assert lab.run(lab.write("own.py", LOOK)).status == 0
    bursts = lab.record.bursts
    assert bursts["f1_hz"].tolist() == pytest.approx([burst.frequency_hz for burst in lab.sent], abs=0.1)
    assert np.allclose(bursts[["phase_pos_rad", "bit_rate_bps"]], [1.1, 400], atol=0.04)
    assert set(bursts["message_hex"]) == {lab.sent[0].shape.message_hex}


def test_it_is_sent_only_commands_that_were_read(lab):
    counter = lab.rack(TUV).ports["counter"].instrument
    usual, said = counter.handle, []
    counter.handle = lambda line: said.append(line.rstrip("0123456789") if "END" in line else line) or usual(line)
    assert lab.check("--live").status == 0
    transcript = Path(__file__).with_name("transcripts") / "counter.yokogawa-ta720.txt"
    assert [line.strip() for line in dict.fromkeys(said)] == transcript.read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("setting", ["stamps_time", "level_is_manual"])
def test_the_live_check_says_what_to_set_on_its_panel(lab, setting):
    setattr(lab.rack(TUV).ports["counter"].instrument, setting, False)
    result = lab.check("--live")
    assert (result.status, "Also: on its panel" in result.out + result.err) == (3, True)


def test_with_a_spirent_the_plan_asks_for_a_person_where_it_cannot_be_told(lab):
    lab.beacon(protocols=["standard-test", "rls-test"]).rack(TUV)
    plan = t007(*lab.run_arguments("navigation", "return-link"), "--dry-run").out.splitlines()
    needs_a_person = [line for line in plan if "PERSON NEEDED" in line]
    assert all(any(step in line for line in needs_a_person) for step in ("long update: input", "script 3: send"))
    assert not any("short update" in line for line in needs_a_person)


def test_its_time_goes_on_from_one_position_to_the_next(lab):
    rig = Rig(lab, "gnss", "spirent")
    instrument = rig.sim.ports["gnss"].instrument
    began = instrument.start_time
    rig.do(lambda gnss: gnss.report((50.0, 1.0), 0))
    rig.sleep(600)
    rig.do(lambda gnss: gnss.report((51.0, 1.0), 0))
    assert (instrument.start_time - began).total_seconds() == pytest.approx(600, abs=1)


@slow
def test_the_rack_of_the_published_report_passes_a_lifetime_and_the_navigation_test(lab):
    lab.edition(settings={"early_updates_s": {"value": 1500}})
    lab.rack(TUV)
    assert lab.run("navigation", "lifetime", margin_h=0).status == 0
    assert [lab.report()["items"][item] for item in ("10", "17")] == ["pass", "pass"]


@slow
def test_an_8566_sweeps_the_mask_of_a_counter_rack_while_the_bursts_are_still_heard(lab):
    lab.beacon({"spur_dbc": -25, "spur_offset_hz": -20_000}).rack({"analyzer": "none", "mask": "hp-8566"})
    lab.run("constant-temperature", **AT_AMBIENT)
    assert lab.report().row("6.margin_db", condition="ambient")["min"] == pytest.approx(-10, abs=1)
    assert lab.record.burst_count == len(lab.sent)


def test_the_live_check_hears_whether_the_mask_analyzer_is_cabled(lab):
    lab.rack({"analyzer": "none", "mask": "hp-8566"}).ports["mask"].instrument.loss_db += 20
    assert "the mask reads -20" in lab.check("--live").out.replace("-19.9", "-20")


@slow
@pytest.mark.parametrize("deaf_from_s", [0, 5000])
def test_an_analyzer_that_goes_deaf_neither_passes_nor_fails_the_mask(lab, deaf_from_s):
    sim = lab.rack({"analyzer": "none", "mask": "hp-8566"})
    sim.world.at(sim.world.now + deaf_from_s, lambda: setattr(sim.ports["mask"].instrument, "loss_db", 200))
    lab.run("constant-temperature", **AT_AMBIENT)
    assert lab.report().row("6.margin_db", condition="ambient")["verdict"] == "incomplete"


def test_a_ta720_refuses_an_input_that_would_spoil_the_phase(lab):
    lab.rack(TUV)
    line = next(line for line in lab.rack_file.read_text(encoding="utf-8").splitlines() if line.startswith("lo_hz"))
    lab.edit_rack(line, f"lo_hz = {CHANNEL_HZ - 600e3}")
    result = lab.check()
    assert (result.status, "lo_hz near the channel" in result.out + result.err) == (3, True)


def test_a_spirent_that_is_still_arming_is_waited_for(lab):
    rig = Rig(lab, "gnss", "spirent")
    rig.sim.ports["gnss"].instrument.arming_s = 40
    rig.connection.once(lambda gnss: gnss.report((50.0, 1.0), 0))
    rig.sleep(21)
    assert rig.world.beacon.receiver.live(rig.world.now) == (50, 1)


def test_a_gsg_that_waits_for_its_time_does_not_start_after_it_was_silenced(lab):
    rig = Rig(lab, "gnss", "safran-gsg")
    rig.sim.ports["gnss"].instrument.on_ntp_time = True
    rig.do(lambda gnss: gnss.send(":SOUR:SCEN:CONT START"))
    rig.do(lambda gnss: gnss.silence())
    rig.sleep(300)
    assert not rig.do(lambda gnss: gnss.running())


def mask_margin(lab):
    lab.run("constant-temperature", **AT_AMBIENT)
    return lab.report().row("6.margin_db", condition="ambient")["min"]


@slow
@pytest.mark.parametrize(("more_loss_db", "for_s"), [(200, 180), (2.8, 1e6)])
def test_nor_does_a_bad_cable_hide_a_spur(lab, more_loss_db, for_s):
    sim = lab.beacon({"spur_dbc": -33, "spur_offset_hz": 20_300}).rack({"analyzer": "none", "mask": "hp-8566"})
    analyzer = sim.ports["mask"].instrument
    usual, loss_db = analyzer.handle, analyzer.loss_db

    def handle(line):
        if line.startswith("CF 406047500"):
            analyzer.loss_db, analyzer.handle = loss_db + more_loss_db, usual
            sim.world.at(sim.world.now + for_s, lambda: setattr(analyzer, "loss_db", loss_db))
        return usual(line)

    analyzer.handle = handle
    assert mask_margin(lab) == pytest.approx(-2, abs=0.5)


@slow
def test_the_mask_from_a_dongle_does_not_depend_on_the_power_meters_scale(lab):
    lab.edition(settings={"warm_up_s": {"value": 5}, "soak_s": {"value": 5}, "period_repeats": {"value": 0}})
    beacon = {"first_burst_s": 3, "periods_s": [4, 5], "spur_dbc": -36, "spur_offset_hz": 20_300}
    lab.beacon(beacon).rack({"analyzer": "rtl-tcp"})
    assert mask_margin(lab) == pytest.approx(1, abs=0.6)


@slow
def test_a_carrier_that_drifts_within_its_limit_does_not_move_the_masks_margin(lab):
    lab.beacon({"spur_dbc": -35.8, "spur_offset_hz": 20_300, "slope_per_min": 8.5e-10})
    lab.rack({"analyzer": "none", "mask": "hp-8566"})
    assert mask_margin(lab) == pytest.approx(0.8, abs=0.3)


@slow
def test_a_healthy_elt_dt_fails_nothing_on_a_spirent(lab):
    tracker(lab).rack({"gnss": "spirent"})
    lab.run("navigation")
    assert lab.report().having("fail") == set()
