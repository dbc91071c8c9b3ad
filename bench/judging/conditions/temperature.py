"""Whether the beacon was soaked, and then kept, at the prescribed temperature."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from bench.analysis.capture import Floats
from bench.judging.bursts.limit_result import Span
from bench.judging.conditions import probe
from bench.judging.conditions.coverage import stretches_of
from bench.judging.conditions.steps import POLL_S, between
from bench.record.codes import GapKind
from bench.record.journal import ExecutedStep, Gap
from bench.record.stored_run import RunRecord
from bench.standards.edition import Edition
from bench.steps import Soak


def readings_of(run: RunRecord) -> pd.DataFrame:
    """Returns the rows of the temperature log that have a temperature."""
    return run.temperatures.dropna(subset="temperature_c")


def read_c(run: RunRecord, span: Span) -> "pd.Series[float]":
    """Returns the temperatures that were read within a span."""
    return between(readings_of(run), span)["temperature_c"].astype("float64")


def held_c(run: RunRecord, span: Span) -> "pd.Series[float]":
    """Returns the readings within a span, and the operator's answer for its end, which comes a little after it."""
    readings = readings_of(run)
    answered_later = readings[(readings["run_s"] > span[1]) & (readings["source"] == "operator")]
    return pd.concat([between(readings, span), answered_later.head(1)])["temperature_c"]


def temperature_note(run: RunRecord, span: Span) -> str:
    if (between(run.temperatures, span)["source"] == "operator").any():
        return "temperatures read by the operator"
    return ""


def unmet_soak(run: RunRecord, soak: ExecutedStep[Soak] | None, edition: Edition, wanted_c: float | None) -> list[str]:
    """Returns the unmet condition, if the soak was not as prescribed. With no `wanted_c`, its own target counts."""
    if soak is None and not run.options.get("quick") and run.state.is_active:
        return ["the soak has not begun"]
    if soak is None:
        return ["the soak was skipped: this is not a type-approval result"]
    if soak.end_s is None or soak.result is None:
        return ["the soak was not completed"]
    lasted_s = soak.end_s - soak.result.from_s
    if lasted_s < edition["soak_s"] - POLL_S:
        lasted = f"{lasted_s / 3600:.2f} h of the {edition['soak_s'] / 3600:g} h"
        return [f"the soak lasted {lasted} prescribed: this is not a type-approval result"]
    if wanted_c is None:
        wanted_c = soak.step.to_c
    readings_c = read_c(run, (soak.result.from_s, soak.end_s))
    if readings_c.empty or (readings_c - wanted_c).abs().max() > edition["tolerance_c"]:
        return [f"the soak was not at {wanted_c:g} ± {edition['tolerance_c']:g} °C"]
    return []


def _excursions(run_s: Floats, error_c: Floats, tolerance_c: float) -> list[Gap]:
    """Each excursion runs from the last reading in tolerance to the next one that is."""
    gaps = []
    for first, end in stretches_of(np.abs(error_c) > tolerance_c):
        cause = f"the temperature was up to {np.nanmax(np.abs(error_c[first:end])):.1f} °C off"
        before = max(first - 1, 0)
        after = min(end, len(run_s) - 1)
        gaps.append(Gap(GapKind.TEMPERATURE, cause, float(run_s[before]), float(run_s[after])))
    return gaps


def _covers(known: Gap, gap: Gap) -> bool:
    return known.kind == gap.kind and known.start_s <= gap.start_s + POLL_S and gap.end_s <= known.end_s + POLL_S


def gaps_in(
    run: RunRecord, edition: Edition, spans: Sequence[Span], target_c: Callable[[Floats], Floats] | None = None
) -> list[Gap]:
    """Returns the recorded gaps in the spans, and each time that was outside this edition's temperature tolerance.

    `target_c` gives the prescribed temperature at each time. By default it is the one that the run aimed at.
    """
    gaps = [gap for gap in run.gaps if any(gap.start_s < end_s and gap.end_s > start_s for start_s, end_s in spans)]
    for span in spans:
        readings = between(readings_of(run), span)
        run_s = readings["run_s"].to_numpy(float)
        wanted_c = readings["target_c"].to_numpy(float)
        if target_c:
            wanted_c = target_c(run_s)
        read_c, slowest_c, chamber_c = readings[["temperature_c", "slowest_c", "chamber_c"]].to_numpy(float).T
        error_c = probe.error_c(read_c, slowest_c, chamber_c, wanted_c, edition["tolerance_c"])
        for excursion in _excursions(run_s, error_c, edition["tolerance_c"]):
            if not any(_covers(known, excursion) for known in gaps):
                gaps.append(excursion)
    return sorted(gaps, key=lambda gap: gap.start_s)
