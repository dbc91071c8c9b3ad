"""Reading one reply: in bounded pieces, and in a time that follows from its size."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyvisa
from pyvisa import constants

from . import backend

MOST_REPLY_BYTES = 64_000_000
SLOWEST_BYTES_PER_S = 25_000  # any slower, and a capture would take most of a burst period
ADAPTER_WAIT_S = 3.0  # the longest that a Prologix adapter waits for an instrument to talk
_PIECE_BYTES = 1 << 14
_MORE = constants.StatusCode.success_max_count_read
NO_TROUBLE = (_MORE, constants.StatusCode.success_device_not_present)  # PyVISA would warn of these


@dataclass(frozen=True)
class VisaChannel:
    """An open resource, and how it is read."""

    resource: Any
    adapter: Any  # the Prologix adapter that it is behind, or None
    end: bytes  # the last character of a text reply, or its closing tag
    text_piece: int
    binary_piece: int

    @classmethod
    def of(cls, resource: Any, adapter: Any, termination: str, reply_bytes: int | None = None) -> "VisaChannel":
        # A VISA time-out holds for a whole read, and over VXI-11 pyvisa-py 0.8.1 takes all the time since the read
        # began off it again at each chunk. So a read asks for one chunk at most. A socket's runs on while data come.
        chunk_bytes = backend.chunk_bytes(resource)
        text_piece = min(_PIECE_BYTES, chunk_bytes or _PIECE_BYTES)
        binary_piece = text_piece
        if chunk_bytes and resource.resource_class == "SOCKET":
            binary_piece = MOST_REPLY_BYTES
        end = "\n"
        if termination and not adapter:
            end = termination[-1]
        if termination.startswith("<"):
            end = termination
        # Over GPIB a read ends only with EOI or with its count, and an old instrument may give no EOI.
        text_piece = reply_bytes or text_piece
        return cls(resource, adapter, end.encode("latin-1"), text_piece, binary_piece)

    @property
    def wire(self) -> Any:
        """The resource whose time-out and termination character apply."""
        return self.adapter or self.resource


class ReplyReader:
    """Reads the reply to one command."""

    def __init__(self, channel: VisaChannel, timeout_s: float, allow: Callable[[float], None]) -> None:
        """`allow` puts the exchange's deadline off by so many seconds."""
        self._channel = channel
        self._timeout_s = timeout_s
        self._allow = allow
        self._begun = False

    def _read(self, count: int) -> tuple[bytes, bool]:
        """Returns up to `count` bytes, and whether more may follow."""
        resource = self._channel.resource
        piece, status = resource.visalib.read(resource.session, count)
        return bytes(piece), status == _MORE

    def _first_byte_through(self, adapter: Any) -> tuple[bytes, bool]:
        """Waits for the first byte from a Prologix adapter.

        The adapter gives up without a word. It is asked again only once it surely has, or a reply might be cut.
        """
        deadline = time.monotonic() + self._timeout_s
        while (left_s := deadline - time.monotonic()) > 0:
            adapter.timeout = max(1, 1000 * min(left_s, 1.1 * ADAPTER_WAIT_S))
            try:
                first, _ = self._read(1)
            except pyvisa.VisaIOError as error:
                if error.error_code != constants.StatusCode.error_timeout:
                    raise
                backend.read_again(adapter)
            else:
                adapter.timeout = 1000 * self._timeout_s
                return first, True
        raise TimeoutError

    def _piece(self, count: int) -> tuple[bytes, bool]:
        begun = self._begun
        self._begun = True
        if self._channel.adapter and not begun:
            return self._first_byte_through(self._channel.adapter)
        return self._read(count)

    def _take(self, count: int) -> bytes:
        """Returns exactly `count` bytes."""
        pieces = []
        while count:
            piece, _ = self._piece(min(count, self._channel.binary_piece))
            if not piece:  # after the end of a HiSLIP message, every read returns at once with nothing
                raise ValueError(f"the reply ended {count} bytes early")
            pieces.append(piece)
            count -= len(piece)
        return b"".join(pieces)

    def text(self, start: bytes = b"") -> bytes:
        """Reads text up to its termination. `start` is what has been read of it already."""
        reply = bytearray(start)
        more = True
        is_tagged = len(self._channel.end) > 1
        # By its last character too: where a reply just fills a piece, pyvisa-py loses VXI-11's sign of the end.
        while (more or is_tagged) and not reply.endswith(self._channel.end):
            if len(reply) > MOST_REPLY_BYTES:
                raise ValueError(f"the reply is longer than {MOST_REPLY_BYTES} bytes")
            piece, more = self._piece(self._channel.text_piece)
            # Over USB, pyvisa-py calls every read the end of its message, even one that has only filled its count.
            more = more or len(piece) == self._channel.text_piece
            self._allow(len(piece) / SLOWEST_BYTES_PER_S)
            reply += piece
        return bytes(reply)

    def exactly(self, count: int) -> bytes:
        """Reads so many bytes of binary data."""
        self._allow(count / SLOWEST_BYTES_PER_S)
        # With the termination character on, each LF in the payload would end one low-level read.
        self._channel.wire.set_visa_attribute(constants.VI_ATTR_TERMCHAR_EN, constants.VI_FALSE)
        payload = self._take(count)
        self._channel.wire.set_visa_attribute(constants.VI_ATTR_TERMCHAR_EN, constants.VI_TRUE)
        return payload

    def block(self) -> bytes:
        """Returns the payload of a block of definite length (IEEE 488.2), or a reply in text as it is."""
        first = self._take(1)
        if first != b"#":
            return self.text(first).strip()
        digits = self._take(1)
        length = b""
        if digits in b"123456789":
            length = self._take(int(digits))
        if not length.isdigit() or int(length) > MOST_REPLY_BYTES:
            header = b"#" + digits + length
            raise ValueError(f"the block's header {header!r} is no length up to {MOST_REPLY_BYTES} bytes")
        payload = self.exactly(int(length))
        if self.text().strip():
            raise ValueError("the block is longer than its header says")
        return payload
