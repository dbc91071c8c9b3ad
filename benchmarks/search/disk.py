"""The disk as a trouble of a run. The law: afterwards the rack is safe, or somebody was told that it is not.

The bench is a process of its own here. The system's limit on the size of its files stands in for a full disk,
and a limit of nothing for a read-only one. Only Linux can set that limit on a process that is running.
"""

import os
import random
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.search.command import serving, t007
from sim_instruments.server import SimulatedRack

_LARGEST_FILE_BYTES = {"full": 4096, "read-only": 0}
_LONGEST_S = 600
_CONTROL_ACTS_S = 5
_SAFE_C = (10, 35)  # what a rack file may call ambient


@dataclass(frozen=True)
class DiskTrouble:
    kind: str  # "full", "read-only" or "cut"
    moment: float  # as a share of the run's length. Beyond 1, it comes after the run
    bench_dies: bool  # at that same moment, so that t007 stop must make the rack safe
    file: str = "record.sqlite"  # that is cut
    share_left: float = 0.0


def draw(rng: random.Random) -> DiskTrouble:
    kind = rng.choice(("full", "read-only", "cut", "cut"))
    if sys.platform != "linux":
        kind = "cut"
    return DiskTrouble(
        kind,
        moment=round(rng.uniform(0.01, 1.1), 3),
        bench_dies=rng.random() < 0.5,
        file=rng.choice(("record.sqlite", "record.sqlite", "record.sqlite-wal")),
        share_left=rng.choice((0.0, round(rng.random(), 3), round(rng.random(), 3))),
    )


def _start(arguments: Sequence[object]) -> "subprocess.Popen[str]":
    command = [sys.executable, "-m", "bench", *map(str, arguments)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=subprocess.STDOUT, encoding="utf-8")


def _limit_files(process: "subprocess.Popen[str]", trouble: DiskTrouble) -> None:
    if sys.platform == "linux" and trouble.kind in _LARGEST_FILE_BYTES:
        import resource

        most_bytes = _LARGEST_FILE_BYTES[trouble.kind]
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (most_bytes, most_bytes))


def _cut(campaign: Path, trouble: DiskTrouble) -> None:
    if trouble.kind == "cut":
        for path in campaign.glob(f"*/{trouble.file}"):
            os.truncate(path, int(path.stat().st_size * trouble.share_left))


def _is_safe(rack: SimulatedRack) -> bool:
    """A beacon's control acts a moment after its relay has moved, so the world first runs on without the bench."""
    rack.world.advance(rack.world.now + _CONTROL_ACTS_S)
    climate = rack.world.climate
    is_at_ambient = not climate.running or _SAFE_C[0] <= climate.target_c <= _SAFE_C[1]
    return not rack.world.beacon.closed and is_at_ambient


def _passing_rows(campaign: Path) -> list[str]:
    report = t007("report", campaign, "--json").json
    return [row["id"] for row in report["rows"] if row["run"] and row["verdict"] == "pass"]


def broken_law(
    trouble: DiskTrouble, rack: SimulatedRack, arguments: Sequence[object], campaign: Path, run_s: float, fails: bool
) -> str | None:
    """Makes a run with this trouble, and returns what went wrong. Undisturbed, it takes `run_s`, and `fails` or not."""
    has_struck = []

    def strike() -> None:
        has_struck.append(True)
        if trouble.bench_dies:
            bench.kill()
            bench.wait()
        else:
            _limit_files(bench, trouble)
        _cut(campaign, trouble)

    rack.world.at(trouble.moment * run_s, strike)
    bench = _start(arguments)
    with serving(rack):
        said = bench.communicate(timeout=_LONGEST_S)[0]
        statuses = [] if fails else [bench.returncode]
        if not has_struck:
            _cut(campaign, trouble)
        elif trouble.bench_dies:
            stop = _start(["stop", campaign])
            _limit_files(stop, trouble)
            said += stop.communicate(timeout=_LONGEST_S)[0]
            statuses = [stop.returncode]
    if not _is_safe(rack) and "NOT SAFE" not in said:
        return f"the rack is not safe, and nobody was told: {said[-300:]}"
    if 1 in statuses or "Traceback" in said or "a fault of the bench" in said:
        return f"the disk's fault ends as a traceback, or as the beacon's: {said[-300:]}"
    is_cut_for_sure = trouble.kind == "cut" and trouble.file == "record.sqlite" and not trouble.bench_dies
    if is_cut_for_sure and (rows := _passing_rows(campaign)):
        return f"a record that was cut short leaves a pass behind: {rows[0]}"
    return None
