"""t007 analyze on files as real recorders write them."""

import gzip
import json
import lzma
import struct
import sys
import tarfile
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from harness import t007
from truth import CENTER_HZ, RLB33, Truth

from bench.inputs import archives
from bench.inputs.captures import open_recording

RATE = 16_000
START = datetime(2024, 1, 1, 23, 55, tzinfo=UTC)
CARRIER_HZ = CENTER_HZ + 214


def burst(**keys):
    return Truth(**{"rate": RATE, "snr_db": 60} | keys).capture().samples


def analyzed(*words):
    return t007("analyze", *words, "--json").json


def raw(folder, samples, rate):
    samples.astype(np.complex64).tofile(folder / "x.cf32")
    return analyzed(folder / "x.cf32", "--rate", rate, "--center", CENTER_HZ, "--loss", 0)


def sigmf(folder, samples, segments):
    meta = {"global": {"core:datatype": "cf32_le", "core:sample_rate": RATE}}
    meta["captures"] = [{f"core:{key}": value for key, value in segment.items()} for segment in segments]
    (folder / "x.sigmf-meta").write_text(json.dumps(meta))
    np.concatenate(samples).tofile(folder / "x.sigmf-data")
    return folder / "x.sigmf-meta"


def utc(after_s):
    return (START + timedelta(seconds=after_s)).isoformat().replace("+00:00", "Z")


def squelched(folder, when, retuned_hz=0):
    """18 bursts, 50 s apart, that drift by 2e-10 a minute."""
    samples = [
        burst(offset_hz=214 + 2e-10 * CARRIER_HZ * n * 50 / 60 - n % 2 * retuned_hz, snr_db=90) for n in range(18)
    ]
    segments = [
        {"sample_start": n * len(samples[0]), "frequency": CENTER_HZ + n % 2 * retuned_hz, **when(50 * n)}
        for n in range(18)
    ]
    return sigmf(folder, samples, segments)


@pytest.mark.parametrize("retuned_hz", [0, 2000])
@pytest.mark.parametrize("when", [lambda s: {"datetime": utc(s)}, lambda s: {"global_index": 7 + s * RATE}])
def test_each_segment_has_its_own_time_and_tuning(tmp_path, when, retuned_hz):
    last = analyzed(squelched(tmp_path, when, retuned_hz))[17]
    assert (last["time_s"], last["failed"]) == (pytest.approx(850.0213, abs=2e-4), [])
    assert last["slope_per_min"] == pytest.approx(2e-10, rel=0.01)
    assert (last["time_utc"] or "").startswith("2024-01-02T00:09:10.02") == ("datetime" in when(0))


@pytest.mark.parametrize("stated", [{}, {"datetime": utc(0)}])
def test_segments_with_no_times_give_no_drift(tmp_path, stated):
    last = analyzed(squelched(tmp_path, lambda s: stated))[17]
    assert (last["slope_per_min"], last["failed"], "state no times" in last["notes"][0]) == (None, [], True)


def test_nor_do_bursts_that_a_squelch_has_joined(tmp_path):
    data = squelched(tmp_path, lambda s: {}).with_suffix(".sigmf-data")
    last = raw(tmp_path, np.fromfile(data, np.complex64), RATE)[17]
    assert (last["slope_per_min"], last["failed"], "lie so close" in last["notes"][0]) == (None, [], True)


@pytest.mark.parametrize("times_s", [(0, 0.25, 0.5), (0, 0.255, 0.495), (0, 0, 1)])
def test_a_burst_may_lie_across_segments_that_have_no_break(tmp_path, times_s):
    segments = [{"sample_start": n * 4000, "datetime": utc(at_s)} for n, at_s in enumerate(times_s)]
    segments[0]["frequency"] = CENTER_HZ
    (row,) = analyzed(sigmf(tmp_path, [burst()], segments))
    assert (row["message_hex"], row["f2_hz"]) == (RLB33, pytest.approx(CARRIER_HZ, abs=0.02))


def test_a_tuning_is_not_carried_on_to_the_next_segment_and_a_cut_file_says_so(tmp_path):
    segments = [{"sample_start": n * len(burst()), "datetime": utc(50 * n)} for n in range(3)]
    segments[0]["frequency"] = CENTER_HZ
    path = sigmf(tmp_path, [burst(), burst()], segments)
    first, second = analyzed(path)
    assert (first["f1_hz"], second["f1_hz"]) == (pytest.approx(CARRIER_HZ, abs=0.02), None)
    assert "the last 1 of its 3 segments" in first["notes"][0]
    assert analyzed(path, "--center", CENTER_HZ + 10)[1]["f1_hz"] == pytest.approx(CARRIER_HZ + 10, abs=0.02)


@pytest.mark.parametrize(
    ("second", "cause"),
    [({"datetime": utc(-5)}, "not in the order"), ({"datetime": "noon"}, "noon"), ({"frequency": "high"}, "frequency")],
)
def test_a_segment_that_makes_no_sense_is_named(tmp_path, second, cause):
    result = t007("analyze", sigmf(tmp_path, [burst()], [{"datetime": utc(0)}, {"sample_start": 99, **second}]))
    assert (result.status, cause in result.err) == (2, True)


def packed(folder, ending):
    sigmf(folder, [burst()], [{"frequency": CENTER_HZ}])
    path, names = folder / f"x.sigmf.{ending}", ("x.sigmf-meta", "x.sigmf-data")
    if ending == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in names:
                archive.write(folder / name, f"x/{name}")
        return path
    with {"gz": gzip, "xz": lzma}[ending].open(path, "wb") as file, tarfile.open(fileobj=file, mode="w") as archive:
        for name in names:
            archive.add(folder / name, f"x/{name}")
    return path


@pytest.mark.parametrize("ending", ["gz", "xz", "zip"])
def test_a_compressed_archive_is_read_within_its_limit(tmp_path, monkeypatch, ending):
    path = packed(tmp_path, ending)
    assert analyzed(path)[0]["f2_hz"] == pytest.approx(CARRIER_HZ, abs=0.02)
    monkeypatch.setattr(archives, "MOST_UNPACKED_MB", 0.05)
    assert "unpacks to over 0.05 MB" in t007("analyze", path).err
    monkeypatch.undo()
    whole = path.read_bytes()
    for damaged in (whole[:5000], whole[:5000] + bytes(50) + whole[5050:]):
        path.write_bytes(damaged)
        assert "is not a readable capture" in t007("analyze", path).err


def test_a_csv_has_only_the_scale_that_its_maker_gives_it(tmp_path):
    pairs = "".join(f"{one.real:.5E};{one.imag:.5E}\n" for one in burst())
    head = (
        "DataImportExport_MandatoryData;\nFormat;complex\nNumberOfChannels;1\nCh1_Samples;9920\n"
        "Ch1_Clock[Hz];1.6E+004\nCh1_CenterFrequency[Hz];4.06025E+008\nDataImportExport_EndHeaderSection;\nIQ_I;IQ_Q\n"
    )
    path = tmp_path / "x.csv"
    path.write_text((head + pairs).replace(".", ","))
    (row,) = analyzed(path)
    assert (row["power_dbm"], row["f1_hz"]) == pytest.approx((37, CARRIER_HZ), abs=0.02)
    assert "uncalibrated" not in str(row["notes"])
    path.write_text(head + pairs[:100_000].rpartition("\n")[0])
    assert "declares 9920 samples" in t007("analyze", path).err
    path.write_text(head.replace("complex", "polar") + pairs)
    assert "complex samples" in t007("analyze", path).err
    path.write_text("I;Q\n" + pairs)
    (row,) = analyzed(path, "--rate", RATE)
    assert (row["failed"], "uncalibrated" in str(row["notes"])) == ([], True)


@pytest.mark.parametrize(
    ("name", "center_hz"),
    [
        ("gqrx_20240101_120000_406025000_16000_fc.raw", CENTER_HZ),
        ("g001_406.025M_16k.cf32", CENTER_HZ),
        ("plb 406025kHz 16ksps.cf32", CENTER_HZ),
        ("406MHz_beacon_16k.cf32", None),
        ("406.025M_or_406.028M_16k.cf32", None),
    ],
)
def test_a_raw_files_name_gives_its_rate_and_centre(tmp_path, name, center_hz):
    burst().tofile(tmp_path / name)
    (row,) = analyzed(tmp_path / name)
    assert row["bit_rate_bps"] == pytest.approx(400, abs=0.05)
    assert row["f1_hz"] == (center_hz and pytest.approx(center_hz + 214, abs=0.02))
    assert "taken from the file's name" in row["notes"][0]


def chunk(name, data, size=None):
    return name + struct.pack("<I", len(data) if size is None else size) + data


def wav_head(rate, size, *chunks):
    form = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, rate, 4 * rate, 4, 16))
    return chunk(b"RIFF", b"WAVE", 0) + form + b"".join(chunks) + chunk(b"data", b"", size)


def pcm(samples):
    return np.rint(samples.astype(np.complex64).view(np.float32) * 500).astype("<i2").tobytes()


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16", "utf-8"])
def test_the_centre_may_be_in_an_xml_chunk(tmp_path, encoding):
    xml = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioModel="Air" RadioCenterFreq="406025000"/></SDR-XML-Root>'
    data = pcm(burst())
    (tmp_path / "x.wav").write_bytes(wav_head(RATE, len(data), chunk(b"auxi", xml.encode(encoding))) + data)
    assert analyzed(tmp_path / "x.wav")[0]["f1_hz"] == pytest.approx(CARRIER_HZ, abs=0.02)


@pytest.mark.parametrize(("share", "note"), [(0.25, False), (0, False), (1, False), (2, True)])
def test_a_wav_is_read_to_its_end_whatever_its_header_says(tmp_path, share, note):
    data = pcm(np.concatenate([burst(length_s=1.5), burst(length_s=1.5, seed=1)]))
    tail = chunk(b"LIST", b"INFOmade by a test") * (share == 1)
    (tmp_path / "x.wav").write_bytes(wav_head(RATE, int(share * len(data))) + data + tail)
    rows = analyzed(tmp_path / "x.wav")
    assert ([row["message_hex"] for row in rows], "holds 50 %" in str(rows[0]["notes"])) == ([RLB33] * 2, note)
    with open_recording(tmp_path / "x.wav") as recording:
        assert recording.count == len(data) // 4


@pytest.mark.skipif(sys.platform == "win32", reason="the file would really take 4 GiB")
def test_a_wav_over_4_gib_has_a_size_that_wrapped(tmp_path):
    data = pcm(burst())
    with (tmp_path / "x.wav").open("wb") as file:
        file.write(wav_head(RATE, len(data)))
        file.seek(1 << 32, 1)
        file.write(data + chunk(b"LIST", b"INFO"))
    with open_recording(tmp_path / "x.wav") as recording:
        assert recording.count == (1 << 30) + len(data) // 4
        assert recording.capture(1 << 30, 9920).samples * 32768 / 500 == pytest.approx(burst(), abs=0.002)


@pytest.mark.parametrize(("length_s", "start_s", "spike"), [(0.62, 0.0413, 3), (1.8, 1.1, 16j), (25, 9, 12 + 12j)])
def test_a_dc_spike_is_neither_noise_nor_audio(tmp_path, length_s, start_s, spike):
    truth = Truth(offset_hz=25_000, length_s=length_s, start_s=start_s)
    data = pcm(truth.capture().samples + spike)
    (tmp_path / "406025000Hz.wav").write_bytes(wav_head(100_000, len(data)) + data)
    (row,) = analyzed(tmp_path / "406025000Hz.wav")
    assert (row["mod_rise_us"], row["mod_fall_us"]) == pytest.approx((150, 150), abs=2)
    assert (row["preamble_ms"], row["duration_ms"], row["f2_hz"]) == pytest.approx((160, 520, 406.05e6), abs=0.02)


@pytest.mark.parametrize(("offset_hz", "verdict"), [(0, "incomplete"), (3000, "pass")])
def test_a_leak_at_the_very_centre_is_not_excused_as_a_spike(tmp_path, offset_hz, verdict):
    (row,) = raw(tmp_path, burst(rate=100e3, offset_hz=offset_hz, snr_db=70) + 0.3, 100e3)
    assert row["verdict"] == verdict


@pytest.mark.parametrize(("deviation_hz", "fault"), [(0, "bare carrier"), *((hz, "wrong mod") for hz in (800, 3000))])
def test_frequency_modulation_is_a_wrong_modulation(tmp_path, deviation_hz, fault):
    truth = Truth(rate=48e3, pos=1e-9, neg=-1e-9)
    t = np.arange(int(truth.length_s * truth.rate)) / truth.rate
    turns = np.cumsum(Truth().phase(t) / 1.1 * deviation_hz) / truth.rate
    (row,) = raw(tmp_path, truth.capture().samples * np.exp(2j * np.pi * turns), truth.rate)
    assert (row["verdict"], row["faults"][0].startswith(fault)) == ("fail", True)


@pytest.mark.parametrize("rate", [24e3, pytest.param(250e3, marks=pytest.mark.slow)])
def test_19_messages_in_20_are_read_at_40_db_hz(tmp_path, rate):
    weak = {"rate": rate, "snr_db": 40 - 10 * np.log10(rate), "length_s": 1.51, "start_s": 0.5}
    rows = raw(tmp_path, np.concatenate([burst(**weak, offset_hz=37 * n, seed=n) for n in range(60)]), rate)
    assert [row["failed"] for row in rows if "phase" in str(row["failed"])] == []
    assert (len(rows), sum(row["message_hex"] == RLB33 for row in rows) >= 57) == (60, True)


@pytest.mark.parametrize(
    ("offset_hz", "spike"),
    [
        (1000, lambda t: 1.6 * (1 + 0.1 * np.sin(4.4 * t))),
        (1000, lambda t: 1.6 * (1 + 0.3 * (t > 5))),
        (20, lambda t: 5),
        (0, lambda t: 16j),
    ],
)
def test_a_spike_that_wanders_or_lies_on_the_carrier_spoils_nothing(tmp_path, offset_hz, spike):
    samples = burst(rate=100e3, offset_hz=offset_hz, length_s=8, start_s=2)
    (row,) = raw(tmp_path, samples + spike(np.arange(len(samples)) / 100e3), 100e3)
    assert (row["message_hex"], row["faults"], row["duration_ms"]) == (RLB33, [], pytest.approx(520, abs=0.1))
    assert set(row["failed"]) <= {"pre_burst_dbm"}


def test_metres_in_a_name_are_no_centre(tmp_path):
    data = pcm(burst())
    (tmp_path / "range_400m.wav").write_bytes(wav_head(RATE, len(data)) + data)
    assert analyzed(tmp_path / "range_400m.wav")[0]["f1_hz"] is None
