"""Item 4, the modulation (T.007 A.3.2.3)."""

from collections.abc import Iterator

from bench.judging.bursts.checked import CheckedBursts
from bench.judging.bursts.signal import counts_against, faults_of
from bench.judging.items.at_temperature import AtTemperature
from bench.judging.judge import Judge
from bench.judging.result import Result, failure
from bench.standards.rows import Check


def _biphase(judge: Judge, row_id: str, checked: CheckedBursts) -> Result:
    """Each fault of the signal that no other row answers for is one of the modulation."""
    if not len(checked.run_s):
        return judge.lacking(row_id)
    faults = [fault for _, fault in faults_of(checked.columns) if counts_against(fault) == "message_hex"]
    return judge.seen(row_id, *(failure(fault.text) for fault in dict.fromkeys(faults)))


def judge(test: AtTemperature) -> Iterator[Result]:
    if test.matched is None:
        return
    yield from test.measured_rows("4", test.matched)
    for row in test.requirements.table.rows_of("4", Check.BIPHASE):
        yield _biphase(test.judge, row.id, test.matched)
