"""What both methods of item 17 share: times that a gap may hide, the default position, and the last position."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from bench.judging.conditions.coverage import has_gap
from bench.judging.conditions.steps import POLL_S
from bench.judging.items.messages import TimedMessage, finished_measurement, has_default_position, heard_in
from bench.judging.judge import Judge
from bench.judging.result import Reason, Result, failure, incomplete, remark
from bench.record.journal import ExecutedStep
from bench.record.stored_run import RunRecord
from bench.standards.edition import Limit
from bench.standards.requirements import Requirements
from bench.steps import Aim, Measure, Position, Wait

SHEET = "F-C Navigation"


def position_text(position: Position) -> str:
    latitude, longitude = position
    return f"{latitude:.6f}, {longitude:.6f}"


@dataclass(frozen=True)
class NavigationRun:
    run: RunRecord
    judge: Judge

    @property
    def requirements(self) -> Requirements:
        return self.judge.requirements

    def end_s(self, step: ExecutedStep[Measure]) -> float:
        return self.run.span(step)[1]

    def first_fix(self, aim: Aim, case: str | None = None, number: int | None = None) -> TimedMessage | None:
        """Returns the first sound message with a position, in the measurement of that purpose."""
        for at_s, message in heard_in(self.run, self.run.last(Measure, aim, case, number)):
            if message.position and not message.errors:
                return at_s, message
        return None

    def time_to(
        self, row_id: str, start_s: float, burst_s: float, limit: Limit | None = None, unit_s: float = 1, **fields: Any
    ) -> Result:
        """Judges the time up to a burst. A gap that may hide an earlier such burst leaves the time unsure."""
        result = self.judge.within(row_id, (burst_s - start_s) / unit_s, limit, at_s=[burst_s], **fields)
        if has_gap(self.run, burst_s - 2 * self.requirements.longest_period_s, burst_s):
            return result.inconclusive("a gap lies just before this burst")
        if result.failed and has_gap(self.run, start_s, burst_s, "gnss"):
            return result.inconclusive("the navigation input was away meanwhile")
        return result

    def only_defaults(self, row_id: str, step: ExecutedStep[Measure]) -> Result:
        """Every message of the step must be sound, and have the default position."""
        heard = heard_in(self.run, step)
        if not heard:
            return self.judge.lacking(row_id)
        wrong_s = [at_s for at_s, message in heard if message.errors or not has_default_position(message)]
        if wrong_s:
            text = f"{len(wrong_s)} of {len(heard)} bursts have no valid default"
            return self.judge.seen(row_id, failure(text, wrong_s[0]))
        return self.judge.seen(row_id)

    def too_little_time_without_input(self) -> Iterator[Reason]:
        waited_s = self.run.lasted_s(self.run.last(Wait, Aim.DEFAULTS))
        if waited_s < self.requirements.edition["no_input_s"] - POLL_S:
            yield incomplete("'without input' was shorter than prescribed")

    def last_position(self) -> Result | None:
        """Judges for how long the beacon kept its position, once its input was gone."""
        step = finished_measurement(self.run, Aim.LAST_POSITION)
        if step is None:
            return None
        for at_s, message in heard_in(self.run, step):
            if has_default_position(message) and not message.errors:
                return self.time_to("17.last_position_min", step.start_s, at_s, unit_s=60)
        result = self.time_to("17.last_position_min", step.start_s, self.end_s(step), unit_s=60)
        return result.given(remark("it still had the position when the test ended"))
