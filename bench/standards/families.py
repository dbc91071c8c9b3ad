"""Chooses the family of a beacon. No other code asks which one it is."""

from functools import cache

from bench.analysis.capture import Capture
from bench.analysis.measured import Burst
from bench.errors import InputError, suggest
from bench.inputs.beacon import Beacon
from bench.message.decode import Message
from bench.standards import elt_dt, t001, t018
from bench.standards.edition import NEWEST, Edition, Limit, load_edition
from bench.standards.family import Family

WAVEFORMS = {1: t001.WAVEFORM, 2: t018.WAVEFORM}  # by generation, for a burst that has no beacon file
_OF_A_WINDOW = ("short_term", "slope_per_min", "residual")


def family_for(beacon: Beacon, role: str | None = None) -> Family:
    """`role` is the one in which a combined ELT(DT) is tested."""
    is_elt_dt = beacon.kind == "elt-dt"
    if beacon.generation == 1 and is_elt_dt:
        return elt_dt.family(beacon.elt_dt, tuple(beacon.triggers), role)
    if beacon.generation == 1:
        return t001.FAMILY
    cancels_at_off = beacon.kind in ("elt", "elt-dt")
    if beacon.cancel_control is not None:
        cancels_at_off = not beacon.cancel_control
    if is_elt_dt:
        return t018.family(beacon.elt_dt, tuple(beacon.triggers), cancels_at_off, role)
    return t018.family(None, ("manual",), cancels_at_off, role)


def checked_edition(name: str) -> Edition:
    """Loads a limit file, and refuses one that omits a row which does not exist.

    A mere "1" would take items 10 to 18 away too.
    """
    edition = load_edition(name)
    known = {"16.self_test"}  # it stands for the self-test columns of item 16
    for family in (t001.FAMILY, elt_dt.family("combined"), t018.family(None, (), False, None)):
        known.update(family.table.rows)
    for start in edition.omit:
        if "." in start and any(row_id.startswith(start) for row_id in known):
            continue
        hint = suggest(start, known)
        if start.isdigit():
            hint = f"for a whole item write '{start}.'"
        raise InputError(f"{name}: omit: '{start}' is not the start of a row's id; {hint}")
    return edition


@cache
def _newest(generation: int) -> Edition:
    return load_edition(NEWEST[generation])


def of_generation(edition: Edition, generation: int) -> Edition:
    """Returns the edition that was chosen if it is for such a beacon, and otherwise the newest that is."""
    if edition.generation == generation:
        return edition
    return _newest(generation)


def measure_first_generation(capture: Capture, edition: Edition, near_hz: float | None) -> Burst | None:
    """For a recording, whose beacon is not known. Where it has several signals, `near_hz` says which is meant."""
    return t001.measure(capture, of_generation(edition, 1), near_hz)


def _own_limits(edition: Edition, family: Family, of_a_window: tuple[str, ...] = ()) -> dict[str, Limit]:
    """Returns the limit file's limits on the quantities of a burst, and those that the family's rows name."""
    names = (*family.waveform.quantities, *of_a_window)
    limits = {name: edition.limits[name] for name in names if name in edition.limits}
    return limits | family.table.limits_of_every_burst(edition.limits)


def _limits_of_the_second_generation(edition: Edition) -> dict[str, Limit]:
    limits = _own_limits(edition, t018.family(None, (), False, None)) | t018.limits_of_every_burst(edition)
    del limits["power_dbm"]
    limits["mask_margin_db"] = Limit(min=0)
    limits["frequency_hz"] = next(iter(edition.channels.values())).limit
    return limits


def limits_for_a_recording(
    edition: Edition, generation: int, message: Message | None, carrier_hz: float | None
) -> dict[str, Limit]:
    """Returns the limits of a burst that has no beacon file: those of the beacon that its message names.

    The channel is the one that is nearest to its carrier.
    """
    edition = of_generation(edition, generation)
    if generation == 2:
        return _limits_of_the_second_generation(edition)
    if message and message.family == "elt-dt":
        edition = edition.with_elt_dt_of(_newest(generation))
        limits = _own_limits(edition.for_elt_dt(), elt_dt.family("stand-alone"), ("short_term",))
    else:
        limits = _own_limits(edition, t001.FAMILY, _OF_A_WINDOW)
    limits["mask_margin_db"] = Limit(min=0)
    if message:
        is_long = message.bits.has(113, 144)
        limits |= t001.limits_by_coding(edition, is_long, return_link=message.family == "rls")
        if message.self_test:
            limits["duration_ms"] = edition.self_test_length(is_long)
    if carrier_hz is not None:
        nearest = min(edition.channels.values(), key=lambda channel: abs(channel.hz - carrier_hz))
        limits["f1_hz"] = nearest.limit
        limits["nominal_hz"] = nearest.limit
    return limits
