"""Whether a thermal shock, a lifetime run or a gradient was made as prescribed, here or at another bench."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bench.analysis.stability import WINDOW
from bench.counting import counted
from bench.judging.conditions.coverage import gap_lengths_s, how_it_ended
from bench.judging.conditions.profile import Profile
from bench.judging.conditions.steps import POLL_S
from bench.judging.conditions.temperature import temperature_note, unmet_soak
from bench.judging.items.long_run import LongRun
from bench.judging.result import Result, failure
from bench.record.codes import RunState
from bench.record.description import Exported
from bench.standards.family import AS_ELT, AS_TRACKER
from bench.steps import Soak, SwitchOff

_ROLE_WORDS = {AS_TRACKER: "as ELT(DT)", AS_ELT: "as ELT"}
_IN_EVERY_ROW = ("power_dbm", "message_hex", "temperature_c")  # a table gives the others only once a window is full


def variant_of(role: str | None, part: str | None = None) -> str | None:
    """Returns the words that tell one run's rows from another's, such as "up half, as ELT"."""
    words = [part, _ROLE_WORDS.get(role or "")]
    return ", ".join(word for word in words if word) or None


def corner_error_s(profile: Profile) -> float:
    """A table's points are found from its temperatures, which may lag and scatter by half the tolerance."""
    requirements = profile.requirements
    return requirements.edition["tolerance_c"] / 2 / requirements.temperatures.ramp_c_per_h * 3600


def _with_inherited_failures(results: Sequence[Result], origin: Exported) -> list[Result]:
    """A table that the bench exported keeps the failures of its run. One with no row here goes to the last row."""
    found = list(results)
    for quantity in origin.failed:
        places = [at for at, result in enumerate(found) if result.quantity == quantity] or [len(found) - 1]
        if not any(found[at].failed for at in places):
            reason = failure(f"the run that this table was exported from failed {quantity}")
            found[places[0]] = replace(found[places[0]], reasons=(reason,))
    return found


def _blank_cells(test: LongRun) -> tuple[list[str], list[str]]:
    """Returns the unmet conditions of an imported table, and its notes. A few blank cells are only noted."""
    profile = test.profile
    bursts = profile.run.bursts
    judged = bursts[bursts["time_s"].between(profile.start_s, profile.end_s)]
    allowed = len(judged) * profile.requirements.edition["gap_share_pct"] / 100
    unmet = []
    notes = []
    if judged["temperature_c"].isna().all():
        unmet.append("the table has no temperatures")
    for name in (*test.followed, "message_hex", "temperature_c"):
        blank = judged[name].isna().sum()
        unexplained = blank
        if name not in _IN_EVERY_ROW:
            unexplained -= (WINDOW - 1) * judged["series"].nunique()
        if blank == len(judged) or unexplained <= 0:
            continue
        text = f"{name} is blank in {blank} of {len(judged)} rows"
        if unexplained > allowed:
            unmet.append(text)
        else:
            notes.append(text)
    return unmet, notes


def _watched_until_s(profile: Profile) -> float:
    run = profile.run
    if run.imported and profile.points:
        return run.last_s + profile.requirements.missed_s + corner_error_s(profile)
    if run.imported:
        return run.last_s + profile.requirements.missed_s
    if off := run.last(SwitchOff):
        return off.start_s
    return run.last_s


def _unmet_length(profile: Profile) -> list[str]:
    start_s, end_s = profile.span
    until_s = _watched_until_s(profile)
    if until_s >= end_s - POLL_S:
        return []
    reached = f"it reached {max(0, until_s - start_s) / 3600:.2f} h of {(end_s - start_s) / 3600:.2f} h"
    if profile.run.state == RunState.FINISHED:
        return [reached]
    return [f"{how_it_ended(profile.run)}; {reached}"]


def _gaps_note(profile: Profile) -> str:
    lengths_s = gap_lengths_s(profile.gaps, [(-np.inf, np.inf)])
    if not lengths_s:
        return ""
    return f"{counted(len(lengths_s), 'gap')}, {sum(lengths_s) / 60:.1f} min"


def under_conditions(
    test: LongRun, results: Sequence[Result], unmet: Sequence[str], soak_c: float | None
) -> list[Result]:
    """Returns a run's results, and that of its test conditions.

    `unmet` holds those that only this item has. `soak_c` is the temperature that it prescribes for the soak, if any.
    """
    profile = test.profile
    run = profile.run
    edition = profile.requirements.edition
    if run.imported:
        own_unmet, blanks = _blank_cells(test)
        notes = ["imported", *blanks]
    else:
        own_unmet = unmet_soak(run, run.last(Soak), edition, soak_c)
        notes = [temperature_note(run, profile.span)]
    if origin := run.about.exported:
        results = _with_inherited_failures(results, origin)
        if origin.shortfall:
            own_unmet.append(f"the run that this table was exported from is incomplete: {origin.shortfall}")
    unmet = [*unmet, *own_unmet, *_unmet_length(profile), *test.watch.unmet]
    notes += [_gaps_note(profile), *run.about.assumptions]

    role = profile.requirements.role
    half = None
    if run.options.get("half", "both") != "both":
        half = f"{run.options['half']} half"
    results = [replace(result, variant=variant_of(role, result.variant or half)) for result in results]
    variant = variant_of(role, half)
    row_id = f"{test.item}.conditions"
    return test.judge.under_conditions(results, row_id, unmet, notes, test.watch.findings, variant=variant)
