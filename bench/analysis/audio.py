"""Messages from a receiver's audio. It shows the bits and their rate, and nothing else."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import signal

from bench.analysis.capture import Floats, Means
from bench.message.bits import BIT_SYNC, FRAME_SYNC, LONG, SELF_TEST_SYNC, SHORT
from bench.message.decode import decode

_RATE_HZ = 8000
_BIT_RATES = np.arange(376, 425, 6.0)
_LIKENESS = 0.55  # how well a stretch must match the sync bits to be tried
_TRIES_PER_S = 6
_SYNCS = [
    np.array([1.0 if bit == "1" else -1.0 for bit in f"{BIT_SYNC:015b}{sync:09b}"])
    for sync in (FRAME_SYNC, SELF_TEST_SYNC)
]


@dataclass(frozen=True)
class Heard:
    time_s: float  # of the first bit
    message_hex: str
    bit_rate_bps: float
    quality: tuple[int, float]  # BCH codes that hold, less those that do not; then how open the eye is


def _views(audio: Floats) -> Iterator[Floats]:
    """What the phase would be if the audio were a discriminator's, a de-emphasised one's, or in between.

    Last comes the audio's slope, for a loudspeaker that has turned the steps into ramps.
    """
    for corner_hz, order in ((60, 1), (400, 1), (None, 0), (None, -1)):
        if corner_hz:
            yield signal.lfilter([1], [1, -np.exp(-2 * np.pi * corner_hz / _RATE_HZ)], audio)
        else:
            yield np.gradient(audio) if order else audio


def _steps(means: Means, starts: Floats, bit: float) -> Floats:
    """The first half of each bit less its second half."""
    result: Floats = means.over(starts, bit / 2) - means.over(starts + bit / 2, bit / 2)
    return result


def _candidates(means: Means, count: int) -> Iterator[tuple[float, float]]:
    """Where the sync bits may start, and the bit's length there, in samples."""
    best, lengths = np.zeros(count), np.zeros(count)
    for bit in _RATE_HZ / _BIT_RATES:
        steps = _steps(means, np.arange(count + 25 * bit), bit)
        shifted = np.array([steps[round(k * bit) :][:count] for k in range(24)])
        size = np.sqrt(24 * np.einsum("ij,ij->j", shifted, shifted)) + 1e-20
        likeness = np.abs(np.einsum("si,ij->sj", np.array(_SYNCS), shifted)).max(axis=0) / size
        lengths[likeness > best], best = bit, np.maximum(best, likeness)
    peaks, _ = signal.find_peaks(np.append(0, best), height=_LIKENESS, distance=8)
    for at in sorted(peaks - 1, key=lambda at: -best[at])[: _TRIES_PER_S * (1 + count // _RATE_HZ)]:
        yield float(at), float(lengths[at])


def _lock(means: Means, start: float, bit: float, bits: int, reach: float) -> tuple[float, float]:
    """The clock that opens the eye widest, within `reach` of a bit at the last of these bits."""
    heads, tails = np.meshgrid(np.linspace(-0.12, 0.12, 7), np.linspace(-reach, reach, 25))
    lengths = bit * (1 + (tails - heads).ravel() / bits)
    starts = (start + bit * heads.ravel())[:, None] + lengths[:, None] * np.arange(bits)
    half = lengths[:, None] / 2
    best = np.abs(means.over(starts, bit / 2) - means.over(starts + half, bit / 2)).sum(axis=1).argmax()
    return float(starts[best, 0]), float(lengths[best])


def _read(means: Means, start: float, bit: float, count: int) -> Heard | None:
    for bits, reach in ((40, 0.4), (SHORT, 0.4), (SHORT, 0.1)):
        start, bit = _lock(means, start, bit, bits, reach)
    steps = _steps(means, start + bit * np.arange(LONG), bit)
    steps *= np.sign(steps[:15].sum())  # a receiver may invert its audio
    # The squelch may clip the first bits, and noise turn one; the frame sync must stand.
    wrong = min(
        int((np.sign(steps[:24]) != sync).sum() + 2 * (np.sign(steps[15:24]) != sync[15:]).sum()) for sync in _SYNCS
    )
    if wrong > 2 or start + bit * (SHORT - 1) > count:
        return None
    text = np.packbits(steps > 0).tobytes().hex().upper()
    sizes = np.abs(steps)

    def eye(part: Floats) -> float:
        return float(part.mean() / (part.std() + 1e-20))

    # A long format flag does not give the length: a self-test may stop at bit 112.
    goes_on = 0.6 < sizes[SHORT:].mean() / sizes[:SHORT].mean() < 1.6 and eye(sizes[SHORT:]) > 0.6 * eye(sizes[:SHORT])
    long = steps[24] > 0 and start + bit * (LONG - 1) <= count and (goes_on or decode(text).bch2_ok)
    message = decode(text := text[: LONG // 4 if long else SHORT // 4])
    checks = 2 * (1 if message.bch1_ok else -1) + {True: 1, False: -1, None: 0}[message.bch2_ok] - (wrong > 0)
    # Noise that happens to look like the sync bits has a closed eye.
    if not message.bch1_ok and eye(sizes[:SHORT]) < 2.2:
        return None
    return Heard(start / _RATE_HZ, text, _RATE_HZ / bit, (checks, eye(sizes[:SHORT])))


def hear(audio: Floats, rate_hz: float) -> list[Heard]:
    """Of several readings of one burst, the soundest. No bit is corrected."""
    if len(audio) < 0.25 * rate_hz:
        return []
    audio = signal.resample_poly(audio - audio.mean(), _RATE_HZ, round(rate_hz))
    found: list[Heard] = []
    for view in _views(audio):
        means = Means(view)
        found += filter(None, (_read(means, *candidate, len(view)) for candidate in _candidates(means, len(view))))
    return best_readings(found)


def best_readings(found: list[Heard]) -> list[Heard]:
    kept: list[Heard] = []
    for one in sorted(found, key=lambda heard: heard.quality, reverse=True):
        if all(abs(one.time_s - other.time_s) > 0.27 for other in kept):
            kept.append(one)
    return sorted(kept, key=lambda heard: heard.time_s)
