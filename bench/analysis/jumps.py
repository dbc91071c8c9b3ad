"""A jump of the carrier's phase. Samples that a receiver has lost leave one, and so may a beacon."""

import numpy as np

from bench.analysis.capture import Capture, blocks_of, smooth
from bench.analysis.demodulate import Carrier, find_carrier, find_symbols
from bench.analysis.measured import Burst
from bench.analysis.phase import PhaseTrack

_LEAST_RAD = 0.1  # a healthy carrier may have a smaller one
_PIECE_S = 0.002
_USUAL_AMONG = 12  # the sharpness that so many pieces of a burst reach is that of its edges, or of its noise
_READINGS = 4  # half-bits, either side of a jump
_SETTLING_READINGS = 14  # at the start, in which a healthy loop may move just as fast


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


def _in_the_half_bits(track: PhaseTrack) -> bool:
    """Returns whether the settled phase of the half-bits jumps. That shows in much more noise than a sudden jump."""
    residual = track.carrier_rad[_SETTLING_READINGS:]
    if len(residual) < 8 * _READINGS:
        return False
    means = np.convolve(residual, np.ones(_READINGS) / _READINGS, "valid")
    across = means[_READINGS + 1 :] - means[: -_READINGS - 1]  # the reading between them may hold the jump itself
    # A change of frequency shows in the neighbours too.
    reach = 2 * _READINGS
    before = np.roll(across, reach)
    after = np.roll(across, -reach)
    before[:reach] = after[:reach]
    after[-reach:] = before[-reach:]
    jumps = across - np.clip(across, np.minimum(before, after), np.maximum(before, after))
    scatter = 1.48 * float(np.median(np.abs(across - (before + after) / 2)))
    return bool(np.abs(jumps).max() > max(_LEAST_RAD, 6 * scatter))


def phase_jumps(capture: Capture, burst: Burst) -> bool:
    """Returns whether the burst's phase jumps."""
    carrier = find_carrier(capture)
    if carrier is None:
        return False
    if _sudden(capture, carrier) is not None:
        return True
    if burst.faults or burst.anomalies or carrier.noisy:  # a person is shown this burst anyway
        return False
    symbols = find_symbols(carrier)
    return symbols is not None and symbols.biphase and _in_the_half_bits(PhaseTrack(carrier, symbols))
