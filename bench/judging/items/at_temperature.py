"""What items 1 to 8 are judged from: the part of a constant-temperature run that was made at one temperature."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bench.analysis.stability import WINDOW
from bench.judging.bursts.checked import CheckedBursts, columns_of
from bench.judging.bursts.limit_result import BurstConditions, Span
from bench.judging.claim import latest
from bench.judging.conditions.coverage import excursion_spans, how_it_ended
from bench.judging.conditions.steps import POLL_S, bursts_in
from bench.judging.conditions.temperature import gaps_in, read_c, temperature_note, unmet_soak
from bench.judging.conditions.watch import Watch
from bench.judging.judge import Judge
from bench.judging.result import Result, incomplete
from bench.record.codes import RunState
from bench.record.journal import ExecutedStep, Gap
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements
from bench.standards.rows import Check
from bench.steps import Aim, AnyStep, Measure, SetLoad, Soak, Spectrum, SwitchOff, SwitchOn

_INTO_50_OHM = (Aim.MATCHED, Aim.WARM_UP, Aim.BURST_SET)


def steps_at(run: RunRecord, at: str) -> list[ExecutedStep[AnyStep]]:
    """Returns the steps of one temperature, without those that only tidy up."""
    own = [executed for executed in run.steps if executed.step.purpose.case == at]
    return [executed for executed in own if not isinstance(executed.step, SwitchOff | SetLoad)]


def run_at(runs: Sequence[RunRecord], at: str) -> RunRecord | None:
    """Returns the run that counts for one temperature."""
    candidates = [run for run in runs if run.procedure == "constant-temperature" and steps_at(run, at)]
    return latest(candidates, "constant-temperature")


def _why_lost(checked: CheckedBursts, quantity: str) -> str:
    """Returns the rack's first note on the quantity, in brackets, for a comment."""
    for notes in checked.columns["notes"]:
        if not isinstance(notes, str):
            continue
        for note in notes.split("; "):
            if quantity in note:
                return f" ({note.partition(':')[0]})"
    return ""


@dataclass(frozen=True)
class AtTemperature:
    run: RunRecord
    requirements: Requirements
    at: str  # "tmin", "ambient" or "tmax"

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.requirements, self.run, self.at)

    @cached_property
    def switch_on(self) -> ExecutedStep[SwitchOn] | None:
        """The step that first switched the beacon on, into 50 Ω."""
        return next(iter(self.run.steps_of(SwitchOn, Aim.MATCHED, self.at)), None)

    @cached_property
    def sets(self) -> list[ExecutedStep[Measure]]:
        """The steps that each measured a set of 18 periods."""
        return self.run.steps_of(Measure, Aim.BURST_SET, self.at)

    @property
    def spectrum(self) -> ExecutedStep[Spectrum] | None:
        return self.run.last(Spectrum, case=self.at)

    @property
    def _soak(self) -> ExecutedStep[Soak] | None:
        return self.run.last(Soak, case=self.at)

    @property
    def _prescribed_c(self) -> float:
        temperatures = self.requirements.temperatures
        extremes = {"tmin": temperatures.tmin_c, "tmax": temperatures.tmax_c}
        return extremes.get(self.at, self.run.about.context.ambient_c)

    @cached_property
    def _span(self) -> Span:
        """From switch-on to the end of the last step at this temperature."""
        last = steps_at(self.run, self.at)[-1]
        first = self.switch_on or last
        return first.start_s, self.run.span(last)[1]

    @property
    def matched_span(self) -> Span:
        """The time for which the beacon was on into 50 Ω."""
        assert self.switch_on
        matched = [one for one in steps_at(self.run, self.at) if one.step.purpose.aim in _INTO_50_OHM]
        return self.switch_on.start_s, self.run.span(matched[-1])[1]

    @cached_property
    def _gaps(self) -> list[Gap]:
        """Without a soak there is no prescribed temperature to leave."""
        target_c = np.nan
        if self._soak:
            target_c = self._prescribed_c
        return gaps_in(self.run, self.requirements.edition, [self._span], lambda run_s: np.full(len(run_s), target_c))

    @cached_property
    def _watch(self) -> Watch:
        return Watch(self.run, self.requirements, self._gaps, self._span)

    @property
    def whole_span(self) -> Span:
        """From the start of the soak to the end of the last step at this temperature, with those that tidy up."""
        own = [executed for executed in self.run.steps if executed.step.purpose.case == self.at]
        return own[0].start_s, self.run.span(own[-1])[1]

    def checked(self, bursts: pd.DataFrame, switch_error_s: float, judged_from_s: float = -np.inf) -> CheckedBursts:
        """Checks some bursts of one switch-on."""
        conditions = BurstConditions(
            judged_from_s, excursions=excursion_spans(self._gaps), switch_error_s=switch_error_s
        )
        columns = columns_of(bursts, without=self.requirements.windowed)
        return CheckedBursts.in_windows(columns, self.requirements, conditions)

    @cached_property
    def matched(self) -> CheckedBursts | None:
        """The bursts into 50 Ω, or None if the run did not reach its first set. The warm-up ends with that set."""
        on = self.switch_on
        if on is None or on.result is None or not self.sets:
            return None
        judged_from_s = bursts_in(self.run, *self.sets)["run_s"].min()
        if np.isnan(judged_from_s):
            judged_from_s = self.sets[0].start_s
        warm_up = self.run.last(Measure, Aim.WARM_UP, self.at)
        return self.checked(bursts_in(self.run, warm_up, *self.sets, self.spectrum), on.result.error_s, judged_from_s)

    def _measured(self, checked: CheckedBursts, item: str, quantity: str, least: int) -> Result:
        result = checked.result(self.judge, f"{item}.{quantity}", quantity)
        count = int(checked[quantity].judged.sum())
        if count < least:
            return result.given(incomplete(f"measured on {count} bursts of {least}{_why_lost(checked, quantity)}"))
        return result

    def measured_rows(self, item: str, checked: CheckedBursts | None) -> Iterator[Result]:
        """Yields each row of an item that every burst or window must keep. A pass needs 18 bursts, or one window."""
        if checked is None:
            return
        for quantity in self.requirements.checked_in(item, Check.EVERY_BURST):
            yield self._measured(checked, item, quantity, least=WINDOW)
        for quantity in self.requirements.checked_in(item, Check.EVERY_WINDOW):
            yield self._measured(checked, item, quantity, least=1)

    @property
    def mean_c(self) -> float | None:
        """The temperature that heads the column of the table."""
        if self.matched is None:
            return None
        readings_c = read_c(self.run, self._span)
        has_a_temperature = self._soak or not np.isnan(self.matched.columns["temperature_c"]).all()
        if readings_c.empty or not has_a_temperature:
            return None
        return float(readings_c.mean())

    def _unmet_conditions(self) -> list[str]:
        edition = self.requirements.edition
        unmet = unmet_soak(self.run, self._soak, edition, self._prescribed_c)
        on = self.switch_on
        if on and on.result and self.sets and self.sets[0].start_s - on.result.on_s < edition["warm_up_s"] - POLL_S:
            unmet.append("the warm-up was shorter than prescribed")
        if not any(one.result and one.result.periods_s for one in self.sets):
            if self.run.state == RunState.FINISHED:
                unmet.append("no unbroken set of bursts was measured")
            else:
                unmet.append(how_it_ended(self.run))
        return unmet + self._watch.unmet

    def under_conditions(self, results: Sequence[Result]) -> list[Result]:
        """Returns the results of items 1 to 8, and that of their test conditions."""
        notes = [temperature_note(self.run, self._span)]
        if self.matched:
            notes.append(self.matched.outside_in_the_warm_up())
        unmet = self._unmet_conditions()
        return self.judge.under_conditions(results, "1.conditions", unmet, notes, self._watch.findings)
