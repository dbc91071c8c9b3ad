"""The transports that a simulated rack can be served over."""

from bench.errors import InputError, suggest

from .dialects.rtl_tcp import RtlSdr, RtlTcpPeer
from .hislip import HislipPeer
from .instrument import Instrument
from .ports import Peer
from .scpi import Scpi
from .vxi11 import Vxi11Peer

LINKS: dict[str, type[Peer]] = {"socket": Peer, "vxi11": Vxi11Peer, "hislip": HislipPeer}


def transport(link: str, dialect: type[Instrument]) -> type[Peer]:
    """Chambers, older instruments and the NMEA input know nothing but a socket."""
    if link not in LINKS:
        raise InputError(f"--link: unknown kind '{link}'; {suggest(link, LINKS)}")
    if issubclass(dialect, RtlSdr):
        return RtlTcpPeer
    return LINKS[link] if issubclass(dialect, Scpi) else Peer
