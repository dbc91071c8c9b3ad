"""Builds the modulation that a first-generation burst should have, and takes it off the capture.

Each edge should be like the burst's other edges of its direction. So a transmitter's own shape of edge, its ringing
and its dips are explained, and anything that happens only now and then is left.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.analysis.anomalies import Remainder
from bench.analysis.capture import Capture, Flags, Floats, Samples, phasor, smooth
from bench.analysis.demodulate import Symbols
from bench.analysis.edges import Edges
from bench.analysis.phase import PhaseTrack

_BLOCKS_IN_A_ROW = 5
_FEW_EDGES = 12  # too few to show how an edge depends on its place between two samples
_MOST_SHIFT = 0.2  # of a half-bit, by which a row follows its edge
_SETTLED_S = 40e-6  # the length of a quick reading in the middle of a half-bit
_CLEAR_OF_THE_FALL_S = 1e-4
_STEP_S = 5e-6  # of a change from sample to sample. Its size then weighs each offset much as the mask does
_MASK_FILTER_ROWS = 5  # the mask's filter averages over about as long
_PREAMBLE_FROM_S = 0.02


@dataclass(frozen=True)
class Demodulated:
    """A burst without its modulation."""

    remainder: Remainder
    roughness: float  # the greatest rms change from sample to sample, beyond the usual one, against the carrier
    ripple_rad: float  # the greatest fast move of the phase in the preamble: noise, or a spur
    level_times_s: Floats  # the middle of each half-bit
    level_phases_rad: Floats  # the carrier's phase there, from a quick reading
    level_ripple_rad: float  # the greatest error that such readings have in the preamble


@dataclass(frozen=True)
class _Rows:
    """The burst, cut into a row for each boundary between half-bits, with the carrier taken out."""

    samples: Samples
    first_s: Floats  # the time of each row's first sample
    late: Floats  # by how many samples its boundary lies after its middle
    before: Floats  # the sign of the half-bit on each side of it, which is 0 in the preamble
    after: Floats
    at_middle_rad: Floats  # the carrier that was taken out, against a steady one
    radians_per_s: Floats


def _cut(capture: Capture, symbols: Symbols, track: PhaseTrack, edges: Edges, from_s: float) -> _Rows:
    rate = capture.rate_hz
    half_bit_s = symbols.half_bit_s
    in_preamble = max(0, int((symbols.start_s - from_s) / half_bit_s - 0.5))
    boundaries_s = symbols.start_s + np.arange(-in_preamble, len(symbols.signs) + 1) * half_bit_s
    shifts_s = edges.middles_s - boundaries_s[in_preamble + edges.half_bits]
    boundaries_s[in_preamble + edges.half_bits] += np.clip(shifts_s, *_MOST_SHIFT * half_bit_s * np.array([-1, 1]))
    signs = np.concatenate((np.zeros(in_preamble + 1), symbols.signs, symbols.signs[-1:]))

    width = _BLOCKS_IN_A_ROW * int(np.ceil(half_bit_s * rate / _BLOCKS_IN_A_ROW - 0.01))
    wanted_first = boundaries_s * rate - width / 2
    first = np.clip(np.rint(wanted_first).astype(np.intp), 0, len(capture.samples) - width)
    middle_s = (first + width / 2) / rate
    steady_rad_per_s = 2 * np.pi * track.offset_hz
    early, middle, late = track.carrier_phase(np.array([middle_s - half_bit_s, middle_s, middle_s + half_bit_s]))
    radians_per_s = (late - early) / (2 * half_bit_s)
    from_middle_s = (np.arange(width) - (width - 1) / 2) / rate
    # The burst's axis puts sample k at (k + 0.5)/rate, but the mixer's phase was zero at sample 0.
    at_middle = ((middle - steady_rad_per_s / rate / 2) % (2 * np.pi)).astype(np.float32)
    carrier = at_middle[:, None] + np.outer(radians_per_s.astype(np.float32), from_middle_s.astype(np.float32))
    return _Rows(
        samples=sliding_window_view(capture.samples.astype(np.complex64, copy=False), width)[first] * phasor(-carrier),
        first_s=(first + 0.5) / rate,
        late=np.clip(wanted_first - first, -0.5, 0.5),
        before=signs[:-1],
        after=signs[1:],
        at_middle_rad=middle - steady_rad_per_s * middle_s,
        radians_per_s=radians_per_s - steady_rad_per_s,
    )


def _usual(rows: _Rows, alike: Flags, is_edge: bool) -> Samples:
    """Returns what each of these rows should be. An edge also depends on where it falls between two samples."""
    samples = rows.samples[alike]
    taught = slice(0, max(1, len(samples) - 1))  # the last row of all runs into the fall of the power
    if not is_edge or len(samples) <= _FEW_EDGES:
        mean: Samples = samples[taught].mean(axis=0)
        return mean
    terms = np.vander(rows.late[alike], 3).astype(np.float32)
    weights = np.linalg.pinv(terms[taught], rcond=1e-3) @ samples[taught].view(np.float32)
    result: Samples = (terms @ weights).view(np.complex64)
    return result


def _against_the_usual(rows: _Rows, level_volts: float) -> Samples:
    """Returns each sample over the one that should have come."""
    expected = np.full(rows.samples.shape, level_volts, np.complex64)
    for before, after in ((1, 1), (-1, -1), (1, -1), (-1, 1), (0, 1), (0, -1)):
        alike = (rows.before == before) & (rows.after == after)
        if alike.any():
            expected[alike] = _usual(rows, alike, is_edge=before != after)
    size = np.maximum(expected.real**2 + expected.imag**2, np.float32(0.01 * level_volts**2))
    result: Samples = rows.samples * expected.conj() * (1 / size)
    return result


def _roughness(ratios: Samples, rate_hz: float) -> float:
    lag = max(1, round(_STEP_S * rate_hz))
    steps = ratios[:-1, lag:] - ratios[:-1, :-lag]
    squares = smooth(np.vecdot(steps, steps).real / steps.shape[1], _MASK_FILTER_ROWS)
    return float(np.sqrt(squares.max() - squares.min()))


def _largest_in_the_preamble(rows: _Rows, ratios: Samples, quick: Samples, from_s: float) -> tuple[float, float]:
    """Returns the greatest fast move of the phase in the preamble: of one sample, and of a quick reading."""
    plain = (rows.after == 0) & (rows.first_s > from_s + _PREAMBLE_FROM_S)
    means = ratios[plain].mean(axis=1)
    turned_back = means.conj() / np.maximum(np.abs(means) ** 2, 1e-12)
    in_samples = np.abs((ratios[plain] * turned_back[:, None]).imag).max(initial=0)
    in_readings = np.abs((quick[plain] * turned_back).imag).max(initial=0)
    return float(in_samples), float(in_readings)


def demodulate(
    capture: Capture, symbols: Symbols, track: PhaseTrack, edges: Edges, on_s: tuple[float, float], level: float
) -> Demodulated:
    """Takes the modulation off a burst that has its full power between the two times of `on_s`."""
    from_s, to_s = on_s
    rate = capture.rate_hz
    rows = _cut(capture, symbols, track, edges, from_s)
    ratios = _against_the_usual(rows, np.sqrt(level))
    count, width = ratios.shape

    def phases_rad(means: Samples, at_samples: Floats) -> Floats:
        """Puts the carrier back into means that are centred so far into each row."""
        from_middle_s = (at_samples - (width - 1) / 2) / rate
        result: Floats = np.angle(means) + rows.at_middle_rad[:, None] + np.outer(rows.radians_per_s, from_middle_s)
        return result

    block = width // _BLOCKS_IN_A_ROW
    blocks = ratios.reshape(count, _BLOCKS_IN_A_ROW, block) @ np.full(block, 1 / block, np.complex64)
    block_middles = np.arange(_BLOCKS_IN_A_ROW) * block + (block - 1) / 2
    times_s = rows.first_s[:, None] + block_middles / rate
    is_on = times_s + block / rate / 2 < min(to_s, symbols.end_s) - _CLEAR_OF_THE_FALL_S
    remainder = Remainder(times_s[is_on], phases_rad(blocks, block_middles)[is_on], np.abs(blocks[is_on]), block / rate)

    # A row begins in the middle of the half-bit before its boundary.
    settled = max(1, round(_SETTLED_S * rate))
    quick = ratios[:, :settled].mean(axis=1)
    ripple_rad, level_ripple_rad = _largest_in_the_preamble(rows, ratios, quick, from_s)
    in_message = rows.before != 0
    return Demodulated(
        remainder=remainder,
        roughness=_roughness(ratios, rate),
        ripple_rad=ripple_rad,
        level_times_s=rows.first_s[in_message],
        level_phases_rad=phases_rad(quick[:, None], np.array([(settled - 1) / 2]))[in_message, 0],
        level_ripple_rad=level_ripple_rad,
    )
