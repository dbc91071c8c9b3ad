"""An RTL-SDR behind rtl_tcp. Traps: eight bits, a spike, a free crystal, AGC at first, and silent losses."""

import socket
import struct

import numpy as np

from ..arrays import Complex
from ..instrument import Instrument
from ..ports import Peer, Port
from ..waveform import LEAD_S, noise

_BLOCK = 131_072
_FULL_SCALE_DBM = 7.0  # at no gain
_SPIKE = 0.02 + 0.01j
_NOISE = 10 ** (-55 / 20)
_FREQUENCY = 1
_RATE = 2
_GAIN_MODE = 3
_GAIN = 4
_LOST = {"garbage": 1, "truncate": 4096, "block": _BLOCK}  # samples, by the mishap


class RtlSdr(Instrument):
    def power_on(self) -> None:
        self.settings = {_FREQUENCY: 100_000_000, _RATE: 2_048_000, _GAIN_MODE: 0, _GAIN: 0}
        self._quiet = _bytes(noise(_BLOCK, _NOISE)[:_BLOCK])

    @property
    def _crystal(self) -> float:
        """Its true frequency over its nominal one. The tuning and the sample rate both come from it."""
        return 1 + self.world.rack.crystal_ppm * 1e-6

    @property
    def rate_hz(self) -> float:
        return self.settings[_RATE] * self._crystal

    def obey(self, code: int, value: int) -> None:
        if code != _RATE or 225_000 < value <= 300_000 or 900_000 < value <= 3_200_000:
            self.settings[code] = value

    def block(self, first_s: float) -> bytes | None:
        """None if no burst is on the air."""
        rate_hz = self.rate_hz
        center_hz = self.settings[_FREQUENCY] * self._crystal
        gain_db = self.settings[_GAIN] / 10 if self.settings[_GAIN_MODE] else 30
        samples = None
        for burst in self.world.bursts_since(first_s - 0.001):
            if (
                burst.first_s - LEAD_S < first_s + _BLOCK / rate_hz
                and abs(burst.frequency_hz - center_hz) < rate_hz / 2
            ):
                level_db = burst.power_dbm - self.loss_db + gain_db + 12 * self.overdriven - _FULL_SCALE_DBM
                signal = burst.signal(first_s - burst.start_s, _BLOCK, rate_hz, center_hz, 10 ** (level_db / 20))
                samples = signal if samples is None else samples + signal
        return None if samples is None else _bytes(samples + noise(_BLOCK, _NOISE)[:_BLOCK])

    def quiet_block(self) -> bytes:
        return self._quiet


def _bytes(samples: Complex) -> bytes:
    parts = (samples + np.complex64(_SPIKE)).view(np.float32)
    return bytes(np.clip(parts * 127.5 + 128, 0, 255).astype(np.uint8).tobytes())


class RtlTcpPeer(Peer):
    """It sends each block as the simulated time passes its end."""

    def __init__(self, port: Port, connection: socket.socket) -> None:
        super().__init__(port, connection)
        assert isinstance(port.instrument, RtlSdr)
        self._radio = port.instrument
        self._world = port.instrument.world
        self._commands = b""
        self._first_s = self._world.now
        self._broken = False
        self._lit = 0
        if self._world.now >= port.away_until_s:
            connection.sendall(b"RTL0" + struct.pack(">II", 5, 29))
            self._plan()

    def take(self, data: bytes) -> None:
        self._commands += data
        while len(self._commands) >= 5:
            self._radio.obey(*struct.unpack_from(">Bi", self._commands))
            self._commands = self._commands[5:]

    def _plan(self) -> None:
        # A little late, since the world learns of a burst only as its power rises.
        self._world.at(self._first_s + _BLOCK / self._radio.rate_hz + LEAD_S, self._send)

    def _send(self) -> None:
        if self not in self.port.peers:
            return
        data = self._radio.block(self._first_s)
        mishaps = self.port.mishaps
        self._first_s += _BLOCK / self._radio.rate_hz
        self._lit = 0 if data is None else self._lit + 1
        within_burst = self._lit > 2  # the first block may hold no more than the leak before it
        mishap = mishaps.popleft() if mishaps and (within_burst or mishaps[0] not in ("garbage", "truncate")) else None
        if mishap == "late":
            return  # for good
        self._broken = mishap == "cut"
        try:
            self.connection.sendall((data or self._radio.quiet_block())[2 * _LOST.get(mishap or "", 0) :])
        except OSError:
            self._broken = True
        if not self._broken:
            self._plan()

    def tend(self) -> None:
        if self._broken:
            raise ConnectionResetError
