"""t007 analyze on second-generation bursts, against closed-form truth."""

import numpy as np
import pytest
from harness import t007
from second_truth import EXAMPLE, SecondTruth

from bench.analysis.spread.chips import code


def analyzed(tmp_path, truth, *flags, changed=lambda samples, t: samples):
    path, samples = tmp_path / "burst.cf32", truth.capture().samples
    changed(samples, np.arange(len(samples)) / truth.rate - truth.lead_s).astype(np.complex64).tofile(path)
    result = t007("analyze", path, "--rate", truth.rate, "--center", 406.05e6, "--loss", 0, "--json", *flags)
    (row,) = result.json
    return row


@pytest.mark.parametrize(
    ("self_test", "arm", "first", "last", "ones"),
    [
        (False, 0, "80000108421284A1", "F16CA4C4FEBC6AA8", 19110),
        (False, 1, "3F8358BAD030F231", "8420200800420000", 18884),
        (True, 0, "0F934A4D4CF3028D", "2E5BB5F32E1B3FA1", 19152),
        (True, 1, "14973DC716CDE124", "47857D642BA7F7E8", 19230),
    ],
)
def test_the_codes_are_those_of_table_2_2(self_test, arm, first, last, ones):
    chips = "".join(map(str, code(self_test, arm)))
    assert (int(chips[:64], 2), int(chips[-64:], 2), chips.count("1")) == (int(first, 16), int(last, 16), ones)


@pytest.mark.parametrize(
    "truth",
    [
        SecondTruth(),
        SecondTruth(192e3, "rrc", True, -1, -3000, 36, 38401.2, 1.2, 0.52, 30),
        SecondTruth(192e3, "half-sine", False, -1, 3000, -36, 38398.8, -1.2, 0.48, 15, edge_ms=1),
        SecondTruth(192e3, self_test=True, offset_hz=0, seed=1),
        SecondTruth(200e3, "rrc", chip_rate_cps=38398.8, chip_drift_cps2=1.2, seed=2),
        SecondTruth(192e3, chip_rate_cps=38400.3, filtered=True),
        SecondTruth(204.8e3, iq_offset_chips=0.515, filtered=True),
        SecondTruth(offset_hz=20e3, drift_hz_per_s=45, chip_rate_cps=38396),
        SecondTruth(iq_offset_chips=0.4),
        SecondTruth(iq_offset_chips=-0.5),
        pytest.param(SecondTruth(2e6, offset_hz=-1100), marks=pytest.mark.slow),
    ],
)
def test_each_figure_is_within_its_greatest_error(tmp_path, truth):
    row = analyzed(tmp_path, truth)
    assert (row["generation"], row["message_hex"], row["faults"]) == (2, "08"[truth.self_test] + EXAMPLE[1:], [])
    wanted = {
        "frequency_hz": (406.05e6 + truth.offset_hz, 0.05),
        "short_term": (abs(truth.drift_hz_per_s) / 6 / 406.05e6, 0.3e-9),
        "chip_rate_cps": (truth.chip_rate_cps, 0.03),
        "chip_drift_cps2": (truth.chip_drift_cps2, 0.03),
        "preamble_chip_rate_cps": (truth.chip_rate_cps - truth.chip_drift_cps2 * 5 / 12, 0.03),
        "preamble_chip_drift_cps2": (truth.chip_drift_cps2, 0.08),
        "iq_offset_chips": (truth.iq_offset_chips, 0.001),
        "iq_imbalance_pct": (truth.iq_imbalance_pct, 0.5),
        "evm_pct": (0, 0.25),
        "duration_ms": (truth.duration_ms, 0.1),
        "power_rise_ms": (truth.edge_ms, 0.05),
        "power_fall_ms": (truth.edge_ms, 0.05),
        "power_dbm": (truth.power_dbm, 0.05),
    }
    assert {name: row[name] for name in wanted} == {
        name: pytest.approx(true, abs=most) for name, (true, most) in wanted.items()
    }


def test_a_healthy_one_passes_with_the_share_outside_the_band_that_a_half_sine_has(tmp_path):
    row = analyzed(tmp_path, SecondTruth(500e3, offset_hz=0, cn0_db_hz=110), "--plot", tmp_path / "plot.png")
    assert (row["verdict"], row["out_of_band_pct"]) == ("pass", pytest.approx(0.62, abs=0.04))
    assert 0 < row["mask_margin_db"] < 3 and (tmp_path / "plot.png").exists()


def test_rectangular_chips_fail_the_spectrum_and_keep_their_message(tmp_path):
    row = analyzed(tmp_path, SecondTruth(pulse="rectangular"))
    assert (row["message_hex"], set(row["failed"])) == (EXAMPLE, {"out_of_band_pct", "mask_margin_db"})
    assert (row["chip_rate_cps"], row["iq_offset_chips"]) == (
        pytest.approx(38400, abs=0.03),
        pytest.approx(0.5, abs=0.002),
    )


def test_a_wrong_bch_is_reported_as_it_was_sent(tmp_path):
    row = analyzed(tmp_path, SecondTruth(message_hex=EXAMPLE[:-1] + "8"))
    assert (row["message_hex"][-1], row["verdict"], row["faults"]) == ("8", "fail", ["the BCH is wrong"])


@pytest.mark.parametrize("cn0_db_hz", [52, 60, 70])
def test_what_noise_cannot_support_is_a_bound_and_fails_nothing(tmp_path, cn0_db_hz):
    row = analyzed(tmp_path, SecondTruth(cn0_db_hz=cn0_db_hz))
    assert (row["message_hex"], row["failed"], row["verdict"]) == (EXAMPLE, [], "incomplete")


@pytest.mark.parametrize("pulse", ["half-sine", "rrc"])
def test_each_wrong_chip_is_counted(tmp_path, pulse):
    row = analyzed(tmp_path, SecondTruth(pulse=pulse, wrong_chips=3))
    assert (row["message_hex"], row["faults"]) == (EXAMPLE, ["3 chips are not those of the spreading codes"])


def rails(samples, t):
    return samples.real.clip(-9, 9) + 1j * samples.imag.clip(-9, 9)


def noisy_phase(samples, t):
    return samples * np.exp(0.05j * np.random.default_rng(0).standard_normal(200)[(t * 150 + 20).astype(int)])


@pytest.mark.parametrize(
    ("changed", "verdict", "words"),
    [
        (lambda x, t: x * np.where((t > 0) & (t < 1 / 150), -1, 1), "fail", "the preamble is not all zeros"),
        (lambda x, t: x[::-1], "fail", "neither set"),
        (noisy_phase, "fail", "['evm_pct']"),
        (lambda x, t: x * np.exp(2j * np.pi * 20 * np.maximum(t - 0.5, 0)), "fail", "['short_term'"),
        (lambda x, t: x + 0.11 * ((t > 1) & (t < 1.035)), "fail", "['pre_burst_dbm']"),
        (lambda x, t: x * np.exp(0.63j * np.exp(-10 * np.maximum(t, 0))), "incomplete", "slowly wandering phase"),
        (lambda x, t: np.delete(x, 150_000), "incomplete", "the recorder lost samples"),
        (rails, "incomplete", "clipping"),
    ],
)
def test_a_fault_is_laid_to_the_beacon_or_the_recorder_as_it_should_be(tmp_path, changed, verdict, words):
    row = analyzed(tmp_path, SecondTruth(cn0_db_hz=110), changed=changed)
    assert (row["generation"], row["verdict"]) == (2, verdict)
    assert words in str([row["failed"], row["faults"], row["notes"]])
