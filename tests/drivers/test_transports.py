"""What VXI-11, HiSLIP, Prologix, USB and serial lines each do to a link."""

import os
import random
import socket
import sys
import time
from contextlib import ExitStack

import pytest
import pyvisa
import pyvisa_py
from harness import t007
from prologix import Adapter
from served import open_link, serve
from storm import check_against_truth

from bench import Driver, LinkError
from bench.drivers import reply
from sim_instruments import vxi11
from sim_instruments.links import LINKS
from sim_instruments.scpi import block

CAPTURE = random.Random(0).randbytes(960_000)


@pytest.fixture
def stack():
    with ExitStack() as made:
        yield made


@pytest.mark.parametrize("kind", LINKS)
def test_blocks_and_text_of_any_length_arrive_whole(stack, kind):
    """With its LF, one of the texts just fills a chunk, and another two."""
    texts = {f"T{size}?": b"7" * size for size in (0, 1, 16_382, 16_383, 16_384, 32_767, 20_479, 500_000)}
    blocks = {f"B{size}?": CAPTURE[:size] for size in (0, 1, 16_384, 960_000)}
    link = open_link(stack, serve(stack, kind, texts | {q: block(data) for q, data in blocks.items()}).resource)
    assert {query: link.query(query).encode() for query in texts} == texts
    assert {query: link.query_block(query) for query in blocks} == blocks
    assert link.query_block("T500000?") == texts["T500000?"]


@pytest.mark.parametrize(
    "bytes_per_s", [1e6, pytest.param(200e3, marks=pytest.mark.slow), pytest.param(100e3, marks=pytest.mark.slow)]
)
def test_a_slow_vxi11_link_hands_a_capture_over_within_the_default_time_outs(stack, bytes_per_s):
    port = serve(stack, "vxi11", {"B?": block(CAPTURE)})
    port.bytes_per_s = bytes_per_s
    assert open_link(stack, port.resource).query_block("B?") == CAPTURE


@pytest.mark.slow
def test_a_text_reply_may_take_longer_than_the_time_out_if_it_is_long(stack):
    port = serve(stack, "vxi11", {"T?": b"7" * 800_000})
    port.bytes_per_s = 100e3
    assert open_link(stack, port.resource).query("T?") == "7" * 800_000


def test_an_instrument_with_small_chunks_is_read_chunk_by_chunk(stack, monkeypatch):
    monkeypatch.setattr(vxi11, "CHUNK_BYTES", 1024)
    link = open_link(stack, serve(stack, "vxi11", {"T?": b"7" * 5119}).resource)
    assert (link.query("T?"), link._channel.text_piece) == ("7" * 5119, 1024)


@pytest.mark.skipif(pyvisa_py.__version__ != "0.8.1", reason="later versions mend it")
def test_pyvisa_py_alone_cannot_read_a_capture_from_the_slow_server_in_one_piece(stack):
    """The trap that the pieces avoid."""
    port = serve(stack, "vxi11", {"B?": block(CAPTURE)})
    port.bytes_per_s = 1e6
    resource = stack.enter_context(pyvisa.ResourceManager("@py").open_resource(port.resource, timeout=5000))
    resource.write_raw(b"B?\n")
    with pytest.raises(pyvisa.VisaIOError, match="TMO"):
        resource.visalib.read(resource.session, len(CAPTURE))


def test_a_hislip_message_that_ends_inside_its_block_is_refused(stack):
    link = open_link(stack, serve(stack, "hislip", {"B?": b"#18ab"}).resource)
    with pytest.raises(LinkError, match="ended 5 bytes early"):
        link.query_block("B?")


def test_a_vxi11_peer_that_closes_is_noticed_without_waiting_out_a_slow_query(stack):
    port = serve(stack, "vxi11")
    link = open_link(stack, port.resource, slow_timeout_s=30)
    (peer,) = port.peers
    peer.take = lambda data: peer.connection.shutdown(socket.SHUT_WR)
    with pytest.raises(LinkError, match="closed the connection"):
        link.query("*CAL?", slow=True)


@pytest.mark.parametrize(
    ("kind", "device", "at_first", "when_stuck"),
    [("socket", "inst0", 0, 0), ("vxi11", "inst0", 0, 1), ("hislip", "inst0", 0, 1), ("vxi11", "gpib0,18", 1, 2)],
)
def test_a_device_clear_is_sent_only_where_it_is_needed_and_is_counted(stack, kind, device, at_first, when_stuck):
    port = serve(stack, kind)
    link = open_link(stack, port.resource.replace("inst0", device))
    assert (link.query("A?"), link.clears, port.instrument.clears) == ("A?", at_first, at_first)
    link.open(stuck=True)
    assert (link.query("B?"), link.clears, port.instrument.clears) == ("B?", when_stuck, when_stuck)


def test_a_session_that_has_no_device_clear_opens_all_the_same(stack, monkeypatch):
    """USB's inherits this refusal in pyvisa-py."""
    from pyvisa_py.sessions import Session
    from pyvisa_py.tcpip import TCPIPInstrVxi11

    monkeypatch.setattr(TCPIPInstrVxi11, "clear", Session.clear)
    link = open_link(stack, serve(stack, "vxi11").resource)
    link.open(stuck=True)
    assert (link.query("A?"), link.clears) == ("A?", 0)


@pytest.mark.parametrize(
    ("ask", "keys"),
    [
        (lambda link: link.query("A?"), {"timeout_s": 30}),
        (lambda link: link.query("A?", slow=True), {}),
        (lambda link: link.query_block("B?").decode(), {"timeout_s": 30}),
    ],
    ids=["ordinary", "slow", "block"],
)
def test_a_reply_that_comes_after_the_prologix_adapter_has_given_up_arrives(stack, monkeypatch, ask, keys):
    monkeypatch.setattr(reply, "ADAPTER_WAIT_S", 0.05)
    port = serve(stack, "socket", {"B?": block(b"A?")})
    adapter = stack.enter_context(Adapter({18: port.number}))
    link = open_link(stack, "GPIB0::18::INSTR", adapter=adapter.resource, **keys)
    port.instrument.held = lambda: adapter.reads_given_up < 3
    assert (ask(link), link.query("C?"), len(port.instrument.heard)) == ("A?", "C?", 2)


@pytest.mark.slow
def test_a_reply_after_7_s_passes_an_adapter_that_waits_for_3(stack):
    port = serve(stack, "socket")
    adapter = stack.enter_context(Adapter({18: port.number}))
    link = open_link(stack, "GPIB0::18::INSTR", adapter=adapter.resource)
    ready_at = time.monotonic() + 7
    port.instrument.held = lambda: time.monotonic() < ready_at
    assert link.query("*CAL?", slow=True) == "*CAL?"


def test_one_instruments_failure_on_an_adapter_does_not_clear_another(stack):
    good, silent = serve(stack, "socket"), serve(stack, "socket")
    silent.instrument.held = lambda: True
    adapter = stack.enter_context(Adapter({18: good.number, 3: silent.number}))
    link = open_link(stack, "GPIB0::18::INSTR", adapter=adapter.resource)
    other = open_link(stack, "GPIB0::3::INSTR", adapter=adapter.resource, slow_timeout_s=0.1)
    assert link.query("A?") == "A?"
    with pytest.raises(LinkError, match="no complete reply"):
        other.query("B?", slow=True)
    assert (link.query("C?"), link.clears, adapter.cleared) == ("C?", 1, [18, 3])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(("keys", "rate"), [({}, "B4800"), ({"baud_rate": 19200}, "B19200")])
def test_a_serial_line_has_its_drivers_rate_unless_the_rack_file_gives_one(stack, keys, rate):
    import termios

    class Slow(Driver):
        baud_rate = 4800

    near, far = os.openpty()
    stack.callback(os.close, near)
    stack.callback(os.close, far)
    open_link(stack, f"ASRL{os.ttyname(far)}::INSTR", Slow, **keys)
    assert termios.tcgetattr(far)[5] == getattr(termios, rate)


def patient_rack(lab, **setup):
    """With time-outs that a loaded computer does not reach by itself."""
    sim = lab.rack(**setup)
    sim._ports._late_s = 6
    text = lab.rack_file.read_text(encoding="utf-8")
    lab.write("rack.toml", text.replace("timeout_s = 0.3", "timeout_s = 3"))
    return sim


@pytest.mark.slow
@pytest.mark.parametrize("kind", LINKS)
def test_a_thermal_shock_passes_over_each_link_through_its_faults(lab, kind):
    faults = ["drop@7m", "late@9m", "garbage@11m", "truncate@13m", "reboot:counter@15m", "garbage:power_meter@17m"]
    sim = patient_rack(lab, link=kind, faults=faults)
    result = lab.run("thermal-shock")
    assert (result.status, lab.report()["items"]["9"]) == (0, "pass"), result.out
    assert not any(port.reply_faults for port in sim.ports.values())
    assert len(lab.record.events("link_back")) >= len(faults)
    check_against_truth(lab)


@pytest.mark.slow
@pytest.mark.parametrize("kind", LINKS)
def test_a_run_outlasts_a_restart_of_the_analyzer_over_each_link(lab, kind):
    patient_rack(lab, link=kind, faults=["reboot@12m+70s"])
    lab.run("thermal-shock")
    assert (lab.record.state, len(lab.record.gaps)) == ("finished", 1)
    check_against_truth(lab)


def test_only_scpi_instruments_change_their_link(lab):
    ports = lab.rack(link="hislip").ports
    assert ports["analyzer"].resource == f"TCPIP0::127.0.0.1::hislip0,{ports['analyzer'].number}::INSTR"
    assert {role for role, port in ports.items() if port.resource.endswith("SOCKET")} == {
        "chamber",
        "gnss",
        "turntable",
        "mast",
    }
    assert lab.check().status == 0


def test_an_unknown_link_is_refused(lab, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *handler: None)
    result = t007("sim", "--beacon", lab.beacon_file, "--write-rack", lab.rack_file, "--link", "vxi-11")
    assert (result.status, "vxi11" in result.err, lab.rack_file.exists()) == (2, True, False)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
@pytest.mark.parametrize(("stated", "is_warned"), [("", True), ("baud_rate = 4800\n", False)])
def test_a_serial_nmea_line_must_state_its_rate(lab, stated, is_warned):
    near, far = os.openpty()
    lab.callback(os.close, near)
    lab.callback(os.close, far)
    lab.rack({"gnss": "none"})
    gnss = f'\n[instruments.gnss]\ndriver = "nmea"\nresource = "ASRL{os.ttyname(far)}::INSTR"\n{stated}'
    lab.write("rack.toml", lab.rack_file.read_text(encoding="utf-8") + gnss)
    for result in (lab.check(), lab.run(lab.write("own.py", "def own(run):\n    run.wait('idle', 1)\n"))):
        assert ("where the first release used 9600" in result.out) == is_warned
