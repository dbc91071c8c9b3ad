"""Item 19: what the beacon sent from each trigger to the next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bench.analysis.timing import CLOCKS, periods
from bench.judging import evidence
from bench.judging.breaches import heed_cancelling, heed_carriers, judge_others
from bench.judging.bursts import rule_bursts, rule_carrier
from bench.judging.coverage import gap_shortfalls
from bench.judging.evidence import gap_between
from bench.judging.phases import judge_phases, unsure
from bench.judging.rows import Findings, Judge, Listing, Row, Rules
from bench.judging.ruling import Ruling, Table, Terms
from bench.record.stored_run import RunRecord
from bench.standards.schedule import CANCELLATION, CRASH
from bench.steps import Aim, SwitchOff, Trigger

_SHEET = "Activation"


@dataclass(frozen=True)
class _Stretch:
    """From a trigger that was applied or lifted, to the next."""

    name: str
    aim: Aim
    at_s: float
    error_s: float
    end_s: float
    triggers: tuple[str, ...]
    schedule: str
    starts: bool  # whether its schedule began here
    whole: bool  # whether the rack watched all of it
    bursts: pd.DataFrame


def _stretches(run: RunRecord) -> list[_Stretch]:
    found: list[_Stretch] = []
    steps = [one for one in run.steps if isinstance(one.step, Trigger | SwitchOff) and one.end_s is not None]
    before = None
    for taken, following in zip(steps, [*steps[1:], None], strict=False):
        if not isinstance(taken.step, Trigger) or taken.end_s is None:
            before = None
            continue
        commanded = [one for run_s, one in run.commanded if run_s <= taken.end_s][-1]
        at_s, error_s = (taken.result.on_s, taken.result.error_s) if taken.result else (taken.end_s, np.inf)
        end_s = run.last_s if following is None else following.start_s
        if following and isinstance(following.step, Trigger) and following.result:
            end_s = following.result.on_s - following.result.error_s
        starts, before = commanded.origin_s != before, commanded.origin_s
        if commanded.schedule == CANCELLATION and not starts:
            found[-1] = replace(found[-1], end_s=end_s)
        else:
            state = (commanded.triggers, commanded.schedule, starts)
            found.append(
                _Stretch(taken.step.name, taken.step.purpose.aim, at_s, error_s, end_s, *state, True, run.bursts)
            )
    return [
        replace(
            one,
            whole=np.isfinite(one.error_s) and not gap_between(run, one.at_s, one.end_s),
            bursts=evidence.between(run.bursts, (one.at_s - min(one.error_s, 60), one.end_s)),
        )
        for one in found
    ]


def _outcome(judge: Judge, row_id: str, results: list[tuple[_Stretch, str | None]], **fields: float) -> Row:
    """Each result is what is wrong, nothing for right, or None where it was not seen."""
    wrong = [(one, why) for one, why in results if why]
    if wrong:
        comment = f"{len(wrong)} of {len(results)} times; after '{wrong[0][0].name}': {wrong[0][1]}"
        return judge.tick(row_id, False, comment, failed_s=wrong[0][0].at_s, **fields)
    unseen = sum(why is None for _, why in results)
    return judge.tick(row_id, None if unseen or not results else True, f"{unseen} not seen" if unseen else "", **fields)


def _delay(
    judge: Judge, row_id: str, firsts: list[tuple[_Stretch, pd.DataFrame]], limit_key: str, mode: str = ""
) -> None:
    """Where none came, the time that was waited stands for it."""
    seen = [(one, bursts.head(1)) for one, bursts in firsts if one.whole]
    delays_s = [(first["run_s"].iloc[0] if len(first) else one.end_s) - one.at_s for one, first in seen]
    least_s = judge.uncertainty.get("period_s", 0)
    slack_s = [max(least_s, one.error_s + first["time_error_s"].sum()) for one, first in seen]
    limit = judge.requirements.schedules[mode].first if mode else judge.requirements.limits[limit_key]
    row = judge.values(row_id, delays_s, limit, at_s=[one.at_s for one, _ in seen], slack=slack_s)
    if len(seen) < len(firsts):
        row.doubt(f"{len(firsts) - len(seen)} not seen")
    unsure(row, least_s)


def _wrong_trigger(judge: Judge, one: _Stretch) -> str | None:
    later = one.bursts[one.bursts["run_s"] > one.at_s + one.error_s]["message_hex"].dropna()
    said = map(judge.requirements.family.said, later)
    named = {one.trigger or "a cancellation" for one in said if one.trigger or one.cancellation}
    # T.001 does not say whether a crash counts as the beacon's own sensor.
    wrong = sorted(named - ({*one.triggers, "sensor"} if one.schedule == CRASH else {one.triggers[-1]}))
    return f"it names {wrong[0]}, not {one.triggers[-1]}" if wrong else "" if named else None


def _cancelling(one: _Stretch, judge: Judge) -> pd.DataFrame:
    """Less a distress burst that may have begun before the moment."""
    family = judge.requirements.family
    cancels = one.bursts["message_hex"].map(lambda text: not isinstance(text, str) or family.said(text).cancellation)
    return one.bursts[cancels.astype(bool) | (one.bursts["run_s"] > one.at_s + one.error_s)]


def _cancellations(judge: Judge, stretches: list[_Stretch]) -> None:
    requirements, sent = judge.requirements, [(one, _cancelling(one, judge)) for one in stretches]
    _delay(judge, "19.cancel_first_s", sent, "cancel_first_s")
    wanted, counts, contents = requirements.edition["cancellations"], [], []
    for one, bursts in sent:
        if one.end_s - one.at_s > requirements.cancelling_s + requirements.schedules[CANCELLATION].longest_s:
            wrong = len(bursts) > wanted or (len(bursts) < wanted and one.whole)
            counts.append((one, f"{len(bursts)} came" if wrong else "" if one.whole else None))
        texts = list(bursts["message_hex"].dropna().unique())
        faults = [
            f
            for text in texts
            for f in requirements.family.message_faults(text, requirements.beacon, cancellation=True)
        ]
        faults += ["they differ"] if len(texts) > 1 else []
        contents.append((one, faults[0] if faults else "" if texts and bursts["message_hex"].notna().all() else None))
    _outcome(judge, "19.cancellations", counts)
    _outcome(judge, "19.cancel_message", contents)
    timed = [(*periods(*(bursts[name].to_numpy(float) for name in CLOCKS)), bursts["run_s"]) for _, bursts in sent]
    period_s, error_s, run_s = np.concatenate([np.zeros((3, 0)), *(np.array(one) for one in timed)], axis=1)
    known, least_s = ~np.isnan(period_s), judge.uncertainty.get("period_s", 0)
    row = judge.values("19.cancel_period_s", period_s[known], at_s=run_s[known], slack=np.fmax(error_s[known], least_s))
    unsure(row, least_s)


def _wrong_restart(judge: Judge, one: _Stretch, table: Table, period: Ruling) -> str | None:
    own = (table["run_s"] > one.at_s + one.error_s) & (table["run_s"] < one.end_s)
    if any(judge.requirements.family.said(text).cancellation for text in table["message_hex"][own] if text):
        return "the cancellation went on"
    if (own & period.fails).any():
        return period.text("period_s", int((own & period.fails).argmax()))
    if (table["schedule_number"][own] > judge.requirements.edition["fast_bursts"]).any():
        return ""
    return "bursts were missed" if evidence.silences_s(judge.run, (one.at_s, one.end_s)) else None  # type: ignore[arg-type]


def _listing(judge: Judge, stretches: list[_Stretch]) -> Listing:
    rows = []
    for one in stretches:
        said = [judge.requirements.family.said(text) for text in one.bursts["message_hex"].dropna()]
        named = ", ".join(filter(None, dict.fromkeys("cancellation" if s.cancellation else s.trigger for s in said)))
        delay_s = round(one.bursts["run_s"].iloc[0] - one.at_s, 2) if one.starts and len(one.bursts) else None
        rows.append([round(one.at_s), one.name, ", ".join(one.triggers) or "none", delay_s, len(one.bursts), named])
    return Listing(
        "Each trigger, and what followed",
        ("Time, s", "Action", "In force", "First burst, s", "Bursts", "They name"),
        rows,
    )


def judge_activation(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    if (run := evidence.latest(runs, "activation")) is None or not rules(run).triggers:
        return
    judge, stretches = Judge(findings, rules(run), run, sheet=_SHEET), _stretches(run)
    requirements, terms = judge.requirements, Terms(switch_error_s=evidence.switch_error_s(run))
    table = evidence.table_of(run.bursts[run.distress])
    rulings, active = rule_bursts(table, requirements, terms), [one for one in stretches if not one.schedule]
    crashes = [one for one in stretches if one.schedule == CRASH and one.starts and requirements.crashes]
    distress = [(one, one.bursts[one.bursts["time_s"].notna()]) for one in active if one.starts]
    _delay(judge, "19.first_burst_s", distress, "first_burst_s")
    row = _outcome(judge, "19.trigger", [(one, _wrong_trigger(judge, one)) for one in [*active, *crashes]])
    if untried := set(requirements.triggers) - {one.triggers[-1] for one in active}:
        row.doubt(f"not tried: {', '.join(sorted(untried))}")
    evidence.judge_silences(judge, "19.missed_bursts", evidence.silences_s(run, (0, run.last_s)))
    _cancellations(judge, [one for one in stretches if one.schedule == CANCELLATION])
    restarts = [one for one in active if one.aim == Aim.RESTART]
    _outcome(judge, "19.restart", [(one, _wrong_restart(judge, one, table, rulings["period_s"])) for one in restarts])
    if crashes:
        _delay(judge, "19.crash_first_burst_s", [(one, one.bursts) for one in crashes], "", CRASH)
        judge_phases(
            judge, "19.crash_", requirements.schedules[CRASH], table, rulings["period_s"], table["schedule"] == CRASH
        )
    row = judge_others(judge, "19.other_limits", rulings | rule_carrier(table, requirements), table, True)
    heed_cancelling(row, run, requirements)
    if crashes and requirements.beacon.operator_designator:
        row.remark("where the designator comes in the last phase after a crash is not tested")
    heed_carriers(row, run, (0, run.last_s))
    shortfalls = gap_shortfalls(run.gaps, [(0, run.last_s)], requirements.edition)
    judge.conditions("19.conditions", shortfalls + ([] if run.state == "finished" else [evidence.how_ended(run)]))
    findings.append(_SHEET, f"From run {run.name}. The script is the bench's own.", _listing(judge, stretches))
