"""A receiver that streams, on the simulated clock: samples come only as the bench moves the time."""

import numpy as np
import pytest
from crashes import crash_at
from harness import t007
from storm import check_against_truth

SDR = {"analyzer": "rtl-tcp"}
UNMETERED = {**SDR, "power_meter": "none"}
BRISK = {"first_burst_s": 48, "periods_s": [48]}
CRYSTAL_HZ = -406.028e6 * 2e-6


def watch(lab, seconds, *required):
    plan = f"def own(run):\n    run.switch_on()\n    run.measure('look', {seconds})\n"
    plan += "".join(f"    run.require('look', {one})\n" for one in required)
    result = lab.run(lab.write("own.py", plan))
    assert lab.record.state == "finished", result.out + result.err
    return lab.record.bursts


def stating(lab, keys):
    lab.edit_rack('driver = "rtl-tcp"', f'driver = "rtl-tcp"\n{keys}')


@pytest.mark.parametrize("keys", ["", pytest.param("sample_rate_hz = 2.4e6", marks=pytest.mark.slow)])
def test_it_gives_the_true_values_on_the_meters_scale_and_times_bursts_by_its_samples(lab, keys):
    lab.beacon({"power_dbm": 37, "periods_s": [47.777], "short_term": 0, "pre_burst_dbm": -40}).rack(SDR)
    stating(lab, keys)
    bursts = watch(lab, 110)
    check_against_truth(lab)
    assert bursts["period_s"][1] == pytest.approx(47.777, abs=0.001)
    assert bursts["f2_hz"].tolist() == pytest.approx([one.frequency_hz + CRYSTAL_HZ for one in lab.sent], abs=0.02)
    assert bursts[["analyzer_dbm", "message_power_dbm"]].to_numpy() == pytest.approx(37, abs=0.05)
    assert bursts[["mod_rise_us", "phase_pos_rad"]].mean().tolist() == pytest.approx([90, 1.13], rel=0.01)
    assert (bursts["blind_s"][1], lab.record.gaps, lab.record.unproven) == (0, [], ["frequency"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("use", "keys", "power"),
    [
        (UNMETERED, "", "incomplete"),
        (UNMETERED, "full_scale_dbm = 7", "fail"),
        ({**SDR, "power_meter": "hp-436a"}, "", "fail"),
    ],
)
def test_what_has_no_scale_is_shown_but_neither_passes_nor_fails(lab, use, keys, power):
    lab.beacon({"power_dbm": 34.5, "droop_db": 0.5, **BRISK}).rack(use)
    stating(lab, keys)
    watch(lab, 50, "'power_dbm', min=35", "'f1_hz', min=0", "'f2_hz', max=0", "'bit_rate_bps', min=396")
    report = lab.report()
    verdicts = [report.row(f"lab.{name}")["verdict"] for name in ("power_dbm", "f1_hz", "f2_hz", "bit_rate_bps")]
    assert (verdicts, report["pre_compliance"]) == ([power, "incomplete", "incomplete", "pass"], True)
    assert report.row("lab.f1_hz")["min"] == pytest.approx(406.028e6, abs=2000)
    assert power != "fail" or report.row("lab.power_dbm")["min"] == pytest.approx(34.2, abs=0.1)
    assert t007("report", lab.out, "--out", lab.folder / "report.html").status in (0, 1)
    page = (lab.folder / "report.html").read_text(encoding="utf-8")
    assert "PRE-COMPLIANCE" in page and "type-approval test report" not in page


@pytest.mark.slow
def test_a_drifting_beacon_fails_no_shock_there_nor_in_the_exported_table(lab):
    lab.edition(settings={"shock_hold_s": {"value": 1000}})
    lab.beacon({"slope_per_min": 9e-9, "power_dbm": 30}).rack(UNMETERED)
    assert lab.run("thermal-shock").status == 0
    assert t007("export", lab.out, "--out", lab.folder / "bursts.csv").status == 0
    first, lab.out = lab.report(), lab.folder / "imported"
    assert lab.import_("thermal-shock", lab.folder / "bursts.csv").status == 0
    for report in (first, lab.report()):
        assert (report.having("fail"), report["items"]["9"], report["pre_compliance"]) == (set(), "incomplete", True)
        assert report.row("9.slope_per_min")["max"] == pytest.approx(9e-9, rel=0.02)
        assert report.row("9.message_hex")["verdict"] == "pass"


@pytest.mark.parametrize("fault", ["garbage", "truncate"])
def test_a_burst_that_lost_samples_is_withheld_and_counted_as_a_gap(lab, fault):
    lab.beacon(BRISK).rack(SDR).ports["analyzer"].reply_faults.append(fault)
    bursts = watch(lab, 100)
    assert bursts[["f1_hz", "duration_ms", "message_hex"]].notna().to_numpy().tolist() == [[False] * 3, [True] * 3]
    assert bursts["power_dbm"][0] == pytest.approx(lab.sent[0].power_dbm, abs=0.03)
    assert (bursts["faults"].count(), [gap.kind for gap in lab.record.gaps]) == (0, ["samples"])


@pytest.mark.parametrize(("lost_s", "withheld"), [(20, False), (47.97, True), (48.5, True)])
def test_a_block_that_is_lost_in_silence_is_never_the_beacons_fault(lab, lost_s, withheld):
    """Between two bursts, over the start of one, and over its end."""
    sim = lab.beacon(BRISK).rack(SDR)

    def plan_the_loss(burst):
        if len(lab.sent) == 1:
            sim.world.at(burst.start_s + lost_s, lambda: sim.ports["analyzer"].reply_faults.append("block"))

    sim.world.rf_inputs.append(plan_the_loss)
    bursts = watch(lab, 102)
    assert (bursts["faults"].count(), bursts["duration_ms"].isna().tolist()) == (0, [False, withheld])
    assert bursts["period_s"][1] == pytest.approx(np.nan if withheld else 48, abs=0.05, nan_ok=True)


def test_noise_of_eight_bits_fails_nothing_and_a_real_leak_does(lab):
    changes = [{"after_s": 60, "pre_burst_dbm": 18}]
    lab.beacon({**BRISK, "pre_burst_dbm": -40, "changes": changes}).rack(SDR).ports["analyzer"].instrument.loss_db = 50
    bursts = watch(lab, 100)
    assert np.isnan(bursts["pre_burst_dbm"][0]) and "noise floor" in bursts["notes"][0]
    assert bursts["pre_burst_dbm"][1] == pytest.approx(18, abs=1)


def test_clipping_is_found_ahead_of_the_filter(lab):
    lab.beacon(BRISK).rack(SDR)
    stating(lab, "gain_db = 8")
    assert "lower gain_db" in lab.check("--live").err
    bursts = watch(lab, 50)
    assert (bursts["f1_hz"].count(), [gap.kind for gap in lab.record.gaps]) == (0, ["overload"])


def test_it_sees_a_burst_that_follows_at_once_and_a_carrier_that_stays_on(lab):
    changes = [{"bursts": 1, "extra_burst_s": 0.7}, {"after_s": 60, "bursts": 1, "tail_ms": 2500}]
    lab.beacon({**BRISK, "changes": changes}).rack(SDR)
    bursts = watch(lab, 105)
    assert (len(bursts), bursts["period_s"].min()) == (3, pytest.approx(0.7, abs=0.001))
    (event,) = lab.record.events("carrier")
    assert (event.carrier.on_s, event.carrier.ended) == (pytest.approx(3.02, abs=0.02), True)


def test_the_check_says_what_it_cannot_give_and_finds_a_rate_that_was_ignored(lab):
    radio = lab.rack(UNMETERED | {"spectrum": "none"}).ports["analyzer"].instrument
    result = lab.check("--live")
    assert result.status == 0, result.out + result.err
    assert all(text in result.out for text in ("any frequency", "a verdict on power", "the homer"))
    obey = radio.obey
    radio.obey = lambda code, value: obey(code, 2_048_000 if code == 2 else value)
    result = lab.check()
    assert (result.status, "do not come at 1024000 a second" in result.out) == (3, True)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["drop@100s+30s", "reboot@100s+30s", "late@105s"])
def test_the_stream_comes_back_after_an_outage(lab, fault):
    lab.beacon(BRISK).rack(SDR, faults=[fault])
    bursts = watch(lab, 150)
    check_against_truth(lab)
    assert len(bursts) >= 2 and lab.record.events("link_back") and not lab.record.events("missed")


def test_it_resumes_after_a_crash(lab, monkeypatch):
    lab.beacon(BRISK).rack(SDR)
    plan = lab.write("own.py", "def own(run):\n    run.switch_on()\n    run.measure('look', bursts=2)\n")
    crash_at(lab, monkeypatch, 85, plan)
    assert (lab.record.state, t007("resume", lab.out).status, lab.record.state) == ("interrupted", 0, "finished")
    check_against_truth(lab)
    assert lab.sim.world.beacon.closed == set()


@pytest.mark.slow
def test_a_storm_gives_no_wrong_value(lab):
    lab.rack(SDR, storm=4, storm_every_s=60)
    watch(lab, 900)
    check_against_truth(lab)
    assert lab.record.gaps and not lab.record.bursts["faults"].count() and not lab.record.events("missed")
