"""t007 init and t007 demo."""

from itertools import count
from pathlib import Path
from shutil import copyfile

from bench.cli.console import say
from bench.errors import InputError

_TEMPLATES = Path(__file__).parent / "templates"
_DEMO_PROCEDURES = (
    *("constant-temperature", "thermal-shock", "battery-current", "battery-discharge", "lifetime", "gradient"),
    *("coding", "return-link", "navigation", "antenna"),
)
_DEMO_IMPORTS: dict[str, dict[str, str]] = {"ageing": {}, "satellite": {"position": "50.8143,-1.2018"}}


def init(folder: Path) -> None:
    targets = [folder / "rack.toml", folder / "beacon.toml"]
    for target in targets:
        if target.exists():
            raise InputError(f"{target}: exists already, and is left as it is")
    folder.mkdir(parents=True, exist_ok=True)
    for target in targets:
        copyfile(_TEMPLATES / target.name, target)
    for name in ("rack-counter.toml", "rack-sdr.toml"):
        if not (folder / name).exists():
            copyfile(_TEMPLATES / name, folder / name)
    say(
        f"Wrote {targets[0]} and {targets[1]}. Edit both, then:\n  t007 check --rack {targets[0]} --beacon {targets[1]}"
    )
    say("With no I/Q analyzer, start from rack-counter.toml or rack-sdr.toml beside them.")


def demo(out: Path | None) -> int:
    from bench.cli import running

    names = (Path("t007-demo" + f"-{number}" * (number > 1)) for number in count(1))
    out = out or next(name for name in names if not name.exists())
    inputs = out / "inputs"
    inputs.mkdir(parents=True, exist_ok=True)
    for template in _TEMPLATES.glob("demo-*"):
        if not (inputs / template.name).exists():
            copyfile(template, inputs / template.name)
    beacon = inputs / "demo-beacon.toml"
    if status := running.run(_DEMO_PROCEDURES, "sim", beacon, out, {"margin_h": "0"}, [], False, False):
        return status

    from bench.cli import importing, results

    for kind, options in _DEMO_IMPORTS.items():
        importing.add(kind, inputs / f"demo-{kind}.csv", beacon, out, {}, options, simulated=True)
    say()
    return results.report(out, [out / f"report.{ending}" for ending in ("xlsx", "html", "pdf")], None, False)
