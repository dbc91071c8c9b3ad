"""The reference loop, read back by other people's programs and by t007 analyze."""

import numpy as np
import pytest
import RsWaveform
import sigmf
from harness import t007
from truth import TOLERANCE

from bench import Capture
from bench.analysis.burst import measure_burst
from bench.message.decode import decode
from bench.reference.cases import CASES


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    for name in ("loop.sigmf", "loop.wv", "loop.bin", "pair.sigmf-meta"):
        result = t007("reference", "--out", folder / name)
        assert (result.status, "NEVER BE RADIATED" in result.out) == (0, True)
    return folder


@pytest.fixture(scope="module")
def rows(written):
    return t007("analyze", written / "loop.sigmf", "--loss", 37 + 4 - 13.0103, "--json").json


def test_every_burst_has_its_true_values_and_names_its_case(rows):
    assert len(rows) == len(CASES) >= 18
    for number, (row, case) in enumerate(zip(rows, CASES, strict=True)):
        message = decode(row["message_hex"])
        assert (message.self_test, message.test_coded, message.errors, row["faults"]) == (True, True, (), [])
        assert (message.bits.get(41, 64) & 0xFF, row["time_s"]) == (number, pytest.approx(0.2 + 3.4 * number, abs=1e-4))
        for name in TOLERANCE.keys() & vars(case).keys() | {"duration_ms"} if case.spur_dbc is None else ():
            assert row[name] == pytest.approx(getattr(case, name), abs=TOLERANCE[name]), (case.name, name)
        assert row["f2_hz"] == pytest.approx(406.031e6 + case.carrier_offset_hz, abs=0.004)
        assert row["f3_hz"] - row["f2_hz"] == pytest.approx(case.step_hz, abs=0.004)
    assert rows[17]["slope_per_min"] == pytest.approx(1.1e-9, rel=0.01)
    assert [rows[13]["pre_burst_dbm"], rows[14]["pre_burst_dbm"]] == pytest.approx([-11, -9], abs=0.1)


def test_the_cases_lie_on_both_sides_of_the_standards_limits(rows):
    failed = {case.name: set(row["failed"]) - {"slope_per_min"} for case, row in zip(CASES, rows, strict=True)}
    assert not any(names for name, names in failed.items() if "outside" not in name)
    assert set().union(*failed.values()) == {
        *("power_dbm", "power_rise_ms", "pre_burst_dbm", "preamble_ms", "duration_ms", "bit_rate_bps", "f1_hz"),
        *("phase_pos_rad", "phase_neg_rad", "mod_rise_us", "mod_fall_us", "symmetry", "mask_margin_db"),
    }


def test_each_format_holds_the_same_samples_and_fits_8_million(written):
    keysight = np.fromfile(written / "loop.bin", ">i2").astype(np.float32).view(np.complex64) / 32768
    assert len(keysight) <= 8e6 and 0.7 < np.abs(keysight).max() < 0.9
    for name in ("loop.sigmf", "pair.sigmf-meta"):
        recording = sigmf.fromfile(str(written / name))
        recording.validate()
        assert np.allclose(recording.read_samples(), keysight, atol=1e-4)


@pytest.mark.slow
def test_rohde_and_schwarzs_own_package_reads_the_wv(written):
    keysight = np.fromfile(written / "loop.bin", ">i2").astype(np.float32).view(np.complex64) / 32768
    rohde = RsWaveform.RsWaveform(file=str(written / "loop.wv"))
    assert (rohde.meta[0]["clock"], rohde.meta[0]["rms"]) == (100e3, 4)
    assert np.allclose(rohde.data[0], keysight, atol=1e-3)


def test_its_spur_is_where_and_as_strong_as_it_says(written):
    pairs = np.fromfile(written / "loop.bin", ">i2").astype(float).view(complex)
    spectrum = np.abs(np.fft.fft(pairs[round((CASES[16].start_s + 0.02) * 1e5) :][:10_000]))
    assert 20 * np.log10(spectrum[2000] / spectrum[0]) == pytest.approx(-34, abs=0.05)


def test_another_ending_is_refused(tmp_path):
    assert t007("reference", "--out", tmp_path / "loop.wav").status == 2


@pytest.mark.parametrize("phase_rad", [0, 1.6, 3.1, 4.7])
def test_a_generators_carrier_leakage_cancels_between_the_two_leaks(written, phase_rad):
    def read_dbm(number):
        pairs = np.fromfile(written / "loop.bin", ">i2", 160_000, offset=4 * 340_000 * number)
        leaky = pairs.astype(float).view(complex) / 32767 * 10 ** (4 / 20) + 10 ** (-62 / 20) * np.exp(1j * phase_rad)
        capture = Capture((leaky * 10 ** ((37 - 13.0103) / 20)).astype(np.complex64), 100e3, 406.031e6)
        return measure_burst(capture).values["pre_burst_dbm"]

    assert (read_dbm(13) + read_dbm(14)) / 2 == pytest.approx(-10, abs=0.35)  # each alone is up to 1.9 dB off
