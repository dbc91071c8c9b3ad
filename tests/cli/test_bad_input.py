import re
import socket

import pytest
from harness import t007


@pytest.mark.parametrize(
    ("old", "new", "status", "said"),
    [
        ('"watlow-f4t"', '"watlow-f4"', 2, "unknown driver 'watlow-f4'; did you mean 'watlow-f4t'"),
        ("loss_db = 40.5", "los_db = 40.5", 2, "unknown key 'los_db'; did you mean 'loss_db'"),
        ("loss_db = 40.5", "", 2, "instruments.counter.loss_db is missing"),
        ("instruments.counter", "instruments.countr", 2, "did you mean 'counter'"),
        ("laboratory", "labratory", 2, "did you mean 'laboratory'"),
        ("TCPIP0::127.0.0.1::", "TCP::", 2, "is not a VISA resource"),
        ('"keysight-53230a"', '"keysight-n1911a"', 2, "cannot be a counter"),
        ("on_channel = 201", "on_channel = '201);*RST'", 2, "on_channel"),
        ("on_channel = 201", "on_channel = 901", 3, "switch at"),
        ("laboratory", 'visa_library = "/no/such/visa.so"\nlaboratory', 2, "does not load"),
    ],
)
def test_a_fault_in_the_rack_file_stops_before_the_chamber_moves(lab, old, new, status, said):
    lab.rack(faults=["corrupt@999h"])  # for its short time-outs
    lab.edit_rack(old, new)
    result = lab.run("thermal-shock")
    assert (result.status, lab.sim.world.climate.running) == (status, False)
    assert said in result.err
    assert result.err.count("error:") == 1


def test_a_wrong_address_is_named(lab):
    lab.rack()
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        lab.edit_rack(f"::{lab.sim.ports['counter'].number}::", f"::{unused.getsockname()[1]}::")
        result = lab.run("thermal-shock")
    assert (result.status, lab.sim.world.climate.running) == (3, False)
    assert re.fullmatch(r"error: counter at TCPIP0::.*nothing listens at this address.*\n", result.err)


def test_another_instrument_at_the_address_is_named(lab):
    lab.rack()
    lab.edit_rack(f"::{lab.sim.ports['counter'].number}::", f"::{lab.sim.ports['power_meter'].number}::")
    assert "N1911A, which is not a keysight-53230a" in lab.run("thermal-shock").err


@pytest.mark.parametrize(
    ("words", "options", "said"),
    [
        (["lifetim"], {}, "did you mean 'lifetime'"),
        (["lifetime"], {"margin": 1}, "did you mean 'margin_h'"),
        (["lifetime"], {"margin_h": -1}, "greater than or equal to 0"),
        (["lifetime"], {"margin_h": "nan"}, "margin_h"),
        (["gradient"], {"half": "left"}, "'both', 'up' or 'down'"),
    ],
)
def test_a_wrong_procedure_or_option_is_named(lab, words, options, said):
    result = lab.run(*words, **options)
    assert result.status == 2
    assert said in result.err


@pytest.mark.parametrize("command", ["status", "report", "resume", "stop"])
def test_a_folder_with_no_runs_is_named(lab, command):
    result = t007(command, lab.folder / "nothing")
    assert (result.status, (lab.folder / "nothing").exists()) == (2, False)
    assert "no such folder" in result.err


def test_another_model_is_kept_out_of_a_campaign(lab):
    table = lab.write("table.csv", "burst,power_dbm\n1,37\n")
    assert lab.import_("lifetime", table).status == 0
    lab.beacon(model="Other")
    assert "whose model is 'Model', not 'Other'" in lab.import_("lifetime", table).err


def test_init_writes_files_that_load_and_overwrites_nothing(tmp_path):
    assert t007("init", tmp_path).status == 0
    result = t007(
        "run", "lifetime", "--rack", tmp_path / "rack.toml", "--beacon", tmp_path / "beacon.toml", "--dry-run"
    )
    assert (result.status, "declared lifetime" in result.out) == (0, True)
    (tmp_path / "beacon.toml").write_text("mine", encoding="utf-8")
    assert t007("init", tmp_path).status == 2
    assert (tmp_path / "beacon.toml").read_text(encoding="utf-8") == "mine"


def test_sim_does_not_overwrite_a_real_rack_file(tmp_path):
    t007("init", tmp_path)
    for name in ("rack.toml", "beacon.toml"):
        before = (tmp_path / name).read_bytes()
        result = t007("sim", "--beacon", tmp_path / "beacon.toml", "--write-rack", tmp_path / name)
        assert (result.status, (tmp_path / name).read_bytes()) == (2, before)


@pytest.mark.parametrize(
    ("start", "said"),
    [("1", "write '1.'"), ("9.powr", "did you mean '9.power_dbm'"), ("10.", "leaves out the rows 10.*")],
)
def test_what_a_limit_file_omits_must_exist_and_is_said(lab, start, said):
    lab.import_("lifetime", lab.write("table.csv", "burst,power_dbm\n1,37\n"))
    result = t007("report", lab.out, "--edition", lab.write("own.toml", f'extends = "2024"\nomit = ["{start}"]'))
    assert said in result.out + result.err
