"""A counter's time stamps and a zero-span trace, against closed-form truth."""

import numpy as np
import pytest
from truth import CENTER_HZ, COUNTERS, SHORT, Truth, random_truth, stamps_of, trace_of

from bench.analysis.burst import measure_burst
from bench.analysis.stamps import Stamps, Unusable, joined

ALLOWED = {"hz": 0.02, "rad": 0.01, "us": 5, "bps": 0.02, "symmetry": 0.002, "ms": 0.15, "dbm": 0.05}


def errors(truth, counter, points=8192):
    burst = measure_burst(joined(stamps_of(truth, *COUNTERS[counter]), trace_of(truth, points)))
    assert (burst.message_hex, burst.faults, burst.missing) == (truth.message, [], {})
    return {name: abs(burst.values[name] - true) for name, true in truth.expected().items()}


@pytest.mark.slow
@pytest.mark.parametrize("counter", COUNTERS)
def test_every_quantity_is_within_the_promised_error(counter):
    rng = np.random.default_rng(15)
    for _ in range(5):
        for name, error in errors(random_truth(rng, length_s=0.65), counter).items():
            assert error <= ALLOWED[name.rpartition("_")[2]], name


@pytest.mark.parametrize("fall_ms", [1, 8])
def test_a_slow_fall_of_the_power_does_not_go_into_the_preamble(fall_ms):
    assert errors(Truth(fall_ms=fall_ms), "53230A behind a mixer")["preamble_ms"] < 0.1


def test_cycles_that_a_drop_out_hides_cost_nothing_but_its_fault():
    truth = Truth(message=SHORT, dropout=(300, 0.95, 40))
    burst = measure_burst(joined(stamps_of(truth, 405.9e6, 1, 0), trace_of(truth, 30001)))
    assert burst.faults[0].text.startswith("drop-out")
    assert burst.values["f1_hz"] == pytest.approx(truth.expected()["f1_hz"], abs=0.01)


def test_a_carrier_that_stays_on_is_seen_as_such():
    truth = Truth(tail_ms=400)
    burst = measure_burst(joined(stamps_of(truth, 405.9e6, 1, 0), trace_of(truth, 8192)))
    assert (burst.message_hex, burst.faults[0].text[:20]) == (truth.message, "the carrier stays on")


@pytest.mark.parametrize(
    ("keep", "why"),
    [
        (lambda k: k < 0, "no stamps"),
        (lambda k: k < 60_000, "do not span"),
        (lambda k: k > 500, "do not span"),
        (lambda k: (k < 30_000) | (k > 30_010), "skipped cycles"),
    ],
)
def test_stamps_that_the_counter_lost_are_not_blamed_on_the_beacon(keep, why):
    whole = stamps_of(Truth(), 405.9e6, 1, 0)
    kept = keep(np.arange(len(whole.cycles)))
    with pytest.raises(Unusable, match=why):
        joined(Stamps(whole.cycles[kept], whole.times_s[kept], 405.9e6), trace_of(Truth(), 8192))


def test_the_stamps_of_an_earlier_burst_are_not_paired_with_this_one():
    one = stamps_of(Truth(), CENTER_HZ - 125e3, 1, 0)
    two = Stamps(np.arange(2.0 * len(one.cycles)), np.append(one.times_s, one.times_s + 50), one.lo_hz)
    with pytest.raises(Unusable, match="more than one burst"):
        joined(two, trace_of(Truth(), 8192))
