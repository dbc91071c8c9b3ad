"""Lost samples, as the signal itself shows them."""

import numpy as np
import pytest
from truth import Truth, random_truth

from bench.analysis.burst import measure_burst
from bench.analysis.capture import Capture
from bench.analysis.jumps import phase_jumps


def jumps(capture):
    burst = measure_burst(capture)
    return burst is not None and phase_jumps(capture, burst)


def losing(capture, at_s, count):
    first = int(at_s * capture.rate_hz)
    return Capture(np.delete(capture.samples, np.s_[first : first + count]), capture.rate_hz, capture.center_hz)


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [20, 40])
@pytest.mark.parametrize("count", [1, 4, 100, 4096])
def test_lost_samples_show_wherever_they_fall_once_the_loop_has_settled(count, snr_db):
    whole = Truth(rate=1e6, offset_hz=237_300, snr_db=snr_db).capture()
    places_s = [0.06, 0.08, 0.17, 0.2503, 0.3, 0.41, 0.53]
    found = [jumps(losing(whole, at_s, count)) for at_s in places_s]
    assert all(found) or (count, snr_db) == (4096, 20), found  # a broken message, in so much noise, may hide it


def test_a_step_that_takes_its_time_is_the_beacons_anomaly():
    capture = Truth().capture()
    step = 0.2 * np.clip((np.arange(len(capture.samples)) / capture.rate_hz - 0.3) / 3e-4, 0, 1)
    stepped = Capture(capture.samples * np.exp(1j * step), capture.rate_hz, capture.center_hz)
    assert (jumps(stepped), [anomaly.code for anomaly in measure_burst(stepped).anomalies]) == (False, ["phase"])


@pytest.mark.slow
def test_no_sound_or_merely_bad_burst_shows_one():
    rng = np.random.default_rng(3)
    cases = [random_truth(rng, snr_db=rng.uniform(10, 70), rate=rng.choice([48e3, 100e3, 250e3])) for _ in range(60)]
    cases += [
        Truth(**odd)
        for odd in (
            {"dropout": (300, 5, 40)},
            {"dropout": (100, 1.5, 6)},
            {"spur": (10e3, -25)},
            {"rise_us": 1, "fall_us": 1},
            {"ringing": 0.2},
            {"sag_db": 6},
            {"edge_dip_db": 6},
            {"pos": 0.001, "neg": -0.001},
            {"drift_hz_s": 40},
            {"tail_ms": 300},
        )
    ]
    assert [truth for truth in cases if jumps(truth.capture())] == []


@pytest.mark.parametrize("step_hz", [2, 10])
def test_nor_does_a_step_of_frequency(step_hz):
    capture = Truth().capture()
    turns = step_hz * np.maximum(np.arange(len(capture.samples)) / capture.rate_hz - 0.33, 0)
    assert not jumps(Capture(capture.samples * np.exp(2j * np.pi * turns), capture.rate_hz, 0))


def test_nor_a_phase_that_settles_after_the_rise():
    capture = Truth().capture()
    settling = 0.5 * np.exp(-np.maximum(np.arange(len(capture.samples)) / capture.rate_hz - 0.0213, 0) / 0.01)
    assert not jumps(Capture(capture.samples * np.exp(1j * settling), capture.rate_hz, 0))


def test_a_level_at_the_racks_noise_floor_is_only_a_bound():
    burst = measure_burst(Truth(snr_db=44).capture())
    assert burst.values["pre_burst_dbm"] > -10 > burst.at_least["pre_burst_dbm"]
