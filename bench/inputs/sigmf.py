"""SigMF recordings. What a segment states holds for that segment alone."""

import json
import re
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

from pydantic import BaseModel, Field, ValidationError

from bench.inputs import cells
from bench.inputs.samples import Recording, RecordingSegment, binary
from bench.inputs.text import file_size, read_text

MOST_META_MB = 10
_JITTER_S = 0.05  # of a computer's time stamps


class _Stated(BaseModel):
    """What the metadata state of one segment. SigMF calls it a capture."""

    first: int = Field(0, alias="core:sample_start", ge=0)
    index: int | None = Field(None, alias="core:global_index")
    center_hz: float | None = Field(None, alias="core:frequency")
    stamp: str | None = Field(None, alias="core:datetime")
    header_bytes: int = Field(0, alias="core:header_bytes", ge=0)

    @property
    def utc(self) -> datetime | None:
        try:
            return cells.moment(self.stamp, None) if self.stamp else None
        except ValueError as error:
            raise ValueError(f"{self.stamp!r:.40} {error}") from None


def _apart_s(earlier: _Stated, later: _Stated, rate_hz: float) -> float | None:
    """Returns the time between the starts of two segments, or None if they do not state it."""
    if earlier.index is not None and later.index is not None:
        return (later.index - earlier.index) / rate_hz
    if earlier.utc is None or later.utc is None:
        return None
    return (later.utc - earlier.utc).total_seconds()


def _slack_s(stated: list[_Stated]) -> float:
    """Returns how far a segment may seem to lie from the end of the one before, with no break between them."""
    if all(segment.index is not None for segment in stated):
        return 1e-9
    in_whole_seconds = all(segment.utc is None or not segment.utc.microsecond for segment in stated)
    if in_whole_seconds:
        return _JITTER_S + 1
    return _JITTER_S


def _joined(stated: list[_Stated], rate_hz: float, slack_s: float) -> tuple[list[RecordingSegment], bool]:
    """Joins segments that follow each other without a break, so that a burst may lie across them.

    Returns the segments that are left, and whether each stated a time that is possible.
    """
    segments = [RecordingSegment(0, 0, stated[0].center_hz or None)]
    timed = True
    at_s = stated[0].first / rate_hz
    for earlier, later in pairwise(stated):
        apart_s = _apart_s(earlier, later, rate_hz)
        goes_back_in_time = apart_s is not None and apart_s < 0
        if later.first < earlier.first or goes_back_in_time:
            raise ValueError("its segments are not in the order of their samples and times")
        last = segments[-1]
        unbroken_s = last.at_s + (later.first - last.first) / rate_hz  # where it would start without a break
        if apart_s is None:
            at_s = unbroken_s
            timed = False
        else:
            at_s += apart_s
        if at_s < unbroken_s - slack_s:
            timed = False
        retuned = bool(later.center_hz) and later.center_hz != last.center_hz
        if at_s > unbroken_s + slack_s or retuned:
            segments.append(RecordingSegment(later.first, max(at_s, unbroken_s), later.center_hz or None))
    return segments, timed


def _with_segments(recording: Recording, stated: list[_Stated]) -> Recording:
    """Returns the recording with the centres, breaks and start that its segments state."""
    notes = []
    lost = sum(segment.first >= recording.count for segment in stated[1:])
    if lost:
        notes.append(f"the file is cut short: the last {lost} of its {len(stated)} segments have no samples")
    segments, timed = _joined(stated[: len(stated) - lost], recording.rate_hz, _slack_s(stated))
    start = None
    if not timed:
        notes.append("its segments state no times that can be: time_s counts samples, and no drift can be measured")
    elif stated[0].utc:
        start = stated[0].utc - timedelta(seconds=stated[0].first / recording.rate_hz)
    recording = replace(recording, start=start, timed=timed, notes=tuple(notes))
    if len(segments) == 1:
        return replace(recording, center_hz=segments[0].center_hz)
    return replace(recording, segments=tuple(segments))


def _stated_segments(meta: dict[str, Any]) -> list[_Stated]:
    try:
        return [_Stated.model_validate(segment) for segment in meta.get("captures") or [{}]]
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"in a segment, {' '.join(map(str, first['loc']))}: {first['msg']}") from None


def read_sigmf(text: str, file: IO[bytes], size: int, rate_hz: float | None) -> Recording:
    """Reads a recording from the text of its metadata, and from its open data file of `size` bytes."""
    meta = json.loads(text)
    about = meta["global"]
    stated = _stated_segments(meta)
    datatype = re.fullmatch(r"c([fiu])(8|16|32|64)(?:_([lb])e)?", about["core:datatype"])
    if not datatype or about.get("core:num_channels", 1) != 1:
        raise ValueError(f"it must hold one channel of complex samples, not {about['core:datatype']}")
    if any(segment.header_bytes for segment in stated[1:]):
        raise ValueError("it has headers between its samples")
    offset = int(about.get("core:offset", 0))
    if 0 < offset <= stated[0].first:
        stated = [segment.model_copy(update={"first": segment.first - offset}) for segment in stated]
    letter, bits, endian = datatype.groups()
    byte_order = ">" if endian == "b" else "<"
    header_bytes = stated[0].header_bytes
    data_bytes = size - header_bytes - int(about.get("core:trailing_bytes", 0))
    recording = binary(file, header_bytes, data_bytes, f"{byte_order}{letter}{int(bits) // 8}")
    recording = replace(recording, rate_hz=rate_hz or float(about.get("core:sample_rate", 0)))
    unproven = about.get("t007:unproven") or ()
    recording = replace(recording, is_locked="frequency" not in unproven)
    if about.get("t007:unit") == "rms volts" and "power" not in unproven:
        recording = replace(recording, volts=1.0)
    if recording.rate_hz > 0:
        return _with_segments(recording, stated)
    return recording


def read_pair(path: Path, stack: ExitStack, rate_hz: float | None) -> Recording:
    """Reads a .sigmf-meta file and its data file. `path` may be either of them."""
    text = read_text(path.with_suffix(".sigmf-meta"), MOST_META_MB)
    data = path.with_suffix(".sigmf-data")
    if dataset := json.loads(text)["global"].get("core:dataset"):
        data = path.with_name(Path(dataset).name)
    size = file_size(data)
    return read_sigmf(text, stack.enter_context(data.open("rb")), size, rate_hz)
