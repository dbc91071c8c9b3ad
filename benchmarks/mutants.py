"""Measures how many small faults in bench/judging and bench/standards the tests catch. docs/trust.md has the method.

It needs `pip install -e ".[test,mutation]"`. It ends with status 0 if the tests kill 95 % of the mutants.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from benchmarks.mutation import reach  # noqa: E402
from benchmarks.mutation.draw import Mutant, draw  # noqa: E402

_TARGET_PCT = 95
_EQUIVALENT = ROOT / "benchmarks" / "mutation" / "equivalent.toml"
_COPIED = ("bench", "benchmarks", "drivers", "examples", "limits", "procedures", "sim_instruments", "tests")
# The tests of verdicts. Those of drivers, links and the manual take long, and judge little.
_TESTS = (
    *("tests/verdict", "tests/editions", "tests/procedures", "tests/second", "tests/tracking", "tests/report"),
    *("tests/record", "tests/inputs", "tests/cli/test_analyze.py", "tests/cli/test_remaining.py"),
    *("tests/runner/test_ordinary_rack.py", "tests/runner/test_steps.py"),
)
_HUNG_S = 600  # beyond the time that the tests should take


def _pytest(work: Path, *arguments: str, timeout_s: float | None = None) -> subprocess.CompletedProcess[str]:
    """Runs tests in the copy. It keeps no compiled code there, which could outlast a mutant."""
    variables = {"PYTHONPATH": str(work / "copy"), reach.NOTES: str(work / "reach"), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-n0", "-m", "", *arguments],
        cwd=work / "copy",
        env=os.environ | variables | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
        timeout=timeout_s,
    )


def _copy_the_project(work: Path) -> None:
    copy = work / "copy"
    shutil.rmtree(copy, ignore_errors=True)
    for name in _COPIED:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", copy)
    subprocess.run([sys.executable, "-m", "compileall", "-q", "--invalidation-mode", "checked-hash", copy], check=True)


def _note_the_reach(work: Path, tests: list[str], only_quick_ones: bool) -> None:
    if only_quick_ones:
        tests = [*tests, "-m", "not slow"]
    (work / "reach").mkdir(exist_ok=True)
    print(_pytest(work, "-p", "benchmarks.mutation.reach", *tests).stdout[-3000:], flush=True)


def _within(reaches: list[reach.Reach], seconds: float) -> list[str]:
    """Returns the first tests that fit into the time, and at least one."""
    tests: list[str] = []
    for one in reaches:
        if one.seconds <= seconds or not tests:
            tests.append(one.test)
            seconds -= one.seconds
    return tests


def _killer_of(mutant: Mutant, work: Path, reaches: list[reach.Reach], seconds: float) -> str | None:
    """Returns the first test that fails with this mutant, or None if it survives."""
    path = work / "copy" / mutant.file
    original = path.read_text(encoding="utf-8")
    line = original.splitlines()[mutant.line - 1].strip()
    tests = _within(reach.likeliest_first(reaches, mutant.file, line), seconds)
    (work / "tests.txt").write_text("\n".join(tests), encoding="utf-8")
    path.write_text(mutant.source, encoding="utf-8")
    try:
        ended = _pytest(work, "-x", "--tb=no", f"@{work / 'tests.txt'}", timeout_s=5 * seconds + _HUNG_S)
    except subprocess.TimeoutExpired:
        return "it hangs"
    finally:
        path.write_text(original, encoding="utf-8")
    if ended.returncode == 0:
        return None
    if failed := re.search(r"^(?:FAILED|ERROR) (\S+)", ended.stdout, re.MULTILINE):
        return failed[1]
    if "ImportError while loading conftest" in ended.stderr:
        return "it cannot be imported"
    raise SystemExit(f"pytest could not run the tests. Give --learn for the files that have changed.\n{ended.stderr}")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="the same seed and code give the same mutants")
    parser.add_argument("--count", type=int, default=200, help="200 by default")
    parser.add_argument("--seconds", type=float, default=60, help="of tests for each mutant; 60 by default")
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "mutants", help="it keeps what was found")
    parser.add_argument("--learn", nargs="*", metavar="FILE", help="note again what these test files reach")
    parser.add_argument("--quick", action="store_true", help="note nothing of the tests that are marked as slow")
    return parser.parse_args()


def main() -> int:
    arguments = _arguments()
    work = arguments.work.resolve()
    _copy_the_project(work)
    if arguments.learn is not None or not (work / "reach").exists():
        _note_the_reach(work, arguments.learn or list(_TESTS), arguments.quick)
    reaches = reach.read(work / "reach")
    equivalent = tomllib.loads(_EQUIVALENT.read_text(encoding="utf-8"))
    mutants = [one for one in draw(work / "copy", arguments.seed, arguments.count) if one.key not in equivalent]
    killers_file = work / "killers.json"
    killers = {}
    if killers_file.exists():
        killers = json.loads(killers_file.read_text(encoding="utf-8"))
    for number, mutant in enumerate(mutants, 1):
        if not killers.get(mutant.key):
            killers[mutant.key] = _killer_of(mutant, work, reaches, arguments.seconds)
            killers_file.write_text(json.dumps(killers, indent=0), encoding="utf-8")
        if not killers[mutant.key]:
            print(f"{number}: survives at line {mutant.line} of {mutant.key}", flush=True)
    killed = sum(bool(killers[mutant.key]) for mutant in mutants)
    share_pct = 100 * killed / max(len(mutants), 1)
    print(f"{killed} of {len(mutants)} are killed: {share_pct:.1f} %. {arguments.count - len(mutants)} are equivalent")
    return int(share_pct < _TARGET_PCT)


if __name__ == "__main__":
    sys.exit(main())
