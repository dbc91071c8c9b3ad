"""Whatever is done to a good file, the command ends with a status and a message, and never a traceback."""

import io
import json
import shutil
import tarfile

import numpy as np
import pytest
from harness import PUBLISHED, ROOT, t007
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat, wavfile
from truth import Truth

from bench.errors import InputError
from bench.inputs.rack import read_rack
from bench.rack.resolve import resolve_drivers
from bench.standards.edition import load_edition

PIECES = st.sampled_from(
    [
        b"",
        b"-",
        b"0",
        b"1e999",
        b"nan",
        b"9" * 30,
        b'"',
        b",",
        b";",
        b"\n",
        b"\\",
        b"[",
        b"=",
        b".",
        b"\xff",
        b" ",
        b"true",
    ]
)
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12) | st.just(10**6), PIECES | st.binary(max_size=3)),
    min_size=1,
    max_size=3,
)
FEW = settings(max_examples=40)


def damage(data, edits, within=None):
    for place, length, piece in edits:
        at = int(place * min(len(data), within or len(data)))
        data = data[:at] + piece + data[at + length :]
    return data


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


def ends_well(*arguments):
    result = t007(*arguments)
    assert result.status in (0, 1, 3) or (result.status == 2 and result.err.count("error: ") >= 1)
    return result.status < 2


@pytest.mark.parametrize(
    ("kind", "name", "flags"),
    [
        ("lifetime", "plb410-lifetime-first-30-min.csv", []),
        ("gradient", "rlb33-gradient-first-18.csv", []),
        ("thermal-shock", "as-printed/rlb33-lifetime.csv", []),
        ("currents", "plb410-currents.csv", []),
        ("coding", "plb410-coding.csv", []),
        ("ageing", "oscillator-ageing.csv", []),
        ("satellite", "plb410-satellite.csv", ["--position", "50.8,-1.2"]),
        ("antenna", "as-printed/plb100-antenna.csv", ["--range-factor", 40]),
    ],
)
@settings(max_examples=25)
@given(edits=EDITS)
@pytest.mark.slow
def test_tables(folder, kind, name, flags, edits):
    shutil.rmtree(folder / "out", ignore_errors=True)
    (folder / "table").write_bytes(damage((PUBLISHED / name).read_bytes()[:1200].rpartition(b"\n")[0], edits))
    if ends_well(
        "import", kind, folder / "table", "--beacon", PUBLISHED / "plb410.toml", "--out", folder / "out", *flags
    ):
        assert ends_well("report", folder / "out")


@settings(max_examples=100)
@given(EDITS)
def test_beacon_files(folder, edits):
    shutil.rmtree(folder / "out", ignore_errors=True)
    (folder / "beacon.toml").write_bytes(damage((PUBLISHED / "plb410.toml").read_bytes(), edits))
    ends_well("declare", "--beacon", folder / "beacon.toml", "--out", folder / "out")


@pytest.mark.parametrize(
    ("source", "read"),
    [
        ("bench/cli/templates/rack.toml", lambda path: resolve_drivers(read_rack(path))),
        ("limits/1998.toml", lambda path: load_edition(str(path))),
    ],
)
@settings(max_examples=150)
@given(edits=EDITS)
def test_rack_and_limit_files(folder, source, read, edits):
    lines = [line for line in (ROOT / source).read_bytes().split(b"\n") if not line.startswith(b"#")]
    (folder / "own.toml").write_bytes(damage(b"\n".join(lines), edits))
    try:
        assert read(folder / "own.toml")
    except InputError as error:
        assert len(str(error)) > 20


def captures():
    samples = Truth(rate=8000, length_s=0.56).capture().samples
    pairs = samples.view(np.float32).reshape(-1, 2)
    wavfile.write(wav := io.BytesIO(), 8000, (pairs * 1000).astype(np.int16))
    savemat(mat := io.BytesIO(), {"XDelta": 1 / 8000, "Y": samples})
    meta = json.dumps(
        {
            "global": {"core:datatype": "cf32_le", "core:sample_rate": 8000},
            "captures": [{"core:frequency": 406e6, "core:datetime": "2024-01-01T00:00:00Z"}],
        }
    )
    xml = "<r><Samples>4480</Samples><Clock>8000</Clock><Format>complex</Format><DataType>float32</DataType>"
    xml += "<ScalingFactor>1</ScalingFactor><DataFilename>d</DataFilename></r>"
    text = "XDelta,0.000125\nInputCenter,406e6\nY\n" + "\n".join(f"{i},{q}" for i, q in pairs)
    plain = {"wav": wav.getvalue(), "mat": mat.getvalue(), "csv": text.encode(), "cf32": samples.tobytes()}
    return plain, {"sigmf": ("x.sigmf-meta", meta, "x.sigmf-data"), "iq.tar": ("x.xml", xml, "d")}, samples.tobytes()


PLAIN, ARCHIVED, SAMPLES = captures()


@pytest.mark.parametrize("kind", PLAIN)
@FEW
@given(edits=EDITS)
def test_captures(folder, kind, edits):
    (folder / f"x.{kind}").write_bytes(damage(PLAIN[kind], edits, within=300 if kind == "mat" else 60))
    ends_well("analyze", folder / f"x.{kind}", *["--rate", 8000] * (kind == "cf32"))


@pytest.mark.parametrize("kind", ARCHIVED)
@FEW
@given(edits=EDITS, cut=st.sampled_from([None, None, None, 700, 9000]))
def test_archives(folder, kind, edits, cut):
    meta_name, meta, data_name = ARCHIVED[kind]
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, data in ((meta_name, damage(meta.encode(), edits)), (data_name, SAMPLES)):
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    (folder / f"x.{kind}").write_bytes(packed.getvalue()[:cut])
    ends_well("analyze", folder / f"x.{kind}")
