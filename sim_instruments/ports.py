"""Loopback ports, all served by one thread, so that the world needs no lock."""

import math
import os
import selectors
import socket
import struct
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import ClassVar

from .instrument import Busy, Instrument

MOST_LINE_BYTES = 1 << 20
_LINGER = "HH" if sys.platform == "win32" else "ii"
_WATCHFUL_S = 0.005
_TAKEN_S = 0.001  # a look that lasts longer has lost the core to another process
_STAY_AWAY = 15  # times as long as that process had it


def _give_way() -> None:
    if sys.platform == "win32":
        time.sleep(0)
    else:
        os.sched_yield()


@dataclass
class Port:
    instrument: Instrument
    transport: type["Peer"]
    listener: socket.socket = field(default_factory=lambda: socket.create_server(("127.0.0.1", 0)))
    peers: list["Peer"] = field(default_factory=list)
    away_until_s: float = 0.0
    mishaps: deque[str | None] = field(default_factory=deque)  # what befalls each of the next replies
    bytes_per_s: float = math.inf  # in real time, and over VXI-11 alone, whose reads have a time-out to spend

    @property
    def number(self) -> int:
        return int(self.listener.getsockname()[1])

    @property
    def resource(self) -> str:
        return self.transport.resource.format(port=self.number)


class Peer:
    """One connection to a plain socket. Other transports wrap the same commands and replies in messages.

    A method that raises OSError ends the connection.
    """

    resource: ClassVar[str] = "TCPIP0::127.0.0.1::{port}::SOCKET"

    def __init__(self, port: Port, connection: socket.socket) -> None:
        self.port = port
        self.connection = connection
        self.tended = type(self).tend is not Peer.tend  # it can have work with no command and no reply in hand
        self.received = b""  # commands that the instrument has yet to handle
        self.late: tuple[float, bytes] | None = None  # a reply that is held back until this real time

    def take(self, data: bytes) -> None:
        """What has come over the connection."""
        self.received += data

    def put(self, reply: bytes, ends: bool) -> None:
        """A reply, or a part of one."""
        self.connection.sendall(reply)

    def tend(self) -> None:
        """Called once the instrument has handled all that it can."""

    def end_command(self) -> None:
        """A transport's sign of the end does as well as the termination character."""
        if not self.received.endswith(self.port.instrument.request_end):
            self.received += self.port.instrument.request_end

    def device_clear(self) -> None:
        self.received = b""
        self.late = None
        self.port.instrument.device_clear()


class Ports:
    def __init__(self, late_s: float, take_time: Callable[[int], float] = lambda size: 0) -> None:
        """`take_time` is given the size of each reply, and says for how many real seconds it is held back."""
        self._late_s = late_s
        self._take_time = take_time
        self._selector = selectors.DefaultSelector()
        self.all: list[Port] = []
        self._peers: list[Peer] = []  # in the order of their ports
        self._heard_at = self._crowded_until = -math.inf

    def open(self, instrument: Instrument, transport: type[Peer] = Peer) -> Port:
        self.all.append(port := Port(instrument, transport))
        self._selector.register(port.listener, selectors.EVENT_READ, port)
        return port

    def drop(self, peer: Peer, reset: bool = False) -> None:
        if peer in peer.port.peers:
            peer.port.peers.remove(peer)
            self._peers.remove(peer)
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
            port.peers.append(peer := port.transport(port, connection))
            self._peers = [peer for port in self.all for peer in port.peers]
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
        instrument = peer.port.instrument
        mishaps = peer.port.mishaps
        rng = instrument.world.rng
        end = instrument.reply_end
        held_s = self._take_time(len(reply)) if instrument.takes_time else 0
        match mishaps.popleft() if mishaps else None:
            case "late":
                peer.late = time.monotonic() + self._late_s, reply + end
            case "garbage":
                self._send(
                    peer, bytes(rng.choices(b"#;,.+-E0123456789\x00\xff\x7f ?x", k=rng.randint(0, 40))) + b"\xfe" + end
                )
            case "truncate":
                self._send(peer, reply[: rng.randrange(len(reply) + 1)], ends=False)
            case "cut":
                self.drop(peer, reset=rng.random() < 0.7)
            case _ if held_s:
                peer.late = time.monotonic() + held_s, reply + end
            case _ if len(reply) > 1 << 16:  # not worth a copy
                self._send(peer, reply, ends=False)
                self._send(peer, end)
            case _:
                self._send(peer, reply + end)

    def _answer(self, peer: Peer) -> None:
        instrument = peer.port.instrument
        if peer.late and time.monotonic() > peer.late[0]:
            reply = peer.late[1]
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

    def _watch(self) -> list[tuple[selectors.SelectorKey, int]]:
        """Without sleeping, for as long as a bench takes over a burst, and only on a core that nobody else wants."""
        while self._crowded_until < (now := time.monotonic()) < self._heard_at + _WATCHFUL_S:
            if ready := self._selector.select(0):
                return ready
            _give_way()
            if (lost_s := time.monotonic() - now) > _TAKEN_S:
                self._crowded_until = now + _STAY_AWAY * lost_s
        return []

    def wait(self, timeout_s: float, watchful: bool = False) -> bool:
        """Takes in what has arrived. False if nothing has.

        To wake a core takes longer than to answer, so a `watchful` rack stays awake just after a command.
        """
        held_s = [peer.late[0] - time.monotonic() for peer in self._peers if peer.late]
        ready = self._watch() if watchful and not held_s else []
        ready = ready or self._selector.select(max(0, min([timeout_s, *held_s])))
        for key, _ in ready:
            self._heard_at = time.monotonic()
            if isinstance(key.data, Port):
                self._accept(key.data)
            elif key.data in key.data.port.peers:
                self._receive(key.data)
        return bool(ready)

    def answer(self) -> None:
        """In the order in which the ports were opened."""
        for peer in [peer for peer in self._peers if peer.received or peer.late or peer.tended]:
            if peer not in self._peers:  # a fault has come while another was answered
                continue
            self._answer(peer)
            try:
                peer.tend()
            except OSError:
                self.drop(peer)

    def close(self) -> None:
        for peer in self._peers[:]:
            self.drop(peer)
        for port in self.all:
            port.listener.close()
        self._selector.close()
