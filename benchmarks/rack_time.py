"""The rack time of the demo's campaign, against the standard's own durations and the chamber's travel.

python benchmarks/rack_time.py
"""

from pathlib import Path

import bench.cli
from bench.cli.remaining import remaining_jobs, remaining_of
from bench.cli.running import requirements_of
from bench.cli.simulation import named_rack
from bench.runner import dry_run, jobs
from bench.standards.requirements import Requirements

_SET_S = 19 * 50.0  # the bursts of one set
_LAST_POSITION_S = 4 * 3600.0
_UTC_TEST_S = 1.75 * 3600  # on average: two wake-ups, and 15 min after the second
_WRONG_REPLIES = 8
_ANTENNA_READINGS = 2 * 60  # a burst for each polarisation at each point
_TARGET = 1.05


def prescribed_s(requirements: Requirements, slew_c_per_min: float) -> float:
    """Returns the sum of what the standard prescribes. It is typed here, apart from the procedures."""
    edition = requirements.edition
    temperatures = requirements.temperatures
    range_c = temperatures.tmax_c - temperatures.tmin_c
    start_s = edition["soak_s"] + edition["warm_up_s"]
    ramp_s = 3600 * range_c / temperatures.ramp_c_per_h
    travel_c = (temperatures.tmax_c - 20) + range_c + 2 * (20 - temperatures.tmin_c)
    parts_s = {
        "constant temperature": 3 * (start_s + 2 * _SET_S + 2 * edition["vswr_hold_s"]),
        "thermal shock": start_s + edition["shock_hold_s"],
        "pre-discharge": 3600 * (requirements.predischarge_h or 0),
        "lifetime": edition["soak_s"] + requirements.lifetime_s,
        "gradient": start_s + edition["gradient_lead_s"] + 2 * (ramp_s + edition["gradient_dwell_s"]),
        "navigation": edition["no_input_s"] + edition["defaults_s"] + _LAST_POSITION_S + requirements.lifetime_s,
        "return link": _UTC_TEST_S + _WRONG_REPLIES * edition["wrong_reply_s"],
        "antenna": edition["warm_up_s"] + _ANTENNA_READINGS * 50,
        "travel": 60 * travel_c / slew_c_per_min,
    }
    return sum(parts_s.values())


def main() -> int:
    beacon = Path(bench.cli.__file__).with_name("templates") / "demo-beacon.toml"
    requirements = requirements_of(beacon)
    with named_rack("sim", beacon, []) as (rack, _):
        wanted = remaining_jobs(remaining_of([], requirements, rack), {"margin_h": "0"}, rack)
        plans = dry_run.plan(jobs.in_versions(wanted, requirements), requirements, rack, dry_run.Past())
    planned_h = dry_run.duration_s(*plans) / 3600
    prescribed_h = prescribed_s(requirements, rack.slew_c_per_min) / 3600
    ratio = planned_h / prescribed_h
    print(f"planned {planned_h:.1f} h, prescribed {prescribed_h:.1f} h: {ratio:.3f} (target {_TARGET})")
    return int(ratio > _TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
