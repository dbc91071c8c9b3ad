"""The second level: one run of a procedure on a simulated rack, judged by its report."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.search import beacons, disk, durations
from benchmarks.search.changes import made_larger, made_longer
from benchmarks.search.command import Keys, Result, t007, toml
from benchmarks.search.corners import Corner
from benchmarks.search.judge.calls import Call, Grade, grade_of
from benchmarks.search.judge.run import judge_run
from benchmarks.search.judge.truth import Plan, State
from benchmarks.search.rehearsal import Trouble, Witness, rehearse, run_arguments, set_up_rack
from benchmarks.search.shrink import simpler_simulations, without
from benchmarks.search.trial import Trial, Wrong, wrong_of

# The simulated receiver has no locked reference and only eight bits. On it, the manual says, these rows stay
# incomplete for any beacon. So does the lifetime, which one of them might have ended.
_BEYOND_AN_SDR = (
    *("nominal_hz", "frequency_hz", "short_term", "slope_per_min", "residual", "_cps", "_cps2"),
    *("pre_burst_dbm", "other_limits", "duration_h"),
)


@dataclass(frozen=True)
class Reading:
    """What the bench made of a run."""

    verdict: str
    reason: str = ""  # the same for runs that went wrong in the same way
    detail: str = ""


def read_report(result: Result, campaign: Path, rack: str) -> Reading:
    """A lone run cannot complete every item, so its verdict is that of the rows that it gave."""
    if not list(campaign.glob("*/record.sqlite")):
        return Reading("incomplete", "the run did not start", (result.out + result.err).strip()[-300:])
    report = t007("report", campaign, "--json").json
    rows = [row for row in report["rows"] if row["run"] and not row["declared"]]
    if rack == "sdr":
        rows = [row for row in rows if row["verdict"] != "incomplete" or not row["id"].endswith(_BEYOND_AN_SDR)]
    failed = [row for row in rows if row["verdict"] == "fail"]
    if failed:
        reason = failed[0]["id"].partition(".")[2]
        if reason == "other_limits":  # this row stands for many quantities, and its comment names the first
            reason += ": " + re.split(r"[:;\d]", failed[0]["comment"])[0].strip()
        return Reading("fail", reason, f"{failed[0]['id']}: {failed[0]['comment']}")
    if result.status == 1:
        return Reading("fail", "the exit status", result.out.strip()[-300:])
    if findings := [one for one in report.get("findings", []) if not one["accepted_by"]]:
        return Reading("incomplete", "a finding", findings[0]["text"])
    # A shortfall in the conditions takes back every other row, so it is the reason where there is one.
    lacking = [row for row in rows if row["verdict"] == "incomplete"]
    lacking.sort(key=lambda row: not row["id"].endswith("conditions"))
    if lacking:
        gaps = ", ".join(sorted({gap["kind"] for gap in report["gaps"]})) or "none"
        reason = f"{lacking[0]['id'].partition('.')[2]} (gaps: {gaps})"
        return Reading("incomplete", reason, f"{lacking[0]['id']}: {lacking[0]['comment']}")
    if result.status != 0:
        return Reading("incomplete", "the exit status", (result.out + result.err).strip()[-300:])
    return Reading("pass")


def _kind_of(call: Call, state: State | None, procedure: str) -> str:
    """Names a false pass by what the judge found, and by where it was."""
    if state is None:
        return call.quantity
    if call.quantity == "burst while off or armed":
        return call.quantity
    if procedure.startswith("battery"):
        return "any breach, in a battery test"
    if state.load == "mismatch":
        return f"{call.quantity}, into the mismatch"
    if state.kind in ("self-test", "cancellation"):
        return f"any breach, in a {state.kind}"
    if call.quantity == "position":
        return f"position, in {procedure}"
    return call.quantity


def works_against_the_antenna(change: Keys, simulation: Keys) -> bool:
    """Whether it is a gain that lifts a weak antenna, or a loss that lowers a strong one."""
    return bool(change["what"] == "gain" and change["amount"] * simulation.get("eirp_offset_db", 0) < 0)


def is_no_better(before: list[Call], grown: list[Call]) -> bool:
    """Whether a run is still as bad once its change has grown.

    It need not be. For example, a first burst can sink out of sight.
    """
    if grade_of(grown) == Grade.BAD:
        return True
    return all(any(now.quantity == call.quantity and now.grade >= call.grade for now in grown) for call in before)


@dataclass(frozen=True)
class RunCase:
    corner: Corner
    options: Keys
    use: Keys  # the instruments that differ from the simulator's usual ones
    design: Keys
    simulation: Keys
    troubles: list[Trouble]
    grows: bool  # if it fails, its last change also grows, to try the law
    disk_trouble: disk.DiskTrouble | None = None  # with which it is run once more

    @property
    def corners(self) -> list[str]:
        return [str(self.corner)]

    @property
    def plan(self) -> Plan:
        as_an_elt = self.options.get("role") == "elt"
        warm_up_s = 0.0
        if self.corner.family == beacons.ORDINARY or (as_an_elt and self.corner.family == beacons.TRACKING):
            warm_up_s = self.corner.warm_up_s
        return Plan(
            procedure=self.corner.procedure,
            rack=self.corner.rack,
            has_second_listener=self.corner.rack != "counter" and self.use.get("spectrum") != "none",
            generation=beacons.generation_of(self.design),
            kind=self.design["kind"],
            after_a_crash=self.design.get("elt_dt", "stand-alone"),
            as_an_elt=as_an_elt,
            channel_hz=beacons.channel_hz_of(self.design),
            warm_up_s=warm_up_s,
            lifetime_s=3600 * self.design["lifetime_h"],
            middle_bursts=durations.middle_bursts(self.design),
            set_periods=durations.SET_PERIODS,
            raised=self.design.get("antenna_configurations") == [4],
            soak_s=self.corner.soak_s,
            soak_at={"lifetime": "tmin"}.get(self.corner.procedure, self.options.get("temperatures")),
            temperature_class=self.design["temperature_class"],
        )

    def _short_ramp_c_per_h(self) -> float | None:
        """None if there is no ramp to shorten. A short one would make too much of a probe's lag or wild readings."""
        has_probe_manners = self.simulation.get("rack", {}).keys() & {"probe_lag_s", "wild_pct"}
        if self.corner.procedure != "gradient" or has_probe_manners:
            return None
        if self.design["kind"] == "elt-dt" and not self.plan.as_an_elt:
            return 33
        return 5

    def _run(self, folder: Path) -> tuple[Reading, Witness]:
        folder.mkdir(exist_ok=True)
        corner = self.corner
        limits = durations.limit_file(self.design, corner.soak_s, corner.warm_up_s, self._short_ramp_c_per_h())
        (folder / "limits.toml").write_text(toml(limits), encoding="utf-8")
        beacon = self.design | {"edition": "limits.toml", "simulation": self.simulation}
        (folder / "beacon.toml").write_text(toml(beacon), encoding="utf-8")
        campaign = folder / "campaign"
        result, witness = rehearse(
            folder / "beacon.toml", campaign, corner.procedure, self.options, self.use, self.troubles
        )
        return read_report(result, campaign, corner.rack), witness

    def _judged(self, witness: Witness) -> list[tuple[Call, State | None]]:
        plan = self.plan
        return judge_run(witness.truth_of(self.simulation, self.troubles, plan.raised), plan)

    def _breaks_the_law(self, calls: list[Call], folder: Path) -> str | None:
        """Worse never reads better: a run that fails does not pass once its change has grown."""
        *others, change = self.simulation["changes"]
        worse = made_longer(change) or made_larger(change)
        if worse is None or works_against_the_antenna(worse, self.simulation):
            return None
        grown = replace(self, simulation=self.simulation | {"changes": [*others, worse]})
        reading, witness = grown._run(folder / "worse")
        if reading.verdict == "pass" and is_no_better(calls, [call for call, _ in grown._judged(witness)]):
            return f"{change} fails, but {worse} passes"
        return None

    def _with_its_disk_in_trouble(self, folder: Path, run_s: float, fails: bool) -> str | None:
        if self.disk_trouble is None:
            return None
        beacon_file = folder / "beacon.toml"
        campaign = folder / "disk"
        rack = set_up_rack(beacon_file, self.use, self.troubles)
        arguments = run_arguments(beacon_file, campaign, self.corner.procedure, self.options)
        return disk.broken_law(self.disk_trouble, rack, arguments, campaign, run_s, fails)

    def attempt(self, folder: Path) -> Trial:
        reading, witness = self._run(folder)
        plan = self.plan
        judged = self._judged(witness)
        calls = [call for call, _ in judged]
        grade = grade_of(calls)
        wrong = wrong_of(grade, reading.verdict)
        if wrong == Wrong.FALSE_PASS:
            breaches = [(call, state) for call, state in judged if call.grade == Grade.BAD]
            call, state = next((one for one in breaches if one[0].quantity.startswith("burst while")), breaches[0])
            return Trial(grade, "pass", wrong, _kind_of(call, state, plan.procedure), call.text)
        if wrong:
            return Trial(grade, reading.verdict, wrong, reading.reason, reading.detail)
        can_grow = self.grows and reading.verdict == "fail" and len(self.simulation["changes"]) == 1
        if can_grow and not self.troubles and (broken := self._breaks_the_law(calls, folder)):
            return Trial(grade, reading.verdict, Wrong.FALSE_PASS, "law: worse never reads better", broken)
        if broken := self._with_its_disk_in_trouble(folder, witness.end_s, fails=grade > Grade.DISTURBED):
            return Trial(grade, reading.verdict, Wrong.FALSE_PASS, f"law: {broken.partition(':')[0]}", broken)
        return Trial(grade, reading.verdict, detail=reading.detail)

    def simpler(self) -> Iterator["RunCase"]:
        for index in range(len(self.troubles)):
            yield replace(self, troubles=self.troubles[:index] + self.troubles[index + 1 :])
        needed = durations.simulation_to_suit(self.design)
        for simulation in simpler_simulations(without(self.simulation, list(needed))):
            yield replace(self, simulation=simulation | needed)
