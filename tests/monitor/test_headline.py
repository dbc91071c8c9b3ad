"""The live page's first line, and its answers."""

import re
import shutil

import pytest
from harness import t007, wait_for

from bench.monitor.server import make_app
from bench.record import folder

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
TOKEN = "a-long-enough-token"
ASKS = "def own(run):\n    run.ask('lamp', 'Is the lamp lit?', answer='yes/no')\n"


def headline(lab):
    page = make_app(lab.out, "127.0.0.1", None, []).test_client().get("/").text
    level, text = re.search(r'id="headline" class="(\w+)".*?<span[^>]*>(.*?)<', page).groups()
    assert f"<title>{text}" in page
    return level, text


def test_all_is_well_only_until_the_rack_is_left_unsafe(lab):
    lab.run("thermal-shock")
    assert headline(lab)[0] == "well"
    folder.note_end(lab.record.folder, {"state": "stopped", "reason": "the switch is gone", "safe": False})
    assert (headline(lab)[0], "NOT SAFE" in headline(lab)[1]) == ("alarm", True)
    assert "NOT SAFE" in t007("status", lab.out).out.splitlines()[0]


def test_an_earlier_runs_failure_stands_at_the_top_in_words(lab):
    lab.import_("lifetime", lab.write("table.csv", "burst,power_dbm\n1,34.85\n"))
    lab.run("thermal-shock")
    level, text = headline(lab)
    assert (level, "Transmitter power output: 34.85 dBm; wanted 35 to 39" in text) == ("alarm", True)


def waiting(lab):
    lab.rack(speed=1)
    lab.edit_rack("[simulation]", "[simulation]\noperator = false")
    bench = lab.spawn(*lab.run_arguments(lab.write("own.py", ASKS)))
    return bench, wait_for(lambda: lab.status().get("prompt"))["id"]


def answers(lab):
    return [(event.prompt, event.text) for event in lab.record.events("answer")]


@pytest.mark.slow
def test_only_the_pages_own_form_answers_and_only_with_a_name(lab):
    bench, prompt = waiting(lab)
    form = {"prompt": prompt, "text": "yes", "by": "A. Tester"}
    own = {"Origin": "http://localhost"}
    read_only = make_app(lab.out, "127.0.0.1", None, []).test_client()
    assert "t007 answer" in read_only.get("/").text
    assert read_only.post("/answer", data=form, headers=own).status_code == 403
    assert "needs a --token" in t007("monitor", lab.out, "--answers").err
    client = make_app(lab.out, "127.0.0.1", TOKEN, [], takes_answers=True).test_client()
    assert client.post("/answer", data=form, headers=own).status_code == 403
    client.get(f"/?token={TOKEN}")
    for headers in ({}, {"Origin": "http://localhost:81"}, {"Origin": "null"}):
        assert client.post("/answer", data=form, headers=headers).status_code == 403
    for wrong in ({"by": " "}, {"text": "maybe"}, {"prompt": "an old one"}):
        assert client.post("/answer", data=form | wrong, headers=own).status_code == 400
    assert client.post("/answer", data=form, headers=own).status_code == 200
    bench.wait(60)
    assert answers(lab) == [("Is the lamp lit?", "A. Tester: yes")]


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
@pytest.mark.slow
@pytest.mark.parametrize(("width", "scheme"), [(1280, "light"), (360, "dark")])
def test_in_a_browser_the_form_keeps_what_is_typed_and_sends_it(lab, width, scheme):
    from playwright.sync_api import expect, sync_playwright

    bench, _ = waiting(lab)
    lab.spawn("monitor", lab.record.folder, "--port", 0, "--answers", "--token", TOKEN)
    address = wait_for(lambda: re.search(r"http://\S+", (lab.folder / "output.txt").read_text(encoding="utf-8")))[0]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(viewport={"width": width, "height": 700}, color_scheme=scheme)
        page.goto(address)
        expect.set_options(timeout=60_000)
        expect(page.locator("#headline")).to_be_in_viewport()
        name = page.get_by_label("Your name")
        name.fill("A. Tester")
        for _ in range(2):
            page.wait_for_event("requestfinished", lambda request: request.url.endswith("/status"))
        expect(name).to_be_focused()
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        page.screenshot(path=lab.folder / "page.png")
        page.get_by_role("button", name="No").click()
        bench.wait(60)
        expect(page.locator("#prompt")).to_have_count(0)
        with page.expect_download():
            page.locator("#download").click()
    assert answers(lab) == [("Is the lamp lit?", "A. Tester: no")]


def left_unsafe(lab):
    lab.run("coding")
    folder.note_end(lab.record.folder, {"state": "stopped", "reason": "the switch is gone", "safe": False})
    return "NOT SAFE"


def failed_earlier(lab):
    lab.import_("lifetime", lab.write("table.csv", "burst,power_dbm\n1,34.85\n"))
    lab.run("coding")
    return "34.85 dBm"


def can_no_longer_pass(lab):
    lab.rack(faults=["drop:analyzer@20m+11m"]).world.at(2100, lambda: (lab.record.folder / folder.STOP).touch())
    lab.run("thermal-shock")
    return "CAN NO LONGER PASS"


def instruments_are_gone(lab):
    lab.rack(speed=20, faults=[f"drop:{role}@3m+10h" for role in ("analyzer", "chamber", "thermometer")])
    lab.spawn(*lab.run_arguments(lab.write("own.py", "def own(run):\n    run.soak(20, 36000)\n")))
    wait_for(lambda: "No answer" in t007("status", lab.out).out)
    return "No answer from"


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
@pytest.mark.slow
@pytest.mark.parametrize("state", [left_unsafe, failed_earlier, can_no_longer_pass, instruments_are_gone])
def test_in_a_browser_the_first_screen_and_the_tab_say_what_is_wrong(lab, state):
    from playwright.sync_api import expect, sync_playwright

    words = state(lab)
    lab.spawn("monitor", lab.out, "--port", 0)
    address = wait_for(lambda: re.search(r"http://\S+", (lab.folder / "output.txt").read_text(encoding="utf-8")))[0]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        for width in (1280, 360):
            page = browser.new_page(viewport={"width": width, "height": 640})
            page.goto(address)
            headline = page.locator("#headline.alarm")
            expect(headline).to_contain_text(words)
            expect(headline).to_be_in_viewport(ratio=1)
            assert words in page.title()
            assert page.evaluate("document.documentElement.scrollWidth") <= width
