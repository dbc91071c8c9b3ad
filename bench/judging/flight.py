"""Item 17 of an ELT(DT): position, altitude band and freshness, burst by burst."""

from dataclasses import dataclass

import numpy as np

from bench.analysis.geo import distance_m
from bench.judging.evidence import SLACK_S, gap_between
from bench.judging.navigation_steps import SHEET, all_default, done, heard, timed
from bench.judging.rows import FAIL, Judge, Listing
from bench.judging.self_test import has_defaults
from bench.message.decode import Message, decode
from bench.message.encode import encode
from bench.message.position import position_hex
from bench.message.tracking import FRESH, NO_ALTITUDE, OLD, RECENT, off_band_m
from bench.record.journal import Commanded, Taken
from bench.record.stored_run import RunRecord
from bench.steps import Aim, Measure, Navigate, Wait

_FEED_S = 1.0  # a position that the bench has given may be so old already
_TAKE_OFF_S = 30.0  # a receiver may lose its lock as the speed jumps
_AFTER_A_GAP_S = 120.0
_LOSS_S = 2.0  # how long a receiver may take to find its signal gone
_COARSE_DEG = 0.255  # half a step, and the error of a fix
_AGES = {FRESH: "fresh", RECENT: "recent", OLD: "old"}


@dataclass(frozen=True)
class _Seen:
    """A burst, against the nearest point of the truth within the age that is fresh."""

    at_s: float
    message: Message
    error_m: float
    altitude_m: float
    altitude_error_m: float
    placed: bool  # it has a position, and if that is only a coarse one, it is the right one

    @property
    def age(self) -> int:
        return self.message.bits.get(113, 114)


def _apart_deg(one: tuple[float, float], other: tuple[float, float]) -> float:
    return max(abs(one[0] - other[0]), abs((one[1] - other[1] + 180) % 360 - 180))


def _against(commanded: Commanded, at_s: float, message: Message, fresh_s: float) -> _Seen:
    fixes = [fix for age_s in np.linspace(0, fresh_s + _FEED_S, 61) if (fix := commanded.fix_at(at_s - age_s))]
    position, band = message.fine_position, message.bits.get(109, 112)
    error_m = min(distance_m(position, fix.position) for fix in fixes) if position else np.nan
    off_m = np.nan if band == NO_ALTITUDE else min(off_band_m(band, fix.altitude_m) for fix in fixes)
    placed = message.position is not None and (
        position is not None or min(_apart_deg(message.position, fix.position) for fix in fixes) <= _COARSE_DEG
    )
    return _Seen(at_s, message, error_m, fixes[0].altitude_m, off_m, placed)


def _seen(judge: Judge, run: RunRecord, aim: Aim) -> list[_Seen]:
    """After the first fix, and while the input was there."""
    found = []
    for step in run.taken(Measure, aim):
        commanded = [one for run_s, one in run.commanded if run_s <= step.start_s][-1]
        for at_s, message in heard(run, step) if step.step.awaiting is None else ():
            early = aim == Aim.FLIGHT and at_s < step.start_s + _TAKE_OFF_S
            if not (
                early or message.errors or message.cancellation or gap_between(run, at_s - _AFTER_A_GAP_S, at_s, "gnss")
            ):
                found.append(_against(commanded, at_s, message, judge.requirements.edition["fresh_s"]))
    return found


def _freshness(judge: Judge, run: RunRecord, seen: list[_Seen]) -> None:
    edition = judge.requirements.edition
    wrong = [(one.at_s, f"{_AGES[one.age]} with the input there") for one in seen if one.age in (OLD, RECENT)]
    lost, shown = run.last(Navigate, Aim.LAST_POSITION), set()

    def code(age_s: float) -> int:
        return FRESH if age_s <= edition["fresh_s"] else RECENT if age_s <= edition["recent_s"] else OLD

    for at_s, message in heard(run, run.last(Measure, Aim.LAST_POSITION)) if lost else ():
        assert lost
        least_s, most_s = at_s - run.span(lost)[1] - _LOSS_S, at_s - lost.start_s + _FEED_S
        if message.fine_position and not message.errors:
            shown.add(sent := message.bits.get(113, 114))
            if not code(most_s) <= sent <= code(least_s):
                wrong.append((at_s, f"{_AGES[sent]} {at_s - lost.start_s:.0f} s after the input went"))
    comment = f"{len(wrong)} burst(s); the first says {wrong[0][1]}" if wrong else ""
    whole = bool(seen) and shown >= {RECENT, OLD}
    row = judge.tick(
        "17.freshness", False if wrong else whole or None, comment, failed_s=wrong[0][0] if wrong else None
    )
    row.remark("" if wrong or whole else "not every age was seen")


def _encoding(judge: Judge, run: RunRecord) -> None:
    listed, results = [], []
    for step in [one for one in run.taken(Measure, Aim.OWN_POSITION) if one.step.awaiting is None]:
        given = run.last(Navigate, Aim.OWN_POSITION, number=step.step.purpose.number)
        sent = [message for _, message in heard(run, step) if not message.rotating]
        if given and given.step.position and sent and not gap_between(run, given.start_s, run.span(step)[1], "gnss"):
            ours = position_hex(decode(encode(sent[-1].hex_id, given.step.position)).bits, "elt-dt")
            theirs = position_hex(sent[-1].bits, "elt-dt")
            results.append(ours == theirs and not sent[-1].errors)
            listed.append(
                ["{:.6f}, {:.6f}".format(*given.step.position), theirs, ours, "pass" if results[-1] else "FAIL"]
            )
    whole = len(results) == len(run.taken(Navigate, Aim.OWN_POSITION)) and run.last(Navigate, Aim.AT_REST)
    judge.tick(
        "17.encoding", (bool(whole) or None) if all(results) else False, f"{sum(results)} of {len(results)} right"
    )
    header, bad = (
        ("Input", "Location bits sent", "Bits expected", "Result"),
        {(i, 3) for i, ok in enumerate(results) if not ok},
    )
    judge.findings.append(SHEET, Listing("Position encoding", header, listed, bad))


def _defaults(judge: Judge, run: RunRecord) -> None:
    if row := all_default(judge, run, "17.default_position", Aim.DEFAULTS):
        for at_s, message in heard(run, done(run, Aim.DEFAULTS)):
            if row.verdict != FAIL and (message.bits.get(109, 112) != NO_ALTITUDE or message.bits.get(113, 114) > OLD):
                row.verdict, row.failed_s, row.comment = FAIL, at_s, "the altitude or the age has not its default"
        if run.lasted_s(run.last(Wait, Aim.DEFAULTS)) < judge.requirements.edition["no_input_s"] - SLACK_S:
            row.doubt("'without input' was shorter than prescribed")


def _moved_s(judge: Judge, run: RunRecord, step: Taken[Measure]) -> list[float] | None:
    """The bursts that do not keep the last fix. None if a gap leaves it open which fix that was."""
    lost, limits = run.last(Navigate, Aim.LAST_POSITION), judge.requirements.limits
    if lost is None or gap_between(run, lost.start_s - _AFTER_A_GAP_S, step.start_s, "gnss"):
        return None
    flown = [one for run_s, one in run.commanded if run_s <= lost.start_s and one.fix_at(lost.start_s)][-1]
    end_s = step.start_s + _LOSS_S
    within_s = end_s - lost.start_s + judge.requirements.edition["fresh_s"]
    held = [(at_s, _against(flown, end_s, m, within_s)) for at_s, m in heard(run, step) if m.position and not m.errors]
    return [
        at_s
        for at_s, one in held
        if not one.placed
        or limits["track_error_m"].outside(one.error_m)
        or limits["altitude_error_m"].outside(one.altitude_error_m)
    ]


def judge_flight(judge: Judge, run: RunRecord) -> None:
    _defaults(judge, run)
    _encoding(judge, run)
    rest, flown = _seen(judge, run, Aim.AT_REST), _seen(judge, run, Aim.FLIGHT)
    for row_id, seen in (("17.fix_error_m", rest), ("17.track_error_m", flown)):
        row = judge.values(row_id, [one.error_m for one in seen], at_s=[one.at_s for one in seen])
        if astray := [one.at_s for one in seen if not one.placed]:
            row.fail(astray[0], f"{len(astray)} burst(s) have no position, or a wrong coarse one")
    both = [*rest, *flown]
    row = judge.values("17.altitude_error_m", [one.altitude_error_m for one in both], at_s=[one.at_s for one in both])
    if lacking := [one.at_s for one in both if np.isnan(one.altitude_error_m)]:
        row.fail(lacking[0], f"{len(lacking)} burst(s) have no altitude")
    if not done(run, Aim.FLIGHT):
        for row in judge.rows[-2:]:
            row.doubt("no track was flown" + ("" if "gnss" in run.equipment else ": that needs a gnss instrument"))
    _freshness(judge, run, both)
    if (step := done(run, Aim.LAST_POSITION)) and any(one.message.position for one in both):
        dropped_s = next((at_s for at_s, m in heard(run, step) if has_defaults(m) and not m.errors), None)
        row = timed(judge, run, "17.last_position_min", step.start_s, dropped_s or run.span(step)[1], scale=60)
        row.remark("" if dropped_s else "at least: it still had the position")
        if moved_s := _moved_s(judge, run, step):
            row.fail(moved_s[0], f"{len(moved_s)} burst(s) have another position or altitude than the last fix")
        elif moved_s is None:
            row.doubt("the input was away just before it was taken off, so the position that was kept is not checked")
    rows = [
        [
            round(one.at_s - flown[0].at_s),
            None if np.isnan(one.error_m) else round(one.error_m),
            round(one.altitude_m),
            one.message.value("altitude"),
            _AGES.get(one.age, "designator"),
        ]
        for one in flown
    ]
    header = ("Time, s", "Error, m", "True altitude, m", "Band sent", "Age sent")
    judge.findings.append(SHEET, Listing("Along the track", header, rows))
