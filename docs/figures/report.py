"""Photograph the report of the tutorial's trial: python docs/figures/report.py. Needs Chromium."""

import os
import re
import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path

from PIL import Image, ImageChops

import xcadence as xc
from xcadence._study.practice import write_study

HERE = Path(__file__).parent
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--hide-scrollbars",
    "--force-device-scale-factor=1.4",
    "--window-size=1100,2000",
    # Chromium does not start as root otherwise.
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]


def photograph(page: str, hidden: str, folder: Path, name: str) -> None:
    """Save a picture of a page, without the parts that a CSS selector names."""
    style = f"<style>{hidden} {{ display: none !important; }}</style></head>"
    (path := folder / "page.html").write_text(page.replace("</head>", style), encoding="utf-8")
    options = [f"--user-data-dir={folder / 'profile'}", f"--screenshot={folder / name}"]
    command = [shutil.which("chromium") or "chromium", *FLAGS, *options, path.as_uri()]
    subprocess.run(command, check=True, capture_output=True)
    image = Image.open(folder / name).convert("RGB")
    blank = Image.new("RGB", image.size, image.getpixel((0, image.height - 1)))
    _, top, _, bottom = ImageChops.difference(image, blank).getbbox()
    image = image.crop((0, max(top - 24, 0), image.width, bottom + 24))
    image.quantize(128, dither=Image.Dither.NONE).save(HERE / name, optimize=True)


def main() -> None:
    """Show the top of the report with some days, and one visit's days alone."""
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings():
        # The trial has a file that was mixed up, and the picture is meant to show that concern.
        warnings.simplefilter("ignore", xc.DataWarning)
        write_study(folder := Path(name))
        xc.run(folder / "manifest.csv", folder / "out")
        page = (folder / "out/report.html").read_text(encoding="utf-8")
        page = re.sub(r"<details( open)?>(?=\s*<summary class)", "<details open>", page)

        def all_but(subject: str) -> str:
            names = re.findall(r'<summary class="line"><span>([^<]*)', page)
            return f"#days details:not(:nth-of-type({names.index(subject) + 1})), #days form"

        others = "section:not(#concerns, #overview, #days), #overview table, .note, footer"
        photograph(page, f"{others}, {all_but('P01_baseline')}", folder, "report.png")
        others = "header, nav, h2, section:not(#days), .note, footer"
        photograph(page, f"{others}, {all_but('P02_baseline')}", folder, "report-days.png")


if __name__ == "__main__":
    main()
