"""What a rack's PC does to the bench, and most of all one that runs Windows. .ci/windows runs these there too."""

import os
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import typst
from harness import PUBLISHED, t007, wait_for
from pypdf import PdfReader

from bench.cli import main
from bench.record import folder
from bench.runner.unattended.requests import Requests

CLOSE_EVENT = 2


def in_a_process(*arguments):
    environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONUTF8", "PYTHONIOENCODING")}
    command = [sys.executable, "-m", "bench", *map(str, arguments)]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, env=environment, timeout=300)


@pytest.fixture
def imported(lab):
    assert lab.import_("ageing", PUBLISHED / "oscillator-ageing.csv").status == 0
    return lab


def test_a_users_text_is_not_expanded_and_comes_through_a_pipe_whole(imported):
    text = "~2 min late on %OS% and $HOME, * at −4′52″ into 50 Ω"
    assert in_a_process("note", imported.out, text, "--by", "~me", "--deviation").returncode == 0
    assert [(note["text"], note["by"]) for note in imported.report()["notes"]] == [(text, "~me")]
    assert text in in_a_process("report", imported.out).stdout.decode("utf-8")


def test_a_reader_of_the_campaigns_files_does_not_end_the_queue(lab):
    lab.run("coding")
    before = (lab.out / folder.DESIGN).stat().st_mtime_ns
    with (lab.out / folder.DESIGN).open("rb"), (lab.out / "runs.jsonl").open("rb"):
        assert lab.run("coding", "coding").status == 0
    assert (len(lab.report()["runs"]), (lab.out / folder.DESIGN).stat().st_mtime_ns) == (3, before)


def test_a_rename_is_tried_again_until_a_reader_lets_go(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError, PermissionError]

    def as_on_windows(old, new):
        if refusals:
            raise refusals.pop()
        replace(old, new)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    folder.post(tmp_path / "file.json", {"new": 1})
    assert folder.peek(tmp_path / "file.json") == {"new": 1}


def test_a_stale_owner_file_is_named_or_else_is_no_obstacle(imported):
    t007("report", imported.out)
    imported.write("campaign/~$report.xlsx", "")
    result = t007("report", imported.out)
    assert (result.status, "delete ~$report.xlsx" in result.err) == ((0, False) if os.name == "nt" else (2, True))


@pytest.mark.skipif(os.name != "nt", reason="only Windows protects an open file")
def test_an_export_onto_an_open_file_says_so(imported, monkeypatch):
    monkeypatch.setattr(folder, "_RENAME_S", 0.2)
    path = imported.folder / "bursts.csv"
    t007("export", imported.out, "--out", path)
    with path.open("rb"):
        assert "open in Excel" in t007("export", imported.out, "--out", path).err


def test_the_export_tells_excel_its_encoding_and_may_be_replaced(imported):
    path = imported.folder / "bursts.csv"
    assert [t007("export", imported.out, "--out", path).status for _ in range(2)] == [0, 0]
    assert path.read_bytes().startswith(b"\xef\xbb\xbfrun,")


def test_a_refused_connection_is_told_in_words(lab):
    port = lab.rack(timeout_s=1).ports["chamber"].number
    with socket.create_server(("127.0.0.1", 0)) as server:
        free = server.getsockname()[1]
    lab.edit_rack(f"::{port}::", f"::{free}::")
    assert "nothing listens at this address" in lab.check().out


def test_a_closing_console_waits_until_the_contacts_are_released(lab, monkeypatch):
    listening, found, closed_at_the_end = Requests.listening, [], []
    monkeypatch.setattr(Requests, "listening", lambda requests: found.append(requests) or listening(requests))
    world = lab.rack().world

    def close_the_console():
        found[0].console_event(CLOSE_EVENT)
        closed_at_the_end.append(set(world.beacon.closed))

    def contact(name, closed, usual=world.beacon.contact):
        usual(name, closed)
        if (name, closed) == ("self_test", True):
            closer.start()
            wait_for(lambda: found[0]._console_is_closing)

    closer = threading.Thread(target=close_the_console)
    world.beacon.contact = contact
    result = lab.run("coding")
    closer.join()
    assert ("the console was closed" in result.out, lab.status()["state"]) == (True, "interrupted")
    assert "self_test" not in closed_at_the_end[0]


class Panic(BaseException):
    """As a library in Rust raises it."""


@pytest.mark.parametrize("trouble", [Panic("index out of bounds"), MemoryError(), SystemExit(1), SystemExit("gone")])
def test_no_fault_of_the_bench_exits_with_1(imported, monkeypatch, capsys, tmp_path, trouble):
    def fail(*arguments, **keys):
        raise trouble

    monkeypatch.setattr(typst, "compile", fail)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(sys, "argv", ["t007", "report", str(imported.out), "--out", str(tmp_path / "report.pdf")])
    with pytest.raises(SystemExit) as end:
        main.main()
    assert (end.value.code, "Traceback" in capsys.readouterr().err) == (3, False)
    assert len(list(tmp_path.glob("t007-*.log"))) == (not isinstance(trouble, SystemExit))


@pytest.mark.slow
def test_a_shock_is_killed_resumed_and_reported(lab):
    world = lab.rack().world
    world.at(1200, lambda: (process.kill(), process.wait()))
    process = lab.spawn(*lab.run_arguments("thermal-shock"))
    process.wait(300)
    assert (lab.status()["state"], world.beacon.closed) == ("interrupted", {"on"})
    assert in_a_process("resume", lab.out).returncode == 0
    assert (lab.report()["items"]["9"], lab.record.burst_count, world.beacon.closed) == ("pass", len(lab.sent), set())
    assert in_a_process("report", lab.out, "--out", lab.folder / "report.pdf").returncode == 0
    assert "Thermal shock" in "".join(page.extract_text() for page in PdfReader(lab.folder / "report.pdf").pages[:4])
