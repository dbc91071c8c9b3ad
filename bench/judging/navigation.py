"""Item 17 and appendix F-C: the navigation system."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from bench.analysis.geo import distance_m
from bench.judging import evidence
from bench.judging.coverage import gap_shortfalls
from bench.judging.evidence import SLACK_S, gap_between, latest
from bench.judging.flight import judge_flight
from bench.judging.navigation_steps import SHEET, all_default, done, heard, timed
from bench.judging.rows import FAIL, NOT_MEASURED, Findings, Judge, Listing, Row, Rules
from bench.judging.self_test import has_defaults
from bench.message.decode import Message, decode
from bench.message.encode import encode
from bench.message.position import position_hex
from bench.message.protocols import family_of
from bench.record.journal import Taken
from bench.record.stored_run import RunRecord
from bench.steps import Aim, AnyStep, Measure, Navigate, SelfTest, SwitchOn, Wait

_SCRIPTS = 13
_COLD_S = 600.0


def _first_fix(
    run: RunRecord, aim: Aim, case: str | None = None, number: int | None = None
) -> tuple[float, Message] | None:
    found = heard(run, run.last(Measure, aim, case, number))
    return next(((at_s, m) for at_s, m in found if m.position and not m.errors), None)


def _acquisition(judge: Judge, run: RunRecord) -> None:
    listed = []
    for place in "AB":
        step = done(run, Aim.ACQUISITION, place)
        on, given = run.last(SwitchOn, Aim.ACQUISITION, place), run.last(Navigate, Aim.ACQUISITION, place)
        if step and on and on.result and given and given.step.position:
            fix, variant = _first_fix(run, Aim.ACQUISITION, place), f"place {place}"
            row = timed(
                judge, run, "17.acquisition_s", on.result.on_s, fix[0] if fix else run.span(step)[1], variant=variant
            )
            row.remark("" if fix else "no position came")
            error_m = distance_m(fix[1].position, given.step.position) if fix and fix[1].position else np.nan
            judge.values(
                "17.fix_error_m", error_m, judge.requirements.fix_error(run.beacon.coding.family), variant=variant
            )
            place_text = "{:.6f}, {:.6f}".format(*given.step.position)
            listed.append([variant, place_text, round(row.max or 0), round(error_m) if fix else None])
    if listed:
        judge.findings.append(
            SHEET, Listing("Acquisition (A.3.8.2)", ("Place", "Input", "Time to fix, s", "Error, m"), listed)
        )


def _within_a_period(judge: Judge, row: Row) -> None:
    """An update shows only in the next burst, so the beacon's own interval may be a period longer or shorter."""
    if row.verdict == FAIL and -(row.margin or 0) < judge.requirements.schedule.longest_s:
        row.excuse("within one repetition period of the limit")


def _between_gaps(run: RunRecord, start_s: float, end_s: float) -> Iterator[tuple[float, float]]:
    """After a gap, a receiver may need as long as from cold."""
    for gap in sorted(run.gaps, key=lambda gap: gap.start_s):
        if gap.start_s < end_s and gap.end_s > start_s - _COLD_S:
            yield start_s, gap.start_s
            start_s = max(start_s, gap.end_s + _COLD_S)
    yield start_s, end_s


def _updates(judge: Judge, run: RunRecord) -> None:
    requirements, first = judge.requirements, _first_fix(run, Aim.ACQUISITION, "A")
    if (short := done(run, Aim.SHORT_UPDATE)) and first:
        moved = next((at_s for at_s, m in heard(run, short) if m.position not in (None, first[1].position)), None)
        if moved is None:
            judge.tick("17.update_interval_s", None, "the position was never updated")
        else:
            _within_a_period(judge, timed(judge, run, "17.update_interval_s", first[0], moved))
    step = run.last(Measure, Aim.LONG_UPDATE)
    if step is None or "early_update_s" not in requirements.limits:
        return
    (start_s, end_s), early_s = run.span(step), requirements.edition["early_updates_s"]
    valid = [(start_s, None), *((at_s, m.position) for at_s, m in heard(run, step) if not m.errors)]
    changes_s = [at_s for (_, before), (at_s, now) in pairwise(valid) if now != before]
    for name, early in (("early_update_s", True), ("late_update_s", False)):
        spans = list(pairwise(changes_s))
        last_s = max(changes_s, default=start_s)
        # The interval that was still open at the end counts once it is too long.
        if end_s - last_s > (requirements.limits[name].max or np.inf):
            spans.append((last_s, end_s))
        own = [(a, b) for a, b in spans if (a - start_s < early_s) == early]
        spans = [(a, b) for a, b in own if not gap_between(run, a - 60, b)]
        # So does a part of one that a gap breaks.
        parts = [part for span in own if span not in spans for part in _between_gaps(run, *span)]
        spans += [(a, b) for a, b in parts if b - a > (requirements.limits[name].max or np.inf)]
        if not early and requirements.lifetime_s <= early_s:
            judge.add("17.late_update_s", "n/a")
            continue
        row = judge.values(f"17.{name}", [b - a for a, b in spans], at_s=[b for _, b in spans])
        _within_a_period(judge, row)
        if end_s - start_s < min(requirements.lifetime_s, early_s if early else np.inf) - SLACK_S:
            row.doubt(f"followed for only {(end_s - start_s) / 3600:.1f} h")


def _last_position(judge: Judge, run: RunRecord) -> None:
    if (step := done(run, Aim.LAST_POSITION)) and _first_fix(run, Aim.LAST_FIX):
        dropped_s = next((at_s for at_s, m in heard(run, step) if has_defaults(m) and not m.errors), None)
        row = timed(judge, run, "17.last_position_min", step.start_s, dropped_s or run.span(step)[1], scale=60)
        row.remark("" if dropped_s else "at least: it still had the position")


def _script(judge: Judge, run: RunRecord, family: str, step: Taken[AnyStep]) -> tuple[list[Any], bool | None]:
    purpose, found = step.step.purpose, heard(run, step)
    given = run.last(Navigate, purpose.aim, family, purpose.number)
    position = given.step.position if given else None
    label = [f"{purpose.aim} {purpose.number}", "{:.6f}, {:.6f}".format(*position) if position else "none"]
    if isinstance(step.step, SelfTest):
        label[1] = "self-test"
    if not found:
        return [*label, None, None, None, "no burst"], None
    sent = found[-1][1]
    if sent.family != family:
        return [*label, sent.protocol, None, None, "wrong protocol"], False
    wanted = decode(encode(sent.hex_id, position))
    ours, theirs = position_hex(wanted.bits.cut(len(sent.bits.hex()) * 4), family), position_hex(sent.bits, family)
    # Before 2010 a beacon was free to choose its coarse position.
    same = ours == theirs or (
        not judge.requirements.edition["nearest_coarse"] and bool(position) and sent.position == wanted.position
    )
    ok = same and not sent.errors
    return [*label, theirs, ours, "wrong" if sent.errors else "correct", "pass" if ok else "FAIL"], ok


def _encoding(judge: Judge, run: RunRecord, family: str) -> None:
    watched: list[Taken[AnyStep]] = [*run.taken(Measure, case=family), *run.taken(SelfTest, case=family)]
    steps = [one for one in watched if one.end_s is not None]
    if not steps:
        judge.add("17.encoding", NOT_MEASURED, variant=family)
        return
    steps.sort(key=lambda one: (one.step.purpose.aim != Aim.SCRIPT, one.step.purpose.number))
    rows, results = zip(*(_script(judge, run, family, step) for step in steps), strict=True)
    wrong = [index for index, ok in enumerate(results) if ok is False]
    whole = None not in results and sum(one.step.purpose.aim == Aim.SCRIPT for one in steps) == _SCRIPTS
    comment = "wrong: " + ", ".join(rows[index][0] for index in wrong) if wrong else ""
    judge.tick("17.encoding", False if wrong else whole or None, comment, variant=family)
    header = ("Script", "Input", "Location bits sent", "Bits expected", "BCH", "Result")
    judge.findings.append(
        SHEET, Listing(f"Position encoding, {family} (A.3.8.7)", header, list(rows), {(i, 5) for i in wrong})
    )
    if step := done(run, Aim.SCRIPT, family, 2):
        fix, limit = _first_fix(run, Aim.SCRIPT, family, 2), "rls_response_s" if family == "rls" else ""
        row = timed(
            judge, run, "17.response_s", step.start_s, fix[0] if fix else run.span(step)[1], limit, variant=family
        )
        acquired_s = max((one.max or 0 for one in judge.rows if one.quantity == "acquisition_s"), default=0)
        own_receiver = run.beacon.position_source == "internal" and "gnss" in run.equipment
        if row.verdict == FAIL and fix and own_receiver and -(row.margin or 0) < acquired_s:
            row.excuse("its receiver's cold start can explain it; give it the position as the maker's scripts do")


def _on_the_ground(judge: Judge, run: RunRecord) -> None:
    edition = judge.requirements.edition
    if row := all_default(judge, run, "17.default_position", Aim.DEFAULTS):
        if run.lasted_s(run.last(Wait, Aim.DEFAULTS)) < edition["no_input_s"] - SLACK_S:
            row.doubt("'without input' was shorter than prescribed")
        if run.lasted_s(run.last(Measure, Aim.DEFAULTS)) < edition["defaults_s"] - SLACK_S:
            row.doubt("'defaults' was shorter than prescribed")
    _acquisition(judge, run)
    _updates(judge, run)
    if (row := all_default(judge, run, "17.clearance", Aim.CLEARANCE)) and not _first_fix(run, Aim.ACQUISITION, "B"):
        row.doubt("it had no position to clear")
    _last_position(judge, run)
    for family in filter(
        None, dict.fromkeys([run.beacon.coding.family, *map(family_of, judge.requirements.beacon.all_protocols)])
    ):
        _encoding(judge, run, family)


def judge_navigation(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    if (run := latest(runs, "navigation")) is None:
        return
    judge, span = Judge(findings, rules(run), run, sheet=SHEET), (0.0, run.last_s)
    findings.append(SHEET, f"From run {run.name}. The times are those of the bursts.")
    if judge.requirements.tracks:
        judge_flight(judge, run)
    else:
        _on_the_ground(judge, run)
    shortfalls = gap_shortfalls(run.gaps, [span], judge.requirements.edition)
    if run.state != "finished":
        shortfalls.append(evidence.how_ended(run))
    if due_s := evidence.silences_s(run, span):
        evidence.judge_silences(judge, "17.missed_bursts", due_s)
    judge.conditions("17.conditions", shortfalls)
