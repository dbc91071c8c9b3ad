"""Item 12: five years of ageing, and the medium-term analysis of a TCXO."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bench.analysis.ageing import fit_ageing, residual_share, slope_share
from bench.judging.evidence import latest
from bench.judging.long_runs import gradient_runs, in_role
from bench.judging.profiles import nominal_points, profile_of
from bench.judging.rows import FAIL, PASS, Curve, Findings, Judge, Listing, Plot, Rules
from bench.record.stored_run import RunRecord
from bench.standards.edition import Unproven
from bench.standards.requirements import MEDIUM_TERM

_SHEET = "Oscillator ageing"
_PAIRED_WITHIN_S = 60
# Table A-1's rows: name, column, whether the temperature changes, sign, and the option with the data sheet's limit.
_TCXO_ROWS = (
    (None, "residual", None, 1, "residual_limit"),
    ("steady, positive", "slope_per_min", False, 1, "slope_limit"),
    ("steady, negative", "slope_per_min", False, -1, "slope_limit"),
    ("changing, positive", "slope_per_min", True, 1, "ramp_slope_limit"),
    ("changing, negative", "slope_per_min", True, -1, "ramp_slope_limit"),
)


def _ageing(judge: Judge, run: RunRecord) -> None:
    edition, table = judge.requirements.edition, pd.DataFrame(run.about.table)
    day, offset_hz = table["day"].to_numpy(float), table["offset_hz"].to_numpy(float)
    fit, days = fit_ageing(day, offset_hz), np.linspace(0, 1, 200) ** 3 * edition["ageing_years"] * 365.25
    drift_hz = float(fit.at(days)[-1])
    row = judge.values("12.drift_5y_hz", drift_hz, comment=f"from {np.ptp(day):g} days")
    if np.ptp(day) < edition["ageing_days"]:
        row.doubt(f"at least {edition['ageing_days']:g} days are needed")
    # The bounds are about the channel, so the offset that the beacon starts with counts too.
    measured = [
        r
        for r in judge.findings.rows
        if r.quantity in ("nominal_hz", "frequency_hz") and not isinstance(r.limit, Unproven)
    ]
    nominals = [hz for r in measured for hz in (r.min, r.max) if hz]
    if nominals:
        offsets_hz = np.array(nominals) - judge.requirements.beacon.channel_hz + drift_hz - fit.c_hz
        judge.values("12.offset_5y_hz", offsets_hz, "drift_5y_hz")
    rows = [[d, hz, round(float(f), 1)] for d, hz, f in zip(day.tolist(), offset_hz.tolist(), fit.at(day), strict=True)]
    near = days[days <= 1.2 * day.max()]
    judge.findings.append(
        _SHEET,
        f"Least squares: {fit.a_hz:.4g} Hz × ln({fit.b_per_day:.4g} × days + 1) {fit.c_hz:+.3g} Hz, "
        f"which is {drift_hz:.0f} Hz after {edition['ageing_years']:g} years.",
        Plot(
            "Measured drift",
            "days",
            "Hz",
            [Curve("measured", day, offset_hz, "points"), Curve("fit", near, fit.at(near))],
        ),
        Plot("Extrapolation", "years", "Hz", [Curve("fit", days / 365.25, fit.at(days))]),
        Listing("Measured drift", ("Day", "Offset, Hz", "Fit, Hz"), rows[:: 1 + len(rows) // 200]),
    )


def _paired(judge: Judge, maker: pd.DataFrame, runs: Sequence[RunRecord], rules: Rules) -> pd.DataFrame:
    """Each judged window of the gradient beside the maker's point at the same place in the profile."""
    parts, nominal = [], nominal_points(judge.requirements.in_role(rules.claimed.family.roles[-1]), "both", {})
    for run in filter(
        None, dict.fromkeys(gradient_runs(in_role(runs, rules.claimed.family.roles[-1], rules)).values())
    ):
        if "frequency" in run.unproven:
            continue
        profile = profile_of(run, rules(run))
        changing = np.any(
            [profile.within(s) for s in profile.segments if "+" in (s.name or "").partition(" to ")[2]], axis=0
        )
        at_s = np.interp(
            profile.table["time_s"], list(profile.points.values()), [nominal[name] for name in profile.points]
        )
        columns = {name: profile.rulings[name].values for name in MEDIUM_TERM}
        own = pd.DataFrame(columns).assign(temperature_c=profile.table["temperature_c"], time_s=at_s, changing=changing)
        parts.append(own[~profile.rulings["residual"].excused].dropna(subset=list(MEDIUM_TERM)))
    if not parts:
        return pd.DataFrame()
    both = pd.concat(parts).sort_values("time_s")
    return pd.merge_asof(
        both,
        maker.sort_values("time_s"),
        on="time_s",
        direction="nearest",
        tolerance=_PAIRED_WITHIN_S,
        suffixes=("", "_osc"),
    )


def _tcxo(judge: Judge, run: RunRecord, runs: Sequence[RunRecord], rules: Rules) -> None:
    maker = pd.DataFrame(run.about.table)[["time_s", "slope_per_min", "residual"]].astype(float)
    pairs, limits = _paired(judge, maker, runs, rules), judge.requirements.limits
    tables: dict[str, list[list[Any]]] = {"fast track": [], "point by point": []}
    for variant, column, changing, sign, option in _TCXO_ROWS:
        own = pairs if changing is None or pairs.empty else pairs[pairs["changing"] == changing]
        own = own.dropna(subset=f"{column}_osc") if len(own) else own
        if own.empty:
            judge.tick(
                f"12.tcxo_{column}", None, "needs a gradient run, and the maker's points for it", variant=variant
            )
            continue
        total, oscillator = sign * own[column].to_numpy(float), sign * own[f"{column}_osc"].to_numpy(float)
        shares = (residual_share if column == "residual" else slope_share)(total, oscillator)
        worst, limit = int(shares.argmax()), limits["ramp_slope_per_min" if changing else column]
        fast = total.max() if column == "residual" else math.hypot(total.max(), oscillator.min())
        ways: dict[str, tuple[float, float, float, Any]] = {
            "fast track": (total.max(), oscillator.min(), fast, []),
            "point by point": (
                total[worst],
                oscillator[worst],
                max(0, shares[worst]),
                own[["time_s", "temperature_c"]].iloc[worst] / [3600, 1],
            ),
        }
        ageing = judge.requirements.edition[f"tcxo_{column}"]
        for way, (tot, osc, share, where) in ways.items():
            combined = math.hypot(share, run.options[option])
            verdict = FAIL if limit.outside(sign * (combined + ageing)) else PASS
            bound = (limit.max if sign > 0 else limit.min) or 0
            figures = [
                sign * one for one in (tot, osc, share, run.options[option], combined, ageing, combined + ageing)
            ]
            place = [None if np.isnan(one) else round(one, 2) for one in where]
            tables[way].append(
                [variant or column, *(round(float(one) * 1e9, 3) for one in (*figures, bound)), verdict, *place]
            )
            if verdict == PASS:
                break
        row = judge.values(f"12.tcxo_{column}", figures[-1], limit, variant=variant, comment=way)
        if pairs[f"{column}_osc"].isna().mean() > judge.requirements.edition["gap_share_pct"] / 100:
            row.doubt("the maker's table does not cover the profile with a point a minute")
        if any(r.id == "11.conditions" and r.verdict != PASS for r in judge.findings.rows):
            row.doubt("the gradient test is incomplete")
    header = ("Row", "tot", "osc", "wc", "Oscillator limit", "Combined", "Ageing", "Five years", "Limit", "Verdict")
    for number, (way, rows) in enumerate(tables.items(), 1):
        if rows:
            bad = {(index, 9) for index, row in enumerate(rows) if row[9] == FAIL}
            title = f"TCXO Table A-{number}: {way}, in ppb or ppb/min"
            judge.findings.append(_SHEET, Listing(title, (*header, "Time, h", "°C")[: len(rows[0])], rows, bad))


def judge_oscillator(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    if run := latest(runs, "ageing"):
        _ageing(Judge(findings, rules(run), run, sheet=_SHEET), run)
    if (run := latest(runs, "tcxo")) and "12.tcxo_residual" in rules.claimed.family.lines:
        _tcxo(Judge(findings, rules(run), run, sheet=_SHEET), run, runs, rules)
