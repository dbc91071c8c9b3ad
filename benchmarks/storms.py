"""Storms of link faults on every instrument: python benchmarks/storms.py [COUNT]"""

import sys
import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from harness import Lab
from storm import weather_storm


def one(seed):
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        try:
            verdict = weather_storm(lab, seed)
        except Exception:
            print(f"seed {seed}: {traceback.format_exc()[-1500:]}")
            return "BROKEN", 0
        lost = len(lab.record.events("link_lost")) if verdict != "not started" else 0
        return f"{'failing' if seed % 2 else 'healthy'} beacon: {verdict}", lost


if __name__ == "__main__":
    with ProcessPoolExecutor(3) as pool:
        results = list(pool.map(one, range(int(sys.argv[1]) if len(sys.argv) > 1 else 200)))
    for outcome, count in sorted(Counter(outcome for outcome, _ in results).items()):
        print(f"{count:4} {outcome}")
    print(f"{sum(lost for _, lost in results)} links were lost")
    sys.exit(any(outcome == "BROKEN" for outcome, _ in results))
