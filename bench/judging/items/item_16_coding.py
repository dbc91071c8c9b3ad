"""Item 16 and appendix F-D, the coding software (T.007 A.2.8): sample messages of each protocol must be right."""

from collections.abc import Mapping

from bench.analysis.geo import distance_m
from bench.judging.claim import Submission
from bench.judging.items.messages import has_default_position, heard_in
from bench.judging.judge import Judge
from bench.judging.outcome import Listing, Outcome
from bench.judging.result import failure, incomplete
from bench.message.decode import Message, decode, message_faults
from bench.message.protocols import family_of
from bench.record.codes import RunState
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements
from bench.steps import Aim, Measure, Position, SelfTest

_SHEET = "F-D Coding"
_HEADER = ("Protocol", "Message", "Sent", "Result")
_AT_A = "operational_a"
_AT_B = "operational_b"
_SELF_TEST = "self_test"
_GNSS_SELF_TEST = "gnss_self_test"
_TITLES = {
    _AT_A: "Operational message at A",
    _AT_B: "Operational message at B",
    _SELF_TEST: "Self-test message",
    _GNSS_SELF_TEST: "GNSS self-test message at A",
}
_COLUMN_OF = {
    Aim.SAMPLE_AT_A: _AT_A,
    Aim.SAMPLE_AT_B: _AT_B,
    Aim.SELF_TEST: _SELF_TEST,
    Aim.GNSS_SELF_TEST: _GNSS_SELF_TEST,
}
SampleMessages = Mapping[str, str | None]  # those of one protocol, by column


def _position_faults(column: str, message: Message, at_a: Position | None, requirements: Requirements) -> list[str]:
    """A self-test has the default position. B must lie far enough from A, and the GNSS self-test near enough."""
    family = message.family
    if family is None:
        return []
    if column == _SELF_TEST:
        if has_default_position(message):
            return []
        return ["it has no default position"]
    if message.position is None:
        return ["it has no position"]
    if at_a is None or column == _AT_A:
        return []
    if column == _GNSS_SELF_TEST:
        limit = requirements.fix_error(family)
    elif family == "user-location":
        limit = requirements.limits["user_coding_distance_m"]
    else:
        limit = requirements.limits["coding_distance_m"]
    away_m = distance_m(at_a, message.position)
    if limit.outside(away_m):
        return [f"it is {away_m:.0f} m from A"]
    return []


def _faults(protocol: str, samples: SampleMessages, requirements: Requirements) -> dict[str, str]:
    """Returns the first thing that is wrong in each column. All the messages must have one ID."""
    texts = {column: text for column in _TITLES if (text := samples.get(column))}
    messages = {column: decode(text) for column, text in texts.items()}
    ids = [message.hex_id for message in messages.values() if message.protocol == protocol]
    at_a = None
    if _AT_A in messages:
        at_a = messages[_AT_A].position
    found = {}
    for column, message in messages.items():
        if message.protocol != protocol:
            found[column] = f"it is {message.protocol}"
            continue
        faults = message_faults(texts[column], ids[0], self_test=column in (_SELF_TEST, _GNSS_SELF_TEST))
        if message.self_test is None:
            faults.append("it lacks the sync bits")
        faults += _position_faults(column, message, at_a, requirements)
        if faults:
            found[column] = faults[0]
    return found


def _columns_needed(protocol: str, requirements: Requirements) -> list[str]:
    has_a_position = family_of(protocol) is not None
    needed = [_AT_A]
    if has_a_position:
        needed.append(_AT_B)
    if requirements.edition.has_row("16.self_test"):
        needed.append(_SELF_TEST)
        if has_a_position and requirements.beacon.gnss_self_test:
            needed.append(_GNSS_SELF_TEST)
    return needed


def _samples_in(run: RunRecord) -> Mapping[str, SampleMessages]:
    """Returns the samples of each protocol. The sample of a step is its last message."""
    if run.imported:
        return {row["protocol"]: row for row in run.about.table}
    samples: dict[str, dict[str, str | None]] = {}
    for executed in run.steps:
        purpose = executed.step.purpose
        if not isinstance(executed.step, Measure | SelfTest) or executed.end_s is None or purpose.aim not in _COLUMN_OF:
            continue
        for _, message in heard_in(run, executed):
            samples.setdefault(purpose.case, {})[_COLUMN_OF[purpose.aim]] = message.bits.hex()
    return samples


def _latest_samples(submission: Submission) -> dict[str, tuple[RunRecord, SampleMessages]]:
    """Each protocol's latest samples count. Those of a run that was cut short count only if there are no others."""
    runs = [run for run in submission.runs if run.procedure == "coding"]
    latest = {}
    for run in sorted(runs, key=lambda run: run.state == RunState.FINISHED):
        for protocol, samples in _samples_in(run).items():
            latest[protocol] = (run, samples)
    return latest


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    latest = _latest_samples(submission)
    if not latest:
        return Outcome()
    results = []
    rows: list[list[str | None]] = []
    bad = set()
    for protocol, (run, samples) in latest.items():
        judge = submission.judge(run, sheet=_SHEET)
        faults = _faults(protocol, samples, judge.requirements)
        lacking = [column for column in _columns_needed(protocol, judge.requirements) if not samples.get(column)]
        reasons = [failure(f"{_TITLES[column]}: {fault}") for column, fault in faults.items()]
        reasons += [incomplete(f"{_TITLES[column]}: none was received") for column in lacking]
        results.append(judge.seen("16.message_hex", *reasons, variant=protocol))
        for column, title in _TITLES.items():
            if column in faults:
                bad.add((len(rows), _HEADER.index("Sent")))
                rows.append([protocol, title, samples.get(column), "wrong"])
            elif column in lacking:
                rows.append([protocol, title, None, "none was received"])
            elif samples.get(column):
                rows.append([protocol, title, samples[column], "correct"])
    for protocol in submission.claimed.beacon.all_protocols:
        if protocol not in latest:
            results.append(Judge(submission.claimed).not_measured("16.message_hex", variant=protocol))
    listing = Listing("Tables F-D.1 to F-D.3", _HEADER, rows, bad)
    return Outcome(results, {_SHEET: [listing]})
