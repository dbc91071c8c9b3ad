"""Expected values are from T.001 Annex B, and from what real beacons sent in published reports."""

import subprocess
import sys
from fractions import Fraction

import pytest
from harness import t007
from hypothesis import given
from hypothesis import strategies as st

from bench.errors import InputError
from bench.message import protocols
from bench.message.bch import BCH1, BCH2, moffset
from bench.message.bits import Bits
from bench.message.decode import decode
from bench.message.encode import encode
from bench.message.position import position_hex


def dms(degrees, minutes, seconds, hemisphere):
    return (degrees + Fraction(minutes, 60) + Fraction(seconds, 3600)) * (-1 if hemisphere in "SW" else 1)


A = (dms(26, 3, 4, "N"), dms(80, 10, 8, "W"))
B = (dms(43, 33, 36, "N"), dms(1, 28, 52, "E"))
STANDARD = "FFFE2F8C97F9C0631A2A0FBB8EF78C44DA11"
EXAMPLES = [
    ("56E6804002202009655250", "ADCD00800440401", "user-epirb-float-free", None, {"country_code": 366, "serial_number": 8193}),
    ("FFFE2F8C92F423F01A2A0B81CCF78C44DA11", "1925E847E0FFBFF", "standard-epirb-mmsi", A, {"mmsi_digits": "999999"}),
    ("FFFE2F8C93AF0F0F1A2A088356B78C44DA11", "19275E1E1EFFBFF", "standard-elt-address", A, {"aircraft_address": "AF0F0F"}),
    ("FFFE2F8C95C631F41A2A09D7D3378C44DA11", "192B8C63E8FFBFF", "standard-elt-operator", A, {"operator": "AAA", "serial_number": 500}),
    (STANDARD, "192FF380C6FFBFF", "standard-plb-serial", A, {"tac": 999, "serial_number": 99, "country": "Albania"}),
    ("FFFED08C97F9C0637FDFFF11B237", "192FF380C6FFBFF", "standard-plb-serial", None, {"self_test": True, "bch2_ok": None}),
    ("FFFE2F8C9B70464685502E6214B71D080674", "1936E08CBF81FE0", "national-plb", A, {}),
    ("FFFE2F8C9DFE7018DFEFF8129DF861F0FABE", "193BFCE031BFDFF", "rls-test", None, {"mmsi_digits": "639075", "tac": 999, "moffset": 52}),
    ("FFFE2F8C9DFE7018CCD0153323784FBEA8E5", "193BFCE031BFDFF", "rls-test", (dms(50, 52, 8, "N"), dms(1, 14, 40, "W")), {}),
    ("FFFE2F8C9DFE7018CC9014D3B1BA601E068D", "193BFCE031BFDFF", "rls-test", (50, dms(1, 14, 0, "W")), {"rlm_type1_received": True}),
    ("FFFE2F96EE2EC0012B0027FE91F5DAED3A63", "2DDC5D8002FFBFF", "standard-test", (dms(43, 22, 44, "N"), dms(1, 13, 12, "E")), {}),
    ("FFFE2F56EE810004A020085A5890", "ADDD02000940401", "user-test", None, {}),
    ("FFFE2F4C94EB28140AA68BC979D0", "9929D65028154D1", "user-maritime", None, {"ship_id": "123456", "beacon_number": "0"}),
    ("FFFE2F4C9DC6776425468E157250", "993B8CEEC84A8D1", "user-call-sign", None, {"call_sign": "ABCD12"}),
    ("FFFE2F4C93256C719DD90D63F050", "99264AD8E33BB21", "user-aviation", None, {"registration": "G-ABCD"}),
    ("FFFE2FCC97A000C6007CE83E1FE570017151", "992F40018C00F9D", "user-location-plb-serial", (dms(43, 32, 0, "N"), dms(1, 28, 0, "E")), {"tac": 999}),
    ("FFFE2F8C9C1E24002B8034065C368E412C3D", "19383C4800FFBFF", "standard-ship-security", B, {"mmsi_digits": "123456"}),
    ("FFFE2F8C9D3C78900AE01EE1B4B867212604", "193A78F1203FDFF", "rls-epirb", B, {"mmsi_digits": "123456", "beacon_type": "first EPIRB"}),
    ("FFFE2F8C992AF37BCAE01FB92182E7212602", "193255E6F7BFDFF", "elt-dt-address", B, {"altitude": "over 800 m, up to 1200 m"}),
    ("FFFE2F8C992AF37BCAE01FB9218204578F09", "193255E6F7BFDFF", "elt-dt-address", (43.5, 1.5), {"rotating_operator": "ZGA"}),
    ("FFFE2F8C992AF37BFF5FD5A5DB0F1E0F01EE", "193255E6F7BFDFF", "elt-dt-address", None, {"cancellation": True}),
]  # fmt: skip


@pytest.mark.parametrize(("text", "hex_id", "protocol", "position", "fields"), EXAMPLES, ids=[e[0] for e in EXAMPLES])
def test_the_worked_examples(text, hex_id, protocol, position, fields):
    message = decode(text)
    assert (message.hex_id, message.protocol, message.errors, message.bch1_ok) == (hex_id, protocol, (), True)
    assert message.position == (position and pytest.approx(tuple(map(float, position))))
    assert fields.items() <= message.as_json().items()
    assert decode(hex_id.lower()).hex_id == hex_id


@pytest.mark.parametrize("index", [1, 2, 3, 4, 6, 7, 8, 9, 15])
def test_encoding_gives_back_what_the_beacon_sent(index):
    text, hex_id, _, position, fields = EXAMPLES[index]
    assert encode(hex_id, position, reply_received=fields.get("rlm_type1_received", False)) == text


# Input; then the bits of user-location, standard, national and RLS.
SCRIPTS = [
    (None, "0FE0FF0", "0FFBFF, 83E0F", "3F81FE0, 27CF", "3FDFF, 21F0F"),
    ("0 0 59 S 0 0 57 W", "1001000", "100400, 8420E", "4002000, 284E", "40200, 2210E"),
    ("0 0 53 N 0 0 51 E", "0000000", "000000, 8360D", "0000000, 26CD", "00000, 21B0D"),
    ("0 11 10 N 179 47 7 E", "0006B3C", "000ACF, 0F222", "0019678, 060D", "00168, 366CD"),
    ("0 34 55 N 179 35 59 E", "0012B39", "0012CE, 93A60", None, None),
    ("0 10 56 N 179 51 0 E", None, None, "001567A, 2710", None),
    ("1 10 56 N 178 51 0 E", None, None, None, "00966, 35C90"),
    ("0 11 3 S 179 46 0 W", "1007B3C", "100ECF, 0FA10", "401B677, 0740", "40368, 362E0"),
    ("89 15 8 S 89 0 1 E", "1B28590", "1B2964, 80A00", "6CA0B20, 06C0", "6CCB2, 1DB00"),
    ("89 16 10 S 89 0 1 W", "1B29590", "1B2D64, 84E00", "6CA2B20, 21C0", "6CEB2, 1B900"),
    ("89 59 4 N 179 59 54 W", "0B41B40", "0B46D0, 03801", "2D03680, 0701", "2D368, 01C01"),
    ("89 57 59 N 179 59 24 E", "0B3CB40", "0B42D0, 08009", "2CF5680, 2009", "2D168, 04009"),
    ("36 30 0 S 138 29 59 W", "14918A7", "14962A, 80200", "523F14F, 2040", "52715, 20100"),
]
IDS = ("992F40018C00F9D", "192FF380C6FFBFF", "1936E08CBF81FE0", "193BFCE031BFDFF", "193255E6F7BFDFF")


@pytest.mark.parametrize("kind", [Fraction, float])
@pytest.mark.parametrize("script", SCRIPTS, ids=[str(script[0]) for script in SCRIPTS])
def test_every_position_script_of_annex_d(script, kind):
    words = (script[0] or "").split()
    position = tuple(kind(dms(*map(int, words[i : i + 3]), words[i + 3])) for i in range(0, len(words), 4)) or None
    for hex_id, expected in zip(IDS, (*script[1:], script[4]), strict=True):
        message = decode(encode(hex_id, position))
        assert expected in (None, position_hex(message.bits, message.family))


def changed(text, *spans):
    bits = Bits.from_hex(text)
    for span in spans:
        bits = bits.put(*span)
    bits = BCH1.seal(bits)
    return (BCH2.seal(bits) if bits.has(133, 144) else bits).hex()


def test_rls_and_elt_dt_offsets_are_read_whole():
    assert decode("8E0D0990014710021963C85C7009F5").position[0] == pytest.approx(27.763333, abs=1e-6)


def test_a_default_coarse_position_is_no_position_whatever_the_offsets():
    message = decode(changed(STANDARD, (65, 85, 0x0FFBFF)))
    assert (message.position, message.default_position) == (None, False)


def test_at_zero_degrees_the_offset_follows_the_hemisphere_flag():
    assert decode(changed(STANDARD, (65, 85, 0x100400), (113, 132, 0x8420E))).position == (-60 / 3600, -56 / 3600)


def test_a_ground_stations_id_gets_its_defaults_back():
    assert decode("1D7BFCE03199A02").hex_id == "1D7BFCE031BFDFF"


@pytest.mark.parametrize("tail", ["", "FFFFFFFF", "00000000"])
def test_a_cut_or_padded_long_message_has_a_coarse_position_and_no_pdf2(tail):
    message = decode(STANDARD[:28] + tail)
    assert (message.position, message.bch2_ok, message.errors) == ((26, -80.25), None, ())
    assert "PDF-2 is absent" in message.remarks[0]


@pytest.mark.parametrize(("code", "bch2_ok"), [(0, None), (4, True)])
def test_orbitography_and_national_user_have_no_position(code, bch2_ok):
    message = decode(changed(EXAMPLES[15][0], (37, 39, code)))
    assert (message.position, message.bch2_ok, message.errors) == (None, bch2_ok, ())


def test_without_bit_43_there_is_no_certificate_number():
    assert "tac" not in decode(changed(EXAMPLES[15][0], (43, 43, 0))).as_json()


def test_a_short_location_message_is_decoded_and_marked_as_withdrawn():
    message = decode(changed(STANDARD[:28], (25, 25, 0)))
    assert (message.position, "withdrawn" in message.remarks[0]) == ((26, -80.25), True)


@pytest.mark.parametrize(
    ("text", "span", "named"),
    [
        (STANDARD, (66, 74, 365), "latitude"),
        (STANDARD, (76, 85, 730), "longitude"),
        (STANDARD, (114, 118, 31), "latitude offset"),
        (STANDARD, (107, 110, 0), "Fixed bits"),
        (STANDARD, (51, 64, 0), "Serial number"),
        (STANDARD, (16, 24, 0), "frame sync"),
        (STANDARD, (37, 40, 1), "not assigned"),
        (EXAMPLES[1][0], (41, 60, 1_000_000), "MMSI"),
        (EXAMPLES[6][0], (67, 71, 30), "minutes of the latitude"),
        (EXAMPLES[7][0], (109, 110, 0), "Replies accepted"),
        (EXAMPLES[14][0], (40, 45, 0), "Baudot"),
    ],
)
def test_an_invalid_field_is_named_though_the_bch_holds(text, span, named):
    message = decode(changed(text, span))
    assert (message.bch1_ok, named in message.errors[0]) == (True, True)
    assert message.position is None or "itude" not in named


@given(st.sets(st.integers(27, 106), min_size=1, max_size=3))
def test_bch_correction_is_advice_and_changes_no_bit(wrong):
    text = f"{int(STANDARD, 16) ^ sum(1 << 144 - bit for bit in wrong):X}"
    message = decode(text)
    assert (message.bch1_ok, message.bits.hex(), BCH1.wrong_bits(message.bits)) == (False, text, sorted(wrong))


@given(st.sampled_from(IDS), st.floats(-90, 90), st.floats(-180, 180))
def test_a_position_comes_back_within_half_a_step(hex_id, latitude, longitude):
    message, step_s = decode(encode(hex_id, (latitude, longitude))), 240 if hex_id == IDS[0] else 4
    assert (message.errors, message.hex_id) == ((), hex_id)
    assert message.position == pytest.approx((latitude, longitude), abs=(step_s / 2 + 1e-3) / 3600)


@given(
    st.text(max_size=40)
    | st.sampled_from([15, 22, 28, 30, 36]).flatmap(lambda n: st.text("0123456789abcdeF", min_size=n, max_size=n))
)
def test_any_text_is_decoded_or_refused_by_name(text):
    try:
        message = decode(text)
    except InputError as error:
        assert "hex" in str(error)
    else:
        assert len(message.as_json()["hex_id"]) == 15 and message.table()


def test_moffset_and_the_list_of_protocols():
    assert moffset("193BFCE031BFDFF") == 52
    assert {example[2] for example in EXAMPLES if "elt-dt" not in example[2]} <= set(protocols.names())


def test_one_bad_line_in_a_batch_is_reported_and_the_rest_go_on():
    lines = f"{STANDARD}\r\nnonsense\r\n\r\n{' '.join(STANDARD[:-1].lower())} 0\r\n".encode("utf-16")
    done = subprocess.run([sys.executable, "-m", "bench", "decode", "-", "--json"], input=lines, capture_output=True)
    assert (done.returncode, done.stdout.count(b'"hex_id"'), done.stdout.count(b'"error"')) == (2, 2, 1)


def test_the_command_prints_fields_with_bit_numbers_and_fails_a_wrong_bch():
    result = t007("decode", STANDARD[:8], STANDARD[8:20], STANDARD[20:30], STANDARD[30:])
    assert (result.status, "27–36" in result.out, "201 (Albania)" in result.out) == (0, True, True)
    assert t007("decode", STANDARD[:-1] + "0").status == 1
