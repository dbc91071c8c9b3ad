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

    def missing_of(self, azimuths_deg: list[int], elevations_deg: list[int]) -> int:
        """Returns how many points of a prescribed grid it lacks."""
        angles_deg = np.column_stack((self.azimuth_deg, self.elevation_deg))
        missing = 0
        for point in product(azimuths_deg, elevations_deg):
            apart_deg = np.abs((angles_deg - point + 180) % 360 - 180)
            missing += int(apart_deg.max(axis=1).min() > ANGLE_TOLERANCE_DEG)
        return missing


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


def pattern_of(run: RunRecord) -> Pattern | None:
    """Returns None for a run in which no point was heard."""
    if run.imported:
        points = pd.DataFrame(run.about.table)
    else:
        points = _measured_points(run)
    if points.empty:
        return None
    angles = (points["azimuth_deg"].to_numpy(float), points["elevation_deg"].to_numpy(float))
    match _components_dbm(points, _range_of(run)):
        case [vertical_dbm, horizontal_dbm]:
            lead_db = np.abs(vertical_dbm - horizontal_dbm)
            return Pattern(*angles, antenna.power_sum(vertical_dbm, horizontal_dbm), lead_db)
        case [only_dbm]:
            return Pattern(*angles, only_dbm, None)
        case _:
            return Pattern(*angles, points["eirp_dbm"].to_numpy(float), None)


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
    if ambient_dbm is not None:
        exhibits.append(_listing(f"Gain in dBi, from {ambient_dbm:.2f} dBm", eirp - ambient_dbm, set()))

    azimuths_deg = eirp.index.to_numpy(float)
    curves = [Curve(f"{elevation:g}°", azimuths_deg, eirp[elevation].to_numpy(float)) for elevation in eirp]
    if limit:
        curves += [Curve("limit", [0, 360], [dbm, dbm], CurveKind.LIMIT) for dbm in limit.bounds if np.isfinite(dbm)]
    return [*exhibits, Plot(title_of("Pattern", run), "azimuth, °", "EIRP, dBm", curves, polar=True)]
