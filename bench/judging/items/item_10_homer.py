"""The homer in item 10. It is recorded at the start and at the end of the lifetime, and must last as long."""

from collections.abc import Iterator

import numpy as np

from bench.judging.claim import Submission
from bench.judging.judge import Judge
from bench.judging.outcome import Outcome
from bench.judging.result import Result, incomplete, remark
from bench.record.stored_run import RunRecord
from bench.steps import Aim, Homer, SwitchOn

_SEARCHED_MHZ = 0.2  # how far from its declared frequency a run looks for it


def _from_a_table(judge: Judge, run: RunRecord) -> Iterator[Result]:
    in_its_lifetime = run.bursts[run.bursts["time_s"] <= judge.requirements.lifetime_s]
    levels_dbm = in_its_lifetime["homer_power_dbm"].dropna()
    if len(levels_dbm) > 0:
        yield judge.recorded("10.homer_power_dbm", levels_dbm.iloc[0], variant="start")
    if len(levels_dbm) > 1:
        yield judge.recorded("10.homer_power_dbm", levels_dbm.iloc[-1], variant="end")


def _one_reading(judge: Judge, run: RunRecord, aim: Aim, variant: str) -> Iterator[Result]:
    step = run.last(Homer, aim)
    seen = step and step.result
    reasons = []
    if seen and not seen.found:
        reasons.append(remark("no homer was found"))
    searched_mhz = run.typed_beacon.homer_mhz
    if abs(searched_mhz - run.beacon.homer_mhz) > _SEARCHED_MHZ:
        reasons.append(incomplete(f"it was looked for at {searched_mhz:g} MHz, which has since been amended"))
    for name in ("homer_mhz", "homer_power_dbm", "homer_duty_pct"):
        yield judge.recorded(f"10.{name}", getattr(seen, name, None), variant=variant).given(*reasons)


def _from_a_run(judge: Judge, run: RunRecord) -> Iterator[Result]:
    steps = [step for step in run.steps_of(Homer) if step.result]
    on = run.last(SwitchOn)
    if not steps or on is None or on.result is None:
        return
    yield from _one_reading(judge, run, Aim.HOMER_AT_START, "start")
    yield from _one_reading(judge, run, Aim.HOMER_AT_END, "end")

    found_s = [step.start_s - on.result.on_s for step in steps if step.result and step.result.found]
    result = judge.recorded("10.homer_h", max(found_s, default=np.nan) / 3600, "still running at that time")
    if max(found_s, default=0) < judge.requirements.lifetime_s:
        result = result.given(incomplete("not seen at the end of the declared lifetime"))
    yield result


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    run = submission.latest("lifetime")
    if run is None or not submission.requirements_of(run).beacon.homer:
        return Outcome()
    if run.imported:
        return Outcome(list(_from_a_table(submission.judge(run), run)))
    return Outcome(list(_from_a_run(submission.judge(run), run)))
