"""How much of a run may be missing."""

from collections.abc import Sequence

import numpy as np

from bench.analysis.capture import Flags, Floats
from bench.judging.ruling import Span
from bench.record.journal import Gap
from bench.standards.edition import Edition

# A burst that starts within so short a blind time would follow the one before it with hardly a break.
HIDES_NO_BURST_S = 0.05


def gap_lengths_s(gaps: Sequence[Gap], spans: Sequence[Span]) -> list[float]:
    """Within the spans. Gaps that overlap are one gap."""
    lengths: list[float] = []
    for start_s, end_s in spans:
        reach_s = -np.inf
        for gap in sorted(gaps, key=lambda gap: gap.start_s):
            low, high = max(gap.start_s, start_s), min(gap.end_s, end_s)
            if high > max(low, reach_s):
                lengths.append(high - low if low > reach_s else lengths.pop() + high - reach_s)
                reach_s = high
    return lengths


def over_allowance(gaps_s: Sequence[float], judged_s: float, edition: Edition) -> str | None:
    """Why these gaps are more than a run may have."""
    allowed_s = max(edition["gap_floor_s"], judged_s * edition["gap_share_pct"] / 100)
    if max(gaps_s, default=0) > edition["gap_longest_s"]:
        return f"a gap of {max(gaps_s) / 60:.1f} min is over the {edition['gap_longest_s'] / 60:g} min allowed"
    if sum(gaps_s) > allowed_s:
        return f"gaps of {sum(gaps_s) / 60:.1f} min in all are over the {allowed_s / 60:.1f} min allowed"
    return None


def gap_shortfalls(gaps: Sequence[Gap], spans: Sequence[Span], edition: Edition) -> list[str]:
    why = over_allowance(gap_lengths_s(gaps, spans), sum(end_s - start_s for start_s, end_s in spans), edition)
    return [f"{why} ({max(gaps, key=lambda gap: sum(gap_lengths_s([gap], spans))).cause})"] if why else []


def losses(lost: Flags, run_s: Floats, period_s: float, cause: str) -> list[Gap]:
    """Each stretch of bursts whose value the rack lost is as good as a gap."""
    edges = np.flatnonzero(np.diff(lost, prepend=False, append=False)).reshape(-1, 2)
    return [Gap("values", cause, float(run_s[first]) - period_s, float(run_s[end - 1])) for first, end in edges]
