"""The core channel of VXI-11, over ONC RPC (RFC 5531). It has no port mapper, abort channel or locks."""

import socket
import struct
import time
from dataclasses import dataclass

from .ports import MOST_LINE_BYTES, Peer, Port

CHUNK_BYTES = 1 << 14
_CORE_PROGRAM = 0x0607AF
_LAST_FRAGMENT = 1 << 31
_NO_PROGRAM = 1
_NO_PROCEDURE = 3
_PING = 0
_CREATE_LINK = 10
_WRITE = 11
_READ = 12
_CLEAR = 15
_DESTROY_LINK = 23
_INVALID_LINK = 4
_NOT_SUPPORTED = 8
_IO_TIMEOUT = 15
# The words that follow the error code in the result of each of the core's procedures.
_RESULT_WORDS = {10: 3, 11: 1, 12: 2, 13: 1, 22: 1} | dict.fromkeys((14, 15, 16, 17, 18, 19, 20, 23, 25, 26), 0)
_FLAG_END = 8
_FLAG_TERMINATOR = 128
_REASON_COUNT = 1
_REASON_TERMINATOR = 2
_REASON_END = 4
_LINK_ID = 1  # a connection has one link


def _words(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


class _Arguments:
    """The arguments of a call, in XDR. They are read from the front."""

    def __init__(self, data: bytes) -> None:
        self._data = data

    def _next(self, count: int) -> bytes:
        if count > len(self._data):
            raise ConnectionError("the call is cut short")
        taken = self._data[:count]
        self._data = self._data[count:]
        return taken

    def words(self, count: int) -> tuple[int, ...]:
        return struct.unpack(f">{count}I", self._next(4 * count))

    def opaque(self) -> bytes:
        """Reads a string of bytes, which has its length before it and is padded to whole words."""
        (length,) = self.words(1)
        padding = -length % 4
        return self._next(length + padding)[:length]


@dataclass(frozen=True)
class _Read:
    """A device_read that has yet to be answered. Its times are real."""

    call: int
    count: int
    terminator: bytes | None
    asked_at: float
    timeout_s: float


class Vxi11Peer(Peer):
    """One connection to the core channel. A reply is kept until the client reads it."""

    resource = "TCPIP0::127.0.0.1,{port}::inst0::INSTR"

    def __init__(self, port: Port, connection: socket.socket) -> None:
        super().__init__(port, connection)
        self._wire = b""  # what has come, and is no whole fragment yet
        self._record = b""  # the fragments of a call that is not whole yet
        self._output = bytearray()
        self._output_ends = False
        self._linked = False
        self._read: _Read | None = None

    def take(self, data: bytes) -> None:
        self._wire += data
        while len(self._wire) >= 4:
            mark = int.from_bytes(self._wire[:4])
            end = 4 + (mark & ~_LAST_FRAGMENT)
            if len(self._record) + end > MOST_LINE_BYTES:
                raise ConnectionError("this is no RPC record")
            if len(self._wire) < end:
                return
            self._record += self._wire[4:end]
            self._wire = self._wire[end:]
            if mark & _LAST_FRAGMENT:
                record = self._record
                self._record = b""
                self._serve(_Arguments(record))

    def _respond(self, call: int, result: bytes, refusal: int = 0) -> None:
        record = _words(call, 1, 0, 0, 0, refusal) + result  # a reply, accepted, with an empty verifier
        self.connection.sendall(_words(_LAST_FRAGMENT | len(record)) + record)

    def _fail(self, call: int, procedure: int, error: int) -> None:
        empty_result = [0] * _RESULT_WORDS[procedure]
        self._respond(call, _words(error, *empty_result))

    def _serve(self, arguments: _Arguments) -> None:
        call, _, _, program, _, procedure = arguments.words(6)
        for _ in ("credentials", "verifier"):
            arguments.words(1)
            arguments.opaque()
        if program != _CORE_PROGRAM:
            self._respond(call, b"", _NO_PROGRAM)
        elif procedure == _PING:
            self._respond(call, b"")
        elif procedure not in _RESULT_WORDS:
            self._respond(call, b"", _NO_PROCEDURE)
        elif procedure == _CREATE_LINK:
            self._linked = True
            self._respond(call, _words(0, _LINK_ID, 0, CHUNK_BYTES))
        elif procedure not in (_WRITE, _READ, _CLEAR, _DESTROY_LINK):
            self._fail(call, procedure, _NOT_SUPPORTED)
        elif arguments.words(1) != (_LINK_ID,) or not self._linked:
            self._fail(call, procedure, _INVALID_LINK)
        else:
            self._serve_link(call, procedure, arguments)

    def _serve_link(self, call: int, procedure: int, arguments: _Arguments) -> None:
        if procedure == _READ:
            self._start_read(call, arguments)
            return
        # Every other call discards an unread reply, and so does a new command.
        self._output = bytearray()
        self._output_ends = False
        if procedure == _WRITE:
            self._write(call, arguments)
            return
        if procedure == _CLEAR:
            self.device_clear()
        else:
            self._linked = False
        self._respond(call, _words(0))

    def _start_read(self, call: int, arguments: _Arguments) -> None:
        count, timeout_ms, _, flags, character = arguments.words(5)
        terminator = None
        if flags & _FLAG_TERMINATOR:
            terminator = bytes([character & 0xFF])
        self._read = _Read(call, count, terminator, time.monotonic(), timeout_ms / 1000)

    def _write(self, call: int, arguments: _Arguments) -> None:
        _, _, flags = arguments.words(3)
        data = arguments.opaque()
        self.received += data
        if flags & _FLAG_END:
            self.end_command()
        self._respond(call, _words(0, len(data)))

    def put(self, reply: bytes, ends: bool) -> None:
        self._output += reply
        self._output_ends = ends

    def _chunk(self, read: _Read) -> tuple[bytes, int]:
        """Returns what the read would give now, and the reasons for which it would end."""
        chunk = bytes(self._output[: min(read.count, CHUNK_BYTES)])
        reasons = 0
        if read.terminator and read.terminator in chunk:
            chunk = chunk[: chunk.index(read.terminator) + 1]
            reasons = _REASON_TERMINATOR
        if len(chunk) == read.count:
            reasons |= _REASON_COUNT
        if self._output_ends and len(chunk) == len(self._output):
            reasons |= _REASON_END
        return chunk, reasons

    def service(self) -> None:
        """Answers a waiting read, or times it out. The time that a chunk takes to pass counts against the time-out."""
        read = self._read
        if read is None:
            return
        chunk, reasons = self._chunk(read)
        waited_s = time.monotonic() - read.asked_at
        needed_s = len(chunk) / self.port.bytes_per_s
        is_ready = bool(reasons) or len(chunk) == CHUNK_BYTES
        if is_ready and needed_s <= min(waited_s, read.timeout_s):
            self._read = None
            del self._output[: len(chunk)]
            if not self._output:
                self._output_ends = False
            padding = bytes(-len(chunk) % 4)
            self._respond(read.call, _words(0, reasons, len(chunk)) + chunk + padding)
        elif waited_s >= read.timeout_s:
            self._read = None
            self._fail(read.call, _READ, _IO_TIMEOUT)
