"""Recordings as they come off the air: other signals, a late start, a drift. The beacon is blamed for none of them."""

import numpy as np
import pytest
from harness import t007
from scipy import signal
from second_truth import SecondTruth
from truth import CENTER_HZ, RLB33, SHORT, Truth, changed, tone

RATE = 24e3


def analyze(folder, samples, rate=RATE, center_hz=CENTER_HZ):
    np.asarray(samples, "<c8").tofile(folder / "air.cf32")
    return t007("analyze", folder / "air.cf32", "--rate", rate, "--center", center_hz, "--json")


def burst(**keys):
    return Truth(**{"rate": RATE, "offset_hz": 0, "start_s": 0.3, "length_s": 1.4, "snr_db": 40} | keys)


def sound(rows):
    assert [(row["faults"], row["failed"]) for row in rows] == [([], [])] * len(rows)
    return [(row["message_hex"], round(row["time_s"], 2), round(row["f1_hz"] - CENTER_HZ)) for row in rows]


@pytest.mark.parametrize(("offset_hz", "power_dbm", "start_s"), [(6000, 34, 0.55), (3000, 37, 0.1), (6000, 39, 0.7)])
def test_two_beacons_that_overlap_are_each_read(tmp_path, offset_hz, power_dbm, start_s):
    other = burst(message=SHORT, offset_hz=offset_hz, power_dbm=power_dbm, start_s=start_s, seed=1)
    rows = analyze(tmp_path, burst().capture().samples + other.capture().samples).json
    assert sorted(sound(rows)) == sorted([(RLB33, 0.3, 0), (SHORT, start_s, offset_hz)])


@pytest.mark.parametrize(("offset_hz", "dbc"), [(-4300, -14), (8000, -25), (5000, 3)])
def test_a_steady_carrier_beside_it_takes_nothing_from_the_burst(tmp_path, offset_hz, dbc):
    (row,) = analyze(tmp_path, changed(burst(), added=tone(offset_hz, dbc, -999, 9999)).samples).json
    assert (sound([row]), row["duration_ms"]) == ([(RLB33, 0.3, 0)], pytest.approx(520, abs=0.5))


def test_a_weak_tone_before_it_is_no_second_burst(tmp_path):
    samples = changed(burst(start_s=0.7, snr_db=15), added=tone(500, -17, -450, -350)).samples
    assert sound(analyze(tmp_path, samples).json) == [(RLB33, 0.7, 0)]


def test_a_stub_at_full_power_beside_a_sound_burst_fails(tmp_path):
    result = analyze(tmp_path, changed(burst(start_s=0.7), added=tone(0, 0, -450, -415)).samples)
    assert (result.status, [row["verdict"] == "fail" for row in result.json]) == (1, [True, False])


def test_a_recorder_that_starts_in_the_preamble_gives_no_preamble_and_no_duration(tmp_path):
    late = burst().capture().samples[round(0.35 * RATE) :]
    (row,) = analyze(tmp_path, signal.lfilter(signal.firwin(31, 0.8), 1, late)).json
    assert (sound([row]), row["preamble_ms"], row["duration_ms"]) == ([(RLB33, 0, 0)], None, None)


def test_a_drift_is_no_jump(tmp_path):
    (row,) = analyze(tmp_path, burst(drift_hz_s=100).capture().samples).json
    assert (row["message_hex"], row["faults"], "jump" in str(row["notes"])) == (RLB33, [], False)


def test_a_spread_burst_at_too_low_a_rate_is_named_and_does_not_fail(tmp_path):
    capture = SecondTruth(rate=96e3).capture()
    result = analyze(tmp_path, capture.samples, 96e3, capture.center_hz)
    assert (result.status, result.json[0]["generation"], "sample rate" in result.json[0]["notes"][0]) == (3, 2, True)


def test_a_weak_spread_burst_that_fills_its_file_is_found(tmp_path):
    truth = SecondTruth(rate=125e3, cn0_db_hz=49, lead_s=0.01)
    capture = truth.capture()
    (row,) = analyze(tmp_path, capture.samples[: round(1.02 * 125e3)], 125e3, capture.center_hz).json
    assert (row["message_hex"], round(row["time_s"], 2)) == (truth.message_hex, 0.01)


@pytest.mark.parametrize("line", ["{:.5f} {:.5f}\n", "  {:+.4e}   {:+.4e} \r\n", "{:.5f}, {:.5f}\n"])
def test_two_columns_may_be_parted_by_blanks(tmp_path, line):
    text = "".join(line.format(one.real, one.imag) for one in burst().capture().samples)
    (tmp_path / "columns.txt").write_text(text)
    rows = t007("analyze", tmp_path / "columns.txt", "--rate", RATE, "--center", CENTER_HZ, "--json").json
    assert sound(rows) == [(RLB33, 0.3, 0)]


@pytest.mark.parametrize(("header", "first"), [("Time (s),Level (dBm)\n", 0), ("", -0.1), ("Hz,dBm\n", 406e6)])
def test_a_trace_is_refused_since_it_is_no_iq(tmp_path, header, first):
    level_dbm = 10 * np.log10(np.abs(burst().capture().samples) ** 2 / 50) + 30
    step = max(first / 4e7, 1 / RATE)
    lines = [f"{first + index * step:.7f},{level:.2f}\n" for index, level in enumerate(level_dbm)]
    (tmp_path / "zero-span.csv").write_text(header + "".join(lines))
    done = t007("analyze", tmp_path / "zero-span.csv", "--rate", RATE)
    assert done.status == 2
    assert "zero-span.csv" in done.err and "not I/Q" in done.err


def test_integers_that_are_read_as_floats_name_the_file_and_the_way_out(tmp_path):
    samples = burst().capture().samples
    (1000 * samples.astype("<c8").view("<f4")).astype("<i2").tofile(tmp_path / "integers.iq")
    command = ("analyze", tmp_path / "integers.iq", "--rate", RATE, "--center", CENTER_HZ)
    refused = t007(*command)
    assert refused.status == 2
    assert "integers.iq" in refused.err and "--format cs16" in refused.err
    assert sound(t007(*command, "--format", "cs16", "--json").json) == [(RLB33, 0.3, 0)]
