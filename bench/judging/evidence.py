"""Whether a run was made as prescribed: the soak, the temperature, and the gaps."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from bench.analysis.capture import Flags, Floats
from bench.judging.rows import Judge, Row
from bench.judging.ruling import Ruling, Span, Table
from bench.record.journal import Gap, Taken
from bench.record.stored_run import BY_HAND_S, RunRecord
from bench.standards.requirements import Requirements
from bench.steps import AnyStep, SelfTest, Soak, SwitchOn, Trigger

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


def held_c(run: RunRecord, span: Span) -> "pd.Series[float]":
    """The readings within a span. An operator who is asked as it ends answers a little after it."""
    readings = run.temperatures.dropna(subset="temperature_c")
    answered = readings[(readings["run_s"] > span[1]) & (readings["source"] == "operator")].head(1)
    return pd.concat([between(readings, span), answered])["temperature_c"]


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


def gap_between(run: RunRecord, start_s: float, end_s: float, kind: str | None = None) -> bool:
    return any(gap.start_s < end_s and gap.end_s > start_s and kind in (None, gap.kind) for gap in run.gaps)


def silences_s(run: RunRecord, span: Span) -> list[float]:
    """When a burst was due and none came, with the analyzer armed."""
    due = {entry.due_s for code in ("missed", "silent") for entry in run.events(code) if entry.due_s is not None}
    return sorted(due_s for due_s in due if span[0] <= due_s <= span[1])


def judge_messages(judge: Judge, row_id: str, ruling: Ruling, table: Table, chosen: Flags | bool = True) -> Row:
    counted = chosen & ~ruling.excused
    if (wrong := ruling.outside & counted).any():
        first = int(wrong.argmax())
        comment = f"{wrong.sum()} of {counted.sum()} wrong; burst {table['burst'][first]}: {ruling.reasons[first]}"
        return judge.tick(row_id, False, comment, failed_s=float(table["run_s"][first]))
    return judge.tick(row_id, True) if (counted & ~ruling.lost).any() else judge.shown(row_id, [])


def judge_silences(judge: Judge, row_id: str, due_s: list[float]) -> Row:
    assert judge.run
    silent = due_s and any(entry.due_s == due_s[-1] for entry in judge.run.events("silent"))
    return judge.count(row_id, len(due_s), 0, failed_s=min(due_s, default=None)).remark("then silent" if silent else "")


def excursion_spans(gaps: Sequence[Gap]) -> list[Span]:
    return [(gap.start_s, gap.end_s) for gap in gaps if gap.kind == "temperature"]


def switch_error_s(run: RunRecord) -> float:
    """The greatest of any moment at which a schedule began."""
    results = [one.result for one in run.taken(SwitchOn)] + [
        one.result for one in run.taken(Trigger) if one.step.closed
    ]
    return max((result.error_s if result else BY_HAND_S for result in results), default=BY_HAND_S)


def table_of(bursts: pd.DataFrame) -> Table:
    return {str(name): bursts[name].to_numpy() for name in bursts if name != "time_utc"}
