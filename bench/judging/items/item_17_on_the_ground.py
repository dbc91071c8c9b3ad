"""Item 17 of an ordinary beacon (T.007 A.3.8): defaults, acquisition, updates, clearance and encoding."""

from collections.abc import Iterator, Sequence

import numpy as np

from bench.analysis.geo import distance_m
from bench.judging.conditions.steps import POLL_S
from bench.judging.items import item_17_updates
from bench.judging.items.messages import finished_measurement, heard_in
from bench.judging.items.navigation_run import SHEET, NavigationRun, position_text
from bench.judging.items.positions import bits_for, is_encoded_rightly
from bench.judging.items.scripts import Answer, Script, all_right, listing_of, wrong_ones
from bench.judging.outcome import Listing, Outcome, joined
from bench.judging.result import Result, failure, incomplete, remark
from bench.message.decode import Message, decode
from bench.message.encode import encode
from bench.message.position import position_hex
from bench.message.protocols import family_of
from bench.record.journal import ExecutedStep
from bench.steps import Aim, AnyStep, Measure, Navigate, Position, SelfTest, SwitchOn

_SCRIPTS = 13
_TIMED_SCRIPT = 2


def _defaults(test: NavigationRun) -> Iterator[Result]:
    """A.3.8.1: with no input, every burst must have the default position."""
    step = finished_measurement(test.run, Aim.DEFAULTS)
    if step is None:
        return
    result = test.only_defaults("17.default_position", step).given(*test.too_little_time_without_input())
    if test.run.lasted_s(step) < test.requirements.edition["defaults_s"] - POLL_S:
        result = result.given(incomplete("'defaults' was shorter than prescribed"))
    yield result


def _acquisition(test: NavigationRun) -> Outcome:
    """A.3.8.2: at each of two places, the position must come in time, and be right."""
    run = test.run
    results = []
    rows = []
    for place in "AB":
        step = finished_measurement(run, Aim.ACQUISITION, place)
        on = run.last(SwitchOn, Aim.ACQUISITION, place)
        given = run.last(Navigate, Aim.ACQUISITION, place)
        if not (step and on and on.result and given and given.step.position):
            continue
        variant = f"place {place}"
        if fix := test.first_fix(Aim.ACQUISITION, place):
            fixed_s, message = fix
            assert message.position
            time = test.time_to("17.acquisition_s", on.result.on_s, fixed_s, variant=variant)
            error_m = distance_m(message.position, given.step.position)
            listed_m = round(error_m)
        else:
            time = test.time_to("17.acquisition_s", on.result.on_s, test.end_s(step), variant=variant)
            time = time.given(remark("no position came"))
            error_m = np.nan
            listed_m = None
        limit = test.requirements.fix_error(run.beacon.coding.family)
        results += [time, test.judge.within("17.fix_error_m", error_m, limit, variant=variant)]
        rows.append([variant, position_text(given.step.position), round(time.max or 0), listed_m])
    if not rows:
        return Outcome()
    listing = Listing("Acquisition (A.3.8.2)", ("Place", "Input", "Time to fix, s", "Error, m"), rows)
    return Outcome(results, {SHEET: [listing]})


def _clearance(test: NavigationRun) -> Iterator[Result]:
    """A.3.8.4: a beacon that was switched off must have forgotten its position."""
    step = finished_measurement(test.run, Aim.CLEARANCE)
    if step is None:
        return
    result = test.only_defaults("17.clearance", step)
    if not test.first_fix(Aim.ACQUISITION, "B"):
        result = result.given(incomplete("it had no position to clear"))
    yield result


def _last_position(test: NavigationRun) -> Iterator[Result]:
    """A.3.8.6: the last valid position must be kept for four hours."""
    result = test.last_position()
    if result and test.first_fix(Aim.LAST_FIX):
        yield result


def _encoded(test: NavigationRun, sent: Message, position: Position | None, family: str, start: list[str]) -> Script:
    bits_sent = position_hex(sent.bits, family)
    bits_wanted = bits_for(sent, position, family)
    is_right = is_encoded_rightly(test.run, sent, position, family)
    if position and not test.requirements.edition["nearest_coarse"]:
        # Before 2010 a beacon was free to choose its coarse position.
        is_right = is_right or sent.position == decode(encode(sent.hex_id, position)).position
    if sent.errors:
        return Script([*start, bits_sent, bits_wanted, "wrong"], Answer.WRONG)
    return Script([*start, bits_sent, bits_wanted, "correct"], Answer.of(is_right))


def _script(test: NavigationRun, family: str, step: ExecutedStep[AnyStep]) -> Script:
    """The last message of the step must have the bits of the position that was given."""
    purpose = step.step.purpose
    given = test.run.last(Navigate, purpose.aim, family, purpose.number)
    position = None
    if given:
        position = given.step.position
    input_text = "none"
    if isinstance(step.step, SelfTest):
        input_text = "self-test"
    elif position:
        input_text = position_text(position)
    start = [f"{purpose.aim} {purpose.number}", input_text]

    heard = heard_in(test.run, step)
    if not heard:
        return Script([*start, None, None, None], Answer.NOT_SHOWN, "no burst")
    _, sent = heard[-1]
    if sent.family != family:
        return Script([*start, sent.protocol, None, None], Answer.WRONG, "wrong protocol")
    return _encoded(test, sent, position, family, start)


def _response(test: NavigationRun, family: str, acquisitions: Sequence[Result]) -> Iterator[Result]:
    """The position of script 2 must be in a burst soon after it is given."""
    step = finished_measurement(test.run, Aim.SCRIPT, family, _TIMED_SCRIPT)
    if step is None:
        return
    limit = test.requirements.limits["response_s"]
    if family == "rls":
        limit = test.requirements.limits["rls_response_s"]
    fix = test.first_fix(Aim.SCRIPT, family, _TIMED_SCRIPT)
    if fix is None:
        yield test.time_to("17.response_s", step.start_s, test.end_s(step), limit, variant=family)
        return
    fixed_s, _ = fix
    result = test.time_to("17.response_s", step.start_s, fixed_s, limit, variant=family)
    cold_start_s = max((one.max or 0 for one in acquisitions if one.quantity == "acquisition_s"), default=0)
    uses_its_receiver = test.run.beacon.position_source == "internal" and "gnss" in test.run.equipment
    if result.failed and uses_its_receiver and result.outside_by < cold_start_s:
        why = "its receiver's cold start can explain it; give it the position as the maker's scripts do"
        result = result.inconclusive(why)
    yield result


def _encoding(test: NavigationRun, family: str, acquisitions: Sequence[Result]) -> Outcome:
    """A.3.8.7: the 13 scripts of one family of location protocols, and the bench's own positions."""
    watched: list[ExecutedStep[AnyStep]] = [
        *test.run.steps_of(Measure, case=family),
        *test.run.steps_of(SelfTest, case=family),
    ]
    steps = [step for step in watched if step.end_s is not None]
    if not steps:
        return Outcome([test.judge.not_measured("17.encoding", variant=family)])
    steps.sort(key=lambda step: (step.step.purpose.aim != Aim.SCRIPT, step.step.purpose.number))
    scripts = [_script(test, family, step) for step in steps]
    has_all_scripts = sum(step.step.purpose.aim == Aim.SCRIPT for step in steps) == _SCRIPTS

    if wrong := wrong_ones(scripts):
        result = test.judge.seen("17.encoding", failure(f"wrong: {', '.join(wrong)}"), variant=family)
    elif has_all_scripts and all_right(scripts):
        result = test.judge.seen("17.encoding", variant=family)
    else:
        result = test.judge.lacking("17.encoding", variant=family)
    header = ("Script", "Input", "Location bits sent", "Bits expected", "BCH")
    listing = listing_of(f"Position encoding, {family} (A.3.8.7)", header, scripts)
    return Outcome([result, *_response(test, family, acquisitions)], {SHEET: [listing]})


def judge(test: NavigationRun) -> Outcome:
    acquisition = _acquisition(test)
    others = Outcome([*_defaults(test), *item_17_updates.judge(test), *_clearance(test), *_last_position(test)])
    families = [test.run.beacon.coding.family, *map(family_of, test.requirements.beacon.all_protocols)]
    encodings = [_encoding(test, family, acquisition.results) for family in dict.fromkeys(families) if family]
    return joined([acquisition, others, *encodings])
