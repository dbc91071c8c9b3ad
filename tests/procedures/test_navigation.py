import pytest

from bench.message import protocols
from sim_instruments.person import _id_for

BRIEF = {"early_updates_s": {"value": 1500}, "defaults_s": {"value": 200}}
HOLD = {"last_position_min": {"min": 15, "max": 25}}


def navigate(lab, simulation=None, use=None, options=None, **keys):
    """With the last position kept for 20 minutes in place of 240."""
    lab.edition(settings=BRIEF, limits=HOLD)
    lab.beacon({"position_hold_min": 20} | (simulation or {}), **keys).rack(use)
    return lab.run("navigation", **options or {}), lab.report()


@pytest.mark.slow
def test_a_healthy_beacon_passes_in_all_four_families_and_on_a_laboratorys_own_positions(lab):
    own = lab.write("own.csv", "lat;lon\n−33,8568;151,2153\n0,00001;−0,00001\n")
    families = ["standard-test", "national-plb", "rls-epirb", "user-location-plb-serial"]
    result, report = navigate(lab, options={"positions": own}, protocols=families)
    assert (result.status, report["items"]["17"]) == (0, "pass")
    assert [row["variant"] for row in report.rows("17.encoding")] == ["standard", "national", "rls", "user-location"]
    bursts = lab.record.bursts.set_index("step")["message_hex"]
    assert bursts["standard script 4"][28:33] == "0F222"  # as a passing beacon sent it, from a tie
    assert "rls own position 2" in bursts
    assert lab.sim.world.beacon.hex_id == "2DDC5D8002FFBFF"


@pytest.mark.slow
def test_it_works_by_prompt_without_a_gnss_role(lab):
    assert navigate(lab, use={"gnss": "none"})[1]["items"]["17"] == "pass"


@pytest.mark.parametrize(
    ("simulation", "failing"),
    [
        ({"truncate_position": True}, {"17.encoding"}),
        ({"keep_position": True}, {"17.clearance"}),
        ({"update_interval_s": 150}, {"17.update_interval_s", "17.early_update_s", "17.late_update_s"}),
        ({"update_interval_s": 1100}, {"17.early_update_s", "17.late_update_s"}),
        ({"position_error_m": 600}, {"17.fix_error_m", "17.encoding", "17.other_limits"}),
    ],
)
@pytest.mark.slow
def test_a_faulty_beacon_fails_the_right_rows(lab, simulation, failing):
    result, report = navigate(lab, simulation)
    assert (result.status, report.having("fail")) == (1, failing)


@pytest.mark.parametrize(("minutes", "failing"), [(200, {"17.last_position_min"}), (240, set())])
@pytest.mark.slow
def test_the_last_position_must_be_kept_for_240_minutes(lab, minutes, failing):
    lab.edition(settings=BRIEF)
    lab.beacon({"position_hold_min": minutes}).run("navigation", updates_h=0)
    report = lab.report()
    assert (report.having("fail"), report.row("17.last_position_min")["min"]) == (
        failing,
        pytest.approx(minutes, abs=1),
    )
    assert report["items"]["17"] != "pass"  # the long update test was left out


def test_what_does_not_apply_is_n_a_and_its_procedure_is_refused(lab):
    lab.beacon(hex_id="ADDD02000940401")
    assert [lab.run(name).status for name in ("navigation", "return-link")] == [2, 2]
    assert lab.run("coding").status == 0
    assert [lab.report()["items"][item] for item in ("16", "17", "18")] == ["pass", "n/a", "n/a"]


@pytest.mark.parametrize(
    "keys", [{"kind": "ELT(DT)"}, {"hex_id": "193255E6F7BFDFF"}, {"hex_id": "9934039823D000000000000"}]
)
def test_a_beacon_whose_kind_id_and_edition_do_not_agree_is_refused(lab, keys):
    lab.rack()
    result = lab.beacon(**keys).run("thermal-shock")
    assert (result.status, "does not suit the kind" in result.err or "generation" in result.err) == (2, True), (
        result.err
    )


def test_the_simulated_operator_can_code_every_protocol():
    assert len({_id_for(name) for name in protocols.names()}) > 25


@pytest.mark.slow
def test_coding_samples_each_protocol_and_fails_one_that_was_not_recoded(lab):
    lab.beacon(protocols=["standard-test", "user-location-maritime", "user-aviation", "rls-plb"], gnss_self_test=True)
    assert lab.run("coding").status == 0
    assert [row["verdict"] for row in lab.report().rows("16.message_hex")] == ["pass"] * 4
    lab.rack()
    lab.beacon(hex_id="192FF380C6FFBFF")
    assert lab.run("coding").status == 1


def test_places_too_close_together_fail_the_coding(lab):
    assert lab.run("coding", place_a="10,20", place_b="10.002,20").status == 1
    assert "m from A" in lab.report().row("16.message_hex")["comment"]


@pytest.mark.slow
@pytest.mark.parametrize(("simulation", "failing"), [({}, set()), ({"accept_any_reply": True}, {"18.scripts"})])
def test_the_return_link_bits_and_times_are_measured(lab, simulation, failing):
    lab.beacon(simulation, hex_id="192FF380C6FFBFF", protocols=["standard-plb-serial", "rls-plb"])
    lab.run("return-link")
    report = lab.report()
    assert (report.having("fail"), report["items"]["18"]) == (failing, "fail" if failing else "pass")
    assert (report.row("18.moffset")["min"], report.row("18.reply_bits")["text"]) == (52, "101001")
    assert report.row("18.reply_min")["min"] == pytest.approx(100 / 60, abs=0.1)


@pytest.mark.slow
def test_a_wrong_reply_that_a_gap_kept_from_being_watched_does_not_pass(lab):
    lab.beacon(hex_id="193BFCE031BFDFF").rack(faults=["drop:analyzer@500s+200s"])
    lab.run("return-link")
    report = lab.report()
    assert ({gap["kind"] for gap in report["gaps"]}, report.row("18.scripts")["verdict"]) == (
        {"analyzer"},
        "incomplete",
    )
