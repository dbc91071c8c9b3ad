"""python-vxi11, which was written against real instruments, as a witness of the VXI-11 server."""

import socket
import warnings

import pytest
from served import serve

with warnings.catch_warnings():
    warnings.simplefilter("ignore", DeprecationWarning)  # of xdrlib
    from vxi11 import vxi11

PATIENT_MS = 60_000


class Witness:
    def __init__(self, lab, port):
        self.client = vxi11.CoreClient("127.0.0.1", port.number)  # with a port, it asks no port mapper
        lab.callback(self.client.close)
        error, self.link, _, self.chunk_bytes = self.client.create_link(7, 0, 0, b"inst0")
        assert error == vxi11.ERR_NO_ERROR

    def write(self, data, flags=vxi11.OP_FLAG_END):
        assert self.client.device_write(self.link, PATIENT_MS, 0, flags, data) == (vxi11.ERR_NO_ERROR, len(data))

    def read(self, count=1 << 20, timeout_ms=PATIENT_MS, until=None):
        flags = vxi11.OP_FLAG_TERMCHAR_SET if until else 0
        return self.client.device_read(self.link, count, timeout_ms, 0, flags, ord(until or "\0"))

    def ask(self, query):
        self.write(query)
        return self.read()[2]


def test_a_read_ends_by_count_by_character_or_with_the_message(lab):
    witness = Witness(lab, serve(lab, "vxi11"))
    witness.write(b"one,t", flags=0)
    witness.write(b"wo,three?")
    assert witness.read(2) == (0, vxi11.RX_REQCNT, b"on")
    assert witness.read(until=",") == (0, vxi11.RX_CHR, b"e,")
    assert witness.read() == (0, vxi11.RX_END, b"two,three?\n")
    assert witness.read(timeout_ms=10) == (vxi11.ERR_IO_TIMEOUT, 0, b"")


def test_a_long_reply_comes_in_chunks_of_16_kb(lab):
    witness = Witness(lab, serve(lab, "vxi11", {"A?": b"7" * 40_000}))
    witness.write(b"A?")
    chunks = [(reason, len(data)) for _, reason, data in (witness.read() for _ in range(3))]
    assert (witness.chunk_bytes, chunks) == (16_384, [(0, 16_384), (0, 16_384), (vxi11.RX_END, 7233)])


def test_a_chunk_that_needs_longer_than_its_time_out_does_not_come(lab):
    port = serve(lab, "vxi11", {"A?": b"7" * 999})
    port.bytes_per_s = 20_000
    witness = Witness(lab, port)
    witness.write(b"A?")
    assert witness.read(timeout_ms=40)[0] == vxi11.ERR_IO_TIMEOUT
    assert witness.read(timeout_ms=60)[2] == b"7" * 999 + b"\n"


def test_what_it_lacks_and_a_destroyed_link_are_refused(lab):
    witness = Witness(lab, serve(lab, "vxi11"))
    assert witness.client.device_lock(witness.link, 0, 0) == vxi11.ERR_OPERATION_NOT_SUPPORTED
    assert witness.client.destroy_link(witness.link) == vxi11.ERR_NO_ERROR
    assert witness.read()[0] == vxi11.ERR_INVALID_LINK_IDENTIFIER


def test_a_device_clear_frees_the_parser_and_aborts_the_measurement(lab):
    port = lab.rack(link="vxi11").ports["counter"]
    witness = Witness(lab, port)
    assert b"53230A" in witness.ask(b"*IDN?")
    witness.write(b"*CLS;:TRIG:SOUR EXT;:INIT;*OPC;:FETC?")
    assert (witness.read(timeout_ms=10)[0], port.instrument.pending()) == (vxi11.ERR_IO_TIMEOUT, True)
    assert witness.client.device_clear(witness.link, 0, 0, PATIENT_MS) == vxi11.ERR_NO_ERROR
    assert (witness.ask(b"*ESR?;:DATA:POIN?"), port.instrument.pending()) == (b"+0;+0\n", False)


@pytest.mark.parametrize("link", ["vxi11", "hislip"])
def test_a_client_that_takes_the_port_for_a_plain_socket_is_dropped(lab, link):
    with socket.create_connection(("127.0.0.1", serve(lab, link).number), timeout=60) as connection:
        connection.sendall(b"*CLS;*IDN?;:SYST:ERR?\n")
        assert connection.recv(100) == b""
