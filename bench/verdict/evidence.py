"""Whether a run was made as prescribed: the soak, the temperature, and the gaps."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from bench.analysis.capture import Flags, Floats
from bench.families.requirements import Requirements
from bench.record.journal import Gap, Taken
from bench.record.stored_run import RunRecord
from bench.steps import AnyStep, SelfTest, Soak
from bench.verdict.rows import FAIL, INCOMPLETE, Judge, Row

Span = tuple[float, float]
SLACK_S = 1.0  # steps end on a poll, not on the instant


def is_whole(run: RunRecord) -> bool:
    return run.state == "finished" and not run.options.get("quick")


def latest(
    runs: Iterable[RunRecord], procedure: str, where: Callable[[RunRecord], object] = lambda run: True
) -> RunRecord | None:
    """The latest run that ran to its end; failing that, the latest."""
    found = [run for run in runs if run.procedure == procedure and where(run)]
    return (list(filter(is_whole, found)) or found)[-1] if found else None


def between(frame: pd.DataFrame, span: Span) -> pd.DataFrame:
    return frame[frame["run_s"].between(*span)]


def step_bursts(run: RunRecord, *steps: Taken[AnyStep] | None) -> pd.DataFrame:
    """Of a self-test that had to be repeated, only those of its last attempt."""
    chosen = np.zeros(run.burst_count, bool)
    for taken in filter(None, steps):
        first_s = taken.start_s - SLACK_S
        if isinstance(taken.step, SelfTest):
            first_s = taken.result.from_s if taken.result else np.inf
        chosen |= run.during(taken) & (run.bursts["run_s"].to_numpy() >= first_s)
    return run.bursts[chosen]


def excursions(run_s: Floats, error_c: Floats, tolerance_c: float) -> list[Gap]:
    """Each runs from the last reading in tolerance to the next one."""
    edges = np.flatnonzero(np.diff(np.abs(error_c) > tolerance_c, prepend=False, append=False))
    return [
        Gap(
            "temperature",
            f"the temperature was up to {np.nanmax(np.abs(error_c[first:end])):.1f} °C off",
            float(run_s[max(first - 1, 0)]),
            float(run_s[min(end, len(run_s) - 1)]),
        )
        for first, end in edges.reshape(-1, 2)
    ]


def gaps_in(
    run: RunRecord,
    requirements: Requirements,
    spans: Sequence[Span],
    target_c: Callable[[Floats], Floats] | None = None,
) -> list[Gap]:
    """The recorded gaps, and the time outside this edition's tolerance of the target (by default the run's own)."""
    found = [gap for gap in run.gaps if any(gap.start_s < end_s and gap.end_s > start_s for start_s, end_s in spans)]
    for span in spans:
        readings = between(run.temperatures, span).dropna(subset="temperature_c")
        run_s = readings["run_s"].to_numpy(float)
        wanted_c = target_c(run_s) if target_c else readings["target_c"].to_numpy(float)
        for gap in excursions(
            run_s, readings["temperature_c"].to_numpy(float) - wanted_c, requirements.edition["tolerance_c"]
        ):
            if not any(
                g.kind == gap.kind and g.start_s <= gap.start_s + SLACK_S and gap.end_s <= g.end_s + SLACK_S
                for g in found
            ):
                found.append(gap)
    return sorted(found, key=lambda gap: gap.start_s)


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


def gap_shortfalls(gaps: Sequence[Gap], spans: Sequence[Span], requirements: Requirements) -> list[str]:
    why = requirements.gap_shortfall(gap_lengths_s(gaps, spans), sum(end_s - start_s for start_s, end_s in spans))
    return [f"{why} ({max(gaps, key=lambda gap: sum(gap_lengths_s([gap], spans))).cause})"] if why else []


def soak_shortfalls(
    run: RunRecord, soak: Taken[Soak] | None, requirements: Requirements, wanted_c: float | None = None
) -> list[str]:
    edition = requirements.edition
    if soak is None:
        return ["the soak was skipped: this is not a type-approval result"]
    if soak.end_s is None or soak.result is None:
        return ["the soak was not completed"]
    wanted_c = soak.step.to_c if wanted_c is None else wanted_c
    if soak.end_s - soak.result.from_s < edition["soak_s"] - SLACK_S:
        lasted = f"{(soak.end_s - soak.result.from_s) / 3600:.2f} h of the {edition['soak_s'] / 3600:g} h"
        return [f"the soak lasted {lasted} prescribed: this is not a type-approval result"]
    readings = between(run.temperatures, (soak.result.from_s, soak.end_s))["temperature_c"].dropna()
    if readings.empty or (readings - wanted_c).abs().max() > edition["tolerance_c"]:
        return [f"the soak was not at {wanted_c:g} ± {edition['tolerance_c']:g} °C"]
    return []


def how_ended(run: RunRecord) -> str:
    return "the run is in progress" if run.state in ("running", "waiting") else f"the run is {run.state}: {run.reason}"


def temperature_note(run: RunRecord, span: Span) -> str:
    return (
        "temperatures read by the operator" if (between(run.temperatures, span)["source"] == "operator").any() else ""
    )


def silences_s(run: RunRecord, span: Span) -> list[float]:
    """When a burst was due and none came, with the analyzer armed."""
    due = {entry.due_s for code in ("missed", "silent") for entry in run.events(code) if entry.due_s is not None}
    return sorted(due_s for due_s in due if span[0] <= due_s <= span[1])


def message_faults(bursts: pd.DataFrame, requirements: Requirements) -> list[list[str]]:
    return [requirements.message_faults(*pair) for pair in zip(bursts["message_hex"], bursts["faults"], strict=True)]


def judge_messages(judge: Judge, row_id: str, bursts: pd.DataFrame) -> Row:
    faults = message_faults(bursts, judge.requirements)
    bad = [index for index, found in enumerate(faults) if found]
    if bad:
        comment = f"{len(bad)} of {len(faults)} wrong; burst {bursts['burst'].iloc[bad[0]]}: {faults[bad[0]][0]}"
        return judge.tick(row_id, False, comment, failed_s=float(bursts["run_s"].iloc[bad[0]]))
    return judge.tick(row_id, True) if bursts["message_hex"].notna().any() else judge.shown(row_id, [])


def judge_silences(judge: Judge, row_id: str, due_s: list[float]) -> Row:
    assert judge.run
    silent = due_s and any(entry.due_s == due_s[-1] for entry in judge.run.events("silent"))
    return judge.count(row_id, len(due_s), 0, failed_s=min(due_s, default=None)).remark("then silent" if silent else "")


def astray(run_s: Floats, gaps: Sequence[Gap]) -> Flags:
    """Which of these times fall where the temperature was out of tolerance."""
    inside = np.zeros(len(run_s), bool)
    for gap in gaps:
        if gap.kind == "temperature":
            inside |= (run_s > gap.start_s) & (run_s <= gap.end_s)
    return inside


def cross_check_power(row: Row, bursts: pd.DataFrame, requirements: Requirements) -> None:
    """A power that the meter and the analyzer dispute neither fails the beacon nor lets it pass."""
    disputed = requirements.power_disputed(bursts["meter_dbm"], bursts["analyzer_dbm"])
    if row.limit and disputed.any():
        row.remark(f"meter and analyzer disagree across the limit on {disputed.sum()} bursts: check each loss_db")
        if not row.limit.outside(bursts["power_dbm"][~disputed]).any():
            row.verdict, row.failed_s = INCOMPLETE, None


def spare_if_astray(row: Row, values: Floats, off: Flags) -> Row:
    """A reading that is out of limits only at the wrong temperature neither fails the beacon nor lets it pass."""
    if row.verdict == FAIL and row.limit and not row.limit.outside(np.where(off, np.nan, values)).any():
        row.verdict, row.failed_s = INCOMPLETE, None
        row.remark("only while the temperature was out of tolerance")
    return row
