"""The one way to an instrument: PyVISA, behind a deadline that no call can outlast."""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import pyvisa
from pyvisa import constants, rname

from bench.errors import InputError, LinkError
from bench.inputs.rack import Instrument
from bench.rack.driver import Driver
from drivers.deadline import OnOwnThread, WithWatchdog

T = TypeVar("T")
MOST_BLOCK_BYTES = 64_000_000
_GRACE_S = 1.0
_BLOCK_TIME_OUTS = 4  # a capture over GPIB takes longer than a reply
_adapters: dict[str, Any] = {}  # instruments on one Prologix adapter share its connection


def _discard(*resources: Any) -> None:
    """Closing can hang too. It also ends any loop in which an abandoned thread still spins."""

    def close() -> None:
        for resource in filter(None, resources):
            with suppress(Exception):
                resource.close()

    closer = threading.Thread(target=close, daemon=True)
    closer.start()
    closer.join(_GRACE_S)


def _reason(error: Exception, timeout_s: float) -> str:
    if isinstance(error, ConnectionRefusedError):
        return "nothing listens at this address"
    if isinstance(error, TimeoutError) or getattr(error, "error_code", None) == constants.StatusCode.error_timeout:
        return f"no complete reply within {timeout_s:g} s"
    return " ".join(str(error).split()) or type(error).__name__


class VisaLink:
    def __init__(
        self, config: Instrument, driver: type[Driver], library: str, note: Callable[[str, str], None]
    ) -> None:
        self._config, self._driver, self._note = config, driver, note
        try:
            # Never closed: PyVISA hands out one manager, and closing it would end every link.
            self._manager = pyvisa.ResourceManager(library)
        except Exception as error:
            raise InputError(f"visa_library = {library!r} does not load: {_reason(error, 0)}") from None
        # A vendor's VISA also takes aliases, which are not resource names.
        if library == "@py" or "::" in config.resource:
            try:
                rname.parse_resource_name(config.resource)
            except ValueError:
                example = "such as TCPIP0::192.0.2.10::5025::SOCKET or GPIB0::18::INSTR"
                raise InputError(f"'{config.resource}' is not a VISA resource, {example}") from None
        self._resource: Any = None
        self._adapter: Any = None
        self._guard: OnOwnThread | WithWatchdog | None = None

    def _call(self, what: str, job: Callable[[], T], timeout_s: float) -> T:
        if self._guard is None:
            raise LinkError(f"{what}: the link is closed")
        try:
            return self._guard.call(job, timeout_s + _GRACE_S)
        except Exception as error:  # each back end and transport has exceptions of its own
            self.close()
            self._note(what, f"! {_reason(error, timeout_s)}")
            raise LinkError(f"{what}: {_reason(error, timeout_s)}") from None

    def open(self) -> None:
        self.close()
        self._guard = OnOwnThread()
        self._resource, self._adapter = self._call("opening", self._open, 2 * self._config.timeout_s)
        if self._resource.resource_class == "SOCKET" and (connection := _tune_socket(self._resource)):
            self._guard.end()
            self._guard = WithWatchdog(connection)

    def _open(self) -> tuple[Any, Any]:
        config, timeout_ms = self._config, int(self._config.timeout_s * 1000)
        if config.adapter and config.adapter not in _adapters:
            adapter: Any = self._manager.open_resource(config.adapter, open_timeout=timeout_ms, timeout=timeout_ms)
            _tune_socket(adapter)
            adapter.write_raw(b"++read_tmo_ms 3000\n")  # its 50 ms would lose every slow reply
            _adapters[config.adapter] = adapter
        resource: Any = self._manager.open_resource(config.resource, open_timeout=timeout_ms)
        resource.encoding = "latin-1"
        resource.write_termination = "\n" if config.adapter else self._driver.write_termination
        if not config.adapter:
            resource.timeout, resource.read_termination = timeout_ms, self._driver.read_termination
        # A new socket is clean, and clear() on one can spin for ever. A serial line can only be
        # drained. Every other kind has a real device clear, which also frees a blocked instrument.
        if resource.interface_type == constants.InterfaceType.asrl:
            resource.baud_rate = config.baud_rate or 9600
            resource.timeout = 200
            with suppress(pyvisa.VisaIOError):
                while resource.read_raw():
                    pass
            resource.timeout = timeout_ms
        elif resource.resource_class != "SOCKET":
            resource.clear()
        return resource, _adapters.get(config.adapter)

    def close(self) -> None:
        if self._guard:
            self._guard.end()
            shared = _adapters.pop(self._config.adapter) if self._adapter in _adapters.values() else None
            _discard(self._resource, shared)
        self._guard = self._resource = self._adapter = None

    def _exchange(self, command: str, read: Callable[[Any], T], timeout_s: float) -> T:
        if self._adapter and self._adapter not in _adapters.values():
            self.open()  # another instrument's failure has renewed the adapter
        resource = self._resource

        def job() -> T:
            resource.write(command)
            return read(resource)

        return self._call(command, job, timeout_s)

    def write(self, command: str) -> None:
        self._exchange(command, lambda resource: None, self._config.timeout_s)
        self._note(command, "")

    def query(self, command: str, slow: bool = False) -> str:
        timeout_s = self._config.slow_timeout_s if slow else self._config.timeout_s

        def read(resource: Any) -> bytes:
            if not slow:
                return bytes(resource.read_raw())
            timed = self._adapter or resource
            usual, timed.timeout = timed.timeout, timeout_s * 1000
            reply = bytes(resource.read_raw())
            timed.timeout = usual
            return reply

        reply = self._exchange(command, read, timeout_s).decode("latin-1").strip()
        self._note(command, reply)
        return reply

    def query_block(self, command: str) -> bytes:
        return self._binary(command, _read_block)

    def query_bytes(self, command: str, count: int) -> bytes:
        return self._binary(command, lambda resource, framed: _read_exactly(resource, framed, count))

    def _binary(self, command: str, read: Callable[[Any, Any], bytes]) -> bytes:
        limit_s = _BLOCK_TIME_OUTS * self._config.timeout_s
        block = self._exchange(command, lambda resource: read(resource, self._adapter or resource), limit_s)
        self._note(command, f"{len(block)} bytes")
        return block


def _read_exactly(resource: Any, framed: Any, count: int) -> bytes:
    # With the termination character on, each LF in the payload would end one low-level read.
    framed.set_visa_attribute(constants.VI_ATTR_TERMCHAR_EN, constants.VI_FALSE)
    payload = b""
    with resource.ignore_warning(constants.StatusCode.success_max_count_read):
        while len(payload) < count:  # not read_bytes, which copies a capture twice more
            payload += resource.visalib.read(resource.session, count - len(payload))[0]
    framed.set_visa_attribute(constants.VI_ATTR_TERMCHAR_EN, constants.VI_TRUE)
    return payload


def _read_block(resource: Any, framed: Any) -> bytes:
    first: bytes = resource.read_bytes(1)
    if first != b"#":
        return first.strip() and (first + bytes(resource.read_raw())).strip()
    digits = resource.read_bytes(1)
    length = resource.read_bytes(int(digits)) if digits in b"123456789" else b""
    if not length.isdigit() or int(length) > MOST_BLOCK_BYTES:
        raise ValueError(f"the block's header {b'#' + digits + length!r} is no length up to {MOST_BLOCK_BYTES} bytes")
    payload = _read_exactly(resource, framed, int(length))
    if resource.read_raw().strip():
        raise ValueError("the block is longer than its header says")
    return payload


def _tune_socket(resource: Any) -> socket.socket | None:
    """Keep-alive; no 44 ms stall after a write; larger reads. pyvisa-py offers the last two only privately."""
    with suppress(Exception):
        resource.set_visa_attribute(constants.VI_ATTR_TCPIP_KEEPALIVE, True)
    with suppress(AttributeError, KeyError, OSError):
        session = resource.visalib.sessions[resource.session]
        connection: socket.socket = session.interface
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        session.max_recv_size = 1 << 20
        return connection
    return None
