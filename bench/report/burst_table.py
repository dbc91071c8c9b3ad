"""The long table of a run's bursts, with each value that is outside its limit marked."""

from typing import Any

import pandas as pd

from bench.judging.marks import Standing, marks_of
from bench.record.stored_run import RunRecord
from bench.report.cells import Notation, Style
from bench.report.document import Bulk
from bench.standards.quantities import quantity_of
from bench.standards.requirements import Requirements

_CODES = ("fault_codes", "loss_codes", "anomaly_codes")
_HIDDEN = ("generation", "run_s", "series", "window_start_s", "time_error_s", "stamp_s", *_CODES)
_REMARKS = {Standing.FAILS: "", Standing.EXEMPT: " (excused)", Standing.IN_DOUBT: " (in doubt)"}
_STYLES = {Standing.FAILS: Style.FAIL, Standing.EXEMPT: Style.EXEMPT, Standing.IN_DOUBT: Style.EXEMPT}
# This table has finer figures than the table of results: three decimals, but for these.
_DECIMALS = {
    "phase_pos_rad": 4,
    "phase_neg_rad": 4,
    "symmetry": 4,
    "iq_offset_chips": 4,
    "mod_rise_us": 1,
    "mod_fall_us": 1,
}


def _column(values: "pd.Series[Any]") -> list[Any]:
    """Returns a column that is rounded, since a number format on each cell would double the time to write."""
    name = str(values.name)
    if name == "time_utc":
        values = values.dt.strftime("%Y-%m-%d %H:%M:%S")
    elif quantity_of(name).scientific:
        values = values.map(lambda value: float(f"{value:.2e}"))
    elif values.dtype == float:
        values = values.round(_DECIMALS.get(name, 3))
    return list(values.astype(object).where(values.notna(), None))


def _notation(column: str) -> Notation | None:
    """A frequency in Hz has more digits than a spreadsheet shows by itself."""
    if column.endswith("_hz"):
        return Notation(3)
    return None


def burst_table(run: RunRecord, requirements: Requirements) -> Bulk:
    bursts = run.bursts
    names = [str(name) for name in bursts if name not in _HIDDEN and bursts[name].notna().any()]
    by_burst = marks_of(run, requirements)
    styles: dict[int, dict[int, Style]] = {}
    remarks: list[str | None] = []
    for row, number in enumerate(bursts["burst"]):
        marks = by_burst.get(number, [])
        remarks.append(", ".join(mark.quantity + _REMARKS[mark.standing] for mark in marks) or None)
        for mark in marks:
            if mark.quantity in names:
                styles.setdefault(row, {})[names.index(mark.quantity)] = _STYLES[mark.standing]
    columns = [_column(bursts[name]) for name in names]
    rows = [list(row) for row in zip(*columns, remarks, strict=True)]
    header = [*names, "out_of_limits"]
    return Bulk(header, [_notation(name) for name in header], rows, styles)
