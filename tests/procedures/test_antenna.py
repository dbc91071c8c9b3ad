"""The antenna range, against the simulated pattern's closed form."""

import math
import re

import pytest
from harness import t007, wait_for

import bench
from bench.judging.judgement import judge_runs
from bench.judging.outcome import Listing
from sim_instruments.antenna_range import AntennaRange

slow = pytest.mark.slow


def true_dbm(azimuth, elevation):
    return 37 + 2 - 6 * ((elevation - 25) / 60) ** 2 + 0.8 * math.cos(math.radians(azimuth))


def grid(lab):
    parts = judge_runs(bench.open_campaign(lab.out).runs).appendices["F-B Antenna"]
    listing = next(part for part in parts if isinstance(part, Listing))
    return {
        (int(row[0][:-1]), int(head[:-1])): value
        for row in listing.rows[:-1]
        for head, value in zip(listing.header[1:], row[1:], strict=True)
    }


@slow
@pytest.mark.parametrize(
    "use",
    [
        {},
        {"turntable": "none", "mast": "manual", "spectrum": "none"},
        pytest.param({"turntable": "maturo", "mast": "maturo", "spectrum": "hp-8566"}, marks=slow),
        pytest.param({"turntable": "innco", "mast": "innco", "analyzer": "none"}, marks=slow),
    ],
)
def test_each_point_is_within_a_tenth_of_a_decibel(lab, use):
    lab.beacon({"power_dbm": 37}, antenna_configurations=[4] if use else [3]).rack(use)
    assert lab.run("antenna").status == 0
    found = grid(lab)
    assert len(found) == (20 if use else 60)
    assert found == {point: pytest.approx(true_dbm(*point), abs=0.1) for point in found}
    report = lab.report()
    assert (report.row("15.polarisation")["text"], report.row("15.within_pct")["verdict"]) == ("linear", "pass")
    assert lab.sim.world.beacon.on_s is None


def test_an_emcenter_serves_too_and_a_weak_antenna_fails(lab):
    lab.beacon({"eirp_offset_db": -10}, antenna_configurations=[4]).rack()
    lab.edit_rack("[instruments.mast]", '[instruments.mast]\naxis = "2A"')
    assert lab.run("antenna").status == 1
    assert lab.report()["items"]["15"] == "fail"
    assert t007("report", lab.out, "--out", lab.folder / "report.html").status == 1


def test_a_beacon_that_is_not_test_coded_is_refused_unless_the_room_is_screened(lab):
    lab.beacon(hex_id="9929D65028154D1").rack()
    assert "NOT TEST-CODED" in lab.run("antenna").err and not lab.sent
    lab.edit_rack("[range]", "[range]\nscreened = true")
    assert t007(*lab.run_arguments("antenna"), "--dry-run").status == 0


def test_a_point_beyond_the_mast_is_refused_before_anything_moves(lab):
    lab.rack()
    lab.edit_rack("[range]", "[range]\nlevel_cm = 80")
    result = lab.run("antenna")
    assert (result.status, "cannot reach elevation 50° at 438 cm" in result.err) == (3, True)
    assert (lab.sim.world.range.axes["mast"].target, lab.sent) == (120, [])


@pytest.mark.parametrize("driver", ["ets-lindgren", "maturo"])
def test_a_stuck_axis_ends_the_run_with_all_at_rest_and_the_beacon_off(lab, driver):
    world = lab.rack({"turntable": driver}, faults=["stuck:turntable@1300"]).world
    assert lab.run("antenna").status == 3
    table = world.range.axes["turntable"]
    assert (table.target, world.beacon.on_s, lab.report()["items"]["15"]) == (table.at(world.now), None, "incomplete")


def test_a_dead_beacon_fails_no_antenna(lab):
    lab.beacon({"changes": [{"after_s": 1500, "skip": True}]})
    assert (lab.run("antenna").status, lab.report().having("fail")) == (3, set())


@slow
def test_it_resumes_at_the_point_that_it_had_reached_and_never_redefines_one(lab):
    lab.beacon({"power_dbm": 37})
    process = lab.spawn(*lab.run_arguments("antenna"))
    wait_for(lambda: lab.sim.world.now > 2500 or process.poll() is not None)
    process.kill()
    process.wait()
    assert t007("resume", lab.out).status == 0
    assert len(lab.record.steps) == 120 + 4
    assert grid(lab) == {point: pytest.approx(true_dbm(*point), abs=0.1) for point in grid(lab)}
    sent = (lab.record.folder / "traffic.log").read_text(encoding="utf-8")
    assert "SK " in sent and not re.search(r"\b(CP|[CWLU]L) +-?\d", sent)


@pytest.mark.parametrize("driver", ["ets-lindgren", "maturo"])
def test_limits_that_differ_by_polarisation_are_found_before_it_radiates(lab, monkeypatch, driver):
    usual, turned_at = AntennaRange.polarise, []

    def polarise(site, now, vertical):
        turned_at.append(site.axes["mast"].at(now))
        site.axes["mast"].limits = (100 if vertical else 40, 400)
        usual(site, now, vertical)

    monkeypatch.setattr(AntennaRange, "polarise", polarise)
    lab.rack({"mast": driver})
    result = lab.run("antenna")
    assert ("cannot reach 52.9 cm" in result.out + result.err, min(turned_at) > 100, lab.sent) == (True, True, [])


@slow
def test_a_boom_that_does_not_turn_ends_the_run_at_the_first_point(lab, monkeypatch):
    usual = AntennaRange.polarise
    monkeypatch.setattr(AntennaRange, "polarise", lambda site, now, vertical: usual(site, now, True))
    result = lab.run("antenna")
    assert ("does not hold its position" in result.out + result.err, lab.record.last_s < 1800) == (True, True)


@slow
@pytest.mark.parametrize("fault", ["reboot:switch@955+5", "silence@930+130"])
def test_a_component_that_was_taken_while_the_beacon_was_silent_is_taken_again(lab, fault):
    lab.beacon({"power_dbm": 37}, antenna_configurations=[4]).rack(faults=[fault])
    lab.run("antenna")
    assert grid(lab) == {point: pytest.approx(true_dbm(*point), abs=0.1) for point in grid(lab)}


def test_a_unit_that_was_heard_with_a_live_id_does_not_radiate(lab):
    lab.beacon({"sent_hex_id": "9929D65028154D1"}).rack()
    lab.run("coding")
    count, result = len(lab.sent), lab.run("antenna")
    assert ("9929D65028154D1, which is NOT TEST-CODED" in result.out + result.err, len(lab.sent)) == (True, count)
