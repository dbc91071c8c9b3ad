"""The burst table as CSV."""

from pathlib import Path

from bench.record.campaign import Campaign
from bench.record.folder import replacing
from bench.report.document import clean


def _as_text(value: object) -> object:
    """A spreadsheet would compute a cell that starts like a formula."""
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + clean(value)


def write_csv(campaign: Campaign, path: Path) -> int:
    frame = campaign.bursts
    for name in ("run", "step", "notes", "faults"):
        frame[name] = frame[name].map(_as_text)
    with replacing(path) as scratch:
        frame.to_csv(scratch, index=False, encoding="utf-8", date_format="%Y-%m-%dT%H:%M:%S.%fZ")
    return len(frame)
