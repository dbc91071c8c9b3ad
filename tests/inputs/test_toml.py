import pytest
from harness import PUBLISHED

from bench.errors import InputError
from bench.inputs.beacon import read_beacon
from bench.inputs.rack import read_rack
from bench.inputs.toml import parse_toml

CLEAN = (PUBLISHED / "plb410.toml").read_text(encoding="utf-8")


def beacon(tmp_path, data):
    (tmp_path / "beacon.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_beacon(tmp_path / "beacon.toml")


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.replace("\n", "\r\n").encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be")),
        CLEAN.replace('kind = "plb"', 'Kind = "PLB"')
        .replace("[battery]", "[Battery]")
        .replace("lifetime_h", "lifetime-h"),
        CLEAN.replace("406.031", '"406.031"').replace('"2019"', "2019").replace("193BFCE031BFDFF", "193bf ce031 bfdff"),
        CLEAN.replace('"PLB-410"', "“PLB-410”").replace("kind = ", "kind\xa0=\xa0"),
    ],
    ids=range(6),
)
def test_a_file_from_notepad_reads_like_the_clean_one(tmp_path, data):
    assert beacon(tmp_path, data) == beacon(tmp_path, CLEAN)


@pytest.mark.parametrize(
    "path",
    [r"C:\new\table.toml", r"C:\Users\lab\own.py", r"\\server\share\visa.dll", r"limits\tight.toml", r"..\n.toml"],
)
def test_a_windows_path_in_quotes_keeps_its_backslashes(path):
    escaped = path.replace("\\", "\\\\")
    assert parse_toml(f'a = "{path}"\nb = \'{path}\'\nc = ["{escaped}"]\nd = True', "x") == {
        "a": path,
        "b": path,
        "c": [path],
        "d": True,
    }


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("406.031", "406031000", "frequency_mhz: expected the channel in MHz"),
        ("406.031", "406,031", "line 6.*frequency_mhz = 406,031"),
        ("lifetime_h = 24", "lifetime_h = 86400", "lifetime_h"),
        ("lifetime_h = 24", "lifetime_h = true", "true or false"),
        ("lifetime_h = 24", "lifetime_h = nan", "lifetime_h"),
        ("lifetime_h", "lifetime", "unknown key 'lifetime'; did you mean 'lifetime_h'"),
        ("capacity_ah = 1.4", "capacity_ah = 1400", "battery.capacity_ah"),
        ("standby_ma", "standby_ua", "battery: unknown key 'standby_ua'; did you mean 'standby_ma'"),
        ("[battery]", "seed = 1\n[battery]", r"'seed' belongs under \[simulation\]"),
        ("[battery]", "", r"belongs under \[battery\]"),
        ("BFDFF", "BFDF", "expected 15 hex digits"),
        ("model =", 'Model = "x"\nmodel =', "given twice"),
        ("[battery]", 'protocols = ["rls-pbl"]\n[battery]', "did you mean 'rls-plb'"),
    ],
)
def test_a_wrong_key_or_unit_is_named(tmp_path, old, new, said):
    with pytest.raises(InputError, match=said):
        beacon(tmp_path, CLEAN.replace(old, new))


@pytest.mark.parametrize(
    "line",
    [
        'notify = ["mailto://a:hunter2@b',
        "notify = {a = 'hunter2'}",
        "notfy = 'x://hunter2'",
        "notify = 5 # x://hunter2",
    ],
)
def test_an_error_never_shows_a_notification_address(tmp_path, line):
    (tmp_path / "rack.toml").write_text(f'{line}\n[instruments.analyzer]\ndriver = "x"', encoding="utf-8")
    with pytest.raises(InputError) as error:
        read_rack(tmp_path / "rack.toml")
    assert "hunter2" not in str(error.value)
