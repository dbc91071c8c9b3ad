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
from bench.inputs.text import read_text
from bench.inputs.toml import MOST_MB
from bench.rack import plugins


def serve(beacon: Path, rack_file: Path, attached: bool, **setup: Any) -> None:
    old = read_text(rack_file, MOST_MB).lower() if rack_file.exists() else ""
    if old.strip() and not ("[simulation]" in old and "[instruments." in old):
        raise InputError(f"--write-rack {rack_file}: is not a simulated rack's file, and is left as it is")
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        # An attached rack must outlast a Ctrl-C, so that its bench can make it safe.
        signal.signal(number, signal.SIG_IGN if attached and number == signal.SIGINT else lambda *_: stop.set())

    def wait_for_parent() -> None:
        os.read(0, 1)
        stop.set()

    if attached:
        threading.Thread(target=wait_for_parent, daemon=True).start()
    ready = f"the simulated rack is listening on loopback; its rack file is {rack_file}. Stop it with Ctrl-C"
    plugins.find("service", "simulator")(
        rack_file, lambda: say(ready), stop.is_set, beacon=read_beacon(beacon), **setup
    )


@contextmanager
def occasional_rack(beacon: Path, options: Sequence[str] = ()) -> Iterator[Path]:
    """The rack ends when this process does, however that happens."""
    with tempfile.TemporaryDirectory() as folder:
        rack_file = Path(folder) / "rack.toml"
        # -P: a folder named drivers or procedures in the user's directory must not hide ours.
        command = [sys.executable, "-P", "-m", "bench", "sim", "--attached", "--beacon", str(beacon)]
        pipes: Any = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
        with subprocess.Popen([*command, "--write-rack", str(rack_file), *options], **pipes) as process:
            assert process.stdout
            if not process.stdout.readline():
                raise (InputError if process.wait() == 2 else BenchError)("the simulated rack did not start")
            yield rack_file
