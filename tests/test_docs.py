"""The manual's commands and examples, on a simulated rack and a short edition."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from harness import BEACON, ROOT, t007, toml, wait_for
from truth import Truth

from bench.inputs import beacon, rack, simulation, surroundings
from bench.inputs.toml import validate
from bench.standards.edition import load_edition
from sim_instruments.faults import KINDS

PAGES = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md")}
README = (ROOT / "README.md").read_text(encoding="utf-8")
SERVERS = {"sim": "is listening", "monitor": "The live page is at"}


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.S | re.M)


def follow(lab, line, monkeypatch):
    program, *words = shlex.split(line, comments=True)
    if program == "cd":
        monkeypatch.chdir(*words)
        if Path("rack.toml").exists():  # the reader has edited both files; here that keeps the test on loopback
            for name in ("rack.toml", "beacon.toml", "short.toml"):
                shutil.copy(lab.folder / name, name)
    elif program == "python":
        subprocess.run([sys.executable, *words], check=True)
    elif words[0] in SERVERS:
        server = lab.spawn(*words, *["--port", 0] * (words[0] == "monitor"))
        output = lab.folder / "output.txt"
        wait_for(lambda: server.poll() is not None or SERVERS[words[0]] in output.read_text(encoding="utf-8"))
        assert server.poll() is None, output.read_text(encoding="utf-8")
    else:
        result = t007(*words)
        assert (program, result.status) == ("t007", int(line.partition("# status ")[2] or 0)), (line, result)


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted(name for name, text in PAGES.items() if blocks(text, "sh")))
def test_the_commands_of_a_page_work(lab, page, monkeypatch):
    monkeypatch.chdir(lab.folder)
    shutil.copytree(ROOT / "examples", "examples")
    Path("recording.cf32").write_bytes(Truth(rate=200e3).capture().samples.tobytes())
    lab.beacon({"battery_life_h": 1.5, "changes": [{"only": "self-test", "power_dbm": 37}]})
    assert lab.run("thermal-shock").status == 0
    for line in "".join(blocks(PAGES[page], "sh")).splitlines():
        follow(lab, line, monkeypatch)
    for code in blocks(PAGES[page], "python"):
        subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("text", [block for page in sorted(PAGES) for block in blocks(PAGES[page], "toml")])
def test_each_example_of_a_file_is_valid(lab, text):
    name = text.splitlines()[0].removeprefix("# ")
    base, read = {
        "beacon.toml": (BEACON, beacon.read_beacon),
        "rack.toml": ({"instruments": {"analyzer": {"driver": "rs-fsv"}}}, rack.read_rack),
        "limits.toml": ({}, lambda path: load_edition(str(path))),
    }[name]
    assert read(lab.write(name, toml(base) + text))


def test_the_templates_are_valid_with_every_commented_key_in_use(lab):
    t007("init", lab.folder / "new")
    for name, model in (("beacon.toml", beacon.Beacon), ("rack.toml", rack.Rack)):
        text = (lab.folder / "new" / name).read_text(encoding="utf-8")
        text = re.sub(r"^# (?=\[|\w+ = )", "", text, flags=re.M)
        assert validate(model, tomllib.loads(text), name)


def test_every_key_driver_option_and_fault_is_in_the_manual():
    models = (beacon.Beacon, beacon.Antenna, beacon.Battery, beacon.Simulation, rack.Rack, rack.Instrument)
    models += (simulation.BurstChange, surroundings.RackManners, surroundings.Neighbour, surroundings.Interference)
    names = {*(name for model in models for name in model.model_fields), *beacon.DECLARATIONS, *KINDS} - {"instruments"}
    names |= {name for driver in t007("drivers", "--json").json for name in (driver["name"], *driver["options"])}
    names |= set(re.findall(r"--set (\w+)=", t007("procedures").out))
    assert len(names) > 130
    assert {name for name in names if not re.search(rf"`\[?{name}\b", "".join(PAGES.values()))} == set()


def test_every_link_leads_somewhere():
    for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"), ROOT / "examples" / "published" / "README.md"):
        for link in re.findall(r"\]\((?!https:)([^)]+)\)", path.read_text(encoding="utf-8")):
            name, _, anchor = link.partition("#")
            target = path.parent / (name or path.name)
            assert target.exists(), (path.name, link)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings], (path.name, link)


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest$", README, re.M)
    assert command in (ROOT / ".ci" / "run").read_text(encoding="utf-8").splitlines()
