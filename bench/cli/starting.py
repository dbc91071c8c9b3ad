"""t007 init and t007 demo."""

from itertools import count
from pathlib import Path
from shutil import copyfile

from bench.cli.console import say
from bench.errors import InputError

_TEMPLATES = Path(__file__).parent / "templates"
_DEMO_PROCEDURES = ("thermal-shock", "lifetime", "gradient")


def init(folder: Path) -> None:
    targets = [folder / "rack.toml", folder / "beacon.toml"]
    for target in targets:
        if target.exists():
            raise InputError(f"{target}: exists already, and is left as it is")
    folder.mkdir(parents=True, exist_ok=True)
    for target in targets:
        copyfile(_TEMPLATES / target.name, target)
    say(
        f"Wrote {targets[0]} and {targets[1]}. Edit both, then:\n  t007 check --rack {targets[0]} --beacon {targets[1]}"
    )


def demo(out: Path | None) -> int:
    from bench.cli import results, running

    names = (Path("t007-demo" + f"-{number}" * (number > 1)) for number in count(1))
    out = out or next(name for name in names if not name.exists())
    beacon, template = out / "demo-beacon.toml", _TEMPLATES / "demo-beacon.toml"
    out.mkdir(parents=True, exist_ok=True)
    if not beacon.exists():
        copyfile(template, beacon)
    if status := running.run(_DEMO_PROCEDURES, "sim", beacon, out, {"margin_h": "0"}, [], False, False):
        return status
    return results.report(out, None, None, False)
