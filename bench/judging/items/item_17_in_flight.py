"""Item 17 of an ELT(DT) (T.001 4.5.5.6): the position, the altitude band and their age, burst by burst."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bench.analysis.geo import distance_m
from bench.counting import counted
from bench.judging.conditions.coverage import has_gap
from bench.judging.items.messages import TimedMessage, finished_measurement, heard_in
from bench.judging.items.navigation_run import SHEET, NavigationRun, position_text
from bench.judging.items.positions import bits_for, is_encoded_rightly
from bench.judging.items.scripts import Answer, Script, listing_of
from bench.judging.outcome import Listing, Outcome
from bench.judging.result import Need, Reason, Result, failure, finding, incomplete, remark
from bench.message.decode import Message
from bench.message.position import position_hex
from bench.message.tracking import FRESH, NO_ALTITUDE, OLD, RECENT, off_band_m
from bench.record.journal import Commanded, ExecutedStep
from bench.record.stored_run import RunRecord
from bench.steps import Aim, Measure, Navigate, Position

_FEED_S = 1.0  # a position that the bench has given may be so old already
_TAKE_OFF_S = 30.0  # a receiver may lose its lock as the speed jumps
_AFTER_A_GAP_S = 120.0
_LOSS_S = 2.0  # how long a receiver may take to find its signal gone
_COARSE_DEG = 0.255  # half a step of the coarse position, and the error of a fix
_AGES = {FRESH: "fresh", RECENT: "recent", OLD: "old"}


def _whole_messages(run: RunRecord, step: ExecutedStep[Measure] | None) -> list[TimedMessage]:
    """A burst that is cut off has no altitude and no age. It fails the row of the signal."""
    return [(at_s, message) for at_s, message in heard_in(run, step) if message.bits.has(113, 144)]


def _altitude_band(message: Message) -> int:
    return message.bits.get(109, 112)


def _age(message: Message) -> int:
    return message.bits.get(113, 114)


@dataclass(frozen=True)
class _Report:
    """One burst's position, against the nearest point of the true track within the time that counts as fresh."""

    at_s: float
    message: Message
    error_m: float  # NaN for a burst that has only a coarse position
    true_altitude_m: float
    altitude_error_m: float  # NaN for a burst that has no altitude
    is_placed: bool  # it has a position, and if that is only a coarse one, it is the right one


def _apart_deg(one: Position, other: Position) -> float:
    return max(abs(one[0] - other[0]), abs((one[1] - other[1] + 180) % 360 - 180))


def _against(commanded: Commanded, at_s: float, message: Message, fresh_s: float) -> _Report:
    fixes = [commanded.fix_at(at_s - age_s) for age_s in np.linspace(0, fresh_s + _FEED_S, 61)]
    track = [fix for fix in fixes if fix]
    error_m = np.nan
    is_placed = False
    if message.fine_position:
        error_m = min(distance_m(message.fine_position, fix.position) for fix in track)
        is_placed = True
    elif message.position:
        is_placed = min(_apart_deg(message.position, fix.position) for fix in track) <= _COARSE_DEG
    altitude_error_m = np.nan
    if _altitude_band(message) != NO_ALTITUDE:
        altitude_error_m = min(off_band_m(_altitude_band(message), fix.altitude_m) for fix in track)
    return _Report(at_s, message, error_m, track[0].altitude_m, altitude_error_m, is_placed)


def _reports(test: NavigationRun, aim: Aim, from_s: float = -np.inf) -> list[_Report]:
    """Returns the bursts after the first fix, while the input was there. `from_s` counts from each step's start."""
    run = test.run
    reports = []
    for step in run.steps_of(Measure, aim):
        if step.step.awaiting is not None:
            continue
        commanded = [one for run_s, one in run.commanded if run_s <= step.start_s][-1]
        for at_s, message in _whole_messages(run, step):
            if at_s < step.start_s + from_s or message.errors or message.cancellation:
                continue
            if not has_gap(run, at_s - _AFTER_A_GAP_S, at_s, "gnss"):
                reports.append(_against(commanded, at_s, message, test.requirements.edition["fresh_s"]))
    return reports


def _defaults(test: NavigationRun) -> Iterator[Result]:
    """With no input, the position, the altitude and the age must all have their defaults."""
    step = finished_measurement(test.run, Aim.DEFAULTS)
    if step is None:
        return
    result = test.only_defaults("17.default_position", step)
    for at_s, message in _whole_messages(test.run, step):
        if not result.failed and (_altitude_band(message) != NO_ALTITUDE or _age(message) > OLD):
            result = result.given(failure("the altitude or the age has not its default", at_s))
    yield result.given(*test.too_little_time_without_input())


def _scripts(test: NavigationRun) -> Iterator[Script]:
    """At each of the bench's own positions, the last message that has a fine position must have exactly its bits."""
    run = test.run
    for step in run.steps_of(Measure, Aim.OWN_POSITION):
        given = run.last(Navigate, Aim.OWN_POSITION, number=step.step.purpose.number)
        if step.step.awaiting is not None or given is None or not given.step.position:
            continue
        messages = [message for _, message in _whole_messages(run, step) if not message.rotating]
        if not messages or has_gap(run, given.start_s, test.end_s(step), "gnss"):
            continue
        sent = messages[-1]
        bits_sent = position_hex(sent.bits, "elt-dt")
        bits_wanted = bits_for(sent, given.step.position, "elt-dt")
        answer = Answer.of(is_encoded_rightly(run, sent, given.step.position, "elt-dt") and not sent.errors)
        yield Script([position_text(given.step.position), bits_sent, bits_wanted], answer)


def _encoding(test: NavigationRun, scripts: list[Script]) -> Result:
    right = sum(script.answer == Answer.RIGHT for script in scripts)
    count = f"{right} of {len(scripts)} right"
    if right < len(scripts):
        return test.judge.seen("17.encoding", failure(count))
    all_were_given = test.run.last(Navigate, Aim.AT_REST) is not None  # which is the step after them
    if all_were_given and len(scripts) == len(test.run.steps_of(Navigate, Aim.OWN_POSITION)):
        return test.judge.seen("17.encoding", remark(count))
    return test.judge.lacking("17.encoding", count)


def _position_error(test: NavigationRun, row_id: str, reports: list[_Report]) -> Result:
    result = test.judge.within(row_id, [one.error_m for one in reports], at_s=[one.at_s for one in reports])
    if wrong_s := [one.at_s for one in reports if not one.is_placed]:
        return result.given(
            failure(f"no position, or a wrong coarse one, in {counted(len(wrong_s), 'burst')}", wrong_s[0])
        )
    return result


def _altitude_error(test: NavigationRun, reports: list[_Report]) -> Result:
    errors_m = [one.altitude_error_m for one in reports]
    result = test.judge.within("17.altitude_error_m", errors_m, at_s=[one.at_s for one in reports])
    if lacking_s := [one.at_s for one in reports if np.isnan(one.altitude_error_m)]:
        return result.given(failure(f"no altitude in {counted(len(lacking_s), 'burst')}", lacking_s[0]))
    return result


def _no_track(test: NavigationRun) -> list[Reason]:
    if finished_measurement(test.run, Aim.FLIGHT):
        return []
    if "gnss" in test.run.equipment and not test.run.about.context.static_gnss:
        return [incomplete("no track was flown")]
    return [incomplete("no track was flown: that needs a gnss instrument that can move", Need.GNSS_INSTRUMENT)]


def _code_for(test: NavigationRun, age_s: float) -> int:
    if age_s <= test.requirements.edition["fresh_s"]:
        return FRESH
    if age_s <= test.requirements.edition["recent_s"]:
        return RECENT
    return OLD


def _freshness(test: NavigationRun, reports: list[_Report]) -> Result:
    """With the input there, each position must be fresh. Without it, it must turn recent and then old, in time."""
    run = test.run
    first_bursts = run.bursts[run.bursts["schedule_number"] == 1]
    number_of_first = dict(zip(first_bursts["run_s"], first_bursts["burst"], strict=True))
    wrong = []
    findings = []
    for one in reports:
        if _age(one.message) == RECENT and one.at_s in number_of_first:
            # The age of a position that was stored before activation need only be good to 5 s.
            text = "the first burst calls its stored position recent, and not fresh; T.001 4.5.5.6 may allow that"
            findings.append(finding("stored-position", text, [number_of_first[one.at_s]]))
        elif _age(one.message) in (OLD, RECENT):
            wrong.append((one.at_s, f"{_AGES[_age(one.message)]} with the input there"))

    ages_sent = set()
    if removal := run.last(Navigate, Aim.LAST_POSITION):
        for at_s, message in _whole_messages(run, run.last(Measure, Aim.LAST_POSITION)):
            if message.errors or not message.fine_position:
                continue
            ages_sent.add(_age(message))
            youngest_s = at_s - run.span(removal)[1] - _LOSS_S
            oldest_s = at_s - removal.start_s + _FEED_S
            if not _code_for(test, oldest_s) <= _age(message) <= _code_for(test, youngest_s):
                wrong.append((at_s, f"{_AGES[_age(message)]} {at_s - removal.start_s:.0f} s after the input went"))

    if wrong:
        first_s, says = wrong[0]
        return test.judge.seen(
            "17.freshness", failure(f"{counted(len(wrong), 'burst')}; the first says {says}", first_s)
        )
    if reports and ages_sent >= {RECENT, OLD}:
        return test.judge.seen("17.freshness", *findings)
    return test.judge.lacking("17.freshness", "not every age was seen")


def _keeps_the_last_fix(test: NavigationRun, step: ExecutedStep[Measure]) -> list[Reason]:
    run = test.run
    limits = test.requirements.limits
    removal = run.last(Navigate, Aim.LAST_POSITION)
    if removal is None or has_gap(run, removal.start_s - _AFTER_A_GAP_S, step.start_s, "gnss"):
        why = "the input was away just before it was taken off, so the position that was kept is not checked"
        return [incomplete(why)]
    flown = [one for run_s, one in run.commanded if run_s <= removal.start_s and one.fix_at(removal.start_s)][-1]
    last_fix_s = step.start_s + _LOSS_S
    oldest_s = last_fix_s - removal.start_s + test.requirements.edition["fresh_s"]
    moved_s = []
    for at_s, message in _whole_messages(run, step):
        if message.position and not message.errors:
            kept = _against(flown, last_fix_s, message, oldest_s)
            is_off_the_track = not kept.is_placed or limits["track_error_m"].outside(kept.error_m)
            if is_off_the_track or limits["altitude_error_m"].outside(kept.altitude_error_m):
                moved_s.append(at_s)
    if moved_s:
        text = f"another position or altitude than the last fix in {counted(len(moved_s), 'burst')}"
        return [failure(text, moved_s[0])]
    return []


def _last_position(test: NavigationRun, reports: list[_Report]) -> Iterator[Result]:
    step = finished_measurement(test.run, Aim.LAST_POSITION)
    result = test.last_position()
    if step and result and any(one.message.position for one in reports):
        yield result.given(*_keeps_the_last_fix(test, step))


def _track_listing(flown: list[_Report]) -> Listing:
    rows = []
    for one in flown:
        error_m = None
        if not np.isnan(one.error_m):
            error_m = round(one.error_m)
        age = _AGES.get(_age(one.message), "designator")
        flown_s = round(one.at_s - flown[0].at_s)
        rows.append([flown_s, error_m, round(one.true_altitude_m), one.message.value("altitude"), age])
    return Listing("Along the track", ("Time, s", "Error, m", "True altitude, m", "Band sent", "Age sent"), rows)


def judge(test: NavigationRun) -> Outcome:
    scripts = list(_scripts(test))
    at_rest = _reports(test, Aim.AT_REST)
    flown = _reports(test, Aim.FLIGHT, from_s=_TAKE_OFF_S)
    results = [
        *_defaults(test),
        _encoding(test, scripts),
        _position_error(test, "17.fix_error_m", at_rest),
        _position_error(test, "17.track_error_m", flown).given(*_no_track(test)),
        _altitude_error(test, at_rest + flown).given(*_no_track(test)),
        _freshness(test, at_rest + flown),
        *_last_position(test, at_rest + flown),
    ]
    encoding = listing_of("Position encoding", ("Input", "Location bits sent", "Bits expected"), scripts)
    return Outcome(results, {SHEET: [encoding, _track_listing(flown)]})
