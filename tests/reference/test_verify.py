"""t007 verify on sound racks and spoilt ones, and what a report makes of it."""

import itertools
import json
import math
from unittest import mock

import numpy as np
import pytest
from harness import Lab, t007

from bench import Capture
from bench.drivers.analyzer.keysight_x_series import XSeries
from bench.reference.cases import CASES
from bench.verification import listen as listening
from bench.verification.compare import _errors_of_the_leak

PLAIN = {"temperatures": "ambient", "vswr": False, "spurious": "skip", "self_test": False}
BUDGET = "budget = {generator_db = 0.3, losses_db = 0.2, reference_ppb = 10}"


def verify(lab, level=37, repeats=2):
    with mock.patch.object(listening, "REPEATS", repeats):
        return t007("verify", "--rack", lab.rack_file, "--level", level, "--out", lab.folder / "proof")


@pytest.fixture(scope="module")
def proof(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("verified")) as lab:
        lab.rack(reference=True, top='verification = "proof"')
        result = verify(lab, repeats=listening.REPEATS)
        assert (result.status, lab.sim.world.now < 20 * 60, lab.sim.world.climate.running) == (0, True, False), (
            result.out
        )
    return lab.folder / "proof"


def test_the_simulated_rack_verifies_and_its_sheet_has_all_to_sign(proof):
    page = (proof / "verification.html").read_text(encoding="utf-8")
    for text in (
        "The rack is verified",
        "SIMULATED",
        "N9020A",
        "53230A",
        "Dead time",
        "Noise floor",
        "0.1.0",
        "Signature",
    ):
        assert text in page
    found = json.loads((proof / "verification.json").read_text(encoding="utf-8"))
    assert {check["role"] for check in found["checks"]} == {"analyzer", "counter", "power_meter", "spectrum"}
    assert (found["blind_s"], found["noise_floor_dbm"]) == (pytest.approx(2.1, abs=0.1), pytest.approx(-31, abs=2))
    assert "holds a verification" in t007("verify", "--rack", "sim", "--level", 37, "--out", proof).err


@pytest.mark.slow
@pytest.mark.parametrize(
    "use",
    [
        {"analyzer": "none"},
        *(
            pytest.param(use, marks=pytest.mark.slow)
            for use in (
                {"analyzer": "none", "spectrum": "agilent-esa", "counter": "pendulum-cnt90", "power_meter": "hp-436a"},
                {"analyzer": "rtl-tcp", "spectrum": "none"},
                {"analyzer": "rs-fsv", "spectrum": "hp-8566", "counter": "pendulum-cnt90", "power_meter": "rs-nrp"},
            )
        ),
    ],
)
def test_so_does_any_other_burst_source(lab, use):
    lab.rack(use, reference=True)
    result = verify(lab, repeats=4)
    assert result.status == 0, result.out + result.err


@pytest.mark.parametrize(
    ("faults", "edit", "quantity", "cause"),
    [
        ([], ("loss_db = 33.1", "loss_db = 34.6"), "power (power_meter)", "loss_db is 1.5 dB too high"),
        ([], ("loss_db = 36.2", "loss_db = 34.7"), "power (analyzer)", "loss_db is 1.5 dB too low"),
        (["filter@0"], None, "modulation rise time", "too narrow a band"),
        ([], ("loss_db = 36.2", "loss_db = 36.2\nsample_rate_hz = 30e3"), "modulation rise time", "too narrow a band"),
        (["offset@0"], None, "carrier frequency (analyzer)", "an unlocked reference"),
        (["scatter@0"], None, "repetition period", "timing scatter"),
        (["reference@60+8"], None, "health", "not surely locked"),
    ],
)
def test_a_spoilt_rack_does_not_and_is_told_why(lab, faults, edit, quantity, cause):
    lab.rack({"spectrum": "none"}, reference=True, faults=faults)
    lab.edit_rack(*edit or ("", ""))
    result = verify(lab, repeats=1)
    (line,) = [line for line in result.out.splitlines() if line.startswith("OUT") and quantity in line]
    assert (result.status, cause in line) == (3, True), line
    assert "NOT VERIFIED" in (lab.folder / "proof" / "verification.html").read_text(encoding="utf-8")


def test_where_every_level_is_out_alike_the_level_is_blamed(lab):
    lab.rack({"spectrum": "none"}, reference=True)
    result = verify(lab, level=35, repeats=1)
    assert (result.status, "--level is not the level: every instrument reads +2.0 dB" in result.out) == (3, True)


@pytest.mark.parametrize(
    "damage",
    [{"made_utc": "0001-01-01T00:00:00Z"}, {"made_utc": "2026-01-01T00:00:00"}, {"checks": []}, {"format": 2}],
)
def test_a_damaged_verification_is_refused(lab, proof, damage):
    found = json.loads((proof / "verification.json").read_text(encoding="utf-8"))
    lab.write("bad.json", json.dumps(found | damage))
    lab.rack(top='verification = "bad.json"')
    result = lab.check()
    assert (result.status, next(iter(damage)) in result.err) == (2, True)


def test_one_made_with_other_options_is_not_used(lab, proof):
    lab.rack(top=f"verification = {json.dumps(str(proof))}\n{BUDGET}")
    lab.edit_rack("loss_db = 36.2", "loss_db = 36.2\nsample_rate_hz = 150e3")
    assert "other options (analyzer), and is not used" in lab.check().out


def test_a_generator_that_is_weaker_than_a_beacon_will_do(lab):
    for port in lab.rack({"spectrum": "none"}, reference=True).ports.values():
        port.instrument.loss_db += 12
    result = verify(lab, level=25)
    assert (result.status, "12 dB under a beacon" in result.out) == (0, True), result.out


def test_no_generator_or_a_beacon_in_its_place_is_named(lab):
    world = lab.rack().world
    assert "no burst came" in verify(lab).err
    world.beacon.contact("on", True)
    assert "none named a case" in verify(lab).err


def campaign(lab, proof, top=BUDGET, use=None):
    lab.rack(use, top=f"verification = {json.dumps(str(proof))}\n{top}")
    return lab.run("constant-temperature", **PLAIN), lab.report()


def test_its_errors_and_what_is_stated_become_the_reports_uncertainties(lab, proof):
    _, report = campaign(lab, proof)
    checks = json.loads((proof / "verification.json").read_text(encoding="utf-8"))["checks"]
    meter = next(check for check in checks if check["role"] == "power_meter")
    expected = 2 * math.sqrt(meter["error"] ** 2 / 3 + meter["scatter"] ** 2 + 0.15**2 + 0.1**2)
    rows = {name: report.row(name, condition="ambient") for name in ("1.power_dbm", "5.nominal_hz", "3.bit_rate_bps")}
    assert [row["uncertainty"] for row in rows.values()] == [
        pytest.approx(expected),
        pytest.approx(4.06, abs=0.01),
        pytest.approx(0, abs=0.001),
    ]
    assert report.row("5.residual", condition="ambient")["uncertainty"] == 1e-10  # no reference_stability is stated
    assert "Check the rack" not in t007("report", lab.out, "--out", lab.folder / "report.html").out
    assert "generator 0.15, losses 0.1" in (lab.folder / "report.html").read_text(encoding="utf-8")


def test_with_no_budget_the_power_keeps_the_facilitys_allowance(lab, proof):
    assert campaign(lab, proof, top="")[1].row("1.power_dbm", condition="ambient")["uncertainty"] == 0.5


def test_one_made_with_other_instruments_or_long_ago_is_flagged(lab, proof):
    text = (proof / "verification.json").read_text(encoding="utf-8")
    old = lab.write("old.json", json.dumps(json.loads(text) | {"made_utc": "2020-01-02T00:00:00Z"}))
    result, report = campaign(lab, old, use={"power_meter": "rs-nrp"})
    old.unlink()  # the record holds it
    for said in (result.out, t007("report", lab.out).out):
        assert "other instruments (power_meter)" in said and "2020-01-02 is over a year old" in said
    assert report.row("1.power_dbm", condition="ambient")["uncertainty"] == 0.5
    assert lab.run("constant-temperature", **PLAIN).status == 2


def test_the_middle_of_a_narrow_limit_is_not_marginal_and_that_is_said_once(lab):
    lab.beacon(hex_id="193BFCE031BFDFF").run("constant-temperature", **PLAIN)
    row = lab.report().row("3.bit_rate_bps", condition="ambient")
    assert (row["limit"]["max"], row["verdict"], row["marginal"]) == (400.4, "pass", False)
    t007("report", lab.out, "--out", lab.folder / "report.html")
    page = (lab.folder / "report.html").read_text(encoding="utf-8")
    assert (page.count("too large for such a narrow range"), "400.00 (m)" in page) == (1, False)


def test_its_edge_still_is(lab):
    lab.beacon({"bit_rate_bps": 400.35}, hex_id="193BFCE031BFDFF").run("constant-temperature", **PLAIN)
    row = lab.report().row("3.bit_rate_bps", condition="ambient")
    assert (row["verdict"], row["marginal"]) == ("pass", True)


def corrupting_every_third(capture, number):
    if number % 3 == 0:
        first = int(0.4 * capture.rate_hz)
        part = capture.samples[first : first + int(0.01 * capture.rate_hz)]
        part[:] = np.roll(part, int(0.00125 * capture.rate_hz))


def dropping_3_ms(capture, number):
    capture.samples[int(0.15 * capture.rate_hz) : int(0.153 * capture.rate_hz)] *= 0.1


def with_a_spur(capture, number):
    times_s = np.arange(len(capture.samples)) / capture.rate_hz
    capture.samples[:] *= 1 + 10 ** (-34 / 20) * np.exp(-2j * np.pi * 15e3 * times_s)


def verify_with(lab, spoil):
    """Each capture is spoilt as it comes from the analyzer."""
    numbers = itertools.count()
    fetch = XSeries.fetch

    def spoilt(driver):
        capture = fetch(driver)
        capture = Capture(capture.samples.copy(), capture.rate_hz, capture.center_hz)
        spoil(capture, next(numbers))
        return capture

    lab.rack({"spectrum": "none"}, reference=True)
    with mock.patch.object(XSeries, "fetch", spoilt):
        return verify(lab, repeats=1)


@pytest.mark.parametrize(
    ("spoil", "cause"), [(corrupting_every_third, "misread"), (dropping_3_ms, "drop-out"), (with_a_spur, "a spur")]
)
def test_a_rack_that_would_fail_a_healthy_beacon_is_not_verified(lab, spoil, cause):
    result = verify_with(lab, spoil)
    (line,) = [line for line in result.out.splitlines() if line.startswith("OUT") and "healthy beacon" in line]
    assert (result.status, cause in line) == (3, True), line


@pytest.mark.parametrize("leakage_dbm", [-25, -13])
@pytest.mark.parametrize("angle", [0, 1, 2.5])
def test_a_generators_own_carrier_is_taken_out_of_the_level_before_the_burst(leakage_dbm, angle):
    leakage = 10 ** (leakage_dbm / 20) * np.exp(1j * angle)
    readings = listening.LoopReadings()
    for case in CASES:
        leak = 0 if case.pre_burst_dbm is None else 10 ** (case.pre_burst_dbm / 20) * (-1) ** case.turned
        read_dbm = 20 * np.log10(abs(leak + leakage)) + 0.2
        readings.samples.append(listening.CaseReading(case, 0, 0, {"pre_burst_dbm": read_dbm}))
    assert _errors_of_the_leak(readings) == pytest.approx([0.2])
