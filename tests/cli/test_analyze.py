import io
import json
import re
import tarfile
import wave

import numpy as np
import pytest
import sigmf
from harness import ROOT, t007
from scipy import io as sio
from scipy import signal
from truth import CENTER_HZ, RLB33, SHORT, Truth

from bench.message.encode import encode

RATE = 100_000
VOLTS = Truth(snr_db=60).capture().samples
PAIRS = VOLTS.view(np.float32).reshape(-1, 2)
RAW = ["--rate", RATE, "--center", CENTER_HZ]
RECORDINGS = ROOT.parent / "shared" / "recordings"


def tar(path, members):
    with tarfile.open(path, "w") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return [path]


def as_sigmf(folder, archive):
    VOLTS.tofile(folder / "x.sigmf-data")
    meta = sigmf.SigMFFile(
        data_file=folder / "x.sigmf-data", global_info={"core:datatype": "cf32_le", "core:sample_rate": RATE}
    )
    meta.add_capture(0, {"core:frequency": CENTER_HZ, "core:datetime": "2024-05-01T12:00:00Z"})
    meta.tofile(folder / ("y.sigmf" if archive else "x.sigmf-meta"), toarchive=archive)
    return [folder / ("y.sigmf" if archive else "x.sigmf-meta")]


def as_iq_tar(folder):
    xml = f"""<RS_IQ_TAR_FileFormat fileFormatVersion="1">
    <Samples>{len(VOLTS)}</Samples><Clock unit="Hz">{RATE}</Clock>
    <Format>complex</Format><DataType>int16</DataType><ScalingFactor unit="V">0.001</ScalingFactor>
    <DataFilename>a.complex.1ch.int16</DataFilename>
    <UserData><A><B><CenterFrequency unit="Hz">{CENTER_HZ}</CenterFrequency></B></A></UserData>
    </RS_IQ_TAR_FileFormat>"""
    data = np.rint(PAIRS * 1000).astype("<i2").tobytes()
    return tar(folder / "x.iq.tar", {"../a.xml": xml.encode(), "../a.complex.1ch.int16": data})


def as_text(folder, kind):
    peak = PAIRS * 2**0.5
    if kind == "results":
        head = f"MeasResult\nBasic:WAV\nA.13,N9020A\n526\nCenter Frequency,{CENTER_HZ}\nMeasResult0,MeasResult1\n"
        text = head + f"{peak[0, 0]},{1 / RATE}\n" + "\n".join(map(str, peak.ravel()[1:]))
    else:
        text = f"InputZoom,TRUE\nInputCenter,{CENTER_HZ}\nXDelta,{1 / RATE}\nY\n" + "\n".join(
            f"{i},{q}" for i, q in peak
        )
    text = text.replace(",", ";").replace(".", ",") if kind == "german" else text
    (folder / "x.csv").write_text(text, encoding="utf-16" if kind == "german" else "ascii")
    return [folder / "x.csv"]


def as_mat(folder):
    sio.savemat(folder / "x.mat", {"Y": VOLTS[:, None] * 2**0.5, "XDelta": 1 / RATE, "InputCenter": CENTER_HZ})
    return [folder / "x.mat"]


def as_wav(folder, width):
    path = folder / "SDR_406025000Hz.wav"
    if width == "float":
        sio.wavfile.write(path, RATE, PAIRS / 32)
        return [path]
    with wave.open(str(path), "wb") as file:
        file.setparams((2, width, RATE, 0, "NONE", ""))
        file.writeframes((PAIRS / 32 * 2**31).astype("<i4").view(np.uint8).reshape(-1, 4)[:, 4 - width :].tobytes())
    return [path]


def as_raw(folder, kind, scale, offset, dtype):
    (np.rint(PAIRS / 32 * scale + offset) if scale else PAIRS / 32).astype(dtype).tofile(folder / f"x.{kind}")
    return [folder / f"x.{kind}", *RAW]


FULL_SCALE_DBM = 37 - 20 * np.log10(32)


@pytest.mark.parametrize(
    ("make", "arguments", "power_dbm", "calibrated"),
    [
        (as_sigmf, [False], 37, False),
        (as_sigmf, [True], 37, False),
        (as_iq_tar, [], 37, True),
        *((as_text, [kind], 37, True) for kind in ("vsa", "german", "results")),
        (as_mat, [], 37, True),
        *((as_wav, [width], FULL_SCALE_DBM, False) for width in (2, 3, 4, "float")),
        (as_raw, ["cf32", 0, 0, "<f4"], FULL_SCALE_DBM, False),
        (as_raw, ["cs16", 32768, 0, "<i2"], FULL_SCALE_DBM, False),
        (as_raw, ["cs8", 128, 0, "i1"], FULL_SCALE_DBM, False),
        (as_raw, ["cu8", 127.5, 127.5, "u1"], FULL_SCALE_DBM, False),
    ],
)
def test_each_format_gives_the_same_burst(tmp_path, make, arguments, power_dbm, calibrated):
    words = make(tmp_path, *arguments)
    before = set(tmp_path.parent.rglob("*.xml"))
    result = t007("analyze", *words, "--json")
    (burst,) = result.json
    assert burst["message_hex"] == RLB33
    assert (result.status, burst["verdict"]) == ((0, "pass") if calibrated else (3, "incomplete"))
    assert (burst["power_dbm"], burst["f2_hz"]) == pytest.approx((power_dbm, CENTER_HZ + 214), abs=0.02)
    assert burst["time_s"] == pytest.approx(0.0213, abs=1e-4)
    assert ("uncalibrated" in str(burst["notes"])) != calibrated
    assert set(tmp_path.parent.rglob("*.xml")) == before


def test_18_bursts_in_noise_beside_a_dc_spike_give_their_stability(tmp_path):
    rng, rate = np.random.default_rng(0), 20_000
    samples = (rng.normal(0, 0.03, (rate * 18 * 5, 2)) @ [1, 1j]).astype(np.complex64)
    starts_s = np.arange(18) * 4.81 + 1  # so that bursts fall across the borders of the pieces
    for start_s in starts_s:
        burst = Truth(rate=rate, snr_db=200, offset_hz=3000 + 4e-9 * CENTER_HZ * start_s / 60).capture().samples
        samples[round(start_s * rate) :][: len(burst)] += burst
    (samples + 0.02).tofile(tmp_path / "x.cf32")
    result = t007("analyze", tmp_path / "x.cf32", "--rate", rate, "--center", CENTER_HZ, "--json")
    assert [burst["time_s"] for burst in result.json] == pytest.approx(starts_s + 0.0213, abs=1e-4)
    assert result.json[-1]["slope_per_min"] == pytest.approx(4e-9, rel=0.01)
    assert (result.status, "slope_per_min" in result.json[-1]["failed"]) == (1, True)


@pytest.mark.parametrize("rate", [48e3, 2.048e6])
def test_a_weak_burst_is_found_in_a_recording_at_any_rate(tmp_path, rate):
    truth = Truth(rate=rate, snr_db=45 - 10 * np.log10(rate), start_s=0.9, length_s=2.4, offset_hz=-9000)
    truth.capture().samples.tofile(tmp_path / "x.cf32")
    (burst,) = t007("analyze", tmp_path / "x.cf32", "--rate", rate, "--center", CENTER_HZ, "--json").json
    assert (burst["message_hex"], burst["f1_hz"]) == (RLB33, pytest.approx(CENTER_HZ - 9000, abs=0.5))


def test_the_table_names_what_fails_and_the_plot_is_written(tmp_path):
    Truth(bit_rate=390).capture().samples.tofile(tmp_path / "x.cf32")
    result = t007("analyze", tmp_path / "x.cf32", *RAW, "--plot", tmp_path / "x.png")
    assert (result.status, bool(re.search(r"bit_rate_bps +390.00 FAIL", result.out))) == (1, True)
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "data", "said"),
    [
        ("x.cf32", b"\0" * 80, "--rate"),
        ("x.bin", b"\0" * 80, "--format"),
        ("x.wav", b"RIFF", "no WAV"),
        ("x.mat", b"junk" * 100, "not a readable capture"),
        ("x.iq.tar", b"junk" * 300, "not a readable capture"),
        ("x.csv", b"XDelta,1e-5\nY\n1,2\n3,x\n", "line 4"),
        ("x.sigmf-meta", json.dumps({"global": {}}).encode(), "x.sigmf-data: no such file"),
    ],
)
def test_a_bad_capture_is_named(tmp_path, name, data, said):
    (tmp_path / name).write_bytes(data)
    result = t007("analyze", tmp_path / name)
    assert (result.status, said in result.err) == (2, True), result.err


def test_an_archive_of_too_many_members_is_refused(tmp_path):
    assert (
        "more than 100 members" in t007("analyze", *tar(tmp_path / "x.iq.tar", {f"{n}": b"" for n in range(101)})).err
    )


def receiver_audio(truth, de_emphasis):
    """An FM receiver: channel filter, discriminator, audio filter, AC coupling. It roars between bursts."""
    narrow = signal.sosfilt(signal.butter(4, 5000, fs=truth.rate, output="sos"), truth.capture().samples)
    audio = np.angle(narrow[1:] * narrow[:-1].conj())
    for order, hz, kind in [(2, 3000, "low"), (1, 100, "high"), *[(1, 300, "low")] * de_emphasis]:
        audio = signal.sosfilt(signal.butter(order, hz, kind, fs=truth.rate, output="sos"), audio)
    return (audio / np.abs(audio).max() * 30000).astype(np.int16)


@pytest.mark.parametrize("de_emphasis", [False, True])
@pytest.mark.parametrize("density_dbhz", [70, 50])
@pytest.mark.parametrize(("message", "bit_rate", "sense"), [(RLB33, 396.5, 1), (SHORT, 403, -1), (RLB33, 385, -1)])
def test_receiver_audio_gives_the_message_and_the_bit_rate_only(
    tmp_path, de_emphasis, density_dbhz, message, bit_rate, sense
):
    truth = Truth(message, 48e3, density_dbhz - 46.8, bit_rate=bit_rate, sense=sense, start_s=0.4, length_s=1.5)
    sio.wavfile.write(tmp_path / "x.wav", 48000, receiver_audio(truth, de_emphasis))
    (burst,) = t007("analyze", tmp_path / "x.wav", "--json").json
    assert (burst["message_hex"], burst["bit_rate_bps"]) == (message, pytest.approx(bit_rate, abs=0.5))
    assert burst["power_dbm"] is burst["f1_hz"] is burst["phase_pos_rad"] is None


@pytest.mark.slow
def test_a_minute_of_receiver_noise_holds_no_message(tmp_path):
    sio.wavfile.write(tmp_path / "x.wav", 24000, receiver_audio(Truth(rate=24e3, snr_db=-60, length_s=60), True))
    assert t007("analyze", tmp_path / "x.wav", "--json").json == []


OTHERS = {
    "epirb406_XS_test.wav": ["FFFED04E34E1869A69A6033D58C0"],
    "auray_476834_29968.WAV": ["FFFED08E3F33EBDFC0FF039F6B379F3C0010", "FFFED08E3F33EBCBEB030623F937200C0C3F"],
    "exercice406MHz6inv.wav": ["FFFED04E3469ACB8E1A68DCDCD90"],
    "exercice406MHz_ampli_sat.wav": ["FFFED04E3469ACB8E1A68DCDCD90"],
    "test8.wav": ["FFFE2F5073249769C6B288E5DD6A"],
    "406discri_N42_39_16_E2_57_8.wav": ["FFFE2F8E3E0425A72AC0626AE5B716C2DB8E"],
    "ExerciceADRASEC02_30_11_2014.wav": ["FFFE2F8E3E0425A8318074FE44B735CD7B46"],
    "trame_477_USER_LocN43_32_E01_28.wav": ["FFFED0DDD6AF7252000C8C236CA570017151"],
    "beacon_signal_V3.iq": ["FFFED08E3301E240298056CF99F61503780B"],
    "beacon_signal_406mhz_long_msg_144bit.iq": [None],
}
needs_recordings = pytest.mark.skipif(
    not RECORDINGS.is_dir(), reason="other people's recordings are not in the project"
)


@needs_recordings
@pytest.mark.parametrize("name", OTHERS)
def test_other_peoples_recordings_give_their_messages(name):
    bursts = t007("analyze", RECORDINGS / name, "--json", *["--rate", 40000] * name.endswith(".iq")).json
    assert [burst["message_hex"] for burst in bursts] == OTHERS[name]
    assert ("not biphase-L" in str(bursts[0]["faults"])) == (OTHERS[name] == [None])


@needs_recordings
@pytest.mark.parametrize("name", [name for name in OTHERS if name.lower().endswith(".wav")])
def test_they_still_do_with_noise_as_strong_as_a_third_of_the_signal(tmp_path, name):
    rate, audio = sio.wavfile.read(RECORDINGS / name)
    audio = audio.reshape(len(audio), -1)[:, 0].astype(np.float32)
    audio -= audio.mean()
    sio.wavfile.write(
        tmp_path / "x.wav", rate, (audio + np.random.default_rng(0).normal(0, audio.std() / 3, len(audio))) / 32768
    )
    assert [burst["message_hex"] for burst in t007("analyze", tmp_path / "x.wav", "--json").json] == OTHERS[name]


@pytest.mark.parametrize("edition", ["2024", "2019"])
@pytest.mark.parametrize(
    ("hex_id", "failed"),
    [("2DDC5D8002FFBFF", set()), ("1C720000003FDFF", {"power_dbm", "bit_rate_bps", "mod_rise_us", "mod_fall_us"})],
)
def test_a_burst_is_held_to_the_limits_of_the_beacon_that_its_message_names(tmp_path, edition, hex_id, failed):
    """T.001 asks of an ELT(DT) 400 bit/s ± 0.1 %, at least 36 dBm, and edges of at most 150 µs."""
    truth = Truth(encode(hex_id), bit_rate=402, power_dbm=35.4, rise_us=220, fall_us=220, snr_db=60)
    truth.capture().samples.tofile(tmp_path / "x.cf32")
    (burst,) = t007("analyze", tmp_path / "x.cf32", *RAW, "--loss", 0, "--edition", edition, "--json").json
    assert (set(burst["failed"]), burst["verdict"]) == (failed, "fail" if failed else "pass")


def test_an_elt_dt_keeps_the_other_limits_of_a_file_that_has_none_for_it(tmp_path):
    limits = tmp_path / "ours.toml"
    limits.write_text('extends = "2019"\nlimits.preamble_ms = { min = 161 }\n', encoding="utf-8")
    Truth(encode("1C720000003FDFF"), rise_us=100, fall_us=100, snr_db=60).capture().samples.tofile(tmp_path / "x.cf32")
    (burst,) = t007("analyze", tmp_path / "x.cf32", *RAW, "--loss", 0, "--edition", limits, "--json").json
    assert set(burst["failed"]) == {"preamble_ms"}
