"""How much of a run may be missing."""

from collections.abc import Sequence

import numpy as np

from bench.analysis.capture import Flags, Floats
from bench.judging.bursts.limit_result import Span
from bench.record.codes import GapKind, RunState
from bench.record.journal import Gap
from bench.record.stored_run import RunRecord
from bench.standards.edition import Edition

# A burst that starts within so short a dead time would follow the one before it with hardly a break.
HIDES_NO_BURST_S = 0.05
# A defrost is a finding. Beyond these, the test was simply not made at its temperature.
_LONGEST_EXCURSION_S = 1800.0
_EXCURSIONS_SHARE = 0.1


def stretches_of(flags: Flags) -> list[tuple[int, int]]:
    """Returns the first index of each stretch of set flags, and the index after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def gap_lengths_s(gaps: Sequence[Gap], spans: Sequence[Span]) -> list[float]:
    """Returns the length of each gap, as far as it lies within the spans. Gaps that overlap are one gap."""
    lengths_s: list[float] = []
    for start_s, end_s in spans:
        covered_to_s = -np.inf
        for gap in sorted(gaps, key=lambda gap: gap.start_s):
            from_s = max(gap.start_s, start_s)
            to_s = min(gap.end_s, end_s)
            if to_s <= max(from_s, covered_to_s):
                continue
            if from_s > covered_to_s:
                lengths_s.append(to_s - from_s)
            else:
                lengths_s[-1] += to_s - covered_to_s
            covered_to_s = to_s
    return lengths_s


def over_allowance(gaps_s: Sequence[float], judged_s: float, edition: Edition) -> str | None:
    """Returns why gaps of these lengths are more than a run may have, if they are."""
    allowed_s = max(edition["gap_floor_s"], judged_s * edition["gap_share_pct"] / 100)
    if max(gaps_s, default=0) > edition["gap_longest_s"]:
        return f"a gap of {max(gaps_s) / 60:.1f} min is over the {edition['gap_longest_s'] / 60:g} min allowed"
    if sum(gaps_s) > allowed_s:
        return f"gaps of {sum(gaps_s) / 60:.1f} min in all are over the {allowed_s / 60:.1f} min allowed"
    return None


def too_long_off_temperature(lengths_s: Sequence[float], judged_s: float) -> str | None:
    """Returns why excursions of these lengths are more than a person may accept, if they are."""
    allowed_s = max(_LONGEST_EXCURSION_S, _EXCURSIONS_SHARE * judged_s)
    if max(lengths_s, default=0) > _LONGEST_EXCURSION_S or sum(lengths_s) > allowed_s:
        return f"the temperature was out of tolerance, or not known, for {sum(lengths_s) / 60:.1f} min"
    return None


def unmet_coverage(gaps: Sequence[Gap], spans: Sequence[Span], edition: Edition) -> list[str]:
    """Returns the unmet condition, if too much of the spans is missing. It names the cause of the longest gap."""
    judged_s = sum(end_s - start_s for start_s, end_s in spans)
    why = over_allowance(gap_lengths_s(gaps, spans), judged_s, edition)
    if why is None:
        return []
    longest = max(gaps, key=lambda gap: sum(gap_lengths_s([gap], spans)))
    return [f"{why} ({longest.cause})"]


def as_gaps(lost: Flags, run_s: Floats, period_s: float, cause: str) -> list[Gap]:
    """Returns a gap for each stretch of bursts whose value the rack lost."""
    return [
        Gap(GapKind.VALUES, cause, float(run_s[first]) - period_s, float(run_s[end - 1]))
        for first, end in stretches_of(lost)
    ]


def has_gap(run: RunRecord, start_s: float, end_s: float, kind: str | None = None) -> bool:
    """Whether a recorded gap, of that kind if one is given, lies between two times."""
    return any(gap.start_s < end_s and gap.end_s > start_s and kind in (None, gap.kind) for gap in run.gaps)


def excursion_spans(gaps: Sequence[Gap]) -> list[Span]:
    return [(gap.start_s, gap.end_s) for gap in gaps if gap.kind == GapKind.TEMPERATURE]


def how_it_ended(run: RunRecord) -> str:
    """For a run that has not finished."""
    if run.state.is_active:
        return "the run is in progress"
    return f"the run is {run.state}: {run.reason}"


def unmet_end(run: RunRecord) -> list[str]:
    """Returns the unmet condition, if the run has not finished."""
    if run.state == RunState.FINISHED:
        return []
    return [how_it_ended(run)]
