"""t007 init."""

from pathlib import Path
from shutil import copyfile

from bench.cli.console import say
from bench.errors import InputError

TEMPLATES = Path(__file__).parent / "templates"


def init(folder: Path) -> None:
    targets = [folder / "rack.toml", folder / "beacon.toml"]
    for target in targets:
        if target.exists():
            raise InputError(f"{target}: exists already, and is left as it is")
    folder.mkdir(parents=True, exist_ok=True)
    for target in targets:
        copyfile(TEMPLATES / target.name, target)
    for name in ("rack-counter.toml", "rack-sdr.toml"):
        if not (folder / name).exists():
            copyfile(TEMPLATES / name, folder / name)
    say(
        f"Wrote {targets[0]} and {targets[1]}. Edit both, then:\n  t007 check --rack {targets[0]} --beacon {targets[1]}"
    )
    say("With no I/Q analyzer, start from rack-counter.toml or rack-sdr.toml beside them.")
