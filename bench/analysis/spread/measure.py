"""Everything that one capture says about one second-generation burst. docs/second-generation.md has the methods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.anomalies import within_the_burst
from bench.analysis.capture import Capture, Floats, dbm
from bench.analysis.codes import Fault, FaultCode, Loss, LossCode
from bench.analysis.finder import on_channel
from bench.analysis.measured import EARLY, LATE, MESSAGE_POWER, Burst
from bench.analysis.quantities import CHIPS, CONSTELLATION, SECOND_QUANTITIES
from bench.analysis.spread import emissions, modulation, power
from bench.analysis.spread.acquire import Acquired, acquire
from bench.analysis.spread.chips import CHIP_RATE, PREAMBLE_SYMBOLS, SYMBOL_CHIPS, SYMBOLS
from bench.analysis.spread.remainder import Despread
from bench.analysis.spread.track import Tracked, track

LEAST_RATE_HZ = 100e3
_OF_THE_CHIPS = ("frequency_hz", "short_term", *CHIPS, *CONSTELLATION)
_LOST_BY_CLIPPING = ("power_dbm", MESSAGE_POWER, "out_of_band_pct", "mask_margin_db", *CONSTELLATION, *power.EDGES)
# Ratios of signal to noise in one symbol.
_CLEAR_BITS_SNR = 30
_CLEAR_CHIPS_SNR = 50 * SYMBOL_CHIPS
_DECIMATED_FROM_HZ = 600e3


@dataclass(frozen=True)
class Spread:
    """A measured burst, with what its plots need."""

    burst: Burst
    tracked: Tracked | None
    offset_hz: Floats  # from the carrier
    level_dbc: Floats


def _follow(capture: Capture, found: Acquired | None) -> tuple[Capture, Tracked | None]:
    """Tracks the burst. Returns the capture in which it was tracked too, since a fast one is decimated first."""
    if found is None:
        return capture, None
    narrow = capture
    if capture.rate_hz >= _DECIMATED_FROM_HZ:
        narrow = on_channel(capture, capture.center_hz + found.offset_hz)
    offset_hz = capture.center_hz - narrow.center_hz + found.offset_hz
    return narrow, track(narrow, replace(found, offset_hz=offset_hz))


def _message_hex(tracked: Tracked, self_test: bool) -> str:
    """Returns the 250 bits of the message, after two that tell a self-test."""
    leading = "10" if self_test else "00"
    bits = "".join(str(int(bit)) for bit in tracked.bits[PREAMBLE_SYMBOLS:].ravel())
    return f"{int(leading + bits, 2):063X}"


def _put_message(burst: Burst, tracked: Tracked, self_test: bool, end_s: float, noisy: bool) -> None:
    """Fills in the message, or why it could not be read to its end."""
    locked = tracked.locked[PREAMBLE_SYMBOLS:]
    if not tracked.present[PREAMBLE_SYMBOLS:].all():
        burst.drop(EARLY, *_OF_THE_CHIPS)
    elif locked.all():
        burst.message_hex = _message_hex(tracked, self_test)
    else:
        symbols_read = int(locked.argmin())
        lost_by_s = (PREAMBLE_SYMBOLS + symbols_read + 2) * SYMBOL_CHIPS / CHIP_RATE
        cut_off = end_s - tracked.model.start_s < lost_by_s
        burst.jumps = not cut_off
        if noisy:
            burst.drop(Loss.of(LossCode.NOISY_MESSAGE), *_OF_THE_CHIPS)
        elif cut_off:
            burst.add_beacon_fault(Fault.of(FaultCode.CUT_OFF, 2 * symbols_read))
        else:
            burst.add_beacon_fault(Fault.of(FaultCode.CHIPS_LOST, 2 * symbols_read))
    ones_in_preamble = tracked.bits[:PREAMBLE_SYMBOLS].any(axis=1) & tracked.locked[:PREAMBLE_SYMBOLS]
    if ones_in_preamble.any() and not noisy:
        burst.add_beacon_fault(Fault.of(FaultCode.PREAMBLE_NOT_ZEROS))


def _put_modulation(burst: Burst, narrow: Capture, tracked: Tracked, symbol_snr: float) -> None:
    """Fills in all that the chips give. Where the noise allows, it checks each chip, and explains what is left."""
    modulation.put_chip_clock(burst, tracked)
    modulation.put_constellation(burst, tracked, symbol_snr)
    remainder = None
    if symbol_snr > _CLEAR_CHIPS_SNR and burst.message_hex and not burst.faults:
        despread = Despread.of(narrow, tracked)
        if wrong := despread.wrong_chips():
            burst.add_beacon_fault(Fault.of(FaultCode.WRONG_CHIPS, wrong))
        on_s = (burst.time_s, burst.time_s + burst.values.get("duration_ms", 1e3) / 1e3)
        remainder = despread.remainder(on_s)
        noise_share = narrow.rate_hz / SYMBOLS / symbol_snr
        burst.anomalies += within_the_burst(remainder, burst.time_s, noise_share)
    if remainder and not remainder.is_long_enough:
        remainder = None
    modulation.put_frequency(burst, narrow, tracked, remainder, symbol_snr)


def _offsets_hz(capture: Capture, found: Acquired | None) -> tuple[float, float]:
    """Returns the carrier and the middle of the band, each against the capture's centre.

    The band is 406.0 to 406.1 MHz, unless the capture's frequency is not known. It then lies round the carrier.
    """
    nominal_hz = modulation.CARRIER_HZ - capture.center_hz
    if found is None:
        return nominal_hz, nominal_hz
    if abs(found.offset_hz - nominal_hz) < emissions.HALF_BAND_HZ:
        return found.offset_hz, nominal_hz
    return found.offset_hz, found.offset_hz


def _too_slow(capture: Capture, extent: power.Extent) -> Spread | None:
    """Returns a burst with no values, if the capture seems to hold a spread one whose chips it cannot show."""
    if not emissions.looks_spread(capture, extent):
        return None
    burst = Burst(extent.on_s, generation=2, level_dbm=dbm(float(extent.inner_blocks.mean())))
    needed = f"the {LEAST_RATE_HZ / 1e3:.0f} kS/s that a second-generation burst needs"
    burst.drop(Loss.of(LossCode.LOW_SAMPLE_RATE, needed), *SECOND_QUANTITIES)
    return Spread(burst, None, np.zeros(0), np.zeros(0))


def examine(capture: Capture, steps: Sequence[tuple[float, float]], expected: bool = False) -> Spread | None:
    """Measures the capture's burst against the mask of these `steps`. None if it holds no such burst.

    If one is `expected`, any strong burst is one, and its lack of codes is a fault.
    """
    extent = power.find_extent(capture)
    if extent is None:
        return None
    if capture.rate_hz < LEAST_RATE_HZ:
        return _too_slow(capture, extent)
    found = acquire(capture, extent.on_s)
    narrow, tracked = _follow(capture, found)
    total = float(extent.inner_blocks.mean())  # of signal and noise
    if tracked:
        start_s = tracked.model.start_s
        unexplained = float(np.median(tracked.fit.rest)) * capture.rate_hz / narrow.rate_hz
    elif total > 10 * extent.blocks.min() and (expected or emissions.looks_spread(capture, extent)):
        start_s = extent.on_s
        unexplained = total / 10
    else:
        return None

    burst = Burst(max(0.0, start_s), generation=2)
    carrier_offset_hz, band_middle_hz = _offsets_hz(capture, found)
    quiet = emissions.put_level_between_bursts(burst, capture, extent, band_middle_hz)
    noise = max(min(quiet, unexplained), 1e-14 * total)
    level = max(total - noise, 1e-3 * total)
    burst.level_dbm = dbm(level)
    burst.put("power_dbm", dbm(level))
    burst.put(MESSAGE_POWER, dbm(level))

    power.put_edges(burst, narrow, tracked, extent, level / noise)
    if tracked and found:
        symbol_snr = level / noise * capture.rate_hz / SYMBOLS
        _put_message(burst, tracked, found.self_test, extent.end_s, noisy=symbol_snr < _CLEAR_BITS_SNR)
        _put_modulation(burst, narrow, tracked, symbol_snr)
    elif extent.on_s < power.EDGE_S:
        burst.drop(LATE, *_OF_THE_CHIPS)
    else:
        burst.add_beacon_fault(
            Fault.of(FaultCode.WRONG_MODULATION, "it has neither set of spreading codes"), *_OF_THE_CHIPS
        )
    power.check_for_dropout(burst, extent, level, noise)
    if not burst.faults:
        burst.anomalies += emissions.outside_its_guard_times(burst, capture, extent, level)

    floor = noise * emissions.RESOLUTION_HZ / capture.rate_hz
    spectrum = emissions.burst_spectrum(capture, extent)
    emissions.put_out_of_band(burst, spectrum, band_middle_hz, floor)
    spectrum = emissions.round_the_carrier(spectrum, capture.rate_hz, carrier_offset_hz)
    emissions.put_mask_margin(burst, spectrum, steps, level, floor)
    if power.piles_up_on_rail(capture, extent):
        burst.clipped = True
        burst.drop(Loss.of(LossCode.CLIPPING), *_LOST_BY_CLIPPING)
    level_dbc = 10 * np.log10(np.maximum(spectrum.power, 1e-30) / level)
    return Spread(burst, tracked, spectrum.offset_hz, level_dbc)
