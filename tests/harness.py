"""A laboratory for one test: files, a simulated rack on loopback, and the t007 command."""

import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import bench
from bench.inputs.beacon import read_beacon
from benchmarks.search.command import serving, t007, toml
from sim_instruments.server import SimulatedRack

ROOT = Path(__file__).parents[1]
PUBLISHED = ROOT / "examples" / "published"
BEACON = {
    "manufacturer": "Maker",
    "model": "Model",
    "serial": "1",
    "kind": "plb",
    "temperature_class": 2,
    "frequency_mhz": 406.028,
    "lifetime_h": 1,
    "hex_id": "2DDC5D8002FFBFF",
    "edition": "short.toml",
}
# Only durations are shortened.
SHORT = {
    "settings": {
        "soak_s": {"value": 300},
        "shock_hold_s": {"value": 1500},
        "gradient_lead_s": {"value": 1100},
        "gradient_dwell_s": {"value": 1200},
        "vswr_hold_s": {"value": 60},
        "self_test_watch_s": {"value": 120},
    },
    "limits": {"duration_h": {"min": 1}},
}
NARROW_CLASS = {"2": {"tmin_c": 18, "tmax_c": 20}}  # a ramp of 24 minutes


def wait_for(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.01)
    return found


class Report(dict):
    def rows(self, row_id, **fields):
        return [row for row in self["rows"] if row["id"] == row_id and fields.items() <= row.items()]

    def row(self, row_id, **fields):
        (row,) = self.rows(row_id, **fields)
        return row

    def having(self, verdict):
        return {row["id"] for row in self["rows"] if row["verdict"] == verdict}


class Lab(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.out = folder, folder / "campaign"
        self.beacon_file, self.rack_file = folder / "beacon.toml", folder / "rack.toml"
        self.sim = None
        self.edition()
        self.beacon()

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        return self.folder / name

    def edition(self, extends="2024", name="short.toml", **tables):
        merged = {key: SHORT.get(key, {}) | tables.get(key, {}) for key in SHORT | tables}
        return self.write(name, toml({"extends": extends, **merged}))

    def beacon(self, simulation=None, **keys):
        self.write("beacon.toml", toml(BEACON | keys | {"simulation": simulation or {}}))
        return self

    def rack(self, use=None, top="", **setup):
        """The simulator runs on a thread, so that a test can look at its truth."""
        self.sim = SimulatedRack(read_beacon(self.beacon_file), use or {}, **setup)
        self.sent = []
        self.sim.world.rf_inputs.append(self.sent.append)
        self.rack_file.write_text(top + "\n" + self.sim.rack_file(), encoding="utf-8")
        self.enter_context(serving(self.sim))
        return self.sim

    def edit_rack(self, old, new):
        text = self.rack_file.read_text(encoding="utf-8")
        assert old in text
        self.rack_file.write_text(text.replace(old, new, 1), encoding="utf-8")

    def run_arguments(self, *procedures, **options):
        if self.sim is None and not self.rack_file.exists():
            self.rack()
        settings = [part for key, value in options.items() for part in ("--set", f"{key}={value}")]
        return [
            "run",
            *procedures,
            "--rack",
            self.rack_file,
            "--beacon",
            self.beacon_file,
            "--out",
            self.out,
            *settings,
        ]

    def run(self, *procedures, **options):
        return t007(*self.run_arguments(*procedures, **options))

    def check(self, *flags):
        return t007("check", "--rack", self.rack_file, "--beacon", self.beacon_file, *flags)

    def spawn(self, *args, **popen):
        with (self.folder / "output.txt").open("ab") as output:
            options = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output} | popen
            process = subprocess.Popen([sys.executable, "-m", "bench", *map(str, args)], **options)
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def status(self):
        result = t007("status", self.out, "--json")
        return result.json if result.status == 0 else {"state": None, "bursts": 0}

    def import_(self, kind, path, *flags, beacon=None):
        return t007("import", kind, path, "--beacon", beacon or self.beacon_file, "--out", self.out, *flags)

    def report(self, *flags):
        result = t007("report", self.out, "--json", *flags)
        assert result.status in (0, 1), result.err
        return Report(result.json)

    @property
    def record(self):
        return bench.open_campaign(self.out)[-1]

    def step(self, name):
        return [taken for taken in self.record.steps if taken.step.name == name][-1]
