"""A mock Prologix GPIB-Ethernet adapter, whose bus leads to instruments on loopback sockets."""

import select
import socket
import threading
from contextlib import ExitStack, suppress


class Adapter(ExitStack):
    """It passes a line on to the addressed instrument, and its reply back only when asked to read.

    Its trap: a read gives up without a word after `++read_tmo_ms`, which is 3000 at most.
    """

    def __init__(self, ports):
        """`ports` gives the TCP port of the instrument at each GPIB address."""
        super().__init__()
        self._ports = ports
        self.cleared = []  # the address of each device clear
        self.reads_given_up = 0
        self._server = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.resource = f"PRLGX-TCPIP0::127.0.0.1::{self._server.getsockname()[1]}::INTFC"
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._talk, args=(self._server.accept()[0],), daemon=True).start()

    def _talk(self, connection):
        buses, address, wait_s = {}, None, 0.5
        with connection, ExitStack() as stack, suppress(OSError):
            for line in connection.makefile("rb"):
                if line.startswith(b"++addr"):
                    address = int(line.split()[1])
                    if address not in buses:
                        bus = stack.enter_context(socket.create_connection(("127.0.0.1", self._ports[address])))
                        bus.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        buses[address] = bus
                elif line.startswith(b"++read_tmo_ms"):
                    wait_s = min(int(line.split()[1]), 3000) / 1000
                elif line.startswith(b"++clr"):
                    self.cleared.append(address)
                elif line.startswith(b"++read eoi"):
                    if select.select([buses[address]], [], [], wait_s)[0]:
                        connection.sendall(_one_reply(buses[address]))
                    else:
                        self.reads_given_up += 1
                elif not line.startswith(b"++"):
                    buses[address].sendall(line.replace(b"\x1b", b""))


def _one_reply(bus):
    with bus.makefile("rb") as reply:
        data = reply.read(1)
        if data == b"#" and (digits := reply.read(1)).isdigit():
            length = reply.read(int(digits))
            data += digits + length + reply.read(int(length) if length.isdigit() else 0)
        return data if data == b"\n" else data + reply.readline()
