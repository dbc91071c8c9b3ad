"""The pre-discharge of item 10: the operating currents of Table F-E.1, and the calculation of Table F-E.2."""

from typing import Any

from bench.analysis.battery import predischarge
from bench.inputs.beacon import Battery
from bench.judging.claim import Submission, unspent_discharge
from bench.judging.conditions.steps import POLL_S
from bench.judging.judge import Judge
from bench.judging.outcome import Exhibit, Listing, Outcome, joined
from bench.judging.result import incomplete
from bench.record.stored_run import RunRecord
from bench.steps import Aim, Ask, Current, Drawn, Measure, SelfTest

_SHEET = "F-E Battery"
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


def _to_four_digits(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.4g}")
    return value


def _currents(submission: Submission) -> Outcome:
    """Lists the currents that were measured or imported last."""
    sources = [run for run in (submission.latest("battery-current"), submission.latest("currents")) if run]
    if not sources:
        return Outcome()
    run = max(sources, key=submission.runs.index)
    keys = ("mode", "selection", "interval_s", "average_ma", "peak_ma")
    rows = [[row.get(key) for key in keys] for row in run.about.table]
    for executed in run.steps:
        if isinstance(executed.step, Current | SelfTest) and executed.step.mode:
            drawn = executed.result or Drawn()
            rows.append([executed.step.mode, "automatic", drawn.interval_s, drawn.average_ma, drawn.peak_ma])
    header = ("Mode", "Selection", "Measuring interval, s", "Mean, mA", "Peak, mA")
    rows = [list(map(_to_four_digits, row)) for row in rows]
    listing = Listing(f"Table F-E.1: operating currents ({run.name})", header, rows)
    return Outcome(appendices={_SHEET: [listing]}, also_used=[run])


def _calculation(pack: Battery, factor: float) -> tuple[float, list[Exhibit]]:
    """Returns the hours of pre-discharge that the pack needs, and Table F-E.2."""
    calculated = predischarge(pack.model_dump(), factor)
    rows = [[*words, getattr(pack, key), "declared"] for key, words in _INPUTS.items()]
    rows += [[*words, float(f"{getattr(calculated, key):.4g}"), "calculated"] for key, words in _RESULTS.items()]
    header = ("Characteristic", "Symbol", "Unit", "Value", "Comment")
    formula = f"L_CDC = L_CBN + ({factor:g} × (L_ST + L_GST + L_ISB) + L_OTH) / 1000, and T_D = 1000 × L_CDC / I_D."
    return calculated.hours, [Listing("Table F-E.2: pre-discharge", header, rows), formula]


def _declared_h(submission: Submission, lifetime: RunRecord | None) -> float | None:
    """Returns the pre-discharge of the lifetime's own pack, as a beacon file states it.

    That is the lifetime's own file, unless t007 declare came after it. Else it is any file of that unit
    since its last pack was used up.
    """
    runs = list(submission.runs)
    if lifetime:
        own = [run for run in runs if run.beacon.unit == lifetime.beacon.unit]
        used_up = [at for at, run in enumerate(own[: own.index(lifetime)]) if run.procedure == "lifetime"]
        later = own[own.index(lifetime) + 1 :]
        runs = [
            *own[max(used_up, default=-1) + 1 :],
            lifetime,
            *(run for run in later if run.procedure == "declarations"),
        ]
    packs = [run.beacon.battery for run in sorted(runs, key=lambda run: not run.simulated)]
    stated_h = [pack.discharged_h for pack in packs if pack and pack.discharged_h is not None]
    return next(reversed(stated_h), None)


def _answered_h(lifetime: RunRecord | None, aim: Aim) -> float | None:
    """Returns the hours that the operator gave at the start of the lifetime run."""
    if lifetime is None:
        return None
    asked = lifetime.last(Ask, aim)
    if asked is None or asked.result is None:
        return None
    return asked.result.answer


def _drained_h(discharge: RunRecord) -> float:
    """It counts to the step's end if the beacon went on sending until then, and otherwise to its last burst."""
    step = discharge.last(Measure, Aim.DISCHARGE)
    times_s = discharge.bursts["time_s"].dropna()
    if step is None or times_s.empty:
        return 0.0
    lasted_s = discharge.lasted_s(step)
    if lasted_s - times_s.max() < discharge.edition["missed_burst_s"]:
        return lasted_s / 3600
    return float(times_s.max()) / 3600


def _actual_h(submission: Submission, discharge: RunRecord | None, lifetime: RunRecord | None) -> float | None:
    if discharge:
        return _drained_h(discharge)
    answered_h = _answered_h(lifetime, Aim.DISCHARGE)
    if answered_h is None:
        return _declared_h(submission, lifetime)
    return answered_h


def _predischarge(submission: Submission) -> Outcome:
    """A discharge counts for the first lifetime run after it. Too little is a fault of the test, not of the beacon."""
    runs = submission.runs
    lifetime = submission.latest("lifetime")
    before = runs
    if lifetime:
        before = runs[: runs.index(lifetime)]
    discharge = unspent_discharge(before)
    pack = submission.claimed.beacon.battery

    judge = Judge(submission.claimed, discharge or lifetime)
    required_h = _answered_h(lifetime, Aim.REQUIRED_DISCHARGE)
    exhibits: list[Exhibit] = []
    if pack:
        judge = Judge(submission.claimed, discharge or lifetime, sheet=_SHEET)
        required_h, exhibits = _calculation(pack, submission.claimed.edition["battery_factor"])
    actual_h = _actual_h(submission, discharge, lifetime)

    results = []
    if required_h is not None:
        results.append(judge.recorded("10.predischarge_h", required_h, declared=pack is None))
    if actual_h is not None:
        results.append(judge.recorded("10.predischarge_actual_h", actual_h, declared=discharge is None))
    if required_h is None or actual_h is None:
        results = [result.given(incomplete("required and actual must both be known")) for result in results]
    elif not 0 <= required_h <= actual_h + POLL_S / 3600:
        results = [result.given(incomplete("less than is required")) for result in results]
    return Outcome(results, {_SHEET: exhibits})


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    currents = _currents(submission)
    if not submission.claimed.edition.has_row("10.predischarge_h"):
        return currents
    return joined([currents, _predischarge(submission)])
