"""A receiver's DC spike: a constant that is added to every sample."""

from collections.abc import Callable

import numpy as np

from bench.analysis.capture import Capture, dbm
from bench.analysis.measured import Burst

Read = Callable[[int, int], Capture]
_END_S = 0.015
_SURE = 25  # times the variance of its estimate
_AT_CENTRE_HZ = 100


def find_spike(read: Read, first: int, count: int, rate_hz: float) -> complex:
    """Returns what both ends of a stretch have in common, measured at the quieter one. Zero if that is nothing."""
    size = int(_END_S * rate_hz)
    if count < 4 * size:
        return 0
    ends = [read(first, size).samples, read(first + count - size, size).samples]
    quiet, other = sorted(ends, key=lambda end: end.var())
    spike = complex(quiet.mean())
    steady = abs(complex(other.mean()) - spike) < 0.5 * abs(spike)
    if steady and abs(spike) ** 2 > _SURE * quiet.var() / size:
        return spike
    return 0


def without(spike: complex, read: Read) -> Read:
    """Returns a reader that takes the spike out."""
    if not spike:
        return read

    def corrected(first: int, count: int) -> Capture:
        capture = read(first, count)
        return Capture(capture.samples - np.complex64(spike), capture.rate_hz, capture.center_hz)

    return corrected


def allow_for(spike: complex, burst: Burst, center_hz: float) -> None:
    """Raises the level before the burst to the spike's, since a beacon that leaks at the centre looks the same."""
    carrier_hz = burst.values.get("f1_hz", burst.values.get("frequency_hz", center_hz))
    if spike and abs(carrier_hz - center_hz) < _AT_CENTRE_HZ and "pre_burst_dbm" in burst.values:
        burst.values["pre_burst_dbm"] = max(burst.values["pre_burst_dbm"], dbm(abs(spike) ** 2))
