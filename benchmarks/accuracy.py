"""Greatest errors of the burst analysis against closed-form truth: python benchmarks/accuracy.py [COUNT]"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from bench.analysis.burst import measure_burst
from bench.analysis.stamps import joined

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from harness import t007
from truth import COUNTERS, TOLERANCE, random_truth, stamps_of, trace_of

count = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
rng = np.random.default_rng(1)
worst = dict.fromkeys(TOLERANCE, 0.0)
for _ in range(count):
    truth = random_truth(rng)
    burst = measure_burst(truth.capture())
    assert burst.message_hex == truth.message and not burst.faults, (truth, burst)
    for name, value in truth.expected().items():
        error = abs(burst.values[name] - value)
        worst[name] = max(worst[name], error)
        if error > TOLERANCE[name]:
            print(f"{name} is off by {error:.4g} for {truth}")
for name, error in worst.items():
    print(f"{name:15} {error:9.2g}   allowed {TOLERANCE[name]}")

for density_dbhz in (45, 42, 40, 39):
    truths = [random_truth(rng, length_s=1.5, start_s=rng.uniform(0.3, 0.8)) for _ in range(count // 5)]
    read = 0
    for truth in truths:
        truth.snr_db = density_dbhz - 10 * np.log10(truth.rate)
        with TemporaryDirectory() as scratch:
            truth.capture().samples.tofile(path := Path(scratch, "burst.cf32"))
            rows = t007("analyze", path, "--rate", truth.rate, "--json").json
        read += [row["message_hex"] for row in rows] == [truth.message]
    print(f"messages that t007 analyze reads at {density_dbhz} dB-Hz: {read} of {len(truths)}")

for counter, how in COUNTERS.items():
    errors = {}
    for _ in range(count // 50):
        truth = random_truth(rng, length_s=0.65)
        burst = measure_burst(joined(stamps_of(truth, *how), trace_of(truth, 8192)))
        for name, value in truth.expected().items():
            unit = name.rpartition("_")[2]
            errors[unit] = max(errors.get(unit, 0), abs(burst.values[name] - value))
    print(f"{counter}: {', '.join(f'{error:.2g} {unit}' for unit, error in errors.items())}")
sys.exit(any(worst[name] > TOLERANCE[name] for name in worst))
