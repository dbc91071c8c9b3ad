"""Speed and memory, each as a ratio within this run: python benchmarks/speed.py [NAME...]

U is the time of np.unwrap(np.angle(x)) on a 0.6 s complex64 capture at 200 kS/s. Needs Linux or macOS.
"""

import io
import os
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from contextlib import redirect_stdout
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

BASELINE = "b2e8e76"  # the commit whose times a rehearsal and the demo are compared with
MOST_OVER_BASELINE = 1.3
T007 = [sys.executable, "-m", "bench"]
# In a process of its own, as the first line of somebody's own script would run.
YARDSTICK = """
import statistics, timeit, numpy as np
x = (np.exp(0.01j * np.arange(120_000)) + np.random.default_rng(0).normal(0, 1e-3, 120_000)).astype(np.complex64)
print(statistics.median(timeit.repeat(lambda: np.unwrap(np.angle(x)), number=1, repeat=400)))
"""
BEACON = """manufacturer = "M"\nmodel = "B"\nserial = "1"\nkind = "epirb"\ntemperature_class = 1
frequency_mhz = 406.031\nhex_id = "2DDC5D8002FFBFF"\nlifetime_h = {}\n"""


def yardstick():
    return float(subprocess.check_output([sys.executable, "-c", YARDSTICK]))


def timed(action, repeat):
    def once():
        start = time.perf_counter()
        action()
        return time.perf_counter() - start

    return statistics.median(once() for _ in range(repeat))


def process(*command, **how):
    """Seconds and peak megabytes. A child starts with its parent's peak, so this one imports little."""
    start = time.perf_counter()
    child = subprocess.Popen([*map(str, command)], **{"stdout": subprocess.DEVNULL} | how)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, command
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def show(what, value, target, unit=""):
    print(
        f"{what:58} {value:7.2f}{unit:4} target {target:g}{unit:4} {'ok' if value <= target else 'MISSED'}", flush=True
    )


def start_up(folder):
    pandas_s = timed(lambda: process(sys.executable, "-c", "import pandas"), 9)
    for words in (["--help"], ["decode", "2DDC5D8002FFBFF"]):
        show(f"t007 {words[0]}, over import pandas", timed(lambda: process(*T007, *words), 9) / pandas_s, 1)  # noqa: B023


def _baseline(folder):
    """Returns how to start a process in the baseline commit. It needs the repository.

    That commit's entry points name other modules than today's. So it runs from its own wheel, whose metadata
    come first on the path and hide those that are installed.
    """
    clone = folder / "clone"
    unpacked = folder / "baseline"
    subprocess.run(["git", "clone", "-q", ROOT, clone], check=True)
    subprocess.run(["git", "checkout", "-q", BASELINE], cwd=clone, check=True)
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel"], cwd=clone, check=True, capture_output=True
    )
    (wheel,) = (clone / "dist").glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(unpacked)
    # Both are compiled first, so that neither spends its time on that.
    own = [ROOT / name for name in ("bench", "drivers", "procedures", "sim_instruments")]
    subprocess.run([sys.executable, "-m", "compileall", "-q", unpacked, *own], check=True)
    return {"env": os.environ | {"PYTHONPATH": str(unpacked)}, "cwd": unpacked}


def _rehearse(folder, hours, **how):
    """Returns the seconds and the peak megabytes of a rehearsed lifetime."""
    beacon = folder / "beacon.toml"
    beacon.write_text(BEACON.format(hours))
    arguments = ["--rack", "sim", "--beacon", beacon, "--out", tempfile.mkdtemp(dir=folder), "--set", "margin_h=0"]
    return process(*T007, "run", "lifetime", *arguments, **how)


def rehearsal(folder):
    """Three times, in turn with the baseline."""
    baseline = _baseline(folder)
    times_s = []
    ratios = []
    for _ in range(3):
        own_s, _ = _rehearse(folder, 48)
        baseline_s, _ = _rehearse(folder, 48, **baseline)
        times_s.append(own_s)
        ratios.append(own_s / baseline_s)
    what = f"48 h lifetime ({statistics.median(times_s):.0f} s), over that of commit {BASELINE}"
    show(what, statistics.median(ratios), MOST_OVER_BASELINE)


def long_rehearsal(folder):
    first_u = yardstick()
    short_s, short_mb = _rehearse(folder, 48)
    middle_u = yardstick()
    long_s, long_mb = _rehearse(folder, 480)
    last_u = yardstick()
    # Each is taken against U at its own time, since a shared machine's speed varies.
    short_per_hour = short_s / 48 / statistics.mean((first_u, middle_u))
    long_per_hour = long_s / 480 / statistics.mean((middle_u, last_u))
    show("480 h over 48 h, time per burst", long_per_hour / short_per_hour, 1.2)
    show("480 h over 48 h, peak memory", long_mb / short_mb, 1.2)
    show("480 h, peak memory", long_mb, 300, " MB")


def recording(folder):
    write = f"""import sys; sys.path.insert(0, {sys.path[0]!r})
from truth import Truth
piece = Truth(rate=200e3, length_s=10, start_s=3).capture().samples.tobytes()
with open({str(folder / "big.cf32")!r}, "wb") as file:
    for _ in range(125):
        file.write(piece)"""
    process(sys.executable, "-c", write)
    seconds, megabytes = process(*T007, "analyze", folder / "big.cf32", "--rate", 200e3, "--json")
    show(f"analyze on 2 GB ({seconds:.0f} s), peak memory", megabytes, 300, " MB")


def waiting(folder):
    import threading

    from bench.cli.progress import Progress
    from bench.cli.running import requirements_of
    from bench.cli.simulation import occasional_rack
    from bench.inputs.rack import read_rack
    from bench.runner import jobs, queue

    (folder / "beacon.toml").write_text(BEACON.format(24))
    (folder / "own.py").write_text("def own(run):\n    run.switch_on()\n    run.measure('watch', 230)\n")
    marks = []
    for delay_s in (20, 220):  # four periods, clear of start and end
        threading.Timer(delay_s, lambda: marks.append(time.process_time())).start()
    with occasional_rack(folder / "beacon.toml", ["--speed", "1"]) as rack, Progress() as progress:
        wanted = jobs.make_jobs([str(folder / "own.py")], {}, [])
        queue.start(wanted, requirements_of(folder / "beacon.toml"), read_rack(rack), None, folder / "real", progress)
    show("waiting on a real-time rack, share of one core", (marks[1] - marks[0]) / 200 * 100, 2, " %")


def sources(folder):
    (folder / "beacon.toml").write_text(BEACON.format(480))
    for use, seconds in (("analyzer=none", 5000), ("analyzer=rtl-tcp", 500)):
        peaks = []
        for times in (1, 10):
            plan = f"def own(run):\n    run.switch_on()\n    run.measure('watch', {times * seconds})\n"
            (folder / "own.py").write_text(plan)
            beacon, rack = ["--beacon", folder / "beacon.toml"], folder / "rack.toml"
            serve = [*T007, "sim", *beacon, "--use", use, "--write-rack", rack]
            with subprocess.Popen([*map(str, serve)], stdout=subprocess.PIPE) as simulator:
                simulator.stdout.readline()
                out = folder / f"{seconds}-{times}"
                peaks.append(process(*T007, "run", folder / "own.py", *beacon, "--rack", rack, "--out", out)[1])
                simulator.terminate()
        show(f"{use}: peak memory at ten times the length", peaks[1] / peaks[0], 1.2)


def demo(folder):
    before_s, _ = process(*T007, "demo", "--out", folder / "before", **_baseline(folder))
    with (folder / "printed").open("w") as printed:
        demo_s, _ = process(*T007, "demo", "--out", folder / "demo", stdout=printed)
    show(f"the demo ({demo_s:.0f} s), over that of commit {BASELINE}", demo_s / before_s, MOST_OVER_BASELINE)
    show("its folder", sum(path.stat().st_size for path in (folder / "demo").rglob("*")) / 1e6, 40, " MB")
    show("lines that it prints", len((folder / "printed").read_text().splitlines()), 80)


def workbook(folder):
    process(*T007, "demo", "--out", folder / "demo")
    import openpyxl

    from bench.cli.results import report

    with redirect_stdout(io.StringIO()):
        report_s = timed(lambda: report(folder / "demo", [folder / "r.xlsx"], None, False), 3)
    sheets = openpyxl.load_workbook(folder / "r.xlsx", read_only=True)
    cells = sum(value is not None for sheet in sheets for row in sheet.iter_rows(values_only=True) for value in row)

    def bare():
        book = openpyxl.Workbook()
        for row in range(cells // 25):
            book.active.append([row + column / 7 for column in range(25)])
        book.save(folder / "bare.xlsx")

    show(f"judging and writing the demo, over {cells} bare cells", report_s / timed(bare, 3), 2)


def analysis(folder):
    from truth import Truth

    from bench.cli.memory import keep_freed_memory
    from bench.standards.edition import load_edition
    from bench.standards.t001 import WAVEFORM

    keep_freed_memory()  # as the t007 command does
    capture, edition = Truth(rate=200e3, length_s=0.6).capture(), load_edition("2024")
    ratios = [timed(lambda: WAVEFORM.measure(capture, edition), 200) / yardstick() for _ in range(5)]
    show("full analysis of one capture", statistics.median(ratios), 1, " U")


def second_generation(folder):
    from second_truth import SecondTruth

    from bench.analysis.spread.measure import examine
    from bench.cli.memory import keep_freed_memory
    from bench.standards.edition import load_edition

    keep_freed_memory()  # as the t007 command does
    steps = load_edition("t018-2024").mask.all_steps
    for rate in (250e3, 1.024e6):
        capture = SecondTruth(rate).capture()
        ratios = [timed(lambda: examine(capture, steps), 10) / yardstick() for _ in range(3)]  # noqa: B023
        show(f"a second-generation burst at {rate / 1e3:.0f} kS/s", statistics.median(ratios), 60, " U")


def stream(folder):
    """The bench's side alone: the simulated receiver is another process, on the real clock."""
    import resource
    import threading

    from bench.cli.progress import Progress
    from bench.cli.running import requirements_of
    from bench.cli.simulation import occasional_rack
    from bench.inputs.rack import read_rack
    from bench.runner import jobs, queue

    (folder / "beacon.toml").write_text(BEACON.format(24) + "[simulation]\nfirst_burst_s = 10\nperiods_s = [10]\n")
    (folder / "own.py").write_text("def own(run):\n    run.switch_on()\n    run.measure('watch', 125)\n")
    marks = []

    def mark():
        marks.append((time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss))

    for delay_s in (45, 115):
        threading.Timer(delay_s, mark).start()
    with occasional_rack(folder / "beacon.toml", ["--speed", "1", "--use", "analyzer=rtl-tcp"]) as rack:
        rack.write_text(rack.read_text().replace('"rtl-tcp"', '"rtl-tcp"\nsample_rate_hz = 2.4e6'))
        with Progress() as progress:
            wanted, requirements = (
                jobs.make_jobs([str(folder / "own.py")], {}, []),
                requirements_of(folder / "beacon.toml"),
            )
            queue.start(wanted, requirements, read_rack(rack), None, folder / "sdr", progress)
    (first_s, first_memory), (last_s, last_memory) = marks
    show("2.4 MS/s, a burst every 10 s, share of one core", (last_s - first_s) / 70 * 100, 25, " %")
    show("its peak memory, after 115 s over after 45 s", last_memory / first_memory, 1.1)


if __name__ == "__main__":
    print(f"U = {yardstick() * 1e3:.2f} ms")
    for benchmark in (
        start_up,
        rehearsal,
        long_rehearsal,
        recording,
        waiting,
        stream,
        sources,
        demo,
        workbook,
        analysis,
        second_generation,
    ):
        if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                benchmark(Path(scratch))
