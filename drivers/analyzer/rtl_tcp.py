"""An RTL-SDR behind rtl_tcp. It acknowledges nothing, reports no loss, and has no reference input."""

import re
import socket
import struct
from collections.abc import Callable

import numpy as np

from bench.errors import InputError, LinkError
from bench.inputs.rack import Instrument
from bench.rack.driver import Identity
from bench.rack.roles import Block, Health, Tuning

from .sdr import NoCommands, Sdr

_ADDRESS = re.compile(r"TCPIP\d*::([^:\s]+)::(\d{1,5})::SOCKET", re.IGNORECASE)
_TUNERS = {1: "E4000", 2: "FC0012", 3: "FC0013", 4: "FC2580", 5: "R820T", 6: "R828D"}
_GREETING_BYTES = 12
# The codes of its commands.
_FREQUENCY = 1
_RATE = 2
_GAIN_MODE = 3
_GAIN = 4
_CORRECTION = 5
_DIGITAL_AGC = 8
_BIAS_TEE = 14
_EXACT_RATES_HZ = (960e3, 1024e3, 1200e3, 2048e3, 2400e3)


def _read_greeting(connection: socket.socket) -> int:
    """Reads what the server sends first, and returns the code of its tuner."""
    greeting = b""
    while len(greeting) < _GREETING_BYTES:
        more = connection.recv(_GREETING_BYTES - len(greeting))
        if not more:
            break
        greeting += more
    if len(greeting) < _GREETING_BYTES or not greeting.startswith(b"RTL0"):
        raise LinkError("what listens at this address is no rtl_tcp server")
    return int.from_bytes(greeting[4:8])


class _RtlTcpLink(NoCommands):
    def __init__(self, config: Instrument, note: Callable[[str, str], None]) -> None:
        found = _ADDRESS.fullmatch(config.resource.strip())
        if not found or int(found[2]) > 65535:
            raise InputError(f"'{config.resource}' is no rtl_tcp address, such as TCPIP0::127.0.0.1::1234::SOCKET")
        super().__init__(config, note)
        self._address = (found[1], int(found[2]))
        self._socket: socket.socket | None = None
        self._odd = b""  # an I whose Q has yet to come
        self.tuner = 0

    def open(self, stuck: bool = False) -> None:
        self.close()
        with self.guarded("opening"):
            self._socket = socket.create_connection(self._address, self.timeout_s)
            self._odd = b""
            self.tuner = _read_greeting(self._socket)
            self._socket.setblocking(False)

    def close(self) -> None:
        with self.lock:
            if self._socket:
                self._socket.close()
            self._socket = None

    def command(self, code: int, value: float) -> None:
        with self.guarded(f"command {code}"):
            if self._socket is None:
                raise LinkError("the link is closed")
            self._socket.sendall(struct.pack(">Bi", code, round(value)))
        self.note(f"command {code} {round(value)}", "")

    def receive(self) -> bytes | None:
        """Returns the whole I,Q pairs that have come, or None if nothing has."""
        with self.guarded("reading"):
            data = b""
            try:
                if self._socket:
                    data = self._socket.recv(1 << 20)
            except BlockingIOError:
                return None
            if not data:
                raise LinkError("the server has hung up")
            data = self._odd + data
            whole = len(data) // 2 * 2
            self._odd = data[whole:]
            return data[:whole]


class RtlTcp(Sdr):
    link: _RtlTcpLink
    own_link = _RtlTcpLink
    max_input_dbm = 10

    def identify(self) -> Identity:
        return Identity("RTL-SDR", _TUNERS.get(self.link.tuner, "unknown tuner"), "", "")

    def blind_spots(self) -> list[str]:
        return ["lost samples, which are found in the signal instead"]

    def tune(self, center_hz: float) -> Tuning:
        rate_hz = float(self.options["sample_rate_hz"])
        if rate_hz not in _EXACT_RATES_HZ:
            rates = ", ".join(f"{exact_hz:.0f}" for exact_hz in _EXACT_RATES_HZ)
            raise InputError(f"sample_rate_hz: an RTL-SDR needs one of {rates}")
        self.link.command(_BIAS_TEE, 0)
        if self.ppm is not None:  # otherwise the correction that rtl_tcp was started with stays
            self.link.command(_CORRECTION, self.ppm)
        self.link.command(_RATE, rate_hz)
        self.link.command(_FREQUENCY, center_hz)
        self.link.command(_DIGITAL_AGC, 0)
        self.link.command(_GAIN_MODE, 1)  # manual
        self.link.command(_GAIN, 10 * float(self.options["gain_db"]))
        return Tuning(rate_hz, round(center_hz))

    def read(self) -> Block | None:
        data = self.link.receive()
        if data is None:
            return None
        return Block(np.frombuffer(data, np.uint8).reshape(-1, 2))

    def health(self) -> Health:
        return Health()
