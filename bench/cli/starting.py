"""t007 init."""

from pathlib import Path
from shutil import copyfile

from bench.cli.console import say
from bench.errors import InputError

TEMPLATES = Path(__file__).parent / "templates"


def init(folder: Path) -> None:
    rack = folder / "rack.toml"
    beacon = folder / "beacon.toml"
    for target in (rack, beacon):
        if target.exists():
            raise InputError(f"{target}: exists already, and is left as it is")
    folder.mkdir(parents=True, exist_ok=True)
    for name in (rack.name, beacon.name, "rack-counter.toml", "rack-sdr.toml"):
        if not (folder / name).exists():
            copyfile(TEMPLATES / name, folder / name)
    say(f"Wrote {rack} and {beacon}. Edit both, then:\n  t007 check --rack {rack} --beacon {beacon}")
    say("With no I/Q analyzer, start from rack-counter.toml or rack-sdr.toml beside them.")
