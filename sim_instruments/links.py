"""The transports that a simulated rack can be served over."""

from bench.errors import InputError, suggest

from .dialects.rtl_tcp import RtlTcpPeer, SimulatedRtlSdr
from .hislip import HislipPeer
from .instrument import SimulatedInstrument
from .ports import Peer
from .scpi import Scpi
from .vxi11 import Vxi11Peer

LINKS: dict[str, type[Peer]] = {"socket": Peer, "vxi11": Vxi11Peer, "hislip": HislipPeer}


def transport(link: str, dialect: type[SimulatedInstrument]) -> type[Peer]:
    """Returns the transport that serves this instrument when the user asks for this link."""
    if link not in LINKS:
        raise InputError(f"--link: unknown kind '{link}'; {suggest(link, LINKS)}")
    if issubclass(dialect, SimulatedRtlSdr):
        return RtlTcpPeer
    if issubclass(dialect, Scpi):
        return LINKS[link]
    return Peer  # chambers, older instruments and the NMEA input know nothing but a socket
