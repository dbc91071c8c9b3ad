"""A jump of the carrier's phase. Samples that a receiver has lost leave one, and so may a beacon."""

import numpy as np

from bench.analysis.capture import Capture, blocks_of, smooth
from bench.analysis.demodulate import Carrier, find_carrier
from bench.analysis.measured import Burst

_LEAST_RAD = 0.1  # a healthy carrier may have a smaller one
_PIECE_S = 0.002
_USUAL_AMONG = 12  # the sharpness that so many pieces of a burst reach is that of its edges, or of its noise


def _sudden(capture: Capture, carrier: Carrier) -> float | None:
    """Returns a jump between two samples, far sharper than any edge of the modulation. It needs no message."""
    first = int((carrier.start_s + 0.003) * capture.rate_hz)
    end = int((carrier.end_s - 0.003) * capture.rate_hz)
    part = capture.samples[first:end]
    turned = part[1:] * part[:-1].conj()
    steps = np.angle(turned * np.complex64(np.exp(-2j * np.pi * carrier.offset_hz / capture.rate_hz)))
    # Where the power is down, the phase is noise.
    power = np.abs(turned)
    piece = int(_PIECE_S * capture.rate_hz)
    weak = smooth(power, piece // 8) < 0.3 * np.median(power[::16])
    is_clear = smooth(weak.astype(float), piece // 2)[1:-1] == 0
    sharpness = np.where(is_clear, np.abs(np.diff(steps, 2)), 0)
    peaks = np.sort(blocks_of(sharpness, piece).max(axis=1))
    if len(peaks) <= _USUAL_AMONG or peaks[-1] < max(2.5 * peaks[-_USUAL_AMONG], _LEAST_RAD):
        return None
    around = steps[max(0, int(sharpness.argmax()) - 2) :][:7]
    around = around - np.median(around)
    if abs(around.sum()) > max(0.5 * np.abs(around).max(), _LEAST_RAD):
        return float(around.sum())
    return None  # a click, which goes there and back


def phase_jumps(capture: Capture, burst: Burst) -> bool:
    """Returns whether the burst's phase jumps. It is looked for only in a burst that something is wrong with."""
    if not (burst.faults or burst.anomalies or burst.is_rough or "symmetry" not in burst.values):
        return False
    carrier = find_carrier(capture)
    return carrier is not None and _sudden(capture, carrier) is not None
