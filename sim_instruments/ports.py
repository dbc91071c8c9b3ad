"""Loopback ports, all served by one thread, so that the world needs no lock."""

import math
import random
import selectors
import socket
import struct
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from .instrument import Busy, SimulatedInstrument

MOST_LINE_BYTES = 1 << 20
_LINGER = "HH" if sys.platform == "win32" else "ii"
_LONG_REPLY_BYTES = 1 << 16


class _HeldReply(NamedTuple):
    """A reply that is held back until a real time."""

    due_at: float
    data: bytes


@dataclass
class Port:
    """The loopback port of one instrument, with its connections."""

    instrument: SimulatedInstrument
    transport: type["Peer"]
    listener: socket.socket = field(default_factory=lambda: socket.create_server(("127.0.0.1", 0)))
    peers: list["Peer"] = field(default_factory=list)
    away_until_s: float = 0.0
    reply_faults: deque[str | None] = field(default_factory=deque)  # the fault of each of the next replies, or None
    bytes_per_s: float = math.inf  # in real time, and over VXI-11 alone, whose reads have a time-out to spend

    @property
    def number(self) -> int:
        return int(self.listener.getsockname()[1])

    @property
    def resource(self) -> str:
        return self.transport.resource.format(port=self.number)

    def next_reply_fault(self) -> str | None:
        """Returns the fault that is planned for the next reply, and takes it off the list."""
        if self.reply_faults:
            return self.reply_faults.popleft()
        return None


class Peer:
    """One connection to a plain socket. Other transports wrap the same commands and replies in messages.

    A method that raises OSError ends the connection.
    """

    resource: ClassVar[str] = "TCPIP0::127.0.0.1::{port}::SOCKET"

    def __init__(self, port: Port, connection: socket.socket) -> None:
        self.port = port
        self.connection = connection
        self.received = b""  # commands that the instrument has yet to handle
        self.late: _HeldReply | None = None

    def take(self, data: bytes) -> None:
        """Takes in what has come over the connection."""
        self.received += data

    def put(self, reply: bytes, ends: bool) -> None:
        """Sends a reply, or a part of one."""
        self.connection.sendall(reply)

    def service(self) -> None:
        """Does the transport's own work. It is called once the instrument has handled all that it can."""

    def end_command(self) -> None:
        """Adds the termination character, since a transport's own sign of the end does as well as that."""
        if not self.received.endswith(self.port.instrument.request_end):
            self.received += self.port.instrument.request_end

    def device_clear(self) -> None:
        self.received = b""
        self.late = None
        self.port.instrument.device_clear()


def _garbage(rng: random.Random) -> bytes:
    length = rng.randint(0, 40)
    return bytes(rng.choices(b"#;,.+-E0123456789\x00\xff\x7f ?x", k=length)) + b"\xfe"


class Ports:
    """All the ports of a simulated rack."""

    def __init__(self, late_s: float, take_time: Callable[[int], float] = lambda size: 0) -> None:
        """`take_time` is given the size of each reply, and says for how many real seconds it is held back."""
        self._late_s = late_s
        self._take_time = take_time
        self._selector = selectors.DefaultSelector()
        self.all: list[Port] = []

    def _peers(self) -> list[Peer]:
        """Returns all connections, in the order in which their ports were opened."""
        peers = []
        for port in self.all:
            peers += port.peers
        return peers

    def open(self, instrument: SimulatedInstrument, transport: type[Peer] = Peer) -> Port:
        port = Port(instrument, transport)
        self.all.append(port)
        self._selector.register(port.listener, selectors.EVENT_READ, port)
        return port

    def drop(self, peer: Peer, reset: bool = False) -> None:
        """Closes a connection, either in good order or with a TCP reset."""
        if peer in peer.port.peers:
            peer.port.peers.remove(peer)
            peer.port.instrument.clear()
            self._selector.unregister(peer.connection)
            with suppress(OSError):
                peer.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack(_LINGER, reset, 0))
            peer.connection.close()

    def _accept(self, port: Port) -> None:
        with suppress(OSError):
            connection, _ = port.listener.accept()
            connection.settimeout(10)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            peer = port.transport(port, connection)
            port.peers.append(peer)
            self._selector.register(connection, selectors.EVENT_READ, peer)
            if port.instrument.world.now < port.away_until_s:
                self.drop(peer, reset=True)

    def _receive(self, peer: Peer) -> None:
        try:
            data = peer.connection.recv(65536)
            peer.take(data)
        except OSError:
            data = b""
        if not data or len(peer.received) > MOST_LINE_BYTES:
            self.drop(peer)

    def _send(self, peer: Peer, data: bytes, ends: bool = True) -> None:
        try:
            peer.put(data, ends)
        except OSError:
            self.drop(peer)

    def _reply(self, peer: Peer, reply: bytes) -> None:
        """Sends a reply at the rack's pace, with the fault that is planned for it."""
        instrument = peer.port.instrument
        rng = instrument.world.rng
        end = instrument.reply_end
        held_s = 0.0
        if instrument.takes_time:
            held_s = self._take_time(len(reply))
        fault = peer.port.next_reply_fault()
        if fault == "late":
            peer.late = _HeldReply(time.monotonic() + self._late_s, reply + end)
        elif fault == "garbage":
            self._send(peer, _garbage(rng) + end)
        elif fault == "truncate":
            self._send(peer, reply[: rng.randrange(len(reply) + 1)], ends=False)
        elif fault == "cut":
            self.drop(peer, reset=rng.random() < 0.7)
        elif held_s:
            peer.late = _HeldReply(time.monotonic() + held_s, reply + end)
        elif len(reply) > _LONG_REPLY_BYTES:  # its end follows on its own, which saves a copy
            self._send(peer, reply, ends=False)
            self._send(peer, end)
        else:
            self._send(peer, reply + end)

    def _answer(self, peer: Peer) -> None:
        """Handles a connection's commands, until one must wait or its reply is held back."""
        instrument = peer.port.instrument
        if peer.late and time.monotonic() > peer.late.due_at:
            reply = peer.late.data
            peer.late = None
            self._send(peer, reply)
        while not peer.late and instrument.request_end in peer.received and peer in peer.port.peers:
            line, _, rest = peer.received.partition(instrument.request_end)
            try:
                answer = instrument.handle(line.decode("latin-1"))
            except Busy:
                return
            peer.received = rest
            if answer is not None:
                self._reply(peer, answer)

    def wait(self, timeout_s: float) -> bool:
        """Waits until something arrives or a held reply is due, and takes it in. Returns whether anything arrived."""
        for peer in self._peers():
            if peer.late:
                timeout_s = min(timeout_s, peer.late.due_at - time.monotonic())
        ready = self._selector.select(max(0, timeout_s))
        for key, _ in ready:
            if isinstance(key.data, Port):
                self._accept(key.data)
            elif key.data in key.data.port.peers:
                self._receive(key.data)
        return bool(ready)

    def answer(self) -> None:
        """Answers what has been taken in, in the order in which the ports were opened."""
        for peer in self._peers():
            if peer not in peer.port.peers:  # a fault has dropped it while another was answered
                continue
            self._answer(peer)
            try:
                peer.service()
            except OSError:
                self.drop(peer)

    def close(self) -> None:
        for peer in self._peers():
            self.drop(peer)
        for port in self.all:
            port.listener.close()
        self._selector.close()
