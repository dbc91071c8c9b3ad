"""Makes the README's pictures from the demo: python docs/make_pictures.py

Needs the test extra, LibreOffice, Chromium and poppler's pdftoppm.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import openpyxl
from playwright.sync_api import sync_playwright

import bench

DOCS = Path(__file__).parent
T007 = [sys.executable, "-m", "bench"]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def lifetime_bursts(campaign):
    runs = bench.open_campaign(campaign) if list(campaign.glob("*-lifetime/record.sqlite")) else []
    return sum(len(run.bursts) for run in runs if run.procedure == "lifetime")


def live_page(campaign):
    with ExitStack() as stack:
        monitor = subprocess.Popen([*T007, "monitor", campaign, "--port", "0"], stdout=subprocess.PIPE, text=True)
        stack.callback(monitor.kill)
        browser = stack.enter_context(sync_playwright()).chromium.launch(
            executable_path=shutil.which("chromium"), args=QUIET
        )
        page = browser.new_page(viewport={"width": 1280, "height": 1090})
        while lifetime_bursts(campaign) < 700:
            time.sleep(0.5)
        page.goto(re.search(r"http://\S+", monitor.stdout.readline())[0])
        page.locator("img").first.wait_for()
        page.screenshot(path=DOCS / "live-page.png")


def table_c2(workbook):
    subprocess.run(["soffice", "--headless", "--convert-to", "pdf", workbook], cwd=workbook.parent, check=True)
    pdf = workbook.with_suffix(".pdf")
    title = openpyxl.load_workbook(workbook, read_only=True)["Table C2"]["A1"].value
    pages = subprocess.check_output(["pdftotext", "-layout", pdf, "-"], text=True).split("\f")
    number = str(1 + next(index for index, text in enumerate(pages) if title in text))
    only = ["-f", number, "-l", number, "-singlefile"]
    subprocess.run(["pdftoppm", "-png", "-r", "110", *only, pdf, DOCS / "table-c2"], check=True)


with tempfile.TemporaryDirectory() as scratch:
    out = Path(scratch) / "t007-demo"
    out.mkdir()
    with subprocess.Popen([*T007, "demo", "--out", out], stdout=subprocess.DEVNULL):
        live_page(out)
    table_c2(out / "report.xlsx")
