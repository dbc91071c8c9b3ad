"""The rows that items 9, 10 and 11 share: every judged burst and window, and how much of them was seen."""

import numpy as np
import pandas as pd

from bench.analysis.capture import Flags
from bench.judging import evidence
from bench.judging.breaches import heed_carriers, heed_switch_off, heed_wake_ups, in_the_warm_up, judge_others
from bench.judging.coverage import gap_shortfalls, losses
from bench.judging.profiles import Profile
from bench.judging.rows import INCOMPLETE, NOT_APPLICABLE, PASS, Judge, Row
from bench.judging.ruling import ITEMS, Ruling
from bench.judging.windows import NEEDS, in_some_window
from bench.standards.requirements import MEDIUM_TERM
from bench.steps import Aim, Homer


def _mind_losses(row: Row, profile: Profile, lost: Flags, what: str) -> None:
    """Values that the rack lost share the allowance with the gaps."""
    if profile.run.imported or not lost.any():
        return
    cause = f"the rack lost {what} on {lost.sum()} burst(s)"
    holes = losses(lost, profile.table["run_s"], profile.requirements.schedule.usual_s, cause)
    if gap_shortfalls([*profile.gaps, *holes], [profile.span], profile.requirements.edition):
        row.doubt(cause)
    else:
        row.remark(cause)


def _mind_windows(row: Row, profile: Profile, ruling: Ruling, judged: Flags) -> None:
    """Every judged burst must lie in some window."""
    covered = in_some_window(ruling, profile.table["run_s"], profile.judged_from_s) & judged
    text = f"{covered.sum()} of {judged.sum()} bursts lie in a window"
    if covered.sum() < judged.sum():
        row.doubt(text)
    elif judged.any():
        row.remark(text)


def _mind_excuses(row: Row, profile: Profile, ruling: Ruling) -> None:
    early = ruling.excused & ~np.isnan(ruling.values)
    if excused := profile.table["burst"][early & ruling.outside].tolist():
        row.remark(f"excused: {len(excused)} out of limits, bursts {excused[0]}–{excused[-1]}")
    if row.min is None and early.any():
        row.min, row.max = float(ruling.values[early].min()), float(ruling.values[early].max())
        row.verdict = INCOMPLETE
        row.remark(f"only results of the first {profile.excused_s / 60:g} min, which are excused")


def _other_limits(judge: Judge, profile: Profile, row_id: str, timely: Flags, judged: Flags) -> None:
    run, family = profile.run, judge.requirements.family
    others = {name: one for name, one in profile.rulings.items() if name not in (*family.followed, "message_hex")}
    row = judge_others(judge, row_id, others, profile.table, timely)
    heed_carriers(row, run, (0, profile.span[1] if run.procedure == "lifetime" else np.inf))
    if run.procedure != "lifetime":  # whose battery may be flat by then
        heed_switch_off(row, run, judge.requirements)
    row.remark(in_the_warm_up(profile.rulings))
    for look in run.taken(Homer):
        if look.result and look.result.overlaps and look.step.purpose.aim != Aim.RUN_ON:
            row.fail(row.failed_s or look.start_s, "the homer stayed on through a burst")
            break
    measured = [name for name in others if name in family.quantities]
    if run.imported and row.verdict == PASS:
        given = [name for name in measured if not np.isnan(others[name].values).all()]
        row.verdict = PASS if given else NOT_APPLICABLE
        row.remark(f"the table gives {', '.join(given) or 'none of them'}")
    elif not judged.any():
        row.doubt("no burst was judged")
    names = [name for name in measured if (others[name].lost & judged).any()]
    lost = np.any([others[name].lost & judged for name in measured], axis=0)
    _mind_losses(row, profile, lost, ", ".join(names))


def follow(judge: Judge, profile: Profile, until_s: float = np.inf) -> None:
    table, item, run_s = profile.table, ITEMS[profile.run.procedure], profile.table["run_s"]
    timely = table["time_s"] <= until_s
    judged, faulty = timely & (run_s >= profile.judged_from_s), pd.notna(table["faults"])
    for name in judge.requirements.family.followed:
        ruling, fitted = (
            profile.rulings[name],
            name in judge.requirements.windowed and not np.isnan(table["f2_hz"]).all(),
        )
        for segment in profile.segments if name == "slope_per_min" else [None]:
            own = profile.within(segment) if segment else True
            limit, variant = (segment.slope, segment.name) if segment else (ruling.limit, None)
            row = judge.ruled(f"{item}.{name}", ruling, run_s, timely & own, limit=limit, variant=variant)
            if name in MEDIUM_TERM and profile.excused_s > 0:
                _mind_excuses(row, profile, ruling)
            if fitted and row.min is not None:
                _mind_windows(row, profile, ruling, judged & own)
            needed = NEEDS[name] if name in judge.requirements.windowed else (name,)
            lost = np.any([np.isnan(table[column]) for column in needed], axis=0)
            if ruling.second is not None and not profile.run.predates:
                lost |= np.isnan(ruling.second)
            _mind_losses(row, profile, lost & ~faulty & judged & own, ", ".join(needed))
    messages = profile.rulings["message_hex"]
    row = evidence.judge_messages(judge, f"{item}.message_hex", messages, table, timely)
    _mind_losses(row, profile, messages.lost & judged, "the message")
    heed_wake_ups(row, profile.run, judge.requirements, (0, np.inf))
    if not profile.run.imported:
        on_s = profile.span[0] - profile.start_s
        # A beacon that dies in the warm-up has failed too.
        start_s = on_s if profile.run.events("silent") else profile.span[0]
        evidence.judge_silences(
            judge, f"{item}.missed_bursts", evidence.silences_s(profile.run, (start_s, on_s + until_s))
        )
    else:
        judge.add(f"{item}.missed_bursts", "n/a", comment="a table cannot show them; a hole in it counts as a gap")
    _other_limits(judge, profile, f"{item}.other_limits", timely, judged)
