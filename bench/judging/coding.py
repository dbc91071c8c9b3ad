"""Item 16 and appendix F-D: sample messages of each protocol, measured or imported."""

from collections.abc import Mapping, Sequence

from bench.analysis.geo import distance_m
from bench.judging.navigation_steps import heard
from bench.judging.rows import NOT_MEASURED, Findings, Judge, Listing, Rules
from bench.judging.self_test import has_defaults
from bench.message.decode import decode, message_faults
from bench.message.protocols import family_of
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements
from bench.steps import Aim, Measure, SelfTest

_SHEET = "F-D Coding"
_COLUMNS = {
    "operational_a": "Operational message at A",
    "operational_b": "Operational message at B",
    "self_test": "Self-test message",
    "gnss_self_test": "GNSS self-test message at A",
}
_AIMS = dict(zip((Aim.SAMPLE_AT_A, Aim.SAMPLE_AT_B, Aim.SELF_TEST, Aim.GNSS_SELF_TEST), _COLUMNS, strict=True))
Samples = Mapping[str, str | None]


def _faults(protocol: str, samples: Samples, requirements: Requirements) -> dict[str, str]:
    """By column, the first thing that is wrong there."""
    texts = {column: text for column in _COLUMNS if (text := samples.get(column))}
    messages, family = {column: decode(text) for column, text in texts.items()}, family_of(protocol)
    right = [message.hex_id for message in messages.values() if message.protocol == protocol]
    at_a = messages["operational_a"].position if "operational_a" in messages else None
    apart = requirements.limits["user_coding_distance_m" if family == "user-location" else "coding_distance_m"]
    found = {}
    for column, message in messages.items():
        if message.protocol != protocol:
            found[column] = f"it is {message.protocol}"
            continue
        faults = message_faults(texts[column], right[0], self_test="self_test" in column)
        if message.self_test is None:
            faults.append("it lacks the sync bits")
        if family and column == "self_test":
            if not has_defaults(message):
                faults.append("it has no default position")
        elif family and message.position is None:
            faults.append("it has no position")
        elif at_a and message.position and column != "operational_a":
            away_m = distance_m(at_a, message.position)
            if (apart if column == "operational_b" else requirements.fix_error(family)).outside(away_m):
                faults.append(f"it is {away_m:.0f} m from A")
        if faults:
            found[column] = faults[0]
    return found


def _samples(run: RunRecord) -> dict[str, Samples]:
    if run.imported:
        return {row["protocol"]: row for row in run.about.table}
    found: dict[str, dict[str, str | None]] = {}
    for taken in run.steps:
        purpose = taken.step.purpose
        watched = isinstance(taken.step, Measure | SelfTest) and taken.end_s is not None
        if watched and purpose.aim in _AIMS and (messages := heard(run, taken)):
            found.setdefault(purpose.case, {})[_AIMS[purpose.aim]] = messages[-1][1].bits.hex()
    return dict(found)


def judge_coding(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    """For each protocol, the latest samples count; those of a run that was cut short only if there are no others."""
    own = sorted((run for run in runs if run.procedure == "coding"), key=lambda run: run.state == "finished")
    chosen = {protocol: (run, samples) for run in own for protocol, samples in _samples(run).items()}
    listed: list[list[str | None]] = []
    bad = set()
    for protocol, (run, samples) in chosen.items():
        requirements, located = rules(run), family_of(protocol) is not None
        needed = ["operational_a", *["operational_b"] * located]
        if requirements.edition.has_row("16.self_test"):
            needed += ["self_test", *["gnss_self_test"] * (located and requirements.beacon.gnss_self_test)]
        faults, lacking = _faults(protocol, samples, requirements), [c for c in needed if not samples.get(c)]
        comment = "; ".join(
            [*(f"{_COLUMNS[c]}: {fault}" for c, fault in faults.items()), *(f"no {c}" for c in lacking)]
        )
        judge = Judge(findings, requirements, run, sheet=_SHEET)
        row = judge.tick("16.message_hex", False if faults else None if lacking else True, comment, variant=protocol)
        bad |= {(len(listed), 1 + list(_COLUMNS).index(column)) for column in faults}
        listed.append([protocol, *(samples.get(column) for column in _COLUMNS), row.verdict])
    if chosen:
        findings.append(
            _SHEET, Listing("Tables F-D.1 to F-D.3", ("Protocol", *_COLUMNS.values(), "Result"), listed, bad)
        )
        for protocol in rules.claimed.beacon.all_protocols:
            if protocol not in chosen:
                Judge(findings, rules.claimed, None).add("16.message_hex", NOT_MEASURED, variant=protocol)
