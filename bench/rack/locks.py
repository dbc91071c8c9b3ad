"""The locks that keep two benches on one computer from using the same instrument."""

import hashlib
import ipaddress
import os
import re
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from bench.errors import BenchError
from bench.inputs.rack import Instrument, Rack
from bench.record.folder import hold

_ON_THE_LAN = re.compile(r"(?:PRLGX-)?TCPIP\d*::(?P<host>\[.*?\]|[^:,]+)(?P<rest>.*)", re.IGNORECASE)
_ITS_OWN_SERVICES = ("", "INST0", "HISLIP0", "5024", "5025")  # all of these reach the host's own instrument


def _shared_folder() -> Path:
    """Returns a folder that is the same for every user, since a run may be resumed by another account."""
    folder = Path("/tmp")
    if sys.platform == "win32":
        folder = Path(os.environ.get("PUBLIC", r"C:\Users\Public"))
    if folder.is_dir():
        return folder
    return Path(tempfile.gettempdir())


def _addresses_of(host: str) -> set[str]:
    """Returns the IP addresses that a host's name stands for. A name that is unknown stands for itself."""
    try:
        found = socket.getaddrinfo(host.strip("[]"), None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        return {host.upper()}
    addresses = {ipaddress.ip_address(one[4][0]) for one in found}
    return {"127.0.0.1" if one.is_unspecified or str(one) == "::1" else str(one) for one in addresses}


def _plain_number(part: str) -> str:
    """A USB maker may be written as 0x0957 or as 2391, and a GPIB address as 05 or 5."""
    if re.fullmatch(r"0X[0-9A-F]+", part):
        return str(int(part, 16))
    if part.isdecimal():
        return str(int(part))
    return part


def _parts(text: str) -> list[str]:
    parts = [_plain_number(part.strip()) for part in text.upper().split("::")]
    return [part for part in parts if part not in ("", "INSTR", "SOCKET", "INTFC")]


def names_of(instrument: Instrument) -> set[str]:
    """Returns names that are the same however a rack file spells the instrument's address."""
    resource = (instrument.adapter or instrument.resource).strip()  # an adapter serves one computer at a time
    if found := _ON_THE_LAN.fullmatch(resource):
        rest = found["rest"].upper().replace(",4880", "")  # the usual port of HiSLIP
        service = "::".join(_parts(rest)).replace("GPIB,", "GPIB0,")
        if service in _ITS_OWN_SERVICES:
            return _addresses_of(found["host"])
        return {f"{address}::{service}" for address in _addresses_of(found["host"])}
    if found := re.fullmatch(r"(?:PRLGX-)?ASRL\d*:*(/.*?)(::\w+)?", resource, re.IGNORECASE):
        return {os.path.realpath(found[1])}
    name = "::".join(_parts(resource))
    name = re.sub(r"^(GPIB|USB)::", r"\g<1>0::", name)
    name = re.sub(r"^(USB\d+(::[^:]+){3})::0$", r"\1", name)  # the first interface
    if "=" in name:  # SoapySDR's keys come in any order
        name = ",".join(sorted(name.replace(" ", "").split(",")))
    name = re.sub(r"^(ASRL)?COM(\d+)$", r"ASRL\2", name)
    return {name} - {""}


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


@contextmanager
def holding_rack(rack: Rack, even_with_no_lock: bool = False) -> Iterator[None]:
    """Raises BenchError if another bench holds any of the rack's instruments.

    `even_with_no_lock` goes on if the disk refuses the lock's file, since a rack must be made safe in any case.
    """
    names = set()
    for instrument in rack.instruments.values():
        names |= names_of(instrument)
    if rack.simulation:
        names.add(f"the simulated rack on port {rack.simulation.port}")
    with ExitStack() as stack:
        for name in sorted(names):
            path = _shared_folder() / f"t007-{hashlib.sha256(name.encode()).hexdigest()[:16]}.lock"
            try:
                stack.enter_context(hold(path, BenchError(f"the rack is in use: another t007 holds {name}")))
            except OSError:
                if not even_with_no_lock:
                    raise
            if rack.simulation:  # or each rehearsal would leave a file for each of its ports
                stack.callback(_remove, path)
        yield
