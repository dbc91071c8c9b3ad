"""The search as a command, its draws, and its shrinking."""

import json
import subprocess
import sys
from dataclasses import replace
from importlib.metadata import entry_points

import pytest
from harness import ROOT, t007

from benchmarks.search import corners, levels
from benchmarks.search.campaign_steps import Desk, Step
from benchmarks.search.changes import made_larger
from benchmarks.search.command import Result
from benchmarks.search.judge.calls import Call, Grade
from benchmarks.search.run_level import is_no_better, works_against_the_antenna
from benchmarks.search.shrink import shrink
from benchmarks.search.tables import Measured
from benchmarks.search.tally import Drawn, Tally
from benchmarks.search.trial import Trial, Wrong, wrong_of

FULL_RUNS = 600


def search(*arguments):
    command = [sys.executable, ROOT / "benchmarks" / "wrong_verdicts.py", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, encoding="utf-8")


@pytest.mark.slow
def test_its_json_has_the_counts_of_each_level_and_its_status_says_whether_any_was_wrong():
    result = search("--seed", 3, "--bursts", 12, "--runs", 0, "--campaigns", 0, "--json", "--jobs", 1)
    found = json.loads(result.stdout)
    assert {level: counts["draws"] for level, counts in found.items()} == {"bursts": 12, "runs": 0, "campaigns": 0}
    bursts = found["bursts"]
    wrong = bursts["false_pass"] + bursts["false_fail"] + bursts["needless_incomplete"]
    assert (sum(bursts["grades"].values()), sum(len(kind["draws"]) for kind in bursts["kinds"])) == (12, wrong)
    assert result.returncode == (wrong > 0)


def test_a_draw_replays_in_another_process_and_leaves_its_files(tmp_path):
    result = search("--seed", 3, "--replay", "bursts:5", "--json", "--no-shrink", "--keep", tmp_path / "kept")
    case = levels.draw(3, "bursts", 5)
    replayed = json.loads(result.stdout)
    assert (replayed["simulation"]["seed"], replayed["verdict"]) == (
        case.simulation["seed"],
        levels.attempt(case).verdict,
    )
    assert (tmp_path / "kept" / "burst.sigmf-meta").is_file()


@pytest.mark.parametrize(
    ("arguments", "cause"), [(["--runs", "-1"], "not negative"), (["--replay", "run 5"], "runs:N")]
)
def test_a_bad_argument_is_refused_with_the_cause(arguments, cause):
    result = search(*arguments)
    assert (result.returncode, cause in result.stderr, "Traceback" in result.stderr) == (2, True, False)


@pytest.mark.parametrize("level", levels.LEVELS)
def test_a_draw_depends_on_its_seed_and_number_alone(level):
    first = levels.draw(1, level, 7)
    assert levels.draw(2, level, 7) != first != levels.draw(1, level, 8)
    assert levels.draw(1, level, 7) == first


def test_a_full_search_leaves_no_corner_of_the_runs_empty():
    drawn = {corner for number in range(FULL_RUNS) for corner in levels.draw(5, "runs", number).corners}
    assert len(drawn) == len(corners.all_corners()) == 74


def test_the_search_draws_every_procedure_that_the_bench_has():
    assert set(corners.PROCEDURES) == {path.name for path in entry_points(group="t007.procedures")}


def test_an_empty_corner_shows():
    tally = Tally("runs", [Drawn(0, ["lifetime | ordinary | sdr"], Trial(Grade.GOOD, "pass"), 1)])
    lines = {line.split()[0]: line.split()[1:] for line in tally.lines(seed=0)}
    assert (lines["lifetime"], lines["return-link"]) == (list("00100000"), list("000-----"))


@pytest.mark.parametrize(
    ("grade", "wrongs"),
    [
        (Grade.GOOD, [None, Wrong.FALSE_FAIL, Wrong.NEEDLESS_INCOMPLETE]),
        (Grade.DISTURBED, [None, Wrong.FALSE_FAIL, None]),
        (Grade.UNCLEAR, [None, None, None]),
        (Grade.BAD, [Wrong.FALSE_PASS, None, None]),
    ],
)
def test_good_must_pass_and_bad_must_not(grade, wrongs):
    assert [wrong_of(grade, verdict) for verdict in ("pass", "fail", "incomplete")] == wrongs


@pytest.mark.parametrize(
    ("stretch", "grows"), [({"to_ms": 3}, False), ({"from_ms": 518}, False), ({"from_ms": 480}, True), ({}, True)]
)
def test_a_loss_is_not_grown_where_more_of_it_only_shortens_the_burst(stretch, grows):
    assert (made_larger({"what": "gain", "amount": -27} | stretch) is not None) == grows


@pytest.mark.parametrize(
    ("from_ms", "to_ms", "grows"), [(-2.2, 0, False), (521, 524, False), (-17, -9, True), (90, 99, True)]
)
def test_a_tone_is_not_grown_into_a_part_of_the_burst(from_ms, to_ms, grows):
    tone = {"what": "tone", "from_ms": from_ms, "to_ms": to_ms}
    assert made_larger(tone | {"amount": -30})
    assert (made_larger(tone | {"amount": -13}) is not None) == grows


@pytest.mark.parametrize(
    ("gain_db", "offset_db", "against"), [(1, -8, True), (-2, 5, True), (-2, -8, False), (1, 0, False)]
)
def test_a_gain_is_not_grown_against_the_antennas_own_error(gain_db, offset_db, against):
    assert works_against_the_antenna({"what": "gain", "amount": gain_db}, {"eirp_offset_db": offset_db}) == against


def test_the_kept_recording_is_the_draws_own_and_not_its_grown_one(tmp_path):
    case = levels.draw(77, "bursts", 177)
    assert case.attempt(tmp_path).verdict == "pass"
    (kept,) = t007("analyze", tmp_path / "burst.sigmf-meta", "--json").json
    grown, *_ = t007("analyze", tmp_path / "worse" / "burst.sigmf-meta", "--json").json
    assert (kept["verdict"], grown["verdict"]) == ("pass", "fail")


def test_a_growth_that_mends_the_breach_breaks_no_law():
    power = Call("power", Grade.UNCLEAR)
    eirp = Call("EIRP", Grade.BAD)
    assert not is_no_better([power, eirp], [power])
    assert not is_no_better([eirp], [replace(eirp, grade=Grade.UNCLEAR)])
    assert is_no_better([power], [power])
    assert is_no_better([power], [eirp])


def test_a_traceback_is_counted_and_does_not_end_the_search():
    trial = levels.attempt(replace(levels.draw(1, "bursts", 0), noise_dbm=None))
    assert (trial.wrong, trial.kind.startswith("traceback: TypeError")) == (Wrong.NEEDLESS_INCOMPLETE, True)


def test_shrinking_keeps_only_what_the_wrong_verdict_needs():
    """The bench here is a made-up one, which is wrong whenever a beacon has a tail and a tone."""
    wrong = Trial(Grade.GOOD, "fail", Wrong.FALSE_FAIL, "made up")

    def attempt(case):
        has_tone = any(change.get("what") == "tone" for change in case.simulation["changes"])
        return wrong if has_tone and "tail_ms" in case.simulation else Trial(Grade.GOOD, "pass")

    drawn = levels.draw(1, "bursts", 0)
    changes = [{"what": "gain", "amount": -1}, {"what": "tone", "amount": -60, "from_ms": 5, "offset_hz": 900}]
    case = replace(drawn, simulation=drawn.simulation | {"tail_ms": 2, "changes": changes})
    small, _ = shrink(case, wrong, attempt, most_attempts=100)
    assert small.simulation.keys() == {"seed", "frequency_offset_hz", "tail_ms", "changes"}
    assert small.simulation["changes"] == [{"what": "tone", "amount": -60}]


def test_a_bench_that_refuses_a_sound_table_is_not_clean(monkeypatch):
    monkeypatch.setattr(Desk, "import_", lambda *_: Result(2, "", "error: no"))
    step = Step("import", "ageing", measured=Measured("ageing", seed=1, fault=0))
    trial = levels.attempt(replace(levels.draw(1, "campaigns", 0), steps=[step]))
    assert (trial.wrong, trial.kind) == (Wrong.NEEDLESS_INCOMPLETE, "refused: import ageing")
