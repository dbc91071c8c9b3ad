import io
import re
import shutil

import openpyxl
import pytest
from harness import PUBLISHED, t007, wait_for

from bench.monitor.server import make_app

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
TOKEN = "a-long-enough-token"


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
@pytest.mark.slow
def test_the_page_advances_shows_text_as_text_and_turns_stale_after_a_kill(lab):
    from playwright.sync_api import expect, sync_playwright

    model = "<script>document.title='run'</script><img src=x>"
    lab.beacon(model=model, lifetime_h=100).rack(speed=200)
    bench = lab.spawn(*lab.run_arguments("lifetime"))
    wait_for(lambda: lab.status()["bursts"])
    monitor = lab.spawn("monitor", lab.out, "--port", 0)
    address = wait_for(lambda: re.search(r"http://\S+", (lab.folder / "output.txt").read_text(encoding="utf-8")))[0]
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=quiet).new_page()
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(address)
        expect.set_options(timeout=60_000)
        expect(page.locator("#state")).to_have_text("running")
        expect(page.locator("#bursts")).not_to_have_text(page.locator("#bursts").inner_text())
        expect(page.locator("img[alt='Power output']")).to_be_visible()
        assert (page.locator("#model").inner_text(), page.title().endswith("(t007: campaign)")) == (model, True)
        expect(page.locator("#stale")).to_have_count(0)
        bench.kill()
        expect(page.locator("#stale")).to_contain_text("The bench has stopped reporting")
        monitor.kill()
        expect(page.locator("#offline")).to_contain_text("out of date")
    assert all(url.startswith((address, "data:")) for url in asked)


@pytest.fixture
def campaign(lab):
    lab.import_("lifetime", PUBLISHED / "rlb33-lifetime.csv")
    return lab.out


def test_the_workbook_so_far_is_a_download_and_nothing_is_written(campaign):
    client, before = make_app(campaign, "127.0.0.1", None, []).test_client(), set(campaign.rglob("*"))
    assert "Table F.1" in openpyxl.load_workbook(io.BytesIO(client.get("/report.xlsx").data)).sheetnames
    assert "Operating lifetime" in client.get("/results").text
    assert (client.post("/").status_code, set(campaign.rglob("*"))) == (405, before)


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:8406", 200), ("[::1]:1", 200), ("other.example", 403), ("localhost.example", 403), ("[", 403)],
)
def test_an_unexpected_host_header_is_refused(campaign, host, status):
    client = make_app(campaign, "127.0.0.1", None, []).test_client()
    assert client.get("/status", environ_overrides={"HTTP_HOST": host}).status_code == status


def test_any_other_address_than_loopback_needs_a_token(campaign):
    assert "needs a --token" in t007("monitor", campaign, "--host", "0.0.0.0").err
    client = make_app(campaign, "0.0.0.0", TOKEN, ["rack.example"]).test_client()  # no socket is opened
    for path in ("/", "/status", "/results", "/report.xlsx", "/?token=wröng"):
        assert client.get(path).status_code == 403
    assert client.get(f"/?token={TOKEN}", follow_redirects=True).status_code == client.get("/status").status_code == 200
    statuses = [
        client.get(f"/status?token={TOKEN}", headers={"Host": name}).status_code
        for name in ("rack.example", "x.example")
    ]
    assert statuses == [200, 403]


def test_a_folder_with_no_runs_yet_says_so(tmp_path):
    assert "No run has started" in make_app(tmp_path, "localhost", None, []).test_client().get("/").text
