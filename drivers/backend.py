"""All that reaches into pyvisa-py's sessions. With a vendor's VISA, each of these finds nothing and does no harm."""

import socket
from contextlib import suppress
from typing import Any

from pyvisa import constants


class _NoticesTheEnd(socket.socket):
    """pyvisa-py's VXI-11 takes a closed connection for a silent one, and spins until its time-out."""

    def recv(self, count: int, flags: int = 0, /) -> bytes:
        if not (data := super().recv(count, flags)):
            raise ConnectionError("the instrument closed the connection")
        return data


def _session(resource: Any) -> Any:
    return getattr(resource.visalib, "sessions", {}).get(resource.session)


def tune(resource: Any) -> socket.socket | None:
    """Keep-alive; no 44 ms stall after a write; larger reads. Returns the connection that carries the replies."""
    with suppress(Exception):
        resource.set_visa_attribute(constants.VI_ATTR_TCPIP_KEEPALIVE, True)
    session = _session(resource)
    interface = getattr(session, "interface", None)
    if isinstance(interface, socket.socket):
        session.max_recv_size = 1 << 20
    elif interface and isinstance(getattr(interface, "sock", None), socket.socket):
        interface.sock = _NoticesTheEnd(fileno=interface.sock.detach())
    # A plain socket, VXI-11, HiSLIP.
    for connection in (interface, getattr(interface, "sock", None), getattr(interface, "_sync", None)):
        if isinstance(connection, socket.socket):
            with suppress(OSError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return connection
    return None


def chunk_bytes(resource: Any) -> int | None:
    """The most that the session takes from the instrument at once, where it has such a limit."""
    return getattr(_session(resource), "max_recv_size", None)


def read_again(adapter: Any) -> None:
    """The next read sends ++read once more. Writing that ourselves would discard a reply that has just begun."""
    _session(adapter).plus_plus_read = True
