"""The second-generation message, against the standard's example and other people's vectors."""

import csv
import json
import random

import pytest
from harness import ROOT, t007
from second_truth import EXAMPLE

from bench.message.second_encode import Content, encode_second

KIT = ROOT.parent / "shared" / "cases" / "second-generation-kit"
TRACKER = "09C3C3E7326D0EDABA380009579BDF15E00FFFF15878515140029F5CC0E5F6B"


def read(text):
    return t007("decode", text, "--json").json[0]


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        (
            EXAMPLE,
            {"hex_id": "9934039823D000000000000", "tac": 230, "serial": 573, "country_code": 201, "bch_ok": True}
            | {"latitude_deg": 48 + 25990 / 32768, "longitude_deg": 69 + 287 / 32768, "altitude_m": 432}
            | {"beacon_type": "elt", "minutes_since_fix": 6, "vdop": "up to 2", "fix": "3D", "self_test": False},
        ),
        (EXAMPLE[:51], {"bch_ok": None, "tac": 230}),
        ("9934039823D0000", {"hex_id": "9934039823D0000", "serial": 573}),
        ("ADF587 AA62B1 57AE36 DC552", {"tac": 25066, "serial": 9771, "mmsi": 367758775, "ais_digits": 1362}),
        ("A794B4C00872E33B9D64A04", {"country_code": 316, "call_sign": "ABC1245"}),
        (
            "BFFF67125B8BF83E07FFC1FE00000000001FFFF003FFFFFFE706FFEC0EF52B3",  # received from a real beacon
            {"hex_id": "ADD7FFF6712F00000000000", "self_test": True, "latitude_deg": None, "bch_ok": True},
        ),
        (
            TRACKER,
            {"longitude_deg": -71, "aircraft_address": "ABCDEF", "fix_utc": "12:34:56", "activation": "avionics"},
        ),
        (
            "09C3C3E7326D0EDABA380009579BDF15E00C000FFFFFFFFFFFD2B08756554BF",
            {"cancellation": True, "deactivation": "automatic"},
        ),
        (
            "09C3C3E7327BF83E07FFC1F2000D903D5547FFF220355E6F000088275802FD5",
            {"mmsi": None, "rlm_copy": "ABCDE", "rls": True},
        ),
        (
            "09C3C3E7325BF83E07FFC1F5C66EB324920BFFF423814800000C8760128ACA0",
            {"question_set": 3, "question_1": 5, "answer_1": 2},
        ),
        ("09C3C3E7324FF83E0FFFC1FB7AC403FFFFE3FFF300000000000387C126FCA88", {"operator": "XYZ", "operator_serial": 15}),
    ],
)
def test_each_vector_has_its_fields(text, fields):
    found = read(text)
    assert ({key: found[key] for key in fields}, found["generation"], found["valid"]) == (fields, 2, True)


def test_the_wrongly_padded_form_is_recognised():
    found = read(f"{int(EXAMPLE[:51], 16) << 2:051X}")
    assert (found["tac"], found["country_code"], "padded on the right" in found["remarks"][0]) == (230, 201, True)


@pytest.mark.parametrize("count", range(1, 8))
def test_a_correction_of_up_to_six_bits_is_only_advice(count):
    wrong = sorted(random.Random(count).sample(range(1, 251), count))
    result = t007("decode", f"{int(EXAMPLE, 16) ^ sum(1 << 250 - bit for bit in wrong):063X}", "--json")
    advice = f"the BCH would hold with bit {', '.join(map(str, wrong))} inverted"
    assert (result.status, result.json[0]["bch_ok"], advice in result.json[0]["remarks"]) == (1, False, count <= 6)


def test_encoding_gives_the_vector():
    content = Content("elt-dt", True, False, (-33.85678, -70.9999999), 10000, 1, "avionics", fix_utc_s=45296)
    assert encode_second("99349C3C3E7CABCDEF8AF00", content) == TRACKER


@pytest.mark.skipif(not KIT.is_dir(), reason="other people's files are not in the project")
def test_it_agrees_with_the_compliance_kit_of_amsas_decoder():
    cases = list(csv.DictReader((KIT / "tests.csv").read_text(encoding="utf-8").splitlines()))
    assert len(cases) > 10
    for case in cases:
        theirs, ours = json.loads((KIT / case["JSON"]).read_text(encoding="utf-8")), read(case["HEX"])
        wanted = (theirs["tac"], theirs.get("serialNo", theirs.get("serialNumber")), theirs["countryCode"])
        assert (ours["tac"], ours["serial"], ours["country_code"]) == wanted
        assert ours["hex_id"] == theirs.get("beacon23HexId", case["HEX"])
        vessel = {
            key: value for key, value in theirs.get("vesselId", {}).items() if key not in ("vesselIdType", "epirbMmsi")
        }
        assert set(vessel.values()) <= {value for value in ours.values() if not isinstance(value, list)}


def test_the_minute_at_which_it_listens_for_a_reply_is_that_of_the_standards_example():
    assert read("9934039823D8000" + "0" * 8)["moffset"] == 7


@pytest.mark.parametrize("ending", ["220255E6F000", "220555E6F000"])
def test_a_copy_of_a_reply_needs_a_reply_from_galileo(ending):
    assert "bits 170–191 must be zeros" in str(read("09C3C3E7327BF83E07FFC1F2000D903D5547FFF" + ending)["remarks"])
