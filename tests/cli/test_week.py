"""The laboratory's week: the plan, the waits, and what the bench asks for between two runs."""

import re
from datetime import datetime, timedelta

import pytest
from harness import t007, wait_for

from bench.cli.running import requirements_of
from bench.inputs.rack import read_rack
from bench.inputs.working_hours import WorkingHours
from bench.record.description import Job
from bench.runner import dry_run, timetable

WEEK = 'working_hours = "Mon-Fri 08:00-17:00"'


def plan(lab, *words):
    result = t007(*lab.run_arguments(*words), "--dry-run", "--summary")
    assert result.status == 0, result.err
    return result.out


def visits_in(text):
    return [datetime.fromisoformat(found) for found in re.findall(r"(\d{4}-\S+ \S+) .*PERSON NEEDED", text)]


@pytest.mark.parametrize(
    ("text", "hours_a_week"),
    [
        ("Mon-Fri 08:00-17:00", 45),
        ("mon – thu 8-16, Fri 8:00-12:00", 36),
        ("Sat-Mon 0-24", 72),
        ("Tue, Thu 9-10", 2),
        ("Mon--Fri 8-12, 13-17", 40),
        ("Monday to Friday 8-16", 40),
    ],
)
def test_working_hours_are_read_as_people_write_them(text, hours_a_week):
    hours = WorkingHours.read(text)
    assert sum(hours.include(datetime(2027, 1, 4) + timedelta(hours=hour)) for hour in range(168)) == hours_a_week


@pytest.mark.parametrize(
    "text", ["always", "Mon-Fri", "08:00-17:00", "Mon 17:00-08:00", "Foo 8-9", "Mon 8-25", "Mon- 8-9", ", 8-9"]
)
def test_others_are_refused(lab, text):
    lab.rack(top=f'working_hours = "{text}"')
    assert "working_hours" in lab.run("thermal-shock").err


@pytest.mark.parametrize("start", ["2027-01-04 08:00", "2027-01-08 16:00", "2027-01-09 05:00"])
def test_every_visit_of_a_whole_approval_falls_within_the_working_hours(lab, start):
    protocols = ["rls-test", "standard-plb-serial"]  # the second needs a person 33 h into the navigation test
    lab.beacon(edition="2024", lifetime_h=24, hex_id="193BFCE031BFDFF", protocols=protocols).rack(top=WEEK)
    text = plan(lab, "remaining", "--start", start)
    visits = visits_in(text)
    assert len(visits) >= 5 and len(text.splitlines()) < 45
    assert all(visit.weekday() < 5 and 8 <= visit.hour < 17 for visit in visits), text


@pytest.mark.parametrize("start", ["soon", "2020-01-01 08:00", "25:00", "01/02/2030 08:00"])
def test_a_start_that_is_unclear_or_past_is_refused(lab, start):
    assert "--start" in t007(*lab.run_arguments("thermal-shock"), "--start", start).err


@pytest.mark.slow
def test_a_run_waits_for_its_start_and_then_for_people(lab):
    lab.beacon(items=[11]).rack(top='working_hours = "Wed 09:00-10:00"')
    start = datetime.now() + timedelta(hours=3)
    lab.edition(classes={"2": {"tmin_c": 18, "tmax_c": 20}})
    t007(*lab.run_arguments("remaining"), "--start", f"{start:%Y-%m-%d %H:%M}")
    began = lab.record.utc(0).astimezone().replace(tzinfo=None)
    assert (began.weekday(), began.hour, began > start - timedelta(minutes=1)) == (2, 9, True)


@pytest.mark.slow
def test_stop_ends_the_wait(lab):
    lab.rack(speed=1)
    later = f"{datetime.now() + timedelta(hours=3):%H:%M}"
    bench = lab.spawn(*lab.run_arguments("thermal-shock"), "--start", later)
    wait_for((lab.out / "waiting.json").exists)
    assert (t007("stop", lab.out).status, bench.wait(30), lab.sent) == (0, 3, [])


def test_a_shock_waits_for_the_person_who_switches_the_beacon_on(lab):
    lab.rack({"switch": "manual"})
    assert lab.run("thermal-shock").status == 0
    names = [type(executed.step).__name__ for executed in lab.record.steps]
    assert names.index("SwitchOn") < names.index("StepTemperature")


@pytest.mark.slow
def test_the_end_of_life_is_no_failure_and_the_next_run_asks_for_a_pack(lab):
    lab.beacon({"battery_life_h": 1.3})
    result = lab.run("lifetime")
    assert (result.status, "life has ended" in result.out, "failure" in result.out.lower()) == (0, True, False)
    assert lab.status()["failure"] is None
    result = lab.run("thermal-shock")
    assert (result.status, "Fit a fresh one" in result.out) == (0, True)
    assert "PERSON" not in plan(lab, "thermal-shock")
    assert "PERSON NEEDED: unit" in plan(lab.beacon(serial="2"), "thermal-shock")


def test_status_and_the_plan_list_the_same(lab):
    lab.beacon(hex_id="193BFCE031BFDFF").run("thermal-shock")
    lab.beacon()
    status = t007("status", lab.out).out
    (left,) = re.findall(r"to run +(.*)", status)
    assert "return-link" in left and left in plan(lab, "remaining")


@pytest.mark.slow
@pytest.mark.parametrize("procedure", ["thermal-shock", "lifetime", "return-link", "constant-temperature", "gradient"])
def test_the_planned_time_is_that_of_the_rehearsal(lab, procedure):
    tmin_c = -20 if procedure == "thermal-shock" else 10
    lab.edition(settings={"soak_s": {"value": 7200}}, classes={"2": {"tmin_c": tmin_c, "tmax_c": 25}})
    lab.beacon(hex_id="193BFCE031BFDFF").rack(top="keep_captures = 'few'")
    options = ["--set", "margin_h=0"] * (procedure == "lifetime")
    hours, minutes = re.search(r"runs for (\d+):(\d+)", plan(lab, procedure, *options)).groups()
    t007(*lab.run_arguments(procedure), *options)
    assert lab.record.last_s == pytest.approx(3600 * int(hours) + 60 * int(minutes), rel=0.05)


@pytest.mark.slow
def test_a_wait_shows_and_so_does_its_death(lab):
    lab.rack(speed=1)
    bench = lab.spawn(*lab.run_arguments("thermal-shock"), "--start", f"{datetime.now() + timedelta(hours=3):%H:%M}")
    wait_for((lab.out / "waiting.json").exists)
    assert "the next run starts at" in t007("status", lab.out).out
    bench.kill()
    bench.wait()
    assert "ended while it waited" in t007("status", lab.out).out


def test_the_live_times_count_the_waits_for_the_working_hours(lab):
    lab.rack(top=WEEK)
    rack = read_rack(lab.rack_file)
    jobs = [Job("antenna", None, {}, waits_for_people=True)]
    plans = dry_run.plan(jobs, requirements_of(lab.beacon_file), rack, dry_run.Past())
    friday_night = datetime(2027, 1, 8, 20)
    seen = timetable.outlook(friday_night, [], jobs, plans, rack)
    assert (seen.run_ends_s, seen.person_s) == (0, 60 * 3600)
    assert seen.queue_ends_s == pytest.approx(60 * 3600 + dry_run.duration_s(*plans))


@pytest.mark.slow
def test_the_chamber_is_guarded_during_a_wait_and_its_end_shows(lab):
    lab.run("coding")
    lab.rack(faults=["alarm@30m"])
    result = t007(*lab.run_arguments("coding"), "--start", f"{datetime.now() + timedelta(hours=3):%H:%M}")
    assert (result.status, "CHAMBER ALARM" in result.err, lab.sim.world.now < 3600) == (3, True, True)
    assert "No further run will start: CHAMBER ALARM" in t007("status", lab.out).out.splitlines()[0]
    t007("stop", lab.out)
    assert "All is well" in t007("status", lab.out).out.splitlines()[0]


def test_the_antenna_gets_a_fresh_pack_after_a_long_test(lab):
    assert "PERSON NEEDED: battery, set-up" in plan(lab, "gradient", "antenna")


def test_status_says_what_is_left_to_do_by_hand(lab):
    lab.rack({"switch": "manual"})
    lab.run(lab.write("own.py", "def own(run):\n    run.switch_on()\n    run.measure('look', bursts=1)\n"))
    assert "BY HAND: switch the beacon off" in t007("status", lab.out).out.splitlines()[0]
