"""The rows that items 9, 10 and 11 share: every judged burst and window, and how much of them was seen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bench.analysis.capture import Flags
from bench.counting import counted
from bench.judging.bursts.checked import CheckedBursts, Chosen
from bench.judging.bursts.windows import NEEDS, in_some_window
from bench.judging.conditions.coverage import as_gaps
from bench.judging.conditions.profile import Profile, Segment
from bench.judging.conditions.watch import Watch
from bench.judging.items.known_fields import known_fields
from bench.judging.items.other_signals import fall_of_power, self_tests_at_activation, sent_while_off
from bench.judging.judge import Judge
from bench.judging.result import Evidence, Reason, Result, failure, incomplete, remark
from bench.judging.schedule.account import missed_result
from bench.judging.schedule.randomness import randomness
from bench.record.codes import EventCode
from bench.standards.requirements import MEDIUM_TERM
from bench.standards.rows import LONG_RUNS, Check
from bench.steps import Aim, Homer


@dataclass(frozen=True)
class LongRun:
    profile: Profile
    until_s: float = np.inf  # the time after switch-on up to which bursts count

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.profile.requirements, self.profile.run)

    @cached_property
    def watch(self) -> Watch:
        return Watch(self.profile.run, self.profile.requirements, self.profile.gaps, self.profile.span)

    @property
    def item(self) -> str:
        return LONG_RUNS[self.profile.run.procedure]

    @property
    def checked(self) -> CheckedBursts:
        return self.profile.checked

    @cached_property
    def followed(self) -> list[str]:
        """The quantities that have a row of their own."""
        return self.profile.requirements.checked_in(self.item, Check.EVERY_BURST, Check.EVERY_WINDOW)

    @cached_property
    def _in_time(self) -> Flags:
        in_time: Flags = self.checked.columns["time_s"] <= self.until_s
        return in_time

    @cached_property
    def _judged(self) -> Flags:
        """The bursts from the end of the warm-up on."""
        return self._in_time & (self.checked.run_s >= self.profile.judged_from_s)

    def _losses(self, lost: Flags, what: str) -> list[Reason]:
        """Values that the rack lost share the allowance with the gaps."""
        profile = self.profile
        if profile.run.imported or not lost.any():
            return []
        cause = f"the rack lost {what} on {counted(lost.sum(), 'burst')}"
        holes = as_gaps(lost, self.checked.run_s, profile.requirements.schedule.usual_s, cause)
        if not self.watch.allows(holes):
            return [incomplete(cause)]
        return [remark(cause)]

    def _lost_values(self, quantity: str, judged: Flags) -> list[Reason]:
        """A value that a fault of the signal has cost is not the rack's loss."""
        columns = self.checked.columns
        needed: Sequence[str] = (quantity,)
        if quantity in self.profile.requirements.windowed:
            needed = NEEDS[quantity]
        lost = np.any([np.isnan(columns[name]) for name in needed], axis=0)
        second_values = self.checked[quantity].second_values
        if second_values is not None and self.profile.run.format > 1:
            lost |= np.isnan(second_values)
        return self._losses(lost & pd.isna(columns["faults"]) & judged, ", ".join(needed))

    def _window_coverage(self, quantity: str, judged: Flags) -> list[Reason]:
        """Every judged burst must lie in some window. A table of ready-made windows has no bursts to count."""
        if quantity not in self.profile.requirements.windowed or np.isnan(self.checked.columns["f2_hz"]).all():
            return []
        covered = in_some_window(self.checked[quantity], self.checked.run_s, self.profile.judged_from_s) & judged
        if covered.sum() < judged.sum():
            return [
                incomplete(f"only {covered.sum()} of the {judged.sum()} bursts lie in a set of 18 consecutive ones")
            ]
        if judged.any():
            return [remark(f"from all {judged.sum()} bursts")]
        return []

    def _with_the_exempt_start(self, result: Result, quantity: str) -> Result:
        """Names the windows of the first minutes that are outside. If there are no others, it shows those."""
        checked = self.checked[quantity]
        early = checked.exempt & ~np.isnan(checked.values)
        if numbers := self.checked.columns["burst"][early & checked.outside].tolist():
            result = result.given(remark(f"excused: {len(numbers)} out of limits, bursts {numbers[0]}–{numbers[-1]}"))
        if result.min is not None or not early.any():
            return result
        values = checked.values[early]
        result = replace(result, evidence=Evidence.LACKING, min=float(values.min()), max=float(values.max()))
        return result.given(remark(f"only results of the first {self.profile.exempt_s / 60:g} min, which are excused"))

    def _quantity(self, quantity: str, segment: Segment | None = None) -> Result:
        row_id = f"{self.item}.{quantity}"
        chosen: Chosen = True
        if segment is None:
            result = self.checked.result(self.judge, row_id, quantity, self._in_time)
        else:
            chosen = self.profile.within(segment)
            fields = {"limit": segment.slope, "variant": segment.name}
            result = self.checked.result(self.judge, row_id, quantity, self._in_time & chosen, **fields)
        if quantity in MEDIUM_TERM and self.profile.exempt_s > 0:
            result = self._with_the_exempt_start(result, quantity)
        if result.min is not None:
            result = result.given(*self._window_coverage(quantity, self._judged & chosen))
        return result.given(*self._lost_values(quantity, self._judged & chosen))

    def _message(self) -> Result:
        result = self.checked.messages_result(self.judge, f"{self.item}.message_hex", self._in_time)
        lost = self._losses(self.checked["message_hex"].lost & self._judged, "the message")
        return result.given(*lost, *self_tests_at_activation(self.profile.run, self.profile.requirements, (0, np.inf)))

    def _missed_bursts(self) -> Result:
        profile = self.profile
        row_id = f"{self.item}.missed_bursts"
        if profile.run.imported:
            return self.judge.not_applicable(row_id, "a table cannot show them; a hole in it counts as a gap")
        from_s, _ = profile.span
        if profile.run.events(EventCode.SILENT):  # a beacon that dies in the warm-up has failed too
            from_s = profile.origin_s
        return missed_result(self.judge, profile.run, row_id, (from_s, profile.origin_s + self.until_s))

    def results(self) -> Iterator[Result]:
        """Yields each quantity that has a row of its own, the message, and the missed bursts."""
        for quantity in self.followed:
            if quantity == "slope_per_min":
                yield from (self._quantity(quantity, segment) for segment in self.profile.segments)
            else:
                yield self._quantity(quantity)
        yield self._message()
        yield self._missed_bursts()

    def _homer_through_a_burst(self) -> list[Reason]:
        for step in self.profile.run.steps_of(Homer):
            if step.result and step.result.overlaps and step.step.purpose.aim != Aim.RUN_ON:
                return [failure("the homer stayed on through a burst", step.start_s)]
        return []

    def _over_the_whole_run(self) -> list[Reason]:
        """Returns what no single burst or window can show. An imported table need not hold every burst."""
        profile = self.profile
        if profile.run.imported:
            return []
        span = (profile.origin_s, profile.origin_s + self.until_s)
        return [
            *randomness(self.checked, profile.requirements, self._in_time),
            *known_fields(profile.run, profile.requirements),
            *sent_while_off(profile.run),
            *fall_of_power(profile.run, profile.requirements, span),
        ]

    def _as_far_as_the_table_goes(self, result: Result, measured: list[str]) -> Result:
        in_the_table = [name for name in measured if not np.isnan(self.checked[name].values).all()]
        if not in_the_table:
            return replace(result, evidence=Evidence.NOT_NEEDED).given(remark("the table gives none of them"))
        return result.given(remark(f"the table gives {', '.join(in_the_table)}"))

    def other_limits(self, stuck: Sequence[Reason], at_the_end: Sequence[Reason] = ()) -> Result:
        """Returns the row for each limit that has no row of its own.

        `stuck` tells of a carrier that stayed on, and `at_the_end` of what the beacon sent as it was switched off.
        """
        others = [name for name in self.checked.results if name not in (*self.followed, "message_hex")]
        result = self.checked.other_limits_result(self.judge, f"{self.item}.other_limits", others, self._in_time)
        result = result.unless_failed(*stuck).given(*at_the_end, *self._over_the_whole_run())
        result = result.given(remark(self.checked.outside_in_the_warm_up()), *self._homer_through_a_burst())

        measured = [name for name in others if name in self.profile.requirements.waveform.quantities]
        if self.profile.run.imported and result.passed:
            return self._as_far_as_the_table_goes(result, measured)
        if not self._judged.any():
            return result.given(incomplete("no burst was judged"))
        lost = {name: self.checked[name].lost & self._judged for name in measured}
        names = [name for name in measured if lost[name].any()]
        return result.given(*self._losses(np.any(list(lost.values()), axis=0), ", ".join(names)))
