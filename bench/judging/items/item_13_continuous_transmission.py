"""Item 13 (T.001 2.3.8): a transmitter that sticks must stop within 45 s.

The maker's description is a declared row. A carrier that was seen to stay on, in any run, is judged here.
"""

from dataclasses import replace

from bench.analysis.codes import FaultCode
from bench.judging.bursts.checked import columns_of
from bench.judging.bursts.signal import faults_of
from bench.judging.claim import Submission
from bench.judging.judge import Judge
from bench.judging.outcome import Outcome
from bench.judging.result import Evidence, Result, failure, remark
from bench.record.codes import EventCode
from bench.record.old_wording import tells_of_a_stuck_carrier
from bench.record.stored_run import RunRecord


def _stuck_bursts(run: RunRecord) -> int:
    if run.imported:
        return sum(tells_of_a_stuck_carrier(cell) for cell in run.bursts["faults"])
    faults = faults_of(columns_of(run.bursts.dropna(subset="faults")))
    return sum(fault.code == FaultCode.STAYS_ON for _, fault in faults)


def _carriers(judge: Judge, run: RunRecord, stuck_bursts: int) -> Result:
    carriers = [event.carrier for event in run.events(EventCode.CARRIER) if event.carrier]
    on_s = [carrier.on_s for carrier in carriers]
    at_s = [carrier.start_s for carrier in carriers]
    result = judge.within("13.carrier_s", on_s, at_s=at_s, variant=run.procedure)
    if run.about.exported and "carrier_s" in run.about.exported.failed:
        return replace(result, reasons=(failure("in the run that this table was exported from"),))
    if result.failed:
        return result.given(remark("at least so long"))
    followed = sum(carrier.ended for carrier in carriers)
    if unfollowed := max(stuck_bursts, len(carriers)) - followed:
        return replace(result, evidence=Evidence.LACKING).given(remark(f"{unfollowed} not seen from start to end"))
    return result


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    results = []
    for run in submission.current_runs(earlier.used):
        stuck_bursts = _stuck_bursts(run)
        if stuck_bursts or run.events(EventCode.CARRIER):
            results.append(_carriers(submission.judge(run), run, stuck_bursts))
    return Outcome(results)
