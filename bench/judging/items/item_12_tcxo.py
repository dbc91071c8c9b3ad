"""Item 12 for a TCXO: the medium-term stability after five years, by Tables A-1 and A-2 of the interim procedure.

The beacon's own share is what its gradient test shows beyond the maker's data for that oscillator. The share is
combined with the oscillator's limit, and the ageing is added.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bench.analysis.ageing import residual_share, slope_share
from bench.judging.claim import Submission, gradient_runs
from bench.judging.conditions.profile import Profile, gradient_points, profile_of
from bench.judging.items.item_12_ageing import SHEET
from bench.judging.judge import Judge
from bench.judging.outcome import Exhibit, Listing, Outcome
from bench.judging.result import Reason, Verdict, incomplete
from bench.record.stored_run import RunRecord
from bench.standards.edition import Limit
from bench.standards.requirements import MEDIUM_TERM

_PAIRED_WITHIN_S = 60
_FAST_TRACK = "fast track"
_POINT_BY_POINT = "point by point"
_HEADER = ("Row", "tot", "osc", "wc", "Oscillator limit", "Combined", "Ageing", "Five years", "Limit", "Verdict")


@dataclass(frozen=True)
class _Line:
    """A line of Table A-1."""

    variant: str | None
    quantity: str
    limit_key: str
    option: str  # the import's option that gives the oscillator's own limit
    on_a_ramp: bool | None = None  # None takes every window
    sign: int = 1


_LINES = (
    _Line(None, "residual", "residual", "residual_limit"),
    _Line("steady, positive", "slope_per_min", "slope_per_min", "slope_limit", on_a_ramp=False),
    _Line("steady, negative", "slope_per_min", "slope_per_min", "slope_limit", on_a_ramp=False, sign=-1),
    _Line("changing, positive", "slope_per_min", "ramp_slope_per_min", "ramp_slope_limit", on_a_ramp=True),
    _Line("changing, negative", "slope_per_min", "ramp_slope_per_min", "ramp_slope_limit", on_a_ramp=True, sign=-1),
)


@dataclass(frozen=True)
class _Sum:
    """One line, worked out by one method. Its figures are all taken in the line's direction."""

    line: _Line
    method: str
    total: float  # what the beacon showed
    oscillator: float  # what the maker's data show
    share: float  # the beacon's own, in the worst case
    oscillator_limit: float
    ageing: float
    limit: Limit
    where: tuple[float, ...] = ()  # the hour and the temperature of the worst point

    @property
    def combined(self) -> float:
        return math.hypot(self.share, self.oscillator_limit)

    @property
    def after_five_years(self) -> float:
        return self.line.sign * (self.combined + self.ageing)

    @property
    def fails(self) -> bool:
        return bool(self.limit.outside(self.after_five_years))

    def cells(self) -> list[Any]:
        bound = self.limit.max
        if self.line.sign < 0:
            bound = self.limit.min
        steps = (self.total, self.oscillator, self.share, self.oscillator_limit, self.combined, self.ageing)
        figures = [*(self.line.sign * step for step in steps), self.after_five_years, bound or 0]
        verdict = Verdict.PASS
        if self.fails:
            verdict = Verdict.FAIL
        in_ppb = [round(float(figure) * 1e9, 3) for figure in figures]
        return [self.line.variant or self.line.quantity, *in_ppb, str(verdict), *map(_rounded, self.where)]


def _rounded(value: float) -> float | None:
    if np.isnan(value):
        return None
    return round(value, 2)


def _judged_windows(profile: Profile, nominal_points: dict[str, float]) -> pd.DataFrame:
    """Returns a gradient's windows. Each has the time that its place in the profile has in a nominal run."""
    checked = profile.checked
    nominal_s = [nominal_points[name] for name in profile.points]
    windows = pd.DataFrame({name: checked[name].values for name in MEDIUM_TERM})
    windows["temperature_c"] = checked.columns["temperature_c"]
    windows["time_s"] = np.interp(checked.columns["time_s"], list(profile.points.values()), nominal_s)
    windows["on_a_ramp"] = np.any([profile.within(one) for one in profile.segments if one.is_ramp], axis=0)
    return windows[~checked["residual"].exempt].dropna(subset=list(MEDIUM_TERM))


def _paired(submission: Submission, judge: Judge, maker: pd.DataFrame) -> pd.DataFrame:
    """Returns each judged window of the gradient, beside the maker's point at the same place in the profile."""
    role = submission.claimed.family.roles[-1]  # a combined unit has these limits only as an ELT
    in_role = judge.requirements.in_role(role)
    nominal_points = gradient_points(in_role.gradient_legs(), in_role.edition["warm_up_s"], reached={})
    parts = []
    for run in dict.fromkeys(gradient_runs(submission.in_role(role)).values()):
        if run and "frequency" not in run.unproven:
            parts.append(_judged_windows(profile_of(run, submission.requirements_of(run)), nominal_points))
    if not parts:
        return pd.DataFrame(columns=["on_a_ramp", *(f"{name}_osc" for name in MEDIUM_TERM)])
    return pd.merge_asof(
        pd.concat(parts).sort_values("time_s"),
        maker.sort_values("time_s"),
        on="time_s",
        direction="nearest",
        tolerance=_PAIRED_WITHIN_S,
        suffixes=("", "_osc"),
    )


def _sums(judge: Judge, line: _Line, pairs: pd.DataFrame, oscillator_limit: float) -> list[_Sum]:
    """The fast track takes the extremes of the whole test. Only if that fails is each point taken by itself."""
    total = line.sign * pairs[line.quantity].to_numpy(float)
    oscillator = line.sign * pairs[f"{line.quantity}_osc"].to_numpy(float)
    if line.quantity == "residual":
        extreme_share = total.max()
        shares = residual_share(total, oscillator)
    else:
        extreme_share = math.hypot(total.max(), oscillator.min())
        shares = slope_share(total, oscillator)
    ageing = judge.requirements.edition[f"tcxo_{line.quantity}"]
    limit = judge.requirements.limits[line.limit_key]

    fast = _Sum(line, _FAST_TRACK, total.max(), oscillator.min(), extreme_share, oscillator_limit, ageing, limit)
    if not fast.fails:
        return [fast]
    worst = int(shares.argmax())
    share = max(0, shares[worst])
    where = (pairs["time_s"].iloc[worst] / 3600, pairs["temperature_c"].iloc[worst])
    by_point = _Sum(
        line, _POINT_BY_POINT, total[worst], oscillator[worst], share, oscillator_limit, ageing, limit, where
    )
    return [fast, by_point]


def _listings(sums: list[_Sum]) -> list[Exhibit]:
    listings: list[Exhibit] = []
    for table, method, header in (("A-1", _FAST_TRACK, _HEADER), ("A-2", _POINT_BY_POINT, (*_HEADER, "Time, h", "°C"))):
        own = [one for one in sums if one.method == method]
        bad = {(index, _HEADER.index("Verdict")) for index, one in enumerate(own) if one.fails}
        if own:
            title = f"TCXO Table {table}: {method}, in ppb or ppb/min"
            listings.append(Listing(title, header, [one.cells() for one in own], bad))
    return listings


def _doubts(judge: Judge, line: _Line, pairs: pd.DataFrame, earlier: Outcome) -> list[Reason]:
    doubts = []
    if pairs[f"{line.quantity}_osc"].isna().mean() > judge.requirements.edition["gap_share_pct"] / 100:
        doubts.append(incomplete("the maker's table does not cover the profile with a point a minute"))
    if any(result.id == "11.conditions" and not result.passed for result in earlier.results):
        doubts.append(incomplete("the gradient test is incomplete"))
    return doubts


def _is_of_one_unit(submission: Submission, table: RunRecord) -> bool:
    """The maker's data are those of one oscillator."""
    gradients = gradient_runs(submission.in_role(submission.claimed.family.roles[-1])).values()
    return all(run.beacon.unit == table.beacon.unit for run in gradients if run)


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    run = submission.latest("tcxo")
    if run is None or "12.tcxo_residual" not in submission.claimed.table.rows:
        return Outcome()
    judge = submission.judge(run, sheet=SHEET)
    maker = pd.DataFrame(run.about.table)[["time_s", *MEDIUM_TERM]].astype(float)
    pairs = _paired(submission, judge, maker)
    results = []
    sums = []
    for line in _LINES:
        row_id = f"12.tcxo_{line.quantity}"
        own = pairs.dropna(subset=f"{line.quantity}_osc")
        if line.on_a_ramp is not None:
            own = own[own["on_a_ramp"] == line.on_a_ramp]
        if own.empty:
            why = "needs a gradient run, and the maker's points for it"
            results.append(judge.lacking(row_id, why, variant=line.variant))
            continue
        sums += _sums(judge, line, own, run.options[line.option])
        last = sums[-1]
        result = judge.within(row_id, last.after_five_years, last.limit, note=last.method, variant=line.variant)
        if not _is_of_one_unit(submission, run):
            result = result.inconclusive("the maker's table and the gradient test are of different units")
        results.append(result.given(*_doubts(judge, line, pairs, earlier)))
    return Outcome(results, {SHEET: _listings(sums)})
