"""Holds each burst to the rules as it comes: the margins, the first failure, and a run that can no longer pass."""

from collections.abc import Sequence
from math import inf, isnan

import numpy as np

from bench.analysis.stability import WINDOW
from bench.judging import bursts, windows
from bench.judging.coverage import gap_lengths_s, over_allowance
from bench.judging.ruling import ITEMS, Table, Terms
from bench.record.journal import Taken
from bench.record.rows import BurstRow
from bench.record.schema import TEXT_COLUMNS
from bench.record.status import Margin
from bench.runner.journal import Journal
from bench.standards.edition import Recorded
from bench.steps import Aim, AnyStep, Measure, Ramp, SwitchedOn, SwitchOff

LOOK_BACK = 2 * WINDOW  # bursts, so that a window is filled though some have no frequency


def _table(rows: Sequence[BurstRow], names: Sequence[str]) -> Table:
    numeric = [name for name in names if name not in TEXT_COLUMNS]
    numbers = np.array([list(map(row.columns.get, numeric)) for row in rows], float)
    texts = {name: np.array([row.columns[name] for row in rows], object) for name in names if name in TEXT_COLUMNS}
    return dict(zip(numeric, numbers.T, strict=True)) | texts


class Referee:
    def __init__(self, journal: Journal) -> None:
        self._journal, self._requirements = journal, journal.requirements
        self.step: Measure | Ramp | None = None  # whose slope limit holds; it lasts through steps that have none
        self.margins: dict[str, Margin] = {}
        self.failed_s = max((event.run_s for event in journal.record.events("failure")), default=None)
        self.judged_s = inf  # how long the procedure judges in all, by the dry run
        self.switch_error_s = 0.0
        item = ITEMS.get(journal.record.procedure)
        self._every_limit = item is None or self._requirements.edition.has_row(f"{item}.other_limits")

    def enter(self, taken: Taken[AnyStep]) -> None:
        """Called as each step begins, and as it ends."""
        if isinstance(taken.step, Measure | Ramp):
            self.step = taken.step if taken.step.slope else None
        elif isinstance(taken.step, SwitchOff):
            self.step = None
        elif isinstance(taken.result, SwitchedOn):
            self.switch_error_s = taken.result.error_s

    @property
    def _counts(self) -> bool:
        """Beyond the declared lifetime, a failure only ends the run."""
        return self.step is None or self.step.purpose.aim != Aim.RUN_ON

    def _terms(self, step: Measure | Ramp | None) -> Terms:
        commanded = self._journal.commanded
        if step is None:
            return Terms(judged_from_s=inf, switch_error_s=self.switch_error_s)
        excused_s = step.excused_s if isinstance(step, Measure) else None
        return Terms(
            judged_from_s=commanded.judged_from_s or 0,
            settled_s=-inf if excused_s is None else (commanded.on_s or 0) + excused_s,
            slopes=[(inf, self._requirements.limits[step.slope or "slope_per_min"])],
            excursions=[(gap.start_s, gap.end_s) for gap in self._journal.gaps if gap.kind == "temperature"],
            switch_error_s=self.switch_error_s,
        )

    def judge(self, rows: Sequence[BurstRow]) -> bool:
        """Of the last of these distress bursts. True if it is outside a limit."""
        self.margins = {}
        if self.step is None and self._journal.record.procedure not in ITEMS:
            return False
        family, terms, burst = self._requirements.family, self._terms(self.step), rows[-1].burst
        rulings = windows.rule_windows(_table(rows, windows.COLUMNS), self._requirements, terms)
        rulings |= bursts.rule_bursts(
            _table(rows[-3:], (*bursts.COLUMNS, *family.quantities)), self._requirements, terms
        )
        outside, failures = False, []
        for name, ruling in rulings.items():
            if ruling.excused[-1]:
                continue
            if (
                name in family.followed
                and ruling.limit
                and not isinstance(ruling.limit, Recorded)
                and not isnan(value := float(ruling.values[-1]))
            ):
                self.margins[name] = Margin(value, ruling.limit.margin(value))
            if not ruling.outside[-1] and not any(flags[-1] for flags in ruling.doubts.values()):
                continue
            outside, text = True, ruling.text(name, len(ruling.values) - 1)
            ends_life = name in (*family.followed, "message_hex")
            if ends_life and ruling.fails[-1]:
                failures.append(text)
            elif self._counts and ruling.fails[-1] and self._every_limit:
                self.breach(name, f"burst {burst} is out of limits: {text}")
            elif self._counts and (ends_life or self._every_limit):
                why = next(why for why, flags in ruling.doubts.items() if flags[-1])
                self._journal.cannot_pass(f"{text} at burst {burst} is in doubt ({why})")
        if failures:
            self.fail(f"burst {burst} is out of limits: {'; '.join(failures)}")
        return outside

    def fail(self, text: str) -> None:
        self.failed_s = self._journal.now()
        self._journal.event("failure", f"FAILURE: {text}", tell=True, once="failure")

    def breach(self, name: str, text: str) -> None:
        """A failure that says nothing of the battery, so that a lifetime run still has something to show."""
        self._journal.event("breach", f"FAILURE: {text}. The run goes on", tell=True, once=f"breach of {name}")

    def mind_gaps(self) -> None:
        journal, from_s = self._journal, self._journal.commanded.judged_from_s
        if self.step and self._counts and from_s is not None and journal.record.procedure in ITEMS:
            lengths_s = gap_lengths_s(journal.gaps, [(from_s, journal.now())])
            if why := over_allowance(lengths_s, self.judged_s, self._requirements.edition):
                journal.cannot_pass(why)
