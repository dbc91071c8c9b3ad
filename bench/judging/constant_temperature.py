"""Items 1 to 7 at each of the three temperatures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bench.analysis.codes import faults_in
from bench.analysis.geo import distance_m
from bench.analysis.stability import WINDOW
from bench.judging import evidence
from bench.judging.breaches import heed_carriers, heed_wake_ups, in_the_warm_up, judge_others
from bench.judging.bursts import UNREAD, rule_bursts
from bench.judging.coverage import gap_shortfalls
from bench.judging.evidence import SLACK_S, latest
from bench.judging.phases import judge_phases, unsure
from bench.judging.rows import FAIL, INCOMPLETE, NOT_APPLICABLE, Findings, Judge, Rules
from bench.judging.ruling import Ruling, Table, Terms
from bench.judging.self_test import judge_self_tests
from bench.judging.spurious import judge_spectrum
from bench.judging.windows import rule_windows
from bench.message.bits import BIT_SYNC, FRAME_SYNC
from bench.message.decode import Message, decode
from bench.record.journal import Gap, Taken
from bench.record.stored_run import BY_HAND_S, RunRecord
from bench.standards.family import CONDITIONS
from bench.steps import Aim, AnyStep, Measure, SetLoad, Soak, Spectrum, SwitchOff, SwitchOn

_INTO_50_OHM = (Aim.MATCHED, Aim.WARM_UP, Aim.BURST_SET)


@dataclass(frozen=True)
class _Ruled:
    """Some bursts of one switch-on, and what the rules say of them."""

    bursts: pd.DataFrame
    table: Table
    rulings: dict[str, Ruling]


def _ruled(
    judge: Judge, bursts: pd.DataFrame, gaps: list[Gap], judged_from_s: float = -np.inf, switch_error_s: float = 0
) -> _Ruled:
    table = evidence.table_of(bursts.drop(columns=list(judge.requirements.windowed)))
    terms = Terms(judged_from_s, excursions=evidence.excursion_spans(gaps), switch_error_s=switch_error_s)
    rulings = rule_bursts(table, judge.requirements, terms) | rule_windows(table, judge.requirements, terms)
    return _Ruled(bursts, table, rulings)


def _measured(judge: Judge, item: str, names: Sequence[str], ruled: _Ruled, least: int) -> None:
    for name in names:
        ruling = ruled.rulings[name]
        row = judge.ruled(f"{item}.{name}", ruling, ruled.table["run_s"])
        if (count := int((~ruling.lost & ~ruling.excused).sum())) < least:
            why = [note for notes in ruled.bursts["notes"].dropna() for note in notes.split("; ") if name in note]
            row.doubt(f"measured on {count} bursts of {least}" + (f" ({why[0].partition(':')[0]})" if why else ""))


def _message(judge: Judge, ruled: _Ruled) -> None:
    beacon, bursts = judge.requirements.beacon, ruled.bursts
    messages = [decode(text) for text in bursts["message_hex"].dropna().unique()]
    checks: dict[str, Callable[[Message], object]] = {
        "bit_sync": lambda m: m.bits.get(1, 15) == BIT_SYNC,
        "frame_sync": lambda m: m.bits.get(16, 24) == FRAME_SYNC,
        "format_flag": lambda m: m.bits.get(25) == beacon.long,
        "protocol_flag": lambda m: m.bits.get(26) == beacon.coding.bits.get(26),
        "hex_id": lambda m: m.hex_id == beacon.hex_id and m.valid(27, 85),
        "bch1": lambda m: m.bch1_ok,
        "supplementary": lambda m: m.valid(107, 112),
        **({"bch2": lambda m: m.bch2_ok and m.valid(113, 132)} if beacon.long else {}),
    }
    shown = {"format_flag": (25, 25), "protocol_flag": (26, 26), "supplementary": (107, 112)}
    for name, check in checks.items():
        if not judge.has(f"2.{name}"):
            continue
        text = ", ".join(dict.fromkeys(m.bits.span(*shown[name]) for m in messages)) if name in shown else ""
        judge.tick(f"2.{name}", all(map(check, messages)) if messages else None, text=text)
    row = evidence.judge_messages(judge, "2.message_hex", ruled.rulings["message_hex"], ruled.table)
    if row.verdict != FAIL:
        for name in ruled.rulings.keys() & {"message length", "designator"}:
            row.heed(ruled.rulings[name], ruled.table["run_s"])
    judged = [
        decode(text) for text in bursts["message_hex"][~ruled.rulings["position_error_km"].excused].dropna().unique()
    ]
    positions = [message.present_position for message in judged if message.present_position and not message.errors]
    if not positions:
        judge.add("2.position_error_km", NOT_APPLICABLE, comment="no position was encoded")
    elif beacon.position is None:
        judge.tick("2.position_error_km", None, "the beacon file does not give the true position")
    else:
        judge.values("2.position_error_km", [distance_m(one, beacon.position) / 1e3 for one in positions])


def _periods(judge: Judge, run: RunRecord, taken: list[Taken[Measure]], ruled: _Ruled) -> None:
    """Each period has its own error: that of the rack's replies, or else the least that a facility is allowed."""
    requirements, least_s = judge.requirements, judge.uncertainty.get("period_s", 0)
    sets, errors_s = [], []
    for one in taken:
        if one.result and one.result.periods_s:
            sets.append(one.result.periods_s[-WINDOW:])
            own_s = evidence.step_bursts(run, one)["period_error_s"].tail(len(sets[-1]))
            errors_s += np.fmax(own_s, least_s).tolist()
    slack_s = max(errors_s, default=least_s)

    row = judge.values("3.period_s", [period for one in sets for period in one], slack=errors_s)
    unsure(row, least_s)
    if slack_s > least_s:
        row.remark(f"timed to ±{slack_s:.3f} s")
    if row.verdict != FAIL:  # a period outside the sets, or one that was timed less closely, counts if it surely fails
        row.heed(ruled.rulings["period_s"], ruled.table["run_s"])
    # The standard deviation divides by n − 1; the standard does not say.
    for name, values in (
        ("period_mean_s", [np.mean(s) for s in sets]),
        ("period_std_s", [np.std(s, ddof=1) for s in sets]),
    ):
        if name in requirements.limits:
            judge.values(f"3.{name}", values)
    chosen = [one for one in sets if requirements.period_windows_met(one, least_s)][:1] or sets[-1:]
    listed = "sets: " + ", ".join(f"{min(one):.2f}–{max(one):.2f}" for one in sets) if len(sets) > 1 else ""
    for name, pick in (("period_shortest_s", min), ("period_longest_s", max)):
        if name in requirements.limits:
            row = judge.values(f"3.{name}", [pick(one) for one in chosen], slack=slack_s, comment=listed)
            unsure(row, least_s)
            if row.verdict == FAIL and len(sets) <= requirements.edition["period_repeats"]:
                row.verdict = INCOMPLETE
                row.remark("the set may be repeated")


def _phases(judge: Judge, ruled: _Ruled, switch_error_s: float) -> None:
    table, everything = ruled.table, np.ones(len(ruled.bursts), bool)
    judge_phases(judge, "3.", judge.requirements.schedule, table, ruled.rulings["period_s"], everything)
    first = table["schedule_number"] == 1
    slack_s = np.fmax(table["time_error_s"][first] + switch_error_s, judge.uncertainty.get("period_s", 0))
    row = judge.values("3.first_burst_s", table["schedule_s"][first], at_s=table["run_s"][first], slack=slack_s)
    unsure(row, judge.uncertainty.get("period_s", 0))


def _first_burst(judge: Judge, run: RunRecord, on: Taken[SwitchOn]) -> None:
    on_s, error_s = (on.result.on_s, on.result.error_s) if on.result else (np.inf, np.inf)
    first = run.bursts[(run.bursts["run_s"] >= on.start_s) & ~run.wake_ups].head(1)
    at_s = float(first["run_s"].iloc[0]) if len(first) else np.inf
    unseen = evidence.gap_between(run, on_s, at_s, "analyzer")
    if unseen or not on_s < at_s < np.inf or error_s > BY_HAND_S or first["time_error_s"].iloc[0] > BY_HAND_S:
        judge.shown("3.first_burst_s", []).remark("the moment of switch-on or of the first burst is not sure")
    else:
        slack_s = max(judge.uncertainty.get("period_s", 0), error_s + first["time_error_s"].iloc[0])
        row = judge.values("3.first_burst_s", at_s - on_s, at_s=[at_s], slack=slack_s)
        if row.verdict == FAIL and first[["message_hex", "faults"]].isna().all(axis=None):
            row.verdict = INCOMPLETE
            row.remark(UNREAD)
        if (run.wake_ups & run.bursts["run_s"].between(on.start_s, at_s)).any():
            row.remark("after a self-test burst at activation")


def _vswr(judge: Judge, run: RunRecord, at: str, gaps: list[Gap]) -> None:
    mismatched = run.last(Measure, Aim.MISMATCH, at)
    if mismatched is None:
        return
    bursts, first = evidence.step_bursts(run, mismatched), len(judge.rows)
    if judge.has("7.nominal_hz"):
        judge.values("7.nominal_hz", bursts["f1_hz"].mean() if bursts["f1_hz"].count() >= WINDOW else [])
    ruled = _ruled(judge, bursts, gaps, switch_error_s=evidence.switch_error_s(run))
    _measured(judge, "7", judge.requirements.family.measured["7"], ruled, WINDOW)
    if judge.has("7.other_limits"):
        others = {name: one for name, one in ruled.rulings.items() if not judge.has(f"7.{name}")}
        judge_others(judge, "7.other_limits", others, ruled.table, True)
    row = evidence.judge_messages(judge, "7.message_hex", ruled.rulings["message_hex"], ruled.table)
    if row.verdict != FAIL and len(faulty := bursts.dropna(subset="faults")):
        row.fail(faulty["run_s"].iloc[0], f"burst {faulty['burst'].iloc[0]}: {faulty['faults'].iloc[0]}")
    if due_s := evidence.silences_s(run, run.span(mismatched)):
        row.fail(due_s[0], "bursts were missed into the 3:1 load")
    for load in (Aim.OPEN, Aim.SHORT):
        if run.lasted_s(run.last(Measure, load, at)) < judge.requirements.edition["vswr_hold_s"]:
            for row in judge.rows[first:]:
                row.doubt(f"too little time into the {load}")


def _steps_at(run: RunRecord, at: str) -> list[Taken[AnyStep]]:
    return [one for one in run.steps if one.step.purpose.case == at and not isinstance(one.step, SwitchOff | SetLoad)]


def _condition(judge: Judge, run: RunRecord, at: str) -> None:
    requirements, on = judge.requirements, next(iter(run.taken(SwitchOn, Aim.MATCHED, at)), None)
    own, soak, spectrum = _steps_at(run, at), run.last(Soak, case=at), run.last(Spectrum, case=at)
    temperatures = requirements.temperatures
    wanted_c = {"tmin": temperatures.tmin_c, "tmax": temperatures.tmax_c}.get(at, run.about.context.ambient_c)
    shortfalls = evidence.soak_shortfalls(run, soak, requirements, wanted_c)
    sets = run.taken(Measure, Aim.BURST_SET, at)
    span = ((on or own[-1]).start_s, run.span(own[-1])[1])
    gaps = evidence.gaps_in(run, requirements, [span], lambda run_s: np.full(len(run_s), wanted_c if soak else np.nan))
    if on:
        # Silence into the 3:1 load belongs to item 7.
        matched = run.span([one for one in own if one.step.purpose.aim in _INTO_50_OHM][-1])
        evidence.judge_silences(judge, "3.missed_bursts", evidence.silences_s(run, (on.start_s, matched[1])))
        if not requirements.phased:
            _first_burst(judge, run, on)
    ruled, notes = None, [evidence.temperature_note(run, span)]
    if on and on.result and sets:
        bursts = evidence.step_bursts(run, run.last(Measure, Aim.WARM_UP, at), *sets, spectrum)
        warm_s, first_s = sets[0].start_s - on.result.on_s, evidence.step_bursts(run, *sets)["run_s"].min()
        ruled = _ruled(judge, bursts, gaps, sets[0].start_s if np.isnan(first_s) else first_s, on.result.error_s)
        for item, names in requirements.family.measured.items():
            _measured(judge, item, names if item != "7" else (), ruled, WINDOW)
        _measured(judge, "5", requirements.windowed, ruled, 1)
        _message(judge, ruled)
        found = [fault for cells in bursts[["fault_codes", "faults"]].to_numpy() for fault in faults_in(*cells)]
        faults = [f.text for f in dict.fromkeys(found) if requirements.family.quantity_of(f.code) == "message_hex"]
        if judge.has("4.biphase"):
            judge.tick("4.biphase", not faults if len(bursts) else None, "; ".join(faults))
        else:  # each burst has given its whole spectrum
            masks = ruled.rulings["mask_margin_db"]
            row = judge.ruled("6.margin_db", masks, ruled.table["run_s"])
            if (~masks.lost).sum() < WINDOW:
                row.doubt("noise hid the mask")
        if requirements.phased:
            _phases(judge, ruled, on.result.error_s)
        else:
            _periods(judge, run, sets, ruled)
        heed_carriers(judge.row("3.duration_ms"), run, (on.start_s, matched[1]))
        heed_wake_ups(judge.row("2.message_hex"), run, requirements, (on.start_s, matched[1]))
        notes.append(in_the_warm_up(ruled.rulings))
        if warm_s < requirements.edition["warm_up_s"] - SLACK_S:
            shortfalls.append("the warm-up was shorter than prescribed")
        if bursts["temperature_c"].notna().any() or soak:
            readings = evidence.between(run.temperatures, span)["temperature_c"].dropna()
            judge.findings.temperatures |= {at: float(readings.mean())} if len(readings) else {}
    if not any(one.result and one.result.periods_s for one in sets):
        whole = run.state == "finished"
        shortfalls.append("no unbroken set of bursts was measured" if whole else evidence.how_ended(run))
    judge_spectrum(judge, spectrum)
    if ruled and (breaches := ruled.rulings["mask_margin_db"]).fails.any():
        rows = [row for row in judge.rows if row.id == "6.margin_db"]
        row = rows[0] if rows else judge.shown("6.margin_db", breaches.values, limit=breaches.limit)
        if row.verdict != FAIL:
            row.heed(breaches, ruled.table["run_s"]).remark(
                f"a single burst is {-np.nanmin(breaches.values):.1f} dB over"
            )
    _vswr(judge, run, at, gaps)
    judge_self_tests(judge, run, at)
    shortfalls += gap_shortfalls(gaps, [span], requirements.edition)
    judge.conditions("1.conditions", shortfalls, "; ".join(filter(None, notes)))


def run_at(runs: Sequence[RunRecord], at: str) -> RunRecord | None:
    return latest(runs, "constant-temperature", lambda run: _steps_at(run, at))


def judge_constant_temperature(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    for at in CONDITIONS:
        if run := run_at(runs, at):
            _condition(Judge(findings, rules(run), run, at), run, at)
