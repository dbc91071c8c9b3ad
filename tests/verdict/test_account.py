"""Each due burst is measured, missed, broken or lost. Any other signal is extra, or foreign."""

from unittest import mock

import pytest
from crashes import crash_at, let_pass
from harness import t007
from second_beacon import second
from tracker import failing, tracker

from bench.acquisition import iq_rack
from bench.runner.loop.bench import Bench

COUNTER = {"analyzer": "none"}
SDR = {"analyzer": "rtl-tcp"}
BROWN_OUT = {"what": "gain", "amount": -100, "from_ms": 35}


def account(lab):
    return lab.report()["runs"][-1]["due_bursts"]


def short_run(lab, seconds):
    return lab.write("own.py", f"def own(run):\n    run.switch_on()\n    run.measure('look', {seconds})\n")


@pytest.mark.parametrize("use", [{}, COUNTER])
def test_a_burst_that_dies_as_it_starts_fails_and_is_no_gap(lab, use):
    lab.beacon({"changes": [BROWN_OUT | {"after_s": 1200, "every": 2, "bursts": 3}]}).rack(use)
    assert lab.run("thermal-shock").status == 1
    row = lab.report().row("9.missed_bursts")
    assert (row["verdict"], row["max"], lab.record.gaps) == ("fail", 3, [])
    whole = len(lab.sent) - 3
    assert account(lab) == {"measured": whole, "missed": 0, "broken": 3, "lost": 0, "extra": 0, "foreign": 0}


@pytest.mark.parametrize("family", [tracker, second])
@pytest.mark.parametrize("use", [{}, SDR])
def test_so_it_does_in_every_family_and_on_a_receiver(lab, family, use):
    family(lab, {"changes": [BROWN_OUT | {"after_s": 8, "bursts": 1}]}).rack(use)
    lab.run(short_run(lab, 22))
    assert (account(lab)["broken"], account(lab)["lost"]) == (1, 0)


def test_it_is_the_end_of_life(lab):
    lab.beacon({"changes": [BROWN_OUT | {"after_s": 2400, "every": 2}]})
    assert lab.run("lifetime").status == 1
    row = lab.report().row("10.duration_h")
    assert (row["verdict"], row["min"]) == ("fail", pytest.approx(2425 / 3600, abs=0.01))


@pytest.mark.parametrize("use", [{}, COUNTER])
def test_a_synthesiser_out_of_lock_is_not_the_racks_loss(lab, use):
    unlocked = {"what": "frequency", "form": "random", "amount": 12e3, "rate_hz": 5000, "after_s": 1200, "bursts": 4}
    lab.beacon({"changes": [unlocked]}).rack(use)
    assert (lab.run("thermal-shock").status, account(lab)["lost"]) == (1, 0)


def test_a_trigger_with_nothing_in_its_capture_excuses_no_burst(lab):
    usual = iq_rack._IqMeter.measure

    def empty_once(meter, capture, health):
        return usual(meter, capture, health) if len(lab.sent) != 30 else None

    lab.rack()
    with mock.patch.object(iq_rack._IqMeter, "measure", empty_once):
        assert lab.run("thermal-shock").status == 1
    assert (account(lab)["missed"], lab.record.gaps) == (1, [])


def test_a_lost_link_is_counted_in_bursts(lab):
    lab.rack(faults=["drop:analyzer@30m+170s"])
    assert lab.run("thermal-shock").status == 0
    counts = account(lab)
    assert counts["lost"] == len(lab.sent) - counts["measured"] >= 2


@pytest.mark.slow
@pytest.mark.parametrize("family", [tracker, second, lambda lab, simulation: lab.beacon(simulation)])
def test_a_burst_while_off_or_armed_fails(lab, family):
    family(lab, {"changes": [{"only": "off", "what": "count", "amount": 1, "spacing_s": 200, "bursts": 1}]})
    result = lab.run("thermal-shock")
    assert (failing(lab), account(lab)["extra"]) == ({"9.other_limits"}, 1)
    assert "FAILURE: burst 1 came while the beacon was off or only armed" in result.out


def test_an_extra_burst_fails_and_is_counted(lab):
    lab.beacon({"changes": [{"what": "count", "amount": 1, "spacing_s": 9, "after_s": 1200, "bursts": 1}]})
    assert (lab.run("thermal-shock").status, account(lab)["extra"]) == (1, 1)


@pytest.mark.slow
@pytest.mark.parametrize("family", [second, lambda lab, simulation: lab.beacon(simulation)])
def test_a_neighbours_burst_is_only_listed(lab, family):
    family(lab, {"neighbour": {"power_dbm": 30, "offset_hz": 9000, "after_s": 740}})
    assert (lab.run("thermal-shock").status, account(lab)["foreign"]) == (0, 1)
    assert "leaves out 1 foreign signal." in t007("report", lab.out).out


def test_nothing_is_missed_until_a_stream_has_been_read_past_its_time(lab, monkeypatch):
    chores = Bench._chores
    stalls = []

    def stalling(bench):
        if len(lab.sent) >= 2 + 2 * len(stalls) and len(stalls) < 3 and bench.bursts.count == len(lab.sent):
            stalls.append(let_pass(lab, 4 + 2 * len(stalls)))
        return chores(bench)

    tracker(lab).rack(SDR)
    monkeypatch.setattr(Bench, "_chores", stalling)
    lab.run(short_run(lab, 45))
    assert (len(stalls), account(lab)["missed"]) == (3, 0)


@pytest.mark.parametrize("counter", ["keysight-53230a", "pendulum-cnt90"])
def test_a_burst_that_a_counter_held_through_a_restart_keeps_its_stamps(lab, monkeypatch, counter):
    lab.beacon({"first_burst_s": 50, "periods_s": [50]}).rack(COUNTER | {"counter": counter})
    crash_at(lab, monkeypatch, 120, short_run(lab, 280))
    let_pass(lab, 50 - (lab.sim.world.now - lab.sent[-1].start_s) + 10)
    assert t007("resume", lab.out).status == 0
    assert lab.record.bursts["f2_hz"].tolist() == pytest.approx([one.frequency_hz for one in lab.sent], abs=0.05)
