"""The page as Chromium lays it out, on a phone and on paper. Only local files are opened."""

import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

import simtest
from simtest.report.page import write_page

pytestmark = pytest.mark.slow
_PROGRAMS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
_PHONE, _PAPER = 320, 680  # pixels; A4 less its margins
_NAME = "<script>document.title='run'</script><img src=missing.png>" + "W" * 80
# The report allows no script, so another page frames it and measures it.
_MEASURING_PAGE = """<!DOCTYPE html>
<iframe src="report.html" width="%d"></iframe><iframe src="paper.html" width="%d"></iframe>
<script>
onload = () => document.body.textContent = JSON.stringify(Array.from(frames, frame => {
  const page = frame.document, all = selector => [...page.querySelectorAll(selector)];
  return {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: all("img").map(image => image.naturalWidth),
    addresses: all("[src], [href]").map(e => e.getAttribute("src") || e.getAttribute("href"))
      .map(address => address.slice(0, 5)),
    fetched: frame.performance.getEntriesByType("resource").length,
    scripts: page.scripts.length,
    heading: page.querySelector("h1").textContent,
  };
}));
</script>"""


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    program = os.environ.get("SIMTEST_CHROMIUM") or next(
        filter(None, map(shutil.which, _PROGRAMS)), None
    )
    if program is None:
        pytest.skip("there is no Chromium on PATH, and SIMTEST_CHROMIUM names none")
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        "--allow-file-access-from-files",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium refuses to start as root without it

    def open_page(page, action):
        profile = f"--user-data-dir={tmp_path_factory.mktemp('profile')}"
        command = [program, *flags, profile, action, page.as_uri()]
        done = subprocess.run(command, capture_output=True, timeout=120, check=True)
        return done.stdout.decode("utf-8")

    return open_page


@pytest.fixture(scope="module")
def folder(chromium, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    scenario = {
        "stock": "anchovy_1994",
        "replicates": 10,
        "estimators": {_NAME: {"model": "smpar"}, "other": {"model": "smpar", "growth": 0.1}},
        "sweep": {"operating_model.natural_mortality": [0.6, 1.0]},
    }
    write_page([replace(simtest.run(scenario, jobs=1)._results, name=_NAME)], folder)
    shutil.rmtree(folder / "figures")
    return folder


@pytest.fixture(scope="module")
def measured(chromium, folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    (folder / "paper.html").write_text(page.replace("@media print", "@media all"), encoding="utf-8")
    (folder / "measure.html").write_text(_MEASURING_PAGE % (_PHONE, _PAPER), encoding="utf-8")
    body = re.search("<body>(.*)</body>", chromium(folder / "measure.html", "--dump-dom"), re.S)
    return dict(zip(("phone", "paper"), json.loads(html.unescape(body[1])), strict=True))


@pytest.mark.parametrize("medium", ["phone", "paper"])
def test_the_page_is_no_wider_than_its_medium(measured, medium):
    assert measured[medium]["overflow"] == 0


def test_the_page_needs_no_other_file(measured):
    page = measured["phone"]
    assert len(page["images"]) == 5 and all(page["images"])
    assert set(page["addresses"]) == {"data:", "#part"} and page["fetched"] == 0


def test_a_name_is_shown_and_never_run(measured):
    assert measured["phone"]["heading"] == _NAME and measured["phone"]["scripts"] == 0


def test_the_page_prints_with_its_figures(chromium, folder):
    chromium(folder / "report.html", f"--print-to-pdf={folder / 'report.pdf'}")
    assert (folder / "report.pdf").read_bytes().count(b"/Subtype /Image") >= 5
