"""Each requirement of T.001 that the bench can observe, broken always, once, or from a given time."""

import pytest
import records
from bad_beacons import HEALTHY, IN_TIME, OF_ONE_BURST
from hypothesis import given, settings
from hypothesis import strategies as st
from records import CHAMBER, doctored, judged, lose_bursts

from bench.analysis.quantities import MODULATION, POWER, TIMING

_SPLICED = (
    *(*POWER, *TIMING, *MODULATION, "message_hex", "faults", "notes", "meter_dbm", "analyzer_dbm"),
    *("message_power_dbm", "on_at_least_ms", "mask_margin_db", "fault_codes", "loss_codes"),
)


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    return records.healthy_runs(tmp_path_factory)


def measured(lab, simulation):
    """One such burst, through the rack and the analysis."""
    own = lab.write("own.py", "def own(run):\n    run.switch_on()\n    run.measure('look', bursts=4)\n")
    records.run(lab, own, simulation)
    return lab.record.last_bursts(1)[0].columns


def splice(db, burst, where):
    values = [burst.get(name) for name in _SPLICED]
    db.execute(f"UPDATE bursts SET {', '.join(f'{name} = ?' for name in _SPLICED)} WHERE {where}", values)


@pytest.mark.slow
@pytest.mark.parametrize("name", OF_ONE_BURST)
def test_no_procedure_that_sees_the_breach_passes(lab, healthy, name):
    simulation, row_id = OF_ONE_BURST[name]
    burst = measured(lab, simulation)
    for procedure, (_, items) in CHAMBER.items():
        for where in ("burst > 0", "burst = 30", "burst >= 34"):
            with doctored(healthy[procedure], lab.folder / "01-copy") as db:
                splice(db, burst, where)
            failed = judged(lab.folder / "01-copy").having("fail")
            assert any(one.partition(".")[0] in items for one in failed), (procedure, where)
            assert row_id in failed or procedure != "constant-temperature", where


@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_variant_passes_every_procedure(lab, healthy, name):
    burst = measured(lab, HEALTHY[name])
    for procedure in CHAMBER:
        with doctored(healthy[procedure], lab.folder / "01-copy") as db:
            splice(db, burst, "burst > 0")
        verdicts = [
            [row["verdict"] for row in judged(one)["rows"]] for one in (lab.folder / "01-copy", healthy[procedure])
        ]
        assert verdicts[0] == verdicts[1], procedure


def in_time():
    for name in IN_TIME:
        for procedure in CHAMBER:
            for mode in ("once", "from then on"):
                quick = (procedure, mode) == ("thermal-shock", "once")
                yield pytest.param(name, procedure, mode, marks=() if quick else pytest.mark.slow)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "procedure", "mode"), list(in_time()))
def test_nor_does_one_that_sees_a_breach_in_time(lab, name, procedure, mode):
    change = {"after_s": 1300, **IN_TIME[name]}
    if mode == "once" and name != "frequency step":
        change["bursts"] = 1
    assert records.run(lab, procedure, {"frequency_offset_hz": 0, "changes": [change]}).status == 1
    assert any(one.partition(".")[0] in CHAMBER[procedure][1] for one in lab.report().having("fail"))
    assert (lab.report()["items"]["13"] == "fail") == (name == "stuck for 46 s")


LOSSES = st.one_of(
    st.tuples(st.just("bursts"), st.integers(19, 72), st.integers(0, 12)),
    st.tuples(
        st.sampled_from(["power_dbm", "f2_hz", "bit_rate_bps", "message_hex"]), st.integers(1, 72), st.integers(0, 40)
    ),
    st.tuples(st.just("temperatures"), st.integers(1, 72), st.integers(0, 40)),
)
BREACHES = {
    "power_dbm": "power_dbm = 34, meter_dbm = 34, analyzer_dbm = 34",
    "bit_rate_bps": "bit_rate_bps = 370",
    "message_hex": "message_hex = 'FFFE2F96EE2EC0012B0027FE91F5DAED3A64'",
    "f2_hz": "f2_hz = f2_hz + 12, f3_hz = f3_hz + 12",
}


@settings(max_examples=120)
@given(
    procedure=st.sampled_from(["thermal-shock", "lifetime", "gradient"]),
    column=st.sampled_from(list(BREACHES)),
    first=st.integers(40, 45),
    more=st.sampled_from([0, 3, 12, 200]),
    losses=st.lists(LOSSES, min_size=1, max_size=4),
)
@pytest.mark.slow
def test_taking_evidence_away_never_turns_a_fail_into_a_pass(healthy, procedure, column, first, more, losses):
    """Unless all that showed the failure is gone, and no more than the allowance of 300 s."""
    copy, (item,) = healthy[procedure].with_name("99-copy"), CHAMBER[procedure][1]
    bad = f"burst BETWEEN {first} AND {first + more}"
    with doctored(healthy[procedure], copy) as db:
        db.execute(f"UPDATE bursts SET {BREACHES[column]} WHERE {bad}")
        (shown,) = db.execute(f"SELECT COUNT(*) FROM bursts WHERE {bad}").fetchone()
    assert judged(copy)["items"][item] == "fail"
    with doctored(copy, copy.with_name("98-copy")) as db:
        for what, start, length in losses:
            if what == "bursts":
                lose_bursts(db, start, start + length)
            elif what == "temperatures":
                db.execute(
                    "UPDATE temperatures SET temperature_c = NULL WHERE rowid BETWEEN ? AND ?", (start, start + length)
                )
            else:
                db.execute(f"UPDATE bursts SET {what} = NULL WHERE burst BETWEEN ? AND ?", (start, start + length))
        (left,) = db.execute(f"SELECT COUNT({column}) FROM bursts WHERE {bad}").fetchone()
    rows = [row for row in judged(copy.with_name("98-copy"))["rows"] if row["id"].startswith(f"{item}.") and row["run"]]
    if all(row["verdict"] in ("pass", "n/a") for row in rows if "predischarge" not in row["id"]):
        assert (left, shown <= 7) == (0, True)


def test_windows_reach_across_short_gaps_and_show_a_drift(healthy, tmp_path):
    def with_gaps(hz_per_s):
        with doctored(healthy["lifetime"], tmp_path / "01-copy") as db:
            db.execute("UPDATE bursts SET f2_hz = f2_hz + time_s * ?1, f3_hz = f3_hz + time_s * ?1", (hz_per_s,))
            for burst in (20, 35, 50, 65):
                lose_bursts(db, burst, burst)
        return judged(tmp_path / "01-copy").row("10.slope_per_min")

    row = with_gaps(0)
    count = row["comment"].split()[-2]
    assert (row["verdict"], row["comment"]) == (
        "pass",
        f"from all {count} bursts",
    )
    row = with_gaps(8e-9 * 406.028e6 / 60)
    assert (row["verdict"], row["max"]) == ("incomplete", pytest.approx(8e-9, rel=0.05))
    assert "reach across a gap" in row["comment"]


def test_a_short_gap_does_not_hide_a_step_of_12_hz(healthy, tmp_path):
    with doctored(healthy["lifetime"], tmp_path / "01-copy") as db:
        db.execute("UPDATE bursts SET f2_hz = f2_hz + 12, f3_hz = f3_hz + 12 WHERE burst > 50")
        lose_bursts(db, 50, 50)
    assert judged(tmp_path / "01-copy").row("10.residual")["verdict"] == "incomplete"


def test_values_that_the_rack_lost_count_against_coverage(healthy, tmp_path):
    for last, verdict in ((31, "pass"), (40, "incomplete")):
        with doctored(healthy["thermal-shock"], tmp_path / "01-copy") as db:
            db.execute("UPDATE bursts SET duration_ms = NULL WHERE burst BETWEEN 30 AND ?", (last,))
        row = judged(tmp_path / "01-copy").row("9.other_limits")
        assert (row["verdict"], row["comment"]) == (verdict, f"the rack lost duration_ms on {last - 29} bursts")
