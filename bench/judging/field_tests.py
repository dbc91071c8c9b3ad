"""Items 14 and 15, appendices F-A and F-B: the satellite test and the antenna."""

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bench.analysis import antenna
from bench.analysis.capture import Floats
from bench.analysis.geo import distance_m
from bench.judging.constant_temperature import run_at
from bench.judging.evidence import how_ended, latest
from bench.judging.rows import (
    FAIL,
    INCOMPLETE,
    NOT_APPLICABLE,
    NOT_MEASURED,
    PASS,
    Curve,
    Findings,
    Judge,
    Listing,
    Plot,
    Rules,
)
from bench.message.decode import decode
from bench.record.stored_run import RunRecord
from bench.standards.requirements import RAISED
from bench.steps import Aim, Measure, Point, Received

_SPREAD_AT_DEG, _ANGLE_TOLERANCE_DEG = 40, 3


def _satellite(judge: Judge, run: RunRecord, runs: Sequence[RunRecord], title: str) -> None:
    limits, true = judge.requirements.limits, run.options["position"]
    listed: list[list[Any]] = []
    bad, good, ids = set(), [], []
    for row in run.about.table:
        place = (row["latitude_deg"], row["longitude_deg"])
        error_km = None if None in place else distance_m(place, true) / 1e3
        counts = not limits["cross_track_deg"].outside(abs(row["cta_deg"]))
        right_id = bool(row["hex_id"]) and decode(row["hex_id"]).hex_id == run.beacon.hex_id
        near = error_km is not None and not limits["doppler_error_km"].outside(error_km)
        if counts:
            good.append(near)
            ids += [right_id] * bool(row["hex_id"])
            bad |= {(len(listed), column) for column, ok in ((4, right_id), (7, near)) if not ok}
        time = (row.get("tca_utc") or "")[:19].replace("T", " ")
        result = "not eligible" if not counts else "good" if near and right_id else "bad"
        figures = [row["cta_deg"], row["hex_id"], *place, error_km and round(error_km, 3)]
        listed.append([row.get("satellite"), row.get("pass"), time, *figures, result])
    least = judge.requirements.edition["satellite_passes"]
    judge.tick("14.passes", len(good) >= least or None, f"at least {least:g} are needed", min=len(good), max=len(good))
    judge.tick("14.hex_id", all(ids) if ids else None, "" if all(ids) else f"wrong in {ids.count(False)} passes")
    judge.values("14.success_pct", 100 * sum(good) / len(good) if good else [], comment=f"{sum(good)} of {len(good)}")
    header = (
        "Satellite",
        "Pass",
        "TCA (UTC)",
        "CTA, °",
        "ID from the LUT",
        "Latitude, °",
        "Longitude, °",
        "Error, km",
        "Result",
    )
    about = f"ID {run.beacon.hex_id}; true position {true[0]}, {true[1]}; {sum(good)} of {len(good)} fixes are near."
    judge.findings.append(judge.sheet, Listing(f"Satellite test{title}", header, listed, bad), about)


def _eirp(table: pd.DataFrame, options: dict[str, float]) -> tuple[Floats, Floats | None]:
    """EIRP, and by how much one component leads the other if both are known."""
    parts = []
    for name in ("vertical_dbm", "horizontal_dbm"):
        if name in table and "range_factor" in options:
            parts.append(table[name].to_numpy(float) + options["range_factor"])
        elif name in table and "distance" in options:
            how = (options["antenna_factor"], options["cable_loss"], options["distance"], name == "vertical_dbm")
            parts.append(
                antenna.by_antenna_factor(table[name].to_numpy(float), table["elevation_deg"].to_numpy(float), *how)
            )
    if len(parts) == 2:
        return antenna.power_sum(*parts), np.abs(parts[0] - parts[1])
    return parts[0] if parts else table["eirp_dbm"].to_numpy(float), None


def _ambient_dbm(run: RunRecord, runs: Sequence[RunRecord]) -> float | None:
    if "power" in run.options or (ambient := run_at(runs, "ambient")) is None:
        return run.options.get("power")
    levels = ambient.bursts[ambient.during(*ambient.taken(Measure, Aim.BURST_SET, "ambient"))]["power_dbm"].dropna()
    return float(levels.mean()) if len(levels) and "power" not in ambient.unproven else None


def _loss(judge: Judge, ambient_dbm: float | None, runs: Sequence[RunRecord]) -> float | None:
    life, declared_s = latest(runs, "lifetime"), judge.requirements.lifetime_s
    levels = life.bursts[["time_s", "power_dbm"]].dropna() if life and "power" not in life.unproven else None
    if levels is None or levels.empty or levels["time_s"].max() < declared_s or ambient_dbm is None:
        needs = "a lifetime run to the declared time, and the power at ambient (constant-temperature, or --power)"
        judge.add("15.loss_db", NOT_MEASURED, comment=f"needs {needs}")
        return None
    end_dbm = float(np.interp(declared_s, levels["time_s"], levels["power_dbm"]))
    judge.shown(
        "15.loss_db", ambient_dbm - end_dbm, comment=f"{ambient_dbm:.2f} dBm at ambient, {end_dbm:.2f} dBm at the end"
    )
    return ambient_dbm - end_dbm


def _loss_doubts(judge: Judge, run: RunRecord) -> list[str]:
    """The two powers behind the end-of-life correction come from other items, and must be sound there."""
    verdicts = {(row.id, row.condition): row.verdict for row in judge.findings.rows}
    doubts = ["the lifetime run is not shown to be as prescribed"] * (verdicts.get(("10.temperature_c", None)) != PASS)
    if "power" not in run.options and verdicts.get(("1.conditions", "ambient")) != PASS:
        doubts.append("the power at ambient was not measured as prescribed")
    return doubts


def _polarisation(judge: Judge, lead_db: Floats | None, runs: Sequence[RunRecord]) -> None:
    edition, declared = judge.requirements.edition, runs[-1].beacon.antenna
    share_pct = None if lead_db is None else 100 * float(np.mean(lead_db >= edition["linear_lead_db"]))
    seen = (
        ""
        if share_pct is None
        else f"one component leads by {edition['linear_lead_db']:g} dB at {share_pct:.0f} % of the points"
    )
    if share_pct is not None and share_pct >= edition["linear_share_pct"]:
        judge.tick("15.polarisation", True, seen, text="linear")
    elif declared.polarisation == "rhcp" or (declared.polarisation and share_pct is None):
        judge.tick("15.polarisation", True, seen, text=declared.polarisation, declared=True)
    else:
        judge.tick("15.polarisation", None, f"{seen}: not shown to be linear or right-handed".lstrip(": "))
    if not declared.integral:
        judge.values("15.vswr", [declared.vswr or np.nan], declared=True)


def _grids(judge: Judge, table: pd.DataFrame, title: str, ambient_dbm: float | None, outside: Floats) -> None:
    grid = table.pivot(index="azimuth_deg", columns="elevation_deg", values="eirp")
    header = ["Azimuth", *(f"{elevation:g}°" for elevation in grid)]
    flags = table.assign(outside=outside).pivot(index="azimuth_deg", columns="elevation_deg", values="outside")
    marked = {(int(row), 1 + int(column)) for row, column in np.argwhere(flags.to_numpy(float) == 1)}

    def listing(name: str, values: pd.DataFrame, bad: set[tuple[int, int]]) -> Listing:
        rows = [[f"{azimuth:g}°", *row] for azimuth, row in zip(values.index, values.to_numpy(), strict=True)]
        rows.append(["Spread, dB", *(values.max() - values.min())])
        return Listing(
            name,
            header,
            [[c if isinstance(c, str) else None if np.isnan(c) else round(c, 2) for c in row] for row in rows],
            bad,
        )

    judge.findings.append(judge.sheet, listing(f"EIRP in dBm by elevation{title}", grid, marked))
    if ambient_dbm is not None:
        judge.findings.append(
            judge.sheet, listing(f"Gain in dBi, from {ambient_dbm:.2f} dBm", grid - ambient_dbm, set())
        )
    limit = next(row.limit for row in judge.rows if row.id == "15.eirp_dbm")
    curves = [
        Curve(f"{elevation:g}°", grid.index.to_numpy(float), grid[elevation].to_numpy(float)) for elevation in grid
    ]
    curves += (
        [Curve("limit", [0, 360], [bound] * 2, "limit") for bound in (limit.min, limit.max) if bound is not None]
        if limit
        else []
    )
    judge.findings.append(judge.sheet, Plot(f"Pattern{title}", "azimuth, °", "EIRP, dBm", curves, polar=True))


def _measured(run: RunRecord) -> tuple[pd.DataFrame, dict[str, float]]:
    """As the table and options of an import. A point counts if both components were taken, and one of them heard."""
    assert run.rack and run.rack.range
    seen: dict[tuple[float, float], dict[bool, Received]] = {}
    for taken in run.taken(Point):
        if taken.result:
            both = seen.setdefault((taken.step.azimuth_deg, taken.step.elevation_deg), {})
            if taken.result.heard or taken.step.vertical not in both:
                both[taken.step.vertical] = taken.result
    rows = [
        (*angles, both[True].level_dbm, both[False].level_dbm)
        for angles, both in seen.items()
        if len(both) == 2 and any(one.heard for one in both.values())
    ]
    site, columns = run.rack.range, ["azimuth_deg", "elevation_deg", "vertical_dbm", "horizontal_dbm"]
    options = {"antenna_factor": site.antenna_factor_db, "cable_loss": site.cable_loss_db, "distance": site.distance_m}
    return pd.DataFrame(rows, columns=columns), options


def _coverage(judge: Judge, table: pd.DataFrame, configuration: int | None) -> tuple[list[tuple[int, int]], int]:
    """The points that are prescribed, and how many of them are missing."""
    wanted = list(product(*judge.requirements.antenna_grid(configuration)))
    angles = table[["azimuth_deg", "elevation_deg"]].to_numpy(float)
    off_deg = [np.abs((angles - point + 180) % 360 - 180).max(axis=1).min() for point in wanted]
    return wanted, sum(one > _ANGLE_TOLERANCE_DEG for one in off_deg)


def _by_elevation(
    judge: Judge, run: RunRecord, runs: Sequence[RunRecord], title: str, table: pd.DataFrame, options: dict[str, float]
) -> None:
    """T.018 2.4.2: each change of the power into 50 Ω counts against both bounds."""
    (eirp_dbm, lead_db), limits, ambient_dbm = _eirp(table, options), judge.requirements.limits, _ambient_dbm(run, runs)
    _polarisation(judge, lead_db, runs)
    judge.shown("15.eirp_dbm", eirp_dbm)
    powers = [row for row in judge.findings.rows if row.id in ("1.power_dbm", "10.power_dbm")]
    levels = [level for row in powers for level in (row.min, row.max) if level is not None]
    changes_db = [0.0, *(level - ambient_dbm for level in levels)] if ambient_dbm is not None else [0.0]
    sound = (
        ambient_dbm is not None
        and [row.verdict for row in powers] == [PASS] * 4
        and not any(row.run and "power" in row.run.unproven for row in powers)
    )
    changed = judge.shown("15.change_db", changes_db if sound else [])
    changed.remark("" if sound else "needs the power at all three temperatures, and over the lifetime")
    elevation_deg, outside = table["elevation_deg"].to_numpy(float), np.zeros(len(table), bool)
    for key, own in (
        ("eirp_dbm", elevation_deg < 52.5),
        ("middle_eirp_dbm", (elevation_deg >= 52.5) & (elevation_deg < 62.5)),
        ("high_eirp_dbm", elevation_deg >= 62.5),
    ):
        outside |= own & (
            limits[key].outside(eirp_dbm + min(changes_db)) | limits[key].outside(eirp_dbm + max(changes_db))
        )
    for row_id, own in (("15.within_pct", elevation_deg < 90), ("15.low_within_pct", elevation_deg < 52.5)):
        if judge.has(row_id) and own.any():
            good = int((own & ~outside).sum())
            row = judge.values(row_id, 100 * good / own.sum(), comment=f"{good} of {own.sum()}")
            if not sound:
                row.doubt("the change of power is not known")
    wanted, lacking = _coverage(judge, table, None)
    judge.conditions("15.conditions", [f"{lacking} of the {len(wanted)} points are missing"] if lacking else [])
    _grids(judge, table.assign(eirp=eirp_dbm), title, ambient_dbm, outside.astype(float))


def _antenna(judge: Judge, run: RunRecord, runs: Sequence[RunRecord], title: str) -> None:
    table, options = (pd.DataFrame(run.about.table), run.options) if run.imported else _measured(run)
    if table.empty:
        judge.conditions("15.conditions", ["no burst was received" if run.state == "finished" else how_ended(run)])
        return
    configuration = run.options.get("configuration")
    if judge.has("15.change_db"):
        _by_elevation(judge, run, runs, title, table, options)
        return
    raised = configuration == RAISED
    limit, share = (judge.requirements.limits["raised_" * raised + name] for name in ("eirp_dbm", "within_pct"))
    eirp_dbm, lead_db = _eirp(table, options)
    outside, count = limit.outside(eirp_dbm), len(eirp_dbm)
    _polarisation(judge, lead_db, runs)
    within = judge.values(
        "15.within_pct", 100 * (count - outside.sum()) / count, share, comment=f"{count - outside.sum()} of {count}"
    )
    # Some points may be out of limits: the share decides.
    judge.values("15.eirp_dbm", eirp_dbm, limit).verdict = FAIL if within.verdict == FAIL else PASS
    allowance_db = judge.uncertainty.get("eirp_dbm", 0)
    credited = sum(limit.margin(value) >= -allowance_db for value in eirp_dbm)
    judge.shown(
        "15.credited_pct", 100 * credited / count, comment=f"{credited} of {count} with ±{allowance_db:g} dB"
    ).verdict = NOT_APPLICABLE
    ambient_dbm = _ambient_dbm(run, runs)
    if (loss_db := _loss(judge, ambient_dbm, runs)) is not None:
        spare = min(count - 1, math.floor(count * (100 - (share.min or 0)) / 100 + 1e-9))
        judge.values(
            "15.eirp_eol_dbm",
            antenna.end_of_life(eirp_dbm, loss_db, limit.min or -np.inf, limit.max or np.inf, spare),
            limit,
        )
        if doubts := _loss_doubts(judge, run):
            for row in judge.rows[-2:]:
                row.doubt("; ".join(doubts))
    if "spread_db" in judge.requirements.limits:
        ring = eirp_dbm[(table["elevation_deg"] - _SPREAD_AT_DEG).abs() <= _ANGLE_TOLERANCE_DEG]
        judge.values("15.spread_db", np.ptp(ring) if len(ring) > 1 else [])
    wanted, lacking = _coverage(judge, table, configuration)
    if (
        lacking
        and not run.imported
        and within.verdict == FAIL
        and outside.sum() <= len(wanted) * (1 - (share.min or 0) / 100)
    ):
        for row in [row for row in judge.rows if row.verdict == FAIL and row.quantity != "vswr"]:
            row.verdict = INCOMPLETE  # the points that are lacking could still make up the share
    judge.conditions("15.conditions", [f"{lacking} of the {len(wanted)} prescribed points are missing"] * bool(lacking))
    _grids(judge, table.assign(eirp=eirp_dbm), title, ambient_dbm, outside)


_Judge = Callable[[Judge, RunRecord, Sequence[RunRecord], str], None]
_KINDS: dict[str, tuple[_Judge, str, str]] = {
    "satellite": (_satellite, "F-A Satellite", "14.success_pct"),
    "antenna": (_antenna, "F-B Antenna", "15.within_pct"),
}


def judge_field_tests(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    """The latest table of each configuration counts, and every declared configuration needs one."""
    for kind, (judge_one, sheet, main_row) in _KINDS.items():
        own = [run for run in runs if run.procedure == kind and not run.about.own]
        chosen = {run.options.get("configuration"): run for run in sorted(own, key=lambda run: run.state == "finished")}
        for configuration, run in chosen.items():
            judge = Judge(findings, rules(run), run, sheet=sheet)
            judge_one(judge, run, runs, f", configuration {configuration}" if configuration else "")
            for row in judge.rows:
                row.variant = configuration and str(configuration)
        for configuration in getattr(rules.claimed.beacon, f"{kind}_configurations") if chosen else ():
            if configuration not in chosen:
                Judge(findings, rules.claimed, None).add(main_row, NOT_MEASURED, variant=str(configuration))
