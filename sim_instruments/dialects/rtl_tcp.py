"""An RTL-SDR behind rtl_tcp. Traps: eight bits, a spike, a free crystal, AGC at first, and silent losses."""

import socket
import struct

import numpy as np

from ..arrays import Complex
from ..instrument import SimulatedInstrument
from ..ports import Peer, Port
from ..waveform import LEAD_S, noise

_BLOCK = 131_072
_FULL_SCALE_DBM = 7.0  # at no gain
_SPIKE = 0.02 + 0.01j
_NOISE = 10 ** (-55 / 20)
# The codes of its commands.
_FREQUENCY = 1
_RATE = 2
_GAIN_MODE = 3
_GAIN = 4
_CORRECTION = 5
_LOST = {"garbage": 1, "truncate": 4096, "block": _BLOCK}  # samples, by the kind of fault


class SimulatedRtlSdr(SimulatedInstrument):
    def power_on(self) -> None:
        self.settings = {_FREQUENCY: 100_000_000, _RATE: 2_048_000, _GAIN_MODE: 0, _GAIN: 0, _CORRECTION: 0}
        self._quiet = _bytes(noise(_BLOCK, _NOISE)[:_BLOCK])

    @property
    def _crystal(self) -> float:
        """Its true frequency over its nominal one. The tuning and the sample rate both come from it."""
        return 1 + (self.world.rack.crystal_ppm - self.settings[_CORRECTION]) * 1e-6

    @property
    def rate_hz(self) -> float:
        return self.settings[_RATE] * self._crystal

    def obey(self, code: int, value: int) -> None:
        """Takes a setting. It ignores a sample rate that the chip cannot do."""
        is_possible_rate = 225_000 < value <= 300_000 or 900_000 < value <= 3_200_000
        if code != _RATE or is_possible_rate:
            self.settings[code] = value

    def _gain_db(self) -> float:
        if not self.settings[_GAIN_MODE]:  # the AGC is on
            return 30
        return self.settings[_GAIN] / 10

    def block(self, first_s: float) -> bytes | None:
        """Returns the block of samples that starts at this time, or None if no burst is in it."""
        rate_hz = self.rate_hz
        center_hz = self.settings[_FREQUENCY] * self._crystal
        signals = []
        for burst in self.world.bursts_since(first_s - 0.001):
            has_begun = burst.first_s - LEAD_S < first_s + _BLOCK / rate_hz
            in_band = abs(burst.frequency_hz - center_hz) < rate_hz / 2
            if has_begun and in_band:
                level_db = burst.power_dbm - self.loss_db + self._gain_db()
                if self.overdriven:
                    level_db += 12
                amplitude = 10 ** ((level_db - _FULL_SCALE_DBM) / 20)
                signals.append(burst.signal(first_s - burst.start_s, _BLOCK, rate_hz, center_hz, amplitude))
        if not signals:
            return None
        samples = sum(signals[1:], start=signals[0])
        return _bytes(samples + noise(_BLOCK, _NOISE)[:_BLOCK])

    def quiet_block(self) -> bytes:
        return self._quiet


def _bytes(samples: Complex) -> bytes:
    """Returns the samples as the receiver sends them, with its spike and in eight unsigned bits."""
    parts = (samples + np.complex64(_SPIKE)).view(np.float32)
    return bytes(np.clip(parts * 127.5 + 128, 0, 255).astype(np.uint8).tobytes())


class RtlTcpPeer(Peer):
    """One connection to rtl_tcp. It sends each block as the simulated time passes its end."""

    def __init__(self, port: Port, connection: socket.socket) -> None:
        super().__init__(port, connection)
        assert isinstance(port.instrument, SimulatedRtlSdr)
        self._radio = port.instrument
        self._world = port.instrument.world
        self._commands = b""
        self._first_s = self._world.now
        self._broken = False
        self._blocks_of_burst = 0  # how many of the latest blocks held a burst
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

    def _next_fault(self) -> str | None:
        """Returns the fault of this block. A loss of a few samples waits until it falls within a burst."""
        planned = self.port.reply_faults
        within_burst = self._blocks_of_burst > 2  # the first block may hold no more than the leak before it
        if planned and planned[0] in ("garbage", "truncate") and not within_burst:
            return None
        return self.port.next_reply_fault()

    def _send(self) -> None:
        if self not in self.port.peers:
            return
        data = self._radio.block(self._first_s)
        self._first_s += _BLOCK / self._radio.rate_hz
        if data is None:
            data = self._radio.quiet_block()
            self._blocks_of_burst = 0
        else:
            self._blocks_of_burst += 1
        fault = self._next_fault()
        if fault == "late":
            return  # the stream stops for good
        if fault in _LOST:
            data = data[2 * _LOST[fault] :]
        self._broken = fault == "cut"
        try:
            self.connection.sendall(data)
        except OSError:
            self._broken = True
        if not self._broken:
            self._plan()

    def service(self) -> None:
        if self._broken:
            raise ConnectionResetError
