"""The one way to an instrument: PyVISA, behind a deadline that no call can outlast."""

import re
import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

import pyvisa
from pyvisa import constants, rname

from bench.errors import InputError, LinkError
from bench.inputs.rack import Instrument
from bench.rack.driver import Driver

from . import backend, reply
from .deadline import OnOwnThread, WithWatchdog
from .reply import ReplyReader, VisaChannel

T = TypeVar("T")
_GRACE_S = 1.0
_OWN_LAN_PORT = re.compile(r"TCPIP.*::(inst|hislip)\d", re.IGNORECASE)  # not a gateway's gpib0,18
_adapters: dict[str, Any] = {}  # instruments on one Prologix adapter share its connection


def _discard(*resources: Any) -> None:
    """Closes resources on a thread, since that can hang too. It also ends any loop of an abandoned thread."""

    def close() -> None:
        for resource in filter(None, resources):
            with suppress(Exception):
                resource.close()

    closer = threading.Thread(target=close, daemon=True)
    closer.start()
    closer.join(_GRACE_S)


def _reason(error: Exception, timeout_s: float) -> str:
    """Returns what went wrong, in words for people."""
    if isinstance(error, ConnectionRefusedError):
        return "nothing listens at this address"
    if str(int(constants.StatusCode.error_timeout)) in str(error) and "could not connect" in str(error):
        # Windows does not tell pyvisa-py of a refusal, which then waits until its time is over.
        return "nothing listens at this address, or the instrument cannot be reached"
    if getattr(error, "error_code", None) == constants.StatusCode.error_resource_not_found:
        return "nothing listens at this address, or the instrument cannot be reached"
    if isinstance(error, TimeoutError) or getattr(error, "error_code", None) == constants.StatusCode.error_timeout:
        return f"no complete reply within {timeout_s:g} s"
    return " ".join(str(error).split()) or type(error).__name__


def _drain(resource: Any) -> None:
    """Reads and discards whatever a serial port still holds."""
    usual = resource.timeout
    resource.timeout = 200
    with suppress(pyvisa.VisaIOError):
        while resource.read_raw():
            pass
    resource.timeout = usual


class VisaLink:
    """The link to one instrument. Any failure closes it, so that no late reply can answer a later query."""

    def __init__(
        self, config: Instrument, driver: type[Driver], library: str, note: Callable[[str, str], None]
    ) -> None:
        self._config = config
        self._driver = driver
        self._note = note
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
        self.clears = 0
        self._while_open = ExitStack()
        self._channel: VisaChannel | None = None
        self._connection: socket.socket | None = None
        self._guard: OnOwnThread | WithWatchdog | None = None

    def _call(self, what: str, guard: OnOwnThread | WithWatchdog, job: Callable[[], T], timeout_s: float) -> T:
        """Runs a job under its deadline. Any failure closes the link, and becomes a LinkError."""
        try:
            return guard.call(job, timeout_s + _GRACE_S)
        except Exception as error:  # each back end and transport has exceptions of its own
            if self._connection:  # or VXI-11 would spin while it waits for a dead peer's farewell
                with suppress(OSError):
                    self._connection.shutdown(socket.SHUT_RDWR)
            self.close()
            self._note(what, f"! {_reason(error, timeout_s)}")
            raise LinkError(f"{what}: {_reason(error, timeout_s)}") from None

    def open(self, stuck: bool = False) -> None:
        """Opens the link anew. `stuck` says that the instrument may still be busy with an old command."""
        self._open(lambda resource: self._make_clean(resource, stuck))

    def _open(self, make_clean: Callable[[Any], None]) -> None:
        self.close()
        self._guard = OnOwnThread()
        limit_s = 2 * self._config.timeout_s
        self._channel = self._call("opening", self._guard, self._open_channel, limit_s)
        resource = self._channel.resource
        self._while_open.enter_context(resource.ignore_warning(*reply.NO_TROUBLE))
        self._connection = backend.tune(resource)
        self._call("opening", self._guard, lambda: make_clean(resource), limit_s)
        if self._connection:
            self._guard.end()
            self._guard = WithWatchdog(self._connection)

    def _open_channel(self) -> VisaChannel:
        config = self._config
        timeout_ms = int(self._config.timeout_s * 1000)
        if config.adapter and config.adapter not in _adapters:
            _adapters[config.adapter] = self._open_adapter(timeout_ms)
        resource: Any = self._manager.open_resource(config.resource, open_timeout=timeout_ms)
        resource.encoding = "latin-1"
        if config.adapter:  # its own time-out and termination apply to the replies
            resource.write_termination = "\n"
        else:
            resource.write_termination = self._driver.write_termination
            resource.timeout = timeout_ms
            resource.read_termination = self._driver.read_termination
        if resource.interface_type == constants.InterfaceType.asrl:
            resource.baud_rate = config.baud_rate or getattr(self._driver, "baud_rate", 9600)
        reply_bytes = getattr(self._driver, "reply_bytes", None)
        return VisaChannel.of(resource, _adapters.get(config.adapter), self._driver.read_termination, reply_bytes)

    def _open_adapter(self, timeout_ms: int) -> Any:
        adapter: Any = self._manager.open_resource(self._config.adapter, open_timeout=timeout_ms, timeout=timeout_ms)
        backend.tune(adapter)
        adapter.write_raw(b"++read_tmo_ms %d\n" % round(reply.ADAPTER_WAIT_S * 1000))
        return adapter

    def _make_clean(self, resource: Any, stuck: bool) -> None:
        """Makes sure that no earlier reply is left.

        A device clear also aborts a measurement, so it is sent only where it is needed.
        """
        if resource.resource_class == "SOCKET":
            return  # a new one is clean, and clear() on one can spin for ever
        if resource.interface_type == constants.InterfaceType.asrl:
            _drain(resource)
        elif stuck or not _OWN_LAN_PORT.match(resource.resource_info.resource_name):
            self._clear(resource)

    def _clear(self, resource: Any) -> None:
        self.clears += 1  # beforehand, since one that fails may yet have arrived
        try:
            resource.clear()
        except pyvisa.VisaIOError as error:
            if error.error_code != constants.StatusCode.error_nonsupported_operation:
                raise
            self.clears -= 1  # pyvisa-py has none for USB
        else:
            self._note("device clear", "")

    def close(self) -> None:
        if self._guard:
            self._guard.end()
        if self._channel:
            shared_adapter = None
            if self._channel.adapter in _adapters.values():
                shared_adapter = _adapters.pop(self._config.adapter)
            _discard(self._channel.resource, shared_adapter)
        self._while_open.close()
        self._guard = None
        self._channel = None
        self._connection = None

    def _exchange(self, command: str, read: Callable[[ReplyReader], T], slow: bool = False) -> T:
        """Sends a command, and lets `read` take its reply. A `slow` one has the longer time-out."""
        if self._channel and self._channel.adapter and self._channel.adapter not in _adapters.values():
            # Another instrument's failure has renewed the adapter. This one owes no reply, and may be armed.
            self._open(lambda resource: None)
        channel = self._channel
        guard = self._guard
        config = self._config
        if channel is None or guard is None:
            raise LinkError(f"{command}: the link is closed")
        timeout_s = config.slow_timeout_s if slow else config.timeout_s

        def job() -> T:
            channel.resource.write(command)
            if slow:
                channel.wire.timeout = timeout_s * 1000
            result = read(ReplyReader(channel, timeout_s, guard.allow))
            if slow:
                channel.wire.timeout = config.timeout_s * 1000
            return result

        return self._call(command, guard, job, timeout_s)

    def write(self, command: str) -> None:
        self._exchange(command, lambda no_reply: None)
        self._note(command, "")

    def query(self, command: str, slow: bool = False) -> str:
        text = self._exchange(command, ReplyReader.text, slow).decode("latin-1").strip()
        self._note(command, text)
        return text

    def query_block(self, command: str) -> bytes:
        return self._binary(command, ReplyReader.block)

    def query_bytes(self, command: str, count: int) -> bytes:
        return self._binary(command, lambda unframed: unframed.exactly(count))

    def _binary(self, command: str, read: Callable[[ReplyReader], bytes]) -> bytes:
        block = self._exchange(command, read)
        self._note(command, f"{len(block)} bytes")
        return block
