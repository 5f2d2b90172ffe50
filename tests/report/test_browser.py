"""The page, as headless Chromium shows it."""

import csv
import json
import os
import re
import shutil
import subprocess
from html import unescape

import numpy as np
import pytest

import xcadence as xc
from tests.report.pages import write_to
from tests.summaries.results import make_result, walks, with_sources

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    # Chromium's sandbox refuses to run as root, as in a container.
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
NAME = "=1+1<script>"


def evaluate(page, folder, expression, width=1200):
    """Open a page, and return the value that a JavaScript expression has once it has loaded."""
    probe = f"""<script>
        const all = (selector) => [...document.querySelectorAll(selector)];
        onload = () => {{ document.body.textContent = JSON.stringify({expression}); }};
    </script></body>"""
    path = folder / "probed.html"
    path.write_text(page.replace("</body>", probe), encoding="utf-8")
    options = [f"--user-data-dir={folder / 'profile'}", f"--window-size={width},900", "--dump-dom"]
    command = [CHROMIUM, *FLAGS, *options, path.as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=180, encoding="utf-8")
    return json.loads(unescape(re.search(r"<body>(.*)</body>", dom.stdout, re.DOTALL)[1]))


@pytest.fixture(scope="module")
def oddly_named(tmp_path_factory):
    """The folder and page of a run in which all that a user can name has an awkward name."""
    folder = tmp_path_factory.mktemp("run")
    locations = [f"{NAME} $x^$", "手首\x0b"]
    acc, truth = xc.simulate("3min", subjects=[NAME], locations=locations, activities=NAME, rate=25)
    result = with_sources(xc.align(xc.estimate(acc), truth.annotations), name=NAME, damage=(NAME,))
    return folder, write_to(folder, result, recording=acc, failures=[(NAME, NAME)])[1]


@pytest.mark.parametrize("name", ["bouts.csv", "hourly.csv", "daily.csv", "subjects.csv"])
def test_a_name_stays_text_in_a_spreadsheet(oddly_named, name):
    with (oddly_named[0] / name).open(encoding="utf-8", newline="") as stream:
        assert {row["subject"] for row in csv.DictReader(stream)} == {f"'{NAME}"}


def test_the_page_escapes_names_and_refers_to_nothing_outside(oddly_named):
    _, page = oddly_named
    assert NAME not in page
    targets = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert {target[:1] if target[0] == "#" else target[:5] for target in targets} == {"#", "data:"}


@needs_chromium
@pytest.mark.parametrize("width", [1200, 500])
def test_the_page_shows_its_names_and_figures_within_the_window(oddly_named, tmp_path, width):
    seen = evaluate(
        oddly_named[1],
        tmp_path,
        """{
            subject: all("summary span")[0].innerText,
            scripts: document.scripts.length,
            pictures: all("img").map((image) => image.naturalWidth > 0),
            links: all("nav a").map((link) => all(link.hash).length),
            overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
        }""",
        width,
    )
    expected = {"subject": NAME, "pictures": [True] * 4, "links": [1] * 7, "overflow": 0}
    assert seen == expected | {"scripts": 2}  # The page's own, and the probe.


@needs_chromium
def test_a_thousand_subjects_make_a_short_page_that_can_be_searched(tmp_path):
    cadence = np.tile(walks("2D", ("9h", "10h", 130), ("33h", "34h", 130), hop=60), (1000, 1, 1))
    cadence[[77, 770]] = np.nan
    result = make_result(cadence, hop=60, start="2025-06-02")
    page = xc.report(result, tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(page) < 2000 * 1000
    seen = evaluate(
        page,
        tmp_path,
        """(() => {
            const shown = () => all("summary").filter((line) => line.checkVisibility())
                .map((line) => line.firstChild.textContent);
            const seen = {height: document.body.scrollHeight, everyone: shown().length};
            const [doubtful, text] = all("#filter input");
            doubtful.click();
            seen.doubtful = shown();
            doubtful.click();
            text.value = " p99";
            text.dispatchEvent(new Event("input", {bubbles: true}));
            return {...seen, found: shown().length};
        })()""",
    )
    assert seen.pop("height") < 5000
    assert seen == {"everyone": 1000, "doubtful": ["P77", "P770"], "found": 11}
