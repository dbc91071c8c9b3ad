"""An antenna's pattern for item 15: its points from a run or a table, and their tables and plot for appendix F-B."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bench.analysis import antenna
from bench.analysis.capture import Flags, Floats
from bench.judging.items.configurations import title_of
from bench.judging.outcome import Curve, CurveKind, Exhibit, Listing, Plot
from bench.record.stored_run import RunRecord
from bench.standards.edition import Limit
from bench.standards.requirements import Requirements
from bench.steps import Point, Received

ANGLE_TOLERANCE_DEG = 3
_VERTICAL = "vertical_dbm"
_HORIZONTAL = "horizontal_dbm"


@dataclass(frozen=True)
class Pattern:
    azimuth_deg: Floats
    elevation_deg: Floats
    eirp_dbm: Floats
    lead_db: Floats | None  # by how much one component leads the other, if both are known
    missing: int  # of the prescribed points
    spare: int  # points that the standard does not ask for, and that are left out

    @property
    def prescribed(self) -> int:
        return len(self.eirp_dbm) + self.missing

    @property
    def unmet(self) -> list[str]:
        if self.missing:
            return [f"{self.missing} of the {self.prescribed} prescribed points are missing"]
        return []


def _on_the_grid(points: pd.DataFrame, grid: list[tuple[int, int]]) -> pd.DataFrame:
    """Returns the nearest point to each prescribed one, if it is near enough. Of two as near, the weaker counts."""
    points = points.sort_values([name for name in (_VERTICAL, _HORIZONTAL, "eirp_dbm") if name in points])
    angles_deg = points[["azimuth_deg", "elevation_deg"]].to_numpy(float)
    nearest: list[int] = []
    for prescribed in grid:
        apart_deg = np.abs((angles_deg - prescribed + 180) % 360 - 180).max(axis=1)
        apart_deg[nearest] = np.inf  # one point cannot stand for two
        if apart_deg.min() <= ANGLE_TOLERANCE_DEG:
            nearest.append(int(apart_deg.argmin()))
    return points.iloc[nearest]


def _measured_points(run: RunRecord) -> pd.DataFrame:
    """A point counts if both of its components were taken, and at least one of them was heard."""
    by_angles: dict[tuple[float, float], dict[bool, Received]] = {}
    for executed in run.steps_of(Point):
        step = executed.step
        if executed.result:
            components = by_angles.setdefault((step.azimuth_deg, step.elevation_deg), {})
            if executed.result.heard or step.vertical not in components:
                components[step.vertical] = executed.result
    rows = []
    for angles, components in by_angles.items():
        if len(components) == 2 and any(component.heard for component in components.values()):
            rows.append((*angles, components[True].level_dbm, components[False].level_dbm))
    return pd.DataFrame(rows, columns=["azimuth_deg", "elevation_deg", _VERTICAL, _HORIZONTAL])


def _range_of(run: RunRecord) -> Mapping[str, Any]:
    """Returns the figures of the range, under the names that an import's options have."""
    if run.imported:
        return run.options
    assert run.rack and run.rack.range
    site = run.rack.range
    return {"antenna_factor": site.antenna_factor_db, "cable_loss": site.cable_loss_db, "distance": site.distance_m}


def _components_dbm(points: pd.DataFrame, site: Mapping[str, Any]) -> list[Floats]:
    """Returns the EIRP of each component whose received level the points give."""
    elevation_deg = points["elevation_deg"].to_numpy(float)
    components = []
    for name in (_VERTICAL, _HORIZONTAL):
        if name not in points:
            continue
        level_dbm = points[name].to_numpy(float)
        if "range_factor" in site:
            components.append(level_dbm + site["range_factor"])
        elif "distance" in site:
            path = (site["antenna_factor"], site["cable_loss"], site["distance"])
            components.append(antenna.by_antenna_factor(level_dbm, elevation_deg, *path, name == _VERTICAL))
    return components


def pattern_of(run: RunRecord, requirements: Requirements) -> Pattern | None:
    """Returns the prescribed points of a run or a table, or None if it has none of them."""
    if run.imported:
        given = pd.DataFrame(run.about.table)
    else:
        given = _measured_points(run)
    if given.empty:
        return None
    grid = list(product(*requirements.antenna_grid(run.options.get("configuration"))))
    points = _on_the_grid(given, grid)
    if points.empty:
        return None
    lead_db = None
    match _components_dbm(points, _range_of(run)):
        case [vertical_dbm, horizontal_dbm]:
            eirp_dbm = antenna.power_sum(vertical_dbm, horizontal_dbm)
            lead_db = np.abs(vertical_dbm - horizontal_dbm)
        case [only_dbm]:
            eirp_dbm = only_dbm
        case _:
            eirp_dbm = points["eirp_dbm"].to_numpy(float)
    azimuth_deg, elevation_deg = points[["azimuth_deg", "elevation_deg"]].to_numpy(float).T
    return Pattern(azimuth_deg, elevation_deg, eirp_dbm, lead_db, len(grid) - len(points), len(given) - len(points))


def _grid(pattern: Pattern, values: Floats | Flags) -> pd.DataFrame:
    """Returns the values with a row for each azimuth, and a column for each elevation."""
    points = pd.DataFrame({"azimuth": pattern.azimuth_deg, "elevation": pattern.elevation_deg, "value": values})
    return points.pivot(index="azimuth", columns="elevation", values="value")


def _cell(value: float) -> float | None:
    if np.isnan(value):
        return None
    return round(value, 2)


def _listing(title: str, grid: pd.DataFrame, bad: set[tuple[int, int]]) -> Listing:
    header = ["Azimuth", *(f"{elevation:g}°" for elevation in grid)]
    rows: list[list[Any]] = []
    for azimuth, values in zip(grid.index, grid.to_numpy(), strict=True):
        rows.append([f"{azimuth:g}°", *map(_cell, values)])
    rows.append(["Spread, dB", *map(_cell, grid.max() - grid.min())])
    return Listing(title, header, rows, bad)


def exhibits_of(
    run: RunRecord, pattern: Pattern, outside: Flags, limit: Limit | None, ambient_dbm: float | None
) -> list[Exhibit]:
    """Returns the table of EIRP, that of the gain if the transmitter's power is known, and the polar plot."""
    eirp = _grid(pattern, pattern.eirp_dbm)
    is_outside = _grid(pattern, outside).to_numpy(float) == 1
    bad = {(int(row), 1 + int(column)) for row, column in np.argwhere(is_outside)}
    exhibits: list[Exhibit] = [_listing(title_of("EIRP in dBm by elevation", run), eirp, bad)]
    if pattern.spare:
        exhibits.append(f"{pattern.spare} further points are left out, since they are not at the prescribed angles.")
    if ambient_dbm is not None:
        exhibits.append(_listing(f"Gain in dBi, from {ambient_dbm:.2f} dBm", eirp - ambient_dbm, set()))

    azimuths_deg = eirp.index.to_numpy(float)
    curves = [Curve(f"{elevation:g}°", azimuths_deg, eirp[elevation].to_numpy(float)) for elevation in eirp]
    if limit:
        curves += [Curve("limit", [0, 360], [dbm, dbm], CurveKind.LIMIT) for dbm in limit.bounds if np.isfinite(dbm)]
    return [*exhibits, Plot(title_of("Pattern", run), "azimuth, °", "EIRP, dBm", curves, polar=True)]
