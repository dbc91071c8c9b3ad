"""Searches for wrong verdicts, by random draws at three levels. docs/search.md says how it works.

It ends with status 0 if it found none, and with 1 if it found some.
"""

import argparse
import json
import multiprocessing
import os
import re
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

# Each worker has one core. This must be said before numpy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.search import levels
from benchmarks.search.command import start_only_once
from benchmarks.search.shrink import shrink
from benchmarks.search.tally import Drawn, Tally, plain
from benchmarks.search.trial import Case, Trial

T = TypeVar("T")
Draw = tuple[int, str, int]  # the seed, the level and the number
_CORES = min(os.cpu_count() or 1, 60)  # Windows allows no larger pool
_MOST_ATTEMPTS = 200  # to shrink one case
_SHRINKING_S = 20  # about how long a search spends on shrinking each kind
_AT_ONCE = {"bursts": 50, "runs": 1, "campaigns": 2}  # the draws that a worker is given at a time


def _try(draw: Draw) -> Drawn:
    began = time.monotonic()
    case = levels.draw(*draw)
    return Drawn(draw[2], case.corners, levels.attempt(case), time.monotonic() - began)


def _shrink(example: tuple[Draw, Drawn]) -> tuple[Case, Trial]:
    """A slow draw gets fewer attempts, so that it cannot hold up the search. A replay shrinks it fully."""
    draw, drawn = example
    attempts = min(_MOST_ATTEMPTS, int(_SHRINKING_S / max(drawn.seconds, 1e-3)))
    return shrink(levels.draw(*draw), drawn.trial, levels.attempt, attempts)


def _for_each(pool: Executor, work: Callable[..., T], inputs: Sequence[object], what: str, at_once: int = 1) -> list[T]:
    """Shows its progress on the error stream, about once a minute."""
    results = []
    told = time.monotonic()
    for result in pool.map(work, inputs, chunksize=at_once):
        results.append(result)
        if time.monotonic() - told > 60:
            told = time.monotonic()
            print(f"{what}: {len(results)} of {len(inputs)}", file=sys.stderr, flush=True)
    return results


def search(pool: Executor, seed: int, level: str, count: int, shrinking: bool) -> Tally:
    draws = [(seed, level, number) for number in range(count)]
    tally = Tally(level, _for_each(pool, _try, draws, level, _AT_ONCE[level]))
    if shrinking:
        examples = [((seed, level, kind.example.number), kind.example) for kind in tally.kinds]
        for kind, shrunk in zip(tally.kinds, _for_each(pool, _shrink, examples, f"shrinking {level}"), strict=True):
            kind.shrunk = shrunk
    return tally


def replay(draw: Draw, shrinking: bool, keep: Path | None, as_json: bool) -> int:
    case = levels.draw(*draw)
    trial = levels.attempt(case)
    if trial.wrong and shrinking:
        case, trial = shrink(case, trial, levels.attempt, _MOST_ATTEMPTS)
    if keep:
        levels.attempt_in(keep, case)
    found = {"verdict": trial.verdict, "wrong": trial.wrong, "kind": trial.kind, "detail": trial.detail, **plain(case)}
    if trial.grade is not None:
        found = {"grade": trial.grade.name.lower(), **found}
    if as_json:
        print(json.dumps(found))
    else:
        print(*(f"{key}: {value}" for key, value in found.items() if value), sep="\n")
    return int(trial.wrong is not None)


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a whole number that is not negative, and found {text!r}")
    return int(text)


def _named_draw(text: str) -> tuple[str, int]:
    found = re.fullmatch(rf"({'|'.join(levels.LEVELS)}):(\d+)", text)
    if not found:
        raise argparse.ArgumentTypeError(f"expected bursts:N, runs:N or campaigns:N, and found {text!r}")
    return found[1], int(found[2])


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=_count, default=0, metavar="N", help="the same seed gives the same draws")
    for level, usual in zip(levels.LEVELS, (20_000, 600, 1000), strict=True):
        parser.add_argument(f"--{level}", type=_count, default=usual, metavar="N", help=f"{usual} by default")
    parser.add_argument("--json", action="store_true", help="print JSON alone")
    parser.add_argument("--no-shrink", action="store_true", help="only count the wrong verdicts")
    parser.add_argument("--jobs", type=_count, default=_CORES, metavar="N", help="processes; at most one for each core")
    parser.add_argument("--replay", type=_named_draw, metavar="LEVEL:N", help="try only this draw, and shrink it fully")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="with --replay: a new folder for the case's files")
    arguments = parser.parse_args()
    if arguments.keep and not arguments.replay:
        parser.error("--keep needs --replay")
    if arguments.keep:
        try:
            arguments.keep.mkdir(parents=True)
        except OSError as error:
            parser.error(f"--keep {arguments.keep}: cannot be made as a new folder ({error.strerror})")
    return arguments


def main() -> int:
    arguments = _arguments()
    shrinking = not arguments.no_shrink
    if arguments.replay:
        return replay((arguments.seed, *arguments.replay), shrinking, arguments.keep, arguments.json)
    began = time.monotonic()
    tallies = []
    spawning = multiprocessing.get_context("spawn")
    jobs = min(max(arguments.jobs, 1), _CORES)
    with ProcessPoolExecutor(jobs, spawning, initializer=start_only_once) as pool:
        for level in levels.LEVELS:
            tallies.append(search(pool, arguments.seed, level, getattr(arguments, level), shrinking))
            if not arguments.json and tallies[-1].draws:
                print(*tallies[-1].lines(arguments.seed), "", sep="\n", flush=True)
    if arguments.json:
        print(json.dumps({tally.level: tally.as_json() for tally in tallies}))
    print(f"Seed {arguments.seed} took {(time.monotonic() - began) / 60:.1f} min", file=sys.stderr)
    return int(any(tally.kinds for tally in tallies))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit("The search was stopped")
