"""The search's judge of one burst, on beacons whose grade follows from the standard by hand."""

from dataclasses import replace

import pytest
from harness import BEACON

from benchmarks.search import beacons, observe
from benchmarks.search.burst_level import first_burst, judge
from benchmarks.search.judge.burst import as_cut, judge_first_generation
from benchmarks.search.judge.calls import Grade, grade_of

ORDINARY = BEACON | {"edition": "2024"}
RETURN_LINK = ORDINARY | {"hex_id": beacons.RETURN_LINK_ID}
TRACKING = ORDINARY | {"kind": "elt-dt", "hex_id": beacons.TRACKING_ID}
SECOND = BEACON | {"edition": "t018-2024", "hex_id": beacons.SECOND_ID, "frequency_mhz": 406.05}
PLAIN = {"power_dbm": 37, "frequency_offset_hz": 0, "phase_pos_rad": 1.1, "phase_neg_rad": -1.1}


def calls_for(design, keys):
    """`keys` is a part, if it has `what`, and otherwise keys of [simulation]."""
    return judge(first_burst(design | {"simulation": PLAIN | {"changes": [keys]}}))


def part(what, amount, from_ms=0, to_ms=None, **keys):
    if to_ms is not None:
        keys["to_ms"] = to_ms
    return {"what": what, "amount": amount, "from_ms": from_ms, **keys}


@pytest.mark.parametrize(
    ("design", "keys"),
    [
        (ORDINARY, {"tail_ms": 3, "preamble_ms": 160}),
        (ORDINARY, {"settle_rad": 1, "settle_ms": 5}),
        (ORDINARY, {"settle_rad": -1, "settle_ms": 15}),  # a time constant of 5 ms
        (ORDINARY, {"settle_rad": 1, "settle_ms": 12, "settle_cycles": 1}),
        (ORDINARY, {"ring_pct": 8}),
        (ORDINARY, {"wobble_rad": 0.02, "phase_pos_rad": 1.15}),
        (ORDINARY, {"droop_db": 0.7, "edge_dip_db": 1}),
        (ORDINARY, {"power_dbm": 35.4, "bit_rate_bps": 402, "mod_rise_us": 220, "mod_fall_us": 220}),
        (ORDINARY, {"frequency_offset_hz": 3000}),  # the next channel
        (ORDINARY, {"frequency_offset_hz": -1300}),  # 406.025 MHz has ±2 kHz
        (ORDINARY, part("gain", -80, 523) | {"tail_ms": 20}),
        (ORDINARY, part("gain", -1.5)),
        (ORDINARY, part("tone", -52, -15, -5)),
        (TRACKING, {"power_rise_ms": 1.7}),
        (SECOND, {"pulse": "rrc", "chip_rate_cps": 38400.4, "iq_imbalance_pct": 12, "evm_pct": 1.5}),
        (SECOND, {"pulse": "half-sine", "short_term": 5e-9}),
    ],
)
def test_a_healthy_burst_is_good(design, keys):
    assert [call for call in calls_for(design, keys) if call.grade != Grade.GOOD] == []


# The beacon, its change, the quantity that it breaks, and that quantity's true value where it has a closed form.
BREACHES = [
    (ORDINARY, part("gain", -80, 35), "burst that dies or drops out", 34.2),
    (ORDINARY, part("gain", -6, 440, form="ramp"), "power", 31.3),
    (ORDINARY, part("gain", 3, 100, 110), "power", 40),
    (ORDINARY, part("tone", -17, -15, -2.5), "level before the burst", 20),
    (ORDINARY, part("gain", -27, 0, 4) | {"preamble_ms": 163, "power_rise_ms": 0.3}, "level before the burst", 10),
    (ORDINARY, part("tone", -3, -12, 0), "level before the burst", 34),
    (ORDINARY, part("tone", -17, 521, 560), "level after the burst", 20),
    (ORDINARY, part("tone", -25, 20, 140, offset_hz=15_000), "spurious mask", None),
    (ORDINARY, part("frequency", 30_000, 0, 4), "spurious mask", None),
    (ORDINARY, part("frequency", 12_000, form="random"), "carrier out of lock", None),
    (ORDINARY, part("frequency", 1200), "frequency", 1200),
    (ORDINARY, part("frequency", 8, 316), "short-term stability", 8 / 406.028e6 / 2**0.5),
    (ORDINARY, part("phase", 0.3, 340), "carrier's phase", 0.145),
    (ORDINARY, part("phase", 0.22, 340), "carrier's phase", 0.22),
    (ORDINARY, part("phase", 0.3, 20) | {"settle_rad": 1, "settle_ms": 15}, "carrier's phase", None),
    (ORDINARY, {"settle_rad": 3, "settle_ms": 40}, "carrier's phase", None),
    (SECOND, part("gain", -80, 998), "duration", 997.8),
    (ORDINARY, part("deviation", 20, 300, 303), "deviation", 1.32),
    (ORDINARY, part("edge", 300, 163.5, 164.5), "phase edges", 390),
    (ORDINARY, part("skew", 90, 160, 198) | {"symmetry": 0}, "symmetry", 0.072),
    (ORDINARY, part("timing", 20_000, 200, 300), "bit rate", 408),
    (ORDINARY, {"preamble_ms": 153}, "preamble", 153),
    (ORDINARY, {"preamble_ms": 160, "tail_ms": 7}, "duration", 527),
    (ORDINARY, {"power_rise_ms": 6}, "power rise", 6),
    (ORDINARY, {"what": "field", "amount": 1, "bits": [130, 130], "sealed": False}, "BCH", None),
    (ORDINARY, {"what": "field", "amount": 1, "bits": [20, 20]}, "sync", None),
    (RETURN_LINK, {"bit_rate_bps": 402}, "bit rate", 402),
    (TRACKING, {"power_dbm": 35.4}, "power", 35.4),
    (TRACKING, {"mod_rise_us": 220}, "phase edges", 220),
    (SECOND, {"short_term": 9.9e-9}, "short-term stability", 9.9e-9),
    (SECOND, part("frequency", 1400), "frequency", 406_051_400),
    (SECOND, part("timing", 30), "chip rate", 38401.152),
    (SECOND, part("skew", 0.52), "I/Q offset", 0.52),
    (SECOND, part("deviation", -20) | {"iq_imbalance_pct": 0}, "I/Q amplitudes", 25),
    (SECOND, {"evm_pct": 4}, "EVM", 4),
    (SECOND, {"pulse": "rectangular"}, "power out of band", None),
    (SECOND, part("tone", -30, offset_hz=55_000), "spurious mask", -10),
    (SECOND, part("tone", -30, -45, -30) | {"pre_burst_dbm": -60}, "level before the burst", 7),
    (SECOND, part("gain", -40, 0, 850) | {"tail_ms": 2000}, "burst that dies or drops out", None),
    (ORDINARY, part("gain", -40, 0, 515) | {"tail_ms": 2000}, "burst that dies or drops out", None),
    (SECOND, {"power_fall_ms": 1}, "power fall", 1),
    (SECOND, {"duration_ms": 998}, "duration", 998),
]


def test_a_strong_tone_within_the_allowed_rise_may_be_the_start_of_the_burst():
    assert grade_of(calls_for(ORDINARY, part("tone", -3, -2.2, 0))) == Grade.UNCLEAR


@pytest.mark.parametrize(("design", "keys", "quantity", "value"), BREACHES)
def test_a_clear_breach_is_bad_and_has_its_true_value(design, keys, quantity, value):
    call = next(call for call in calls_for(design, keys) if (call.quantity, call.grade) == (quantity, Grade.BAD))
    assert value is None or call.value == pytest.approx(value, rel=0.03)


@pytest.mark.parametrize(
    ("design", "keys"),
    [
        (ORDINARY, {"power_dbm": 34.9}),
        (ORDINARY, {"power_dbm": 35.1}),
        (ORDINARY, part("gain", -1, 300)),  # it keeps the limits, but no healthy beacon does it
        (ORDINARY, part("phase", 0.15, 80)),
        (ORDINARY, part("phase", 0.085, form="sine", rate_hz=200)),
        (ORDINARY, part("deviation", -15, 201.3, 202.2)),
        (TRACKING, part("skew", 55, form="sine", rate_hz=13.3) | {"symmetry": 0}),
        (ORDINARY, part("phase", 0.8, 0, 6)),
        (ORDINARY, {"settle_rad": 1, "settle_ms": 30}),
        (ORDINARY, part("tone", -32, offset_hz=5000)),
        (SECOND, part("tone", -20, -20, -5)),  # within 25 ms, T.018 has no limit
    ],
)
def test_what_is_near_a_limit_or_only_unusual_is_not_called(design, keys):
    assert grade_of(calls_for(design, keys)) == Grade.UNCLEAR


def test_a_second_generation_burst_that_is_off_frequency_is_bad_for_that_alone():
    calls = calls_for(SECOND, part("frequency", -15_000))
    assert [call.quantity for call in calls if call.grade == Grade.BAD] == ["frequency"]


@pytest.mark.parametrize(
    ("design", "cut_ms", "grade"),
    [(ORDINARY, 443, Grade.GOOD), (ORDINARY, 430, Grade.BAD), (ORDINARY, 450, Grade.BAD), (TRACKING, 443, Grade.BAD)],
)
def test_a_self_test_may_end_just_after_bit_112_unless_it_is_an_elt_dts(design, cut_ms, grade):
    sent = first_burst(design | {"simulation": PLAIN | {"changes": [part("gain", -100, cut_ms)]}})
    signal = observe.signal_of(sent.burst)
    biphase, message = as_cut(signal, signal.modulation, replace(observe.message_of(sent), position_error_m=None))
    assert grade_of(judge_first_generation(signal, biphase, message, 406.028e6, self_test=True)) == grade
