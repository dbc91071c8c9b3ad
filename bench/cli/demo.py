"""t007 demo.

A bench and its simulated rack take turns, and so use one core. The campaign is therefore simulated in parts, side by
side. Each part has a rack whose clock starts when the part before it will have ended.
"""

import multiprocessing
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from shutil import copyfile
from tempfile import TemporaryDirectory

from bench.cli.console import ExitStatus, say
from bench.cli.memory import keep_freed_memory
from bench.cli.simulation import occasional_rack
from bench.cli.starting import TEMPLATES
from bench.errors import BenchError
from bench.record.codes import RunState


@dataclass(frozen=True)
class _Part:
    procedures: tuple[str, ...]
    starts_h: float
    settings: Mapping[str, str] = field(default_factory=dict)


_PARTS = (
    _Part(
        ("constant-temperature", "thermal-shock", "battery-current", "battery-discharge", "lifetime"),
        0,
        {"margin_h": "0", "spurious": "swept"},
    ),
    _Part(("gradient",), 52),
    _Part(("coding", "return-link", "navigation", "antenna"), 92),
)
_ANALYZER = "[instruments.analyzer]"
_IMPORTS: dict[str, dict[str, str]] = {"ageing": {}, "satellite": {"position": "50.8143,-1.2018"}}


def _run(part: _Part, beacon: Path, out: Path, shown: bool) -> bool:
    """Runs one part, and returns whether all its runs reached their end."""
    from bench.cli.progress import Brief
    from bench.cli.running import requirements_of
    from bench.inputs.rack import read_rack
    from bench.record.stored_run import RunRecord
    from bench.runner import jobs, queue

    requirements = requirements_of(beacon)
    wanted = jobs.in_versions(jobs.make_jobs(part.procedures, part.settings, []), requirements)
    with occasional_rack(beacon, ["--later-h", str(part.starts_h)]) as rack_file, Brief(shown) as progress:
        text = rack_file.read_text(encoding="utf-8").replace(_ANALYZER, f"{_ANALYZER}\nsample_rate_hz = 100e3")
        rack_file.write_text(f'keep_captures = "few"\n{text}', encoding="utf-8")
        folders = queue.start(wanted, requirements, read_rack(rack_file), None, out, progress)
    return len(folders) == len(wanted) and RunRecord(folders[-1]).state == RunState.FINISHED


def _run_aside(part: _Part, beacon: Path, out: Path) -> None:
    """Runs one part as the whole work of a process, whose exit status tells whether it reached its end."""
    keep_freed_memory()
    finished = False
    try:
        finished = _run(part, beacon, out, shown=False)
    except BenchError as error:
        say(f"error: {error}", error=True)
    except KeyboardInterrupt:
        pass
    if not finished:
        sys.exit(ExitStatus.INCOMPLETE)


@contextmanager
def _aside(
    part: _Part, beacon: Path, out: Path, first: int
) -> Iterator[tuple[Path, multiprocessing.process.BaseProcess]]:
    """Runs a part in a campaign and a process of its own, with its runs numbered from `first`."""
    with TemporaryDirectory(dir=out, prefix=".part-", ignore_cleanup_errors=True) as folder:
        Path(folder, f"{first - 1}-before").mkdir()
        process = multiprocessing.get_context("spawn").Process(target=_run_aside, args=(part, beacon, Path(folder)))
        process.start()
        try:
            yield Path(folder), process
        finally:
            process.terminate()
            process.join()


def _run_all(parts: Sequence[_Part], beacon: Path, out: Path) -> bool:
    from bench.record import writer

    with ExitStack() as stack:
        first = writer.next_number(out) + len(parts[0].procedures)
        others = []
        for part in parts[1:]:
            others.append(stack.enter_context(_aside(part, beacon, out, first)))
            first += len(part.procedures)
        if not _run(parts[0], beacon, out, shown=True):
            return False
        for folder, process in others:
            process.join()
            if process.exitcode:
                return False
            for run in sorted(path.parent for path in folder.glob("*/record.sqlite")):
                run.rename(out / run.name)
                say(f"{run.name} finished")
    return True


def _free_folder() -> Path:
    """Returns t007-demo, or the first of t007-demo-2, t007-demo-3 … that does not exist."""
    folder = Path("t007-demo")
    number = 1
    while folder.exists():
        number += 1
        folder = Path(f"t007-demo-{number}")
    return folder


def demo(out: Path | None) -> int:
    if out is None:
        out = _free_folder()
    inputs = out / "inputs"
    inputs.mkdir(parents=True, exist_ok=True)
    for template in TEMPLATES.glob("demo-*"):
        if not (inputs / template.name).exists():
            copyfile(template, inputs / template.name)
    beacon = inputs / "demo-beacon.toml"
    if not _run_all(_PARTS, beacon, out):
        say("The demo did not reach its end", error=True)
        return ExitStatus.INCOMPLETE

    from bench.cli import importing, results

    for kind, options in _IMPORTS.items():
        stored = importing.store(kind, inputs / f"demo-{kind}.csv", beacon, out, {}, options, simulated=True)
        say(f"{stored.folder.name} imported")
    say()
    return results.report(out, [out / f"report.{ending}" for ending in ("xlsx", "html", "pdf")], None, False)
