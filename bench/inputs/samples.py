"""A recording of I/Q samples or receiver audio, which is read in pieces."""

import tarfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import IO, Any

import numpy as np

from bench.analysis.capture import Capture, Floats
from bench.errors import InputError


class NoSamples(InputError):
    """Bytes that were read as floating-point numbers are none."""


@dataclass(frozen=True)
class RecordingSegment:
    """Samples that were taken without a break, at one tuning."""

    first: int
    at_s: float  # from the recording's first sample
    center_hz: float | None


@dataclass(frozen=True)
class Recording:
    """An open recording. `frames(first, count)` reads a row for each sample and a column for each channel."""

    frames: Callable[[int, int], Floats]
    count: int
    rate_hz: float
    center_hz: float | None = None
    volts: float | None = None  # rms volts per unit, if the file states its scale
    channels: int = 2
    maybe_audio: bool = False
    start: datetime | None = None
    segments: tuple[RecordingSegment, ...] = ()  # none, if it is all one
    timed: bool = True  # False if it may have breaks whose length it does not state
    is_locked: bool = True  # False if it states that its receiver had no locked reference
    notes: tuple[str, ...] = ()  # on how it was read

    def parts(self) -> Iterator[tuple[float, "Recording"]]:
        """Yields each segment as a recording of its own, with the time of its first sample."""
        segments = self.segments or (RecordingSegment(0, 0, None),)
        ends = [segment.first for segment in segments[1:]] + [self.count]
        for segment, end in zip(segments, ends, strict=True):
            yield segment.at_s, self._cut(segment, end - segment.first)

    def _cut(self, segment: RecordingSegment, length: int) -> "Recording":
        def frames(first: int, count: int) -> Floats:
            return self.frames(segment.first + first, max(0, min(count, length - first)))

        return replace(self, frames=frames, count=length, center_hz=segment.center_hz or self.center_hz, segments=())

    def capture(self, first: int, count: int) -> Capture:
        """Reads these samples as I/Q, in volts if the file states its scale."""
        pairs = np.ascontiguousarray(self.frames(first, count)[:, :2], np.float32)
        samples = pairs.view(np.complex64)[:, 0] * np.float32(self.volts or 1)
        return Capture(samples, self.rate_hz, self.center_hz or 0)


def binary(file: IO[bytes], offset: int, size: int, kind: str, channels: int = 2, full_scale: bool = True) -> Recording:
    """Returns the recording in `size` bytes from `offset` on, with no rate yet.

    `kind` is numpy's code for one value. With `full_scale`, signed integers are scaled to ±1; unsigned ones always are.
    """
    dtype = np.dtype(kind)
    width = dtype.itemsize * channels

    def frames(first: int, count: int) -> Floats:
        try:
            file.seek(offset + first * width)
            data = file.read(max(0, min(count, size // width - first)) * width)
        except (OSError, EOFError, tarfile.TarError) as error:
            raise InputError(f"the recording cannot be read to its end ({error})") from None
        values: Any = np.frombuffer(data, dtype, len(data) // width * channels)
        if dtype.kind == "V":  # 24 bits, widened to 32
            values = np.pad(values.view(np.uint8).reshape(-1, 3), ((0, 0), (1, 0))).view("<i4").ravel()
        half = 2.0 ** (8 * values.itemsize - 1)
        with np.errstate(all="ignore"):
            result = values.astype(np.float32, copy=False)
        if values.dtype.kind == "u":
            result = (result - (half - 0.5)) / (half - 0.5)
        elif values.dtype.kind == "i" and full_scale:
            result = result / half
        if len(result) and not -1e10 < result.min() <= result.max() < 1e10:
            raise NoSamples("it holds values that are not samples")
        shaped: Floats = result.reshape(-1, channels)
        return shaped

    return Recording(frames, size // width, 0, channels=channels)
