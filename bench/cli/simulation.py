"""t007 sim, and a simulated rack started for one occasion."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bench.cli.console import say
from bench.errors import BenchError, InputError
from bench.inputs.beacon import read_beacon
from bench.inputs.rack import Rack, read_rack
from bench.inputs.text import read_text
from bench.inputs.toml import MOST_MB
from bench.rack import plugins
from bench.reference.cases import as_beacon

_START_S = 120.0


def _refuse_a_real_racks_file(rack_file: Path) -> None:
    if not rack_file.exists():
        return
    text = read_text(rack_file, MOST_MB).lower()
    is_simulated = "[simulation]" in text and "[instruments." in text
    if text.strip() and not is_simulated:
        raise InputError(f"--write-rack {rack_file}: is not a simulated rack's file, and is left as it is")


def _stop_on_signals(stop: threading.Event, attached: bool) -> None:
    """An attached rack must outlast a key that reaches the whole console, so that its bench can make it safe."""
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if not hasattr(signal, name):
            continue
        if attached and name != "SIGTERM":
            signal.signal(getattr(signal, name), signal.SIG_IGN)
        else:
            signal.signal(getattr(signal, name), lambda *_: stop.set())


def serve(beacon: Path | None, rack_file: Path, attached: bool, reference: bool, **setup: Any) -> None:
    if beacon is None and not reference:
        raise InputError("--beacon is missing: the beacon file to simulate, or --reference for the generator")
    _refuse_a_real_racks_file(rack_file)
    stop = threading.Event()
    _stop_on_signals(stop, attached)

    def wait_for_parent() -> None:
        os.read(0, 1)
        stop.set()

    def ready() -> None:
        # Not before all is imported: on Windows, loading numpy waits for this read to end (numpy issue 24290).
        if attached:
            threading.Thread(target=wait_for_parent, daemon=True).start()
        say(f"the simulated rack is listening on loopback; its rack file is {rack_file}. Stop it with Ctrl-C")

    setup["beacon"] = read_beacon(beacon) if beacon else as_beacon()
    setup["reference"] = reference
    plugins.find("service", "simulator")(rack_file, ready, stop.is_set, **setup)


@contextmanager
def occasional_rack(beacon: Path | None, options: Sequence[str] = ()) -> Iterator[Path]:
    """Starts a simulated rack, and yields its rack file. The rack ends when this process does, however that happens."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        rack_file = Path(folder) / "rack.toml"
        # -P: a folder named bench in the user's directory must not hide ours.
        command = [sys.executable, "-P", "-m", "bench", "sim", "--attached"]
        if beacon:
            command += ["--beacon", str(beacon)]
        else:
            command.append("--reference")
        command += ["--write-rack", str(rack_file), *options]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            assert process.stdout
            patience = threading.Timer(_START_S, process.kill)
            patience.daemon = True
            patience.start()
            started = process.stdout.readline()
            patience.cancel()
            if not started and process.wait() == InputError.exit_status:
                raise InputError("the simulated rack did not start")
            if not started:
                raise BenchError(f"the simulated rack did not start, within {_START_S:g} s")
            yield rack_file


@contextmanager
def named_rack(name: str, beacon: Path | None, files: Sequence[Path]) -> Iterator[tuple[Rack, Path | None]]:
    """Yields the rack that --rack names, and its file.

    With no beacon the rack is about to be verified, so an earlier verification is not read.
    """

    def load(path: Path) -> Rack:
        rack = read_rack(path, with_verification=beacon is not None)
        return rack.model_copy(update={"plugins": [*rack.plugins, *(str(file.resolve()) for file in files)]})

    if name.lower() == "sim":
        with occasional_rack(beacon) as path:
            yield load(path), None
    else:
        yield load(Path(name)), Path(name)
