"""A mean hides nothing: each part of a capture is the burst, a blemish, the rack's noise or an anomaly."""

import numpy as np
import pytest
from second_truth import SecondTruth
from truth import RLB33, Truth, changed, random_truth, tone

from bench.analysis.capture import Capture
from bench.analysis.codes import FaultCode
from bench.standards import t001, t018
from bench.standards.edition import load_edition

TRUTH = Truth(rate=200e3, snr_db=65)


def measure(capture):
    return t001.measure(capture, load_edition("2024"))


def measure_spread(capture):
    return t018.WAVEFORM.measure(capture, load_edition("t018-2024"))


def between(from_ms, to_ms, inside, outside=1):
    return lambda ms: np.where((ms >= from_ms) & (ms < to_ms), inside, outside)


def turned(radians):
    return lambda ms: np.exp(1j * radians(ms))


def texts(burst):
    return "; ".join(anomaly.text for anomaly in burst.anomalies)


@pytest.mark.parametrize("length_ms", [2, 35, 45])
def test_a_burst_that_dies_as_it_starts_is_broken(length_ms):
    burst = measure(changed(TRUTH, between(length_ms, 999, 0)))
    assert [fault.code for fault in burst.faults] == [FaultCode.BROKEN]
    assert burst.level_dbm == pytest.approx(37, abs=1.5)


def test_so_is_a_spread_one():
    capture = SecondTruth().capture()
    capture.samples[round(0.096 * capture.rate_hz) :] *= 1e-4
    assert measure_spread(capture).faults


@pytest.mark.parametrize("rms_hz", [3e3, 12e3, 30e3])
def test_a_synthesiser_out_of_lock_is_the_beacons_fault_since_the_time_before_it_is_quiet(rms_hz):
    def wandering_rad(ms):
        steps = np.random.default_rng(1).normal(0, rms_hz, len(ms) // 20 + 1).repeat(20)[: len(ms)]
        return 2 * np.pi * np.cumsum(steps) / TRUTH.rate

    burst = measure(changed(TRUTH, turned(wandering_rad)))
    assert burst.faults and burst.message_hex is None


@pytest.mark.parametrize(
    ("offset_hz", "dbc", "from_ms", "to_ms", "margin_db"),
    [
        (10e3, -20, 0, 520, -10),
        (10e3, -12, 0, 520, -18),
        (30e3, -30, 440, 470, -10),
        (-15e3, -28, 20, 50, -7),
        (30e3, -45, 0, 520, 5),
    ],
)
def test_a_spur_is_held_to_the_mask_however_strong_or_brief(offset_hz, dbc, from_ms, to_ms, margin_db):
    burst = measure(changed(TRUTH, added=tone(offset_hz, dbc, from_ms, to_ms)))
    assert burst.values["mask_margin_db"] == pytest.approx(margin_db, abs=1)


def test_a_start_off_the_channel_breaks_the_mask():
    burst = measure(changed(TRUTH, turned(lambda ms: 2 * np.pi * 30 * np.minimum(ms - 4, 0))))
    assert burst.values["mask_margin_db"] < -20


@pytest.mark.parametrize(
    ("change", "wording", "at_ms"),
    [
        ({"added": tone(0, -17, -15, -2.5)}, "a signal of -17 dBc comes before", (-15, -2.5)),
        ({"added": tone(40e3, -40, -9, -7)}, "a signal of -40 dBc comes before", (-9, -7)),
        ({"added": tone(0, -17, 520, 999)}, "a signal of -17 dBc comes after", (525, 600)),
        ({"factor": between(440, 444, 10 ** (-2.5 / 20))}, "the power departs", (439, 445)),
        ({"factor": between(250, 250.7, 0)}, "the power departs", (249, 252)),
        ({"factor": between(300, 999, np.exp(0.3j))}, "the phase departs", (298, 302)),
        ({"factor": between(15, 999, np.exp(0.25j))}, "the phase departs", (9, 17)),
        ({"factor": between(518.5, 999, np.exp(0.5j))}, "the phase departs", (517, 520)),
        ({"factor": turned(lambda ms: np.pi * 1e-4 * np.maximum(ms - 440, 0) ** 2)}, "frequency moves", (450, 520)),
    ],
)
def test_an_anomaly_has_its_size_and_its_time(change, wording, at_ms):
    burst = measure(changed(TRUTH, **change))
    (anomaly,) = [anomaly for anomaly in burst.anomalies if wording in anomaly.text]
    assert at_ms[0] <= float(anomaly.text.split()[-2]) <= at_ms[1]
    assert burst.message_hex == RLB33


def spliced(other, from_ms, to_ms):
    capture = TRUTH.capture()
    part = slice(*(round((TRUTH.start_s + ms / 1e3) * TRUTH.rate) for ms in (from_ms, to_ms)))
    capture.samples[part] = Truth(rate=200e3, snr_db=65, **other).capture().samples[part]
    return capture


@pytest.mark.parametrize(
    ("other", "stretch_ms", "name", "value", "error"),
    [
        ({"rise_us": 400, "fall_us": 400}, (300.6, 301.9), "edge_max_us", 400, 10),
        ({"rise_us": 30, "fall_us": 30}, (300.6, 301.9), "edge_min_us", 30, 5),
        ({"skew": 0.08}, (160.6, 196.9), "symmetry_max", 0.08, 0.002),
        ({"pos": 1.3, "neg": -1.3}, (400.6, 405.6), "phase_max_rad", 1.3, 0.01),
        ({"power_dbm": 34.5}, (440, 600), "power_min_dbm", 34.5, 0.05),
    ],
)
def test_the_extremes_stand_beside_the_means(other, stretch_ms, name, value, error):
    assert measure(spliced(other, *stretch_ms)).values[name] == pytest.approx(value, abs=error)


@pytest.mark.parametrize("settle_ms", [1, 5, 16])
@pytest.mark.parametrize("cycles", [0, 0.7, 1.5])
def test_a_loop_that_settles_is_no_anomaly_and_no_loss_of_samples(settle_ms, cycles):
    def error_rad(ms):
        share = np.maximum(ms + 1, 0) / settle_ms
        return 1.1 * np.exp(-3 * share) * np.cos(2 * np.pi * cycles * share)

    capture = changed(Truth(rate=200e3, snr_db=40, ringing=0.2), turned(error_rad))
    burst = measure(capture)
    assert (texts(burst), burst.faults, t001.WAVEFORM.lost_samples(capture, burst)) == ("", [], False)


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [26, 35, 50])
def test_neither_noise_nor_a_blemish_makes_an_anomaly_or_an_extreme(snr_db):
    rng = np.random.default_rng(snr_db)
    for _ in range(12):
        keys = {"droop_db": rng.uniform(0, 1), "edge_dip_db": rng.uniform(0, 2), "tail_ms": rng.uniform(0, 3)}
        truth = random_truth(rng, snr_db=snr_db, drift_hz_s=0, power_rise_ms=0.5, pos=1.1, neg=-1.1, **keys)
        burst = measure(truth.capture())
        edges_us = sorted((truth.rise_us, truth.fall_us))
        assert texts(burst) == "", truth
        assert 1.08 < burst.values["phase_min_rad"] <= burst.values["phase_max_rad"] < 1.12
        assert edges_us[0] - 12 < burst.values["edge_min_us"] <= burst.values["edge_max_us"] < edges_us[1] + 12
        assert burst.values["symmetry_max"] < truth.expected()["symmetry"] + 0.005


@pytest.mark.parametrize("pull_ms", [3, 6.7, 20])
def test_a_spread_burst_that_is_pulled_at_key_on_shows_it_in_its_short_term_stability(pull_ms):
    truth = SecondTruth()
    capture = truth.capture()
    since_ms = 1e3 * (np.arange(len(capture.samples)) / capture.rate_hz - truth.lead_s)
    pull_rad = 2 * np.pi * 9.9e-9 * 406.05e6 * 0.04  # over the first gate of 40 ms
    pulled = capture.samples * np.exp(1j * pull_rad * np.clip(since_ms / pull_ms, 0, 1)).astype(np.complex64)
    burst = measure_spread(Capture(pulled, capture.rate_hz, capture.center_hz))
    assert burst.values["short_term"] == pytest.approx(9.9e-9, rel=0.2)


@pytest.mark.parametrize("drift_hz_per_s", [-300, 60, 200, 300])
def test_a_spread_burst_that_drifts_is_followed(drift_hz_per_s):
    truth = SecondTruth(drift_hz_per_s=drift_hz_per_s)
    burst = measure_spread(truth.capture())
    assert (burst.message_hex, burst.jumps, burst.faults) == (truth.message_hex, False, [])
    assert burst.values["short_term"] == pytest.approx(abs(drift_hz_per_s) / 6 / 406.05e6, rel=0.05)


@pytest.mark.parametrize("lower_db", [1, 2, 2.5])
@pytest.mark.parametrize("from_ms", [300, 440, 500])
def test_a_power_that_has_fallen_a_little_costs_no_bit(lower_db, from_ms):
    burst = measure(changed(TRUTH, between(from_ms, 999, 10 ** (-lower_db / 20))))
    assert (burst.message_hex, burst.faults) == (RLB33, [])
