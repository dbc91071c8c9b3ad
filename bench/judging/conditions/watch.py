"""How well a test was watched: the bursts that the rack lost, and the times that were off temperature."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from bench.counting import counted
from bench.judging.bursts.limit_result import Span
from bench.judging.conditions.coverage import gap_lengths_s, too_long_off_temperature, unmet_coverage
from bench.judging.conditions.temperature import readings_of
from bench.judging.result import Reason, finding
from bench.judging.schedule.account import in_whole_bursts
from bench.record.codes import GapKind
from bench.record.journal import Gap
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements


@dataclass(frozen=True)
class Watch:
    run: RunRecord
    requirements: Requirements
    gaps: Sequence[Gap]
    span: Span

    @cached_property
    def excursions(self) -> list[Gap]:
        """The gaps in which the temperature was read, and was out of tolerance. The bursts in them were measured."""
        read_s = readings_of(self.run)["run_s"]
        of_temperature = [gap for gap in self.gaps if gap.kind == GapKind.TEMPERATURE]
        return [gap for gap in of_temperature if read_s.between(gap.start_s + 1e-3, gap.end_s - 1e-3).any()]

    @cached_property
    def losses(self) -> list[Gap]:
        """The gaps in which evidence is missing, as they count against the allowance."""
        return in_whole_bursts([gap for gap in self.gaps if gap not in self.excursions], self.run, self.requirements)

    def _is_too_much(self, gaps: Sequence[Gap]) -> list[str]:
        return unmet_coverage(gaps, [self.span], self.requirements.edition)

    def allows(self, further: Sequence[Gap]) -> bool:
        """Returns whether the allowance has room for these losses too."""
        return not self._is_too_much([*self.losses, *further])

    @property
    def unmet(self) -> list[str]:
        """The unmet conditions, which nobody can accept."""
        start_s, end_s = self.span
        too_long = too_long_off_temperature(gap_lengths_s(self.excursions, [self.span]), end_s - start_s)
        if too_long:
            return [*self._is_too_much(self.losses), f"{too_long} ({self.excursions[0].cause})"]
        return self._is_too_much(self.losses)

    @property
    def findings(self) -> list[Reason]:
        """Excursions that the allowance has no room for, such as a chamber's defrosts, are a finding."""
        if self.unmet or self.allows(self.excursions):
            return []
        lengths_s = gap_lengths_s(self.excursions, [self.span])
        text = (
            f"the temperature was out of tolerance {counted(len(lengths_s), 'time')}, for {sum(lengths_s) / 60:.1f} min"
        )
        bursts = self.run.bursts
        numbers = []
        for gap in self.excursions:
            numbers += bursts["burst"][bursts["run_s"].between(gap.start_s, gap.end_s)].tolist()
        return [finding("temperature", text, numbers)]
