"""Items 9, 10 and 11: thermal shock, operating lifetime and temperature gradient."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bench.analysis.stability import WINDOW
from bench.judging import evidence
from bench.judging.coverage import gap_lengths_s, gap_shortfalls
from bench.judging.evidence import SLACK_S, latest
from bench.judging.followed import follow
from bench.judging.profiles import Profile, nominal_points, profile_of
from bench.judging.rows import FAIL, INCOMPLETE, NOT_MEASURED, Findings, Judge, Rules
from bench.judging.ruling import ITEMS
from bench.record.stored_run import RunRecord
from bench.standards.edition import Limit
from bench.standards.schedule import CRASH
from bench.steps import Soak, Stepped, StepTemperature, SwitchOff, Trigger


def _inherit(judge: Judge, run: RunRecord) -> list[str]:
    """A table that the bench exported keeps the failures of its run. Returns what that run fell short of."""
    origin = run.about.exported
    if origin is None:
        return []
    for quantity in origin.failed:
        rows = [row for row in judge.rows if row.quantity == quantity] or judge.rows[-1:]
        if not any(row.verdict == FAIL for row in rows):
            rows[0].verdict, rows[0].comment = FAIL, f"the run that this table was exported from failed {quantity}"
    return [f"the run that this table was exported from is incomplete: {origin.shortfall}"] if origin.shortfall else []


def _table_lacks(profile: Profile) -> tuple[list[str], list[str]]:
    """Shortfalls, and notes: a few blank cells are only noted."""
    bursts, found, notes = profile.run.bursts, list[str](), list[str]()
    judged = bursts[(profile.times_s >= profile.start_s) & (profile.times_s <= profile.end_s)]
    spare = len(judged) * profile.requirements.edition["gap_share_pct"] / 100
    if judged["temperature_c"].isna().all():
        found.append("the table has no temperatures")
    for name in (*profile.requirements.family.followed, "message_hex", "temperature_c"):
        unfilled = (
            0 if name in ("power_dbm", "message_hex", "temperature_c") else (WINDOW - 1) * judged["series"].nunique()
        )
        if judged[name].notna().any() and (blank := judged[name].isna().sum()) > unfilled:
            (found if blank > spare + unfilled else notes).append(f"{name} is blank in {blank} of {len(judged)} rows")
    return found, notes


def _corner_slack_s(profile: Profile) -> float:
    """A table's points are found from its temperatures, which may lag and scatter by half the tolerance."""
    return profile.requirements.edition["tolerance_c"] / 2 / profile.requirements.temperatures.ramp_c_per_h * 3600


def _variant(role: str | None, part: str | None = None) -> str | None:
    return ", ".join(filter(None, (part, role and f"as {role.upper()}".replace("-DT", "(DT)")))) or None


def _conclude(judge: Judge, profile: Profile, shortfalls: list[str], soak_c: float | None) -> None:
    run, requirements, (start_s, end_s) = profile.run, profile.requirements, profile.span
    if run.imported:
        lacks, blanks = _table_lacks(profile)
        shortfalls += lacks + _inherit(judge, run)
        notes = ["imported", *blanks]
        watched_s = run.last_s + requirements.missed_s + (_corner_slack_s(profile) if profile.points else 0)
    else:
        shortfalls += evidence.soak_shortfalls(run, run.last(Soak), requirements, soak_c)
        notes = [evidence.temperature_note(run, profile.span)]
        watched_s = off.start_s if (off := run.last(SwitchOff)) else run.last_s
    if watched_s < end_s - SLACK_S:
        covered = f"it reached {max(0, watched_s - start_s) / 3600:.2f} h of {(end_s - start_s) / 3600:.2f} h"
        shortfalls.append(covered if run.state == "finished" else f"{evidence.how_ended(run)}; {covered}")
    shortfalls += gap_shortfalls(profile.gaps, [profile.span], requirements.edition)
    lost_s = gap_lengths_s(profile.gaps, [(-np.inf, np.inf)])
    notes += [
        f"{len(lost_s)} gap(s), {sum(lost_s) / 60:.1f} min" if lost_s else "",
        *run.about.assumptions,
    ]
    half = run.options.get("half", "both")
    variant = _variant(requirements.role, None if half == "both" else f"{half} half")
    for row in judge.rows:
        row.variant = _variant(requirements.role, row.variant) if row.variant else variant
    judge.conditions(f"{ITEMS[run.procedure]}.conditions", shortfalls, "; ".join(filter(None, notes)), variant=variant)


def _step_time(judge: Judge, run: RunRecord, step: Stepped, to_c: float) -> list[str]:
    """A slow step is a fault of the test, not of the beacon."""
    edition, readings = judge.requirements.edition, run.temperatures
    took_s, how = step.transfer_s, "the operator's transfer"
    if took_s is None:
        there = ((readings[["temperature_c", "chamber_c"]] - to_c).abs() <= edition["tolerance_c"]).any(axis=1)
        took_s = readings["run_s"][there & (readings["run_s"] >= step.at_s)].min() - step.at_s
        how = "chamber slew, to the first reading in tolerance"
    longest = edition.settings.get("shock_step_s")
    limit = Limit(max=longest.value, clause=longest.clause, basis=longest.basis) if longest else None
    judge.shown("9.step_s", took_s, comment=how, limit=limit)
    if longest is None or took_s <= longest.value:
        return []
    judge.rows[-1].doubt()
    return [f"the step is not shown to take {longest.value:g} s or less; a slow chamber needs transfer=true"]


def _shock(judge: Judge, profile: Profile) -> None:
    run, edition, shortfalls = profile.run, judge.requirements.edition, []
    readings, soak = run.temperatures.dropna(subset="temperature_c"), run.last(Soak)
    to_c = profile.course[0][1]
    if run.imported:
        first = evidence.between(readings, (0, edition["shock_lag_s"]))["temperature_c"]
        soak_c = run.options.get("soak_c", first.iloc[0] if len(first) else np.nan)
        soaked: Any = [soak_c]
        spare_c = edition["tolerance_c"]
    else:
        soak_c, spare_c = soak.step.to_c if soak else np.nan, 0
        soaked = (
            evidence.between(readings, (soak.result.from_s, soak.end_s or 0))["temperature_c"]
            if soak and soak.result
            else []
        )
    judge.shown("9.soak_c", soaked)
    judge.shown("9.temperature_c", evidence.held_c(run, profile.held_span))
    if not abs(to_c - soak_c) >= edition["shock_step_c"] - spare_c - 1e-9 and (
        run.imported or profile.on_s is not None
    ):
        shortfalls.append(f"no step of {edition['shock_step_c']:g} °C is shown")
    step = run.last(StepTemperature)
    if run.imported:
        shortfalls += _step_time(judge, run, Stepped(0.0), to_c)
    elif step and step.result and profile.on_s is not None:
        shortfalls += _step_time(judge, run, step.result, to_c)
        if (lag_s := abs(profile.on_s - step.result.at_s)) > edition["shock_lag_s"]:
            shortfalls.append(f"switch-on and the temperature step were {lag_s:.0f} s apart")
    follow(judge, profile)
    _conclude(judge, profile, shortfalls, None)


def _life_end(profile: Profile) -> tuple[float, str | None]:
    """How long after switch-on the beacon is known to have been within limits, and what ended that."""
    requirements, on_s, times_s = profile.requirements, profile.on_s or 0, profile.table["time_s"]
    ends = [(due_s - on_s, "a missed burst, or silence") for due_s in evidence.silences_s(profile.run, (on_s, np.inf))]
    # Beyond the declared time, a value in doubt or a long gap may hide the failure.
    unsure_s = [
        gap.start_s - on_s
        for gap in profile.gaps
        if gap.end_s - gap.start_s > requirements.edition["gap_longest_s"] and gap.kind != "table"
    ]
    for name in (*requirements.family.followed, "message_hex"):
        ruling = profile.rulings[name]
        unsure_s += times_s[ruling.doubted].tolist()
        if ruling.fails.any():
            ends.append((float(times_s[ruling.fails.argmax()]), "the message" if name == "message_hex" else name))
    end_s, cause = min(ends, default=(float(np.nanmax(times_s, initial=0)), None))
    unsure_s = [at_s for at_s in unsure_s if profile.end_s < at_s < end_s]
    return (min(unsure_s), None) if unsure_s else (end_s, cause)


def _crash(judge: Judge, profile: Profile) -> list[str]:
    """When it comes is up to the test, and so a wrong time is no failure of the beacon."""
    crash, limit = profile.run.last(Trigger), judge.requirements.limits["crash_min"]
    at_min = (crash.start_s - (profile.on_s or 0)) / 60 if crash else np.nan
    row = judge.shown("10.crash_min", at_min, limit=limit)
    row.remark("which time is the worst case is the maker's to show" if limit.max else "")
    if schedule_power := judge.requirements.schedules[CRASH].power:
        judge.row("10.power_dbm").remark(f"after the crash, {schedule_power.min:g} dBm is enough")
    if limit.margin(at_min) >= -1:  # it comes just after a burst
        return []
    return ["no crash is shown" if crash is None else f"the crash came after {at_min:.0f} min"]


def _lifetime(judge: Judge, profile: Profile) -> None:
    run, (end_s, cause) = profile.run, _life_end(profile)
    duration = judge.values("10.duration_h", end_s / 3600, at_s=[(profile.on_s or 0) + end_s])
    duration.remark(f"ended by {cause}" if cause else "at least: no failure was seen")
    if duration.verdict == FAIL and not cause:
        duration.verdict, duration.failed_s = INCOMPLETE, None
    held_c, tmin_c = evidence.held_c(run, profile.span), judge.requirements.temperatures.tmin_c
    row, tolerance_c = judge.shown("10.temperature_c", held_c), judge.requirements.edition["tolerance_c"]
    if held_c.notna().any() and abs(held_c.median() - tmin_c) > tolerance_c:
        row.doubt(f"not at {tmin_c:g} ± {tolerance_c:g} °C")
    follow(judge, profile, until_s=profile.end_s + judge.requirements.beyond_lifetime_s)
    if any(row.verdict == INCOMPLETE and row.quantity in judge.requirements.family.followed for row in judge.rows):
        duration.doubt()  # it counts to the first failure, and one of these may have been it
    _conclude(judge, profile, _crash(judge, profile) if judge.requirements.crashes else [], tmin_c)


def _gradient(judge: Judge, profile: Profile) -> None:
    run, requirements, points, shortfalls = profile.run, judge.requirements, profile.points, []
    edition, temperatures = requirements.edition, requirements.temperatures
    rate, spread = temperatures.ramp_c_per_h, temperatures.ramp_c_per_h * edition["ramp_tolerance_pct"] / 100
    for start, end, sign in (("B", "C", 1), ("D", "E", -1)):
        if start in points and end in points:
            on_s = profile.span[0] - profile.start_s
            span = (on_s + points[start] - edition["shock_lag_s"], on_s + points[end] + edition["shock_lag_s"])
            ramp = evidence.between(run.temperatures, span).dropna(subset="temperature_c")
            enough = ramp["run_s"].nunique() > 1 and np.ptp(ramp["run_s"]) > (points[end] - points[start]) / 10
            achieved = sign * np.polyfit(ramp["run_s"] / 3600, ramp["temperature_c"], 1)[0] if enough else np.nan
            limit = Limit(min=rate - spread, max=rate + spread, clause=temperatures.clause, basis="bench")
            row = judge.values("11.ramp_c_per_h", achieved, limit, variant=f"{start} to {end}")
            if row.verdict == FAIL:  # the chamber's fault
                row.verdict = INCOMPLETE
                shortfalls.append(f"the ramp from {start} to {end} ran at {achieved:.2f} °C/h")
    slack_s = _corner_slack_s(profile) if run.imported else edition["shock_lag_s"]
    prescribed = nominal_points(requirements, run.options.get("half", "both"), {})
    for start, end in ("AB", "CD"):
        if start in points and points[end] - points[start] < prescribed[end] - prescribed[start] - slack_s:
            shortfalls.append(f"{start} to {end} was shorter than prescribed")
    follow(judge, profile)
    _conclude(judge, profile, shortfalls, temperatures.tmin_c if "A" in points else temperatures.tmax_c)


def gradient_runs(runs: Sequence[RunRecord]) -> dict[str, RunRecord | None]:
    """The run that counts for each half; a whole run serves both."""
    return {
        half: latest(runs, "gradient", lambda run: run.options.get("half", "both") in ("both", half))  # noqa: B023
        for half in ("up", "down")
    }


def in_role(runs: Sequence[RunRecord], role: str | None, rules: Rules) -> list[RunRecord]:
    """A run that names no role was made as the first."""
    return [run for run in runs if (rules(run).role or rules.claimed.family.roles[0]) == role]


def judge_long_runs(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    judges, roles = {"thermal-shock": _shock, "lifetime": _lifetime, "gradient": _gradient}, rules.claimed.family.roles
    chosen, lacking = [latest(runs, "lifetime")], []
    for role in roles:
        own = in_role(runs, role, rules)
        shock, halves = latest(own, "thermal-shock"), gradient_runs(own)
        chosen += [shock, *dict.fromkeys(halves.values())]
        lacking += [] if shock else [("thermal-shock", _variant(role))]
        lacking += [("gradient", _variant(role, f"{half} half")) for half, run in halves.items() if run is None]
    for run in filter(None, chosen):
        judge = Judge(findings, rules(run), run)
        judges[run.procedure](judge, profile_of(run, judge.requirements))
    for procedure, variant in lacking:
        if latest(runs, procedure):
            Judge(findings, rules.claimed, None).add(f"{ITEMS[procedure]}.conditions", NOT_MEASURED, variant=variant)
