"""HiSLIP 1.0 (IVI-6.1) in synchronized mode. A session is two connections, and it has no locks or status byte."""

import socket
import struct
from enum import IntEnum

from .ports import MOST_LINE_BYTES, Peer, Port

_HEADER = struct.Struct(">2sBBIQ")  # prologue, type, control code, parameter, length of the payload
_VERSION = 0x0100
_PAYLOAD_BYTES = 1 << 16
_UNRECOGNIZED_TYPE = 1


class _Type(IntEnum):
    INITIALIZE = 0
    INITIALIZE_RESPONSE = 1
    ERROR = 3
    DATA = 6
    DATA_END = 7
    CLEAR_COMPLETE = 8
    CLEAR_ACKNOWLEDGE = 9
    ASYNC_MAXIMUM_SIZE = 15
    ASYNC_MAXIMUM_SIZE_RESPONSE = 16
    ASYNC_INITIALIZE = 17
    ASYNC_INITIALIZE_RESPONSE = 18
    ASYNC_CLEAR = 19
    ASYNC_CLEAR_ACKNOWLEDGE = 23


class HislipPeer(Peer):
    """Either connection of a session. Commands and replies pass over the synchronous one."""

    resource = "TCPIP0::127.0.0.1::hislip0,{port}::INSTR"

    def __init__(self, port: Port, connection: socket.socket) -> None:
        super().__init__(port, connection)
        self._wire = b""
        self._message_ids: list[int] = []  # of the command last handled, and of each that waits

    def _send(self, kind: _Type, parameter: int = 0, payload: bytes = b"", control: int = 0) -> None:
        self.connection.sendall(_HEADER.pack(b"HS", kind, control, parameter, len(payload)) + payload)

    def _waiting(self) -> int:
        """Returns the number of whole commands that the instrument has yet to handle."""
        return self.received.count(self.port.instrument.request_end)

    def take(self, data: bytes) -> None:
        self._wire += data
        while len(self._wire) >= _HEADER.size:
            prologue, kind, _, parameter, length = _HEADER.unpack_from(self._wire)
            if prologue != b"HS" or length > MOST_LINE_BYTES:
                raise ConnectionError("this is no HiSLIP message")
            end = _HEADER.size + length
            if len(self._wire) < end:
                return
            payload = self._wire[_HEADER.size : end]
            self._wire = self._wire[end:]
            self._serve(kind, parameter, payload)

    def _serve(self, kind: int, parameter: int, payload: bytes) -> None:
        match kind:
            case _Type.DATA | _Type.DATA_END:
                self._take_commands(payload, message_id=parameter, ends=kind == _Type.DATA_END)
            case _Type.INITIALIZE:
                session_id = self.connection.getpeername()[1]
                self._send(_Type.INITIALIZE_RESPONSE, (_VERSION << 16) | session_id)
            case _Type.ASYNC_INITIALIZE:
                self._send(_Type.ASYNC_INITIALIZE_RESPONSE)
            case _Type.ASYNC_MAXIMUM_SIZE:
                self._send(_Type.ASYNC_MAXIMUM_SIZE_RESPONSE, payload=MOST_LINE_BYTES.to_bytes(8))
            case _Type.ASYNC_CLEAR:
                self._send(_Type.ASYNC_CLEAR_ACKNOWLEDGE)
            case _Type.CLEAR_COMPLETE:
                self.device_clear()
                self._send(_Type.CLEAR_ACKNOWLEDGE)
            case _:
                self._send(_Type.ERROR, control=_UNRECOGNIZED_TYPE)

    def _take_commands(self, payload: bytes, message_id: int, ends: bool) -> None:
        waiting_before = self._waiting()
        self.received += payload
        if ends:
            self.end_command()
        new_commands = self._waiting() - waiting_before
        self._message_ids = self._message_ids[-waiting_before - 1 :]
        self._message_ids += [message_id] * new_commands

    def put(self, reply: bytes, ends: bool) -> None:
        """Sends a reply with the number of the message that asked for it, by which a client can tell a stale one."""
        message_id = self._message_ids[-self._waiting() - 1]
        for start in range(0, len(reply), _PAYLOAD_BYTES):
            kind = _Type.DATA
            if ends and start + _PAYLOAD_BYTES >= len(reply):
                kind = _Type.DATA_END
            self._send(kind, message_id, reply[start : start + _PAYLOAD_BYTES])
