"""Items 9, 10 and 11: thermal shock, operating lifetime and temperature gradient."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bench.analysis.capture import Floats
from bench.analysis.stability import WINDOW
from bench.editions.edition import Limit
from bench.families.requirements import MEDIUM_TERM
from bench.record.journal import Gap
from bench.record.stored_run import RunRecord
from bench.steps import Soak, StepTemperature, SwitchOff
from bench.verdict import evidence
from bench.verdict.evidence import SLACK_S, latest
from bench.verdict.profiles import LONG_RUNS, Profile, profile_of
from bench.verdict.rows import FAIL, INCOMPLETE, NOT_MEASURED, Findings, Judge, Rules


def _target(profile: Profile) -> Callable[[Floats], Floats]:
    """The temperature that the edition prescribes, against the run's time."""
    run, temperatures, on_s = profile.run, profile.requirements.temperatures, profile.on_s or 0
    if run.procedure == "gradient":
        at_s = [on_s + at_s for at_s in profile.points.values()]
        levels = [temperatures.tmax_c if name in "CD" else temperatures.tmin_c for name in profile.points]
    elif run.procedure == "lifetime":
        at_s, levels = [0], [temperatures.tmin_c]
    else:
        stepped = run.last(StepTemperature)
        held_c = evidence.between(run.temperatures, profile.span)["temperature_c"].dropna()
        at_s, levels = [0], [stepped.step.to_c if stepped else float(held_c.median()) if len(held_c) else np.nan]
    return lambda run_s: np.interp(run_s, at_s, levels)


def gaps_of(profile: Profile) -> list[Gap]:
    """To the run's end, since a lifetime goes on beyond the judged time."""
    span = (profile.span[0], max(profile.span[1], profile.run.last_s))
    off = profile.run.last(SwitchOff)
    span = (span[0], min(span[1], off.start_s)) if off else span
    return evidence.gaps_in(profile.run, profile.requirements, [span], _target(profile))


def _follow(judge: Judge, profile: Profile, gaps: list[Gap], until_s: float = np.inf) -> None:
    bursts, item = profile.run.bursts, LONG_RUNS[profile.run.procedure]
    run_s, timely = bursts["run_s"].to_numpy(float), profile.times_s <= until_s
    off, outside = evidence.astray(run_s, gaps), profile.outside()
    for name in judge.requirements.family.followed:
        values, counts = bursts[name].to_numpy(float), profile.counts(name)
        for segment in profile.segments if name == "slope_per_min" else [None]:
            chosen = counts & timely & (profile.within(segment) if segment else True) & ~np.isnan(values)
            limit, variant = (segment.slope, segment.name) if segment else (judge.requirements.limits[name], None)
            row = judge.values(f"{item}.{name}", values[chosen], limit, at_s=run_s[chosen], variant=variant)
            evidence.spare_if_astray(row, values[chosen], off[chosen])
            if name == "power_dbm":
                evidence.cross_check_power(row, bursts.filter(like="_dbm")[chosen], judge.requirements)
            if name in MEDIUM_TERM and profile.excused_s > 0:
                early = ~counts & ~np.isnan(values)
                if excused := bursts["burst"][early & outside[name]].tolist():
                    row.remark(f"excused: {len(excused)} out of limits, bursts {excused[0]}–{excused[-1]}")
                if row.min is None and early.any():
                    row.min, row.max, row.verdict = (float(values[early].min()), float(values[early].max()), INCOMPLETE)
                    row.remark(f"only results of the first {profile.excused_s / 60:g} min, which are excused")
    messages = bursts[["burst", "run_s", "message_hex", "faults"]]  # a copy of every column would double the memory
    evidence.judge_messages(judge, f"{item}.message_hex", messages[profile.counts("power_dbm") & timely])
    if not profile.run.imported:
        on_s = profile.span[0] - profile.start_s
        # A beacon that dies in the warm-up has failed too.
        start_s = on_s if profile.run.events("silent") else profile.span[0]
        evidence.judge_silences(
            judge, f"{item}.missed_bursts", evidence.silences_s(profile.run, (start_s, on_s + until_s))
        )
    else:
        judge.add(f"{item}.missed_bursts", "n/a", comment="a table cannot show them; a hole in it counts as a gap")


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


def _conclude(judge: Judge, profile: Profile, gaps: list[Gap], shortfalls: list[str], soak_c: float | None) -> None:
    run, requirements, (start_s, end_s) = profile.run, profile.requirements, profile.span
    if run.imported:
        lacks, blanks = _table_lacks(profile)
        shortfalls += lacks
        notes = ["imported", *blanks]
        watched_s = run.last_s + requirements.edition["missed_burst_s"]
    else:
        shortfalls += evidence.soak_shortfalls(run, run.last(Soak), requirements, soak_c)
        notes = [evidence.temperature_note(run, profile.span)]
        watched_s = off.start_s if (off := run.last(SwitchOff)) else run.last_s
    if watched_s < end_s - SLACK_S:
        covered = f"it reached {max(0, watched_s - start_s) / 3600:.2f} h of {(end_s - start_s) / 3600:.2f} h"
        shortfalls.append(covered if run.state == "finished" else f"{evidence.how_ended(run)}; {covered}")
    shortfalls += evidence.gap_shortfalls(gaps, [profile.span], requirements)
    lost_s = evidence.gap_lengths_s(gaps, [(-np.inf, np.inf)])
    notes += [
        f"{len(lost_s)} gap(s), {sum(lost_s) / 60:.1f} min" if lost_s else "",
        *run.about.assumptions,
    ]
    half = run.options.get("half", "both")
    variant = None if half == "both" else f"{half} half"
    for row in judge.rows:
        row.variant = row.variant or variant
    judge.conditions(
        f"{LONG_RUNS[run.procedure]}.conditions", shortfalls, "; ".join(filter(None, notes)), variant=variant
    )


def _shock(judge: Judge, profile: Profile) -> None:
    run, edition, shortfalls = profile.run, judge.requirements.edition, []
    gaps, readings, soak = gaps_of(profile), run.temperatures.dropna(subset="temperature_c"), run.last(Soak)
    to_c = float(_target(profile)(np.zeros(1))[0])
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
    judge.shown("9.temperature_c", evidence.between(readings, profile.span)["temperature_c"])
    if not abs(to_c - soak_c) >= edition["shock_step_c"] - spare_c - 1e-9 and (
        run.imported or profile.on_s is not None
    ):
        shortfalls.append(f"no step of {edition['shock_step_c']:g} °C is shown")
    if (step := run.last(StepTemperature)) and step.result and profile.on_s is not None:
        after = readings[
            (readings["run_s"] >= step.result.at_s)
            & ((readings["temperature_c"] - to_c).abs() <= edition["tolerance_c"])
        ]
        took_s, how = step.result.transfer_s, "the operator's transfer"
        if took_s is None:
            took_s = after["run_s"].iloc[0] - step.result.at_s if len(after) else np.nan
            how = "chamber slew, to the first reading in tolerance"
        judge.shown("9.step_s", took_s, comment=how)
        if (lag_s := abs(profile.on_s - step.result.at_s)) > edition["shock_lag_s"]:
            shortfalls.append(f"switch-on and the temperature step were {lag_s:.0f} s apart")
    _follow(judge, profile, gaps)
    _conclude(judge, profile, gaps, shortfalls, None)


def _life_end(profile: Profile, gaps: list[Gap]) -> tuple[float, str | None]:
    """How long after switch-on the beacon is known to have been within limits, and what ended that."""
    run, requirements, bursts = profile.run, profile.requirements, profile.run.bursts
    on_s, outside = profile.on_s or 0, profile.outside()
    fair = ~evidence.astray(bursts["run_s"].to_numpy(float), gaps)
    ends = [(due_s - on_s, "a missed burst, or silence") for due_s in evidence.silences_s(run, (on_s, np.inf))]
    bad = {name: outside[name].to_numpy(bool) & profile.counts(name) & fair for name in requirements.family.followed}
    disputed = requirements.power_disputed(bursts["meter_dbm"], bursts["analyzer_dbm"]).to_numpy(bool)
    bad["power_dbm"] &= ~disputed
    bad["the message"] = np.array([bool(faults) for faults in evidence.message_faults(bursts, requirements)], bool)
    ends += [(float(profile.times_s[found.argmax()]), name) for name, found in bad.items() if found.any()]
    end_s, cause = min(ends, default=(float(np.nanmax(profile.times_s, initial=0)), None))
    # Beyond the declared time, a disputed power or a long gap may hide the failure.
    if len(doubted_s := profile.times_s[disputed & (profile.times_s > profile.end_s) & (profile.times_s < end_s)]):
        end_s, cause = float(doubted_s[0]), None
    for gap in gaps:
        blind = gap.end_s - gap.start_s > requirements.edition["gap_longest_s"] and gap.kind != "table"
        if blind and profile.end_s < gap.start_s - on_s < end_s:
            return gap.start_s - on_s, None
    return end_s, cause


def _lifetime(judge: Judge, profile: Profile) -> None:
    run, gaps = profile.run, gaps_of(profile)
    end_s, cause = _life_end(profile, gaps)
    duration = judge.values("10.duration_h", end_s / 3600, at_s=[(profile.on_s or 0) + end_s])
    duration.remark(f"ended by {cause}" if cause else "at least: no failure was seen")
    if duration.verdict == FAIL and not cause:
        duration.verdict, duration.failed_s = INCOMPLETE, None
    held_c, tmin_c = (
        evidence.between(run.temperatures, profile.span)["temperature_c"],
        judge.requirements.temperatures.tmin_c,
    )
    row, tolerance_c = judge.shown("10.temperature_c", held_c), judge.requirements.edition["tolerance_c"]
    if held_c.notna().any() and abs(held_c.median() - tmin_c) > tolerance_c:
        row.doubt(f"not at {tmin_c:g} ± {tolerance_c:g} °C")
    _follow(judge, profile, gaps, until_s=profile.end_s)
    if any(row.verdict == INCOMPLETE and row.quantity in judge.requirements.family.followed for row in judge.rows):
        duration.doubt()  # it counts to the first failure, and one of these may have been it
    _conclude(judge, profile, gaps, [], tmin_c)


def _gradient(judge: Judge, profile: Profile) -> None:
    run, requirements, points, shortfalls = profile.run, judge.requirements, profile.points, []
    edition, temperatures, gaps = requirements.edition, requirements.temperatures, gaps_of(profile)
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
    for start, end, setting in (("A", "B", "gradient_lead_s"), ("C", "D", "gradient_dwell_s")):
        if start in points and points[end] - points[start] < edition[setting] - edition["shock_lag_s"]:
            shortfalls.append(f"{start} to {end} was shorter than prescribed")
    _follow(judge, profile, gaps)
    _conclude(judge, profile, gaps, shortfalls, temperatures.tmin_c if "A" in points else temperatures.tmax_c)


def gradient_runs(runs: Sequence[RunRecord]) -> dict[str, RunRecord | None]:
    """The run that counts for each half; a whole run serves both."""
    return {
        half: latest(runs, "gradient", lambda run: run.options.get("half", "both") in ("both", half))  # noqa: B023
        for half in ("up", "down")
    }


def judge_long_runs(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    halves = gradient_runs(runs)
    chosen = [latest(runs, "thermal-shock"), latest(runs, "lifetime"), *dict.fromkeys(halves.values())]
    for run in filter(None, chosen):
        judge = Judge(findings, rules(run), run)
        judges = {"thermal-shock": _shock, "lifetime": _lifetime, "gradient": _gradient}
        judges[run.procedure](judge, profile_of(run, judge.requirements))
        for half in halves:
            if run.procedure == "gradient" and halves[half] is None:
                judge.add("11.conditions", NOT_MEASURED, variant=f"{half} half").run = None
