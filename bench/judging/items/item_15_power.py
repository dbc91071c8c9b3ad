"""The transmitter's power for item 15. A change of power is a difference, so one unit must give both figures."""

from dataclasses import dataclass, replace

import numpy as np

from bench.judging.claim import Submission
from bench.judging.items import constant_temperature
from bench.judging.items.at_temperature import run_at
from bench.judging.outcome import Outcome
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements
from bench.steps import Aim, Measure


@dataclass(frozen=True)
class AmbientPower:
    """One unit's power into 50 Ω at ambient."""

    dbm: float
    is_as_prescribed: bool


def _kept_its_conditions(run: RunRecord, submission: Submission, earlier: Outcome) -> bool:
    """Another unit's run may be the one that counts for item 1. This one is then judged by itself."""
    if run is not run_at(submission.runs, "ambient"):
        earlier = constant_temperature.judge(replace(submission, runs=[run]), Outcome())
    return any(one.id == "1.conditions" and one.condition == "ambient" and one.passed for one in earlier.results)


def ambient_power(
    unit: tuple[str, str], antenna_run: RunRecord, submission: Submission, earlier: Outcome
) -> AmbientPower | None:
    """Returns the power of a unit: as its antenna's table states it, or as measured."""
    if "power" in antenna_run.options and antenna_run.beacon.unit == unit:
        return AmbientPower(antenna_run.options["power"], is_as_prescribed=True)
    run = run_at([run for run in submission.runs if run.beacon.unit == unit], "ambient")
    if run is None or "power" in run.unproven:
        return None
    in_the_sets = run.during(*run.steps_of(Measure, Aim.BURST_SET, "ambient"))
    levels_dbm = run.bursts[in_the_sets]["power_dbm"].dropna()
    if levels_dbm.empty:
        return None
    return AmbientPower(float(levels_dbm.mean()), _kept_its_conditions(run, submission, earlier))


def power_at_end_of_life_dbm(lifetime: RunRecord, requirements: Requirements) -> float | None:
    """Returns the power at the declared time, or None if the run does not show it."""
    levels = lifetime.bursts[["time_s", "power_dbm"]].dropna()
    if "power" in lifetime.unproven or levels.empty or levels["time_s"].max() < requirements.lifetime_s:
        return None
    return float(np.interp(requirements.lifetime_s, levels["time_s"], levels["power_dbm"]))
