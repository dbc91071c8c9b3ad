"""The few operations on a track that the judges share."""

import numpy as np

from benchmarks.search.judge.truth import STEP_S, Signal, Track


def during(signal: Signal, track: Track, from_s: float, to_s: float) -> Track:
    """Returns the part of a track between two times."""
    first, end = np.searchsorted(signal.t, (from_s, to_s))
    return track[first:end]


def running_mean(track: Track, length_s: float) -> Track:
    """Returns the mean over each stretch of that length that lies wholly within the track."""
    count = round(length_s / STEP_S)
    totals = np.concatenate(([0], np.cumsum(track, dtype=float)))
    means: Track = (totals[count:] - totals[:-count]) / count
    return means


def running_dbm(power_dbm: Track, length_s: float) -> Track:
    """Returns the running mean of a power, which is taken in watts."""
    milliwatts = running_mean(10 ** (power_dbm.astype(float) / 10), length_s)
    levels_dbm: Track = 10 * np.log10(np.maximum(milliwatts, 1e-9))
    return levels_dbm


def departure(track: Track) -> Track:
    """Returns how far each point lies from the mean of the 40 ms around it. A steady slope departs by nothing."""
    half = round(0.02 / STEP_S)
    if len(track) < half:
        return np.zeros(len(track))
    # Beyond each end, the track is carried on along the line of its last 20 ms.
    steps = np.arange(half)
    before = np.polyval(np.polyfit(steps, track[:half], 1), steps - half)
    after = np.polyval(np.polyfit(steps, track[-half:], 1), steps + half)
    extended = np.concatenate((before, track, after))
    return track - running_mean(extended, (2 * half + 1) * STEP_S)


def spread(values: Track) -> float:
    """Returns the greatest value less the least, or nothing if there is no value."""
    if not len(values):
        return 0
    return float(np.ptp(values))


def largest(values: Track) -> float:
    return float(np.abs(values).max(initial=0))


def frequency_hz(signal: Signal, from_s: float, to_s: float) -> float:
    """Returns the mean frequency between two times, as a counter with that gate would read it."""
    from_rad, to_rad = np.interp((from_s, to_s), signal.t, signal.carrier_rad)
    return float(signal.carrier_hz + (to_rad - from_rad) / (2 * np.pi * (to_s - from_s)))
