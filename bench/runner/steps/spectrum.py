"""The spectrum: from the captures of a few bursts, or swept."""

from typing import Any

import numpy as np

from bench.analysis.spectrum import peak_spectrum
from bench.runner.loop.bench import Bench
from bench.runner.steps.kind import DryRunRack, Estimate, StepKind, StepStart
from bench.runner.steps.repeat import repeat_on_fault
from bench.runner.steps.swept_mask import PeakLevels, next_burst, swept
from bench.steps import Spectrum, Trace

_BURSTS_NEEDED = {"iq": 4, "swept": 157}


def _from_captures(bench: Bench) -> PeakLevels:
    levels_dbc = []
    for _ in range(_BURSTS_NEEDED["iq"]):
        row = next_burst(bench)
        assert bench.bursts.capture
        frequency_hz, level_dbm = peak_spectrum(bench.bursts.capture, bench.edition.mask.resolution_hz)
        levels_dbc.append(level_dbm - bench.bursts.level_in_capture_dbm)
    bench.bursts.keep_capture("spectrum")
    return PeakLevels(frequency_hz, np.max(levels_dbc, axis=0), row.values["analyzer_hz"])


def plan_spectrum(rack: DryRunRack, step: Spectrum) -> Estimate:
    if step.method == "swept" and not rack.has("mask"):
        rack.needs("spectrum", step)
    schedule = rack.requirements.schedule
    if not rack.captures_spectrum:
        return Estimate(_BURSTS_NEEDED["swept"] * (schedule.longest_s + 1))
    return Estimate(_BURSTS_NEEDED[step.method] * schedule.usual_s)


def spectrum(bench: Bench, step: Spectrum, start: StepStart) -> Trace | None:
    method = step.method
    if not bench.front_end.captures_spectrum:
        method = "swept"

    def attempt() -> Trace:
        levels = swept(bench) if method == "swept" else _from_captures(bench)
        low_hz, high_hz = bench.edition.mask.band_hz
        if method != "swept":
            low_hz, high_hz = bench.requirements.band_as_read_hz(levels.carrier_hz)
        inside = (levels.frequency_hz >= low_hz) & (levels.frequency_hz <= high_hz)
        offset_hz = (levels.frequency_hz[inside] - levels.carrier_hz).round(1)
        level_dbc = levels.level_dbc[inside].round(2)
        return Trace(levels.carrier_hz, offset_hz.tolist(), level_dbc.tolist(), method)

    return repeat_on_fault(bench, step, attempt)


KINDS: list[StepKind[Any]] = [StepKind(Spectrum, plan_spectrum, spectrum)]
