"""What the beacon spoils is named as its fault, and what the rack loses is not."""

from dataclasses import replace

import numpy as np
import pytest
from truth import RLB33, SHAPES, SHORT, TOLERANCE, Truth, random_truth

from bench.analysis.burst import measure_burst
from bench.analysis.quantities import EXTREMES, QUANTITIES
from bench.judging.bursts.signal import counts_against


def measure(**keys):
    return measure_burst(Truth(**{"length_s": 0.6} | keys).capture())


@pytest.mark.parametrize("sag_db", [0, 2.7, 5.4, 10])
@pytest.mark.parametrize("droop_db", [0, 1])
def test_the_message_has_a_power_of_its_own(sag_db, droop_db):
    truth = Truth(power_dbm=35.4, sag_db=sag_db, droop_db=droop_db)
    burst = measure_burst(truth.capture())
    for name in ("power_dbm", "message_power_dbm", "duration_ms"):
        assert burst.values[name] == pytest.approx(truth.expected()[name], abs=TOLERANCE[name]), name
    assert burst.message_hex == RLB33


@pytest.mark.parametrize("at_ms", [2, 50.03, 159.5, 250.05, 400.07, 515])
@pytest.mark.parametrize(("length_ms", "depth_db"), [(1, 3), (2, 6), (1, 99)])
@pytest.mark.parametrize("keys", [{}, {"droop_db": 1, "edge_dip_db": 3, "rate": 128e3}])
def test_a_dropout_is_named_anywhere_in_the_burst(at_ms, length_ms, depth_db, keys):
    assert any("drop-out" in fault.text for fault in measure(dropout=(at_ms, length_ms, depth_db), **keys).faults)


@pytest.mark.parametrize(("at_ms", "length_ms"), [(20, 60), (100, 100), (300, 20), (400, 100)])
def test_a_total_dropout_is_named_even_if_it_splits_the_burst(at_ms, length_ms):
    assert f" dB for {length_ms:.1f} ms" in measure(dropout=(at_ms, length_ms, 99)).faults[-1].text


@pytest.mark.parametrize(
    "keys",
    [
        {"dropout": (250, 0.7, 99)},
        {"dropout": (250, 50, 2.5)},
        {"droop_db": 3},
        {"sag_db": -3},
        {"droop_db": 1, "edge_dip_db": 10, "rise_us": 250, "fall_us": 250},
        {"spur": (3100, -21)},
    ],
)
def test_less_than_a_dropout_is_no_fault(keys):
    assert measure(**keys).faults == []


@pytest.mark.slow
@pytest.mark.parametrize("db_hz", [33, 37, 41, 45, 49, 55, 62, 70, 76, 90])
def test_no_noise_gives_a_healthy_burst_a_fault(db_hz):
    rng, heard = np.random.default_rng(db_hz), 0
    for rate in [24e3, 100e3, 250e3] * 10:
        keys = {"droop_db": rng.uniform(0, 1), "edge_dip_db": rng.uniform(0, 3), "power_rise_ms": rng.uniform(0.1, 4.9)}
        keys |= {"rate": rate, "snr_db": db_hz - 10 * np.log10(rate), "bit_rate": 400, "preamble_ms": 160}
        if burst := measure_burst(random_truth(rng, offset_hz=900, pos=1.1, neg=-1.1, **keys).capture()):
            heard += 1
            assert (burst.faults, burst.lost_to_faults, burst.on_at_least_ms) == ([], set(), None)
    assert heard == 30 or db_hz < 41


@pytest.mark.parametrize("message", [RLB33, SHORT])
def test_a_carrier_that_stays_on_is_named_and_all_else_is_measured(message):
    truth = Truth(message=message, tail_ms=46000, length_s=0.6)
    burst, expected = measure_burst(truth.capture()), truth.expected()
    assert burst.on_at_least_ms == pytest.approx(600 - 21.3, abs=0.1)
    assert ([fault.text for fault in burst.faults], burst.message_hex) == (
        ["the carrier stays on: at least 579 ms"],
        message,
    )
    assert burst.lost_to_faults == burst.missing.keys() == {"duration_ms"}
    for name in TOLERANCE.keys() - {"duration_ms"}:
        assert burst.values[name] == pytest.approx(expected[name], abs=TOLERANCE[name]), name


@pytest.mark.parametrize("rise_ms", [5.1, 10, 20, 40, 100])
def test_a_slow_rise_has_its_value(rise_ms):
    burst = measure(power_rise_ms=rise_ms, shape="linear", start_s=0.02 + rise_ms * 1.125e-3, length_s=0.7)
    assert burst.values["power_rise_ms"] == pytest.approx(rise_ms, rel=0.01)


@pytest.mark.parametrize("rise_ms", [30, 60])
def test_a_rise_that_began_before_the_capture_has_a_lower_bound_that_fails(rise_ms):
    burst = measure(power_rise_ms=rise_ms)
    assert burst.values["power_rise_ms"] == pytest.approx(21.3, abs=0.5)
    assert (burst.faults[0].text.startswith("slow power rise"), burst.lost_to_faults) == (True, {"pre_burst_dbm"})


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"sense": 0}, "bare carrier"),
        ({"sense": 0.2}, "wrong modulation"),
        ({"sense": 1.5}, "wrong modulation"),
        ({"sense": 0, "tail_ms": 46000}, "stays on"),
        ({"bit_rate": 200}, "stays on"),
        ({"bit_rate": 345}, "wrong modulation"),
        ({"bit_rate": 800}, "wrong modulation"),
        ({"preamble_ms": 5}, "no preamble"),
        ({"preamble_ms": 320}, "stays on"),
        ({"preamble_ms": 500}, "stays on"),
        ({"message": RLB33[:8]}, "cut off"),
        ({"sense": 0, "preamble_ms": -300}, "bare carrier"),
        ({"sag_db": 20}, "bare carrier"),
    ],
)
def test_whatever_the_beacon_spoils_is_its_fault(keys, fault):
    burst = measure(**keys)
    assert fault in burst.faults[0].text
    assert burst.lost_to_faults == burst.missing.keys() != set()
    assert (burst.values.keys() | burst.lost_to_faults) - {*EXTREMES} == {*QUANTITIES, "message_power_dbm"}


@pytest.mark.parametrize(
    ("first_s", "last_s"),
    [(0.021, 0.6), (0.05, 0.6), (0.17, 0.6), (0.2, 0.6), (0.4, 0.6), (0, 0.1), (0, 0.3), (0, 0.54)],
)
def test_what_a_late_or_short_capture_loses_is_the_racks(first_s, last_s):
    capture = Truth().capture()
    burst = measure_burst(replace(capture, samples=capture.samples[int(first_s * 1e5) : int(last_s * 1e5)]))
    assert [fault for fault in burst.faults if "at the end of the capture" not in fault.text] == []
    assert (burst.lost_to_faults, "duration_ms" in burst.missing) == (set(), True)
    assert burst.on_at_least_ms == (None if first_s else pytest.approx(last_s * 1e3 - 21.3, abs=0.1))


def spliced(first, second, share):
    """The same burst, with the other's edges for this share of its message."""
    capture, at = first.capture(), round((first.end_s - share * first.message_s) * first.rate)
    capture.samples[at:] = second.capture().samples[at:]
    return capture


@pytest.mark.parametrize(("edge", "kind"), [("rise", "rising"), ("fall", "falling")])
@pytest.mark.parametrize(("usual_us", "other_us", "share"), [(150, 500, 0.25), (30, 400, 0.5), (100, 700, 0.15)])
def test_a_mean_within_the_limits_does_not_hide_edges_that_are_not(edge, kind, usual_us, other_us, share):
    first, second = (Truth(rate=200e3, **{f"{edge}_us": length_us}) for length_us in (usual_us, other_us))
    burst = measure_burst(spliced(first, second, share))
    assert 50 < burst.values[f"mod_{edge}_us"] < 250
    assert [fault.text.partition(":")[0] for fault in burst.faults] == [f"uneven {kind} edges"]
    assert counts_against(burst.faults[0]) == f"mod_{edge}_us"


def test_edges_that_differ_within_the_limits_are_no_fault():
    first, second = (Truth(rate=200e3, rise_us=length_us, fall_us=length_us) for length_us in (55, 245))
    assert measure_burst(spliced(first, second, 0.5)).faults == []


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_nor_does_the_most_noise_in_which_edges_are_measured_make_them_uneven(shape):
    for seed in range(20):
        burst = measure(snr_db=25.5, rise_us=250, fall_us=250, shape=shape, seed=seed, ringing=0.2 * (seed % 2))
        assert (burst.faults, "mod_rise_us" in burst.values) == ([], True)
