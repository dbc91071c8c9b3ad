"""t007 analyze on a counter's tables, and on recordings that lost samples or have few bits."""

from decimal import Decimal

import numpy as np
import pytest
from harness import t007
from truth import CENTER_HZ, Truth, stamps_of

TRUTH = Truth(pos=1.15, neg=-1.05)
LO = ("--lo", 405.9e6)


def table(tmp_path, header, rows, **how):
    (tmp_path / "stamps.csv").write_text("".join(f"{line}\n" for line in [*header, *rows]), **how)
    return tmp_path / "stamps.csv"


def mixed(truth=TRUTH, every=2):
    return stamps_of(truth, 405.9e6, every, 100e-12)


def forms():
    direct, stamps = stamps_of(TRUTH, 0, 1024, 5e-12), mixed()
    periods_s = np.diff(stamps.times_s)
    return {
        "a clock's stamps": (
            ["time_s"],
            [Decimal(86400) + Decimal(f"{t:.12f}") for t in stamps.times_s],
            (*LO, "--cycles", 2),
        ),
        "counts and times": (
            ["Events;Time (ns)"],
            [f"{2 * k};{t * 1e9:.3f}".replace(".", ",") for k, t in enumerate(stamps.times_s)],
            LO,
        ),
        "periods": (["TA720", "Period [us]"], [f"{p * 1e6:.6f}" for p in periods_s], (*LO, "--cycles", 2)),
        "bare periods": ([], [f"{p:.8e}" for p in periods_s], (*LO, "--cycles", 2, "--format", "periods")),
        "direct": (
            ["cycles,time_s"],
            [f"{n:.0f},{t:.13f}" for n, t in zip(direct.cycles, direct.times_s, strict=True)],
            (),
        ),
    }


def test_each_form_of_table_gives_the_true_values(tmp_path):
    true = TRUTH.expected()
    for name, (header, rows, flags) in forms().items():
        (row,) = t007("analyze", table(tmp_path, header, rows), "--json", *flags).json
        assert (row["message_hex"], row["verdict"], row["power_dbm"], row["faults"]) == (
            TRUTH.message,
            "incomplete",
            None,
            [],
        ), name
        for quantity, allowed in {"f1_hz": 0.02, "f3_hz": 0.02, "phase_pos_rad": 0.01, "mod_rise_us": 5}.items():
            assert row[quantity] == pytest.approx(true[quantity], abs=allowed), (name, quantity)


def analyzed(tmp_path, times_s, every=2, digits=12):
    return t007(
        "analyze", table(tmp_path, ["time_s"], [f"{t:.{digits}f}" for t in times_s]), "--json", *LO, "--cycles", every
    )


def test_a_bad_beacon_fails_but_stamps_that_are_sparse_short_or_broken_fail_nothing(tmp_path):
    assert analyzed(tmp_path, mixed(Truth(pos=0.7)).times_s).json[0]["failed"][0] == "phase_pos_rad"
    (sparse,) = analyzed(tmp_path, mixed(every=16).times_s, every=16).json
    assert (sparse["message_hex"], sparse["mod_rise_us"], sparse["verdict"]) == (TRUTH.message, None, "incomplete")
    assert analyzed(tmp_path, mixed(every=160).times_s, every=160).json[0]["verdict"] == "incomplete"
    assert analyzed(tmp_path, [-0.5, *mixed().times_s, 1.4]).json[0]["message_hex"] == TRUTH.message
    for times_s in (mixed().times_s[:20_000], np.delete(mixed().times_s, np.s_[15_000:15_100])):
        assert [row["verdict"] for row in analyzed(tmp_path, times_s).json] == ["incomplete"]


def test_a_table_that_cannot_be_right_is_refused(tmp_path):
    times_s = mixed().times_s
    for result, said in (
        (analyzed(tmp_path, times_s, digits=6), "save every digit"),
        (t007("analyze", table(tmp_path, ["period_s"], np.diff(times_s).round(9)), *LO, "--cycles", 2), "every digit"),
        (analyzed(tmp_path, times_s, every=9), "--cycles"),
        (analyzed(tmp_path, times_s[::-1]), "must rise"),
        (analyzed(tmp_path, [*times_s, np.nan]), "found 'nan'"),
        (t007("analyze", table(tmp_path, ["time_s"], times_s)), "--lo"),
    ):
        assert (result.status, said in result.err) == (2, True), said


def recorded(tmp_path, samples, rate):
    samples.astype(np.complex64).tofile(tmp_path / "burst.cf32")
    return t007("analyze", tmp_path / "burst.cf32", "--rate", rate, "--center", CENTER_HZ, "--loss", 0, "--json").json


@pytest.mark.parametrize("count", [1, 4096])
def test_lost_samples_are_noted_with_both_causes_and_fail_nothing(tmp_path, count):
    samples = Truth(rate=1e6, offset_hz=3000, length_s=0.7).capture().samples
    samples = samples * np.exp(2j * np.pi * 0.2373 * np.arange(len(samples)))
    (row,) = recorded(tmp_path, np.delete(samples, np.s_[300_000 : 300_000 + count]), 1e6)
    assert (row["verdict"], row["faults"]) == ("incomplete", [])
    assert any("lost samples, or the beacon" in note for note in row["notes"])


def test_the_recordings_own_noise_is_no_leak_before_the_burst(tmp_path):
    (row,) = recorded(tmp_path, Truth(rate=256e3, snr_db=44, start_s=0.05, length_s=0.7).capture().samples, 256e3)
    assert (row["pre_burst_dbm"] > -10, row["verdict"], "only a bound" in row["notes"][0]) == (True, "incomplete", True)
