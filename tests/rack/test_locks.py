import pytest

from bench.errors import BenchError
from bench.inputs.rack import Instrument, read_rack
from bench.rack.locks import holding_rack, names_of


def share_a_lock(one, other):
    return bool(names_of(Instrument(driver="any", resource=one)) & names_of(Instrument(driver="any", resource=other)))


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("TCPIP0::127.0.0.1::4000::SOCKET", "tcpip::localhost::4000::socket"),
        ("TCPIP0::127.0.0.1::4000::SOCKET", "TCPIP1::127.1::04000::SOCKET"),
        ("TCPIP0::127.0.0.1::5025::SOCKET", "TCPIP::127.0.0.1::INSTR"),
        ("TCPIP0::127.0.0.1::inst0::INSTR", "TCPIP::localhost::hislip0"),
        ("GPIB0::5::INSTR", "GPIB::05"),
        ("USB0::0x0957::0x1907::MY1::INSTR", "USB::2391::6407::MY1::INSTR"),
        ("ASRL3::INSTR", "COM3"),
        ("TCPIP0::127.0.0.1::hislip0,4880::INSTR", "TCPIP0::127.0.0.1::5024::SOCKET"),
        ("TCPIP0::127.0.0.1::gpib,18::INSTR", "TCPIP0::127.0.0.1::gpib0,18::INSTR"),
        ("USB0::0x0957::0x1907::MY1::0::INSTR", "USB0::0x0957::0x1907::MY1::INSTR"),
        ("driver=uhd,serial=1", "serial=1, driver=uhd"),
    ],
)
def test_one_instrument_has_one_lock_however_its_address_is_spelt(one, other):
    assert share_a_lock(one, other)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("TCPIP0::127.0.0.1::4000::SOCKET", "TCPIP0::127.0.0.1::4001::SOCKET"),
        ("TCPIP0::127.0.0.1::4000::SOCKET", "TCPIP0::127.0.0.2::4000::SOCKET"),
        ("TCPIP0::127.0.0.1::gpib0,5::INSTR", "TCPIP0::127.0.0.1::gpib0,6::INSTR"),
        ("TCPIP0::127.0.0.1,4000::inst0::INSTR", "TCPIP0::127.0.0.1,4001::inst0::INSTR"),
        ("GPIB0::5::INSTR", "GPIB1::5::INSTR"),
    ],
)
def test_two_instruments_have_two(one, other):
    assert not share_a_lock(one, other)


def test_another_user_with_another_rack_file_is_kept_out(lab, monkeypatch, tmp_path):
    lab.rack()
    rack = read_rack(lab.rack_file)
    text = lab.rack_file.read_text(encoding="utf-8").replace("127.0.0.1", "localhost")
    other = read_rack(lab.write("other.toml", text)).model_copy(update={"simulation": None})
    with holding_rack(rack), pytest.raises(BenchError, match="the rack is in use"):
        monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
        with holding_rack(other):
            pass
