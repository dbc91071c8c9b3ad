from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from truth import RLB33, SHAPES, SHORT, TOLERANCE, Truth, random_truth

from bench.analysis.burst import measure_burst
from bench.analysis.capture import amplified
from bench.analysis.phase import _fit

beacons = st.builds(
    Truth,
    message=st.sampled_from([RLB33, SHORT])
    | st.binary(min_size=15, max_size=15).map(lambda b: f"FFFE2F{b.hex().upper()}"),
    rate=st.sampled_from([100e3, 128e3, 200e3, 500e3]),
    offset_hz=st.floats(-10e3, 10e3),
    drift_hz_s=st.floats(-20, 20),
    power_dbm=st.floats(-20, 45),
    power_rise_ms=st.floats(0.05, 2),
    preamble_ms=st.floats(140, 180),
    bit_rate=st.floats(380, 420),
    pos=st.floats(0.8, 1.4),
    neg=st.floats(-1.4, -0.8),
    rise_us=st.floats(50, 300),
    fall_us=st.floats(50, 300),
    skew=st.floats(-0.1, 0.1),
    shape=st.sampled_from(list(SHAPES)),
    start_s=st.floats(0.02, 0.03),
    seed=st.integers(0, 1000),
)


def assert_true(truth, names=TOLERANCE):
    burst, expected = measure_burst(truth.capture()), truth.expected()
    assert (burst.message_hex, burst.faults, burst.clipped) == (truth.message, [], False)
    for name in names:
        assert burst.values[name] == pytest.approx(expected[name], abs=TOLERANCE[name]), name
    assert burst.time_s == pytest.approx(truth.start_s, abs=1e-4)


@pytest.mark.slow
@settings(max_examples=200)
@given(beacons)
def test_every_quantity_is_within_a_tenth_of_a_facilitys_allowance(truth):
    assert_true(truth)


@pytest.mark.parametrize("droop_db", [0.3, 1.5])
def test_power_droop_upsets_nothing(droop_db):
    assert_true(Truth(droop_db=droop_db, power_rise_ms=2))


@pytest.mark.parametrize("ringing", [0.1, 0.3])
def test_overshoot_and_ringing_do_not_upset_the_settled_levels(ringing):
    assert_true(
        Truth(ringing=ringing, pos=1.15, neg=-1.02, rise_us=80, fall_us=100),
        set(TOLERANCE) - {"mod_rise_us", "mod_fall_us"},
    )


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("edge", ["rise", "fall"])
def test_an_edge_that_fills_most_of_its_half_bit_is_never_read_as_a_quick_one(edge, shape):
    for length_us in range(700, 1250, 50):
        burst = measure_burst(Truth(rate=200e3, snr_db=40, shape=shape, **{f"{edge}_us": length_us}).capture())
        assert burst.faults or burst.values[f"mod_{edge}_us"] > 600, length_us


@pytest.mark.slow
def test_the_message_comes_out_at_45_db_hz():
    rng = np.random.default_rng(45)
    truths = [random_truth(rng, rate=100e3, snr_db=-5) for _ in range(100)]
    bursts = [measure_burst(truth.capture()) for truth in truths]
    assert sum(burst.message_hex == truth.message for burst, truth in zip(bursts, truths, strict=True)) >= 95
    assert all("signal-to-noise" in burst.missing["mod_rise_us"].text and not burst.clipped for burst in bursts)


def test_a_wrong_bit_is_reported_as_sent():
    assert_true(Truth(message=RLB33[:-1] + "2"))


def test_an_inverted_sense_is_named():
    burst = measure_burst(Truth(sense=-1).capture())
    assert ([fault.text for fault in burst.faults], burst.message_hex) == (["inverted modulation sense"], RLB33)


def test_a_bare_carrier_is_named_and_still_measured():
    burst = measure_burst(Truth(sense=0).capture())
    assert ([fault.text for fault in burst.faults], burst.message_hex) == (["bare carrier: no modulation"], None)
    assert burst.values["f1_hz"] == pytest.approx(406025214, abs=0.004)
    assert burst.values["duration_ms"] == pytest.approx(520, abs=0.1)


def test_a_cut_off_burst_is_named():
    burst = measure_burst(Truth(message=RLB33[:20]).capture())
    assert ([fault.text for fault in burst.faults], burst.message_hex) == (["cut off after 80 bits"], None)
    assert "f3_hz" in burst.missing
    burst = measure_burst(Truth(length_s=0.5).capture())
    assert "at the end of the capture" in burst.faults[0].text
    assert burst.missing["duration_ms"].text == "the capture ends too early"


@pytest.mark.parametrize("offset_hz", [0, 214, 5000])
def test_clipping_is_named(offset_hz):
    capture = Truth(offset_hz=offset_hz).capture()
    clipped = np.clip(capture.samples.view(np.float32), -11, 11).view(np.complex64)
    burst = measure_burst(replace(capture, samples=clipped))
    assert (burst.missing["power_dbm"].text, burst.message_hex) == ("clipping", RLB33)


def test_what_cannot_be_measured_is_missing_with_its_reason():
    assert "sample rate" in measure_burst(Truth(rate=24e3).capture()).missing["mod_rise_us"].text
    burst = measure_burst(Truth(start_s=0.0012).capture())
    assert {name: why.text for name, why in burst.missing.items()} == {"pre_burst_dbm": "the capture starts too late"}


def test_the_level_before_the_burst_is_read_1_ms_ahead_of_the_10_percent_point():
    truth = Truth(snr_db=90, shape="linear", power_rise_ms=2)
    capture, at = truth.capture(), round((truth.start_s - 0.003) * truth.rate)
    capture.samples[at - 20 : at + 20] = (10**-3.8 * 50) ** 0.5
    assert measure_burst(capture).values["pre_burst_dbm"] == pytest.approx(-8, abs=0.05)


def test_noise_and_silence_hold_no_burst():
    capture = Truth(snr_db=-60).capture()
    assert measure_burst(capture) is None
    assert measure_burst(replace(capture, samples=capture.samples * 0)) is None


@settings(max_examples=300)
@given(beacons, st.floats(0, 0.6), st.floats(0, 0.6), st.floats(-15, 60), st.sampled_from([0, 0.3, 1, 2]))
@pytest.mark.slow
def test_no_piece_of_a_burst_raises_an_exception(truth, start_s, length_s, snr_db, sense):
    capture = replace(truth, rate=100e3, snr_db=snr_db, sense=sense).capture()
    burst = measure_burst(replace(capture, samples=capture.samples[int(start_s * 1e5) :][: int(length_s * 1e5)]))
    assert burst is None or all(np.isfinite(value) for value in burst.values.values())


def test_a_fit_whose_terms_cannot_be_told_apart_still_gives_their_sum():
    term = np.arange(1e3)
    assert sum(_fit(3 * term, term, term)) == pytest.approx(3)


@pytest.mark.parametrize("gain_db", [-380, 100])
def test_the_scale_of_the_samples_does_not_change_the_message(gain_db):
    assert measure_burst(amplified(Truth().capture(), gain_db)).message_hex == RLB33
