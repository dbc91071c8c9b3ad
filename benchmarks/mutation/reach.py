"""Which lines of the judging each test reaches. As a plug-in of pytest, this module notes them."""

import json
import linecache
import os
import time
from collections import Counter
from collections.abc import Generator
from dataclasses import asdict, dataclass
from pathlib import Path

import coverage
import pytest

NOTES = "T007_REACH"  # the variable that names the folder for the notes
_FOLDERS = ("bench/judging", "bench/standards")
_START_S = 0.3  # so that the very quickest tests do not always come first


@dataclass(frozen=True)
class Reach:
    test: str
    seconds: float
    lines: dict[str, list[str]]  # by file, the text of each line. Unlike a number, it outlasts an edit above it


_passed: dict[str, bool] = {}


def pytest_runtest_logreport(report: pytest.TestReport) -> None:
    _passed[report.nodeid] = _passed.get(report.nodeid, True) and report.passed


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item: pytest.Item) -> Generator[None, object, object]:
    root = item.config.rootpath
    watch = coverage.Coverage(data_file=None, config_file=False, include=[f"{root}/{one}/*" for one in _FOLDERS])
    watch.set_option("run:disable_warnings", ["no-data-collected"])
    began = time.process_time()
    with watch.collect():
        result = yield
    lines = {}
    data = watch.get_data()
    for path in data.measured_files():
        texts = {linecache.getline(path, number).strip() for number in data.lines(path) or ()}
        lines[Path(path).relative_to(root).as_posix()] = sorted(texts)
    if _passed.get(item.nodeid):  # a test that fails anyway would kill every mutant
        reach = Reach(item.nodeid, time.process_time() - began, lines)
        with (Path(os.environ[NOTES]) / f"{time.time():.0f}-{os.getpid()}.jsonl").open("a", encoding="utf-8") as file:
            file.write(json.dumps(asdict(reach)) + "\n")
    return result


def read(folder: Path) -> list[Reach]:
    """Returns the latest note of each test."""
    latest = {}
    for path in sorted(folder.glob("*.jsonl")):
        for line in path.read_text(encoding="utf-8").splitlines():
            reach = Reach(**json.loads(line))
            latest[reach.test] = reach
    return list(latest.values())


def likeliest_first(reaches: list[Reach], file: str, line: str) -> list[Reach]:
    """Returns the tests that reach a line. Those come first that reach the most of its file's rare lines in a second.

    A line that runs only at import may matter to any test of its file, or else to any test at all.
    """
    of_the_file = [reach for reach in reaches if reach.lines.get(file)]
    candidates = [reach for reach in of_the_file if line in reach.lines[file]] or of_the_file
    candidates = candidates or [reach for reach in reaches if any(reach.lines.values())]

    def lines_of(reach: Reach) -> list[str]:
        return reach.lines.get(file) or [text for texts in reach.lines.values() for text in texts]

    how_often = Counter(text for reach in candidates for text in lines_of(reach))

    def promise(reach: Reach) -> float:
        return sum(1 / how_often[text] for text in lines_of(reach)) / (reach.seconds + _START_S)

    return sorted(candidates, key=promise, reverse=True)
