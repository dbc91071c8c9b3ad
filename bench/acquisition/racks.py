"""The one place that asks which kind of rack it is."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from bench.acquisition.counter_rack import CounterRack
from bench.acquisition.front_end import FrontEnd
from bench.acquisition.iq_rack import IqRack
from bench.acquisition.sdr_rack import SdrRack
from bench.inputs.rack import Rack
from bench.rack.resolve import resolve_drivers
from bench.rack.station import open_station


def front_end_type(rack: Rack) -> type[FrontEnd]:
    """Returns the kind of rack that a rack file describes. It touches no instrument."""
    drivers = resolve_drivers(rack)
    if "analyzer" not in drivers:
        return CounterRack
    if drivers["analyzer"].driver.own_link:
        return SdrRack
    return IqRack


@contextmanager
def open_front_end(rack: Rack) -> Iterator[FrontEnd]:
    """Opens the rack's station, and yields its front end."""
    with open_station(rack) as station, closing(front_end_type(rack)(station)) as front_end:
        yield front_end
