"""Watches the limits during a run: the margins, the first failure, and a run that can no longer pass."""

from collections.abc import Sequence
from math import inf

from bench.judging.bursts.limit_result import FINDINGS, BurstConditions
from bench.judging.conditions.coverage import excursion_spans, gap_lengths_s, over_allowance, too_long_off_temperature
from bench.judging.live import Outside, check_latest
from bench.record.codes import EventCode, GapKind
from bench.record.journal import ExecutedStep
from bench.record.rows import BurstRow
from bench.record.status import Margin
from bench.runner.journal import Journal
from bench.standards.rows import LONG_RUNS
from bench.steps import Aim, AnyStep, Measure, Ramp, SwitchedOn, SwitchOff


class LimitWatch:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._requirements = journal.requirements
        self.step: Measure | Ramp | None = None  # whose slope limit holds. It lasts through steps that have none
        self.margins: dict[str, Margin] = {}
        self.values: dict[str, float] = {}  # of the latest burst, with those of its window
        self.failed_s = max((event.run_s for event in journal.record.events(EventCode.FAILURE)), default=None)
        self.judged_s = inf  # for how long the procedure judges in all, by the dry run
        self.switch_error_s = 0.0
        self._item = LONG_RUNS.get(journal.record.procedure)

    def enter(self, taken: ExecutedStep[AnyStep]) -> None:
        """It is called as each step begins, and as it ends."""
        if isinstance(taken.step, Measure | Ramp) and taken.step.slope:
            self.step = taken.step
        elif isinstance(taken.step, Measure | Ramp | SwitchOff):
            self.step = None
        elif isinstance(taken.result, SwitchedOn):
            self.switch_error_s = taken.result.error_s

    @property
    def _counts(self) -> bool:
        """Beyond the declared lifetime, a failure only ends the run."""
        return self.step is None or self.step.purpose.aim != Aim.RUN_ON

    @property
    def _every_limit_counts(self) -> bool:
        """A limit file may omit the row of the other limits."""
        return self._item is None or self._requirements.edition.has_row(f"{self._item}.other_limits")

    def _conditions(self) -> BurstConditions:
        commanded = self._journal.commanded
        if self.step is None:  # the warm-up
            return BurstConditions(judged_from_s=inf, switch_error_s=self.switch_error_s)
        settled_s = -inf
        if isinstance(self.step, Measure) and self.step.excused_s is not None:
            settled_s = (commanded.on_s or 0) + self.step.excused_s
        return BurstConditions(
            judged_from_s=commanded.judged_from_s or 0,
            settled_s=settled_s,
            slopes=[(inf, self._requirements.limits[self.step.slope or "slope_per_min"])],
            excursions=excursion_spans(self._journal.gaps),
            switch_error_s=self.switch_error_s,
        )

    def _tell(self, outside: Outside, burst: int) -> None:
        """Tells of a value in doubt, or of a failure that does not end the beacon's life."""
        if not self._counts or not (outside.ends_life or self._every_limit_counts):
            return
        if outside.unsure in FINDINGS:
            text = f"FINDING at burst {burst}: {outside.text} ({outside.unsure.value}). The run goes on"
            self._journal.event(EventCode.FINDING, text, tell=True, once=f"finding of {outside.quantity}")
        elif outside.unsure:
            self._journal.cannot_pass(f"{outside.text} at burst {burst} is in doubt ({outside.unsure.value})")
        else:
            self.breach(outside.quantity, f"burst {burst} is out of limits: {outside.text}")

    def check(self, rows: Sequence[BurstRow]) -> bool:
        """Notes the margins of the last of these distress bursts. Returns whether it is outside a limit."""
        self.margins = {}
        self.values = {}
        if self.step is None and self._item is None:
            return False
        result = check_latest(rows, self._requirements, self._conditions())
        self.margins = result.margins
        self.values = result.values
        return bool(result.outside)

    def judge(self, rows: Sequence[BurstRow]) -> None:
        """Tells of a last burst that is outside a limit. Its temperature must be read first, since that may matter."""
        burst = rows[-1].burst
        result = check_latest(rows, self._requirements, self._conditions())
        failures = []
        for outside in result.outside:
            if outside.quantity == "power_dbm" and self._journal.commanded.load == "mismatch":
                continue  # T.001 2.3.7 exempts it
            if outside.ends_life and not outside.unsure:
                failures.append(outside.text)
            else:
                self._tell(outside, burst)
        if failures:
            self.fail(f"burst {burst} is out of limits: {'; '.join(failures)}")

    def fail(self, text: str) -> None:
        self.failed_s = self._journal.now()
        opening = "The battery's life has ended, after the declared time"
        if self._counts:
            opening = "FAILURE"
            self._journal.has_told_of_failure = True
        self._journal.event(EventCode.FAILURE, f"{opening}: {text}", tell=True, once="failure")

    def breach(self, name: str, text: str) -> None:
        """Tells of a failure that says nothing of the battery, so that a lifetime run still has something to show."""
        self._journal.has_told_of_failure = True
        self._journal.event(EventCode.BREACH, f"FAILURE: {text}. The run goes on", tell=True, once=f"breach of {name}")

    def check_gaps(self) -> None:
        """Tells as soon as the gaps are more than the whole run may have."""
        journal = self._journal
        from_s = journal.commanded.judged_from_s
        if self.step and self._item and self._counts and from_s is not None:
            spans = [(from_s, journal.now())]
            off_temperature = [gap for gap in journal.gaps if gap.kind == GapKind.TEMPERATURE]
            others = [gap for gap in journal.gaps if gap.kind != GapKind.TEMPERATURE]
            # The report counts in whole bursts, by which a gap may cost up to a period less.
            period_s = journal.schedule.longest_s
            lengths_s = [one_s - period_s for one_s in gap_lengths_s(others, spans) if one_s > period_s]
            why = over_allowance(lengths_s, self.judged_s, self._requirements.edition)
            why = why or too_long_off_temperature(gap_lengths_s(off_temperature, spans), self.judged_s)
            if why:
                journal.cannot_pass(why)
