"""The rest of item 10: the pre-discharge (Tables F-E.1 and F-E.2) and the homer."""

from collections.abc import Sequence

import numpy as np

from bench.analysis.battery import predischarge
from bench.inputs.beacon import Battery
from bench.judging.evidence import SLACK_S, latest
from bench.judging.rows import Findings, Judge, Listing, Rules
from bench.record.stored_run import RunRecord
from bench.steps import Aim, Ask, Current, Drawn, Homer, Measure, SelfTest, SwitchOn

_SHEET = "F-E Battery"
_HOMER_SEARCH_MHZ = 0.2
_INPUTS = {
    "capacity_ah": ("Pack capacity", "C_BN", "Ah"),
    "self_discharge_pct_per_year": ("Self-discharge", "L_SDC", "% a year"),
    "shelf_life_years": ("Cell shelf life", "T_CS", "years"),
    "replacement_years": ("Replacement period", "T_BR", "years"),
    "self_tests_per_year": ("Self-tests", "N_ST", "a year"),
    "self_test_ma": ("Self-test current", "I_ST", "mA"),
    "self_test_s": ("Self-test duration", "T_ST", "s"),
    "gnss_self_tests": ("GNSS self-tests", "N_GST", "in a battery's life"),
    "gnss_self_test_ma": ("GNSS self-test current", "I_GST", "mA"),
    "gnss_self_test_s": ("GNSS self-test duration", "T_GST", "s"),
    "standby_ma": ("Standby current", "I_SB", "mA"),
    "other_losses_mah": ("Other losses", "L_OTH", "mAh"),
    "discharge_ma": ("Discharge current", "I_D", "mA"),
}
_RESULTS = {
    "self_discharge_ah": ("Loss by self-discharge", "L_CBN", "Ah"),
    "self_tests_mah": ("Loss by self-tests", "L_ST", "mAh"),
    "gnss_self_tests_mah": ("Loss by GNSS self-tests", "L_GST", "mAh"),
    "standby_mah": ("Loss in standby", "L_ISB", "mAh"),
    "total_ah": ("Total pre-discharge", "L_CDC", "Ah"),
    "hours": ("Time to discharge", "T_D", "h"),
}


def _currents(findings: Findings, runs: Sequence[RunRecord]) -> None:
    sources = [run for run in (latest(runs, "battery-current"), latest(runs, "currents")) if run]
    if not sources:
        return
    run = max(sources, key=runs.index)
    findings.used.add(run.name)
    keys = ("mode", "selection", "interval_s", "average_ma", "peak_ma")
    rows = [[row.get(key) for key in keys] for row in run.about.table]
    for taken in run.steps:
        if isinstance(taken.step, Current | SelfTest) and taken.step.mode:
            drawn = taken.result or Drawn()
            rows.append([taken.step.mode, "automatic", drawn.interval_s, drawn.average_ma, drawn.peak_ma])
    rows = [[float(f"{value:.4g}") if isinstance(value, float) else value for value in row] for row in rows]
    header = ("Mode", "Selection", "Measuring interval, s", "Mean, mA", "Peak, mA")
    findings.append(_SHEET, Listing(f"Table F-E.1: operating currents ({run.name})", header, rows))


def _required_h(findings: Findings, pack: Battery, factor: float) -> float:
    result = predischarge(pack.model_dump(), factor)
    rows = [[name, symbol, unit, getattr(pack, key), "declared"] for key, (name, symbol, unit) in _INPUTS.items()]
    rows += [[*about, float(f"{getattr(result, key):.4g}"), "calculated"] for key, about in _RESULTS.items()]
    header = ("Characteristic", "Symbol", "Unit", "Value", "Comment")
    formula = f"L_CDC = L_CBN + ({factor:g} × (L_ST + L_GST + L_ISB) + L_OTH) / 1000, and T_D = 1000 × L_CDC / I_D."
    findings.append(_SHEET, Listing("Table F-E.2: pre-discharge", header, rows), formula)
    return result.hours


def _drained_h(run: RunRecord) -> float:
    """Up to its last burst, or the step's end if the beacon kept transmitting until then."""
    step, times_s = run.last(Measure, Aim.DISCHARGE), run.bursts["time_s"].dropna()
    if step is None or times_s.empty:
        return 0.0
    end_s, longest_s = run.lasted_s(step), run.edition["missed_burst_s"]
    return float(end_s if end_s - times_s.max() < longest_s else times_s.max()) / 3600


def _predischarge(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    life = latest(runs, "lifetime")
    real_last = sorted(runs, key=lambda run: not run.simulated)
    pack = next((run.beacon.battery for run in reversed(real_last) if run.beacon.battery), None)
    # A discharge counts for the first lifetime run after it, and for no other.
    before = list(runs[: runs.index(life)] if life else runs)
    spent = [index for index, run in enumerate(before) if run.procedure == "lifetime" and run.burst_count]
    discharge = latest(before[max(spent, default=-1) + 1 :], "battery-discharge")

    def answered(aim: Aim) -> float | None:
        asked = life.last(Ask, aim) if life else None
        return asked.result.answer if asked and asked.result else None

    required_h = (
        _required_h(findings, pack, rules.claimed.edition["battery_factor"])
        if pack
        else answered(Aim.REQUIRED_DISCHARGE)
    )
    actual_h = _drained_h(discharge) if discharge else answered(Aim.DISCHARGE)
    actual_h = pack.discharged_h if actual_h is None and pack else actual_h
    judge = Judge(findings, rules.claimed, discharge or life, sheet=_SHEET if pack else "")
    if required_h is not None:
        judge.shown("10.predischarge_h", required_h, declared=pack is None)
    if actual_h is not None:
        judge.shown("10.predischarge_actual_h", actual_h, declared=discharge is None)
    # Too little pre-discharge is a fault of the test, not of the beacon.
    if required_h is None or actual_h is None or not 0 <= required_h <= actual_h + SLACK_S / 3600:
        for row in judge.rows:
            row.doubt("less than is required" if len(judge.rows) == 2 else "required and actual must both be known")


def _homer(judge: Judge, run: RunRecord) -> None:
    if run.imported:
        levels = run.bursts[run.bursts["time_s"] <= judge.requirements.lifetime_s]["homer_power_dbm"].dropna()
        for variant, index in (("start", 0), ("end", -1))[: len(levels)]:
            judge.shown("10.homer_power_dbm", levels.iloc[index], variant=variant)
        return
    looks, on = [look for look in run.taken(Homer) if look.result], run.last(SwitchOn)
    if not looks or on is None or on.result is None:
        return
    for variant, aim in (("start", Aim.HOMER_AT_START), ("end", Aim.HOMER_AT_END)):
        look = run.last(Homer, aim)
        seen = look.result if look else None
        for name in ("homer_mhz", "homer_power_dbm", "homer_duty_pct"):
            row = judge.shown(f"10.{name}", getattr(seen, name, None), variant=variant)
            row.remark("no homer was found" if seen and not seen.found else "")
            if abs(run.typed_beacon.homer_mhz - run.beacon.homer_mhz) > _HOMER_SEARCH_MHZ:
                row.doubt(f"it was looked for at {run.typed_beacon.homer_mhz:g} MHz, which has since been amended")
    heard = [look.start_s - on.result.on_s for look in looks if look.result and look.result.found]
    row = judge.shown("10.homer_h", max(heard, default=np.nan) / 3600, comment="at least: when it was last seen")
    if (row.max or 0) * 3600 < judge.requirements.lifetime_s:
        row.doubt("not seen at the end of the declared lifetime")


def judge_battery(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    _currents(findings, runs)
    if rules.claimed.edition.has_row("10.predischarge_h"):
        _predischarge(findings, runs, rules)
    if (life := latest(runs, "lifetime")) and rules(life).beacon.homer:
        _homer(Judge(findings, rules(life), life), life)
