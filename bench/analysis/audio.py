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


def _sync_signs(frame_sync: int) -> Floats:
    """Returns +1 or −1 for each of the 24 sync bits."""
    bits = np.array([int(bit) for bit in f"{BIT_SYNC:015b}{frame_sync:09b}"])
    return np.where(bits, 1.0, -1.0)


_SYNCS = [_sync_signs(FRAME_SYNC), _sync_signs(SELF_TEST_SYNC)]


@dataclass(frozen=True)
class Heard:
    """One reading of a message."""

    time_s: float  # of the first bit
    message_hex: str
    bit_rate_bps: float
    quality: tuple[int, float]  # BCH codes that hold, less those that do not; then how open the eye is


def _views(audio: Floats) -> Iterator[Floats]:
    """Yields what the phase would be, for each kind of audio that a receiver may give."""
    for corner_hz in (60, 400):  # a discriminator's, and one that is partly de-emphasised
        yield signal.lfilter([1], [1, -np.exp(-2 * np.pi * corner_hz / _RATE_HZ)], audio)
    yield audio  # a de-emphasised one
    yield np.gradient(audio)  # a loudspeaker's, which has turned the steps into ramps


def _steps(means: Means, starts: Floats, bit: float) -> Floats:
    """Returns the first half of each bit less its second half."""
    result: Floats = means.over(starts, bit / 2) - means.over(starts + bit / 2, bit / 2)
    return result


def _candidates(means: Means, count: int) -> Iterator[tuple[float, float]]:
    """Yields where the sync bits may start, and the bit's length there, in samples."""
    best = np.zeros(count)
    lengths = np.zeros(count)
    for bit in _RATE_HZ / _BIT_RATES:
        steps = _steps(means, np.arange(count + 25 * bit), bit)
        shifted = np.array([steps[round(k * bit) :][:count] for k in range(24)])
        size = np.sqrt(24 * np.einsum("ij,ij->j", shifted, shifted)) + 1e-20
        likeness = np.abs(np.einsum("si,ij->sj", np.array(_SYNCS), shifted)).max(axis=0) / size
        lengths[likeness > best] = bit
        best = np.maximum(best, likeness)
    peaks, _ = signal.find_peaks(np.append(0, best), height=_LIKENESS, distance=8)
    best_first = sorted(peaks - 1, key=lambda at: -best[at])
    for at in best_first[: _TRIES_PER_S * (1 + count // _RATE_HZ)]:
        yield float(at), float(lengths[at])


def _lock(means: Means, start: float, bit: float, bits: int, reach: float) -> tuple[float, float]:
    """Returns the start and bit length that open the eye widest, within `reach` of a bit at the last of these bits."""
    heads, tails = np.meshgrid(np.linspace(-0.12, 0.12, 7), np.linspace(-reach, reach, 25))
    lengths = bit * (1 + (tails - heads).ravel() / bits)
    starts = (start + bit * heads.ravel())[:, None] + lengths[:, None] * np.arange(bits)
    half = lengths[:, None] / 2
    best = np.abs(means.over(starts, bit / 2) - means.over(starts + half, bit / 2)).sum(axis=1).argmax()
    return float(starts[best, 0]), float(lengths[best])


def _eye(sizes: Floats) -> float:
    """Returns how open the eye is: the steps' mean size over its scatter."""
    return float(sizes.mean() / (sizes.std() + 1e-20))


def _sync_errors(steps: Floats, sync: Floats) -> int:
    """Counts the wrong sync bits.

    The squelch may clip the first bits, and noise turn one. The frame sync must stand, so its bits count three times.
    """
    is_wrong = np.sign(steps[:24]) != sync
    return int(is_wrong[:15].sum() + 3 * is_wrong[15:].sum())


def _goes_on(sizes: Floats) -> bool:
    """Returns whether the steps after bit 112 look like those before."""
    head = sizes[:SHORT]
    tail = sizes[SHORT:]
    return bool(0.6 < tail.mean() / head.mean() < 1.6 and _eye(tail) > 0.6 * _eye(head))


def _read(means: Means, start: float, bit: float, count: int) -> Heard | None:
    """Reads the message that may start here, in audio of `count` samples."""
    for bits, reach in ((40, 0.4), (SHORT, 0.4), (SHORT, 0.1)):
        start, bit = _lock(means, start, bit, bits, reach)
    steps = _steps(means, start + bit * np.arange(LONG), bit)
    steps *= np.sign(steps[:15].sum())  # a receiver may invert its audio
    sync_errors = min(_sync_errors(steps, sync) for sync in _SYNCS)
    if sync_errors > 2 or start + bit * (SHORT - 1) > count:
        return None
    text = np.packbits(steps > 0).tobytes().hex().upper()
    sizes = np.abs(steps)

    # A long format flag does not give the length: a self-test may stop at bit 112.
    may_be_long = steps[24] > 0 and start + bit * (LONG - 1) <= count
    if not (may_be_long and (_goes_on(sizes) or decode(text).bch2_ok)):
        text = text[: SHORT // 4]
    message = decode(text)
    eye = _eye(sizes[:SHORT])
    # Noise that happens to look like the sync bits has a closed eye.
    if not message.bch1_ok and eye < 2.2:
        return None
    score = 2 if message.bch1_ok else -2
    score += {True: 1, False: -1, None: 0}[message.bch2_ok]
    if sync_errors:
        score -= 1
    return Heard(start / _RATE_HZ, text, _RATE_HZ / bit, (score, eye))


def hear(audio: Floats, rate_hz: float) -> list[Heard]:
    """Returns the messages in the audio. No bit is corrected."""
    if len(audio) < 0.25 * rate_hz:
        return []
    audio = signal.resample_poly(audio - audio.mean(), _RATE_HZ, round(rate_hz))
    found: list[Heard] = []
    for view in _views(audio):
        means = Means(view)
        for start, bit in _candidates(means, len(view)):
            if heard := _read(means, start, bit, len(view)):
                found.append(heard)
    return best_readings(found)


def best_readings(found: list[Heard]) -> list[Heard]:
    """Returns the soundest reading of each burst, in the order of time."""
    kept: list[Heard] = []
    for one in sorted(found, key=lambda heard: heard.quality, reverse=True):
        if all(abs(one.time_s - other.time_s) > 0.27 for other in kept):
            kept.append(one)
    return sorted(kept, key=lambda heard: heard.time_s)
