"""SigMF recordings. What a segment states holds for that segment alone."""

import json
import re
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import IO

from pydantic import BaseModel, Field, ValidationError

from bench.inputs import cells
from bench.inputs.samples import Recording, Segment, binary
from bench.inputs.text import file_size, read_text

MOST_META_MB = 10
_JITTER_S = 0.05  # of a computer's time stamps


class _Stated(BaseModel):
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


def _apart_s(one: _Stated, later: _Stated, rate_hz: float) -> float | None:
    if one.index is not None and later.index is not None:
        return (later.index - one.index) / rate_hz
    return (end - start).total_seconds() if (start := one.utc) and (end := later.utc) else None


def _slack_s(stated: list[_Stated]) -> float:
    """How far a segment may seem to lie from the end of the one before, with no break between them."""
    if all(one.index is not None for one in stated):
        return 1e-9
    return _JITTER_S + all(one.utc is None or not one.utc.microsecond for one in stated)


def _with_segments(recording: Recording, stated: list[_Stated]) -> Recording:
    """Those that follow each other without a break are joined, so that a burst may lie across them."""
    rate_hz = recording.rate_hz
    notes = []
    timed = True
    if lost := sum(one.first >= recording.count for one in stated[1:]):
        notes.append(f"the file is cut short: the last {lost} of its {len(stated)} segments have no samples")
    segments = [Segment(0, 0, stated[0].center_hz or None)]
    at_s = stated[0].first / rate_hz
    slack_s = _slack_s(stated)
    for one, later in pairwise(stated[: len(stated) - lost]):
        length_s = (later.first - one.first) / rate_hz
        apart_s = _apart_s(one, later, rate_hz)
        last = segments[-1]
        if length_s < 0 or (apart_s or 0) < 0:
            raise ValueError("its segments are not in the order of their samples and times")
        unbroken_s = last.at_s + (later.first - last.first) / rate_hz
        at_s = unbroken_s if apart_s is None else at_s + apart_s
        timed &= apart_s is not None and at_s >= unbroken_s - slack_s
        if at_s > unbroken_s + slack_s or (later.center_hz or last.center_hz) != last.center_hz:
            segments.append(Segment(later.first, max(at_s, unbroken_s), later.center_hz or None))
    start = stated[0].utc if timed else None
    if not timed:
        notes.append("its segments state no times that can be: time_s counts samples, and no drift can be measured")
    return replace(
        recording,
        center_hz=segments[0].center_hz if len(segments) == 1 else None,
        segments=tuple(segments) if len(segments) > 1 else (),
        start=start and start - timedelta(seconds=stated[0].first / rate_hz),
        timed=timed,
        notes=tuple(notes),
    )


def read_sigmf(text: str, file: IO[bytes], size: int, rate_hz: float | None) -> Recording:
    meta = json.loads(text)
    about = meta["global"]
    try:
        stated = [_Stated.model_validate(one) for one in meta.get("captures") or [{}]]
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"in a segment, {' '.join(map(str, first['loc']))}: {first['msg']}") from None
    found = re.fullmatch(r"c([fiu])(8|16|32|64)(?:_([lb])e)?", about["core:datatype"])
    if not found or about.get("core:num_channels", 1) != 1:
        raise ValueError(f"it must hold one channel of complex samples, not {about['core:datatype']}")
    if any(one.header_bytes for one in stated[1:]):
        raise ValueError("it has headers between its samples")
    if 0 < (offset := int(about.get("core:offset", 0))) <= stated[0].first:
        stated = [one.model_copy(update={"first": one.first - offset}) for one in stated]
    kind = f"{'>' if found[3] == 'b' else '<'}{found[1]}{int(found[2]) // 8}"
    header = stated[0].header_bytes
    recording = replace(
        binary(file, header, size - header - int(about.get("core:trailing_bytes", 0)), kind),
        rate_hz=rate_hz or float(about.get("core:sample_rate", 0)),
        volts=1.0 if about.get("t007:unit") == "rms volts" else None,
    )
    return _with_segments(recording, stated) if recording.rate_hz > 0 else recording


def read_pair(path: Path, stack: ExitStack, rate_hz: float | None) -> Recording:
    text = read_text(path.with_suffix(".sigmf-meta"), MOST_META_MB)
    named = json.loads(text)["global"].get("core:dataset")
    data = path.with_name(Path(named).name) if named else path.with_suffix(".sigmf-data")
    size = file_size(data)
    return read_sigmf(text, stack.enter_context(data.open("rb")), size, rate_hz)
