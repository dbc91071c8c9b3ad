"""All that reaches into pyvisa-py's sessions. With a vendor's VISA, each of these finds nothing and does no harm."""

import socket
from contextlib import suppress
from typing import Any

from pyvisa import constants


class _NoticesTheEnd(socket.socket):
    """A socket that raises when its peer has closed. pyvisa-py's VXI-11 would spin on it until its time-out."""

    def recv(self, count: int, flags: int = 0, /) -> bytes:
        data = super().recv(count, flags)
        if not data:
            raise ConnectionError("the instrument closed the connection")
        return data


def _session(resource: Any) -> Any:
    return getattr(resource.visalib, "sessions", {}).get(resource.session)


def tune(resource: Any) -> socket.socket | None:
    """Sets keep-alive and larger reads, and avoids a stall of 44 ms after each write.

    Returns the connection that carries the replies, if it finds one.
    """
    with suppress(Exception):
        resource.set_visa_attribute(constants.VI_ATTR_TCPIP_KEEPALIVE, True)
    session = _session(resource)
    interface = getattr(session, "interface", None)
    if isinstance(interface, socket.socket):
        session.max_recv_size = 1 << 20
    elif interface and isinstance(getattr(interface, "sock", None), socket.socket):
        interface.sock = _NoticesTheEnd(fileno=interface.sock.detach())
    # Where a plain socket, VXI-11 and HiSLIP each keep their connection.
    for connection in (interface, getattr(interface, "sock", None), getattr(interface, "_sync", None)):
        if isinstance(connection, socket.socket):
            with suppress(OSError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return connection
    return None


def chunk_bytes(resource: Any) -> int | None:
    """Returns the most that the session takes from the instrument at once, where it has such a limit."""
    return getattr(_session(resource), "max_recv_size", None)


def read_again(adapter: Any) -> None:
    """Makes the next read send ++read once more. Writing that ourselves would discard a reply that has just begun."""
    _session(adapter).plus_plus_read = True
