"""Items 9 to 11 at full length, just inside and just outside a limit: python benchmarks/full_length.py"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from harness import Lab

# Procedure, row, the simulated beacon's key, and its value inside and outside the limit of 2024.
CASES = [
    ("thermal-shock", "9.slope_per_min", "slope_per_min", 1.9e-9, 2.1e-9),
    ("lifetime", "10.duration_h", "battery_life_h", 24.1, 23.9),
    ("lifetime", "10.short_term", "short_term", 1.9e-9, 2.1e-9),
    ("gradient", "11.slope_per_min", "slope_per_min", 0.95e-9, 1.05e-9),
]


def one(case):
    procedure, row_id, key, value, wanted = case
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        lab.beacon({key: value}, edition="2024", lifetime_h=24, frequency_mhz=406.025)
        lab.run(procedure, **({"margin_h": 1} if procedure == "lifetime" else {}))
        verdicts = {row["verdict"] for row in lab.report().rows(row_id)}
    right = verdicts == {"pass"} if wanted == "pass" else "fail" in verdicts
    print(f"{row_id:18} {key} = {value:<9g} should {wanted}: {'ok' if right else f'WRONG, {verdicts}'}", flush=True)
    return right


if __name__ == "__main__":
    cases = [(*case[:3], *side) for case in CASES for side in zip(case[3:], ("pass", "fail"), strict=True)]
    with ProcessPoolExecutor(2) as pool:
        sys.exit(not all(list(pool.map(one, cases))))
