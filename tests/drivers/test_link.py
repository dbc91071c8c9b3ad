"""The ways in which pyvisa-py hangs, spins or mixes up replies."""

import socket
import threading
import time
from contextlib import ExitStack, suppress

import pytest

from bench import Driver, LinkError
from bench.drivers.deadline import OnOwnThread
from bench.drivers.link import VisaLink
from bench.inputs.rack import Instrument


@pytest.fixture
def peer():
    """Makes an open link to a server that runs `behave` on each connection."""
    with ExitStack() as stack:

        def make(behave):
            server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))

            def talk(connection):
                with connection, suppress(OSError):
                    behave(connection)

            def serve():
                with suppress(OSError):
                    while True:
                        threading.Thread(target=talk, args=(server.accept()[0],), daemon=True).start()

            threading.Thread(target=serve, daemon=True).start()
            config = Instrument(
                driver="any", resource=f"TCPIP0::127.0.0.1::{server.getsockname()[1]}::SOCKET", timeout_s=0.3
            )
            link = VisaLink(config, Driver, "@py", lambda command, reply: None)
            stack.callback(link.close)
            link.open()
            return link

        yield make


def replying(data):
    def behave(connection):
        while connection.recv(100):
            connection.sendall(data)

    return behave


def test_a_late_reply_is_never_taken_for_a_later_querys(peer):
    def echo(connection):
        for line in connection.makefile("rb"):
            time.sleep(0.6 * line.startswith(b"slow"))
            connection.sendall(line)

    link = peer(echo)
    with pytest.raises(LinkError, match="no complete reply"):
        link.query("slow")
    with pytest.raises(LinkError, match="closed"):
        link.query("next")
    link.open()
    assert link.query("next", slow=True) == "next"


def test_a_reply_that_trickles_for_ever_is_cut_off(peer):
    def trickle(connection):
        while True:
            connection.sendall(b"1")
            time.sleep(0.01)

    with pytest.raises(LinkError, match="no complete reply"):
        peer(trickle).query("*IDN?")


def test_a_peer_that_does_not_read_cannot_block_a_write(peer):
    with pytest.raises(LinkError):
        peer(lambda connection: time.sleep(20)).write("x" * 50_000_000)


def test_a_peer_that_has_closed_ends_the_query(peer):
    with pytest.raises(LinkError):
        peer(lambda connection: None).query("*IDN?")


def test_a_call_that_never_returns_is_abandoned():
    with pytest.raises(TimeoutError):
        OnOwnThread().call(threading.Event().wait, 0.05)


@pytest.mark.parametrize(
    ("sent", "payload"), [(b"#14a\n\n\n\n", b"a\n\n\n"), (b"#12ab\r\n", b"ab"), (b"#10\n", b""), (b"1,2\n", b"1,2")]
)
def test_a_block_is_read_by_its_length_and_leaves_nothing_behind(peer, sent, payload):
    link = peer(replying(sent))
    assert [link.query_block("A?"), link.query_block("B?")] == [payload, payload]


@pytest.mark.parametrize("sent", [b"#0ab\n", b"#18ab\n", b"#12abcd\n", b"#9999999999ab\n", b"#2x1a\n", b"#\n"])
def test_a_malformed_or_huge_block_is_refused(peer, sent):
    with pytest.raises(LinkError):
        peer(replying(sent)).query_block("A?")
